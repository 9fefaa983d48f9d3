"""A figure that is a weighted sum over the totals, divided among the lines as each total is.

The totals are cut into cells. A cell's shares come from the lines' expected amounts in it, which are differences of
tails and so are sound among any atoms. That is exact for a cell of one atom and of second order for others, so panels
of eight cells are extrapolated by Romberg's rule, and halved where that is not enough.
"""

import math
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from tailwave.base.arrays import Real
from tailwave.risk.spectral import Weights
from tailwave.solver.source import UNRESOLVED_SHARE, Allocating, Estimate, Split

_CELLS, _MOST_ATOMS = 8, 150
_MOST_POINTS, _FEW_POINTS = 1200, 80  # that refining may add; the second where they are costly
_AIM, _OF_A_POINT = 0.5, 4  # of the tolerance, for all the panels; how much closer each point's tails are read
_LONG = 256  # steps of a lattice, from which cells that are snapped to it are as good as equal
_JUST_BELOW = 1 - 1e-9
_LOW_WEIGHT = 0.1  # of the tolerance: the first totals that together weigh less are one cell


class _Point(NamedTuple):
    """The `weight` of the totals above it, and the split there."""

    weight: float
    split: Split


class _Panel(NamedTuple):
    start: float
    end: float
    value: Real
    error: Real


def _is_one_atom(start: float, end: float) -> bool:
    return start < 0 or end - start <= 2 * (1 - _JUST_BELOW) * end


