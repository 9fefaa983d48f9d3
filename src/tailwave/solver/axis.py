"""Between money and the units that routes work in: steps on a lattice, and money itself off one."""

import math
from typing import Protocol

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.special.lattice import SAME_POINT


class Axis(Protocol):
    """The amounts that a total can take.

    Attributes
    ----------
    unit
        Money per unit.
    ends
        The least and the greatest total, in units.
    """

    unit: float
    ends: tuple[float, float]

    def place(self, x: Real) -> Real:
        """Where to read for each amount of money."""

    def is_at(self, x: Real, place: Real) -> Array:
        """Whether each amount is its place itself, and not somewhere above it."""

    def mass(self, density: Real) -> Real:
        """The probability of a place with this density."""


class Continuum:
    """Any amounts."""

    def __init__(self, support: tuple[float, float]) -> None:
        self.unit, self.ends = 1.0, support

    def place(self, x: Real) -> Real:
        for end in self.ends:
            if 0 < end < math.inf:
                x = np.where(np.abs(x - end) <= SAME_POINT * end, end, x)
        return x

    def is_at(self, x: Real, place: Real) -> Array:
        return np.ones(x.shape, bool)

    def mass(self, density: Real) -> Real:
        return np.zeros(density.shape)


class Lattice:
    """The multiples of a step."""

    def __init__(self, support: tuple[float, float], step: float) -> None:
        low, high = np.rint(np.array(support) / step).tolist()
        self.unit, self.ends = step, (low, high)

    def place(self, x: Real) -> Real:
        return np.floor(x / self.unit * (1 + SAME_POINT))

    def is_at(self, x: Real, place: Real) -> Array:
        return np.asarray(x / self.unit - place <= SAME_POINT * place)

    def mass(self, density: Real) -> Real:
        return density
