"""Weighted years under a copula, in independent replicates of one Sobol sequence. Their spread gives the errors."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.solver.copula.design import Design, Lines
from tailwave.solver.source import Estimate
from tailwave.special.lattice import SAME_POINT

REPLICATES = 32
DEVIATIONS = 4.0
"""Standard errors in an error. A normal estimate passes that once in 2,700 times, and a skewed one oftener."""

UNSEEN = 3
"""So many years may be lacking from all the replicates alike."""

_FIRST_YEARS, _MOST_YEARS = 2**11, 2**19  # in a replicate
_MOST_CELLS = 2**26  # amounts in all replicates, of four bytes each
_AT_A_TIME = 2**16  # amounts, so that they stay in the cache
_BITS = 30
_LARGEST = 1e30  # times the unit


def averaged(replicates: Real) -> Estimate:
    """Over the first axis."""
    return Estimate(replicates.mean(axis=0), DEVIATIONS * replicates.std(axis=0, ddof=1) / math.sqrt(len(replicates)))


class Run:
    """Some years of one replicate, by rising total. `amounts` is (lines, years), in units of `unit`."""

    def __init__(self, amounts: Real, weights: Real, unit: float) -> None:
        order = np.argsort(totals := amounts.sum(axis=0))
        self.totals, self.weights, self.unit = totals[order], weights[order], unit
        self.amounts = np.minimum(amounts / unit, _LARGEST).astype(np.float32)[:, order]

    @cached_property
    def below(self) -> Real:
        """The weight before each place."""
        return np.append(0, np.cumsum(self.weights))

    @cached_property
    def above(self) -> Real:
        """The weight from each place on."""
        return _from_each(self.weights)

    def places(self, x: Real | float) -> tuple[Array, Array]:
        """How many totals are below each x, and how many are at most x."""
        slack = 100 * SAME_POINT * np.abs(np.clip(x, -1e300, 1e300))
        return np.searchsorted(self.totals, x - slack), np.searchsorted(self.totals, x + slack, "right")

    def capped(self, years: slice, cap: float) -> Real:
        """Those years' amounts in money, each at most `cap`."""
        return np.minimum(self.amounts[:, years] * np.float64(self.unit), cap)

    def excess(self, x: Real, cap: float) -> Real:
        """The weighted sum of what the total of the capped amounts exceeds each x by. None is above the cap."""
        start = int((last := self.places(x)[1]).min())
        totals, large = self.totals[start:].copy(), int(np.searchsorted(self.totals, cap))
        totals[max(large - start, 0) :] = self.capped(slice(max(large, start), None), cap).sum(axis=0)
        return np.asarray(_from_each(self.weights[start:] * totals)[last - start] - x * self.above[last])


def _from_each(values: Real) -> Real:
    return np.append(np.cumsum(values[::-1])[::-1], 0)


class Years(NamedTuple):
    """The first `size` years of each replicate: its runs, by batch."""

    replicates: list[list[Run]]
    size: int


class Sample:
    """It grows by doubling. Every question starts from the smallest, so that no answer depends on those before it."""

    def __init__(self, lines: Lines, design: Design) -> None:
        self.lines, self.design, self._batches = lines, design, dict[int, list[Run]]()
        self._unit = sum(margin.usual for margin in lines.margins)

    @property
    def held(self) -> float:
        return sum(run.amounts.size / 2 + 4 * run.totals.size for runs in list(self._batches.values()) for run in runs)

    def growing(self) -> Iterator[Years]:
        size, batches = _FIRST_YEARS, [self._batch(0, _FIRST_YEARS)]
        while True:
            yield Years([list(runs) for runs in zip(*batches, strict=True)], size)
            if size >= _MOST_YEARS or 2 * size * REPLICATES * (len(self.lines.margins) + 8) > _MOST_CELLS:
                return
            batches.append(self._batch(size, size))
            size *= 2

    def _batch(self, start: int, size: int) -> list[Run]:
        if start not in self._batches:
            from scipy.stats import qmc

            columns = 1 + self.lines.coupling.normals
            sequence = qmc.Sobol(columns, bits=_BITS, rng=np.random.default_rng(1))
            digits = ((sequence.fast_forward(start) if start else sequence).random(size) * 2**_BITS).astype(np.uint32)
            shifts = np.random.default_rng(2).integers(2**_BITS, size=(REPLICATES, columns), dtype=np.uint32)
            self._batches[start] = [self._run(digits ^ shift) for shift in shifts]
        return self._batches[start]

    def _run(self, digits: Real) -> Run:
        parts = np.array_split(digits, max(digits.size // _AT_A_TIME, 1))
        points = (self.design.points((part + 0.5) / 2**_BITS) for part in parts)
        amounts, weights = zip(*((self.lines.amounts(z), weights) for z, weights in points), strict=True)
        return Run(np.hstack(amounts), np.concatenate(weights), self._unit)
