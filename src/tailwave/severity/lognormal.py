"""Lognormal claims."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from tailwave.base import checks
from tailwave.base.arrays import Real, plain
from tailwave.base.distribution import Cumulants
from tailwave.severity.continuous import Continuous


@dataclass(frozen=True, kw_only=True)
class Lognormal(Continuous):
    """Claims whose logarithm is normal.

    Parameters
    ----------
    mu
        The mean of the logarithm.
    sigma
        Its standard deviation, above 0.
    """

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        self._set(mu=checks.number("mu", self.mu, above=-200, below=200))
        self._set(sigma=checks.number("sigma", self.sigma, above=0))

    @classmethod
    def from_moments(cls, *, mean: float, variance: float | None = None, cv: float | None = None) -> "Lognormal":
        """The one with this mean, and this variance or coefficient of variation."""
        mean, variance = checks.moments(mean, variance, cv)
        spread = math.log1p(variance / mean / mean)
        return cls(mu=math.log(mean) - spread / 2, sigma=math.sqrt(spread))

    @property
    def stack_key(self) -> Hashable:
        return Lognormal

    @property
    def _median(self) -> Any:
        return np.exp(self.mu)

    @property
    def cumulants(self) -> Cumulants:
        with np.errstate(over="ignore"):
            mean, spread = np.exp(self.mu + self.sigma**2 / 2), np.expm1(self.sigma**2)
            return Cumulants(*map(plain, (mean, mean**2 * spread, mean**3 * spread**2 * (spread + 3))))

    def _standardised(self, x: Any) -> Any:
        return (np.log(x) - self.mu) / self.sigma

    def upper_tail(self, x: Real) -> Real:
        return np.asarray(special.ndtr(-self._standardised(x)))

    def lower_tail(self, x: Real) -> Real:
        return np.asarray(special.ndtr(self._standardised(x)))

    def log_density(self, x: Real) -> Real:
        logs = np.log(x)
        found: Real = logs - self.mu
        found *= found
        found *= -0.5 / self.sigma**2
        found -= logs
        found -= np.log(self.sigma * np.sqrt(2 * np.pi))
        return found

    def _partial_moment(self, x: float, order: int, side: int) -> Any:
        log_share = special.log_ndtr(side * (order * self.sigma - self._standardised(x)))
        return np.exp(order * self.mu + (order * self.sigma) ** 2 / 2 + log_share)

    def upper_moment(self, x: float, order: int) -> Any:
        return self._partial_moment(x, order, +1)

    def lower_moment(self, x: float, order: int) -> Any:
        return self._partial_moment(x, order, -1)

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return rng.lognormal(self.mu, self.sigma, size)
