"""Weibull claims."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.severity.continuous import Continuous, root_of


@dataclass(frozen=True, kw_only=True)
class Weibull(Continuous):
    """Claims with P(C > x) = exp(-(x / scale)^shape).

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
    def from_moments(cls, *, mean: float, variance: float | None = None, cv: float | None = None) -> "Weibull":
        """The one with this mean, and this variance or coefficient of variation."""
        mean, variance = checks.moments(mean, variance, cv)
        power = root_of(lambda p: special.gammaln(1 + 2 * p) - 2 * special.gammaln(1 + p), variance / mean / mean, 60)
        return cls(shape=1 / power, scale=mean / special.gamma(1 + power))

    @property
    def stack_key(self) -> Hashable:
        return Weibull

    @property
    def _median(self) -> Any:
        return self.scale * np.log(2) ** (1 / self.shape)

    def _hazard(self, x: Any) -> Any:
        return np.power(x / self.scale, self.shape)

    def upper_tail(self, x: Real) -> Real:
        return np.asarray(np.exp(-self._hazard(x)))

    def lower_tail(self, x: Real) -> Real:
        return np.asarray(-np.expm1(-self._hazard(x)))

    def log_density(self, x: Real) -> Real:
        log_hazard = self.shape * (np.log(x) - np.log(self.scale))
        return np.asarray(log_hazard - np.exp(log_hazard) + (np.log(self.shape) - np.log(x)))

    def upper_moment(self, x: float, order: int) -> Any:
        a = 1 + order / self.shape
        return np.power(self.scale, order) * special.gamma(a) * special.gammaincc(a, self._hazard(x))

    def lower_moment(self, x: float, order: int) -> Any:
        a = 1 + order / self.shape
        return np.power(self.scale, order) * special.gamma(a) * special.gammainc(a, self._hazard(x))

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return self.scale * rng.weibull(self.shape, size)
