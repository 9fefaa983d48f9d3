"""Counts that are the total progeny of a branching process.

With F the pgf of the first generation and g that of one claim's offspring, the pgf is F(t), where t solves
t = z g(t).
"""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Integers
from tailwave.base.distribution import Cumulants
from tailwave.frequency.argument import Argument
from tailwave.frequency.count import Count, ReducedCount
from tailwave.special.elementary import exp, expm1

_SMALL = -1.0  # the log of a z below which t is held in z's own scale


class Branching(Count):
    """The pgf, its derivatives, the moments and a sampler, from the two counts that drive the process."""

    @property
    @abstractmethod
    def first_generation(self) -> Count: ...

    @property
    @abstractmethod
    def offspring_count(self) -> Count: ...

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.first_generation.support
        return low, math.inf if high and self.offspring_count.support[1] else high

    @property
    def pgf_rounding(self) -> float:
        return self.first_generation.pgf_rounding + self.offspring_count.pgf_rounding * min(self.mean(), 1e9)

    @property
    def missing_mass(self) -> float:
        return self.first_generation.missing_mass + self.offspring_count.missing_mass * min(self.mean(), 1e9)

    @cached_property
    def log_radius(self) -> Any:
        """z = t / g(t) rises until t g'(t) = g(t), unless either pgf ends first."""
        low, high = 0.0, min(self.first_generation.log_radius, self.offspring_count.log_radius, 40.0)
        with np.errstate(all="ignore"):
            while high - low > 1e-9 * high:
                middle = (low + high) / 2
                rising = self.offspring_count.pgf_slope(Argument.real(middle))[0] < 1
                low, high = (middle, high) if rising else (low, middle)
            return float(low - self.offspring_count.log_pgf(Argument.real(low))[0]) if low else 0.0

    @cached_property
    def cumulants(self) -> Cumulants:
        m, variance, third = self.offspring_count.cumulants
        size = 1 / (1 - m)
        family = Cumulants(size, variance * size**3, third * size**4 + 3 * variance * variance * size**5)
        return self.first_generation.cumulants.compounded(family)

    def _complement(self, at: Argument) -> Array:
        """u = 1 - t by Newton's method, which from t = 0 converges on the whole disc."""
        u = np.ones_like(at.w)
        for _ in range(100):
            u[u == 1] = 1 - EPSILON  # at t = 0 exactly, a slope may be 0 / 0
            t = Argument(0.0, u)
            if not np.iscomplexobj(u):
                t = Argument.real(np.log1p(-np.minimum(u, 1)))
            log_g = self.offspring_count.log_pgf(t)
            growth = at.z * exp(log_g) * self.offspring_count.pgf_slope(Argument(0.0, u))
            change = (u - at.w + at.z * expm1(log_g)) / (1 - growth)
            u = u - change
            if not (np.abs(change * (1 - growth)) > 8 * EPSILON * np.abs(u) + 1e-300).any():
                break
        return u

    def _root(self, at: Argument) -> tuple[Argument, Array]:
        """t, and g(t). Where z is small so is t, which then takes z's scale, since 1 - t would lose it."""
        t = Argument(0.0, self._complement(at))
        log_g = self.offspring_count.log_pgf(t)
        g = exp(log_g)
        if np.any(small := at.scale < _SMALL):
            t = Argument(np.where(small, at.scale, 0.0), np.where(small, 1 - (1 - at.gap) * g, t.gap))
        t.log_z = at.log_z + log_g
        return t, g

    def log_pgf(self, at: Argument) -> Array:
        return self.first_generation.log_pgf(self._root(at)[0])

    def pgf_slope(self, at: Argument) -> Array:
        return self.pgf_series(at, 1)[1]

    def pgf_series(self, at: Argument, order: int) -> list[Array]:
        """Solve t + d = (z + e^scale x) g(t + d) for the series d(x), a power at a time, and put it in F."""
        t, g = self._root(at)
        a, f = self.offspring_count.pgf_series(t, order), self.first_generation.pgf_series(t, order)
        growth = np.exp(np.where(at.scale < _SMALL, 0, at.scale)) * g  # d is in units of t's own scale
        root = (1 - at.gap) * growth
        powers: dict[tuple[int, int], Any] = {}  # the coefficient of x^k in d^j, by (j, k)
        result, previous = [f[0]], a[0]
        for k in range(1, order + 1):
            for j in range(2, k + 1):
                powers[j, k] = sum(powers[1, i] * powers[j - 1, k - i] for i in range(1, k - j + 2))
            higher = sum(a[j] * powers[j, k] for j in range(2, k + 1))
            powers[1, k] = (root * higher + growth * previous) / (1 - root * a[1])
            previous = higher + a[1] * powers[1, k]
            result.append(np.sum([f[j] * powers[j, k] for j in range(1, k + 1)], axis=0))
        return result

    def falling_moment(self, order: int) -> float:
        if math.inf in (self.first_generation.factorial_moment(order), self.offspring_count.factorial_moment(order)):
            return math.inf
        with np.errstate(all="ignore"):
            return math.factorial(order) * float(self.pgf_series(Argument.real(0.0), order)[order][0])

    def reduced_count(self, order: int) -> Count:
        return ReducedCount(self, order)

    def draw(self, size: int, rng: np.random.Generator) -> Integers:
        """Generation by generation (Faroughi, Li & Ren, 2024, section 5.1.3), on the families still alive."""
        total = self.first_generation.draw(size, rng)
        alive = np.flatnonzero(total)
        generation = total[alive]
        while alive.size:
            generation = self.offspring_count.draw_sums(generation, rng)
            total[alive] += generation
            alive, generation = alive[generation > 0], generation[generation > 0]
        return total
