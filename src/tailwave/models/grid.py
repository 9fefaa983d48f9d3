"""A model discretised on a grid of the user's choosing."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailwave import simulation
from tailwave.base import checks, limits
from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError
from tailwave.models.allocations import Allocations
from tailwave.models.risk import Risk
from tailwave.recursion import methods
from tailwave.severity.discretize import METHODS
from tailwave.solver.by_recursion import tabulate
from tailwave.solver.solver import Solver
from tailwave.solver.source import LATTICE_TOLERANCE, Allocating
from tailwave.solver.table import TableSource
from tailwave.special.lattice import SAME_POINT, multiples
from tailwave.transform import grid
from tailwave.transform.book import Book
from tailwave.transform.streams import Stream, discretized


@dataclass(frozen=True, repr=False)
class Grid(Risk):
    """The distribution of a discretised model, on the points 0, step, ..., (size - 1) step.

    Nothing wraps round and nothing is renormalised. TVaR and CTE count the mass beyond the grid; a quantile
    or a threshold beyond it is an error. Made by ``on_grid``.
    """

    model: Risk
    step: float
    size: int
    discretization: str
    method: str

    def __post_init__(self) -> None:
        self._set(step=checks.number("step", self.step, above=0), size=limits.grid_size(self.size))
        checks.one_of("discretization", self.discretization, METHODS)
        if checks.one_of("method", self.method, ("fft", *methods.METHODS)) != "fft":
            _ = self.source  # so that a method which does not apply says so at once

    def __repr__(self) -> str:
        return (
            f"{self.model!r}.on_grid(step={self.step!r}, size={self.size!r}, "
            f"discretization={self.discretization!r}, method={self.method!r})"
        )

    @cached_property
    def x(self) -> Real:
        """The grid's points."""
        return _read_only(multiples(np.arange(self.size, dtype=float), self.step))

    @cached_property
    def probabilities(self) -> Real:
        """The probability of each point.

        From the FFT each is right to about 1e-15 in absolute terms. Rounding grows along the grid, at worst to 1e-13
        on one of 2^17 points and to about 1e-11 on a longer one.
        """
        with np.errstate(all="ignore"):
            if isinstance(self.source, TableSource):
                return _read_only(self.source.probabilities)
            return _read_only(grid.probabilities(self._book, self.size))

    @cached_property
    def tail_mass(self) -> float:
        """The probability beyond the last point, to about 1e-15 in absolute terms or better."""
        with np.errstate(all="ignore"):
            return float(self.source.read(np.array([self._last]), lambda r: (1e-9 * r.sf + 1e-16, np.inf)).sf[0])

    @property
    def _last(self) -> float:
        return float(multiples(self.size - 1, self.step))

    @cached_property
    def streams(self) -> list[Stream]:
        return discretized(self.model.streams, self.step, self.discretization)

    @cached_property
    def _book(self) -> Book:
        return Book(self.streams, 1, self.step)

    @cached_property
    def source(self) -> Allocating:
        if self.method != "fft":
            with np.errstate(all="ignore"):
                return tabulate(self._book, self.size, self.method)
        return Solver(self._book, LATTICE_TOLERANCE, last=self._last)

    @cached_property
    def cumulants(self) -> Cumulants:
        return self._book.cumulants

    def _points(self, name: str, values: ArrayLike) -> Real:
        points = checks.points(name, values)
        beyond = points[points * (1 + SAME_POINT) >= self.size * self.step]
        if beyond.size and self.source.support[1] > self._last:
            raise InputError(
                f"{name} {beyond[0]:.12g} lies beyond the grid, which ends at {self._last:.12g}. "
                "Take a larger size or step"
            )
        return points

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return simulation.totals(self.streams, size, rng)


class PortfolioGrid(Grid, Allocations):
    """A `Grid` with the allocations of a portfolio."""

    model: Any

    @cached_property
    def _book(self) -> Book:
        book: Book = self.model.book_on_lattice(self.step, self.discretization)
        return book

    @property
    def line_names(self) -> Sequence[Hashable]:
        return tuple(self.model.line_names)


def _read_only(array: Real) -> Real:
    array.flags.writeable = False
    return array
