"""One line's amount as a function of its normal score: straight between knots, which are added until it fits."""

import math
from functools import cached_property

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.solver.landmarks import Landmarks
from tailwave.solver.source import Estimate, Reading, Source
from tailwave.special.by_score import FURTHEST, score_of
from tailwave.special.lattice import SAME_POINT, multiples

_FIRST_KNOTS, _GROWTH, _AT_A_TIME = 24, 1.5, 4
_MOST_KNOTS, _MOST_ATOMS, _MOST_POINTS = 2**14, 2**10, 2**12
_SMALL = 0.02  # of a usual amount: below it, errors are held to the same absolute size
_LOWEST = 1e-9  # a probability of smaller amounts that is not resolved
_DEEP, _LOOSER = 300, 30  # within so many times the depth, knots may be further apart, and misfit so many times more
_STEEPEST = 30  # times the tail: a steeper slope excuses no more error, since it may be a rough reading's own
_OF_A_MISFIT = 0.5  # what is left of it once the midpoint is a knot, with room to spare


def scale_at(x: Real, usual: float, spread: float) -> Real:
    """What an error in an amount is measured against: the amount, or less where the distribution is narrow."""
    return np.asarray(np.minimum(np.maximum(x, _SMALL * usual), (spread + np.abs(x - usual)) / 4))


