"""The integral of a function of P(S > x) over the layers of a total, by Lobatto's rule on panels that are halved."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.risk.lone_atoms import lone_atoms
from tailwave.solver.landmarks import Landmarks
from tailwave.solver.solver import Solver
from tailwave.solver.source import LATTICE_TOLERANCE, Estimate, Reading, Source
from tailwave.solver.table import TableSource
from tailwave.special.lattice import multiples

Weight: TypeAlias = Callable[[Real], Real]

LEAST_TAIL = 1e-280

_OF_A_SUM, _OF_AN_INTEGRAL = 1e-8, 1e-6  # the least tolerances
_COSTLY = 2e-5  # with a looser tolerance than this, each further digit is dear, except from a plain book
_SUMMED, _SHORT = 2**12, 2**15  # points of a lattice: in a panel that is summed, and up to a high total
_OF_A_PANEL = 1 / 60  # of the tolerance
_MOST_PANELS, _MOST_ATOMS = 600, 400
# Lobatto's rule on [0, 1] sees a kink near an end. Its last node is moved in a little, to keep clear of an atom.
_LEGENDRE = np.polynomial.Legendre.basis(6, [0, 1])
_NODES = np.array([0, *np.sort(_LEGENDRE.deriv().roots().real), 1 - 1e-9])
_WEIGHTS = 1 / (42 * _LEGENDRE(np.append(_NODES[:-1], 1)) ** 2)
_NEAR_RUNGS, _FAR_STRIDE, _FURTHEST = 10, 30.0, 1e40
_POWER_FROM, _SETTLED = 1e8, 1e-7  # times a high total, beyond which an index that changes no more than this is final
_TAILS, _UNSEEN = np.geomspace(LEAST_TAIL, 1, 281), 1e-4  # the second of the tolerance: a part that does not matter
_SPANS = 30  # parts of the range that may each be off by as much
_ROUNDING = 1e-14  # relative, of an amount that is meant to be a point of the lattice
_ROUGHEST = 0.01  # the relative error in a tail that matters little


def as_known(*_: Real) -> Real:
    """As the error allowed: any reading will do."""
    return np.array(1 / LEAST_TAIL)


class Tail:
    """A source's P(S > x), with what has been read of it."""

    def __init__(self, source: Source) -> None:
        self.source, self.step, self.marks = source, source.step or 0.0, Landmarks(source)
        is_short = self.marks.high < _SHORT * self.step and source.tolerance <= LATTICE_TOLERANCE
        self.tolerance = max(source.share_tolerance, _OF_A_SUM if is_short else _OF_AN_INTEGRAL)
        self.is_costly = self.tolerance > _COSTLY and not isinstance(source, Solver)
        self.end = min(source.support[1], source.last if isinstance(source, TableSource) else math.inf)
        self._known: dict[float, tuple[float, float, float]] = {}
        self.atoms = np.zeros(0)

    def snapped(self, x: Real) -> Real:
        """Onto the lattice, where its points can be told apart."""
        if not self.step:
            return x
        steps = np.floor(np.minimum(x / self.step, 1e12) * (1 + _ROUNDING) + 1e-9)
        return np.where(x < 1e12 * self.step, multiples(steps, self.step), x)

    def read(self, x: Real, allowed: Callable[[Real, Real], Real]) -> Real:
        """The tail, its error and the mass at each point. `allowed` gives relative errors, from x and the tail."""
        found = np.array([self._known.get(own, (1.0, math.inf, 0.0)) for own in x.tolist()]).reshape(-1, 3).T
        if (
            points := np.unique(x[found[1] > allowed(x, found[0] + LEAST_TAIL) * (found[0] + LEAST_TAIL) + LEAST_TAIL])
        ).size:

            def need(reading: Reading) -> tuple[Real, float]:
                tails = np.maximum(reading.sf, LEAST_TAIL)
                return allowed(points, tails) * tails + LEAST_TAIL / 10, math.inf

            new = self.source.read(points, need)
            self._known |= zip(points.tolist(), zip(new.sf, new.error, new.mass, strict=True), strict=True)
            self.atoms = np.union1d(self.atoms, new.atoms)
            found = np.array([self._known[own] for own in x.tolist()]).reshape(-1, 3).T
        found[0] = np.where(x < self.source.support[1], np.clip(found[0], LEAST_TAIL / 100, 1), 0)
        return found

    def ladder(self, upto: float, weight: Weight, may_diverge: bool, least: float) -> Real:
        """Ever sparser points from the least total on: to `upto`, or until the tail is lost or is a settled power.

        Where the weight no longer matters, even to the `least` part of the whole, they go on in long strides, to meet
        any heavier tail that has been hidden.
        """
        (low, _), usual, spread = self.source.support, self.marks.usual, max(self.marks.spread, self.step)
        upto, steps = min(upto, self.end), spread * (2.0 ** np.arange(_NEAR_RUNGS) - 1)
        below = np.concatenate([[0, low, (low + usual) / 2], usual - steps[:4]])
        rungs, ahead = np.unique(self.snapped(below.clip(0, upto))).tolist(), (usual + steps[1:]).tolist()
        while rungs[-1] < upto:
            x = min(float(self.snapped(np.array(ahead.pop(0) if ahead else _FAR_STRIDE * max(rungs[-1], usual)))), upto)
            rungs += [x] * (x > rungs[-1])
            unseen = _TAILS[weight(_TAILS) * x <= _UNSEEN * self.tolerance * usual * least].max(initial=0)
            allowed = unseen * (not may_diverge)
            tail, error, _ = self.read(np.array([x]), lambda _, s, own=allowed: _ROUGHEST + own / s)[:, 0]  # type: ignore[misc]
            if x < upto and (tail <= LEAST_TAIL or error > tail / 2 or x > _FURTHEST * usual or self.index_at(rungs)):
                break
            ahead *= bool(tail > unseen)
        return np.array(rungs)

    def index_at(self, rungs: list[float]) -> Estimate | None:
        """The tail's index, if it is the same over the last two strides."""
        if len(rungs) < 4 or rungs[-3] < _POWER_FROM * self.marks.high:
            return None
        x = np.array(rungs[-3:])
        for accuracy in _ROUGHEST, _SETTLED:
            tail, error, _ = self.read(x, lambda *_, own=accuracy: np.array(own / 4))
            first, last = -np.diff(np.log(tail)) / np.diff(np.log(x))
            if not (abs(first - last) <= accuracy and (error <= accuracy * tail).all() and last > _ROUGHEST):
                return None
        return Estimate(float(last), float(abs(first - last) / 10 + (error / tail).max()))

    @cached_property
    def heavy_atoms(self) -> Real:
        """With the heaviest first. Off a lattice they are those that have been met."""
        if not self.step:
            atoms = self.atoms[self.atoms > 0]
        elif self.is_costly or self.end < self.source.support[1]:
            atoms = np.zeros(0)
        else:
            atoms = np.sort(lone_atoms(self.source, self.marks.levels, self.tolerance, self.snapped))
        atoms = atoms[:: max(atoms.size // (50 * _MOST_ATOMS), 1)]
        tail, _, mass = self.read(atoms, lambda *_: np.array(_ROUGHEST))
        weights = mass / np.sqrt(tail + mass + LEAST_TAIL)
        return np.asarray(atoms[np.argsort(-weights)[: min(_MOST_ATOMS, int((weights > self.tolerance / 10).sum()))]])


class Layers:
    """The integral of `weight` of the tail, each part of it to the tolerance of the whole, which is about `size`.

    The tail is read closely enough for the `least` part of that, and beyond the high totals is integrated so too.
    """

    def __init__(self, tail: Tail, weight: Weight, size: float, least: float) -> None:
        self.tail, self.weight, self.size, self.least = tail, weight, size, least * size

    def _allowed(self, x: Real, tails: Real) -> Real:
        share = np.maximum(x, self.tail.marks.spread) * self.weight(np.clip(tails, LEAST_TAIL, 1)) / self.least
        if self.tail.is_costly:
            return np.asarray(np.minimum(self.tail.tolerance / 2 / np.clip(share, 1e-300, 1), 10 * _ROUGHEST))
        return np.asarray(np.minimum(self.tail.tolerance / 4 / np.clip(_SPANS * share, 1e-300, 1), _ROUGHEST))

    def tails(self, x: Real) -> Real:
        return self.tail.read(x, self._allowed)

    def _heights(self, x: Real, smoothly: bool) -> Real:
        """The weights and their errors. Read `smoothly`, the steps of a lattice are joined through their middles.

        A lone atom stays a step.
        """
        points = self.tail.snapped(x)
        tail, error, mass = self.tails(points)
        if smoothly and self.tail.step:
            mass[np.isin(points, self.tail.heavy_atoms)] = 0
            tail = np.clip(tail - np.minimum(mass, tail / 8) * ((x - points) / self.tail.step - 0.5), 0, 1)
        low, middle, high = (self.weight(np.clip(tail + k * error, tail * 1e-20, 1)) for k in (-1, 0, 1))
        return np.array([middle, np.maximum(np.abs(high - middle), np.abs(middle - low))])

    def between(self, starts: Real, ends: Real) -> Estimate:
        """Over each of these spans. A low one is held to its own end, since a small line may have all of it."""
        found, owners, count = np.zeros((2, starts.size)), np.arange(starts.size), 0
        coarse, furthest = np.full(starts.size, np.nan), ends
        while owners.size:
            is_summed = ends - starts <= _SUMMED * self.tail.step
            for place in np.flatnonzero(is_summed).tolist():
                found[:, owners[place]] += self._summed(starts[place], ends[place])
            (starts, ends, coarse), owners = np.array([starts, ends, coarse])[:, ~is_summed], owners[~is_summed]
            if (is_new := np.isnan(coarse)).any():
                coarse[is_new] = self._by_rule(starts[is_new], ends[is_new])[0]
            middles = self.tail.snapped(np.where(_is_long(starts, ends), np.sqrt(starts * ends), (starts + ends) / 2))
            halves = self._by_rule(np.append(starts, middles), np.append(middles, ends)).reshape(2, 2, -1)
            (value, error), count = halves.sum(axis=1), count + owners.size
            change = np.abs(value - coarse)
            sizes = np.where(starts > self.tail.marks.high, np.clip(value, self.least, self.size), self.size)
            allowed = _OF_A_PANEL * self.tail.tolerance * np.minimum(sizes, furthest[owners])
            is_open = (change > np.maximum(allowed, error)) & (count < _MOST_PANELS)
            np.add.at(found.T, owners[~is_open], np.array([value, error + change]).T[~is_open])
            starts, ends = np.append(starts[is_open], middles[is_open]), np.append(middles[is_open], ends[is_open])
            owners, coarse = np.tile(owners[is_open], 2), halves[0][:, is_open].ravel()
        return Estimate(*found)

    def _summed(self, start: float, end: float) -> Real:
        step = self.tail.step or math.inf
        if end <= start:
            return np.zeros(2)
        points = multiples(np.arange(math.floor(start / step * (1 + _ROUNDING) + 1e-9), end / step), step)
        return np.asarray(self._heights(points, False) @ np.diff(np.clip(np.append(points, end), start, end)))

    def _by_rule(self, starts: Real, ends: Real) -> Real:
        """In the log of x where a panel is long."""
        is_long = _is_long(starts, ends)
        low, high = np.where(is_long, np.log([starts + 1e-300, ends + 1e-300]), [starts, ends])
        x, weights = low[:, None] + np.outer(high - low, _NODES), np.outer(high - low, _WEIGHTS)
        x[is_long] = np.maximum(np.exp(x[is_long]), starts[is_long, None])
        weights[is_long] *= x[is_long]
        # A level tail must come out exact, or a stretch with no totals would get a weight that small lines can feel.
        weights[is_long] *= ((ends - starts)[is_long] / weights[is_long].sum(axis=1))[:, None]
        return np.asarray((self._heights(x.ravel(), True).reshape(2, *x.shape) * weights).sum(axis=2))


def _is_long(starts: Real, ends: Real) -> Array:
    return np.asarray((starts > 0) & (ends > 2.5 * starts))
