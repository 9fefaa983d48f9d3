"""A figure that is a weighted sum over the totals, divided among the lines as each total is.

The totals are cut into cells. A cell's shares come from the lines' expected amounts in it, which are differences of
tails and so are sound among any atoms. That is exact for a cell of one atom and of second order for others, so panels
of eight cells are extrapolated by Romberg's rule, and halved where that is not enough.

That rule cannot see into a cluster of totals that is narrower than a cell, such as a small line makes on top of a large
fixed loss. So a cell that far outweighs its neighbour counts as unresolved, until it is a panel of its own.
"""

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from tailwave.base.arrays import Real
from tailwave.risk.layers import LEAST_TAIL
from tailwave.risk.spectral import Weights
from tailwave.solver.source import UNRESOLVED_SHARE, Allocating, Estimate, Split

_CELLS, _MOST_ATOMS = 8, 150
_MOST_POINTS, _FEW_POINTS = 1200, 80  # that refining may add; the second where they are costly
_AIM, _OF_A_POINT = 0.5, 4  # of the tolerance, for all the panels; how much closer each point's tails are read
_LONG = 256  # steps of a lattice, from which cells that are snapped to it are as good as equal
_JUST_BELOW = 1 - 1e-9
_LOW_WEIGHT = 0.1  # of the tolerance: the first totals that together weigh less are one cell
_EMPTY, _GAP = 1e-14, 1e-6  # a span has nothing: of the whole weight or a line's amount; of the weight above it
_SEEN = 1e-9  # of the amount above them: an amount between two points that is taken as more than noise
_ONLY_ATOM = 1e-9  # of its probability: what else may lie in its cell
_LOPSIDED = 0.9  # of the weight of a pair of cells. A smooth density that is resolved puts less in either.


class _Point(NamedTuple):
    """The `weight` of the totals above it, and the split there."""

    weight: float
    split: Split


class _Panel(NamedTuple):
    """`cuts` are where to part it if its error is too large."""

    start: float
    end: float
    value: Real
    error: Real
    cuts: tuple[float, ...] = ()


def line_means(source: Allocating) -> Real:
    return np.asarray(source.split(-1.0, lambda split: split.above, on_point=False).above.value)


def _is_one_atom(start: float, end: float) -> bool:
    return start < 0 or end - start <= 2 * (1 - _JUST_BELOW) * end


