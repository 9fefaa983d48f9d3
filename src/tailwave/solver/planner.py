"""Choosing a cap and a plan for each point, and keeping the work done under them."""

import math
from collections.abc import Iterator
from dataclasses import replace

from tailwave.solver.source import NEGLIGIBLE
from tailwave.solver.work import Budget, Nested, Work
from tailwave.transform import fft
from tailwave.transform.book import Book
from tailwave.transform.capped import CappedBook
from tailwave.transform.plan import Plan, make_plan

_USUAL_FLOOR, _LOWEST_FLOOR = 1e-24, 1e-305  # the probability of the claims that are left out
_MANY_CLAIMS = 1e8  # with more, the floor is lower in proportion
_LEFT_OUT_BY = 1e6  # a tail must be this many times what is left out, or the floor is lowered at once
_FAR = math.log(1e-4)  # a strict plan for a tail beyond this leaves out no claims that a double can hold
_USUAL_ROOM, _LEAST_ROOM = 0.5, 0.05  # from x to the cap, over x
_ROOM_ABOVE_A_BASE = 0.25  # over x less the base, which makes about three standard deviations
_ROOM_TIMES_DEPTH = 4  # in a tail of e^-depth, a heavy claim at the cap then weighs e^4 times one at x
_SURE_DEVIATIONS = 10  # below the mean. A sum of claims falls that far with less than a normal's e^-50.
_MANY_LINES = 17  # with fewer, a wide band costs less than the bound on that
_SAME_CAP = 0.6, 2.0  # the range of another cap's room, over the room wanted, in which it serves
_MARGIN, _BOUNDED_MARGIN = 1.02, 1.15  # on a period. A bounded total's top would wrap round to just below x.
_PERIOD_WITHOUT_BOUND = 64  # times x, where Chernoff's inequality gives none
_KEPT_PLANS, _KEPT_CAPS = 8, 2
_NUMBERS_PER_FREQUENCY = 48


class Planner:
    """Makes the `Work` for points of one book. Amounts are in steps on a lattice."""

    def __init__(self, book: Book, budget: Budget, nested: Nested = None) -> None:
        self.nested = nested
        self.book, self.budget, self.unit = book, budget, book.unit
        self._works: list[Work] = []
        self._claims: list[CappedBook] = []

    @property
    def held(self) -> float:
        """About how many numbers are kept: some to each frequency and each line, and the claims' own."""
        frequencies = sum(work.held for work in self._works)
        return frequencies * (_NUMBERS_PER_FREQUENCY + 2 * self.book.lines) + sum(own.held for own in self._claims)

    def works(self, x: float) -> Iterator[Work]:
        """The usual plan for x, and then a strict one with less noise. There is none if the tail underflows."""
        kept = next((work for work in self._works if work.suits(x)), None)
        plan = kept.plan if kept else None
        for strict in (True,) if kept and kept.strict else (False, True):
            if kept and kept.strict == strict:
                yield self._keep(kept)
                continue
            claims, plan = self._plan(self._capped(x, strict, plan), x, strict)
            log_tail = plan.chernoff(x)
            if log_tail < math.log(_LOWEST_FLOOR) and claims.left_out < NEGLIGIBLE:
                return
            if strict or log_tail >= math.log(claims.left_out * _LEFT_OUT_BY):
                yield self._keep(Work(claims, plan, x, strict, self.budget, self.nested))

    def _capped(self, x: float, strict: bool, earlier: Plan | None) -> CappedBook:
        """The tighter the cap, the less a heavy tail loses to rounding, and the wider the band that it needs."""
        room, floor = _USUAL_ROOM, _USUAL_FLOOR
        if strict:
            log_tail = earlier.chernoff(x) if earlier and earlier.upper else None
            floor = _USUAL_FLOOR**2 if log_tail is not None and log_tail > _FAR else _LOWEST_FLOOR
            room = min(max(_ROOM_TIMES_DEPTH / -log_tail, _LEAST_ROOM), room) if log_tail else room
        floor = max(floor / max(self.book.expected_claims / _MANY_CLAIMS, 1), _LOWEST_FLOOR)
        base = 0.0 if strict else self._base(x)
        least = x + (_ROOM_ABOVE_A_BASE if base else room) * (x - base) + (self.book.step is not None)
        for claims in self._claims:
            margin = (claims.reach - x) / (least - x)
            # Claims that no cap touches serve any point that is not small beside them.
            whole = not claims.outline.reached and x * self.unit > self.book.largest_typical
            if claims.floor == floor and margin > _SAME_CAP[0] and (margin < _SAME_CAP[1] or whole):
                return claims
        cap = math.ceil(least - base) if self.book.step else least - base
        claims = CappedBook(self.book, cap * self.unit, floor, base=base * self.unit, for_bands=True)
        self._claims = [claims, *self._claims[: _KEPT_CAPS - 1]]
        return claims

    def _base(self, x: float) -> float:
        """A total well below x that is all but sure to be passed, if it is large enough to save much; or zero."""
        if self.book.size < _MANY_LINES:
            return 0.0
        mean, variance, _ = self.book.rough_cumulants
        deviation = math.sqrt(variance) / self.unit
        base = mean / self.unit - _SURE_DEVIATIONS * deviation
        is_of_use = x / 3 < base < x - _SURE_DEVIATIONS / 2 * deviation
        return (math.floor(base) if self.book.step else base) if is_of_use else 0.0

    def _plan(self, claims: CappedBook, x: float, strict: bool) -> tuple[CappedBook, Plan]:
        if self.book.step:  # between the last point within the tail and the first outside it
            x = min(x + 0.5, self.book.support[1] / self.unit - 0.5)
        upper = x >= claims.outline.mean
        claims = claims if upper else claims.dropping
        plan = make_plan(claims, x, upper, strict)
        period = plan.period if plan.period < math.inf else _PERIOD_WITHOUT_BOUND * x
        margin = _MARGIN if self.book.has_unbounded_count else _BOUNDED_MARGIN
        if self.book.step:  # the plan is for half a step above the point
            return claims, replace(plan, period=fft.fast_length(period + 1))
        return claims, replace(plan, period=margin * period)

    def _keep(self, work: Work) -> Work:
        """Put it first, and forget the oldest once they hold more than one question's budget."""
        room, others = self.budget.frequencies - work.held, [kept for kept in self._works if kept is not work]
        self._works = [work, *(kept for kept in others[: _KEPT_PLANS - 1] if (room := room - kept.held) > 0)]
        return work
