"""Streams that are tied together by covers, and expectations over the years in which those are in one state."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Array, Complex, Real
from tailwave.frequency.argument import Argument
from tailwave.special.elementary import exp
from tailwave.special.lattice import common_step
from tailwave.transform import fft
from tailwave.transform.annual.bases import Basis
from tailwave.transform.annual.cover import Box, Cover, State
from tailwave.transform.annual.points import Events, Points

_UNSEEN = 1e-13  # the probability that may wrap round a cover's axis
_MOST_DAMPING = 24.0
_RARE = 1e-9  # of a cover's losses being so large that 1 / losses need not be followed
_TILTS = 2.0 ** np.arange(-12, 9, 0.5)  # over the largest loss
_KEPT_CELLS = 2**24  # of the streams' transforms, between the pass for the total and that for the lines
_EXACT_CELLS = 64  # of an axis, up to which the losses' own lattice is taken at once

Weigh = Callable[[Points], Real]
"""To each point, or to each line and point."""


class Axis(NamedTuple):
    """A cover's losses on a lattice. The first `cells` points are in the box."""

    cover: int
    step: float
    cells: int
    length: int
    damping: float

    @property
    def kernel(self) -> Complex:
        """Its product with a damped transform is the sum over the box."""
        return np.fft.ifft(np.exp(self.damping * np.arange(self.cells)), self.length)

    @property
    def growth(self) -> float:
        return math.exp(self.damping * self.cells)


class Group:
    """A cover's axis has at least `fineness` steps to its limit and to each knot."""

    def __init__(self, events: Sequence[Events], covers: Sequence[Cover], fineness: int) -> None:
        self.events, self.covers, self.fineness = events, covers, fineness
        self.parts = [part for _, hits in events for hit in hits for part in hit]
        self.lines = np.unique(np.concatenate([part.lines for part in self.parts]))
        self._axes: dict[tuple[int, float], Axis] = {}

    def axes(self, box: Box) -> list[Axis]:
        return [self._axes.get(side) or self._axes.setdefault(side, self._axis(*side)) for side in sorted(box)]

    def expected(self, state: State, basis: Basis, by_line: bool, chosen: Weigh | None = None) -> Complex:
        """E[e^(uY); state], where Y is the net less the state's shifts; and below it, each line's E[net e^(uY); state].

        Only the points that are `chosen` count. A shift falls on the lines as the cover's losses do.
        """
        weigh = chosen or _as_they_are
        found = self._over(state, basis, weigh, (lambda part: part.kept(state.slopes)) if by_line else None)
        for place, shift in enumerate(state.shifts if by_line else ()):
            if shift and (lines := self._lines_of(place)).size < 2:
                found[1 + np.searchsorted(self.lines, lines)] += shift * found[0]
            elif shift:
                shares = sum(c * self._by_losses(state, basis, weigh, place, t) for c, t in self._reciprocal(place))
                found[1:] += shift * shares
        return found

    def passes(self, state: State, by_line: bool) -> int:
        """How many times `expected` goes over each box."""
        shared = (
            place for place, shift in enumerate(state.shifts) if by_line and shift and self._lines_of(place).size > 1
        )
        return 1 + sum(len(self._reciprocal(place)) for place in shared)

    def mean(self, state: State, basis: Basis) -> float:
        """E[net; state], with the basis `AT_ZERO`."""
        found = self._over(state, basis, _as_they_are, lambda part: part.kept(state.slopes)).real
        return float(found[1:].sum() + sum(state.shifts) * found[0, 0])

    def _by_losses(self, state: State, basis: Basis, weigh: Weigh, place: int, rate: float) -> Complex:
        """Each line's E[its losses e^(-rate * all losses) e^(uY); state]."""

        def damped(part: Points) -> Real:
            return np.asarray(weigh(part) * np.exp(-rate * part.losses[place].sum(axis=0)))

        return self._over(state, basis, damped, lambda part: part.losses[place])[1:]

    def _over(self, state: State, basis: Basis, weigh: Weigh, amounts: Weigh | None) -> Complex:
        boxes = (_Sums(self, self.axes(box), state, basis, weigh).of(amounts) * n for box, n in state.boxes.items())
        return reduce(np.add, boxes)

    def _lines_of(self, place: int) -> Array:
        return np.unique(np.concatenate([part.lines[part.losses[place].any(axis=1)] for part in self.parts]))

    def _axis(self, place: int, most: float) -> Axis:
        """Its step divides the limit, so that whole losses of the layer are never on the wrong side of a knot."""
        limit = self.covers[place].limit
        unit = limit if limit < math.inf else most
        step = unit / 2 ** math.ceil(math.log2(self.fineness * max(unit / most, 1)))
        own = common_step(np.concatenate([part.losses[place].sum(axis=0)[part.weights != 0] for part in self.parts]))
        step = own if own and most / own <= max(2 * most / step, _EXACT_CELLS) and own < math.inf else step
        cells = math.floor(most / step + 1e-9) + 1
        length = fft.fast_length(2 * cells)
        tilts, logs = self._log_mgf(place, step)
        damping = np.clip((logs - tilts * step * length).min(initial=0) - math.log(_UNSEEN), 0, _MOST_DAMPING)
        return Axis(place, step, cells, length, float(damping) / length)

    def _log_mgf(self, place: int, step: float) -> tuple[Real, Real]:
        """Of a cover's losses, if each were a step larger."""
        largest = max(part.losses[place].sum(axis=0).max() for part in self.parts) + step
        tilts, logs = _TILTS / (largest or 1.0), np.zeros(_TILTS.size)
        for count, hits in self.events:
            scale = sum(np.log(sum(_mgf(part, place, tilts, largest, step) for part in hit)) for hit in hits)
            converges = scale < count.log_radius
            logs += np.where(converges, count.log_pgf(Argument.real(np.where(converges, scale, 0))).real, np.inf)
        return tilts, np.nan_to_num(logs, nan=np.inf, posinf=np.inf)

    def _reciprocal(self, place: int) -> list[tuple[float, float]]:
        """Pairs (c, t) for which the sum of c e^(-t L) is 1 / L, wherever the cover has a shift."""
        cover, (tilts, logs) = self.covers[place], self._log_mgf(place, 0.0)
        least = cover.deductible or cover.cap
        most = np.clip(((logs - math.log(_RARE)) / tilts).min() / least, 4, 1e6)
        x, rates = np.geomspace(0.8, most, 400), np.geomspace(0.4 / most, 7, 5 + round(2 * math.log(most)))
        weights = np.linalg.lstsq(x[:, None] ** 0.5 * np.exp(-np.outer(x, rates)), x**-0.5)[0]
        return list(zip((weights / least).tolist(), (rates / least).tolist(), strict=True))


