"""The loss of one event from a catastrophe model, with secondary uncertainty."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailwave.base.arrays import Integers, Real
from tailwave.severity.betas import Betas
from tailwave.severity.divided import Divided, summed
from tailwave.severity.joint import RowTotal, normalised
from tailwave.severity.measure import Measure
from tailwave.severity.severity import Severity
from tailwave.special import panels
from tailwave.special.lattice import SAME_POINT

_CERTAIN = 1e-7  # a coefficient of variation that changes no figure, and that no table could follow


@dataclass(frozen=True, eq=False)
class UncertainEvents(Divided):
    """An event's total is its `exposure` times a beta variable, and its lines keep their proportions.

    `means` is (events, lines). `deviations` are those of the events' totals.
    """

    probabilities: Real
    means: Real
    deviations: Real
    exposure: Real

    @cached_property
    def total(self) -> Severity:
        return _Total(self)

    @cached_property
    def totals(self) -> Real:
        return np.asarray(self.means.sum(axis=1))

    @cached_property
    def shapes(self) -> tuple[Integers, Real, Real]:
        """Which events are uncertain, and their two shapes."""
        uncertain = np.flatnonzero((self.deviations > _CERTAIN * self.totals) & (self.totals > 0))
        mean, deviation = (x[uncertain] / self.exposure[uncertain] for x in (self.totals, self.deviations))
        size = mean * (1 - mean) / deviation**2 - 1
        return uncertain, mean * size, (1 - mean) * size

    @cached_property
    def table(self) -> Measure:
        """By line, without the events that cost nothing. Its atoms and its panels rise."""
        (uncertain, a, b), weights = self.shapes, normalised(self.means.T) * self.probabilities
        order = np.argsort(-self.exposure[uncertain])
        with np.errstate(all="ignore"):
            density = Betas(self.exposure[uncertain][order], a[order], b[order], weights[:, uncertain[order]]).table
        certain = np.setdiff1d(np.flatnonzero(self.totals), uncertain)
        values, places = np.unique(self.totals[certain], return_inverse=True)
        atoms = np.array([np.bincount(places, row[certain], values.size) for row in weights], float)
        return replace(density, values=values, probabilities=atoms)

    def by_line(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        table = self.table
        atoms = slice(*np.searchsorted(table.values, np.array([low, high]) * (1 + SAME_POINT), side="right"))
        part = table.with_panels((table.ends > low) & (table.starts < high) & (high > low))
        starts, ends, masses = np.maximum(part.starts, low), np.minimum(part.ends, high), part.masses.copy()
        cut, widths = (starts > part.starts) | (ends < part.ends), part.ends - part.starts
        masses[:, cut] = panels.cut_panels(masses[:, cut], *(((x - part.starts) / widths)[cut] for x in (starts, ends)))
        return Measure(table.values[atoms], table.probabilities[:, atoms], starts, ends, masses, table.error)

    def beyond(self, x: float, power: int) -> Real:
        if not x and power:
            return np.asarray(self.probabilities @ self.means)
        positions, weights = self.by_line(x, np.inf, 0.0).points()
        return np.maximum(weights @ positions**power, 0)

    def scaled(self, factors: Real) -> "UncertainEvents":
        kept = normalised(self.means.T).T @ factors
        return UncertainEvents(self.probabilities, self.means * factors, self.deviations * kept, self.exposure * kept)

    @cached_property
    def line_moments(self) -> tuple[Real, Real]:
        spread = normalised(self.means.T) * self.deviations
        mean, between = RowTotal(self.means, self.probabilities).line_moments
        return mean, between + (spread * self.probabilities) @ spread.T

    def draw_lines(self, size: int, rng: np.random.Generator) -> Real:
        running, (uncertain, a, b) = np.cumsum(self.probabilities), self.shapes
        events = np.searchsorted(running, rng.random(size) * running[-1], side="right")
        amounts, drawn = self.means[events], np.isin(events, uncertain)
        places = np.searchsorted(uncertain, events[drawn])
        amounts[drawn] *= (rng.beta(a[places], b[places]) * (1 + b[places] / a[places]))[:, None]
        return np.asarray(amounts)


@dataclass(frozen=True, eq=False)
class _Total(Severity):
    events: UncertainEvents

    @cached_property
    def support(self) -> tuple[float, float]:
        uncertain, totals = self.events.shapes[0], self.events.totals
        top = max(totals.max(), self.events.exposure[uncertain].max(initial=0))
        return 0.0 if uncertain.size else float(totals.min()), float(top)

    @cached_property
    def typical(self) -> float:
        return self.upper_moment(0.0, 1) / (1 - self._nothing) if self.support[1] else 1.0

    @cached_property
    def _nothing(self) -> float:
        return float(self.events.probabilities[self.events.totals == 0].sum())

    @cached_property
    def _table(self) -> Measure:
        return summed(self.events.table, 0.0, 0.0)

    def _tail(self, x: Real, upper: bool) -> Real:
        table, flat = self._table, np.ravel(x)
        atoms, sums = (_running(part, upper) for part in (table.probabilities[0], table.masses[0].sum(axis=1)))
        found = atoms[np.searchsorted(table.values, flat * (1 + SAME_POINT), side="right")]
        if table.starts.size:
            places = np.minimum(np.searchsorted(table.ends, flat), table.ends.size - 1)
            share = np.clip((flat - table.starts[places]) / (table.ends - table.starts)[places], 0, 1)
            span = (share, np.ones(flat.size)) if upper else (np.zeros(flat.size), share)
            found += sums[places + upper] + panels.cut_panels(table.masses[0, places], *span).sum(axis=1)
        return np.clip(found, 0, 1).reshape(np.shape(x))

    def upper_tail(self, x: Real) -> Real:
        return np.where(x > 0, self._tail(x, upper=True), 1 - self._nothing)

    def lower_tail(self, x: Real) -> Real:
        return self._nothing + self._tail(x, upper=False)

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        return summed(self.events.by_line(max(low, 0), high, floor), self._nothing, low)

    def upper_moment(self, x: float, order: int) -> float:
        if x:
            return max(self.measure(x, np.inf, 0.0).moment(order), 0.0)
        (uncertain, a, b), moments = self.events.shapes, self.events.totals**order
        moments[uncertain] = np.prod([self.events.exposure[uncertain] * (a + k) / (a + b + k) for k in range(order)], 0)
        return float(self.events.probabilities @ moments)

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return np.asarray(self.events.draw_lines(size, rng).sum(axis=1))


def _running(values: Real, upper: bool) -> Real:
    """The sums from each place on, or before it."""
    return np.append(np.cumsum(values[::-1])[::-1], 0) if upper else np.append(0, np.cumsum(values))
