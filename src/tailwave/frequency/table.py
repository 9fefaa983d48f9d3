"""Counts with finitely many values."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError
from tailwave.base.value import ArrayValue
from tailwave.frequency.argument import Argument
from tailwave.frequency.count import Count
from tailwave.frequency.sums import MOST_TERMS
from tailwave.special.elementary import exp, log1p
from tailwave.special.polynomial import polynomial

_NEGLIGIBLE = -60.0  # the log of a term, relative to the largest, that no sum will notice
_CELLS = 2**18  # terms times points held at a time


@dataclass(frozen=True, eq=False, repr=False)
class Table(ArrayValue, Count):
    """The count that takes the values `first`, `first` + 1, ... with these probabilities."""

    first: int
    probabilities: Real

    @classmethod
    def of(cls, values: Real, probabilities: Real) -> "Table":
        """From whole values in rising order, and weights that are scaled to add up to 1."""
        values, probabilities = values[probabilities > 0], probabilities[probabilities > 0]
        if values[-1] - values[0] >= MOST_TERMS:
            raise InputError(f"a table of counts may span {MOST_TERMS:,} values, got {np.ptp(values):,.0f}")
        dense = np.bincount((values - values[0]).astype(np.int64), probabilities)
        return cls(int(values[0]), dense / math.fsum(dense))

    def __repr__(self) -> str:
        values, probabilities = self.terms(0)
        return f"Discrete({values.astype(int).tolist()}, {probabilities.tolist()})"

    @cached_property
    def _values(self) -> Real:
        return self.first + np.arange(self.probabilities.size, dtype=float)

    @cached_property
    def _logs(self) -> Real:
        with np.errstate(divide="ignore"):
            return np.log(self.probabilities)

    @cached_property
    def _survival(self) -> Real:
        return np.append(np.cumsum(self.probabilities[:0:-1])[::-1], 0.0)

    @property
    def support(self) -> tuple[float, float]:
        return self.first, self.first + self.probabilities.size - 1

    @cached_property
    def cumulants(self) -> Cumulants:
        mean = float(self.probabilities @ self._values)
        return Cumulants(mean, *(float(self.probabilities @ (self._values - mean) ** k) for k in (2, 3)))

    def log_probability(self, n: Real) -> Real:
        return self._logs[(n - self.first).astype(np.int64)]

    def summed_tails(self, n: Real) -> tuple[Real, Real]:
        places = (n - self.first).astype(np.int64)
        return np.cumsum(self.probabilities)[places], self._survival[places]

    def terms(self, floor: float, upto: float = math.inf) -> tuple[Real, Real]:
        kept = (self.probabilities > 0) & (self._values <= upto)
        return self._values[kept], self.probabilities[kept]

    def log_pgf(self, at: Argument) -> Array:
        """log(z^first Q(z)). Near 1, 1 - Q is w times the generating function of the survival sequence."""
        shift = self.first * at.log_z if self.first else np.zeros_like(at.w)
        if self.probabilities.size == 1:
            return shift
        result = _log_series(self._logs, at.log_z)
        near = (np.abs(result) < 0.1) & (at.log_z.real * self.probabilities.size < 500)
        result[near] = log1p(-at.w[near] * polynomial(self._survival[:-1], at.z[near]))
        return np.asarray(shift + result)

    def pgf_slope(self, at: Argument) -> Array:
        slope = self.first / (1 - at.gap) if self.first else np.zeros_like(at.gap)
        if self.probabilities.size == 1:
            return slope
        derivative = _log_series(self._logs[1:] + np.log(np.arange(1, self._logs.size)), at.log_z)
        return np.asarray(slope + exp(at.scale + derivative - _log_series(self._logs, at.log_z)))

    def falling_moment(self, order: int) -> float:
        return float(self.probabilities @ self._falling(order))

    def reduced_count(self, order: int) -> Count:
        return Table.of(self._values - order, self.probabilities * self._falling(order))

    def _falling(self, order: int) -> Real:
        return np.asarray(np.prod([np.maximum(self._values - k, 0) for k in range(order)], axis=0))


class Delegating(Count):
    """A count that is computed as another one, which it names in `computed_as`."""

    @property
    @abstractmethod
    def computed_as(self) -> Count: ...

    @property
    def support(self) -> tuple[float, float]:
        return self.computed_as.support

    @property
    def log_radius(self) -> float:
        return float(self.computed_as.log_radius)

    @property
    def panjer_pair(self) -> tuple[float, float] | None:
        return self.computed_as.panjer_pair

    @property
    def pgf_rounding(self) -> float:
        return self.computed_as.pgf_rounding

    @property
    def missing_mass(self) -> float:
        return self.computed_as.missing_mass

    @cached_property
    def cumulants(self) -> Cumulants:
        return self.computed_as.cumulants

    def log_sum_pmf(self, terms: Real, n: Real) -> Real:
        return self.computed_as.log_sum_pmf(terms, n)

    def log_probability(self, n: Real) -> Real:
        return self.computed_as.log_probability(n)

    def log_pgf(self, at: Argument) -> Array:
        return self.computed_as.log_pgf(at)

    def pgf_slope(self, at: Argument) -> Array:
        return self.computed_as.pgf_slope(at)

    def pgf_series(self, at: Argument, order: int) -> list[Array]:
        return self.computed_as.pgf_series(at, order)

    def falling_moment(self, order: int) -> float:
        return self.computed_as.falling_moment(order)

    def reduced_count(self, order: int) -> Count:
        return self.computed_as.reduced_count(order)


class CutShort(Delegating):
    """A count without a last value, computed as a table that ends where `missing_mass` is all that is left."""

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.computed_as.support
        return low, math.inf if self.missing_mass else high

    def log_probability(self, n: Real) -> Real:
        last = self.computed_as.support[1]
        return np.where(n <= last, self.computed_as.log_probability(np.minimum(n, last)), -np.inf)

    def summed_tails(self, n: Real) -> tuple[Real, Real]:
        return self.computed_as.both_tails(n)


@cache
def constant(n: int) -> Table:
    """The count that is always `n`."""
    return Table(n, np.ones(1))


def _log_series(logs: Real, log_z: Array) -> Array:
    """The log of the sum of exp(logs[k]) z^k, scaled by the largest |z| so that no term overflows."""
    k = np.arange(logs.size)
    log_modulus = np.maximum(log_z.real, -1e4)
    if not np.iscomplexobj(log_z):
        points, sums = log_modulus.reshape(-1, 1), np.empty(log_z.size)
        for start in range(0, sums.size, rows := max(_CELLS // logs.size, 1)):
            terms = logs + k * points[start : start + rows]
            largest = terms.max(axis=1)
            sums[start : start + rows] = largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1))
        return np.where(np.isposinf(log_modulus), np.inf, sums.reshape(log_z.shape))
    top = log_modulus.max()
    tilted = logs + k * top
    peak = tilted.max()
    last = np.flatnonzero(tilted > peak + _NEGLIGIBLE)[-1]
    start = np.flatnonzero(tilted > peak - 745)[0]
    exponent = (log_modulus - top) + 1j * log_z.imag
    series = polynomial(np.exp(tilted[start : last + 1] - peak), exp(exponent))
    return np.asarray(peak + start * exponent + np.log(series))
