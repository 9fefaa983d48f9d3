"""The Sichel count."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Array, Real
from tailwave.frequency.count import Count
from tailwave.frequency.mixed_poisson import MixedPoisson


@dataclass(frozen=True, kw_only=True)
class Sichel(MixedPoisson):
    """A Poisson count whose mean v has a density in proportion to v^(lam - 1) exp(-(v^2 + mu^2) / (2 beta v)).

    The letters are those of Wang & Sobrero (1994). With lam = -1/2 it is the Poisson-inverse Gaussian, of mean mu.

    Parameters
    ----------
    mu, beta
        Both above 0.
    lam
        Any real number.
    """

    mu: float
    beta: float
    lam: float

    def __post_init__(self) -> None:
        self._set(mu=checks.number("mu", self.mu, above=0), beta=checks.number("beta", self.beta, above=0))
        self._set(lam=checks.number("lam", self.lam))

    @property
    def log_radius(self) -> float:
        return math.log1p(1 / (2 * self.beta))

    def _log_mixing(self, y: Array) -> Array:
        y = y - math.log(self.mu)
        return np.asarray(self.lam * y - 2 * self.mu / self.beta * np.sinh(y / 2) ** 2)

    def falling_moment(self, order: int) -> float:
        """mu^order times a ratio of Bessel functions, which are the two densities' totals."""
        return math.exp(
            order * math.log(self.mu) + replace(self, lam=self.lam + order).log_mixing_total - self.log_mixing_total
        )

    def reduced_count(self, order: int) -> Count:
        return replace(self, lam=self.lam + order)

    def _sample_mixing(self, size: int, rng: np.random.Generator) -> Real:
        from scipy import stats

        return np.asarray(stats.geninvgauss.rvs(self.lam, self.mu / self.beta, 0, self.mu, size=size, random_state=rng))
