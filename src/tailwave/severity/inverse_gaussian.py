"""Inverse Gaussian claims."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from tailwave.base import checks
from tailwave.base.arrays import Real, times
from tailwave.base.distribution import Cumulants
from tailwave.severity.continuous import Continuous

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_CLOSE = 0.02  # two Mills ratios whose arguments are this near, relatively, would cancel


def _mills(z: Any) -> Any:
    """The normal tail over the normal density."""
    return np.sqrt(np.pi / 2) * special.erfcx(z / np.sqrt(2))


@dataclass(frozen=True, kw_only=True)
class InverseGaussian(Continuous):
    """Claims with density proportional to x^(-3/2) exp(-shape (x - mu)^2 / (2 mu^2 x)).

    Parameters
    ----------
    mu
        The mean, above 0.
    shape
        Above 0, and in money too. The variance is mu^3 / shape.
    """

    mu: float
    shape: float

    def __post_init__(self) -> None:
        self._set(mu=checks.number("mu", self.mu, above=0), shape=checks.number("shape", self.shape, above=0))

    @classmethod
    def from_moments(cls, *, mean: float, variance: float | None = None, cv: float | None = None) -> "InverseGaussian":
        """The one with this mean, and this variance or coefficient of variation."""
        mean, variance = checks.moments(mean, variance, cv)
        return cls(mu=mean, shape=mean * mean / variance * mean)

    @property
    def stack_key(self) -> Hashable:
        return InverseGaussian

    @cached_property
    @np.errstate(all="ignore")
    def _median(self) -> Any:
        low, high = np.minimum(self.mu, self.shape) / 4, np.asarray(self.mu)
        for _ in range(40):
            is_below = self.lower_tail(middle := np.sqrt(low) * np.sqrt(high)) < 0.5
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return np.asarray(high)[()]

    @property
    def cumulants(self) -> Cumulants:
        variance = self.mu**2 * (self.mu / self.shape)
        return Cumulants(self.mu, variance, 3 * variance * (variance / self.mu))

    def _scores(self, x: Any) -> tuple[Any, Any, Any]:
        """The normal score a, the distance from it to its mirror image's, and the normal density at a."""
        root = np.sqrt(self.shape / np.maximum(x, 1e-300 * np.maximum(self.shape, 1)))
        a = root * (x - self.mu) / self.mu
        return a, 2 * root, np.exp(-a * a / 2) / np.sqrt(2 * np.pi)

    def lower_tail(self, x: Real) -> Real:
        a, apart, density = self._scores(x)
        return np.asarray(special.ndtr(a) + density * _mills(a + apart))

    def upper_tail(self, x: Real) -> Real:
        """Where the two terms would cancel, their difference is the integral of the Mills ratio's slope."""
        a, apart, density = np.broadcast_arrays(*self._scores(x))
        found = np.array(np.where(a > 0, density * _mills(a), special.ndtr(-a)) - density * _mills(a + apart))
        close = apart < _CLOSE * np.maximum(a, 1)
        z = a[close][:, None] + apart[close][:, None] * (1 + _NODES) / 2
        found[close] = density[close] * apart[close] * ((1 - z * _mills(z)) @ _WEIGHTS) / 2
        return np.asarray(np.maximum(found, 0))

    def log_density(self, x: Real) -> Real:
        return np.asarray(np.log(self.shape / (2 * np.pi)) / 2 - 1.5 * np.log(x) - self._scores(x)[0] ** 2 / 2)

    def upper_moment(self, x: float, order: int) -> Any:
        """By parts, each moment follows from the two before it."""
        a, apart, density = self._scores(x)
        before, moment = self.upper_tail(np.asarray(x)), self.mu * (special.ndtr(-a) + density * _mills(a + apart))
        for k in range(1, order):
            edge = times(density, apart * np.power(x, k))
            before, moment = moment, self.mu**2 * (((2 * k - 1) * moment + edge) / self.shape + before)
        return moment

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return rng.wald(self.mu, self.shape, size)
