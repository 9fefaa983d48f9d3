"""The Poisson count."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Array, Integers, Real
from tailwave.base.distribution import Cumulants
from tailwave.frequency.argument import Argument
from tailwave.frequency.count import Count
from tailwave.special.log_terms import log_poisson


@dataclass(frozen=True)
class Poisson(Count):
    """The Poisson count.

    Parameters
    ----------
    lam
        The mean, above 0.
    """

    lam: float

    def __post_init__(self) -> None:
        self._set(lam=checks.number("lam", self.lam, above=0))

    @classmethod
    def from_moments(cls, *, mean: float) -> "Poisson":
        """The one with this mean, which is its variance too."""
        return cls(checks.number("mean", mean, above=0))

    @property
    def stack_key(self) -> Hashable:
        return Poisson

    @property
    def panjer_pair(self) -> tuple[float, float]:
        return 0.0, self.lam

    @property
    def cumulants(self) -> Cumulants:
        return Cumulants(self.lam, self.lam, self.lam)

    def log_probability(self, n: Real) -> Real:
        return log_poisson(n, self.lam)

    def log_sum_pmf(self, terms: Real, n: Real) -> Real:
        return log_poisson(n, self.lam * terms)

    def log_pgf(self, at: Argument) -> Array:
        return -self.lam * at.w

    def pgf_slope(self, at: Argument) -> Array:
        return np.broadcast_to(self.lam * np.exp(at.scale), at.gap.shape)

    def falling_moment(self, order: int) -> float:
        return self.lam**order

    def reduced_count(self, order: int) -> Count:
        return self

    def draw(self, size: int, rng: np.random.Generator) -> Integers:
        return rng.poisson(self.lam, size)

    def draw_sums(self, terms: Integers, rng: np.random.Generator) -> Integers:
        return rng.poisson(self.lam * terms)
