"""The Poisson-inverse gamma count."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Array, Real
from tailwave.frequency.count import Count
from tailwave.frequency.mixed_poisson import MixedPoisson


@dataclass(frozen=True, kw_only=True)
class PoissonInverseGamma(MixedPoisson):
    """A Poisson count whose mean v has a density in proportion to v^(-alpha - 1) exp(-mu / v).

    Its tail falls as a power, and its moments of order `alpha` and higher are infinite.

    Parameters
    ----------
    mu
        Above 0.
    alpha
        At least 0.1.
    """

    mu: float
    alpha: float

    def __post_init__(self) -> None:
        self._set(mu=checks.number("mu", self.mu, above=0), alpha=checks.number("alpha", self.alpha, at_least=0.1))

    @property
    def log_radius(self) -> float:
        return 0.0

    def _log_mixing(self, y: Array) -> Array:
        y = y - math.log(self.mu / self.alpha)
        return np.asarray(-self.alpha * (y + np.expm1(-y)))

    def falling_moment(self, order: int) -> float:
        return math.prod(self.mu / (self.alpha - k) for k in range(1, order + 1)) if order < self.alpha else math.inf

    def reduced_count(self, order: int) -> Count:
        return replace(self, alpha=self.alpha - order)

    def _sample_mixing(self, size: int, rng: np.random.Generator) -> Real:
        return self.mu / np.maximum(rng.standard_gamma(self.alpha, size), 1e-280)
