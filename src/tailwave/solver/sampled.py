"""A total that can only be simulated, as a source of readings."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.base.distribution import Cumulants
from tailwave.severity.severity import Severity
from tailwave.solver.source import Allocating, Estimate, Need, Reading, Rule, Split
from tailwave.solver.source_as_claim import SourceAsClaim
from tailwave.special.lattice import SAME_POINT

SAMPLING_TOLERANCE = 1e-3

_DEVIATIONS = 3.0  # standard errors in an error
_NEIGHBOURS = 0.05  # of the outcomes on the nearer side, that are taken as being at a point


class SampledLoss(Allocating):
    """Simulated outcomes, whose errors are three standard errors.

    Parameters
    ----------
    sample
        Gives them, as (outcomes, lines).
    no_mean, moments
        Which lines have no mean, and how many of the total's first three moments may exist.
    """

    has_events = False

    def __init__(self, sample: Callable[[], Real], no_mean: Array, moments: int, tolerance: float) -> None:
        self._sample, self._no_mean, self._moments = sample, no_mean, moments
        self.tolerance, self.step, self.support = max(tolerance, SAMPLING_TOLERANCE), None, (0.0, math.inf)

    def instead(self, sample: Callable[[], Real]) -> "SampledLoss":
        """With other outcomes, that have the same moments finite."""
        return SampledLoss(sample, self._no_mean, self._moments, self.tolerance)

    @property
    def held(self) -> float:
        return float(self.outcomes[1].size) if "outcomes" in vars(self) else 0.0

    @property
    def source(self) -> Allocating:
        return self

    @property
    def size(self) -> int:
        return self.outcomes[0].size

    @cached_property
    def outcomes(self) -> tuple[Real, Real]:
        """The totals in rising order, and their lines."""
        lines = self._sample()
        order = np.argsort(totals := np.maximum(lines.sum(axis=1), 0))
        return totals[order], lines[order]

    @property
    def line_means(self) -> Real:
        return np.where(self._no_mean, np.inf, self.outcomes[1].mean(axis=0))

    @cached_property
    def cumulants(self) -> Cumulants:
        deviations = self.outcomes[0] - (mean := float(self.line_means.sum()))
        higher = (float(np.mean(deviations**k)) if k <= self._moments else math.inf for k in (2, 3))
        return Cumulants(mean, *higher)

    @property
    def variance_error(self) -> float:
        totals = self.outcomes[0]
        return _DEVIATIONS * float(np.std((totals - totals.mean()) ** 2)) / math.sqrt(self.size)

    @cached_property
    def as_claim(self) -> Severity:
        return SourceAsClaim(self, lambda: self.cumulants)

    @cached_property
    def _sums(self) -> Real:
        """Of the totals and of their squares, from each place on."""
        totals = self.outcomes[0][::-1]
        return np.pad(np.cumsum([totals, totals**2], axis=1)[:, ::-1], [(0, 0), (0, 1)])

    def read(self, x: Real, need: Need) -> Reading:
        (first, last), size, finite = self._places(x), self.size, np.clip(x, -1e150, 1e150)
        sf, (total, square) = 1 - last / size, self._sums[:, last] / size
        excess = total - finite * sf
        spread = np.sqrt(np.maximum(square - 2 * finite * total + finite**2 * sf - excess**2, 0) / size)
        error = self._error(sf) * (x >= 0) * (x < math.inf)
        low, high = self._neighbours(first, last)
        width = self.outcomes[0][high] - self.outcomes[0][low]
        density = np.divide(high - low - (last - first), size * width, out=np.zeros(x.size), where=width > 0)
        stop_loss = x + np.inf if self._no_mean.any() else excess
        mass = (last - first) * (last - first > 1) / size
        return Reading(
            1 - sf,
            sf,
            error,
            stop_loss,
            _DEVIATIONS * spread + error * (last == size) * np.abs(finite),
            mass,
            density,
            density / 2,
            0 * sf,
        )

    def mass(self, x: Real) -> Estimate:
        mass = self.read(x, lambda _: (math.inf, math.inf)).mass
        return Estimate(mass, self._error(mass) * (mass > 0))

    def quantile(self, level: float, tolerance: float) -> Estimate:
        places = np.ceil(self.size * (level + np.array([-1, 0, 1]) * self._error(np.array(level))) - 1e-9) - 1
        low, middle, high = self.outcomes[0][np.clip(places, 0, self.size - 1).astype(int)].tolist()
        return Estimate(middle, max(middle - low, high - middle) if places[2] < self.size else math.inf)

    def split(self, x: float, rule: Rule, on_point: bool) -> Split:
        reading, (totals, lines) = self.read(np.array([x]), lambda _: (math.inf, math.inf)), self.outcomes
        first, last = self._places(np.array([x]))
        low, high = (first, last - 1) if (mass := float(reading.mass[0])) else self._neighbours(first, last)
        near = slice(int(low[0]), int(high[0]) + 1)
        shares = lines[near] / np.maximum(totals[near], 1e-300)[:, None]
        at = Estimate(
            max(x, 0) * shares.mean(axis=0), _DEVIATIONS * max(x, 0) * shares.std(axis=0) / math.sqrt(len(shares))
        )
        tail = lines[int(last[0]) :]
        error = _DEVIATIONS * np.sqrt(((tail - at.value) ** 2).sum(axis=0)) / self.size
        above = Estimate(np.where(self._no_mean, np.inf, tail.sum(axis=0) / self.size), error)
        sf, density = Estimate(float(reading.sf[0]), float(reading.error[0])), float(reading.density[0])
        return Split(above, at, sf, mass, density, possible=totals[0] <= x <= totals[-1])

    def _places(self, x: Real) -> tuple[Array, Array]:
        """How many totals are below each x, and how many are at most x."""
        slack = 100 * SAME_POINT * np.abs(np.nan_to_num(x, posinf=0, neginf=0))
        return np.searchsorted(self.outcomes[0], x - slack), np.searchsorted(self.outcomes[0], x + slack, "right")

    def _neighbours(self, first: Array, last: Array) -> tuple[Array, Array]:
        reach = np.ceil(_NEIGHBOURS * np.minimum(first, self.size - last)).astype(np.int64) + 1
        return np.clip(first - reach, 0, self.size - 1), np.minimum(last + reach, self.size - 1)

    def _error(self, chance: Real) -> Real:
        return np.asarray(_DEVIATIONS * np.sqrt(chance * (1 - chance) / self.size) + _DEVIATIONS**2 / 2 / self.size)
