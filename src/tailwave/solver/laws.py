"""How the case that a year falls in is chosen: from a list, or by a continuous variable. A case is named by a node."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy import special

from tailwave.base.arrays import Real, times
from tailwave.severity.lognormal import Lognormal
from tailwave.severity.severity import Severity
from tailwave.special.bisection import least_reaching
from tailwave.special.normal_mean import FAR, OFFSET, Integrand, normal_mean

_OF_A_CASE = 0.8  # of the error allowed, for all cases together
_MOST_ROUNDS, _AT_A_TIME = 80, 1e-4
_HEADWAY, _STUCK = (
    0.9,
    2,
)  # over the last error allowed: one that is worth asking for, and one that shows it was out of reach


class Law(Protocol):
    """The distribution of the nodes.

    Attributes
    ----------
    moves_atoms
        Whether a case's atoms may lie elsewhere in the next, so that the average has a density in their place.
    rtol
        The least tolerance of the average, however exact the cases.
    """

    rtol: float
    is_continuous: bool
    moves_atoms: bool

    @property
    @abstractmethod
    def usual(self) -> float:
        """The node of a typical year."""

    @property
    @abstractmethod
    def kinds(self) -> Sequence[float]:
        """Nodes whose cases show all that can differ between cases in kind, and not only in size."""

    @abstractmethod
    def value(self, node: float, /) -> float:
        """The factor at a node."""

    @abstractmethod
    def average(self, f: Integrand, allowed: Real, ceilings: Real) -> tuple[Real, Real]:
        """The means of f's values, and their errors.

        Below and above some node the values are taken to be at most their own there plus `ceilings` (2, values),
        and above it to grow no faster than the factor.
        """

    def diverges(self, moments: Callable[[float], Real]) -> Any:
        """Which of the cases' moments grow too fast with the factor to have a mean."""
        return False

    @abstractmethod
    def support(self, of_case: Callable[[float], tuple[float, float]]) -> tuple[float, float]:
        """A range that holds those of all cases."""

    @abstractmethod
    def draw(self, size: int, rng: np.random.Generator) -> Real:
        """The nodes of some years."""


@dataclass(frozen=True, eq=False)
class Listed(Law):
    """The nodes are 0, 1, 2, ..., with these probabilities, and with these `values` if they are a factor's."""

    chances: Real
    values: Real | None = None
    is_continuous = moves_atoms = False
    rtol = 0.0

    def value(self, node: float) -> float:
        return 1.0 if self.values is None else float(self.values[int(node)])

    @property
    def usual(self) -> float:
        return int(self.chances.argmax())

    @cached_property
    def kinds(self) -> list[int]:
        return [int(node) for node in np.flatnonzero(self.chances)]

    def average(self, f: Integrand, allowed: Real, ceilings: Real) -> tuple[Real, Real]:
        each = _OF_A_CASE * allowed / len(self.kinds)
        values, errors = sum(self.chances[node] * np.array(f(node, each / self.chances[node])) for node in self.kinds)  # type: ignore[misc]
        return values, errors

    def support(self, of_case: Callable[[float], tuple[float, float]]) -> tuple[float, float]:
        lows, highs = zip(*map(of_case, self.kinds), strict=True)
        return min(lows), max(highs)

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return rng.choice(self.chances.size, size, p=self.chances / self.chances.sum()).astype(float)


@dataclass(frozen=True, eq=False)
class Scored(Law):
    """The node is the normal score of a positive `factor`. Simulated years have it on a grid of this `spacing`."""

    factor: Severity
    moves_atoms: bool
    spacing: float
    rtol: float
    is_continuous = True

    @property
    def usual(self) -> float:
        return OFFSET

    @property
    def kinds(self) -> list[float]:
        return [OFFSET]

    def value(self, z: float) -> float:
        """The factor at a normal score, from whichever tail is the smaller."""
        if isinstance(factor := self.factor, Lognormal):
            return math.exp(factor.mu + factor.sigma * z)
        if z not in self._values:
            tail, (low, high) = special.ndtr(-abs(z)), np.clip(factor.support, 1e-100, 1e100).view(np.int64)
            self._values[z] = least_reaching(
                lambda x: factor.sf(x) > tail if z > 0 else factor.cdf(x) < tail, low, high
            )
        return self._values[z]

    @cached_property
    def _values(self) -> dict[float, float]:
        return {}

    def average(self, f: Integrand, allowed: Real, ceilings: Real) -> tuple[Real, Real]:
        def beyond(z: float, values: Real) -> Real:
            at = self.value(z)
            growth = 1 + self.factor.expected_excess(at) / at / special.ndtr(-z) if z > 0 else 1
            return np.asarray(times(growth, np.abs(values) + ceilings[int(z > 0)]))

        return normal_mean(f, allowed, beyond)

    def diverges(self, moments: Callable[[float], Real]) -> Any:
        if isinstance(self.factor, Lognormal) or self.factor.support[1] < math.inf:
            return False
        near, far = (np.abs(moments(z)) * special.ndtr(-z) for z in (FAR, FAR + 1))
        return (near > 0) & (far >= near * (1 - 1e-6))

    def support(self, of_case: Callable[[float], tuple[float, float]]) -> tuple[float, float]:
        low, lower, high, higher = (of_case(z)[z > 0] for z in (1 - FAR, -FAR, FAR - 1, FAR))
        return lower if math.isclose(low, lower) else 0.0, higher if math.isclose(high, higher) else math.inf

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        """With the normal density for weights, which unlike rounding keeps the mean of any smooth function."""
        nodes = np.arange(-7 - self.spacing * rng.random(), 7, self.spacing)
        weights = np.exp(-(nodes**2) / 2)
        return rng.choice(nodes, size, p=weights / weights.sum())


def settled(
    average: Callable[[Real], tuple[Real, Real]], first: Real, allowed_of: Callable[[Real, Real], Real]
) -> tuple[Real, Real]:
    """An average that meets the errors allowed of its own values, as nearly as it can be made to.

    It starts from the `first` errors. Each round asks for at most four more digits, since until the values have some
    of their own, what they allow may be far too little.
    """
    allowed = first
    for _ in range(_MOST_ROUNDS):
        values, errors = average(allowed)
        missed = ~(errors <= (wanted := allowed_of(values, errors)))
        tighter = np.minimum(np.fmax(wanted, _AT_A_TIME * np.minimum(errors, allowed)), allowed)
        if not (missed & (tighter < _HEADWAY * allowed) & (errors <= _STUCK * allowed)).any():
            break
        allowed = tighter
    return values, errors
