"""Brackets that must hold the true VaR and TVaR.

Moving every claim down to a lattice lowers both, and moving it up raises them. The two lattice models are solved
with Chernoff bounds on what wraps round, and each figure is then pushed outwards by its own error.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from tailwave.risk import measures
from tailwave.severity.discrete import Discrete
from tailwave.severity.severity import Severity
from tailwave.severity.tabulated import Tabulated
from tailwave.solver.guess import guess
from tailwave.solver.quantile import search
from tailwave.solver.solver import Solver, solver_for
from tailwave.transform.book import Book
from tailwave.transform.streams import Hit, Stream, discretized

_POINTS_PER_CLAIM, _FEWEST_POINTS = 2**14, 256
_POINTS_IN_ALL = 2**22  # of all the streams' claims together
_RARE = 1e-24  # a probability of claims beyond the lattice that the step need not allow for
_TIGHTEST, _LOOSEST = 1e-7, 1e-5  # the two lattices' tolerance
_OF_THE_WIDTH = 0.01  # that tolerance, over the relative width that the step gives the bracket
_MANY_CLAIMS = 32  # times the points: moving so many claims up would take the total past any lattice
_USUAL_CAP, _TABLE_REACH = 1.5, 4  # over VaR: about where claims are capped, and beyond any cap of either lattice
_FURTHEST_START = 64  # times VaR. A guess beyond that could need more points than a lattice may have.
_SPARE_TAIL = 0.01  # the share of the tail that is spent on there being more claims than allowed for
_ONE_CLAIM = Hit(Discrete([1], [1]), (0,))


class Bounds(NamedTuple):
    """Pairs (low, high) that hold the true figures."""

    value_at_risk: tuple[float, float]
    tvar: tuple[float, float]


def bracket(streams: Sequence[Stream], level: float, var: float) -> Bounds:
    """The bounds at a level whose VaR is about `var`, which only serves to choose the step."""
    book = Book([stream.on_line(0) for stream in streams], 1)
    claims = [claim for block in book.blocks for claim in block.claims]
    reaches = [_reach(claim, _USUAL_CAP * var or float(np.max(claim.typical))) for claim in claims]
    points = max(min(_POINTS_PER_CLAIM, _POINTS_IN_ALL // max(len(streams), 1)), _FEWEST_POINTS)
    step = 2.0 ** math.ceil(math.log2((max(reaches, default=1.0) or 1.0) / points))
    pushed = partial(_pushed, _FURTHEST_START * var or math.inf)
    if book.step and book.step >= step / 4:
        exact = solver_for(book, _TIGHTEST)
        return Bounds(*zip(pushed(exact, level, -1), pushed(exact, level, +1), strict=True))

    events = Book([Stream(count, (_ONE_CLAIM,) * len(hits)) for count, hits in book.streams], 1).cumulants
    tolerance = min(max(_OF_THE_WIDTH * step * events.mean / (var or math.inf), _TIGHTEST), _LOOSEST)
    quick, tables = _with_tables(book.streams, _TABLE_REACH * var, step)
    floor, ceil = (Solver(Book(discretized(quick, step, method), 1, step), tolerance) for method in ("floor", "ceil"))
    low, tail = pushed(floor, level, -1), 1 - level
    is_unbounded = events.mean >= _MANY_CLAIMS * points and any(_reach(c, math.inf) > max(reaches) for c in claims)
    if is_unbounded and events.variance < math.inf:  # Cantelli's inequality bounds the number of claims
        spread = math.sqrt(events.variance / tail)
        high_var = pushed(floor, level + _SPARE_TAIL * tail, +1)[0] + step * (events.mean + spread / _SPARE_TAIL**0.5)
        high = high_var, pushed(floor, level, +1)[1] + step * (events.mean + spread)
    else:
        high = pushed(ceil, level, +1)
    return Bounds(*((max(a - tables * step, 0.0), b + tables * step) for a, b in zip(low, high, strict=True)))


def _reach(claim: Severity, high: float) -> float:
    """About the largest claim below `high` that matters. It only serves to choose the step."""
    return min(claim.support[1], high) if claim.is_tabulated else claim.reach(_RARE, high)


def _with_tables(streams: Sequence[Stream], upto: float, step: float) -> tuple[list[Stream], int]:
    """The streams with each risk under annual terms read off one table, and the number of those."""
    quick, tables = list(streams), 0
    for index, (count, ((claim, lines), *others)) in enumerate(streams):
        if claim.is_tabulated and not claim.lattice_step and not others and count.support[1] == 1:
            quick[index], tables = Stream(count, (Hit(Tabulated(claim, upto, step), lines),)), tables + 1
    return quick, tables


def _pushed(start: float, source: Solver, level: float, sign: int) -> tuple[float, float]:
    """VaR and TVaR, moved down or up by their errors. The search starts no higher than `start`."""
    var = search(source, level, source.tolerance, lambda level: min(guess(source.book, level), start))
    tvar = measures.tvar(source, level, var)
    margin = tvar.error + source.tolerance * tvar.value if tvar.value < math.inf else 0.0
    return max(var.value + sign * var.error, 0.0), max(tvar.value + sign * margin, 0.0)
