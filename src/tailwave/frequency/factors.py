"""Gamma variables that drive several counts at once.

Given the factors the counts are independent, and each has its pgf raised to the power w_0 + sum(w_k G_k). So whatever
adds up over independent counts, such as the log of a transform, is kept as *parts*: a first row for what no factor
drives, and a row to each factor. `Factors.total` then takes the expectation over the factors (Tasche, 2004).
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from tailwave.base.arrays import Array, Integers, Real, times
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError
from tailwave.frequency.clusters import Clusters, clusters_of
from tailwave.frequency.count import Count
from tailwave.frequency.negative_binomial import from_complement
from tailwave.frequency.poisson import Poisson
from tailwave.special.elementary import log1p

_NO_WEIGHT = 1e-12  # what is left of weights that were meant to add up to 1


class Factor(NamedTuple):
    """A gamma variable. Those with different keys are independent."""

    key: Hashable
    shape: float
    scale: float


@dataclass(frozen=True)
class Driven:
    """A count under factors, with its weight on each.

    It is not a `Count`, so that code which knows nothing of factors cannot take it for an independent one.
    """

    count: Count
    weights: tuple[tuple[Factor, float], ...]

    @property
    def support(self) -> tuple[float, float]:
        return self.count.support

    @property
    def pgf_rounding(self) -> float:
        return self.count.pgf_rounding

    def mean(self) -> float:
        return self.count.mean() * (1 + sum(w * (factor.shape * factor.scale - 1) for factor, w in self.weights))

    def changed(self, factors: Mapping[Factor, Factor]) -> "Driven":
        return Driven(self.count, tuple((factors.get(factor, factor), weight) for factor, weight in self.weights))


Frequency: TypeAlias = Count | Driven


def own_count(frequency: Frequency) -> Count:
    """The count in a year when every factor is 1."""
    return frequency.count if isinstance(frequency, Driven) else frequency


def factors_of(frequency: Frequency) -> list[Factor]:
    return [factor for factor, _ in frequency.weights] if isinstance(frequency, Driven) else []


def independent(frequency: Frequency, method: str) -> Count:
    """The count, for a method that cannot take factors."""
    if isinstance(frequency, Driven):
        raise InputError(f"{method} cannot take frequency factors; simulate can")
    return frequency


def clusters(frequency: Frequency) -> Clusters:
    found = clusters_of(own_count(frequency))
    assert found, "a portfolio drives no other counts"
    return found


class Factors(tuple[Factor, ...]):
    """The factors of one total, in the order of its parts."""

    @classmethod
    def of(cls, frequencies: Iterable[Frequency]) -> Self:
        return cls(dict.fromkeys(factor for frequency in frequencies for factor in factors_of(frequency)))

    def loadings(self, frequencies: Sequence[Frequency]) -> "Loadings":
        weights, columns = np.zeros((len(frequencies), len(self))), {factor: k for k, factor in enumerate(self)}
        for row, frequency in enumerate(frequencies if self else ()):
            for factor, weight in frequency.weights if isinstance(frequency, Driven) else ():
                weights[row, columns[factor]] = weight
        return Loadings.of(self, weights)

    def total(self, parts: Array) -> Array:
        """log E e^(parts[0] + sum(G_k parts[k])). Of real parts it is infinite where that diverges."""
        total: Array = parts[0]
        for (_, shape, scale), part in zip(self, parts[1:], strict=True):
            with np.errstate(all="ignore"):
                logs = log1p(np.atleast_1d(-scale * part)).reshape(np.shape(part))
                total = total - shape * logs if np.iscomplexobj(part) else _or_infinite(total, shape * logs)
        return total

    def slopes(self, parts: Array) -> Array:
        """The derivative of `total` by each part: the mean of its factor under that weighting."""
        own = (shape * scale / (1 - scale * part) for (_, shape, scale), part in zip(self, parts[1:], strict=True))
        return np.array([np.ones_like(parts[0]), *own])

    def weighted(self, parts: Real) -> "Factors":
        """The same factors, with each year weighted by the exponential that `total` averages."""
        pairs = zip(self, np.ravel(parts).tolist()[1:], strict=True)
        return Factors(f._replace(scale=f.scale / max(1 - f.scale * part, _NO_WEIGHT)) for f, part in pairs)

    @property
    def means(self) -> Real:
        """Those of the parts' multipliers."""
        return np.array([1.0, *(shape * scale for _, shape, scale in self)])

    @property
    def variances(self) -> Real:
        return np.array([0.0, *(shape * scale**2 for _, shape, scale in self)])

    def cumulants(self, parts: Real) -> Cumulants:
        """The total's, from those of the parts (parts, 3)."""
        own, *driven = (Cumulants(*part) for part in parts.tolist())
        gammas = (Cumulants(shape * scale, shape * scale**2, 2 * shape * scale**3) for _, shape, scale in self)
        return Cumulants.of_sum([own, *(gamma.compounded(part) for gamma, part in zip(gammas, driven, strict=True))])

    def cluster_counts(self, rates: Real) -> Iterator[tuple[int, Count]]:
        """For each part that has any, the number of its clusters. These numbers are independent."""
        for part in np.flatnonzero(rates).tolist():
            if not part:
                yield part, Poisson(float(rates[0]))
            else:
                odds = self[part - 1].scale * float(rates[part])
                yield part, from_complement(self[part - 1].shape, odds / (1 + odds))


