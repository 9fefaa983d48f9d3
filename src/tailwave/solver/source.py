"""What the risk measures need to know of a distribution, and how they say how well they need to know it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tailwave.base.arrays import Real

LATTICE_TOLERANCE = 1e-9
"""The relative error that a total on a lattice is held to."""

NEGLIGIBLE = 1e-290
"""An absolute error that is always acceptable, and the least probability that can be conditioned on."""


class Estimate(NamedTuple):
    """A figure, or an array of them, and its estimated absolute error."""

    value: Any
    error: Any


class Reading(NamedTuple):
    """The distribution at some points.

    Attributes
    ----------
    error
        The absolute error of `cdf` and of `sf`. The smaller of the two is the one that was computed.
    mass
        P(S = x), as far as it matters beside the tail.
    density
        Probability per unit of money. On a lattice, the mass over the step.
    atoms
        Rising positions of atoms that are known and are not simply the points of a lattice.
    """

    cdf: Real
    sf: Real
    error: Real
    stop_loss: Real
    stop_loss_error: Real
    mass: Real
    density: Real
    atoms: Real = np.zeros(0)


Need: TypeAlias = Callable[[Reading], tuple[Any, Any]]
"""From a reading to the errors that would do for the question at hand: in the tail, and in the stop-loss."""


class Source(ABC):
    """A distribution that can be read to the accuracy asked for, or says how far it fell short.

    Attributes
    ----------
    tolerance
        The relative error that answers are held to.
    step
        The step of the lattice that it lies on, if any.
    last
        The last point of the user's grid, if there is one.
    """

    tolerance: float
    step: float | None
    support: tuple[float, float]
    last = math.inf

    @abstractmethod
    def read(self, x: Real, need: Need) -> Reading: ...

    @abstractmethod
    def mass(self, x: Real) -> Estimate:
        """P(S = x), to relative accuracy."""

    @abstractmethod
    def guess(self, level: float) -> float:
        """Where to start looking for a quantile."""

    def quantile(self, level: float) -> Estimate | None:
        """The quantile, if this source has a better way to it than a search."""
        return None

    def for_tabulating(self) -> "Source":
        """The same distribution on a smaller budget, to be read at thousands of points."""
        return self

    def singular_points(self, upto: float, floor: float) -> tuple[Real, Real, Real]:
        """The positive atoms up to a point and above a floor, their probabilities, and the kinks, heaviest first."""
        raise NotImplementedError


class Allocating(Source):
    """The distribution of a total that can be divided among lines."""

    @abstractmethod
    def tail_shares(self, x: float) -> Estimate:
        """E[line; S > x] for each line."""

    @abstractmethod
    def point_shares(self, x: float) -> Estimate:
        """Numbers in proportion to E[line given S = x]. All are zero if the total cannot be x."""
