"""Claim sizes put together from others: mixtures, splices and truncations."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base import checks
from tailwave.base.arrays import SMALLEST, Real
from tailwave.base.errors import InputError
from tailwave.severity.conversion import as_severity
from tailwave.severity.measure import Measure
from tailwave.severity.protocol import BELOW_ZERO
from tailwave.severity.severity import Severity
from tailwave.special.lattice import shared_step


class _Weighted(Severity):
    """The methods that follow from components and their positive weights."""

    @property
    @abstractmethod
    def _parts(self) -> list[tuple[float, Severity]]: ...

    @property
    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(part.support for _, part in self._parts), strict=True)
        return min(lows), max(highs)

    @cached_property
    def lattice_step(self) -> float | None:
        return shared_step(part.lattice_step for _, part in self._parts)

    @property
    def tolerance(self) -> float:
        return max(part.tolerance for _, part in self._parts)

    @cached_property
    def typical(self) -> float:
        return float(max(self._parts, key=lambda pair: pair[0] * pair[1].sf(0))[1].typical)

    def upper_tail(self, x: Real) -> Real:
        return np.asarray(sum(weight * part.upper_tail(x) for weight, part in self._parts))

    def lower_tail(self, x: Real) -> Real:
        return np.asarray(sum(weight * part.lower_tail(x) for weight, part in self._parts))

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        return Measure.joined([part.measure(low, high, floor, detail).times(weight) for weight, part in self._parts])

    def atoms(self, low: float, high: float) -> tuple[Real, Real]:
        found = [(weight, *part.atoms(low, high)) for weight, part in self._parts]
        return np.concatenate([x for _, x, _ in found]), np.concatenate([w * p for w, _, p in found])

    def upper_moment(self, x: float, order: int) -> float:
        return float(sum(weight * part.upper_moment(x, order) for weight, part in self._parts))

    def expected_excess(self, x: float) -> float:
        return float(sum(weight * part.expected_excess(x) for weight, part in self._parts))

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        chosen = rng.choice(len(self._parts), size, p=[weight for weight, _ in self._parts])
        claims = np.empty(size)
        for index, (_, part) in enumerate(self._parts):
            claims[chosen == index] = part.draw(int((chosen == index).sum()), rng)
        return claims


@dataclass(frozen=True, init=False, repr=False)
class Mixture(_Weighted):
    """A claim that comes from one of several severities, chosen at random.

    Parameters
    ----------
    components
        The severities.
    weights
        The probability of each, adding up to 1.
    """

    components: tuple[Any, ...]
    weights: tuple[float, ...]

    def __init__(self, components: Sequence[Any], weights: ArrayLike) -> None:
        if not isinstance(components, Sequence) or not components:
            raise InputError("components must be a non-empty list of severities")
        self._set(components=tuple(components))
        self._set(weights=tuple(checks.probabilities("weights", weights, len(components)).tolist()))
        _ = self._parts

    @cached_property
    def _parts(self) -> list[tuple[float, Severity]]:
        parts = [as_severity(component, "each component") for component in self.components]
        total = math.fsum(self.weights)
        return [(weight / total, part) for weight, part in zip(self.weights, parts, strict=True) if weight]


@dataclass(frozen=True, init=False, repr=False)
class Spliced(_Weighted):
    """One severity up to a threshold and another above it.

    Parameters
    ----------
    body
        Gives the claims at or below the threshold, in its own proportions.
    tail
        Gives the claims above the threshold, in its own proportions.
    threshold
        Where they meet.
    tail_probability
        The probability of a claim above the threshold. By default the body's own.
    """

    body: Any
    tail: Any
    threshold: float
    tail_probability: float

    def __init__(self, body: Any, tail: Any, *, threshold: float, tail_probability: float | None = None) -> None:
        threshold = checks.number("threshold", threshold, above=0)
        if tail_probability is None and not (tail_probability := as_severity(body, "body").sf(threshold)):
            raise InputError(f"give tail_probability: the body has no claims above {threshold:.12g} to set it")
        self._set(body=body, tail=tail, threshold=threshold)
        self._set(tail_probability=checks.number("tail_probability", tail_probability, above=0, below=1))
        for (_, part), name, side in zip(self._parts, ("body", "tail"), ("at or below", "above"), strict=True):
            if isinstance(part, _Within) and part.probability < SMALLEST:
                raise InputError(f"{name} has no claims {side} the threshold {threshold:.12g}")

    @cached_property
    def _parts(self) -> list[tuple[float, Severity]]:
        return [
            (1 - self.tail_probability, _Within(as_severity(self.body, "body"), BELOW_ZERO, self.threshold)),
            (self.tail_probability, _Within(as_severity(self.tail, "tail"), self.threshold, math.inf)),
        ]


@dataclass(frozen=True, repr=False)
class Truncated(_Weighted):
    """A claim given that it is above a threshold, as where smaller ones go unreported.

    Parameters
    ----------
    x
        The severity of all claims.
    threshold
        Only claims above it are kept, at their whole size.
    """

    x: Any
    _: KW_ONLY
    threshold: float

    def __post_init__(self) -> None:
        self._set(threshold=checks.number("threshold", self.threshold, at_least=0))
        if as_severity(self.x, "x").sf(self.threshold) < SMALLEST:
            raise InputError(f"x has no claims above the threshold {self.threshold:.12g}")

    @cached_property
    def _parts(self) -> list[tuple[float, Severity]]:
        return [(1.0, _Within(as_severity(self.x), self.threshold, math.inf))]


@dataclass(frozen=True)
class _Within(Severity):
    """A severity given that low < C <= high."""

    whole: Severity
    low: float
    high: float

    @cached_property
    def probability(self) -> float:
        return self.whole.between(self.low, self.high)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.whole.support
        return max(low, self.low), min(high, self.high)

    @property
    def lattice_step(self) -> float | None:
        return self.whole.lattice_step

    @property
    def typical(self) -> float:
        return float(np.clip(self.whole.typical, self.low, self.high))

    def _share(self, start: Real | float, stop: Real | float) -> Real:
        above = self.whole.sf(start)
        between = np.where(above < 0.5, above - self.whole.sf(stop), self.whole.cdf(stop) - self.whole.cdf(start))
        return np.asarray(np.maximum(between, 0) / self.probability)

    def upper_tail(self, x: Real) -> Real:
        return self._share(np.clip(x, self.low, self.high), self.high)

    def lower_tail(self, x: Real) -> Real:
        return self._share(self.low, np.clip(x, self.low, self.high))

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        low, high = max(low, self.low), min(high, self.high)
        if high <= low:
            return Measure()
        return self.whole.measure(low, high, max(floor * self.probability, SMALLEST), detail).times(
            1 / self.probability
        )

    def upper_moment(self, x: float, order: int) -> float:
        if self.high < math.inf:
            return self.measure(x, self.high, SMALLEST).moment(order)
        return float(self.whole.upper_moment(max(x, self.low), order)) / self.probability

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        if self.probability < 0.02:
            return self.quantiles(1 - rng.random(size))
        claims = np.zeros(0)
        while claims.size < size:
            drawn = self.whole.draw(min(int((size - claims.size) / self.probability) + 16, 2**22), rng)
            claims = np.append(claims, drawn[(drawn > self.low) & (drawn <= self.high)])
        return claims[:size]
