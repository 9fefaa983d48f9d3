"""Claims that fall on several lines at once."""

import itertools
import reprlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.base.value import ArrayValue
from tailwave.severity.discrete import Discrete, Finite
from tailwave.severity.discretize import split
from tailwave.special.lattice import SAME_POINT, common_step, multiples

_MOST_CORNERS = 2**24


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Joint(ArrayValue):
    """A table of claim vectors: what one event costs each line.

    Parameters
    ----------
    table
        A DataFrame, or a dict of equally long columns. Each column is a line and each row a possible event.
    probabilities
        One to each row, adding up to 1. By default the rows are equally likely, as observed events are.

    Attributes
    ----------
    lines
        The columns' names.
    amounts
        The table, as (rows, lines).
    """

    lines: tuple[Hashable, ...]
    amounts: Real
    probabilities: Real

    def __init__(self, table: Any, probabilities: ArrayLike | None = None) -> None:
        if not (isinstance(table, Mapping) or hasattr(table, "columns")) or not (columns := list(table.items())):
            raise InputError(f"table must be a DataFrame or a dict with a column to a line, got {reprlib.repr(table)}")
        lines = tuple(name for name, _ in columns)
        if len(set(lines)) < len(lines):
            raise InputError(f"table must name each line once, got {reprlib.repr(lines)}")
        amounts = [checks.amounts(f"column {name!r}", column) for name, column in columns]
        if len(lengths := {column.size for column in amounts}) > 1:
            raise InputError(f"the table's columns must be equally long, got lengths {sorted(lengths)}")
        rows = lengths.pop()
        given = np.full(rows, 1 / rows) if probabilities is None else probabilities
        self._set(lines=lines, amounts=np.column_stack(amounts))
        self._set(probabilities=checks.probabilities("probabilities", given, rows))

    def __repr__(self) -> str:
        table = dict(zip(self.lines, self.amounts.T.tolist(), strict=True))
        return f"Joint({table!r}, {self.probabilities.tolist()!r})"

    def marginal(self, line: Hashable) -> Discrete:
        return Discrete(self.amounts[:, self.lines.index(line)], self.probabilities)


@dataclass(frozen=True, eq=False, repr=False)
class RowTotal(Finite):
    """The total of a row of claim vectors, which remembers how each total divides among the lines."""

    amounts: Real
    probabilities: Real

    @cached_property
    def _grouped(self) -> tuple[Real, Real, Real]:
        """The distinct totals, their probabilities, and E[line; that total] as (lines, totals)."""
        possible = self.probabilities > 0
        amounts, weights = self.amounts[possible], self.probabilities[possible] / self.probabilities.sum()
        totals = amounts.sum(axis=1)
        if (step := common_step(amounts.reshape(-1)) or common_step(totals)) and step < np.inf:
            totals = multiples(np.rint(totals / step), step)
        totals, places = np.unique(totals, return_inverse=True)
        is_new = np.diff(totals, prepend=-1) > SAME_POINT * totals  # sums that differ only by rounding are one
        totals, places = totals[is_new], (np.cumsum(is_new) - 1)[places]
        return (
            totals,
            np.bincount(places, weights).astype(float),
            np.array([np.bincount(places, weights * a) for a in amounts.T]),
        )

    def as_table(self) -> tuple[Real, Real]:
        return self._grouped[:2]

    def proportions(self, values: Real) -> Real:
        totals, _, parts = self._grouped
        places = np.minimum(np.searchsorted(totals, values * (1 - SAME_POINT)), totals.size - 1)
        return normalised(parts[:, places])

    def proportions_beyond(self, x: float) -> Real:
        return normalised(self._grouped[2][:, self._count_upto(x) :].sum(axis=1))

    @cached_property
    def line_moments(self) -> tuple[Real, Real]:
        covariance = np.cov(self.amounts, rowvar=False, ddof=0, aweights=self.probabilities)
        return self.probabilities @ self.amounts, np.atleast_2d(covariance)

    def draw_lines(self, size: int, rng: np.random.Generator) -> Real:
        running = np.cumsum(self.probabilities)
        return np.asarray(self.amounts[np.searchsorted(running, rng.random(size) * running[-1], side="right")])

    def on_lattice(self, step: float, method: str) -> "RowTotal":
        """Each line's amount moved onto the lattice on its own."""
        below, upper_share = split(self.amounts, step, method)
        moved = np.flatnonzero(((upper_share > 0) & (upper_share < 1)).any(axis=0))
        if len(below) << moved.size > _MOST_CORNERS:
            raise InputError(f"splitting {moved.size} lines' amounts gives too many rows: use discretization='round'")
        below = below + (upper_share == 1)
        upper_share = np.where(upper_share == 1, 0, upper_share)[:, moved]
        rows, weights = [], []
        for corner in itertools.product((0, 1), repeat=moved.size):
            rows.append(below + np.bincount(moved, corner, below.shape[1]))
            weights.append(self.probabilities * np.where(corner, upper_share, 1 - upper_share).prod(axis=1))
        kept = np.concatenate(weights) > 0
        return RowTotal(multiples(np.vstack(rows)[kept], step), np.concatenate(weights)[kept])


def normalised(parts: Real) -> Real:
    """Each column over its sum, or zero."""
    total = parts.sum(axis=0)
    return np.asarray(np.divide(parts, total, out=np.zeros(parts.shape), where=total > 0))
