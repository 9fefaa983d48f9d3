"""Claim sizes with finitely many values."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.base.value import ArrayValue
from tailwave.frequency.sums import reaches
from tailwave.severity.measure import Measure
from tailwave.severity.severity import Severity
from tailwave.special.lattice import SAME_POINT, common_step


class Finite(ArrayValue, Severity):
    """The methods that follow from a table of values and probabilities."""

    @abstractmethod
    def as_table(self) -> tuple[Real, Real]:
        """The distinct values in rising order, and their probabilities, all positive."""

    @cached_property
    def table(self) -> tuple[Real, Real]:
        return self.as_table()

    @cached_property
    def _running(self) -> tuple[Real, Real]:
        """P(C <= x) and P(C > x), by how many values are at most x. Extended precision keeps long sums exact."""
        probabilities = self.table[1].astype(np.longdouble)
        below = np.append(0, np.cumsum(probabilities))
        above = np.append(np.cumsum(probabilities[::-1])[::-1], 0)
        return (below / below[-1]).astype(float), (above / above[0]).astype(float)

    @property
    def support(self) -> tuple[float, float]:
        return float(self.table[0][0]), float(self.table[0][-1])

    @cached_property
    def lattice_step(self) -> float | None:
        return common_step(self.table[0])

    @cached_property
    def typical(self) -> float:
        values, probabilities = self.table
        positive = probabilities[values > 0].sum()
        return float(values @ probabilities / positive) if positive else 1.0

    @cached_property
    def cumulants(self) -> Cumulants:
        values, probabilities = self.table
        mean = float(values @ probabilities)
        return Cumulants(mean, *(float((values - mean) ** k @ probabilities) for k in (2, 3)))

    def _count_upto(self, x: Real | float) -> np.ndarray:
        return np.asarray(np.searchsorted(self.table[0], x * (1 + SAME_POINT), side="right"))

    def lower_tail(self, x: Real) -> Real:
        return np.asarray(self._running[0][self._count_upto(x)])

    def upper_tail(self, x: Real) -> Real:
        return np.asarray(self._running[1][self._count_upto(x)])

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        part = slice(self._count_upto(low), self._count_upto(high))
        return Measure(self.table[0][part], self.table[1][None, part])

    def upper_moment(self, x: float, order: int) -> float:
        values, probabilities = (column[self._count_upto(x) :] for column in self.table)
        return float(values**order @ probabilities)

    def expected_excess(self, x: float) -> float:
        values, probabilities = (column[self._count_upto(x) :] for column in self.table)
        return float((values - x) @ probabilities)

    def quantiles(self, levels: Real) -> Real:
        below, above = (column[1:] for column in self._running)
        place = np.minimum(np.searchsorted(below, levels), below.size - 1)
        while (tied := (place > 0) & reaches(below[place - 1], above[place - 1], levels)).any():
            place -= tied
        return self.table[0][place]

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return self.table[0][np.searchsorted(self._running[0], rng.random(size), side="right") - 1]


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Discrete(Finite):
    """A table of values and their probabilities. With whole values it also serves as a count.

    Parameters
    ----------
    values
        Amounts, none negative, in any order. They may repeat.
    probabilities
        One to each value, adding up to 1.
    """

    values: Real
    probabilities: Real

    def __init__(self, values: ArrayLike, probabilities: ArrayLike) -> None:
        amounts = checks.amounts("values", values)
        self._set(values=amounts, probabilities=checks.probabilities("probabilities", probabilities, amounts.size))

    def as_table(self) -> tuple[Real, Real]:
        possible = self.probabilities > 0
        values, places = np.unique(self.values[possible], return_inverse=True)
        return values, np.bincount(places, self.probabilities[possible]) / math.fsum(self.probabilities)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Empirical(Finite):
    """Observed losses, each as likely as any other.

    Parameters
    ----------
    losses
        At least one amount, none negative.
    """

    losses: Real

    def __init__(self, losses: ArrayLike) -> None:
        self._set(losses=checks.amounts("losses", losses))

    def as_table(self) -> tuple[Real, Real]:
        values, counts = np.unique(self.losses, return_counts=True)
        return values, counts / self.losses.size

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return self.losses[rng.integers(self.losses.size, size=size)]
