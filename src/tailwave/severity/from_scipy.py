"""scipy's distributions as claim sizes.

Their moments are worked out here from the survival function, because scipy's own can be wrong where they do
not exist: ``pareto(1.5).moment(2)`` is -3.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from tailwave.base.arrays import EPSILON, SMALLEST, Real
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError
from tailwave.frequency.from_scipy import INDEX_SLACK, ScipyTerms
from tailwave.severity.continuous import Continuous
from tailwave.severity.counted import UnitSteps
from tailwave.severity.severity import Severity
from tailwave.special.panels import gauss_nodes
from tailwave.special.scipy_objects import ScipyView

_FAR = 1e-140  # a probability whose square, which scipy's formulas may form, is still a double
_RUNGS = 4  # points to each doubling of the distance, where the tail is searched for its index
_ROUGH = 1e-6  # scipy's quadrature is good to 1e-8, so a total this far from 1 means that it has failed
_NEGLIGIBLE = 1e-40  # the share of a light tail that its moments can usually do without

# From P(C > x) = sqrt(p) to p, the slope of a lognormal tail on log scales grows by sqrt(2), and that of a lighter
# one by more. That of a power stays, or with a logarithm for a factor grows by a few percent.
_STEEPENING = 1.2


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


def _is_complement(sf: Real) -> bool:
    """Whether these are 1 - cdf, and so multiples of 2^-53: exactly, or but for a logarithm taken and undone."""
    units = np.abs(sf) * 2.0**53
    return bool((np.abs(units - np.rint(units)) <= 1e-14 * units).all())


class ScipyContinuous(_FromScipy, Continuous):
    """A continuous scipy distribution."""

    @cached_property
    def _median(self) -> float:
        return max(self.view.quantile(0.5), 1e-280)

    @cached_property
    def _spread(self) -> float:
        """The distance from the median to the upper quartile: the unit in which the tail is searched."""
        spread = self.view.quantile(0.75) - self._median
        return spread if 0 < spread < math.inf else self._median

    def _outwards(self, rungs: int, farthest: float) -> Real:
        """Points from the median up to `farthest`, with so many to each doubling of their distance from it."""
        doublings = np.arange(0, min(math.log2(farthest) - math.log2(self._spread), 1000), 1 / rungs)
        return np.asarray(self._median + self._spread * (2.0**doublings - 1))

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
        end = self.support[1]
        edges = self._outwards(16, min(end, 1 / SMALLEST))
        if end < math.inf:
            edges = np.union1d(edges[edges < end], end - (end - self._median) * 2.0 ** -np.arange(0, 45, 0.25))
        for length in (64, 256, 1024, edges.size):  # scipy may be slow, so go no further than is needed
            sf = self.view.sf(edges[:length:2])
            if not (sf > 1e-9).all():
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
    def _power_tail(self) -> tuple[float, float] | None:
        """A point far out and the power at which the tail falls there, unless it is lighter than any power."""
        if self.support[1] < math.inf:
            return None
        points, sf = self._outwards(_RUNGS, min(self._spread / _FAR, 1 / SMALLEST)), np.zeros(0)
        while sf.size < points.size and (sf >= _FAR).all():  # scipy may be slow, so go no further than is needed
            sf = np.append(sf, self.upper_tail(points[sf.size : 2 * sf.size + 8 * _RUNGS]))
        last = int(np.append(sf >= _FAR, False).argmin()) - 1
        halfway = int((sf > math.sqrt(sf[last])).argmin())
        if halfway < _RUNGS or last - halfway < _RUNGS:
            return None

        def slope(rung: int) -> float:
            near, far = points[[rung - _RUNGS, rung]] - self.support[0]
            return math.log(sf[rung - _RUNGS] / sf[rung]) / math.log(far / near)

        return (float(points[last]), slope(last)) if slope(last) <= _STEEPENING * slope(halfway) else None

    def _moment_about(self, centre: float, x: float, order: int) -> float:
        """E[(C - centre)^order; C > x], for x at or above the centre."""
        if self._power_tail is None:
            for floor in (max(float(self.upper_tail(np.array(x))) * _NEGLIGIBLE, SMALLEST), SMALLEST):
                measure = self.measure(x, self.reach(floor, math.inf), floor).moved(centre, 0, 1)
                moment = measure.moment(order)
                if floor * measure.ends.max(initial=0) ** order <= EPSILON * moment:  # what is left out is as small
                    break
            return moment
        far, index = self._power_tail
        if index <= order + INDEX_SLACK:
            return math.inf
        far = max(far, x)
        sf, origin = float(self.upper_tail(np.array(far))), self.support[0]
        # Beyond `far` the excess is a Lomax variable, and its moments are products.
        k = np.arange(order + 1)
        log_excess = np.cumsum(np.log(np.append(sf, (far - origin) * k[1:] / (index - k[1:]))))
        rest = float(special.comb(order, k) @ np.exp(log_excess + special.xlogy(order - k, far - centre)))
        return rest + self.measure(x, far, SMALLEST).moved(centre, 0, 1).moment(order)

    def upper_moment(self, x: float, order: int) -> float:
        with np.errstate(all="ignore"):
            return self._moment_about(0.0, x, order)

    def expected_excess(self, x: float) -> float:
        with np.errstate(all="ignore"):
            return self._moment_about(x, x, 1)

    @cached_property
    def cumulants(self) -> Cumulants:
        """From the moments about the median, which do not cancel however narrow the distribution is."""
        with np.errstate(all="ignore"):
            below = self.measure(0, self._median, _NEGLIGIBLE)
            above = self.measure(self._median, self.reach(_NEGLIGIBLE, math.inf), _NEGLIGIBLE)
            if not abs((total := below.moment(0) + above.moment(0)) - 1) < _ROUGH:
                raise InputError(f"{self!r} cannot be used: the probabilities that scipy gives add up to {total:.6g}")
            positions, (weights,) = below.points()
            moments = [
                float((positions - self._median) ** k @ weights) + self._moment_about(self._median, self._median, k)
                for k in (1, 2, 3)
            ]
        return Cumulants.from_moments(*moments)._replace(mean=self._median + moments[0])


class ScipyLattice(_FromScipy, UnitSteps):
    """A discrete scipy distribution with too many values to tabulate."""

    @cached_property
    def steps(self) -> ScipyTerms:
        return ScipyTerms(self.view)

    @property
    def origin(self) -> float:
        return self.support[0]

    def summed(self, n: float, order: int, upto: float = math.inf) -> float:
        return self.steps.upper_sum(n, order, upto)
