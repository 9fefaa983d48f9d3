"""What a risk measure asks of a distribution, and how it says how well it needs to know it."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from tailwave.base.arrays import Real

LATTICE_TOLERANCE = 1e-9
"""The relative error that a total on a lattice is held to."""

NEGLIGIBLE = 1e-290
"""An absolute error that is always acceptable, and the least probability that can be conditioned on."""

ROUGHLY = 1e100
"""As an error allowed: the figure is wanted, but the first that comes will do."""

UNRESOLVED_SHARE = 1e-13
"""An error of this part of the total is acceptable in any line's allocation, which may be zero."""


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
        P(S = x), where x is known to be an atom.
    density
        Probability per unit of money. On a lattice, the mass over the step.
    unlisted
        About the heaviest atom near x that is not known.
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
    density_error: Real
    unlisted: Real
    atoms: Real = np.zeros(0)


class Split(NamedTuple):
    """The total at one point x, divided among the lines.

    Attributes
    ----------
    above
        E[line; S > x]. Its error leaves out that of `sf` times `at`, which is from totals near x being counted on
        the wrong side of it, and cancels in most allocations.
    at
        E[line given S = x]. Where the total is not `possible`, amounts that merely add up to x.
    sf, mass, density, atoms, density_error
        As in a `Reading`, and from the same calculation as `above`.
    erratic
        Whether the total has so many atoms near x that `at` jumps from each to the next.
    """

    above: Estimate
    at: Estimate
    sf: Estimate
    mass: float
    density: float
    possible: bool
    erratic: bool = False
    atoms: Real = np.zeros(0)
    density_error: float = 0.0


Need: TypeAlias = Callable[[Reading], tuple[Any, Any]]
"""From a reading to the errors that would do for the question at hand: in the tail, and in the stop-loss."""

Rule: TypeAlias = Callable[[Split], Estimate]
"""From a split to an allocation and its errors."""


class Source(Protocol):
    """A distribution that can be read to the accuracy asked for, or says how far it fell short.

    Attributes
    ----------
    tolerance
        The relative error that answers are held to.
    step
        The step of the lattice that it lies on, if any.
    last
        The last point of the user's grid, if there is one.
    samples_a_copula
        Whether its tolerance is a `sampling_rtol`.
    """

    tolerance: float
    step: float | None
    support: tuple[float, float]
    last: float = math.inf
    samples_a_copula: bool = False

    @property
    def share_tolerance(self) -> float:
        """The relative error that a line's share is held to."""
        return self.tolerance

    @property
    def held(self) -> float:
        """About how many numbers its kept work takes."""
        return 0.0

    @abstractmethod
    def read(self, x: Real, need: Need) -> Reading:
        """The distribution at these points."""

    @abstractmethod
    def mass(self, x: Real) -> Estimate:
        """P(S = x), to relative accuracy."""

    @abstractmethod
    def quantile(self, level: float, tolerance: float) -> Estimate:
        """The least x with P(S <= x) >= level, to this relative error."""


class Allocating(Source, Protocol):
    """The distribution of a total that can be divided among lines."""

    @abstractmethod
    def split(self, x: float, rule: Rule, on_point: bool) -> Split:
        """Accurate enough for this rule, which rests mainly on totals equal to x if `on_point`, else on those above."""
