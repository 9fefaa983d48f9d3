"""A book as a source of readings, each as accurate as its question needs."""

import math
from functools import partial

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Real
from tailwave.solver.axis import Axis, Continuum, Lattice
from tailwave.solver.guess import guess
from tailwave.solver.planner import Planner
from tailwave.solver.quantile import search
from tailwave.solver.questions import Masses, Readings, Splitting
from tailwave.solver.refinement import Refiner
from tailwave.solver.source import LATTICE_TOLERANCE, Allocating, Estimate, Need, Reading, Rule, Split
from tailwave.solver.work import FULL_BUDGET, Budget
from tailwave.special.lattice import SAME_POINT
from tailwave.transform.atoms import Atoms, Lister
from tailwave.transform.book import Book
from tailwave.transform.capped import CappedBook

_COARSE_CLAIMS, _FINEST_CLAIMS, _SHORT_TOTAL = 2**12, 2**18, 2**20
"""A lattice is exact if its typical claims have at most the first number of steps; or the second, and VaR the third.

On a longer one the points cannot all be held, and a few claims make each point differ from its neighbours.
"""

_PART_BUDGET = Budget(frequencies=2**15, lattice_points=2**20)  # of a book; if it needs more, the whole is refined
_USUAL_LEVEL = 0.995
_LISTING_PAIRS = 2**22  # about a second's work
_DROPPED_TOGETHER = 1e3  # products that may fall on one atom
_CAP = 1.5  # over the last atom that is wanted; any cap above it would do
_SMALLEST = 1e-305  # probability of a listed atom


def solver_for(book: Book, rtol: float) -> "Solver":
    """One that holds figures to `rtol`, or less on a lattice that can be computed exactly, if the claims allow."""
    steps = book.largest_typical / book.step if book.step else math.inf
    with np.errstate(all="ignore"):
        is_short = _COARSE_CLAIMS < steps <= _FINEST_CLAIMS and guess(book, _USUAL_LEVEL) <= _SHORT_TOTAL * book.unit
    wanted = min(rtol, LATTICE_TOLERANCE) if steps <= _COARSE_CLAIMS or is_short else rtol
    return Solver(book, max(wanted, book.tolerance))


