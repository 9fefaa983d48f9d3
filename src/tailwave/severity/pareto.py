"""The Pareto family: Lomax, single-parameter and generalized Pareto claims are one formula."""

import math
from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from tailwave.base import checks
from tailwave.base.arrays import Real, times
from tailwave.severity.continuous import Continuous


class _ParetoFormulas(Continuous):
    """P(C > x) = (1 + xi (x - origin) / beta)^(-1 / xi). The excess over any x is of the same kind."""

    @property
    @abstractmethod
    def standard_form(self) -> tuple[Any, Any, float]:
        """xi, beta and the origin."""

    @property
    def support(self) -> tuple[float, float]:
        xi, beta, origin = self.standard_form
        return origin, origin - beta / xi if np.any(xi < 0) else math.inf

    @property
    def _median(self) -> Any:
        return self._from_hazard(math.log(2))

    def hazard(self, x: Any) -> Any:
        """-log P(C > x)."""
        xi, beta, origin = self.standard_form
        excess = np.maximum(x - origin, 0) / beta
        return np.log1p(np.maximum(xi * excess, -1)) / xi if np.all(xi) else excess

    def _from_hazard(self, hazard: Any) -> Any:
        xi, beta, origin = self.standard_form
        return origin + beta * hazard * special.exprel(xi * hazard)

    def upper_tail(self, x: Real) -> Real:
        return np.asarray(np.exp(-self.hazard(x)))

    def lower_tail(self, x: Real) -> Real:
        return np.asarray(-np.expm1(-self.hazard(x)))

    def _excess_moment(self, x: float, order: int) -> Any:
        """E[(C - x)^order given C > x], for x at or above the origin."""
        xi, beta, origin = self.standard_form
        spread, moment = np.maximum(beta + xi * (x - origin), 0), np.ones(())
        for k in range(1, order + 1):
            moment = moment * np.where(k * xi < 1 - 1e-15, k * spread / (1 - k * np.asarray(xi)), np.inf)
        return moment

    def upper_moment(self, x: float, order: int) -> Any:
        x = np.maximum(x, self.standard_form[2])
        terms = (
            times(math.comb(order, k) * np.power(x, order - k), self._excess_moment(x, k)) for k in range(order + 1)
        )
        return times(self.upper_tail(np.array(x)), sum(terms))

    def expected_excess(self, x: float) -> Any:
        start = np.maximum(x, self.standard_form[2])
        return start - x + times(self.upper_tail(np.array(start)), self._excess_moment(start, 1))

    def lower_moment(self, x: float, order: int) -> Any:
        """In incomplete beta or gamma functions, wherever the whole moment exists."""
        xi, beta, origin = self.standard_form
        y = min(x, self.support[1]) - origin
        if y <= 0:
            return 0.0
        total = origin**order * float(self.lower_tail(np.array(x)))
        for k in range(1, order + 1):
            if xi == 0:
                part = beta**k * math.factorial(k) * special.gammainc(k + 1, y / beta)
            elif xi < 0:
                part = self._excess_moment(origin, k) * special.betainc(k + 1, -1 / xi, min(-xi * y / beta, 1))
            elif k * xi < 0.99:
                part = self._excess_moment(origin, k) * _beta_share(k + 1, 1 / xi - k, xi * y / beta)
            else:
                return super().lower_moment(x, order)
            total += math.comb(order, k) * origin ** (order - k) * part
        return total

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return np.asarray(self._from_hazard(rng.standard_exponential(size)))


def _beta_share(a: float, b: float, odds: float) -> float:
    """The regularised incomplete beta function at odds / (1 + odds), which may round to 1."""
    return float(special.betainc(a, b, odds / (1 + odds)) if odds < 1 else special.betaincc(b, a, 1 / (1 + odds)))


@dataclass(frozen=True, kw_only=True)
class Lomax(_ParetoFormulas):
    """Claims with P(C > x) = (1 + x / scale)^(-shape), the Pareto distribution of the second kind.

    Parameters
    ----------
    shape
        The tail index, above 0. Moments of that order and higher are infinite.
    scale
        Above 0.
    """

    shape: float
    scale: float

    def __post_init__(self) -> None:
        self._set(shape=checks.number("shape", self.shape, above=0))
        self._set(scale=checks.number("scale", self.scale, above=0))

    @classmethod
    def from_moments(cls, *, mean: float, variance: float | None = None, cv: float | None = None) -> "Lomax":
        """The one with this mean, and this variance or coefficient of variation, which must be above 1."""
        mean, variance = checks.moments(mean, variance, cv)
        squared = checks.number("a Lomax's cv", math.sqrt(variance) / mean, above=1) ** 2
        return cls(shape=2 * squared / (squared - 1), scale=mean * (squared + 1) / (squared - 1))

    @property
    def stack_key(self) -> Hashable:
        return Lomax

    def log_density(self, x: Real) -> Real:
        return np.asarray(np.log(self.shape / self.scale) - (self.shape + 1) * np.log1p(x / self.scale))

    @property
    def standard_form(self) -> tuple[Any, Any, float]:
        return 1 / self.shape, self.scale / self.shape, 0.0


@dataclass(frozen=True, kw_only=True)
class Pareto(_ParetoFormulas):
    """Claims with P(C > x) = (minimum / x)^shape from the minimum on.

    Parameters
    ----------
    shape
        The tail index, above 0. Moments of that order and higher are infinite.
    minimum
        The smallest claim, above 0.
    """

    shape: float
    minimum: float

    def __post_init__(self) -> None:
        self._set(shape=checks.number("shape", self.shape, above=0))
        self._set(minimum=checks.number("minimum", self.minimum, above=0))

    @classmethod
    def from_moments(cls, *, mean: float, variance: float | None = None, cv: float | None = None) -> "Pareto":
        """The one with this mean, and this variance or coefficient of variation."""
        mean, variance = checks.moments(mean, variance, cv)
        shape = 1 + math.sqrt(1 + mean * mean / variance)
        return cls(shape=shape, minimum=mean * (1 - 1 / shape))

    @property
    def standard_form(self) -> tuple[Any, Any, float]:
        return 1 / self.shape, self.minimum / self.shape, self.minimum


@dataclass(frozen=True, kw_only=True)
class GeneralizedPareto(_ParetoFormulas):
    """Claims with P(C > x) = (1 + shape (x - threshold) / scale)^(-1 / shape) from the threshold on.

    Parameters
    ----------
    shape
        Positive for a power tail of index 1 / shape, zero for an exponential one, negative for a bounded one.
    scale
        Above 0.
    threshold
        The smallest claim.
    """

    shape: float
    scale: float
    threshold: float = 0.0

    def __post_init__(self) -> None:
        self._set(shape=checks.number("shape", self.shape), scale=checks.number("scale", self.scale, above=0))
        self._set(threshold=checks.number("threshold", self.threshold, at_least=0))

    @classmethod
    def from_moments(
        cls, *, mean: float, variance: float | None = None, cv: float | None = None
    ) -> "GeneralizedPareto":
        """The one with this mean, and this variance or coefficient of variation, from a threshold of 0."""
        mean, variance = checks.moments(mean, variance, cv)
        shape = (1 - mean * mean / variance) / 2
        return cls(shape=shape, scale=mean * (1 - shape))

    @property
    def standard_form(self) -> tuple[Any, Any, float]:
        return self.shape, self.scale, self.threshold
