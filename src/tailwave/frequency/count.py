"""What every claim count can do, given the few formulas that define a family."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base import checks, limits
from tailwave.base.arrays import Array, Integers, Real, Seed, shaped_like, times
from tailwave.base.distribution import Cumulants, Distribution
from tailwave.base.errors import InputError
from tailwave.frequency import sums
from tailwave.frequency.argument import Argument
from tailwave.frequency.protocol import CountProtocol
from tailwave.special.random_sums import random_sums


class Count(Distribution, CountProtocol):
    """A distribution of claim counts, on 0, 1, 2, ...

    A family supplies the abstract methods. All else has a generic form, which a family overrides where it knows a
    better one.
    """

    @abstractmethod
    def falling_moment(self, order: int) -> float:
        """E[N (N - 1) ... (N - order + 1)], for an order of at least 1."""

    @abstractmethod
    def reduced_count(self, order: int) -> "Count":
        """The factorial moment transform less `order`, whose pgf is a multiple of that derivative of G."""

    @property
    def panjer_pair(self) -> tuple[float, float] | None:
        """(a, b), if P(N = n) = (a + b / n) P(N = n - 1) from n = 1 on."""
        return None

    def log_sum_pmf(self, terms: Real, n: Real) -> Real:
        """log P(N_1 + ... + N_terms = n) for independent copies. A family with a `panjer_pair` knows it."""
        raise NotImplementedError

    @cached_property
    def cumulants(self) -> Cumulants:
        first, second, third = (self.falling_moment(order) for order in (1, 2, 3))
        return Cumulants.from_moments(first, second + first, third + 3 * second + first)

    def pgf_series(self, at: Argument, order: int) -> list[Array]:
        """The coefficients of G(z + e^scale x) / G(z) in x, up to `order`."""
        log_pgf = self.log_pgf(at)
        coefficients = [np.ones_like(log_pgf), self.pgf_slope(at)]
        for k in range(2, order + 1):
            moment = self.falling_moment(k) / math.factorial(k)
            ratio = np.exp(self.reduced_count(k).log_pgf(at) - log_pgf + k * at.scale) if moment else 0 * log_pgf
            coefficients.append(moment * ratio)
        return coefficients

    def terms(self, floor: float, upto: float = math.inf) -> tuple[Real, Real]:
        """The counts up to `upto` and their probabilities, less the tails that are below `floor`."""
        return sums.terms(self, floor, upto)

    def summed_tails(self, n: Real) -> tuple[Real, Real]:
        """P(N <= n) and P(N > n) at whole numbers within the support."""
        return sums.tails(self, n)

    def draw(self, size: int, rng: np.random.Generator) -> Integers:
        return sums.quantiles(self, rng.random(size)).astype(np.int64)

    def draw_sums(self, terms: Integers, rng: np.random.Generator) -> Integers:
        """For each entry of `terms`, the sum of that many independent counts."""
        return random_sums(terms, self.draw, rng).astype(np.int64)

    def logpmf(self, n: ArrayLike) -> Any:
        """log P(N = n)."""
        given = checks.points("n", n)
        flat = given.reshape(-1)
        low, high = self.support
        possible = (flat >= low) & (flat <= high) & (flat == np.floor(flat)) & np.isfinite(flat)
        result = np.full(flat.shape, -np.inf)
        with np.errstate(all="ignore"):
            result[possible] = self.log_probability(flat[possible])
        return shaped_like(given, result)

    def pmf(self, n: ArrayLike) -> Any:
        """P(N = n)."""
        logs = np.asarray(self.logpmf(n))
        return shaped_like(logs, np.exp(logs))

    def cdf(self, n: ArrayLike) -> Any:
        """P(N <= n)."""
        given = checks.points("n", n)
        return shaped_like(given, self.both_tails(given.reshape(-1))[0])

    def sf(self, n: ArrayLike) -> Any:
        """P(N > n)."""
        given = checks.points("n", n)
        return shaped_like(given, self.both_tails(given.reshape(-1))[1])

    def ppf(self, level: ArrayLike) -> Any:
        """The least n with P(N <= n) >= level."""
        given = checks.levels(level)
        return shaped_like(given, sums.quantiles(self, given.reshape(-1)))

    def factorial_moment(self, order: int) -> float:
        """E[N (N - 1) ... (N - order + 1)], or infinity where it does not exist."""
        order = checks.whole("order", order)
        try:
            with np.errstate(all="ignore"):
                return float(self.falling_moment(order)) if order else 1.0
        except OverflowError:
            return math.inf

    def pgf(self, z: ArrayLike) -> Any:
        """E[z^N], for real or complex z within the radius of convergence."""
        given = np.asarray(z) if np.iscomplexobj(z) else checks.points("z", z)
        flat = given.reshape(-1).astype(complex)
        radius = math.exp(min(self.log_radius, 700))
        outside = ~(np.abs(flat) <= radius * (1 + 1e-14))
        if outside.any():
            raise InputError(f"z must have a modulus of at most {radius:.12g}, got {given.flat[outside][0]}")
        with np.errstate(all="ignore"):
            values = np.exp(self.log_pgf(Argument.at(flat))) if flat.size else flat
        values[flat == 0] = self.pmf(0)
        return shaped_like(given, values if np.iscomplexobj(given) else values.real)

    def size_biased(self, order: int = 1) -> "Count":
        """The factorial moment transform: P(N = n) weighted by n (n - 1) ... (n - order + 1).

        Faroughi, Li & Ren (2024), Definition 2.
        """
        order = checks.whole("order", order, at_least=1)
        moment = self.factorial_moment(order)
        if not 0 < moment < math.inf:
            raise InputError(f"the transform of order {order} does not exist: that moment is {moment:g}")
        return SizeBiasedCount(self, order)

    def sample(self, size: int, rng: Seed = None) -> Integers:
        """`size` independent counts."""
        limits.drawn_count(self.mean())
        return self.draw(limits.sample_size(size), np.random.default_rng(rng))

    def both_tails(self, n: Real) -> tuple[Real, Real]:
        low, high = self.support
        cdf = (n >= high).astype(float)
        sf = 1 - cdf
        inside = (n >= low) & (n < high)
        if inside.any():
            with np.errstate(all="ignore"):
                cdf[inside], sf[inside] = np.clip(self.summed_tails(np.floor(n[inside])), 0, 1)
        return cdf, sf


@dataclass(frozen=True, repr=False)
class SizeBiasedCount(Count):
    """The factorial moment transform of a count: `order` plus its reduced count."""

    count: Count
    order: int

    def __repr__(self) -> str:
        return f"{self.count!r}.size_biased({self.order})"

    @cached_property
    def _rest(self) -> Count:
        return self.count.reduced_count(self.order)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self._rest.support
        return low + self.order, high + self.order

    @property
    def log_radius(self) -> Any:
        return self._rest.log_radius

    @cached_property
    def cumulants(self) -> Cumulants:
        return self._rest.cumulants._replace(mean=self._rest.mean() + self.order)

    def log_probability(self, n: Real) -> Real:
        return self._rest.log_probability(n - self.order)

    def log_pgf(self, at: Argument) -> Array:
        return np.asarray(self.order * at.log_z + self._rest.log_pgf(at))

    def pgf_slope(self, at: Argument) -> Array:
        return np.asarray(self.order / (1 - at.gap) + self._rest.pgf_slope(at))

    def falling_moment(self, order: int) -> float:
        return sum(
            math.comb(order, k) * math.perm(self.order, k) * self._rest.factorial_moment(order - k)
            for k in range(min(order, self.order) + 1)
        )

    def pgf_series(self, at: Argument, order: int) -> list[Array]:
        rest = self._rest.pgf_series(at, order)
        power = [math.comb(self.order, k) / (1 - at.gap) ** k for k in range(order + 1)]
        return [np.sum([power[j] * rest[k - j] for j in range(k + 1)], axis=0) for k in range(order + 1)]

    def reduced_count(self, order: int) -> Count:
        return ReducedCount(self, order)

    def draw(self, size: int, rng: np.random.Generator) -> Integers:
        return self._rest.draw(size, rng) + self.order


@dataclass(frozen=True)
class ReducedCount(Count):
    """The reduced count of a family that knows its own `pgf_series`."""

    count: Count
    order: int

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.count.support
        return max(low - self.order, 0), high - self.order

    @property
    def log_radius(self) -> Any:
        return self.count.log_radius

    @cached_property
    def _log_moment(self) -> float:
        return math.log(self.count.factorial_moment(self.order))

    def log_probability(self, n: Real) -> Real:
        weight = np.sum([np.log(n + k) for k in range(1, self.order + 1)], axis=0)
        return np.asarray(self.count.log_probability(n + self.order) + weight - self._log_moment)

    def log_pgf(self, at: Argument) -> Array:
        near = self._within_range(at)
        derivative = np.log(math.factorial(self.order) * self.count.pgf_series(near, self.order)[-1])
        moved = times(self.support[0], at.scale - near.scale)
        return np.asarray(self.count.log_pgf(near) + derivative - self.order * near.scale - self._log_moment + moved)

    def pgf_slope(self, at: Argument) -> Array:
        *_, last, following = self.count.pgf_series(self._within_range(at), self.order + 1)
        return np.asarray((self.order + 1) * following / last)

    def _within_range(self, at: Argument) -> Argument:
        """So near zero that the series is its first term, a point is moved out to where its powers do not underflow."""
        least = -min(60, 600 / (self.order + 1))
        return at if np.all(at.scale >= least) else Argument(np.maximum(at.scale, least), at.gap)

    def falling_moment(self, order: int) -> float:
        return self.count.factorial_moment(self.order + order) / self.count.factorial_moment(self.order)

    def reduced_count(self, order: int) -> Count:
        return ReducedCount(self.count, self.order + order)
