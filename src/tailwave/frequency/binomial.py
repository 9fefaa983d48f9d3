"""The binomial count."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Array, Integers, Real
from tailwave.base.distribution import Cumulants
from tailwave.frequency.argument import Argument
from tailwave.frequency.count import Count
from tailwave.frequency.table import constant
from tailwave.special.elementary import log1p
from tailwave.special.log_terms import log_binomial


@dataclass(frozen=True, kw_only=True)
class Binomial(Count):
    """The number of claims among independent policies.

    Parameters
    ----------
    n
        The number of policies, a whole number of at least 1.
    p
        The probability that each has a claim, above 0 and at most 1.
    """

    n: int
    p: float

    def __post_init__(self) -> None:
        self._set(n=checks.whole("n", self.n, at_least=1), p=checks.number("p", self.p, above=0, at_most=1))

    @property
    def stack_key(self) -> Hashable:
        return Binomial

    @property
    def support(self) -> tuple[float, float]:
        return self.n * (self.p == 1), self.n

    @property
    def panjer_pair(self) -> tuple[float, float] | None:
        return None if self.p == 1 else (-self.p / (1 - self.p), (self.n + 1) * self.p / (1 - self.p))

    @property
    def cumulants(self) -> Cumulants:
        variance = self.n * self.p * (1 - self.p)
        return Cumulants(self.n * self.p, variance, variance * (1 - 2 * self.p))

    def log_probability(self, n: Real) -> Real:
        return log_binomial(n, self.n - n, self.p, 1 - self.p)

    def log_sum_pmf(self, terms: Real, n: Real) -> Real:
        return log_binomial(n, self.n * terms - n, self.p, 1 - self.p)

    def log_pgf(self, at: Argument) -> Array:
        log_trial, share = self._tilted(at)
        return np.asarray(self.n * log_trial + self.n * log1p(-share * at.gap))

    def pgf_slope(self, at: Argument) -> Array:
        _, share = self._tilted(at)
        return np.asarray(self.n * share / (1 - share * at.gap))

    def _tilted(self, at: Argument) -> tuple[Real, Real]:
        """log(1 - p + p e^scale), and the part of that sum which the second term has."""
        log_claim = np.log(self.p) + at.scale
        near_one = np.log1p(self.p * np.expm1(at.scale))
        log_trial = np.where(np.abs(near_one) < 1, near_one, np.logaddexp(np.log1p(-self.p), log_claim))
        return log_trial, np.where(self.p == 1, 1.0, np.exp(log_claim - log_trial))

    def falling_moment(self, order: int) -> float:
        return math.prod(max(self.n - k, 0) * self.p for k in range(order))

    def reduced_count(self, order: int) -> Count:
        return Binomial(n=self.n - order, p=self.p) if order < self.n else constant(0)

    def draw(self, size: int, rng: np.random.Generator) -> Integers:
        return rng.binomial(self.n, self.p, size)

    def draw_sums(self, terms: Integers, rng: np.random.Generator) -> Integers:
        return rng.binomial(self.n * terms, self.p)
