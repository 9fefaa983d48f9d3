"""A continuous claim size with a fixed amount added."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailwave.base.arrays import Real, times
from tailwave.base.distribution import Cumulants
from tailwave.severity.continuous import Continuous
from tailwave.severity.measure import Measure


@dataclass(frozen=True)
class Shifted(Continuous):
    """`claim` plus `shift`, which is above 0. All is worked out before the shift, so a large one costs no digits."""

    claim: Continuous
    shift: float

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.claim.support
        return low + self.shift, high + self.shift

    @property
    def _median(self) -> float:
        return float(self.claim.typical) + self.shift

    @property
    def cumulants(self) -> Cumulants:
        return self.claim.cumulants._replace(mean=self.claim.mean() + self.shift)

    def _before(self, x: Real) -> Real:
        return np.maximum(x - self.shift, 0)

    def upper_tail(self, x: Real) -> Real:
        return np.asarray(self.claim.sf(self._before(x)))

    def lower_tail(self, x: Real) -> Real:
        return np.asarray(self.claim.cdf(self._before(x)))

    def quantiles(self, levels: Real) -> Real:
        return self.claim.quantiles(levels) + self.shift

    def reach(self, floor: float, high: float) -> float:
        return min(self.claim.reach(floor, high - self.shift) + self.shift, high) if high > self.shift else high

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        return self.claim.measure(low - self.shift, high - self.shift, floor, detail).moved(0, self.shift, 1)

    def expected_excess(self, x: float) -> float:
        return float(self.claim.expected_excess(max(x - self.shift, 0.0))) + max(self.shift - x, 0.0)

    def upper_moment(self, x: float, order: int) -> float:
        y = max(x - self.shift, 0.0)
        return shifted_moment(self.shift, order, self.claim.sf(y), lambda k: self.claim.upper_moment(y, k))

    def lower_moment(self, x: float, order: int) -> float:
        if (y := x - self.shift) <= 0:
            return 0.0
        return shifted_moment(self.shift, order, self.claim.cdf(y), lambda k: self.claim.lower_moment(y, k))

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return self.claim.draw(size, rng) + self.shift


def shifted_moment(shift: float, order: int, probability: float, moment: Callable[[int], float]) -> float:
    """E[(shift + X)^order; A] for shift >= 0, from P(A) and the function that gives E[X^k; A]."""
    if not shift:
        return float(moment(order))
    moments = [probability, *map(moment, range(1, order + 1))]
    return float(sum(times(math.comb(order, k) * np.power(shift, order - k), m) for k, m in enumerate(moments)))
