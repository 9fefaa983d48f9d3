"""A count with a fixed number of claims added."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.base.arrays import Array, Integers, Real
from tailwave.base.distribution import Cumulants
from tailwave.frequency.argument import Argument
from tailwave.frequency.count import Count, ReducedCount


@dataclass(frozen=True)
class ShiftedCount(Count):
    """`count` plus `shift`, which is at least 1."""

    count: Count
    shift: int

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.count.support
        return low + self.shift, high + self.shift

    @property
    def log_radius(self) -> Any:
        return self.count.log_radius

    @cached_property
    def cumulants(self) -> Cumulants:
        return self.count.cumulants._replace(mean=self.count.mean() + self.shift)

    def log_probability(self, n: Real) -> Real:
        return self.count.log_probability(n - self.shift)

    def summed_tails(self, n: Real) -> tuple[Real, Real]:
        return self.count.both_tails(n - self.shift)

    def log_pgf(self, at: Argument) -> Array:
        return np.asarray(self.shift * at.log_z + self.count.log_pgf(at))

    def pgf_slope(self, at: Argument) -> Array:
        return np.asarray(self.shift / (1 - at.gap) + self.count.pgf_slope(at))

    def pgf_series(self, at: Argument, order: int) -> list[Array]:
        rest = self.count.pgf_series(at, order)
        power = [float(math.comb(self.shift, k)) / (1 - at.gap) ** k for k in range(order + 1)]
        return [np.sum([power[j] * rest[k - j] for j in range(k + 1)], axis=0) for k in range(order + 1)]

    def falling_moment(self, order: int) -> float:
        return sum(
            math.comb(order, k) * math.perm(self.shift, k) * self.count.factorial_moment(order - k)
            for k in range(min(order, self.shift) + 1)
        )

    def reduced_count(self, order: int) -> Count:
        return ReducedCount(self, order)

    def draw(self, size: int, rng: np.random.Generator) -> Integers:
        return self.count.draw(size, rng) + self.shift
