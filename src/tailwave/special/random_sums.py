"""Sums of random numbers of draws, in bounded memory."""

from collections.abc import Callable

import numpy as np

from tailwave.base.arrays import Array, Integers, Real

DRAWS_AT_A_TIME = 2**20


def random_sums(terms: Integers, draw: Callable[[int, np.random.Generator], Array], rng: np.random.Generator) -> Real:
    """For each entry of `terms`, the sum of that many draws. ``draw(n, rng)`` gives n numbers, or n rows."""
    sums = np.zeros((terms.size, *draw(0, rng).shape[1:]))
    used = np.flatnonzero(terms)
    ends = np.cumsum(terms[used])
    starts = ends - terms[used]
    for start in range(0, int(terms.sum()), DRAWS_AT_A_TIME):
        stop = min(start + DRAWS_AT_A_TIME, int(ends[-1]))
        touched = slice(np.searchsorted(ends, start, side="right"), np.searchsorted(starts, stop))
        sums[used[touched]] += np.add.reduceat(draw(stop - start, rng), np.maximum(starts[touched] - start, 0))
    return sums
