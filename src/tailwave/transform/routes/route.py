"""What every route gives. Amounts are in the book's units, which are steps on a lattice."""

from typing import NamedTuple, Protocol

import numpy as np

from tailwave.base.arrays import Array, Complex, Real
from tailwave.transform.atoms import Atoms


class Sums(NamedTuple):
    """The tail, the stop-loss and the density at some points, as (3, points).

    Attributes
    ----------
    changes
        (any number, 3, points). Their moduli add up to the truncation error, which a finer route would reduce.
    noise
        The error from rounding, wrap-around and the claims' own tables, which it would not.
    """

    values: Real
    changes: Complex
    noise: Real

    @property
    def truncation(self) -> Real:
        return np.asarray(np.abs(self.changes).sum(axis=0))

    @property
    def errors(self) -> Real:
        return self.truncation + self.noise

    def with_errors(self, *errors: Real) -> "Sums":
        """With further truncation errors."""
        return self._replace(changes=np.concatenate([self.changes, np.reshape(errors, (-1, *self.values.shape))]))


class LineSums(NamedTuple):
    """E[line; S > x] and the density of E[line; S in dx] at one point, as (2, lines).

    Attributes
    ----------
    total
        The same point's `Sums`.
    changes
        They answer one by one to the first of the total's, so that what the two have in common can cancel.
    at_atom
        E[line; S = x] if x is a listed atom, which the density then leaves out.
    hidden
        The part of the total's errors in these two rows that is from ripples which the route cannot see. The lines
        may have quite other shares of those than of the total around them.
    """

    total: Sums
    values: Real
    changes: Complex
    noise: Real
    at_atom: Real
    hidden: Real = np.zeros(2)


class Route(Protocol):
    """One way of working out the total, good for some range of points.

    Attributes
    ----------
    follows_plan
        Whether it takes its tilt and period from the plan, so that a stricter plan would lower its noise.
    upper
        Whether the tail that it gives is P(S > x) and not P(S <= x).
    atoms
        The atoms that it counts one by one. They are in the tail and the stop-loss, but not in the density.
    """

    follows_plan: bool
    upper: bool
    atoms: Atoms

    def covers(self, x: Real) -> Array:
        """Whether each point can be read. Its error is then honest, though it may be large."""

    def unlisted(self, x: Real) -> Real:
        """About the heaviest atom near each x that is not among the `atoms`."""

    def read(self, x: Real) -> Sums:
        """The total at these points."""

    def split(self, x: float) -> LineSums:
        """The lines' parts of it at one point."""


def as_one_line(route: Route, x: float) -> LineSums:
    """The split of a total that has only one line, which needs no more than its reading."""
    total = route.read(np.array([x]))
    tail, stop_loss, density = total.values[:, 0]
    values = np.array([[stop_loss + x * (tail if route.upper else 1 - tail)], [x * density]])
    changes = x * total.changes[:, ::2]
    changes[:, 0] += total.changes[:, 1]
    noise = np.array([total.noise[1], [0.0]])
    return LineSums(total, values, np.nan_to_num(changes), noise, x * route.atoms.at(np.array([x]))[0])
