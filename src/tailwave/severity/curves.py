"""From the formulas of a continuous distribution, or of a stack of them, to its masses on panels."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Array, Integers, Real
from tailwave.severity.measure import Measure
from tailwave.severity.table_error import EXACT, TableError
from tailwave.special import panels
from tailwave.special.elementary import exp

_TOWARDS_AN_END = 2.0 ** np.arange(-28, -5, 2)
_DENSITY_FROM = 16  # rows, from which it pays that a density costs a fraction of a distribution function
_FALL_PER_PANEL = 3.5  # in the log of a tail, which a polynomial still follows
_MOST_PARTS = 8  # into which a panel is cut for that
_TRIES = 2  # with the density, before the distribution function takes over the panels that are still rough
_BEYOND_THE_LAST = 0.1  # an analytic density's next coefficients are less than this share of its last ones
_NEAR_THE_FLOOR = 1e-7  # the relative error that is put up with where it is less than the floor


class Curves(NamedTuple):
    """Functions with a row to a line. The tails have relative accuracy, and `median` is a column."""

    lower_tail: Callable[[Real], Real]
    upper_tail: Callable[[Real], Real]
    median: Real
    log_density: Callable[[Real], Real] | None = None

    def on_panels(self, edges: Real, floor: float, origin: float, unit: float) -> Measure:
        """The density from the first of these edges to the last. `origin` and `unit` are those of `resolve`."""
        lower, upper = self._tails(edges, self.median.min())
        first, last = (lower < floor).all(axis=0).sum(), (upper >= floor).any(axis=0).sum()
        kept = slice(max(first - 1, 0), last + 1)
        starts, ends = edges[kept][:-1], edges[kept][1:]
        parts: list[Measure] = []
        if starts.size and self.log_density and len(lower) >= _DENSITY_FROM:
            falls = np.abs(np.diff(np.log(np.maximum(np.minimum(lower, upper)[:, kept], floor)))).max(axis=0)
            pieces = np.clip(np.ceil(falls / _FALL_PER_PANEL), 1, _MOST_PARTS).astype(np.int64)
            while starts.size and len(parts) < _TRIES:
                tried, rough = self._by_density(*_cut(starts, ends, pieces), floor, origin, unit)
                parts.append(tried.with_panels(~rough))
                starts, ends, pieces = tried.starts[rough], tried.ends[rough], np.full(rough.sum(), 2)
        if starts.size:
            starts, ends, masses, error = panels.resolve(starts, ends, lambda x: self._sample(x, floor), origin, unit)
            masses *= masses.sum(axis=2, keepdims=True) > floor
            parts.append(Measure(starts=starts, ends=ends, masses=masses, error=TableError(error) if error else EXACT))
        return parts[0] if len(parts) == 1 else Measure.joined([Measure(), *parts])

    def _tails(self, x: Real, upper_from: float) -> tuple[Real, Real]:
        """The lower tail up to the greatest median and the upper one from some point, with one half elsewhere."""
        low, high = x[x <= self.median.max()], x[x >= upper_from]
        lower, upper = np.full((2, len(self.median), x.size), 0.5)
        lower[:, : low.size], upper[:, x.size - high.size :] = self.lower_tail(low), self.upper_tail(high)
        return lower, upper

    def _sample(self, nodes: Real, floor: float) -> tuple[Real, Real]:
        """The distribution function, less 1 above the median, at nodes (panels, any); and the noise allowed in it."""
        lower = nodes[:, -1] <= self.median
        values = np.empty((len(self.median), *nodes.shape))
        for side, function, sign in ((lower, self.lower_tail, 1), (~lower, self.upper_tail, -1)):
            used = side.any(axis=0)
            found = sign * function(nodes[used].reshape(-1)).reshape(len(self.median), -1, nodes.shape[1])
            values[side] = found[side[:, used]]
        # A panel that crosses the floor is allowed no noise, or a tilt would magnify its wiggles at the low end.
        return values, floor * ((np.abs(values[..., 0]) > floor) == (np.abs(values[..., -1]) > floor))

    def _by_density(self, starts: Real, ends: Real, floor: float, origin: float, unit: float) -> tuple[Measure, Array]:
        """Masses that add up to each panel's exact probability, and the panels on which they are not good enough."""
        assert self.log_density
        exact, tail = self._probabilities(starts, ends)
        nodes, weights = panels.gauss_nodes(starts, ends)
        masses = exp(self.log_density(nodes.reshape(-1))).reshape(-1, *nodes.shape)
        masses *= weights
        found, misfit = panels.sums_and_misfits(masses)
        felt, scaling = exact > floor, exact / found
        masses *= np.where(felt, scaling, 0)[..., None]
        of_shape, of_total = _BEYOND_THE_LAST * misfit, np.abs(found - exact)
        errors = (of_shape + of_total - np.minimum(floor, _NEAR_THE_FLOOR * tail)) * panels.importance(
            ends, origin, unit
        )
        good = (errors <= panels.RESOLUTION * tail) & (scaling < np.inf)
        return Measure(starts=starts, ends=ends, masses=masses), np.asarray((felt & ~good).any(axis=0))

    def _probabilities(self, starts: Real, ends: Real) -> tuple[Real, Real]:
        """Each panel's, from the smaller tail, and the greatest value of that tail on it."""
        edges, places = np.unique(np.append(starts, ends), return_inverse=True)
        lower, upper = self._tails(edges, starts[ends > self.median.min()].min(initial=np.inf))
        (first, last), is_low = np.split(places, 2), ends <= self.median
        larger = np.where(is_low, lower.take(last, axis=1), upper.take(first, axis=1))
        return larger - np.where(is_low, lower.take(first, axis=1), upper.take(last, axis=1)), larger


def _cut(starts: Real, ends: Real, pieces: Integers) -> tuple[Real, Real]:
    """The starts and ends of so many pieces of each panel. Their ends keep one ratio, except beside zero."""
    owners = np.repeat(np.arange(starts.size), pieces)
    shares = (np.arange(owners.size) - (np.cumsum(pieces) - pieces)[owners]) / pieces[owners]
    low, high = starts[owners], ends[owners]
    cuts = np.where(low > 0, low * (high / low) ** shares, high * shares)
    return cuts, np.where(np.diff(owners, append=-1) == 0, np.roll(cuts, -1), high)


def graded_edges(low: float, high: float, origin: float, unit: float, end: float, *breaks: float) -> Real:
    """Edges from `low` to `high` that double away from `origin`, and close in on it and on a finite `end`."""
    first = math.floor(math.log2(unit))
    doubling = 2.0 ** np.arange(first - 5, math.log2(high - origin))
    parts = [origin + 2.0**first * _TOWARDS_AN_END, origin + doubling, np.array([low, high, *breaks])]
    if end < math.inf:
        parts.append(end - (end - origin) * _TOWARDS_AN_END)
    edges = np.unique(np.concatenate(parts))
    return edges[(edges >= low) & (edges <= high)]
