"""Simulated totals. Nothing here is shared with the transforms, which makes it an independent check."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tailwave.base import checks, limits
from tailwave.base.arrays import Array, Real
from tailwave.base.errors import InputError
from tailwave.frequency.count import Count
from tailwave.frequency.factors import Frequency, drawn_counts, own_count
from tailwave.severity.severity import Severity
from tailwave.special.lattice import SAME_POINT
from tailwave.special.random_sums import random_sums, tallied

Streams = Sequence[tuple[Frequency, Sequence[tuple[Severity, Sequence[int]]]]]

_PILOT_DRAWS = 101
"""Enough for the order of magnitude of a count's median."""


def draws_per_outcome(streams: Streams, size: int) -> float:
    """About how many counts and claims an outcome takes in a simulation of this size, as a rule or at the least.

    What a claim that is itself a total draws is not counted.
    """
    for count, _ in streams:
        limits.drawn_count(count.mean())
    expected = sum(1 + count.mean() * len(hits) for count, hits in streams)
    if size * expected <= limits.MOST_DRAWS:
        return expected
    return sum(1 + _usual_count(own_count(count), size) * len(hits) for count, hits in streams)


def _usual_count(count: Count, size: int) -> float:
    """The mean if `size` draws average about that. A heavy tail's mean is owed to draws too rare to be seen."""
    if count.mean() < math.inf and count.variance() <= size * count.mean() ** 2:
        return count.mean()
    return float(np.median(count.draw(_PILOT_DRAWS, np.random.default_rng(0))))


def totals(streams: Streams, size: int, rng: np.random.Generator) -> Real:
    """`size` totals of all the streams."""
    result = np.zeros(size)
    if size == 0:  # a sum asks for no draws to learn their shape, which would double the work at each level
        return result
    with tallied() as tally:
        tally.afford(size * draws_per_outcome(streams, size))
        for events, (_, hits) in zip(drawn_counts([count for count, _ in streams], size, rng), streams, strict=True):
            for claim, _ in hits:
                result += random_sums(events, claim.draw, rng)
    return result


def by_line(streams: Streams, lines: int, size: int, rng: np.random.Generator) -> Real:
    """`size` outcomes, as (size, lines)."""
    result = np.zeros((size, lines))
    with tallied() as tally:
        tally.afford(size * draws_per_outcome(streams, size))
        for events, (_, hits) in zip(drawn_counts([count for count, _ in streams], size, rng), streams, strict=True):
            for claim, own in hits:
                result[:, list(own)] += random_sums(events, claim.draw_lines, rng)
    return result


class Simulated(NamedTuple):
    """A simulated figure and its standard error."""

    value: Any
    standard_error: Any


class Simulation:
    """Measures of simulated outcomes, each with its standard error. Made by ``simulate``.

    The standard errors of TVaR, CTE and the allocations are the large-sample ones. They mean little where the
    variance is infinite, or where only a few outcomes lie in the tail.

    Attributes
    ----------
    totals
        The simulated totals.
    lines, by_line
        The lines' names and their outcomes (size, lines).
    """

    def __init__(self, by_line: Real, lines: Sequence[Hashable]) -> None:
        self.by_line, self.lines = by_line, tuple(lines)
        self.totals: Real = by_line.sum(axis=1)
        self._sorted = np.sort(self.totals)

    def mean(self) -> Simulated:
        """The mean total."""
        return _average(self.totals)

    def sf(self, x: float) -> Simulated:
        """P(S > x)."""
        return _average(self._above(checks.number("x", x)))

    def value_at_risk(self, level: float) -> Simulated:
        """The sample quantile, with its error from the order statistics two binomial deviations to each side."""
        level, size = checks.level(level), self.totals.size
        places = size * level + 2 * math.sqrt(size * level * (1 - level)) * np.array([-1, 0, 1])
        low, middle, high = self._sorted[np.clip(np.ceil(places - 1e-9) - 1, 0, size - 1).astype(int)].tolist()
        return Simulated(middle, (high - low) / 4)

    def tvar(self, level: float) -> Simulated:
        """VaR plus the mean excess over it, scaled by 1 / (1 - level)."""
        var = self.value_at_risk(level).value
        return _average(var + np.maximum(self.totals - var, 0) / (1 - level))

    def cte(self, *, threshold: float) -> Simulated:
        """E[S given S > threshold]."""
        tail = self.totals[self._above(checks.number("threshold", threshold))]
        if tail.size < 2:
            raise InputError(f"only {tail.size} simulated totals are above {threshold:.12g}: simulate more")
        return _average(tail)

    def tvar_allocation(self, level: float) -> Simulated:
        """Each line's part of `tvar`, as arrays in the order of `lines`.

        The error is that of the influence function, in which a line counts by its excess over its mean at VaR.
        """
        var, spread = self.value_at_risk(level)
        on_var = np.abs(self.totals - var) <= SAME_POINT * var
        near = np.abs(self.totals - var) <= 4 * spread + SAME_POINT * var
        tail = self._above(var)[:, None] / (1 - level)
        at_var = self.by_line[on_var].mean(axis=0)
        influence = (self.by_line - self.by_line[near].mean(axis=0)) * (
            tail + on_var[:, None] / on_var.mean() * (1 - tail.mean())
        )
        return Simulated(at_var + ((self.by_line - at_var) * tail).mean(axis=0), _average(influence).standard_error)

    def _above(self, x: float) -> Array:
        return self.totals > x + SAME_POINT * abs(x)


def _average(values: Array) -> Simulated:
    mean, error = values.mean(axis=0), values.std(axis=0, ddof=1) / math.sqrt(len(values))
    return Simulated(mean, error) if values.ndim > 1 else Simulated(float(mean), float(error))
