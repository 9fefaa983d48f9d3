"""Any source of readings as a claim size, which is how an approximate total enters another model."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailwave.base.arrays import SMALLEST, Real
from tailwave.base.distribution import Cumulants
from tailwave.severity.measure import Measure
from tailwave.severity.protocol import BELOW_ZERO
from tailwave.severity.severity import Severity
from tailwave.severity.table_error import TableError
from tailwave.solver.as_claim import stand_in_for
from tailwave.solver.source import Reading, Source
from tailwave.special import panels
from tailwave.special.lattice import SAME_POINT, multiples

_LEAST_TAIL = 1e-3  # below which errors are held to the same absolute size
_UNSEEN = 1e-7  # of the tolerance: a tail that is lost in a source's noise
_EVEN_PANELS, _OCTAVES = 64, 12
_MOST_EDGES = 512  # at atoms, where the density may jump


@dataclass(frozen=True, eq=False)
class SourceAsClaim(Severity):
    """It is known only to the source's tolerance, and passes that on."""

    source: Source
    moments: Callable[[], Cumulants]

    @property
    def tolerance(self) -> float:
        return self.source.tolerance

    @property
    def support(self) -> tuple[float, float]:
        return self.source.support

    @property
    def lattice_step(self) -> float | None:
        return self.source.step

    @cached_property
    def cumulants(self) -> Cumulants:
        return self.moments()

    @cached_property
    def typical(self) -> float:
        level = 1 - float(self.sf(0.0)) / 2
        return (level < 1 and self.source.quantile(level, 0.1).value) or 1.0

    @cached_property
    def stand_in(self) -> Severity:
        return stand_in_for(self.cumulants, lambda: self.typical)

    @np.errstate(all="ignore")
    def _read(self, x: Real) -> Reading:
        """To the tolerance on average. Beside a lump the error is larger, but moves little probability."""

        def need(reading: Reading) -> tuple[Real | float, float]:
            each = self.tolerance / 4 * np.maximum(reading.sf, _LEAST_TAIL)
            return math.inf if _relative(reading) <= self.tolerance / 4 else each, math.inf

        return self.source.read(np.ravel(x), need)

    def upper_tail(self, x: Real) -> Real:
        tail = self._read(x).sf.reshape(np.shape(x))
        return np.asarray(tail * (tail > _UNSEEN * self.tolerance))

    def lower_tail(self, x: Real) -> Real:
        return 1 - self.upper_tail(x)

    @np.errstate(all="ignore")
    def quantiles(self, levels: Real) -> Real:
        return np.array([self.source.quantile(level, self.tolerance).value for level in levels.tolist()])

    @np.errstate(all="ignore")
    def expected_excess(self, x: float) -> float:
        if not x:
            return self.mean()
        least = _LEAST_TAIL * x
        return float(
            self.source.read(np.array([x]), lambda r: (math.inf, self.tolerance / 4 * (r.stop_loss + least))).stop_loss[
                0
            ]
        )

    def upper_moment(self, x: float, order: int) -> float:
        if order == 1:
            return self.expected_excess(x) + x * float(self.sf(x))
        mean, variance, third = self.cumulants
        whole = {2: variance + mean**2, 3: third + 3 * mean * variance + mean**3}
        if order not in whole:
            return math.inf if third == math.inf else self.measure(x, self._end(math.inf), SMALLEST).moment(order)
        return max(whole[order] - self.measure(0.0, x, SMALLEST).moment(order), 0.0)

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        """By inversion between Gauss nodes. A net that is simulated by itself is so event by event."""
        positions, (weights,) = self.measure(BELOW_ZERO, self._end(math.inf), SMALLEST).refined(16).points()
        weights = np.maximum(weights, 0)
        return rng.choice(positions, size, p=weights / weights.sum())

    def _end(self, high: float) -> float:
        """`high`, or a lower point beyond which nothing can be seen."""
        end = 4 * self.typical
        while end < high and self.sf(end):
            end *= 2
        return min(end, high, self.support[1])

    @np.errstate(all="ignore")
    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        zero, low, high = Measure.atom(0.0, self.cdf(0.0)) if low < 0 else Measure(), max(low, 0.0), self._end(high)
        if high <= low:
            return zero
        if step := self.source.step:
            values = multiples(
                np.arange(math.floor(low / step * (1 + SAME_POINT)) + 1, high / step * (1 + SAME_POINT)), step
            )
            reading = self._read(values)
            return Measure.joined([zero, Measure(values, reading.mass[None], error=TableError(_relative(reading)))])
        even = np.linspace(low, high, _EVEN_PANELS + 1)
        atoms = self._read(even).atoms
        values = atoms[(atoms > low * (1 + SAME_POINT)) & (atoms <= high * (1 + SAME_POINT))]
        masses = self._read(values).mass
        octaves = np.geomspace(min(self.typical, high) / 2**_OCTAVES, high, 8 * _OCTAVES)
        edges = np.unique(np.clip([*even, *octaves, *values[np.argsort(-masses)[:_MOST_EDGES]]], low, high))
        edges, errors = edges[np.diff(edges, prepend=-1) > 1e-9 * edges], []

        def without_atoms(nodes: Real) -> Real:
            errors.append(_relative(reading := self._read(nodes)))
            listed = np.append(0, np.cumsum(masses))[np.searchsorted(values, nodes * (1 + SAME_POINT), "right")]
            return np.asarray(reading.cdf.reshape(nodes.shape) - listed)[None]

        density = panels.masses_from(without_atoms, edges[:-1], edges[1:])
        return Measure.joined(
            [zero, Measure(values, masses[None], edges[:-1], edges[1:], density, TableError(errors[0]))]
        )


def _relative(reading: Reading) -> float:
    return float(np.mean(reading.error / np.maximum(reading.sf, _LEAST_TAIL))) if reading.sf.size else 0.0