def _or_infinite(total: Array, logs: Array) -> Array:
    return np.where(logs > -np.inf, np.where(total == np.inf, total, total - logs), np.inf)


@dataclass(frozen=True, eq=False)
class Loadings:
    """How some counts are divided among the parts: `weights` is (counts, parts), and each row adds up to 1."""

    factors: Factors
    weights: Real

    @classmethod
    def of(cls, factors: Factors, weights: Real) -> "Loadings":
        """From the weights on the factors alone."""
        left = 1 - weights.sum(axis=1)
        return cls(factors, np.column_stack([left * (left > _NO_WEIGHT), weights]))

    def among(self, factors: Factors) -> "Loadings":
        """With a part to each of these factors, which include its own."""
        weights = np.zeros((len(self.weights), 1 + len(factors)))
        weights[:, [0, *(1 + factors.index(factor) for factor in self.factors)]] = self.weights
        return Loadings(factors, weights)

    def rows(self, chosen: slice | Integers) -> "Loadings":
        return Loadings(self.factors, self.weights[chosen])

    def on(self, count: Count, row: int) -> Frequency:
        """One row's count with its weights."""
        own = tuple((factor, w) for factor, w in zip(self.factors, self.weights[row, 1:].tolist(), strict=True) if w)
        return Driven(count, own) if own else count

    def parts(self, values: Array) -> Array:
        """The sum of some rows, as (parts, ...)."""
        if not self.factors:
            return values.sum(axis=0, keepdims=True) if len(values) > 1 else values
        if np.isfinite(values).all():
            return np.tensordot(self.weights.T, values, 1)
        return np.array([np.tensordot(own[own > 0], values[own > 0], 1) for own in self.weights.T])

    def each_alone(self, logs: Array) -> Array:
        """`Factors.total` of each row (rows, points) by itself."""
        return self.factors.total(times(self.weights.T[..., None], logs)) if self.factors else logs

    def multipliers(self, of_parts: Array) -> Any:
        """Each row's, from those of the parts."""
        return np.tensordot(self.weights, of_parts, 1) if self.factors else 1.0

    @cached_property
    def means(self) -> Any:
        """The mean multiplier of each row, as a column."""
        return self.multipliers(self.factors.means[:, None])


def drawn_counts(frequencies: Sequence[Frequency], size: int, rng: np.random.Generator) -> Iterator[Integers]:
    """Each count in `size` years, which they all share."""
    factors = Factors.of(frequencies)
    years = np.array([np.ones(size), *(rng.gamma(shape, scale, size) for _, shape, scale in factors)])
    for frequency, weights in zip(frequencies, factors.loadings(frequencies).weights, strict=True):
        if isinstance(frequency, Driven):
            rate, cluster = clusters(frequency)
            numbers = rng.poisson(rate * (weights @ years))
            yield numbers if cluster.support[1] == 1 else cluster.draw_sums(numbers, rng)
        else:
            yield frequency.draw(size, rng)
