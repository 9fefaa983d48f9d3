"""The net of layers with annual terms, read from lattices that are refined along each axis until they agree."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.base.errors import InputError
from tailwave.severity.joint import RowTotal
from tailwave.solver.guess import guess
from tailwave.solver.net import lattice_readings
from tailwave.solver.net.lattice_readings import Trial
from tailwave.solver.net.listed import MOST_MISSING, ListedSource
from tailwave.solver.quantile import search
from tailwave.solver.source import UNRESOLVED_SHARE, Allocating, Estimate, Need, Reading, Rule, Split
from tailwave.special.lattice import common_step, shared_step
from tailwave.transform.annual.cells import Cells, Lattice, cells_of, cost_of
from tailwave.transform.annual.outcomes import Outcomes, outcomes_of
from tailwave.transform.annual.year import Year

ON_A_LATTICE, ONE_LAYER, SEVERAL_LAYERS = 1e-6, 1e-4, 1e-3
"""The tolerances."""

_FIRST_SIZE, _MOST_SIZE, _FIRST_FINENESS, _MOST_FINENESS = 2**10, 2**20, 8, 2**13
_MOST_WORK, _MOST_AT_ONCE = 1.2e8, 2**24  # values of a pgf: several seconds, and about 1 GB
_AT_A_PINCH = 4  # times that work, for the coarsest lattice of all
_EXACT_CELLS, _ROUND_AMOUNTS = 2**22, 2**12  # of a lattice that is computed whole, and of one that is for atoms only
_FLOOR = 1e-7  # of the tolerance: the probability of a state that is left out
_HEAVY = 1e-3  # the probability of a claim's atom that is worth keeping as one
_SERVES = 4  # the factor below its reach down to which a lattice is refined, and not replaced by a shorter one
_AIM = 0.5  # of the tolerance, for an allocation
_SHARES = 3  # times the tolerance: the error in 1 / L, of which a line feels only its covariance with its own share
_USUAL_LEVEL = 0.995
_LISTED_TO = 64  # times the usual VaR: how far claims with no largest value are searched for atoms
_KEPT = 2**24  # cells of all the lattices so far


class _Plan(NamedTuple):
    reach: float
    size: int
    fineness: int
    by_line: bool


class AnnualSource(Allocating):
    """A lattice's error is taken to be its difference from two others, each half as fine along one kind of axis."""

    def __init__(self, year: Year, rtol: float) -> None:
        self.year, self._cells, self._finest = year, dict[_Plan, Cells](), dict[tuple[float, bool], _Plan]()
        self.step, self.support = self._exact_step(), (0.0, math.inf)
        layers = sum(cover.is_annual for cover in year.covers)
        self.tolerance = max(
            rtol, year.gross.tolerance, SEVERAL_LAYERS if layers > 1 else ON_A_LATTICE if self.step else ONE_LAYER
        )

    @property
    def held(self) -> float:
        return float(sum(kept.rest.size for kept in list(self._cells.values())))

    @cached_property
    def listed(self) -> ListedSource | None:
        """The same net from a list of all its years, if they are few enough."""
        outcomes = self._outcomes
        return ListedSource(outcomes, self.tolerance) if outcomes and outcomes.missing <= MOST_MISSING else None

    def read(self, x: Real, need: Need) -> Reading:
        found = np.zeros((len(Reading._fields) - 1, x.size))
        found[0, x == math.inf], found[1, x < 0], atoms = 1, 1, np.zeros(0)
        reading, pending = Reading(*found), (x >= 0) & (x < math.inf)
        reading.stop_loss[x < 0] = self.year.line_means.sum() - x[x < 0] if (x < 0).any() else 0
        reading.error[pending] = reading.stop_loss_error[pending] = np.inf

        def missed_by(trial: Trial, serves: Array) -> tuple[float, float]:
            nonlocal atoms, pending
            near = np.flatnonzero(pending & (x <= trial.best.lattice.reach))
            own, parts = lattice_readings.read(trial, x[near], self.step, self._has_mean, self._outcomes)
            found[:, near], atoms = own[:-1], np.union1d(atoms, own.atoms)
            allowed = np.array([np.broadcast_to(part, x.shape)[near] for part in need(reading)])
            ratios = np.nan_to_num(parts / (allowed + 1e-300), posinf=1e300)
            pending[near[(ratios.sum(axis=0) <= 1).all(axis=0)]] = False
            along_net, along_covers, noise = ratios[..., (serves & pending)[near]].max(axis=(1, 2), initial=0)
            return (along_net, along_covers) if noise < max(along_net + along_covers, 0.9) else (0, 0)

        while pending.any():
            reach = self._reach_for(float(x[pending].max()))
            serves = pending & ((x > reach / _SERVES) | (x == x[pending].max()))
            self._refine(reach, False, partial(missed_by, serves=serves))
            pending &= ~serves
        return reading._replace(atoms=atoms)

    def mass(self, x: Real) -> Estimate:
        """An atom is as well known as the distribution function just below it."""
        rough = self.read(x, lambda _: (math.inf, math.inf))
        allowed = np.where(rough.mass > 0, self.tolerance / 4 * rough.mass, np.inf)
        below = self.read(x - (self.step or 1e-9 * x), lambda _: (allowed, math.inf))
        reading = self.read(x, lambda _: (allowed, math.inf))
        return Estimate(
            reading.mass, np.where(reading.mass > 0, below.error + reading.error, reading.unlisted * self._has_lumps)
        )

    def quantile(self, level: float, tolerance: float) -> Estimate:
        return search(self, level, tolerance, partial(guess, self.year.gross))

    def split(self, x: float, rule: Rule, on_point: bool) -> Split:
        found: list[Split] = []

        def missed_by(trial: Trial) -> tuple[float, float]:
            split, parts = lattice_readings.split(trial, x, self.step, np.isinf(self.year.gross.means))
            found.append(split._replace(erratic=split.erratic and self._has_lumps))
            shares = np.nan_to_num(np.abs(rule(split).value), posinf=0)
            allowed = _AIM * (self.tolerance * shares + UNRESOLVED_SHARE * shares.sum()) + 1e-300
            along_net, along_covers, noise = (float(np.nan_to_num(rule(part).error / allowed).max()) for part in parts)
            return (along_net, along_covers) if along_net + along_covers > max(1 - noise, noise) else (0, 0)

        self._refine(self._reach_for(max(x, 0)), True, missed_by)
        return found[-1]

    def integral(self, low: float, high: float, allowed: Real) -> Estimate:
        """That of E[line; net > t] / t^2 from `low` to a finite `high`, for each line, to about these errors."""
        found: list[Estimate] = []

        def missed_by(trial: Trial) -> tuple[float, float]:
            best, *others = (lattice_readings.integral(cells, low, high) for cells in trial)
            errors = np.abs(np.array(others) - best)
            found.append(Estimate(best, errors.sum(axis=0)))
            along_net, along_covers = np.nan_to_num(errors / (allowed + 1e-300)).max(axis=1)
            return (along_net, along_covers) if along_net + along_covers > 1 else (0, 0)

        self._refine(self._reach_for(high), True, missed_by)
        return found[-1]

    def _refine(self, reach: float, by_line: bool, missed_by: Callable[[Trial], tuple[float, float]]) -> None:
        """`missed_by` gives the errors from the net's axis and the covers', over that allowed; or 0 when done."""
        plan: _Plan | None = self._finest.get((reach, by_line)) or self._first(reach, by_line)
        while plan:
            self._finest[reach, by_line] = plan
            plans = plan, plan._replace(size=plan.size // 2), plan._replace(fineness=plan.fineness // 2)
            along_net, along_covers = missed_by(
                Trial(*map(self._cells_for, plans if self.year.covers else [*plans[:2], plan]))
            )
            plan = next(filter(self._is_affordable, _finer(plan, along_net, along_covers)), None)

    def _first(self, reach: float, by_line: bool) -> _Plan:
        sizes = (
            (_FIRST_SIZE >> by_line, _FIRST_FINENESS),
            (_FIRST_SIZE // 4, _FIRST_FINENESS // 2),
            (_FIRST_SIZE // 8, 2),
        )
        plans = [self._finer_than_its_base(_Plan(reach, *size, by_line)) for size in sizes]
        if (plan := next(filter(self._is_affordable, plans), plans[-1])) != plans[-1] or self._is_affordable(
            plan, _AT_A_PINCH
        ):
            return plan
        raise InputError(
            "the annual terms of these layers are too much to compute for so many lines or reinstatements. Merge the "
            "lines, or give the layers of a tower the same number of reinstatements; simulate has no such limit"
        )

    def _finer_than_its_base(self, plan: _Plan) -> _Plan:
        """No step is longer than the base, so a lattice of that step would have no coarser one to be set beside."""
        while not (lattice := self._lattice(plan)).is_exact and lattice.step_to(plan.reach) == lattice.base:
            plan = plan._replace(size=2 * plan.size)
        return plan

    def _is_affordable(self, plan: _Plan, leeway: float = 1) -> bool:
        if plan.size > _MOST_SIZE or plan.fineness > _MOST_FINENESS:
            return False
        groups = self.year.groups(plan.reach, math.inf, plan.fineness, _SHARES * self.tolerance)
        work, at_once = cost_of(groups, self._lattice(plan), plan.by_line)
        return work <= leeway * _MOST_WORK and at_once <= _MOST_AT_ONCE

    def _cells_for(self, plan: _Plan) -> Cells:
        if (cells := self._cells.get(plan)) is None:
            lattice = self._lattice(plan)
            groups = self.year.groups(plan.reach, lattice.step_to(plan.reach), plan.fineness, _SHARES * self.tolerance)
            cells = cells_of(groups, lattice, self.year.gross.lines * plan.by_line)
            is_full = self.held > _KEPT
            self._cells = ({} if is_full else self._cells) | {plan: cells}
        return cells

    def _reach_for(self, x: float) -> float:
        """One that has been used if it will do, and otherwise a power of 2."""
        used = [reach for reach, _ in list(self._finest) if reach / _SERVES < x <= 0.99 * reach or not x]
        return min(used, default=2.0 ** math.ceil(math.log2(1.02 * max(x or self._usual, self.step or 0))))

    def _lattice(self, plan: _Plan) -> Lattice:
        span = plan.reach + self.year.most_shift
        bases = [base for base in self._bases if span / base <= (_EXACT_CELLS if base == self.step else _ROUND_AMOUNTS)]
        base = bases[0] if bases else 2.0 ** math.ceil(math.log2(span))
        return Lattice(base, plan.reach, plan.size, _FLOOR * self.tolerance, is_exact=base == self.step)

    @cached_property
    def _usual(self) -> float:
        return guess(self.year.gross, _USUAL_LEVEL) or self.year.gross.largest_typical or 1.0

    @cached_property
    def _has_mean(self) -> bool:
        return bool(np.isfinite(self.year.gross.means).all())

    @cached_property
    def _has_lumps(self) -> bool:
        """Whether a claim has atoms, which may lie off the round amounts."""
        return any(not claim.is_smooth for block in self.year.gross.blocks for claim in block.claims)

    @cached_property
    @np.errstate(all="ignore")
    def _outcomes(self) -> Outcomes | None:
        """The likeliest years, where the net may have atoms that are on no lattice."""
        if self.step or not self._has_lumps:
            return None
        gross = self.year.gross
        ends = [claim.support[1] for _, hits in gross.streams for claim, _ in hits]
        top = max(_LISTED_TO * (self._usual + self.year.most_shift), *(end if end < math.inf else 0 for end in ends))
        return outcomes_of(gross.streams, self.year.covers, gross.lines, top)

    @cached_property
    def _bases(self) -> list[float]:
        """Amounts whose multiples may be atoms of the net, from the finest: with the claims' own atoms, or not."""
        claims = [claim for _, hits in self.year.gross.streams for claim, _ in hits if not claim.is_tabulated]
        atoms = (claim.atoms(0.0, self._usual + self.year.most_shift) for claim in claims[:100])
        heavy = np.concatenate([[0.0], *(values[chances > _HEAVY] for values, chances in atoms)])
        return [base for base in (self.step, self._with_terms(common_step(heavy)), self._with_terms(math.inf)) if base]

    def _with_terms(self, step: float | None) -> float | None:
        """The step of the net, for claims on a lattice of this step."""
        terms = np.array([x for cover in self.year.covers for x in cover[1:5] if x < math.inf])
        gross = shared_step([step, common_step(terms)])
        if gross is None or gross == math.inf:
            return None
        return common_step(gross * np.array([1.0, *(1 - cover.share for cover in self.year.covers)]))

    def _exact_step(self) -> float | None:
        """That of the net's lattice, if it has one that can be computed whole."""
        claims = (claim for _, hits in self.year.gross.streams for claim, _ in hits)
        is_shared = len({cover.lines for cover in self.year.covers}) == 1
        steps = (
            c.lattice_step
            if not isinstance(c, RowTotal) or (is_shared and len(self.year.covers[0].lines) == self.year.gross.lines)
            else common_step(c.amounts.ravel())
            for c in claims
        )
        if not (step := self._with_terms(shared_step(steps))):
            return None
        knots = max(
            (x for c in self.year.covers for x in (c.deductible, c.deductible + c.cap) if x < math.inf), default=0
        )
        cells = 4 * (self._usual + self.year.most_shift) / step * (2 * knots / step + 1) ** self.year.most_axes
        return step if cells <= _EXACT_CELLS else None


def _finer(plan: _Plan, along_net: float, along_covers: float) -> Iterator[_Plan]:
    """The plans that would help, from the boldest. Where all is smooth, an error falls as its step squared."""
    worst = max(along_net, along_covers)
    size, fineness = (
        1 if error <= min(0.5, worst / 2) else 2 if error <= 2 else 4 for error in (along_net, along_covers)
    )
    for own_size, own_fineness in dict.fromkeys(
        [(size, fineness), (min(size, 2), min(fineness, 2)), (2, 1) if along_net == worst else (1, 2)]
    ):
        if worst:
            yield plan._replace(size=plan.size * own_size, fineness=plan.fineness * own_fineness)
