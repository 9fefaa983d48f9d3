"""Claim sizes with a density: from the distribution function to panels."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from tailwave.base.arrays import Real
from tailwave.severity.measure import Measure
from tailwave.severity.severity import Severity
from tailwave.severity.table_error import EXACT, TableError
from tailwave.special import panels

_TOWARDS_AN_END = 2.0 ** np.arange(-28, -5, 2)


class Continuous(Severity):
    """A severity without atoms."""

    @property
    @abstractmethod
    def _median(self) -> Any: ...

    @property
    def is_smooth(self) -> bool:
        return True

    @property
    def typical(self) -> Any:
        return self._median

    def atoms(self, low: float, high: float) -> tuple[Real, Real]:
        return np.zeros(0), np.zeros(0)

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        origin, end = self.support
        low, high = max(low, origin), min(high, end, 1e300)
        if high <= low:
            return Measure()
        median = np.reshape(self._median, (-1, 1))
        unit = max(min(float(median.min()), high) - origin, 1e-280)
        edges = _graded_edges(low, high, origin, unit, end, float(median[0, 0]))
        first = (np.atleast_2d(self.lower_tail(edges)) < floor).all(axis=0).sum()
        last = (np.atleast_2d(self.upper_tail(edges)) >= floor).any(axis=0).sum()
        edges = edges[max(first - 1, 0) : last + 1]
        if edges.size < 2:
            return Measure()

        def sample(nodes: Real) -> tuple[Real, Real]:
            lower = nodes[:, -1] <= median
            values = np.empty((len(median), *nodes.shape))
            for side, function, sign in ((lower, self.lower_tail, 1), (~lower, self.upper_tail, -1)):
                used = side.any(axis=0)
                found = sign * function(nodes[used].reshape(-1)).reshape(len(median), -1, nodes.shape[1])
                values[side] = found[side[:, used]]
            # A panel that reaches far below the floor must be resolved, or a tilt would magnify its wiggles there.
            return values, floor * ((np.abs(values[..., 0]) > floor) == (np.abs(values[..., -1]) > floor))

        starts, ends, masses, error = panels.resolve(edges, sample, origin, unit)
        masses *= masses.sum(axis=2, keepdims=True) > floor
        return Measure(starts=starts, ends=ends, masses=masses, error=TableError(error) if error else EXACT)


def _graded_edges(low: float, high: float, origin: float, unit: float, end: float, *breaks: float) -> Real:
    """Edges from `low` to `high` that double away from `origin`, and close in on it and on a finite `end`."""
    first = math.floor(math.log2(unit))
    doubling = 2.0 ** np.arange(first - 5, math.log2(high - origin))
    parts = [origin + 2.0**first * _TOWARDS_AN_END, origin + doubling, np.array([low, high, *breaks])]
    if end < math.inf:
        parts.append(end - (end - origin) * _TOWARDS_AN_END)
    edges = np.unique(np.concatenate(parts))
    return edges[(edges >= low) & (edges <= high)]