class Division:
    def __init__(self, weights: Weights) -> None:
        self.weights, self.tail, self.source = weights, weights.tail, cast(Allocating, weights.tail.source)
        self.tolerance = self.tail.tolerance
        self.total, self._points = float(weights.figure.value), dict[float, _Point]()
        means = self.source.split(-1.0, lambda split: split.above, on_point=False).above.value
        self._closer = _OF_A_POINT / (3 if self.tail.is_costly else 1)
        self.has_means = bool(np.isfinite(means).all())
        self._rough = self.total * (means / (means.sum() or 1) if self.has_means else np.ones(means.size) / means.size)

    def allocation(self) -> Estimate:
        edges = self._edges()
        self._read(np.concatenate([self._nodes(*pair) for pair in pairwise(edges)]))
        panels = [self._panel(*pair) for pair in pairwise(edges)]
        most = len(self._points) + (_FEW_POINTS if self.tail.is_costly else _MOST_POINTS)
        while len(self._points) < most:
            rest = self._beyond(end := max(panel.end for panel in panels))
            value = rest.value + sum(panel.value for panel in panels)
            allowed = _AIM * (self.tolerance * np.abs(value) + UNRESOLVED_SHARE * self.total)
            ratios = np.array([panel.error / allowed for panel in (*panels, rest)])
            if not (missed := ratios.sum(axis=0) > 1).any():
                break
            if (worst := int(ratios[:, missed].max(axis=1).argmax())) == len(panels):
                spans = [(end, min(self._further(end), self.tail.end))]
            else:
                start, middle, end = self._nodes(*panels.pop(worst)[:2])[:: _CELLS // 2].tolist()
                spans = [(start, middle), (middle, end)]
            self._read(np.concatenate([self._nodes(*span) for span in spans]))
            panels += (self._panel(*span) for span in spans)
        panels.append(self._beyond(max(panel.end for panel in panels)))
        value, error = np.sum([panel[2:] for panel in panels], axis=0)
        return Estimate(value, np.maximum(error + self._noise(edges), value * self.weights.figure.error / self.total))

    def _further(self, x: float) -> float:
        marks = self.tail.marks
        step = 4 * x if x > 100 * marks.high else max(abs(x - marks.usual) / 2, marks.spread, self.tail.step)
        return float(self.tail.snapped(np.array(x + step)))

    def _edges(self) -> list[float]:
        """Rungs, without those on which next to no weight lies, and both sides of the assets and of heavy atoms."""
        rungs, assets = self.weights.integral.rungs, self.weights.assets
        rungs = rungs[rungs <= 100 * self.tail.marks.high]
        above = self.weights.above(rungs) / self.total
        first = max(int((above > 1 - _LOW_WEIGHT * self.tolerance).sum()) - 1, 0)
        rungs = rungs[first : max(int((above > 100 * self.tolerance).sum()), first + 1) + 1]
        atoms = np.append(self.tail.heavy_atoms[:_MOST_ATOMS], [assets] * (assets <= self.tail.end))
        atoms = atoms[atoms < math.inf]
        beside = self.tail.snapped(atoms - self.tail.step / 2 if self.tail.step else atoms * _JUST_BELOW)
        edges = np.unique(
            self.tail.snapped(np.concatenate([[0], rungs, atoms, beside, self.weights.integral.kinks]).clip(0))
        )
        return [*[-1.0] * bool(self.source.support[0]), *edges.tolist(), *[self._further(0.0)] * (edges.size == 1)]

    def _nodes(self, start: float, end: float) -> Real:
        if _is_one_atom(start, end):
            return np.repeat([start, end], [1, _CELLS])
        spaced = np.geomspace if 3 * _LONG * self.tail.step < 3 * start < end else np.linspace
        return self.tail.snapped(spaced(start, end, _CELLS + 1))

    def _read(self, x: Real) -> None:
        x = np.setdiff1d(x, list(self._points))[::-1]  # what is made for a high point often serves lower ones
        for point, weight in zip(x.tolist(), np.where(x < 0, self.total, self.weights.above(x.clip(0))), strict=True):

            def rule(split: Split, weight: float = weight, point: float = point) -> Estimate:
                if not self.has_means:
                    return Estimate(self._rough, _OF_A_POINT**2 * split.at.error / max(point, 1e-300) * weight)
                return Estimate(self._rough, self._closer * split.above.error * weight / (split.above.value.sum() or 1))

            self._points[point] = _Point(weight, self.source.split(point, rule, on_point=not self.has_means))

    def _shares(self, low: Split, high: Split) -> Real:
        """Those of the totals between two points."""
        amounts = np.maximum(low.above.value - high.above.value, 0) if self.has_means else 0 * self._rough
        if amounts.sum() > 1e-14 * low.above.value.sum():
            return np.asarray(amounts / amounts.sum())
        ends = [own.at.value / (own.at.value.sum() or 1) for own in (low, high)[bool(high.mass) :]]
        shares = np.sum(ends, axis=0) if np.any(ends) else self._rough
        return np.asarray(shares / shares.sum())

    def _sum(self, x: Real) -> Real:
        points = [self._points[own] for own in x.tolist()]
        cells = np.array([self._shares(a.split, b.split) for a, b in pairwise(points)])
        return np.asarray(-np.diff([point.weight for point in points]) @ cells)

    def _panel(self, start: float, end: float) -> _Panel:
        x = self._nodes(start, end)
        sums = np.array([self._sum(x[::stride]) for stride in (8, 4, 2, 1)])
        if _is_one_atom(start, end) or end - start <= _CELLS * self.tail.step * (1 + 1e-9):
            return _Panel(start, end, sums[-1], 0 * sums[-1])
        changes = np.diff(sums, axis=0)
        better = sums[1:] + changes / 3
        best = better[1:] + np.diff(better, axis=0) / 15
        is_smooth = np.abs(changes[1] - 4 * changes[2]).sum() <= np.abs(changes[1]).sum() / 4
        if is_smooth and end - start > _LONG * self.tail.step:
            return _Panel(start, end, best[1], np.abs(best[1] - better[2]) + np.abs(best[1] - best[0]) / 8)
        return _Panel(start, end, sums[-1], np.abs(changes[2]) + np.abs(changes[1]) / 2)

    def _beyond(self, x: float) -> _Panel:
        """The totals above the last point, as one cell. Its shares may be as far off as from the last cell's."""
        (weight, split), before = self._points[x], self._points[max(own for own in self._points if own < x)]
        near, above = self._shares(before.split, split), split.above.value
        if self.has_means and above.sum() > 0:
            return _Panel(x, math.inf, weight * above / above.sum(), 2 * weight * np.abs(above / above.sum() - near))
        return _Panel(x, math.inf, weight * near, 2 * weight * np.minimum(near, 1 - near))

    def _noise(self, edges: list[float]) -> Real:
        """A point's error moves amounts between two cells, and matters as far as their weights differ.

        That is judged between the first `edges`, since over a narrow cell the difference is itself mostly noise.
        """
        x = sorted({*edges, max(self._points)}) if self.has_means else sorted(self._points)
        weights, splits = zip(*(self._points[own] for own in x), strict=True)
        if not self.has_means:
            errors = np.array([split.at.error / max(own, 1e-300) for own, split in zip(x, splits, strict=True)])
            return np.asarray(-np.diff(weights) @ np.minimum(errors[1:], 1))
        amounts = -np.diff([split.above.value.sum() for split in splits], append=0)
        is_seen = amounts > np.array(
            [10 * split.above.error.sum() + 1e-14 * split.above.value.sum() for split in splits]
        )
        slopes = (-np.diff(weights, append=0) / amounts)[is_seen]
        errors = np.array([split.above.error for split in splits])[is_seen]
        return np.asarray(np.abs(np.diff(slopes, prepend=0)) @ errors)
