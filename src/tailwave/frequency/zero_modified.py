"""Counts whose probability of zero is set by hand."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Array, Integers, Real
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError
from tailwave.frequency.argument import Argument
from tailwave.frequency.conversion import as_count
from tailwave.frequency.count import Count
from tailwave.special.elementary import exp, expm1, log1p
from tailwave.special.polynomial import polynomial

_LARGEST_INVERTED = 1e8
"""Inversion sums the probabilities over the count's spread, which for a larger mean takes seconds and more."""


class Modified(Count):
    """`count` with P(N = 0) = `p0`, and its other probabilities in their old proportions."""

    count: Count
    p0: float

    def _check_count(self) -> None:
        self._set(count=as_count(self.count, "count"))
        if self.count.support[1] == 0:
            raise InputError("count must have some value above zero, but is always zero")

    @cached_property
    def _old_zero(self) -> float:
        """The log of the probability of zero before the change."""
        return float(self.count.logpmf(0))

    @cached_property
    def positive_factor(self) -> float:
        return (1 - self.p0) / -math.expm1(self._old_zero)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.count.support
        return 0 if self.p0 else max(low, 1), high

    def draw(self, size: int, rng: np.random.Generator) -> Integers:
        """By inversion, or for a large count from its own draws, with the zeros drawn again."""
        if not (_LARGEST_INVERTED < self.count.mean() < math.inf and self._old_zero < math.log(0.5)):
            return super().draw(size, rng)
        counts = np.zeros(size, np.int64)
        waiting = np.flatnonzero(rng.random(size) >= self.p0)
        while waiting.size:
            counts[waiting] = self.count.draw(waiting.size, rng)
            waiting = waiting[counts[waiting] == 0]
        return counts

    @property
    def log_radius(self) -> Any:
        return self.count.log_radius

    @property
    def pgf_rounding(self) -> float:
        return self.positive_factor * self.count.pgf_rounding

    @property
    def missing_mass(self) -> float:
        return self.positive_factor * self.count.missing_mass

    @cached_property
    def cumulants(self) -> Cumulants:
        (m, variance, third), c = self.count.cumulants, self.positive_factor
        spread = c * (self.p0 - math.exp(self._old_zero)) / -math.expm1(self._old_zero)  # c (1 - c)
        return Cumulants(
            c * m,
            c * variance + spread * m * m if variance < math.inf else variance,
            c * third + spread * m * (3 * variance + (1 - 2 * c) * m * m) if third < math.inf else third,
        )

    def log_probability(self, n: Real) -> Real:
        result = np.where(n == 0, math.log(self.p0) if self.p0 else -np.inf, -np.inf)
        inside = (n > 0) & (n >= self.count.support[0])
        result[inside] = math.log(self.positive_factor) + self.count.log_probability(n[inside])
        return result

    def summed_tails(self, n: Real) -> tuple[Real, Real]:
        old_cdf, old_sf = self.count.both_tails(n)
        sf = self.positive_factor * old_sf
        from_below = self.p0 + self.positive_factor * np.where(n == 0, 0, old_cdf - math.exp(self._old_zero))
        return np.where(old_cdf < 0.5, from_below, 1 - sf), sf

    def log_pgf(self, at: Argument) -> Array:
        old = self.count.log_pgf(at)
        change = self.positive_factor * expm1(old)
        result = log1p(change)
        far = ~(np.abs(change) < 0.5)
        rest = math.log(self.positive_factor) + self._log_without_zero(old[far], at.log_z[far])
        result[far] = _log_sum(rest, math.log(self.p0), +1) if self.p0 else rest
        return result

    def _log_without_zero(self, old: Array, log_z: Array) -> Array:
        """log(G(z) - G(0)), from the power series where that difference would cancel."""
        result = _log_sum(old, self._old_zero, -1)
        close = (np.abs(old - self._old_zero) < 0.01) & (log_z.real < -0.7)
        if close.any():
            logs = self.count.logpmf(np.arange(1, 61))
            top = logs.max()
            result[close] = top + log_z[close] + np.log(polynomial(np.exp(logs - top), np.exp(log_z[close])))
        return result

    def pgf_slope(self, at: Argument) -> Array:
        return self.positive_factor * exp(self.count.log_pgf(at) - self.log_pgf(at)) * self.count.pgf_slope(at)

    def falling_moment(self, order: int) -> float:
        return self.positive_factor * self.count.falling_moment(order)

    def reduced_count(self, order: int) -> Count:
        return self.count.reduced_count(order)


@dataclass(frozen=True, repr=False)
class ZeroModified(Modified):
    """A count with another probability of zero.

    Parameters
    ----------
    count
        The count whose positive values keep their proportions.
    p0
        The new P(N = 0), at least 0 and below 1.
    """

    count: Count
    _: KW_ONLY
    p0: float

    def __post_init__(self) -> None:
        self._check_count()
        self._set(p0=checks.number("p0", self.p0, at_least=0, below=1))


@dataclass(frozen=True, repr=False)
class ZeroTruncated(Modified):
    """A count given that it is not zero.

    Parameters
    ----------
    count
        The count to truncate.
    """

    count: Count
    p0 = 0.0

    def __post_init__(self) -> None:
        self._check_count()


def _log_sum(a: Array, b: float, sign: int) -> Array:
    """log(e^a + sign e^b)."""
    if b == -math.inf:
        return a.copy()
    if sign < 0:
        return np.where(a.real > b, a + np.log(-expm1(b - a)), b + np.log(expm1(a - b)))
    return np.where(a.real > b, a + log1p(exp(b - a)), b + log1p(exp(a - b)))
