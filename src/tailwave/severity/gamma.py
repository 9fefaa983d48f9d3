"""Gamma and exponential claims."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.severity.continuous import Continuous
from tailwave.special.incomplete_gamma import lower_gamma, upper_gamma


class _GammaFormulas(Continuous):
    shape: float
    scale: float

    @property
    def stack_key(self) -> Hashable:
        return type(self)

    @cached_property
    def _median(self) -> Any:
        return self.scale * np.maximum(special.gammaincinv(self.shape, 0.5), 1e-30)

    @property
    def cumulants(self) -> Cumulants:
        mean = self.shape * self.scale
        return Cumulants(mean, mean * self.scale, 2 * mean * self.scale * self.scale)

    def upper_tail(self, x: Real) -> Real:
        return upper_gamma(self.shape, x / self.scale)

    def lower_tail(self, x: Real) -> Real:
        return lower_gamma(self.shape, x / self.scale)

    def log_density(self, x: Real) -> Real:
        constant = special.gammaln(self.shape) + self.shape * np.log(self.scale)
        return np.asarray((self.shape - 1) * np.log(x) - x / self.scale - constant)

    def _whole_moment(self, order: int) -> Any:
        return np.power(self.scale, order) * special.poch(self.shape, order)

    def upper_moment(self, x: float, order: int) -> Any:
        return self._whole_moment(order) * upper_gamma(self.shape + order, x / self.scale)

    def lower_moment(self, x: float, order: int) -> Any:
        return self._whole_moment(order) * lower_gamma(self.shape + order, x / self.scale)

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return rng.gamma(self.shape, self.scale, size)


@dataclass(frozen=True, kw_only=True)
class Gamma(_GammaFormulas):
    """Claims with density proportional to x^(shape - 1) exp(-x / scale), and mean shape * scale.

    Parameters
    ----------
    shape, scale
        Both above 0.
    """

    shape: float
    scale: float

    def __post_init__(self) -> None:
        self._set(shape=checks.number("shape", self.shape, above=0))
        self._set(scale=checks.number("scale", self.scale, above=0))

    @classmethod
    def from_moments(cls, *, mean: float, variance: float | None = None, cv: float | None = None) -> "Gamma":
        """The one with this mean, and this variance or coefficient of variation."""
        mean, variance = checks.moments(mean, variance, cv)
        return cls(shape=mean * mean / variance, scale=variance / mean)


@dataclass(frozen=True)
class Exponential(_GammaFormulas):
    """Claims with P(C > x) = exp(-x / scale).

    Parameters
    ----------
    scale
        The mean, above 0.
    """

    scale: float
    shape = 1.0

    def __post_init__(self) -> None:
        self._set(scale=checks.number("scale", self.scale, above=0))

    @classmethod
    def from_moments(cls, *, mean: float) -> "Exponential":
        """The one with this mean. Its coefficient of variation is 1."""
        return cls(checks.number("mean", mean, above=0))

    def upper_tail(self, x: Real) -> Real:
        return np.exp(-x / self.scale)

    def lower_tail(self, x: Real) -> Real:
        return -np.expm1(-x / self.scale)