class Division:
    def __init__(self, weights: Weights) -> None:
        self.weights, self.tail, self.source = weights, weights.tail, cast(Allocating, weights.tail.source)
        self.tolerance = self.tail.tolerance
        self.total, self._points = float(weights.figure.value), dict[float, _Point]()
        means = line_means(self.source)
        self._closer = _OF_A_POINT / (3 if self.tail.is_costly else 1)
        self.has_means = bool(np.isfinite(means).all())
        self._rough = self.total * (means / (means.sum() or 1) if self.has_means else np.ones(means.size) / means.size)

    def allocation(self) -> Estimate:
        edges = self._edges()
        panels = self._panels(edges)
        most = len(self._points) + (_FEW_POINTS if self.tail.is_costly else _MOST_POINTS)
        while len(self._points) < most:
            rest = self._beyond(end := max(panel.end for panel in panels))
            value = rest.value + sum(panel.value for panel in panels)
            allowed = _AIM * (self.tolerance * np.abs(value) + UNRESOLVED_SHARE * self.total)
            ratios = np.array([panel.error / allowed for panel in (*panels, rest)])
            if not (missed := ratios.sum(axis=0) > 1).any():
                break
            if (worst := int(ratios[:, missed].max(axis=1).argmax())) == len(panels):
                cuts = [end, float(self.tail.snapped(np.array(min(self._further(end), self.tail.end))))]
                if cuts[1] <= end or self.weights.integral.layers.tails(np.array([end]))[0, 0] <= LEAST_TAIL:
                    break
            else:
                parted = panels.pop(worst)
                cuts = sorted({parted.start, *parted.cuts, parted.end})
            panels += self._panels(cuts)
        panels.append(self._beyond(max(panel.end for panel in panels)))
        value, error = np.sum([(panel.value, panel.error) for panel in panels], axis=0)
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
        step, ends = self.tail.step, np.array([assets] * (assets <= self.tail.end and assets < math.inf))
        atoms = np.append(self.tail.heavy_atoms[: None if step else _MOST_ATOMS], ends)
        beside = self.tail.snapped(ends - step / 2 if step else atoms * _JUST_BELOW)
        edges = np.unique(
            self.tail.snapped(np.concatenate([[0], rungs, atoms, beside, self.weights.integral.kinks]).clip(0))
        )
        return [*[-1.0] * bool(self.source.support[0]), *edges.tolist(), *[self._further(0.0)] * (edges.size == 1)]

    def _nodes(self, start: float, end: float) -> Real:
        spaced = np.geomspace if 3 * _LONG * self.tail.step < 3 * start < end else np.linspace
        return self.tail.snapped(spaced(start, end, _CELLS + 1))

    def _read(self, x: Real) -> None:
        """An error in a point's amounts matters by the weight of a unit of loss, above it or just below it."""
        if not (new := np.setdiff1d(x, list(self._points))).size:
            return
        every = np.union1d(new, list(self._points))
        x = np.union1d(new, every[np.maximum(every.searchsorted(new) - 1, 0)])  # each with the point below it
        weights = np.where(x < 0, self.total, self.weights.above(x.clip(0)))
        tails = self.weights.integral.layers.tails(x.clip(0))[0]
        amounts = -x * np.diff(tails, prepend=0)
        below = np.where(amounts > _SEEN * self.total, -np.diff(weights, prepend=0) / amounts, 0)
        # What is made for a high point often serves lower ones.
        for point, weight, tail, slope in np.array([x, weights, tails, below]).T[np.isin(x, new)][::-1].tolist():
            split = self.source.split(point, partial(self._rule, point, weight, tail, slope), not self.has_means)
            if point >= self.source.support[1]:
                split = split._replace(above=Estimate(0 * self._rough, 0 * self._rough))
            self._points[point] = _Point(weight, split)

    def _rule(self, x: float, weight: float, tail: float, slope_below: float, split: Split) -> Estimate:
        if not self.has_means:
            return Estimate(self._rough, _OF_A_POINT**2 * split.at.error / max(x, 1e-300) * weight)
        slope = max(slope_below, weight / (max(split.above.value.sum(), x * tail) or 1))
        return Estimate(self._rough, self._closer * split.above.error * slope)

    def _is_empty(self, low: Split, high: Split) -> bool:
        """Whether no line has any amount between two points, beyond what may be noise."""
        noise = np.minimum(low.above.error + high.above.error + _EMPTY * low.above.value, _SEEN * low.above.value)
        return self.has_means and bool((low.above.value - high.above.value <= noise).all())

    def _shares(self, low: Split, high: Split) -> Real:
        """Those of the totals between two points. Where there are none, any weight is noise, and goes by the means."""
        if not self.has_means:
            shares = np.sum(
                [own.at.value / (own.at.value.sum() or 1) for own in (low, high)[bool(high.mass) :]], axis=0
            )
        else:
            shares = np.maximum(low.above.value - high.above.value, 0) * (not self._is_empty(low, high))
        shares = shares if shares.any() else self._rough
        return np.asarray(shares / shares.sum())

    def _sum(self, x: Real) -> Real:
        points = [self._points[own] for own in x.tolist()]
        cells = np.array([self._shares(a.split, b.split) for a, b in pairwise(points)])
        return np.asarray(-np.diff([point.weight for point in points]) @ cells)

    def _panels(self, edges: list[float]) -> list[_Panel]:
        self._read(np.array(edges))
        is_whole = [self._is_whole(*span) for span in pairwise(edges)]
        spans = [span for span, whole in zip(pairwise(edges), is_whole, strict=True) if not whole]
        self._read(np.ravel([self._nodes(*span) for span in spans]))
        return [
            _Panel(*span, value := self._sum(np.array(span)), 0 * value) if whole else self._panel(*span)
            for span, whole in zip(pairwise(edges), is_whole, strict=True)
        ]

    def _is_whole(self, start: float, end: float) -> bool:
        """Whether it has no weight, or no total but the atom at its end."""
        (before, low), (after, high) = self._points[start], self._points[end]
        if _is_one_atom(start, end) or abs(before - after) <= _EMPTY * self.total or self._is_empty(low, high):
            return True
        return bool(self.tail.step) and abs(low.sf.value - high.sf.value - high.mass) < _ONLY_ATOM * high.mass

    def _panel(self, start: float, end: float) -> _Panel:
        x = self._nodes(start, end)
        sums = np.array([self._sum(x[::stride]) for stride in (8, 4, 2, 1)])
        if end - start <= _CELLS * self.tail.step * (1 + 1e-9):
            return _Panel(start, end, sums[-1], 0 * sums[-1])
        changes = np.diff(sums, axis=0)
        better = sums[1:] + changes / 3
        best = better[1:] + np.diff(better, axis=0) / 15
        is_smooth = np.abs(changes[1] - 4 * changes[2]).sum() <= np.abs(changes[1]).sum() / 4
        if is_smooth and end - start > _LONG * self.tail.step:
            value, error = best[1], np.abs(best[1] - better[2]) + np.abs(best[1] - best[0]) / 8
        else:
            value, error = sums[-1], np.abs(changes[2]) + np.abs(changes[1]) / 2
        weights = -np.diff([self._points[own].weight for own in x.tolist()])
        lopsided = np.flatnonzero(weights > _LOPSIDED * np.repeat(weights[::2] + weights[1::2], 2)).tolist()
        hidden = [self._unresolved(*x[cell : cell + 2].tolist()) for cell in lopsided]
        cuts = x[[_CELLS // 2]]
        if hidden and (cell := int(weights.argmax())) in lopsided and weights[cell] > _LOPSIDED * weights.sum():
            cuts = x[cell : cell + 2]
        return _Panel(start, end, value, error + sum(hidden), tuple(cuts.tolist()))

    def _unresolved(self, start: float, end: float) -> Real:
        """How far off one cell may be, whatever lies in it."""
        (before, low), (after, high) = self._points[start], self._points[end]
        shares = self._shares(low, high)
        error = max(before - after, 0) * np.minimum(shares, 1 - shares) * self.weights.swing(start, end)
        return np.asarray(error * (end - start > 1.5 * self.tail.step))

    def _beyond(self, x: float) -> _Panel:
        """The totals above the last point, as one cell.

        In the tail its shares may be as far off as from the last cell's. Short of that, or after a gap, by their size.
        """
        (weight, split), before = self._points[x], max(own for own in self._points if own < x)
        near, above = self._shares(self._points[before].split, split), split.above.value
        if self.has_means and above.sum() > 0:
            shares, doubt = above / above.sum(), 2 * np.abs(above / above.sum() - near)
        else:
            shares, doubt = near, 2 * np.minimum(near, 1 - near)
        if x < self.tail.marks.high or self._points[before].weight - weight <= _GAP * weight:
            doubt = np.maximum(doubt, np.minimum(shares, 1 - shares) if self.has_means else self._rough / self.total)
        return _Panel(x, math.inf, weight * shares, weight * doubt)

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
        is_spent = np.array(weights) <= _EMPTY * self.total
        slopes = np.where(is_spent, 0, -np.diff(weights, append=0) / amounts)[is_seen := is_seen | is_spent]
        errors = np.array([split.above.error for split in splits])[is_seen]
        return np.asarray(np.abs(np.diff(slopes, prepend=0)) @ errors)
