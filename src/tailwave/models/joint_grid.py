"""The joint distribution of a portfolio's lines on a grid."""

import itertools
import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from tailwave.base import checks, limits
from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.severity.discretize import METHODS
from tailwave.solver.joint import JointSolver
from tailwave.special.lattice import SAME_POINT, multiples
from tailwave.transform.streams import Stream, discretized


class JointGrid:
    """The joint distribution of the discretised lines. Made by `Portfolio.joint_on_grid`.

    Attributes
    ----------
    lines
        The line of each axis.
    x
        The points of each axis.
    probabilities
        With an axis to a line. Nothing wraps round and nothing is renormalised.
    tail_mass
        The probability that some line is beyond its axis.
    """

    def __init__(
        self,
        streams: Sequence[Stream],
        lines: Sequence[Hashable],
        step: float,
        size: Any,
        discretization: str,
        method: str,
    ) -> None:
        self.lines, self.step = tuple(lines), checks.number("step", step, above=0)
        sizes = [checks.whole("size", n, at_least=1) for n in (size if np.ndim(size) else [size] * len(lines))]
        if len(sizes) != len(lines):
            raise InputError(f"size must be one number, or one to each of the {len(lines)} lines, got {len(sizes)}")
        limits.joint_sizes(sizes)
        self._method = checks.one_of("method", method, ("fft", "recursion"))
        self._streams = discretized(streams, self.step, checks.one_of("discretization", discretization, METHODS))
        self.x = tuple(multiples(np.arange(n, dtype=float), self.step) for n in sizes)
        self._boxes: dict[tuple[int, ...], Real] = {}
        self.probabilities = self._box(tuple(range(len(lines))))
        self.tail_mass = max(1 - float(self.probabilities.sum()), 0.0)

    def marginal(self, *lines: Hashable) -> Real:
        """The probabilities of these lines alone, wherever the others may be, on the grid or beyond it."""
        axes = [self._axis(line) for line in lines]
        if not axes or len(set(axes)) < len(axes):
            raise InputError(f"name at least one line, and each once, got {lines}")
        return self._box(tuple(sorted(axes))).transpose(np.argsort(np.argsort(axes)))

    def cdf(self, point: Sequence[float]) -> float:
        """The probability that every line is at most its entry of `point`."""
        return self._below(tuple(range(len(self.lines))), self._ends(point))

    def sf(self, point: Sequence[float]) -> float:
        """The probability that every line is above its entry of `point`, by inclusion and exclusion."""
        ends, axes = self._ends(point), range(len(self.lines))
        subsets = (subset for k in axes for subset in itertools.combinations(axes, k + 1))
        return max(math.fsum([1, *((-1) ** len(subset) * self._below(subset, ends) for subset in subsets)]), 0.0)

    def _axis(self, line: Hashable) -> int:
        if line not in self.lines:
            raise InputError(f"unknown line {line!r}; {checks.suggestion(str(line), list(map(str, self.lines)))}")
        return self.lines.index(line)

    def _ends(self, point: Sequence[float]) -> list[int]:
        given = checks.points("point", point)
        if given.shape != (len(self.lines),):
            raise InputError(f"point must have one entry to each of the {len(self.lines)} lines, got {given.tolist()}")
        ends = np.maximum(np.floor(given / self.step * (1 + SAME_POINT)) + 1, 0)
        if (ends > self.probabilities.shape).any():
            raise InputError(f"point {given.tolist()} lies beyond the grid. Take a larger size or step")
        return list(map(int, ends))

    def _below(self, axes: tuple[int, ...], ends: list[int]) -> float:
        return float(self._box(axes)[tuple(slice(ends[axis]) for axis in axes)].sum())

    def _box(self, axes: tuple[int, ...]) -> Real:
        if axes not in self._boxes:
            box = JointSolver(self._streams, self.step, self.x).probabilities(axes, self._method)
            box.flags.writeable = False
            self._boxes[axes] = box
        return self._boxes[axes]