class Margin:
    """It follows the line to a `misfit` of `scale_at`, down to a tail of `depth`, and a heavy tail on to `reach`.

    Attributes
    ----------
    top
        The last knot, at which the amounts are capped.
    amount_error, tail_error
        The relative errors that are left, in amounts and in the tail's probabilities.
    """

    def __init__(self, source: Source, marks: Landmarks, misfit: float, depth: float, reach: float) -> None:
        self.source, self.usual, self._misfit, self._depth = source, marks.usual, misfit, depth
        self.spread = marks.spread
        self._knots, self._atoms = np.zeros((6, 0)), np.zeros(0)
        self._stop_losses: dict[float, Estimate] = {}
        self._add(np.linspace(source.support[0], min(marks.usual, source.support[1]), _FIRST_KNOTS))
        self.top = self._extended(max(marks.spread / 3, misfit**2 * marks.usual), reach)
        self._knots = self._knots[:, self._knots[0] <= self.top]
        self._add(self._likely_atoms())
        self.amount_error = self._refined()
        x, _, sf, error, _, density = self._knots
        self.beyond = float(sf[-1] + error[-1])
        beside = np.maximum(error - misfit * np.minimum(self._scale(x) * density, _STEEPEST * sf), 0) / np.maximum(
            sf, _DEEP * depth
        )
        self.tail_error = float(np.average(beside, weights=-np.diff(np.sqrt(sf), append=0).clip(max=0) + 1e-300))

    def __call__(self, scores: Real) -> Real:
        amounts, step = np.interp(scores, *self._table), self.source.step
        return np.asarray(np.rint(amounts / step) * step if step else amounts)

    def score_above(self, x: float) -> float:
        """About the score beyond which the line is above x."""
        scores, amounts = self._table
        return float(np.interp(x * (1 + SAME_POINT), amounts, scores, right=FURTHEST))

    def stop_loss(self, cap: float) -> Estimate:
        """What is lost by capping the amounts, at this or at `top`."""
        if (cap := min(cap, self.top)) not in self._stop_losses:
            floor = self._depth * self.usual
            found = self.source.read(np.array([cap]), lambda r: (math.inf, self._misfit / 4 * (r.stop_loss + floor)))
            value, error = float(found.stop_loss[0]), float(found.stop_loss_error[0])
            self._stop_losses[cap] = Estimate(value, error if value < math.inf else 0.0)
        return self._stop_losses[cap]

    def _scale(self, x: Real) -> Real:
        return scale_at(x, self.usual, self.spread)

    def _need(self, x: Real, reading: Reading) -> tuple[Real, float]:
        floor = np.where(
            reading.sf < reading.cdf, self._depth * self.usual / np.maximum(x, self.usual), _DEEP * _LOWEST
        )
        tail = np.minimum(reading.sf, reading.cdf)
        slope = np.maximum(reading.density - reading.density_error, 0) * (reading.mass < tail / 100)
        allowed = self._misfit / 2 * (floor + np.minimum(tail + self._scale(x) * slope, _STEEPEST * tail))
        return allowed * np.where(tail < _DEEP * self._depth, _LOOSER, 1), math.inf

    def _add(self, points: Real) -> Real:
        """Make these knots, and give their rows: x, cdf, sf, error, mass, density."""
        step = self.source.step
        x = np.setdiff1d(multiples(np.rint(points / step), step) if step else points, self._knots[0])
        if not x.size:
            return np.zeros((6, 0))
        r = self.source.read(x, lambda reading: self._need(x, reading))
        rows, self._atoms = np.array([x, r.cdf, r.sf, r.error, r.mass, r.density]), np.union1d(self._atoms, r.atoms)
        knots = np.hstack([self._knots, rows])
        self._knots = knots[:, np.argsort(knots[0])]
        return rows

    def _extended(self, stride: float, reach: float) -> float:
        """Add ever sparser knots, and give the first that leaves too little beyond it to matter."""
        end, powers = self.source.support[1], np.arange(1.0, 1 + _AT_A_TIME)
        while True:
            x, _, sf, *_ = self._knots
            is_last = (x >= end) | ((sf <= self._depth) & ((x * sf <= self._depth * self.usual) | (x >= reach)))
            if is_last.any() or x[-1] > 1e280:
                return float(x[is_last.argmax() if is_last.any() else -1])
            self._add(np.minimum(self.usual + stride * (_GROWTH**powers - 1), end))
            powers += _AT_A_TIME

    def _likely_atoms(self) -> Real:
        """Every point of a short lattice, or else the heaviest atoms that are listed."""
        low, step = self._knots[0, 0], self.source.step
        if step and self.top - low <= _MOST_POINTS * step:
            return np.arange(low, self.top, step)
        atoms = self._atoms[(self._atoms > low) & (self._atoms < self.top)]
        if atoms.size <= _MOST_ATOMS:
            return np.asarray(atoms)
        return np.take(atoms, np.argsort(-self.source.read(atoms, lambda _: (math.inf, math.inf)).mass)[:_MOST_ATOMS])

    def _refined(self) -> float:
        """Halve the cells whose midpoints are not where a straight line has them. Gives the misfit that is left."""
        doubted, step = self._knots[0, :-1], self.source.step or 0.0
        while doubted.size:
            x, cdf, sf, _, mass, _ = self._knots
            first = np.searchsorted(x, doubted)
            low, high, tail = x[first], x[first + 1], np.minimum(sf[first], cdf[first + 1])
            is_deep = tail * np.maximum(high / self.usual, 1) < _DEEP * self._depth
            allowed = self._misfit * self._scale(low) * np.where(is_deep, _LOOSER, 1)
            between = (
                np.where(sf[first] < 0.5, sf[first] - sf[first + 1], cdf[first + 1] - cdf[first]) - mass[first + 1]
            )
            is_open = (high - low > np.maximum(allowed + 8 * SAME_POINT * high, 1.5 * step)) & (
                cdf[first + 1] > _LOWEST
            )
            is_open &= between > self._misfit**2 * tail
            if x.size + is_open.sum() > _MOST_KNOTS:
                widths = (high - low) / self._scale(high)
                return self._misfit + float(np.minimum(between / tail, 1)[is_open] @ widths[is_open]) / FURTHEST
            doubted = self._halved(first[is_open], allowed[is_open])
        is_whole = self.top - self._knots[0, 0] <= _MOST_POINTS * step
        return 0.0 if is_whole else _OF_A_MISFIT * self._misfit

    def _halved(self, first: Array, allowed: Real) -> Real:
        """Put a knot in the middle of the cells after these knots, and give the starts of the halves that misfit."""
        (x, *_), (before, after) = self._knots, self._scores(self._knots)
        middles = self._add((x[first] + x[first + 1]) / 2)
        start, rise, half = after[first], before[first + 1] - after[first], (self.source.step or 0.0) / 2
        low, width = x[first] + half, x[first + 1] - x[first] - 2 * half
        fitted = low + width * np.clip((self._scores(middles) - start) / np.maximum(rise, 1e-300), 0, 1)
        noise = np.minimum(middles[3] / np.maximum(middles[5], 1e-300), _LOOSER * allowed)
        misfits = np.abs(fitted - middles[0] - [[-half], [half]]).max(axis=0) > allowed + noise
        return np.sort(np.append(x[first][misfits], middles[0, misfits]))

    @staticmethod
    def _scores(knots: Real) -> Real:
        """Just before and just after each knot."""
        _, cdf, sf, _, mass, _ = knots
        return np.array([score_of(np.maximum(cdf - mass, 0), np.minimum(sf + mass, 1)), score_of(cdf, sf)])

    @cached_property
    def _table(self) -> tuple[Real, Real]:
        """Rising scores and their amounts. On a lattice each point reaches half a step to either side."""
        half = 0.499999 * (self.source.step or 0.0)
        scores, amounts = self._scores(self._knots).T.ravel(), (self._knots[0, :, None] + [-half, half]).ravel()
        kept = np.diff(scores, prepend=-math.inf).astype(bool) | np.diff(amounts, prepend=-math.inf).astype(bool)
        return np.maximum.accumulate(scores[kept]), amounts[kept]
