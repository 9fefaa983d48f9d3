"""scipy's distributions as claim sizes.

Their moments are worked out here from the survival function, because scipy's own can be wrong where they do
not exist: ``pareto(1.5).moment(2)`` is -3.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailwave.base.arrays import SMALLEST, Real
from tailwave.base.errors import InputError
from tailwave.frequency.sums import MOST_TERMS
from tailwave.severity.continuous import Continuous
from tailwave.severity.measure import Measure
from tailwave.severity.severity import Severity
from tailwave.special.lattice import SAME_POINT, common_step
from tailwave.special.panels import gauss_nodes
from tailwave.special.scipy_objects import ScipyView

_INDEX_SLACK = 1e-7  # how exactly a tail index can be read off two far values
_FAR = 1e-140  # a probability whose square, which scipy's formulas may form, is still a double


@dataclass(frozen=True, repr=False)
class _FromScipy(Severity):
    view: ScipyView

    def __repr__(self) -> str:
        return repr(self.view)

    @cached_property
    def support(self) -> tuple[float, float]:
        return self.view.support

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return self.view.sample(size, rng)


def _power_remainder(x: float, sf: float, index: float, order: int) -> float:
    """E[C^order; C > x] for a tail that falls as x^(-index)."""
    if index <= order + _INDEX_SLACK:
        return math.inf
    return math.exp(order * math.log(x) + math.log(sf)) / (1 - order / index) if sf > 0 else 0.0


def _is_complement(sf: Real) -> bool:
    """Whether these are 1 - cdf, and so multiples of 2^-53: exactly, or but for a logarithm taken and undone."""
    units = sf * 2.0**53
    return bool((np.abs(units - np.rint(units)) <= 1e-14 * units).all())


class ScipyContinuous(_FromScipy, Continuous):
    """A continuous scipy distribution."""

    @cached_property
    def _median(self) -> float:
        return max(self.view.median(), 1e-280)

    def lower_tail(self, x: Real) -> Real:
        """Far out it comes from the tail, since a cdf that scipy finds by quadrature can fall back to zero there."""
        flat = np.reshape(x, -1)
        far, result = flat > 50 * self._median, np.empty(flat.shape)
        result[far] = 1 - self.upper_tail(flat[far])
        result[~far] = self._checked(self.view.cdf(flat[~far]), flat[~far], beyond=1.0)
        return result.reshape(np.shape(x))

    def upper_tail(self, x: Real) -> Real:
        if self._integrated_tail is None:
            return self._checked(self.view.sf(x), x, beyond=0.0)
        edges, above = self._integrated_tail
        flat = np.reshape(x, -1)
        result = np.zeros(flat.shape)
        body, tail = flat < edges[0], (flat >= edges[0]) & (flat < edges[-1])
        result[body] = self._checked(self.view.sf(flat[body]), flat[body], beyond=0.0)
        following = np.searchsorted(edges, flat[tail], side="right")
        result[tail] = above[following] + self._integrals(flat[tail], edges[following])
        return result.reshape(np.shape(x))

    def _checked(self, values: Real, x: Real, beyond: float) -> Real:
        """scipy's formulas may overflow to NaN far out in a tail, where the answer is plain."""
        failed = np.isnan(values)
        if (failed & (x > self._median / 50) & (x < self._median * 50)).any():
            raise InputError(f"{self!r} gives NaN as its probability at {np.asarray(x)[failed].flat[0]:.12g}")
        return np.where(failed, np.where(x > self._median, beyond, 1 - beyond), np.clip(values, 0, 1))

    def _integrals(self, starts: Real, ends: Real) -> Real:
        nodes, weights = gauss_nodes(starts, ends)
        return np.asarray((np.nan_to_num(self.view.density(nodes), posinf=0) * weights).sum(axis=1))

    @cached_property
    def _integrated_tail(self) -> tuple[Real, Real] | None:
        """Edges and P(C > edge) from the density, where scipy's sf is only 1 - cdf and so has no far tail."""
        origin, end = self.support
        if end < math.inf:
            edges = end - (end - self._median) * 2.0 ** -np.arange(0, 45, 0.25)
        else:
            doublings = np.arange(0, min(1000, 995 - math.log2(self._median)), 1 / 16)
            edges = origin + (self._median - origin) * 2.0**doublings
        for length in (64, 256, 1024, edges.size):  # scipy may be slow, so go no further than is needed
            sf = self.view.sf(edges[:length:2])
            if not sf[-1] > 1e-9:
                break
        small = np.flatnonzero(~(sf > 1e-3))
        if small.size == 0 or not _is_complement(np.nan_to_num(sf[small])):
            return None
        edges = edges[2 * max(small[0] - 1, 0) :]
        alive = np.flatnonzero(self.view.density(edges) > SMALLEST)
        edges = np.unique(edges[: alive[-1] + 2]) if alive.size else edges[:2]
        parts = self._integrals(edges[:-1], edges[1:])
        ratio = parts[-2] / parts[-3] if parts.size > 2 and parts[-3] else 0.0
        rest = parts[-1] * ratio / (1 - ratio) if ratio < 1 else 0.0
        above = np.cumsum(np.append(rest, parts[::-1]))[::-1]
        # A density with jumps or kinks in its tail defeats these fixed panels. It then keeps scipy's values.
        middles = (edges[:-1] + edges[1:]) / 2
        finer = rest + self._integrals(edges[:-1], middles).sum() + self._integrals(middles, edges[1:]).sum()
        allowed = 1e-4 if abs(finer - above[0]) < 1e-12 * above[0] else 1e-9  # scipy's may be a rough quadrature
        return (edges, above) if abs(above[0] - self.view.sf(edges[:1])[0]) < allowed * above[0] else None

    @cached_property
    def _far_tail(self) -> tuple[float, float]:
        """A point far out, and the power at which the tail falls there."""
        far = self.reach(_FAR, self._median * 1e140)
        if far >= self.support[1]:
            return far, math.inf
        near, nearer = self.upper_tail(np.array([far / 2, far / 4]))
        return far / 2, math.log2(nearer / near) if near > 0 else math.inf

    def upper_moment(self, x: float, order: int) -> float:
        far, index = self._far_tail
        if index > 100:  # lighter than any power that matters
            return self.measure(x, math.inf, max(float(self.upper_tail(np.array(x))) * 1e-40, SMALLEST)).moment(order)
        far = max(far, x)
        remainder = _power_remainder(far, float(self.upper_tail(np.array(far))), index, order)
        return remainder if remainder == math.inf else remainder + self.measure(x, far, SMALLEST).moment(order)


