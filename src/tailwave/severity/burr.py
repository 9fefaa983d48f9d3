"""Burr and log-logistic claims: a power of a Lomax claim."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.severity.continuous import Continuous, root_of

_FAR = 600.0  # log odds beyond which only the first term of an incomplete beta function is left


class _BurrFormulas(Continuous):
    shape1: float
    shape2: float
    scale: float

    @property
    def stack_key(self) -> Hashable:
        return type(self)

    @property
    def _median(self) -> Any:
        return self._from_hazard(math.log(2))

    def _from_hazard(self, hazard: Any) -> Any:
        own = hazard / self.shape1
        return self.scale * np.exp((own + np.log(-np.expm1(-own))) / self.shape2)

    def _log_odds(self, x: Any) -> Any:
        return self.shape2 * (np.log(x) - np.log(self.scale))

    def upper_tail(self, x: Real) -> Real:
        return np.asarray(np.exp(-self.shape1 * np.logaddexp(0, self._log_odds(x))))

    def lower_tail(self, x: Real) -> Real:
        return np.asarray(-np.expm1(-self.shape1 * np.logaddexp(0, self._log_odds(x))))

    def log_density(self, x: Real) -> Real:
        odds = self._log_odds(x)
        return np.asarray(np.log(self.shape1 * self.shape2 / x) + odds - (self.shape1 + 1) * np.logaddexp(0, odds))

    def upper_moment(self, x: float, order: int) -> Any:
        """An incomplete beta function, from whichever end keeps its digits."""
        a, b, odds = 1 + order / self.shape2, self.shape1 - order / self.shape2, self._log_odds(x)
        exists, b = b > 1e-15 * self.shape1, np.abs(b) + 1e-300
        whole = np.power(self.scale, order) * self.shape1 * special.beta(a, b)
        share = np.where(
            odds < 0, special.betaincc(a, b, special.expit(odds)), special.betainc(b, a, special.expit(-odds))
        )
        share = np.where(odds > _FAR, np.exp(-b * odds) / b / special.beta(a, b), share)
        return np.where(exists, whole * share, np.inf)[()]

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return np.asarray(self._from_hazard(rng.standard_exponential(size)))


@dataclass(frozen=True, kw_only=True)
class Burr(_BurrFormulas):
    """Claims with P(C > x) = (1 + (x / scale)^shape2)^(-shape1), Burr's type XII.

    Parameters
    ----------
    shape1, shape2
        Both above 0. Their product is the tail index: moments of that order and higher are infinite.
    scale
        Above 0.
    """

    shape1: float
    shape2: float
    scale: float

    def __post_init__(self) -> None:
        self._set(**{name: checks.number(name, value, above=0) for name, value in self.__getstate__().items()})


@dataclass(frozen=True, kw_only=True)
class LogLogistic(_BurrFormulas):
    """Claims with P(C > x) = 1 / (1 + (x / scale)^shape).

    Parameters
    ----------
    shape
        The tail index, above 0. Moments of that order and higher are infinite.
    scale
        The median, above 0.
    """

    shape: float
    scale: float

    def __post_init__(self) -> None:
        self._set(shape=checks.number("shape", self.shape, above=0), scale=checks.number("scale", self.scale, above=0))

    @classmethod
    def from_moments(cls, *, mean: float, variance: float | None = None, cv: float | None = None) -> "LogLogistic":
        """The one with this mean, and this variance or coefficient of variation."""
        mean, variance = checks.moments(mean, variance, cv)
        angle = root_of(lambda b: math.log(math.tan(b) / b), variance / mean / mean, math.pi / 2)
        return cls(shape=math.pi / angle, scale=mean * math.sin(angle) / angle)

    @property
    def shape1(self) -> float:  # type: ignore[override]
        return 1.0

    @property
    def shape2(self) -> float:  # type: ignore[override]
        return self.shape
