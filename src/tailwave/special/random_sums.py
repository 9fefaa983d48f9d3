"""Sums of random numbers of draws, in bounded memory and time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from tailwave.base import limits
from tailwave.base.arrays import Array, Integers, Real

DRAWS_AT_A_TIME = 2**20


@dataclass
class Tally:
    """The draws of one simulation, those inside a draw that is itself a random sum included.

    Attributes
    ----------
    drawn
        How many have been made.
    batches
        How many batches like the present one are still to come, this one included. The first batch of a nested
        sum thus tells what the whole will take.
    """

    drawn: float = 0.0
    batches: float = 1.0

    def afford(self, draws: float) -> None:
        """Refuse to go on if this many more draws in each batch would pass the limit."""
        limits.draws(self.drawn + self.batches * draws)


_current: ContextVar[Tally | None] = ContextVar("tally", default=None)


@contextmanager
def tallied() -> Iterator[Tally]:
    """The tally of the simulation that this thread is in, or a new one for the length of the block."""
    tally = _current.get() or Tally()
    token, batches = _current.set(tally), tally.batches
    try:
        yield tally
    finally:
        tally.batches = batches
        _current.reset(token)


def random_sums(terms: Integers, draw: Callable[[int, np.random.Generator], Array], rng: np.random.Generator) -> Real:
    """For each entry of `terms`, the sum of that many draws. ``draw(n, rng)`` gives n numbers, or n rows."""
    sums = np.zeros((terms.size, *draw(0, rng).shape[1:]))
    used = np.flatnonzero(terms)
    ends = np.cumsum(terms[used])
    starts = ends - terms[used]
    total = float(terms.sum(dtype=float))  # as integers they may overflow
    with tallied() as tally:
        tally.afford(total)
        outer_batches = tally.batches
        for start in range(0, int(total), DRAWS_AT_A_TIME):
            stop = min(start + DRAWS_AT_A_TIME, int(total))
            tally.batches = (outer_batches * total - start) / min(total, DRAWS_AT_A_TIME)
            tally.drawn += stop - start
            touched = slice(np.searchsorted(ends, start, side="right"), np.searchsorted(starts, stop))
            sums[used[touched]] += np.add.reduceat(draw(stop - start, rng), np.maximum(starts[touched] - start, 0))
    return sums
