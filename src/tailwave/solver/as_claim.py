"""A total seen as a single claim, which is how annual terms and nested models enter a portfolio."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailwave import simulation
from tailwave.base import limits
from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.severity.discrete import Discrete
from tailwave.severity.lognormal import Lognormal
from tailwave.severity.measure import Measure
from tailwave.severity.mixture import Mixture
from tailwave.severity.pareto import Lomax
from tailwave.severity.severity import Severity
from tailwave.severity.table_error import TableError
from tailwave.solver import moment_transform
from tailwave.solver.guess import guess
from tailwave.solver.solver import Solver
from tailwave.solver.source import LATTICE_TOLERANCE, Reading
from tailwave.solver.tabulation import ACCURACY, Tabulator, Tails
from tailwave.solver.work import FULL_BUDGET, Budget
from tailwave.special.lattice import SAME_POINT, multiples
from tailwave.transform.book import Book
from tailwave.transform.streams import Stream

_KEPT_TABLES, _KEPT_POINTS = 8, 256
_MOST_LATTICE_POINTS = 2**17  # a lattice with more in its bulk is treated as a density
_DEVIATIONS, _TYPICALS = 20, 8  # the width of that bulk, by whichever is less
_COST_OF_A_POINT = 32  # of its table, in points of a plain claim, since each is solved to relative accuracy
_NO_VARIANCE, _NO_MEAN = 1.5, 0.8  # shapes of a Lomax that stands in for a total without these
_BUDGET = Budget(frequencies=2**17, lattice_points=0)
_QUICK = Budget(frequencies=2**11, lattice_points=0)  # for the ends of a table, which makes up for their errors
_QUANTILE_TOLERANCE = 1e-7  # as a claim it has no tolerance of its own, so a tenth of the usual one
_CONSTANT = 1e-6  # the coefficient of variation below which the stand-in is one amount
_RARE = 1e-12  # a probability of a positive total below which it has no typical size


def claim_of(totals: moment_transform.Mixture) -> Severity:
    """The claim size that is one of these totals."""
    claims = [TotalAsClaim(tuple(stream.on_line(0) for stream in streams)) for _, streams in totals]
    return claims[0] if len(claims) == 1 else Mixture(claims, [weight for weight, _ in totals])


def stand_in_for(cumulants: Cumulants, typical: Callable[[], float]) -> Severity:
    """A claim size with a formula and about these moments."""
    mean, variance, _ = cumulants
    if variance == math.inf:
        shape, scale = (_NO_VARIANCE, mean / 2) if mean < math.inf else (_NO_MEAN, typical())
        return Lomax(shape=shape, scale=scale)
    if variance <= (_CONSTANT * mean) ** 2:
        return Discrete([mean], [1])
    spread = math.log1p(variance / mean / mean)
    return Lognormal(mu=math.log(mean) - spread / 2, sigma=math.sqrt(spread))


@dataclass(frozen=True, eq=False)
class TotalAsClaim(Severity):
    """The total of some streams, with the methods of a claim size."""

    streams: Sequence[Stream]

    @property
    def support(self) -> tuple[float, float]:
        return self._book.support

    @property
    def cumulants(self) -> Cumulants:
        return self._book.cumulants

    @cached_property
    def lattice_step(self) -> float | None:
        step = self._book.step
        return (
            step
            if step and min(_DEVIATIONS * self.std(), _TYPICALS * self.typical) <= _MOST_LATTICE_POINTS * step
            else None
        )

    @property
    def tolerance(self) -> float:
        return self._book.tolerance

    @cached_property
    def typical(self) -> float:
        with np.errstate(all="ignore"):
            positive = -math.expm1(self._book.log_zero)
            return (positive > _RARE and guess(self._book, 1 - positive / 2)) or self._book.unit

    @cached_property
    def stand_in(self) -> Severity:
        return stand_in_for(self._book.rough_cumulants, lambda: self.typical)

    def upper_tail(self, x: Real) -> Real:
        return np.asarray(self._tails_at(x)[1])

    def lower_tail(self, x: Real) -> Real:
        return np.asarray(self._tails_at(x)[0])

    @np.errstate(all="ignore")
    def quantiles(self, levels: Real) -> Real:
        return np.array([self._solver.quantile(level, _QUANTILE_TOLERANCE).value for level in levels.tolist()])

    @np.errstate(all="ignore")
    def expected_excess(self, x: float) -> float:
        def need(reading: Reading) -> tuple[float, Real]:
            return math.inf, 10 * ACCURACY * (reading.stop_loss + x * reading.sf)

        return float(self._solver.read(np.array([x]), need).stop_loss[0])

    @np.errstate(all="ignore")
    def upper_moment(self, x: float, order: int) -> float:
        return float(moment_transform.upper_moments(self._solver, [(1.0, self.streams)], np.array([x]), order).value[0])

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return simulation.totals(self.streams, size, rng)

    @np.errstate(all="ignore")
    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        zero = Measure.atom(0.0, self.lower_tail(np.zeros(1))) if low < 0 else Measure()
        key = max(low, 0), min(high, self.support[1], 1e290)
        kept = self._tables.get(key)
        # A table that fell short of the detail asked of it is as fine as one can be.
        if kept is None or kept[0] > floor or kept[1] <= kept[2].error.detail < detail:
            if len(self._tables) >= _KEPT_TABLES:
                self._tables.clear()
            table = self._on_lattice(*key, floor) if self.lattice_step else self._tabulator.measure(*key, floor, detail)
            kept = self._tables[key] = floor, detail, table
        return Measure.joined([zero, kept[2]])

    @cached_property
    def _book(self) -> Book:
        return Book(self.streams, 1)

    @cached_property
    def _solver(self) -> Solver:
        if self.lattice_step:
            return Solver(self._book, LATTICE_TOLERANCE, FULL_BUDGET)
        return Solver(self._book, _QUANTILE_TOLERANCE, _BUDGET)

    @cached_property
    def _quick_solver(self) -> Solver:
        return Solver(self._book, _QUANTILE_TOLERANCE, _QUICK)

    @cached_property
    def _tabulator(self) -> Tabulator:
        return Tabulator(self._book.off_lattice(), self.typical, self._tails)

    @cached_property
    def _tables(self) -> dict[tuple[float, float], tuple[float, float, Measure]]:
        """Parts that have been tabulated, with their floors and details. Each moment and each cap asks for the same."""
        return {}

    @cached_property
    def _known_tails(self) -> dict[float, Tails]:
        """Those at single points, which must not change once a table and the atom beside it rest on them."""
        return {}

    def _tails(self, x: float) -> Tails:
        if x not in self._known_tails:
            reading = _read(self._solver if self.lattice_step else self._quick_solver, np.array([x]))
            self._known_tails.setdefault(x, (float(reading.cdf[0]), float(reading.sf[0])))
        return self._known_tails[x]

    def _tails_at(self, x: Real) -> Real:
        if np.size(x) <= 2 and len(self._known_tails) < _KEPT_POINTS:
            return np.transpose([self._tails(point) for point in np.ravel(x).tolist()]).reshape(2, *np.shape(x))
        return np.reshape(_read(self._solver, np.ravel(x))[:2], (2, *np.shape(x)))

    def _on_lattice(self, low: float, high: float, floor: float) -> Measure:
        """The probability of each point, between the tails that are below the floor."""
        step = self._book.unit
        start, stop = (self._outwards(side, end, floor) for side, end in ((-1, low), (1, high)))
        first = max(math.floor(start / step), math.floor(low / step * (1 + SAME_POINT)) + 1)
        last = math.floor(stop / step * (1 + SAME_POINT))
        limits.claim_points(_COST_OF_A_POINT * (last - first), step)
        values = multiples(np.arange(first, last + 1.0), step)
        masses, errors = self._solver.mass(values)
        return Measure(values, masses[None], error=TableError(float(errors.sum() / max(masses.sum(), 1e-300))))

    def _outwards(self, side: int, end: float, floor: float) -> float:
        """`end`, or a nearer point with less than `floor` of probability beyond it on this side."""
        distance = max(min(4 * self.std(), self.typical), self._book.unit)
        while side * (x := self.typical + side * distance) < side * end:
            reading = self._solver.read(np.array([x]), lambda r: (np.minimum(r.sf, r.cdf) / 100, math.inf))
            if (reading.sf if side > 0 else reading.cdf)[0] < floor:
                return x
            distance *= 2
        return end


@np.errstate(all="ignore")
def _read(solver: Solver, x: Real) -> Reading:
    return solver.read(x, lambda r: (10 * ACCURACY * np.minimum(r.sf, r.cdf), math.inf))


class RiskAsClaim(TotalAsClaim):
    """What pickles of format 1 hold in its place: the risk, and not its streams."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(
            streams=tuple(stream.on_line(0) for stream in state["risk"].streams)
            if "risk" in state
            else state["streams"]
        )
