"""Brackets that must hold the true VaR and TVaR.

Moving every claim down to a lattice lowers both, and moving it up raises them. The two lattice models are solved
with Chernoff bounds on what wraps round, and each figure is then pushed outwards by its own error.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tailwave.base.distribution import Cumulants
from tailwave.risk import measures
from tailwave.solver.solver import Solver, tolerance_for
from tailwave.transform.book import Book, Stream, discretized

_POINTS_PER_CLAIM = 2**14
_POINTS_IN_ALL = 2**22
_TOLERANCE = 1e-7  # far below the width that the step gives the bracket


class Bounds(NamedTuple):
    """Pairs (low, high) that hold the true figures."""

    value_at_risk: tuple[float, float]
    tvar: tuple[float, float]


def bracket(streams: Sequence[Stream], level: float, var: float) -> Bounds:
    """The bounds at a level whose VaR is about `var`, which only serves to choose the step."""
    book = Book([stream.on_line(0) for stream in streams], 1)
    claims = [claim for block in book.blocks for claim in block.claims]
    reach = max((claim.reach(1e-24, 1.5 * var or float(np.max(claim.typical))) for claim in claims), default=1.0)
    points = max(min(_POINTS_PER_CLAIM, _POINTS_IN_ALL // max(len(streams), 1)), 256)
    step = 2.0 ** math.ceil(math.log2((reach or 1.0) / points))
    if book.step and book.step >= step / 4:
        exact = Solver(book, tolerance_for(book, _TOLERANCE))
        low, high = _pushed(exact, level, -1), _pushed(exact, level, +1)
        return Bounds((low[0], high[0]), (low[1], high[1]))

    def moved(method: str) -> Solver:
        return Solver(Book(discretized(book.streams, step, method), 1, step), _TOLERANCE)

    floor, tail = moved("floor"), 1 - level
    events = Cumulants.of_sum([Cumulants(0, 0, 0), *(count.cumulants for count, hits in book.streams for _ in hits)])
    low = _pushed(floor, level, -1)
    if (
        events.mean < 32 * points
        or events.variance == math.inf
        or max(c.reach(1e-24, math.inf) for c in claims) <= reach
    ):
        high = _pushed(moved("ceil"), level, +1)
    else:
        # Moving so many claims up would take the total past any lattice. Cantelli's inequality bounds their number.
        spread = math.sqrt(events.variance / tail)
        high_var = _pushed(floor, level + tail / 100, +1)[0] + step * (events.mean + 10 * spread)
        high = high_var, _pushed(floor, level, +1)[1] + step * (events.mean + spread)
    return Bounds((low[0], high[0]), (low[1], high[1]))


def _pushed(source: Solver, level: float, sign: int) -> tuple[float, float]:
    """VaR and TVaR, moved down or up by their errors."""
    var = source.quantile(level, source.tolerance)
    tvar = measures.tvar(source, level, var)
    margin = tvar.error + source.tolerance * tvar.value if tvar.value < math.inf else 0.0
    return max(var.value + sign * var.error, 0.0), max(tvar.value + sign * margin, 0.0)
