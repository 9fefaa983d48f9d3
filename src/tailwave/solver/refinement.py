"""Putting a question to ever finer routes, until its error is small enough or the budget is spent."""

from typing import NamedTuple, Protocol

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.solver.choice import Shortfall, routes
from tailwave.solver.planner import Planner
from tailwave.solver.work import Work
from tailwave.transform.routes.route import Route

_RECENT = 4  # routes that are tried on a question before any plan is looked for
_NOISY = 0.9  # noise over the error allowed, from which a finer route under the same plan cannot succeed


class Verdict(NamedTuple):
    """How one route did at some points: its error and its noise, each over the error allowed. See `Shortfall`."""

    ratio: Real
    noise: Real
    row: Array
    shift: Real


class Question(Protocol):
    """Something to be found at some points, which keeps the best answer that it has been given at each."""

    at: Real

    def put_to(self, route: Route, chosen: Array) -> Verdict:
        """Try a route on the points at these places."""


class Outcome(NamedTuple):
    """The points left open by stopping at a failure, and those that have no answer because their tail underflows."""

    unanswered: Array
    underflowed: Array


class Refiner:
    """Answers questions about one book. Any route gives an honest error wherever it covers, so old ones are reused."""

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._recent: list[Route] = []

    def answer(self, question: Question, wanted: Array, until_failure: bool = False) -> Outcome:
        """Work on the wanted points from the highest down, letting each route serve all that it can."""
        pending, underflowed = wanted.copy(), np.zeros(wanted.size, bool)
        for route in self._recent:
            self._serve(question, route, pending)
        while pending.any():
            lead = int(np.flatnonzero(pending)[question.at[pending].argmax()])
            underflowed[lead], out_of_reach = True, np.zeros(0, int)
            for work in self._planner.works(float(question.at[lead])):
                underflowed[lead] = False
                out_of_reach = self._refine(question, work, lead, pending)
                if not pending[lead] or lead in out_of_reach:
                    break
            if pending[lead] and not underflowed[lead] and until_failure:
                break
            pending[lead] = pending[out_of_reach] = False
        return Outcome(pending, underflowed)

    def _refine(self, question: Question, work: Work, lead: int, pending: Array) -> Array:
        """Try the work's routes on the points that it suits. Returns those for which none is fine enough."""
        group = pending & work.suits(question.at)
        group[lead] = True
        shortfall, last = Shortfall(float(question.at[lead])), None
        for route in routes(work, shortfall):
            chosen = np.flatnonzero(group & route.covers(question.at))
            if not chosen.size:
                continue
            last, verdict = route, question.put_to(route, chosen)
            served = verdict.ratio <= 1
            noisy = (verdict.noise > _NOISY) & ((verdict.noise >= verdict.ratio / 2) | (not work.strict))
            pending[chosen[served]] = group[chosen[served | (noisy & route.follows_plan)]] = False
            if served.any():
                self._remember(route)
            if not group.any():
                break
            worst = int(np.where(group[chosen], verdict.ratio, -1).argmax())
            shortfall.x, shortfall.row = float(question.at[chosen[worst]]), int(verdict.row[worst])
            shortfall.ratio, shortfall.shift = float(verdict.ratio[worst]), float(verdict.shift[worst])
        if last is not None:
            self._remember(last)
            pending &= ~self._served(question, last, pending & ~work.suits(question.at))
        return np.flatnonzero(group)

    def _serve(self, question: Question, route: Route, pending: Array) -> None:
        if (served := self._served(question, route, pending)).any():
            pending &= ~served
            self._remember(route)

    @staticmethod
    def _served(question: Question, route: Route, wanted: Array) -> Array:
        served, chosen = np.zeros(wanted.size, bool), np.flatnonzero(wanted)
        if chosen.size and (chosen := chosen[route.covers(question.at[chosen])]).size:
            served[chosen] = question.put_to(route, chosen).ratio <= 1
        return served

    def _remember(self, route: Route) -> None:
        self._recent = [route, *(other for other in self._recent if other is not route)][:_RECENT]
