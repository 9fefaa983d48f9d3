"""The negative binomial count."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Array, Integers, Real
from tailwave.base.distribution import Cumulants
from tailwave.frequency.argument import Argument
from tailwave.frequency.count import Count
from tailwave.special.elementary import log1p
from tailwave.special.log_terms import log_binomial


@dataclass(frozen=True, kw_only=True)
class NegativeBinomial(Count):
    """The negative binomial count with mean n (1 - p) / p, as scipy's ``nbinom``.

    Parameters
    ----------
    n
        The shape, above 0. It need not be whole.
    p
        The mean over the variance, strictly between 0 and 1.
    """

    n: float
    p: float

    def __post_init__(self) -> None:
        self._set(n=checks.number("n", self.n, above=0), p=checks.number("p", self.p, above=0, below=1))

    @classmethod
    def from_moments(cls, *, mean: float, variance: float | None = None, cv: float | None = None) -> "NegativeBinomial":
        """The one with this mean, and this variance or coefficient of variation. It must be overdispersed."""
        mean, variance = checks.moments(mean, variance, cv)
        variance = checks.number("variance", variance, above=mean)
        return cls(n=mean * mean / (variance - mean), p=mean / variance)

    @cached_property
    def _q(self) -> float:
        return 1 - self.p

    @property
    def stack_key(self) -> Hashable:
        return NegativeBinomial

    @property
    def _odds(self) -> float:
        return self._q / self.p

    @property
    def log_radius(self) -> Any:
        return np.where(self.p < 0.5, -np.log1p(-self.p), -np.log(self._q))[()]

    @property
    def panjer_pair(self) -> tuple[float, float]:
        return self._q, (self.n - 1) * self._q

    @property
    def cumulants(self) -> Cumulants:
        mean = self.n * self._odds
        return Cumulants(mean, mean / self.p, mean * (2 - self.p) / self.p / self.p)

    def log_probability(self, n: Real) -> Real:
        return self.log_sum_pmf(np.ones(1), n)

    def log_sum_pmf(self, terms: Real, n: Real) -> Real:
        shape = self.n * terms
        return np.asarray(log_binomial(shape, n, self.p, self._q) - np.log1p(n / shape))

    def log_pgf(self, at: Argument) -> Array:
        return -self.n * log1p(self._odds * at.w)

    def pgf_slope(self, at: Argument) -> Array:
        return np.asarray(np.exp(at.scale) * self.n * self._odds / (1 + self._odds * at.w))

    def falling_moment(self, order: int) -> float:
        return math.prod((self.n + k) * self._odds for k in range(order))

    def reduced_count(self, order: int) -> Count:
        return replace(self, n=self.n + order) if self.p < 0.5 else from_complement(self.n + order, self._q)

    def draw(self, size: int, rng: np.random.Generator) -> Integers:
        return rng.negative_binomial(self.n, self.p, size)

    def draw_sums(self, terms: Integers, rng: np.random.Generator) -> Integers:
        return rng.negative_binomial(self.n * terms, self.p)


def from_complement(n: float, q: float) -> NegativeBinomial:
    """The count with p = 1 - q, which keeps the digits of a small q."""
    count = NegativeBinomial(n=n, p=min(1 - q, 1 - 2**-53))
    vars(count)["_q"] = q
    return count
