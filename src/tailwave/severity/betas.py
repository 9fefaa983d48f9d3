"""A mixture of many scaled beta distributions, as one table of panels.

Each event's density is sampled at the nodes that all share. Where the nodes could miss part of it, because it is narrow
or is cut off steeply, its distribution function is sampled instead.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from tailwave.base.arrays import Array, Real
from tailwave.severity.measure import Measure
from tailwave.severity.table_error import TableError
from tailwave.special import panels

_RESOLUTION = 3e-11  # of the tail at a panel's start
_FLOOR = 1e-22  # a tail that need not be resolved
_LOWEST, _SMALL = 2.0**-40, 2.0**-12  # of the mean: where the first panel ends, and where the shapes start to matter
_MOST_PAIRS, _MOST_PANELS = 1.2e7, 2**13  # of an event and a panel, which is about five seconds
_BY_FUNCTION = 25  # the cost of a pair whose distribution function is sampled, in others
_STEEP = 3  # the second shape, below which a density ends too abruptly for a Gauss rule
_NARROW, _DEVIATIONS = 4, 12  # the first shape from which it can lie between the nodes, and how far it then reaches


@dataclass(frozen=True, eq=False)
class Betas:
    """Events in falling order of `exposure`. `weights` (lines, events) are probabilities times the lines' shares."""

    exposure: Real
    a: Real
    b: Real
    weights: Real

    @cached_property
    def table(self) -> Measure:
        """With a row to a line, on panels that rise and do not overlap."""
        if not self.exposure.size:
            return Measure(probabilities=self.weights, masses=np.zeros((len(self.weights), 0, panels.NODES)))
        typical = float(self.weights.sum(axis=0) @ self._mean / self.weights.sum())
        octaves = np.arange(np.log2(_LOWEST), np.log2(self.exposure[0] / typical))
        edges = typical * 2 ** octaves[(octaves % 2 == 0) | (octaves > np.log2(_SMALL))]
        starts, ends = np.append(0, edges), np.append(edges, self.exposure[0])
        masses, work = self._sampled(starts, ends)
        while True:
            sums, misfits = panels.sums_and_misfits(masses.sum(axis=0))
            tails = np.abs(np.cumsum(sums[::-1])[::-1])
            misfits *= panels.importance(ends, 0.0, _SMALL * typical) * (ends - starts > 1e-11 * ends)
            excess = misfits / (_RESOLUTION * tails + _FLOOR)
            if excess.max() <= 1 or work > _MOST_PAIRS or starts.size > _MOST_PANELS:
                return Measure(
                    np.zeros(0), masses[:, :0, 0], starts, ends, masses, _error(starts, ends, misfits, excess)
                )
            halve = excess > max(1, excess.max() / 1e3)
            middles = (starts + ends)[halve] / 2
            new_starts, new_ends = np.append(starts[halve], middles), np.append(middles, ends[halve])
            new, cost = self._sampled(new_starts, new_ends)
            order = np.argsort(starts := np.append(starts[~halve], new_starts))
            starts, ends, work = starts[order], np.append(ends[~halve], new_ends)[order], work + cost
            masses = np.concatenate([masses[:, ~halve], new], axis=1)[:, order]

    @cached_property
    def _mean(self) -> Real:
        return self.exposure * self.a / (self.a + self.b)

    @cached_property
    def _deviation(self) -> Real:
        return np.asarray(self._mean * np.sqrt(self.b / self.a / (self.a + self.b + 1)))

    @cached_property
    def _log_factor(self) -> Real:
        return np.asarray(-special.betaln(self.a, self.b) - self.a * np.log(self.exposure))

    def _sampled(self, starts: Real, ends: Real) -> tuple[Real, float]:
        found = [self._on_panel(start, end) for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]
        return np.stack([masses for masses, _ in found], axis=1), sum(cost for _, cost in found)

    def _on_panel(self, start: float, end: float) -> tuple[Real, float]:
        reaching = slice(int(np.searchsorted(-self.exposure, -start)))
        mean, deviation, width = self._mean[reaching], self._deviation[reaching], end - start
        is_narrow = (self.a[reaching] > _NARROW) & (4 * deviation < width)
        is_near = np.abs(mean - (start + end) / 2) < width / 2 + _DEVIATIONS * deviation
        ends_steeply = (self.b[reaching] < _STEEP) & (self.exposure[reaching] < end + width)
        by_function = is_narrow & is_near | ends_steeply | (start == 0)
        edges, (rough, smooth) = (
            (np.array([start]), np.array([end])),
            (np.flatnonzero(x) for x in (by_function, ~by_function)),
        )
        masses = panels.masses_from(lambda nodes: self._rise(rough, nodes[0]), *edges)
        (nodes,), (weights,) = panels.gauss_nodes(*edges)
        return masses + self._density(smooth, nodes) * weights, smooth.size + _BY_FUNCTION * rough.size * (start > 0)

    def _density(self, events: Array, x: Real) -> Real:
        logs = np.minimum(np.outer(-x, 1 / self.exposure[events]), 0)
        inside = logs > -1
        np.log1p(logs, out=logs, where=inside)
        logs *= self.b[events] - 1
        logs += np.outer(np.log(x), self.a[events] - 1) + self._log_factor[events]
        return np.asarray(self.weights[:, events] @ (np.exp(np.maximum(logs, -700, out=logs), out=logs) * inside).T)

    def _rise(self, events: Array, x: Real) -> Real:
        """The distribution function from x[0] on, from the smaller tail. On the first panel it is taken as linear."""
        a, b, t = self.a[events, None], self.b[events, None], np.minimum(x / self.exposure[events, None], 1)
        if x[0] == 0:
            return np.asarray(self.weights[:, events] @ special.betainc(a, b, t[:, -1:]) * (x / x[-1]))
        is_upper = (x[0] > self._mean[events])[:, None]
        values = special.betainc(np.where(is_upper, b, a), np.where(is_upper, a, b), np.where(is_upper, 1 - t, t))
        return np.asarray(self.weights[:, events] @ ((values - values[:, :1]) * np.where(is_upper, -1, 1)))


def _error(starts: Real, ends: Real, misfits: Real, excess: Real) -> TableError:
    """A panel that is not resolved keeps its probability, and lacks only detail."""
    rough = excess > 1e3
    relative = _RESOLUTION * float(np.clip(excess[~rough].max(initial=1), 1, None))
    if not rough.any():
        return TableError(relative)
    widths = (ends - starts)[rough]
    unresolved = np.array([starts[rough], ends[rough], 4 * misfits[rough]])
    return TableError(relative, float(misfits[rough] @ widths) / panels.NODES, 8 / widths.max(), unresolved)
