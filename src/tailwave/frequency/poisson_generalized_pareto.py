"""The Poisson-generalized Pareto count."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Array, Real
from tailwave.frequency.count import Count
from tailwave.frequency.mixed_poisson import MixedPoisson
from tailwave.special.elementary import log1p


@dataclass(frozen=True, kw_only=True)
class PoissonGeneralizedPareto(MixedPoisson):
    """A Poisson count whose mean v has a density in proportion to v^(beta - 1) / (mu + v)^(alpha + beta).

    Its tail falls as a power, and its moments of order `alpha` and higher are infinite.

    Parameters
    ----------
    mu
        Above 0.
    alpha, beta
        Both at least 0.1.
    """

    mu: float
    alpha: float
    beta: float

    def __post_init__(self) -> None:
        self._set(mu=checks.number("mu", self.mu, above=0), alpha=checks.number("alpha", self.alpha, at_least=0.1))
        self._set(beta=checks.number("beta", self.beta, at_least=0.1))

    @property
    def log_radius(self) -> float:
        return 0.0

    def _log_mixing(self, y: Array) -> Array:
        y = y - math.log(self.mu)
        return np.asarray(-self.beta * log1p(np.exp(-y)) - self.alpha * log1p(np.exp(y)))

    def falling_moment(self, order: int) -> float:
        if order >= self.alpha:
            return math.inf
        return math.prod(self.mu * (self.beta + k) / (self.alpha - k - 1) for k in range(order))

    def reduced_count(self, order: int) -> Count:
        return replace(self, alpha=self.alpha - order, beta=self.beta + order)

    def _sample_mixing(self, size: int, rng: np.random.Generator) -> Real:
        return self.mu * rng.standard_gamma(self.beta, size) / np.maximum(rng.standard_gamma(self.alpha, size), 1e-280)
