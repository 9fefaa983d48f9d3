"""Working harder on a question until the error seen is small enough, and keeping that work for the next."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.solver.source import NEGLIGIBLE
from tailwave.transform import fft
from tailwave.transform.book import Book
from tailwave.transform.capped import CappedBook
from tailwave.transform.inversion import STRIDE, Inversion
from tailwave.transform.plan import Plan, make_plan

Result = TypeVar("Result")

# The budget of one question. It is counted in work, so that answers do not depend on the machine.
MOST_FREQUENCIES = 2**21  # a complete transform on a lattice may have four times as many points
MOST_WORK = 2**25  # lines times frequencies
MOST_PAIRS = 2**21  # in one convolution of atoms

_USUAL_FLOOR, _LOWEST_FLOOR = 1e-24, 1e-305  # the probability of the claims that are left out
_KEPT = 8
_MARGIN = 1.02  # on a period, which for a bounded total would let its top wrap round to just beside x
# A table of thousands of points has a smaller budget, and from a band of some width takes a hundred times the error.
_MOST_WHEN_TABULATING, _WIDE_WHEN_TABULATING, _LENIENCE = 2**19, 2**15, 100
_COSTLY = 2**17  # the band from which a widening that gains nothing is the last


class Attempt(NamedTuple, Generic[Result]):
    """An answer, its error over the error allowed, and the part of that which a wider band cannot remove."""

    result: Result
    excess: float
    fixed: float


class _Work(NamedTuple):
    x: float
    careful: bool
    inversion: Inversion
    hopeless: bool


class Refiner:
    """Makes inversions of one book. Amounts are in steps on a lattice.

    Any inversion gives an honest error at any point below its cap, so a kept one may answer whatever it is good
    enough for. Threads may race to add to what is kept; the loser's work is only repeated.
    """

    def __init__(self, book: Book, tabulating: bool) -> None:
        self.book, self.tabulating = book, tabulating
        self.most_frequencies = _MOST_WHEN_TABULATING if tabulating else MOST_FREQUENCIES
        self.unit = book.step or 1.0
        self._kept: list[_Work] = []
        self._claims: list[CappedBook] = []

    def fill(
        self,
        table: Real,
        at: Real,
        wanted: Array,
        attempt: Callable[[Inversion, Array], tuple[Real, Real, Real]],
        otherwise: Callable[[Array], bool] | None = None,
    ) -> tuple[Real, Array]:
        """Fill the wanted columns of a table, a column to a point, letting each inversion serve all that it can.

        Parameters
        ----------
        attempt
            From an inversion and some points' places to their columns, and their `excess` and `fixed`.
        otherwise
            Is offered all the points still open when one of them fails, and says whether it has filled them.

        Returns
        -------
        The positions of the atoms that are known, and which points were left because their tail underflows.
        """
        pending, underflowed, atoms = wanted.copy(), np.zeros(at.size, bool), np.zeros(0)

        def take_from(inversion: Inversion, settling: Real | float = 0.0) -> None:
            nonlocal atoms
            chosen = np.flatnonzero(pending & (at < inversion.claims.cap / self.unit - 0.5 * bool(self.book.step)))
            if chosen.size > 1:
                chosen = chosen[inversion.plan.wrapped(at[chosen]) < 1e-3]  # wrap-around alone rules the others out
            if chosen.size:
                columns, excess, _ = attempt(inversion, chosen)
                served = excess <= np.maximum(np.broadcast_to(settling, at.shape)[chosen], self._enough(inversion))
                table[:, chosen[served]], pending[chosen[served]] = columns[:, served], False
                atoms = inversion.atoms.positions

        for work in self._kept:
            if pending.any():
                take_from(work.inversion)
        while pending.any():
            chosen = np.flatnonzero(pending)[[at[pending].argmax()]]

            def attempt_one(inversion: Inversion, chosen: Array = chosen) -> Attempt[tuple[Real, Inversion]]:
                columns, excess, fixed = attempt(inversion, chosen)
                return Attempt((columns, inversion), float(excess[0]), float(fixed[0]))

            if (best := self.refine(float(at[chosen[0]]), attempt_one)) is None:
                pending[chosen], underflowed[chosen] = False, True
                continue
            table[:, chosen], inversion = best.result
            if best.excess > 1 and otherwise:
                if otherwise(pending):
                    break
                otherwise = None
            pending[chosen], atoms = False, inversion.atoms.positions
            if pending.any():
                take_from(inversion)
            if pending.any() and self.tabulating and best.excess > self._enough(inversion):
                # Its neighbours settle for what the widest band gives them, or each would be tried in turn.
                take_from(self._kept[0].inversion, np.where(at > 0.7 * at[chosen], 4 * min(best.excess, 1e9), 0))
        return atoms, underflowed

    def refine(self, x: float, attempt: Callable[[Inversion], Attempt[Result]]) -> Attempt[Result] | None:
        """The first good enough attempt at x, or else the best. None means that the tail there underflows."""
        best: Attempt[Result] | None = None
        start = next((work for work in self._kept if _suits(work, x)), None)
        plan = start.inversion.plan if start else None
        for careful in (True,) if start and start.careful else (False, True):
            if start and start.careful == careful:
                claims, plan, first = start.inversion.claims, start.inversion.plan, start.inversion
            else:
                (claims, plan), first = self._plan(self._capped(x, careful, plan), x, careful), None
                log_tail = plan.chernoff(x)
                if log_tail < math.log((claims.left_out + claims.slack * (not plan.upper)) * 1e6) and not careful:
                    continue
                if log_tail < math.log(_LOWEST_FLOOR) and claims.left_out < NEGLIGIBLE:
                    return None
            given_up = start.inversion if first and start and start.hopeless else None
            before = 0.0 if given_up else math.inf  # so that a band which was given up on is not widened again
            for inversion in self._widening(claims, plan, x, first):
                found = attempt(inversion)
                if best is None or not found.excess > best.excess:
                    best = found
                hopeless = self._is_hopeless(inversion, found.excess, before)
                self._keep(
                    _Work(start.x if start and first else x, careful, inversion, hopeless or inversion is given_up)
                )
                if found.excess <= self._enough(inversion):
                    return found
                if found.fixed > 0.9 and (not careful or found.fixed > found.excess / 2):
                    break
                if hopeless:
                    return best
                before = found.excess
            else:
                break  # the band was the trouble, and another plan will not widen it
        return best

    def _enough(self, inversion: Inversion) -> float:
        return _LENIENCE if self.tabulating and inversion.contour.size >= _WIDE_WHEN_TABULATING else 1

    def _is_hopeless(self, inversion: Inversion, excess: float, before: float) -> bool:
        """Whether a thicket of atoms keeps the error from falling fast enough. A lone kink would clear at once."""
        if inversion.contour.size < _COSTLY or not inversion.is_thicket or self._can_complete(inversion.plan):
            return False
        stuck = before / (4 if excess > 30 else 1.2) < excess < math.inf
        return stuck and not inversion.has_ripples_within(self.most_frequencies)

    def _can_complete(self, plan: Plan) -> bool:
        most = min(4 * self.most_frequencies, 8 * MOST_WORK / len(self.book.streams))
        return bool(self.book.step) and plan.period <= most

    def _capped(self, x: float, careful: bool, earlier: Plan | None) -> CappedBook:
        """The tighter the cap, the less a heavy tail loses to rounding, and the wider the band that it needs."""
        depth = -earlier.chernoff(x) if earlier and earlier.upper and careful else 0.0
        room = max(4 / max(depth, 8), 0.05)
        far = careful and (earlier is None or not earlier.upper or earlier.chernoff(x) < math.log(1e-4))
        floor = _LOWEST_FLOOR if far else _USUAL_FLOOR**2 if careful else _USUAL_FLOOR
        least = x * (1 + room) + (self.book.step is not None)
        for claims in self._claims:
            margin = (claims.cap / self.unit - x) / (least - x)
            # Claims that no cap touches serve any point that is not small beside them.
            whole = not claims.reached and x * self.unit > self.book.largest_typical
            if claims.floor == floor and margin > 0.6 and (margin < 2 or whole):
                return claims
        claims = CappedBook(self.book, (math.ceil(least) if self.book.step else least) * self.unit, floor)
        self._claims = [claims, *self._claims[:1]]
        return claims

    def _plan(self, claims: CappedBook, x: float, careful: bool) -> tuple[CappedBook, Plan]:
        if self.book.step:  # between the last point within the tail and the first outside it
            x = min(x + 0.5, self.book.support[1] / self.unit - 0.5)
        upper = x >= claims.mean
        claims = claims if upper else claims.dropping
        plan = make_plan(claims, x, upper, careful)
        period = plan.period if plan.period < math.inf else 64 * x
        return claims, replace(plan, period=fft.fast_length(period) if self.book.step else _MARGIN * period)

    def _widening(self, claims: CappedBook, plan: Plan, x: float, first: Inversion | None) -> Iterator[Inversion]:
        """Ever wider bands, which on a lattice end with the complete transform if that is within the budget."""
        lines, complete = len(self.book.streams), int(plan.period) // 2 + 1
        can_complete = self._can_complete(plan)
        size = 128
        while size < 4096 and size * x < 1.2 * STRIDE * plan.period:  # or x could not be told from zero
            size *= 2
        if first:
            yield first
            if first.contour.complete:
                return
            size = _wider(first.contour.size)
        while True:
            if can_complete and (complete <= 8 * size or complete * lines <= 2**13):
                yield Inversion(claims, plan, complete, 0)
                return
            if size > min(self.most_frequencies, max(MOST_WORK // lines, 1024)) or (
                self.book.step and size >= complete
            ):
                break
            yield Inversion(claims, plan, size, 0 if can_complete else min(64 * size, MOST_PAIRS))
            size = _wider(size)
        if can_complete:
            yield Inversion(claims, plan, complete, 0)

    def _keep(self, work: _Work) -> None:
        others = [kept for kept in self._kept if kept.inversion.plan is not work.inversion.plan]
        room = MOST_FREQUENCIES - work.inversion.contour.size
        self._kept = [
            work,
            *(kept for kept in others[: _KEPT - 1] if (room := room - kept.inversion.contour.size) > 0),
        ]


def _wider(size: int) -> int:
    return size * (2 if size < 2048 else 4)


def _suits(work: _Work, x: float) -> bool:
    """Whether a plan made for one point is as good as a new one for another."""
    claims, distance = work.inversion.claims, abs(x - work.x)
    room = min((claims.cap / claims.unit - work.x) / 3, work.x / 2)
    return distance * abs(work.inversion.plan.tilt) < 1.5 and distance < room