def _as_they_are(part: Points) -> Real:
    return np.ones(1)


def _mgf(part: Points, place: int, tilts: Real, largest: float, step: float, bins: int = 256) -> Real:
    losses = part.losses[place].sum(axis=0)
    cells = np.ceil((losses + step * (losses > 0)) / (largest or 1.0) * bins).astype(np.int64)
    return np.asarray(
        np.exp(np.outer(tilts, np.arange(bins + 2) * largest / bins))
        @ np.abs(np.bincount(cells, part.weights, bins + 2))
    )


class _Sums:
    """Expectations over one box, as transforms along its axes and along the net."""

    def __init__(self, group: Group, axes: list[Axis], state: State, basis: Basis, weigh: Weigh) -> None:
        self.group, self.axes, self.state, self.basis, self.weigh = group, axes, state, basis, weigh
        self.shape = [axis.cells for axis in axes]

    def of(self, amounts: Weigh | None) -> Complex:
        """The total, and below it the `amounts` of each line."""
        kept, logs, held = [], np.zeros(1), 0
        for count, hits in self.group.events:
            at, parts = self._event(hits)
            logs = logs + count.log_pgf(at).reshape(parts[0].shape)
            kept.append((at, parts) if amounts and (held := held + parts[0].size) <= _KEPT_CELLS else None)
        weighted = (
            exp(np.asarray(logs)) * reduce(np.multiply.outer, (a.kernel for a in self.axes), np.ones(()))[..., None]
        )
        found = np.zeros((1 + self.group.lines.size * bool(amounts), weighted.shape[-1]), complex)
        found[0] = weighted.reshape(-1, found.shape[1]).sum(axis=0)
        if amounts is None:
            return found
        for (count, hits), event in zip(self.group.events, kept, strict=True):
            at, parts = event or self._event(hits)
            slope: Complex = weighted * count.pgf_slope(at).reshape(weighted.shape)
            for index, hit in enumerate(hits):
                others = self._along_the_axes(math.prod(parts[:index] + parts[index + 1 :], start=slope))
                others = others[tuple(map(slice, self.shape))].reshape(-1, found.shape[1])
                for part in hit:
                    for line, own in zip(np.searchsorted(self.group.lines, part.lines), amounts(part), strict=True):
                        found[1 + line] += np.einsum("ij,ij->j", others, self._spread([part], own)) if own.any() else 0
        return found

    def _event(self, hits: list[list[Points]]) -> tuple[Argument, list[Complex]]:
        parts = [self._along_the_axes(self._spread(hit).reshape(*self.shape, -1)) for hit in hits]
        return Argument(0.0, 1 - math.prod(parts[1:], start=parts[0]).reshape(1, -1)), parts

    def _along_the_axes(self, values: Complex) -> Complex:
        for index, axis in enumerate(self.axes):
            values = np.fft.fft(values, axis.length, index)
        return values

    def _spread(self, parts: list[Points], factor: Real | float = 1.0) -> Complex:
        """With a row to each cell of the box. Each loss is shared between its two neighbours, or is outside."""
        y = np.concatenate([part.kept(self.state.slopes).sum(axis=0) for part in parts])
        weights = np.concatenate([part.weights * self.weigh(part) for part in parts])[None] * factor
        rows = np.zeros(weights.shape, np.int64)
        for axis in self.axes:
            exact = np.minimum(
                np.concatenate([p.losses[axis.cover].sum(axis=0) for p in parts]) / axis.step, axis.cells
            )
            cells = np.floor(exact + 1e-9).astype(np.int64) + np.arange(2)[:, None]
            shares = np.abs(cells[::-1] - exact) * np.exp(-axis.damping * cells) * (cells < axis.cells)
            weights = (weights[:, None] * shares).reshape(-1, y.size)
            rows = (rows[:, None] * axis.cells + np.minimum(cells, axis.cells - 1)).reshape(-1, y.size)
        return self.basis.summed(y, weights, rows, math.prod(self.shape))
