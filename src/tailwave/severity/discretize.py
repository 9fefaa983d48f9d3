"""Claim sizes moved onto the points 0, step, 2 step, ..."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from tailwave.base import checks, limits
from tailwave.base.arrays import SMALLEST, Real
from tailwave.base.distribution import Cumulants
from tailwave.severity import stretch
from tailwave.severity.continuous import Continuous
from tailwave.severity.conversion import as_severity
from tailwave.severity.counted import UnitSteps
from tailwave.severity.discrete import Discrete, Finite
from tailwave.severity.measure import Measure
from tailwave.severity.paid_stack import stacked
from tailwave.severity.protocol import BELOW_ZERO
from tailwave.severity.severity import Severity
from tailwave.special.lattice import SAME_POINT, multiples
from tailwave.special.panels import gauss_nodes
from tailwave.special.threads import in_parts

METHODS = {"mean": 0.0, "round": 0.0, "floor": -0.5, "ceil": 0.5}
"""Each method, and the steps by which it moves a claim on average."""

_EXPLICIT = 2048  # cells summed one by one before a smooth tail is integrated
_ROUGH = 8  # steps: a density with a narrower panel is not smooth enough for that
_PEAKED = 0.05  # the probability within as many steps above the median, from which a claim size may have such panels


def discretize(severity: Any, *, step: float, size: int, method: str = "mean") -> Real:
    """The probabilities of a severity at 0, step, ..., (size - 1) step.

    Mass beyond the last point is left out, never spread over the rest.

    Parameters
    ----------
    severity
        Any claim size distribution.
    step, size
        The spacing of the points, and their number.
    method
        ``"mean"`` splits each claim between its two neighbours so as to keep the mean. ``"round"`` takes the
        nearest point, the lower at a tie. ``"floor"`` and ``"ceil"`` take the one below and the one above.
    """
    step, size = checks.number("step", step, above=0), limits.grid_size(size)
    claim = on_lattice(as_severity(severity), step, checks.one_of("method", method, METHODS))
    with np.errstate(all="ignore"):
        return np.asarray(dense(claim.measure(BELOW_ZERO, (size - 1) * step, SMALLEST), step, size)[0])


def dense(measure: Measure, step: float, size: int) -> Real:
    """The atoms of a measure on the lattice as an array (rows, size)."""
    places = np.rint(measure.values / step).astype(np.int64)
    return np.array([np.bincount(places, row, minlength=size)[:size] for row in measure.probabilities], float)


def on_lattice(claim: Severity, step: float, method: str) -> Severity:
    """The severity that `method` makes of `claim`."""
    if not isinstance(claim, Finite):
        return Discretized(claim, step, method)
    values, probabilities = claim.table
    below, upper_share = split(values, step, method)
    shares = np.append(probabilities * (1 - upper_share), probabilities * upper_share)
    return Discrete(multiples(np.append(below, below + 1), step), shares)


def split(values: Real, step: float, method: str) -> tuple[Real, Real]:
    """For each value, the point at or below it and the share that goes to the next."""
    exact = values / step
    below = np.floor(exact * (1 + SAME_POINT))
    part = np.where(exact - below > SAME_POINT * exact, exact - below, 0.0)
    shares = {"mean": part, "round": part > 0.5 + SAME_POINT * exact, "floor": 0 * part, "ceil": part > 0}
    return below, np.asarray(shares[method], float)


@dataclass(frozen=True)
class Discretized(Severity):
    """A severity moved onto the whole lattice, which has no last point."""

    claim: Severity
    step: float
    method: str

    @property
    def stack_key(self) -> Hashable | None:
        return self.claim.stack_key and (self.claim.stack_key, self.step, self.method)

    @classmethod
    def stack(cls, members: Sequence[Self]) -> Self:
        first = members[0]
        return cls(stacked([member.claim for member in members]), first.step, first.method)

    @property
    def heaviness(self) -> Any:
        return self.claim.heaviness

    @property
    def own_breaks(self) -> Real | None:
        return self.claim.own_breaks if self.method == "mean" else None

    @property
    def lattice_step(self) -> float:
        return self.step

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self.claim.support
        if low == 0 and high == math.inf and self.method != "ceil":
            return low, high
        below, share = split(np.array([low, min(high, 1e300 * self.step)]), self.step, self.method)
        last = float(below[1] + (share[1] > 0)) * self.step if high < math.inf else high
        first = below[0] + (share[0] == 1)
        with np.errstate(all="ignore"):
            first += self.method == "ceil" and not np.any(self.claim.lower_tail(np.array([first * self.step])))
        return float(first) * self.step, last

    @property
    def is_smooth(self) -> bool:
        return self.claim.is_smooth

    @cached_property
    def typical(self) -> Any:
        return np.maximum(self.claim.typical, self.step)

    @property
    def stand_in(self) -> Severity:
        return self.claim.stand_in if self.claim.is_tabulated else self

    @property
    def rough_cumulants(self) -> Cumulants:
        mean, variance, third = self.claim.rough_cumulants
        return Cumulants(np.maximum(mean + METHODS[self.method] * self.step, mean / 8), variance, third)

    def _index(self, x: Any) -> Any:
        return np.floor(x / self.step * (1 + SAME_POINT))

    def upper_tail(self, x: Real) -> Real:
        return self._tail_at(x, upper=True)

    def lower_tail(self, x: Real) -> Real:
        return self._tail_at(x, upper=False)

    def _tail_at(self, x: Real, upper: bool) -> Real:
        cells, places = np.unique(self._index(np.reshape(x, -1)), return_inverse=True)
        values = self._tail(cells, upper)[:, places]
        return values.reshape(np.shape(x)) if len(values) == 1 else values

    def reach(self, floor: float, high: float) -> float:
        return min(self.claim.reach(floor, high + self.step) + self.step, high)

    def _tail(self, cells: Real, upper: bool) -> Real:
        """The probability above, or at and below, each of these points (rows, points). They are in order."""
        function = self.claim.upper_tail if upper else self.claim.lower_tail
        rows = np.size(self.claim.typical)
        if cells.size == 0:
            return np.zeros((rows, 0))
        if self.method == "mean":
            return self._cell_averages(function, cells, rows)
        edges = (cells + 0.5 - METHODS[self.method]) * self.step
        if self.method == "floor" and isinstance(self.claim, UnitSteps):  # whose atoms may be too many to list
            return _threaded(function, edges * (1 - 4 * SAME_POINT), rows)
        values = _threaded(function, edges, rows)
        if self.method == "floor":  # a claim right on the next point stays there
            atoms, probabilities = self.claim.atoms(edges[0] - self.step / 2, edges[-1])
            below, share = split(atoms, self.step, "mean")
            places = np.minimum(np.searchsorted(cells, below - 1), cells.size - 1)
            on_edge = (share == 0) & (cells[places] == below - 1)
            np.add.at(values.T, places[on_edge], np.atleast_2d(probabilities).T[on_edge] * (1 if upper else -1))
        return values

    def _cell_averages(self, function: Callable[[Real], Real], cells: Real, rows: int) -> Real:
        """By Gauss rules between the claim's own breaks. Differences of limited means would cancel."""
        starts, ends = cells * self.step, (cells + 1) * self.step
        measure = self.claim.measure(starts[0] or BELOW_ZERO, ends[-1], SMALLEST)
        smooth = np.unique(np.concatenate([[0, np.inf], measure.starts, measure.ends]))
        edges = np.unique(np.concatenate([starts, ends, smooth[1:-1], measure.values]))
        owners = np.searchsorted(starts, edges[:-1], side="right") - 1
        wanted = (owners >= 0) & (edges[1:] <= ends[owners])
        lows, highs, owners = edges[:-1][wanted], edges[1:][wanted], owners[wanted]
        fineness = np.diff(smooth)[np.searchsorted(smooth, lows, side="right") - 1] / (highs - lows)
        orders = np.array([16, 8, 4, 2])[np.searchsorted([3, 32, 8192], fineness)]
        integrals = np.empty((rows, lows.size))
        for order in np.unique(orders):
            nodes, weights = gauss_nodes(lows[orders == order], highs[orders == order], int(order))
            values = _threaded(function, nodes.reshape(-1), rows).reshape(rows, *nodes.shape)
            integrals[:, orders == order] = np.einsum("rcn,cn->rc", values, weights)
        firsts = np.minimum(np.searchsorted(owners, np.arange(cells.size)), lows.size - 1)
        averages = np.add.reduceat(integrals, firsts, axis=1) if lows.size else 0.0
        return np.where(ends > starts, averages / (ends - starts), function(starts) if starts[-1] == ends[-1] else 0)

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        first = max(self._index(low) + 1, 0)
        last = self._index(self.reach(floor, high))
        if last < first:
            return Measure()
        limits.claim_points(last - first + 1, self.step)
        cells = np.arange(first - 1, last + 1)
        # Differences of the smaller tail keep their digits.
        turn = int(np.clip(self._index(np.min(self.claim.typical)) - first + 1, 1, cells.size - 1))
        lower = self._tail(np.maximum(cells[: turn + 1], 0)[int(first == 0) :], upper=False)
        lower = np.diff(lower, axis=1, prepend=0) if first == 0 else np.diff(lower, axis=1)
        probabilities = np.hstack([lower, -np.diff(self._tail(cells[turn:], upper=True), axis=1)])
        return Measure(cells[1:] * self.step, np.maximum(probabilities, 0, out=probabilities))

    def measure_for_bands(self, high: float, floor: float, detail: float = 0.0) -> Measure:
        last, found = self._index(self.reach(floor, high)), None
        if last > stretch.SHORTEST and self.claim.stack_key:  # whose density is analytic between its atoms
            drift = None if self.method == "mean" else METHODS[self.method]
            found = stretch.with_stretch(self.claim, self.step, drift, last, floor, partial(self.measure, floor=floor))
        return found or self.measure(BELOW_ZERO, high, floor)

    def expected_excess(self, x: float) -> Any:
        first = self._index(x)
        floor = max(float(np.min(self.claim.upper_tail(np.array(x)))) * 1e-17, SMALLEST)
        explicit = max(_EXPLICIT, first) if self.claim.stack_key else first + _EXPLICIT  # those are smooth far out
        last = max(self._index(self.reach(floor, explicit * self.step)), first) + 2
        survival = self._tail(np.arange(first, last + 1), upper=True)
        near = self.step * survival[:, :-1].sum(axis=1) - (x - first * self.step) * survival[:, 0]
        # The rest by Euler-Maclaurin, with each atom moved as the method moves it.
        far, drift = last * self.step, METHODS[self.method] * self.step
        rest = np.reshape(self.claim.expected_excess(far) + drift * self.claim.upper_tail(np.array(far)), -1)
        end = far + 256 * _EXPLICIT * self.step
        end = max(self.claim.reach(floor, end), far) if isinstance(self.claim, UnitSteps) else end
        atoms, probabilities = self.claim.atoms(far - self.step, end)
        moved = self.step * np.add(*split(atoms, self.step, self.method)) - atoms - drift
        rest = rest + probabilities @ (moved * (atoms > far * (1 + SAME_POINT)))
        if self.method != "mean":
            fall = (survival[:, -2] - survival[:, -1]) * (survival[:, -1] > 0)  # bounded claims leave no rest
            is_density = ~(probabilities * (atoms <= far * (1 + SAME_POINT))).any(axis=-1) & (
                not self.claim.lattice_step
            )
            rest = rest + self.step * fall * is_density * (1 / 12 if drift else -1 / 24)
        if self.method != "mean" and np.isfinite(rest).all():
            rest = rest + sum(self._beyond_the_formula(cells) for cells in self._rough_runs(far, end, floor))
        return (near + rest)[:, None] if len(near) > 1 else float((near + rest)[0])

    def _rough_runs(self, low: float, high: float, floor: float) -> list[Real]:
        """The runs of points in a range around which the claim's density changes within a few steps."""
        claim, width = self.claim, _ROUGH * self.step
        if claim.lattice_step or claim.is_tabulated:
            return []
        if isinstance(claim, Continuous) and claim.support[0] < low:
            middles = np.ravel(claim.typical)
            falls = (np.diag(np.atleast_2d(claim.upper_tail(middles + side * width))) for side in (0, 1))
            if not (np.subtract(*falls)[middles + width > low] > _PEAKED).any():
                return []
        panels = claim.measure(low, high, floor)
        narrow = (panels.ends - panels.starts < width) & (panels.starts > low + width)
        cells = np.unique(self._index(panels.starts[narrow])[:, None] + np.arange(-_ROUGH, 2 * _ROUGH))
        return np.split(cells, np.flatnonzero(np.diff(cells) > 1) + 1) if cells.size else []

    def _beyond_the_formula(self, cells: Real) -> Real:
        """What the tails at a run of points add up to, less what Euler and Maclaurin's formula took them for."""
        first, last = (self._by_the_formula(x) for x in cells[[0, -1]] * self.step)
        return np.asarray(self.step * self._tail(cells[:-1], upper=True).sum(axis=1) - (first - last))

    def _by_the_formula(self, x: float) -> Real:
        """The expected excess over a point, for a claim that is smooth from there on."""
        below, at, above = np.atleast_2d(self.claim.upper_tail(x + self.step * np.array([-0.5, 0, 0.5]))).T
        drift = METHODS[self.method] * self.step
        bend = self.step * (below - above) * (1 / 12 if drift else -1 / 24)
        return np.asarray(np.reshape(self.claim.expected_excess(x), -1) + drift * at + bend)

    def upper_moment(self, x: float, order: int) -> Any:
        if order == 1:
            return self.expected_excess(x) + x * self.upper_tail(np.array(x))
        far = (self._index(x) + 32 * _EXPLICIT) * self.step
        edge = far + (0.5 - METHODS[self.method]) * self.step
        rest = float(self.claim.upper_moment(edge, order))
        if rest < math.inf:
            rest += order * METHODS[self.method] * self.step * float(self.claim.upper_moment(edge, order - 1))
        return rest + self.measure(x, far, SMALLEST).moment(order)

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        below, share = split(self.claim.draw(size, rng), self.step, self.method)
        return np.asarray(multiples(below + (rng.random(size) < share), self.step))


def _threaded(function: Callable[[Real], Real], x: Real, rows: int) -> Real:
    values = np.empty((rows, x.size))

    def fill(part: slice) -> None:
        with np.errstate(all="ignore"):
            values[:, part] = function(x[part])

    in_parts(fill, x.size, rows)
    return values
