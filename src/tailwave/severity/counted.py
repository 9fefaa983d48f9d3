"""Counts used as claim sizes."""

import math
from dataclasses import dataclass

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.frequency import sums
from tailwave.frequency.count import Count
from tailwave.severity.measure import Measure
from tailwave.severity.severity import Severity
from tailwave.special.lattice import SAME_POINT


@dataclass(frozen=True, repr=False)
class Counted(Severity):
    """Claims of 0, 1, 2, ... with the probabilities of a count."""

    count: Count

    def __repr__(self) -> str:
        return repr(self.count)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.count.support
        return float(low), float(high)

    @property
    def lattice_step(self) -> float:
        return 1.0

    @property
    def periods(self) -> tuple[float, ...]:
        return (1.0, self.mean()) if self.std() < 0.3 * self.mean() else (1.0,)

    @property
    def typical(self) -> float:
        return max(self.mean(), 1.0) if self.mean() < math.inf else 1.0

    @property
    def cumulants(self) -> Cumulants:
        return self.count.cumulants

    def upper_tail(self, x: Real) -> Real:
        return np.asarray(self.count.sf(x * (1 + SAME_POINT)))

    def lower_tail(self, x: Real) -> Real:
        return np.asarray(self.count.cdf(x * (1 + SAME_POINT)))

    def quantiles(self, levels: Real) -> Real:
        return sums.quantiles(self.count, levels)

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        values, probabilities = self.count.terms(floor, high * (1 + SAME_POINT))
        above = values > low * (1 + SAME_POINT)
        return Measure(values[above], probabilities[None, above])

    def upper_moment(self, x: float, order: int) -> float:
        if self.count.factorial_moment(order) == math.inf:
            return math.inf
        return sums.upper_sum(self.count, math.floor(x * (1 + SAME_POINT)), order)

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return self.count.draw(size, rng).astype(float)
