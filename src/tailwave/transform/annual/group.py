"""Streams that are tied together by covers, and expectations over the years in which those are in one state."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Complex, Real
from tailwave.frequency.argument import Argument
from tailwave.frequency.factors import Factors, own_count
from tailwave.severity.joint import normalised
from tailwave.special.elementary import exp
from tailwave.special.lattice import common_step
from tailwave.transform.annual.bases import AT_ZERO, Basis
from tailwave.transform.annual.cover import Box, Cover, State
from tailwave.transform.annual.points import Events, Points

_WRAPPED = 1e-6  # of the error in a share: the probability that may wrap round a cover's axis
_PADDINGS, _MOST_GROWTH = (2, 3, 4, 6), 5.5  # an axis is lengthened until rounding grows by at most e to that power
_RARE = 1e-7  # of a cover's losses being so large that 1 / losses need not be followed
_MOST_TERMS, _LEAST_WEIGHT = 40, 0.01  # of the sum that stands for it, and of rare losses in its fit
_FELT = 1e-4  # of the error in a share: the probability of a state in which shares are worked out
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
    """A cover's axis has at least `fineness` steps to its limit and to each knot.

    The lines' shares of a cover's losses L need 1 / L, which is taken to the relative error `share_error`.
    """

    def __init__(self, events: Sequence[Events], covers: Sequence[Cover], fineness: int, share_error: float) -> None:
        self.events, self.covers, self.fineness, self.share_error = events, covers, fineness, share_error
        self.parts = [part for _, hits in events for hit in hits for part in hit]
        self.lines = np.unique(np.concatenate([part.lines for part in self.parts]))
        frequencies = [frequency for frequency, _ in events]
        self.counts, self.loadings = list(map(own_count, frequencies)), Factors.of(frequencies).loadings(frequencies)
        self.wrapped = _WRAPPED * share_error
        self._chances: dict[tuple[float, ...], float] = {}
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
            if shift:
                shares = 0 * found[1:]
                for weight, rate in self._terms(state, place):
                    shares += weight * self._by_losses(state, basis, weigh, place, rate)
                found[1:] += shift * (shares + np.outer(self._usual_shares[place], found[0] - shares.sum(axis=0)))
        return found

    def passes(self, state: State, by_line: bool) -> int:
        """How many times `expected` goes over each box."""
        return 1 + sum(len(self._terms(state, place)) for place, shift in enumerate(state.shifts) if by_line and shift)

    def _terms(self, state: State, place: int) -> list[tuple[float, float]]:
        """Those of 1 / L, unless the state is too unlikely for its shares to matter."""
        if self._reciprocals[place] and state.slopes + state.shifts not in self._chances:
            self._chances[state.slopes + state.shifts] = self._over(state, AT_ZERO, _as_they_are, None)[0, 0].real
        is_felt = self._chances.get(state.slopes + state.shifts, 0) > _FELT * self.share_error
        return self._reciprocals[place] if is_felt else []

    def mean(self, state: State, basis: Basis) -> float:
        """E[net; state], with the basis `AT_ZERO`."""
        found = self._over(state, basis, _as_they_are, lambda part: part.kept(state.slopes)).real
        return float(found[1:].sum() + sum(state.shifts) * found[0, 0])

    def _by_losses(self, state: State, basis: Basis, weigh: Weigh, place: int, rate: float) -> Complex:
        """Each line's E[its losses e^(-rate * all losses) e^(uY); state]."""

        def damped(part: Points) -> Real:
            return np.asarray(weigh(part) * np.exp(-rate * part.layers[place]))

        return self._over(state, basis, damped, lambda part: part.losses[place])[1:]

    def _over(self, state: State, basis: Basis, weigh: Weigh, amounts: Weigh | None) -> Complex:
        boxes = (_Sums(self, self.axes(box), state, basis, weigh).of(amounts) * n for box, n in state.boxes.items())
        return reduce(np.add, boxes)

    @cached_property
    def _usual_shares(self) -> Real:
        """Each line's part of each cover's expected losses. What an approximate 1 / L leaves is shared so."""
        found = np.zeros((len(self.covers), self.lines.size))
        for count, hits in self.events:
            for part in (part for hit in hits for part in hit):
                found[:, np.searchsorted(self.lines, part.lines)] += (
                    min(count.mean(), 1e12) * part.losses @ part.weights
                )
        return normalised(found.T).T

    @cached_property
    def _reciprocals(self) -> list[list[tuple[float, float]]]:
        """None are needed for a cover whose losses all come from one line."""
        are_shared = (np.count_nonzero(self._usual_shares, axis=1) > 1) & [cover.is_annual for cover in self.covers]
        return [self._reciprocal(place) if is_shared else [] for place, is_shared in enumerate(are_shared)]

    def _axis(self, place: int, most: float) -> Axis:
        """Its step divides the limit, so that whole losses of the layer are never on the wrong side of a knot.

        The point on a knot counts as beyond it. Fewer years are then moved from above an atom of the net onto it.
        """
        limit = self.covers[place].limit
        unit = limit if limit < math.inf else most
        step = unit / 2 ** math.ceil(math.log2(self.fineness * max(unit / most, 1)))
        own = common_step(np.concatenate([part.layers[place][part.weights != 0] for part in self.parts]))
        step = own if own and most / own <= max(2 * most / step, _EXACT_CELLS) and own < math.inf else step
        cells, (tilts, logs) = math.ceil(most / step - 1e-9), self._log_mgf(place, step)
        for padding in _PADDINGS:
            length = padding * cells
            damping = max((logs - tilts * step * length).min(initial=0) - math.log(self.wrapped), 0) / length
            if damping * cells <= _MOST_GROWTH:
                break
        return Axis(place, step, cells, length, float(damping))

    def _log_mgf(self, place: int, step: float) -> tuple[Real, Real]:
        """Of a cover's losses, if each were a step larger."""
        largest = max(part.layers[place].max() for part in self.parts) + step
        tilts, logs = _TILTS / (largest or 1.0), []
        for count, (_, hits) in zip(self.counts, self.events, strict=True):
            scale = sum(np.log(sum(_mgf(part, place, tilts, largest, step) for part in hit)) for hit in hits)
            converges = scale < count.log_radius
            logs.append(np.where(converges, count.log_pgf(Argument.real(np.where(converges, scale, 0))).real, np.inf))
        total = self.loadings.factors.total(self.loadings.parts(np.array(logs)))
        return tilts, np.nan_to_num(total, nan=np.inf, posinf=np.inf)

    def _reciprocal(self, place: int) -> list[tuple[float, float]]:
        """Pairs (c, t) for which the sum of c e^(-t L) is 1 / L, wherever the cover has a shift."""
        cover, (tilts, logs) = self.covers[place], self._log_mgf(place, 0.0)
        least = cover.deductible or cover.cap
        x = np.geomspace(0.9, np.clip(((logs - math.log(_RARE)) / tilts).min() / least, 4, 1e6), 200)
        bounds = np.minimum((logs - np.outer(x * least, tilts)).min(axis=1), 0)
        matters = np.maximum(np.exp((bounds - bounds[0]) / 3), _LEAST_WEIGHT)
        for terms in range(2, _MOST_TERMS):
            rates = np.geomspace(0.6 / x[-1], 0.5 + terms / 2, terms)
            matrix = (matters * x)[:, None] * np.exp(-np.outer(x, rates))
            if np.abs(matrix @ (weights := np.linalg.lstsq(matrix, matters)[0]) - matters).max() <= self.share_error:
                break
        return list(zip((weights / least).tolist(), (rates / least).tolist(), strict=True))


