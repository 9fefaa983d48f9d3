"""Claims with a density that fall on several lines, in shares that depend on the claim's size."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.base.arrays import SMALLEST, Real, times
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError
from tailwave.severity.joint import normalised
from tailwave.severity.measure import Measure
from tailwave.severity.payout import Paid, Payout
from tailwave.severity.severity import Severity
from tailwave.special.lattice import SAME_POINT


class Divided(Severity):
    """A claim C whose part X_i falls on line i. As a claim size it is its `total`."""

    @property
    @abstractmethod
    def total(self) -> Severity: ...

    @abstractmethod
    def by_line(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        """E[X_i / C; C in dc] on (low, high], a row to a line, for a `low` of zero or more."""

    @abstractmethod
    def beyond(self, x: float, power: int) -> Real:
        """E[X_i / C * C^power; C > x] for each line, for a power of 0 or 1."""

    def scaled(self, factors: Real) -> "Divided | None":
        """With each line's part multiplied by its factor, if that is a claim of the same kind."""
        return None

    @property
    def support(self) -> tuple[float, float]:
        return self.total.support

    @property
    def typical(self) -> Any:
        return self.total.typical

    @property
    def cumulants(self) -> Cumulants:
        return self.total.cumulants

    @property
    def stand_in(self) -> Severity:
        return self.total.stand_in if self.total.is_tabulated else self

    def upper_tail(self, x: Real) -> Real:
        return self.total.upper_tail(x)

    def lower_tail(self, x: Real) -> Real:
        return self.total.lower_tail(x)

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        return self.total.measure(low, high, floor, detail)

    def expected_excess(self, x: float) -> Any:
        return self.total.expected_excess(x)

    def upper_moment(self, x: float, order: int) -> Any:
        return self.total.upper_moment(x, order)

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return self.total.draw(size, rng)

    def proportions(self, values: Real) -> Real:
        """At its atoms."""
        atoms = self.by_line(0.0, float(values.max(initial=0)) * (1 + SAME_POINT), SMALLEST)
        order = np.argsort(atoms.values)
        running = np.cumsum(np.pad(atoms.probabilities[:, order], [(0, 0), (1, 0)]), axis=1, dtype=np.longdouble)
        first, last = (np.searchsorted(atoms.values[order], values * (1 + side * 1e3 * SAME_POINT)) for side in (-1, 1))
        return normalised((running[:, last] - running[:, first]).astype(float))

    def proportions_beyond(self, x: float) -> Real:
        amounts = self.beyond(x, 1)
        return normalised(np.isinf(amounts) * 1.0 if np.isinf(amounts).any() else amounts)

    @property
    def line_moments(self) -> tuple[Real, Real]:
        raise InputError("the covariances under a cover across lines are not computed; estimate them with simulate")


@dataclass(frozen=True, eq=False)
class PaidDivided(Divided):
    """The payout on a divided claim, shared among the lines in proportion to their parts of it."""

    claim: Divided
    payout: Payout

    @cached_property
    def total(self) -> Severity:
        return Paid(self.claim.total, self.payout)

    def by_line(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        lowest, highest = self.payout.inverse(np.array([low, high])).tolist()
        parts = [self.claim.by_line(0.0, 0.0, floor)]
        for start, end, slope, first, _ in self.payout.pieces:
            bottom, top = max(start, lowest), min(end, highest)
            if top > bottom and slope:
                parts.append(self.claim.by_line(bottom, top, floor, detail * slope).moved(start, first, slope))
            elif top > bottom:
                parts.append(Measure.atom(first, self._between(bottom, top, 0)))
        return Measure.joined(parts)

    def beyond(self, x: float, power: int) -> Real:
        least = float(self.payout.inverse(np.array(x)))
        if not power:
            return self._between(least, math.inf, 0)
        found = 0 * self._between(least, least, 0)
        for start, end, slope, first, _ in self.payout.pieces:
            if end > (bottom := max(start, least)):
                found += times(slope, self._between(bottom, end, 1)) if slope else 0
                found += (first - slope * start) * self._between(bottom, end, 0) if first != slope * start else 0
        return np.maximum(found, 0)

    def _between(self, low: float, high: float, power: int) -> Real:
        if high == math.inf:
            return self.claim.beyond(low, power)
        positions, weights = self.claim.by_line(low, high, SMALLEST).points()
        return np.asarray(weights @ positions**power)

    def draw_lines(self, size: int, rng: np.random.Generator) -> Real:
        parts = self.claim.draw_lines(size, rng)
        return np.asarray(normalised(parts.T).T * self.payout(parts.sum(axis=1))[:, None])


def summed(by_line: Measure, nothing: float, low: float) -> Measure:
    """The total of a measure by line, with this probability at zero if the range starts below it."""
    atoms, masses = (part.sum(axis=0, keepdims=True) for part in (by_line.probabilities, by_line.masses))
    whole = replace(by_line, probabilities=atoms, masses=masses)
    return Measure.joined([whole, Measure.atom(0.0, nothing)]) if low < 0 else whole