class Solver(Allocating):
    """The total of a book. The ends of its range are known exactly; all between them goes to the `Refiner`."""

    def __init__(self, book: Book, tolerance: float, budget: Budget = FULL_BUDGET, last: float = math.inf) -> None:
        self.book, self.step, self.support, self.tolerance, self.last = book, book.step, book.support, tolerance, last
        self._axis: Axis = Lattice(book.support, book.step) if book.step else Continuum(book.support)
        self._planner = Planner(book, budget, nested=partial(Solver, tolerance=tolerance, budget=_PART_BUDGET))
        self._refiner = Refiner(self._planner)

    @property
    def held(self) -> float:
        return self._planner.held

    def read(self, x: Real, need: Need) -> Reading:
        question = Readings(self._axis, x, need)
        inside = self._read_outside(question)
        if (underflowed := self._refiner.answer(question, inside).underflowed).any():
            found, short = question.reading, self.book.means.sum() - x[underflowed]
            question.table[:, underflowed] = 0
            found.cdf[underflowed], found.sf[underflowed] = short < 0, short >= 0
            found.stop_loss[underflowed] = np.maximum(short, 0)
        return question.reading

    def mass(self, x: Real) -> Estimate:
        at, (low, high) = self._axis.place(x), self._axis.ends
        question, on_point = Masses(at, self.tolerance / 4), self._axis.is_at(x, at)
        for top, end in enumerate((low, high)):
            if (on_end := on_point & (at == end)).any() and end < math.inf:
                question.values[on_end] = self.book.end(bool(top))[0]
        pending = on_point & (at > low) & (at < high)
        if self.step:
            pending = self._refiner.answer(question, pending, until_failure=True).unanswered
        if pending.any():  # a gap in a lattice, or any point off one, has no neighbours that a tilt could use
            atoms, error = self._listed(float(at[pending].max()), by_line=False)
            if error and self.step:
                self._refiner.answer(question, pending)
            else:
                question.values[pending], question.errors[pending] = atoms.at(at[pending])[0], error
        return Estimate(question.values, question.errors)

    def quantile(self, level: float, tolerance: float) -> Estimate:
        return search(self, level, tolerance, partial(guess, self.book))

    def split(self, x: float, rule: Rule, on_point: bool) -> Split:
        place, (low, high) = self._axis.place(np.array([x])), self._axis.ends
        at, is_at = float(place[0]), bool(self._axis.is_at(np.array([x]), place)[0])
        if not low < at < high and not (at == low > 0 and self.step and not on_point):
            return self._split_outside(x, at, is_at)
        question = Splitting(
            self._axis, at, rule, on_point, self.tolerance, self.book.least_claims <= x * (1 + SAME_POINT)
        )
        outcome = self._refiner.answer(question, np.array([is_at or not on_point]), until_failure=True)
        if question.best is None or outcome.underflowed[0]:
            return self._split_outside(x, -math.inf if x < self.book.means.sum() else math.inf, is_at=False)
        if outcome.unanswered[0] and on_point and self.step and not question.best.erratic:
            return self._split_by_listing(question.best, at)
        return question.best

    def _read_outside(self, question: Readings) -> Array:
        """Fill in the points at and beyond the ends, and return the others."""
        found, x, at, (low, high) = question.reading, question.x, question.at, self._axis.ends
        found.cdf[at >= high], found.sf[at < high] = 1, 1
        if (between := (at > low) & (at < high)).all():
            found.error[:] = found.stop_loss_error[:] = np.inf
            return between
        if (left := (at <= low) & (at < high)).any() and not np.isinf(question.need(found)[1]).all():
            found.stop_loss[left] = self.book.means.sum() - x[left]
        inside = (at >= low) & (at < high)
        found.error[inside] = found.stop_loss_error[inside] = np.inf
        for top, end in enumerate((low, high)):
            if (on_end := at == end).any() and end < math.inf:
                mass = self.book.end(bool(top))[0]
                found.mass[on_end] = mass * self._axis.is_at(x, at)[on_end]
                # A route tells 1 - mass to more digits on a lattice, so there this stands only if none can be made.
                is_final = bool(top) or low == 0 or not self.step
                if not top and low < high:
                    found.cdf[on_end] = mass
                    found.sf[on_end] = 1 - mass if low else -math.expm1(self.book.log_zero)
                    found.error[on_end] = 8 * EPSILON * (min(mass, 1 - mass) if is_final else 1)
                    found.stop_loss[on_end] += mass * (x[on_end] - low * self._axis.unit)
                    found.stop_loss_error[on_end] = 0 if is_final else 8 * EPSILON * x[on_end]
                inside &= ~(on_end & is_final)
        return inside

    def _split_outside(self, x: float, at: float, is_at: bool) -> Split:
        """At or beyond an end."""
        (low, high), nothing = self._axis.ends, np.zeros(self.book.lines)
        on_end = at in (low, high) and math.isfinite(at)
        mass, amounts = self.book.end(top=at == high) if on_end else (0.0, nothing)
        if at >= high:
            above, sf = nothing, 0.0
        else:
            above, sf = self.book.means - mass * amounts, -math.expm1(self.book.log_zero) if at == 0 else 1 - mass
        exact = (Estimate(above, nothing), Estimate(amounts, nothing), Estimate(sf, 0.0))
        return Split(*exact, mass=mass, density=0.0, possible=on_end and is_at)

    def _split_by_listing(self, split: Split, at: float) -> Split:
        """For a point of a lattice that is too improbable beside its neighbours for a transform."""
        atoms, error = self._listed(at, by_line=True)
        mass, *weighted = atoms.at(np.array([at]))[:, 0]
        if error:
            return split
        amounts = np.array(weighted) * self._axis.unit / (mass or 1)
        return split._replace(at=Estimate(amounts, 64 * EPSILON * amounts), mass=mass, possible=mass > 0)

    def _listed(self, upto: float, by_line: bool) -> tuple[Atoms, float]:
        """The atoms up to a point by sums of positive terms, and a bound on what each may lack."""
        claims = CappedBook(self.book, (math.floor(upto) + 1) * self.step if self.step else _CAP * upto, _SMALLEST)
        lister = Lister(claims, 0.0, _SMALLEST, _LISTING_PAIRS, upto * (1 + SAME_POINT))
        atoms = lister.atoms(by_line)
        return atoms, min(_DROPPED_TOGETHER * lister.heaviest_dropped, 1.0)