def _as_they_are(part: Points) -> Real:
    return np.ones(1)


def _mgf(part: Points, place: int, tilts: Real, largest: float, step: float, bins: int = 256) -> Real:
    losses = part.layers[place]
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
        kept, logs, held, loadings = [], np.zeros(1), 0, self.group.loadings
        streams = list(zip(self.group.counts, self.group.events, loadings.weights, strict=True))
        for count, (_, hits), weights in streams:
            at, parts = self._event(hits)
            own = np.nan_to_num(count.log_pgf(at), nan=np.nan, neginf=-1e4)
            logs = logs + np.multiply.outer(weights, own.reshape(parts[0].shape))
            kept.append((at, parts) if amounts and (held := held + parts[0].size) <= _KEPT_CELLS else None)
        kernel = reduce(np.multiply.outer, (axis.kernel for axis in self.axes), np.ones(()))
        weighted = exp(loadings.factors.total(logs)) * kernel[..., None]
        found = np.zeros((1 + self.group.lines.size * bool(amounts), weighted.shape[-1]), complex)
        found[0] = weighted.reshape(-1, found.shape[1]).sum(axis=0)
        if amounts is None:
            return found
        slopes = loadings.factors.slopes(logs) if loadings.factors else np.ones(1)
        for (count, (_, hits), weights), event in zip(streams, kept, strict=True):
            at, parts = event or self._event(hits)
            slope: Array = weighted * count.pgf_slope(at).reshape(weighted.shape) * np.tensordot(weights, slopes, 1)
            for index, hit in enumerate(hits):
                others = self._along_the_axes(math.prod(parts[:index] + parts[index + 1 :], start=slope))
                others = others[tuple(map(slice, self.shape))].reshape(-1, found.shape[1])
                for part in hit:
                    for line, own in zip(np.searchsorted(self.group.lines, part.lines), amounts(part), strict=True):
                        found[1 + line] += np.einsum("ij,ij->j", others, self._spread([part], own)) if own.any() else 0
        return found

    def _event(self, hits: list[list[Points]]) -> tuple[Argument, list[Complex]]:
        parts = [self._along_the_axes(self._spread(hit).reshape(*self.shape, -1)) for hit in hits]
        gap = 1 - math.prod(parts[1:], start=parts[0]).reshape(1, -1)
        return Argument(0.0, np.where(gap == 1, 1 - EPSILON, gap)), parts  # a count that is never 0 has no log at z = 0

    def _along_the_axes(self, values: Complex) -> Complex:
        for index, axis in enumerate(self.axes):
            values = np.fft.fft(values, axis.length, index)
        return values

    def _spread(self, parts: list[Points], factor: Real | float = 1.0) -> Complex:
        """With a row to each cell of the box. Each loss is shared between its two neighbours, or is outside."""
        weights = np.concatenate([part.weights * self.weigh(part) for part in parts]) * factor
        used = np.flatnonzero(weights)
        y, weights = np.concatenate([part.total_kept(self.state.slopes) for part in parts])[used], weights[None, used]
        rows = np.zeros(weights.shape, np.int64)
        for axis in self.axes:
            exact = np.minimum(
                np.concatenate([part.layers[axis.cover] for part in parts])[used] / axis.step, axis.cells
            )
            cells = np.floor(exact + 1e-9).astype(np.int64) + np.arange(2)[:, None]
            shares = np.abs(cells[::-1] - exact) * np.exp(-axis.damping * cells) * (cells < axis.cells)
            weights = (weights[:, None] * shares).reshape(2 * len(rows), y.size)
            rows = (rows[:, None] * axis.cells + np.minimum(cells, axis.cells - 1)).reshape(2 * len(rows), y.size)
        return self.basis.summed(y, weights, rows, math.prod(self.shape))