class ScipyLattice(_FromScipy):
    """A discrete scipy distribution whose tail is too long to tabulate."""

    @property
    def lattice_step(self) -> float | None:
        return common_step(np.array([self.support[0], 1.0]))

    @property
    def periods(self) -> tuple[float, ...]:
        return (1.0,)

    @cached_property
    def typical(self) -> float:
        return max(self.view.median(), 1.0)

    def _point_below(self, x: Real) -> Real:
        """A new-style cdf interpolates between its points, so it is asked only at them."""
        return self.support[0] + np.floor(x * (1 + SAME_POINT) - self.support[0])

    def lower_tail(self, x: Real) -> Real:
        return 1 - self.upper_tail(x)

    def upper_tail(self, x: Real) -> Real:
        """Summed here, since scipy's own may be 1 - cdf or may sum every term from the start at each point."""
        values, _, above, index = self._long_table
        places = (self._point_below(x) - values[0]).astype(float)
        inside = above[np.clip(places + 1, 0, values.size).astype(np.int64)]
        return np.asarray(inside * (np.maximum(values[0] + places, values[-1]) / values[-1]) ** -index)

    @cached_property
    def _long_table(self) -> tuple[Real, Real, Real, float]:
        """The first million values, their probabilities, the sums from each on, and the tail's index."""
        values = self.support[0] + np.arange(2.0**20)
        probabilities = self.view.density(values)
        far = values[-1] + 1
        outer, inner = self.view.density(np.array([2.0**33, 2.0**32]) + values[0])
        index = math.log2(inner / outer) - 1 if outer > 0 else math.inf
        rest = 1 - math.fsum(probabilities)
        if rest < 1e-6 and outer > 0:  # the difference has few digits left, and the power law has more
            rest = float(self.view.density(np.array(far))) * (far - (index + 1) / 2 + index) / index
        return values, probabilities, np.cumsum(np.append(max(rest, 0), probabilities[::-1]))[::-1], index

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        last = self.reach(floor, high)
        if last > MOST_TERMS:
            raise InputError(f"{self!r} has more than {MOST_TERMS:,} likely values: too many to tabulate")
        first = max(float(self._point_below(np.array(low))) + 1, self.support[0])
        values = np.arange(first, float(self._point_below(np.array(last))) + 0.5)
        return Measure(values, self.view.density(values)[None])

    def upper_moment(self, x: float, order: int) -> float:
        values, probabilities, _, index = self._long_table
        far = max(float(values[-1]), float(self._point_below(np.array(x))))
        beyond = values > x * (1 + SAME_POINT)
        remainder = _power_remainder(far + 0.5, float(self.upper_tail(np.array(far))), index, order)
        return float(values[beyond] ** order @ probabilities[beyond]) + remainder
