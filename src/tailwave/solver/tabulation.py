"""A risk as atoms and panels, with the errors of making it so."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tailwave.base import limits
from tailwave.base.arrays import Real
from tailwave.severity.continuous import graded_edges
from tailwave.severity.measure import Measure
from tailwave.solver.source import NEGLIGIBLE, Reading, Source
from tailwave.special import panels
from tailwave.special.lattice import SAME_POINT, multiples

ACCURACY = 1e-10

_SLACK, _LATTICE_SLACK = 1e-9, 1e-13  # what is enough of a lower tail, in absolute terms
_FAR = 1e-100  # a floor below this is that of a question about a far tail, which gets no slack
_AT_A_KINK = 3  # by which a reading there overstates its error, as its safety factor is for infinite densities
_MOST_CUTS = 256  # kinks at which panels are cut; lighter ones are left to show as doubt


def read(source: Source, x: Real, slack: float = 0.0) -> Reading:
    """To the accuracy of a table."""

    def need(reading: Reading) -> tuple[Real, float]:
        return ACCURACY * np.minimum(reading.sf, reading.cdf) + slack * (reading.cdf < 0.5), math.inf

    with np.errstate(all="ignore"):
        return source.read(np.ravel(x), need)


@dataclass(frozen=True)
class Tabulator:
    """Lists a source's probabilities on a lattice of this `step`, or without one fits panels to its density."""

    source: Source
    step: float | None
    typical: float
    std: float
    floor: float

    @property
    def _slack(self) -> float:
        return 0.0 if self.floor < _FAR else _LATTICE_SLACK if self.step else _SLACK

    def measure(self, low: float, high: float) -> Measure:
        """The part in (low, high], for a low of zero or more."""
        origin, end = self.source.support
        start, stop = max(low, origin), min(high, end, 1e300)
        if stop < start or stop <= low:
            return Measure()
        edges = self._edges(start, stop) if start < stop else np.array([start])
        if self.step:
            first = max(math.ceil(edges[0] / self.step - 1e-6), math.floor(low / self.step * (1 + SAME_POINT)) + 1)
            last = math.floor(edges[-1] / self.step * (1 + SAME_POINT))
            limits.claim_points(32 * (last - first), self.step)
            values = multiples(np.arange(first, last + 1.0), self.step)
            masses, errors = self.source.mass(values)
            doubt = float(errors.sum() / max(masses.sum(), 1e-300))
            return Measure(values, masses[None], doubt=doubt, slack=self._slack)
        values, masses, kinks = self.source.singular_points(stop, max(self.floor / 1e6, 1e-305))
        inside = values > low * (1 + SAME_POINT)
        values, masses = values[inside], masses[inside]
        if edges.size < 2:
            return Measure(values, masses[None], slack=self._slack)
        cuts = kinks[(kinks > edges[0] * (1 + 1e-9)) & (kinks < edges[-1] * (1 - 1e-9))][:_MOST_CUTS]
        density = self._density(edges, cuts, values, masses)
        return replace(density, values=values, probabilities=masses[None], breaks=np.append(cuts, (start, stop)))

    def _edges(self, start: float, stop: float) -> Real:
        """Graded edges, read outwards from the middle and only as far as the tails are above the floor."""
        origin, end = self.source.support
        spread = self.std * np.arange(-40, 41, 2) if self.std < self.typical / 4 else np.zeros(1)
        unit = min(self.typical, stop) - origin or stop - origin
        edges = graded_edges(start, stop, origin, unit, end, *(self.typical + spread))
        low = high = min(int(np.searchsorted(edges, self.typical)), edges.size - 1)
        while low > 0 and self._roughly(edges[low]).cdf[0] >= self.floor + self._slack:
            low -= 1
        while high < edges.size - 1 and self._roughly(edges[high]).sf[0] >= self.floor:
            high += 1
        return edges[low : high + 1]

    def _roughly(self, x: float) -> Reading:
        return self.source.read(np.array([x]), lambda r: (np.minimum(r.sf, r.cdf + self._slack) / 100, math.inf))

    def _density(self, edges: Real, cuts: Real, values: Real, masses: Real) -> Measure:
        """Panels for what is left of the distribution once these atoms are taken out."""
        below, above = np.append(0, np.cumsum(masses)), np.append(np.cumsum(masses[::-1])[::-1], 0)
        floor, slack = self.floor, self._slack
        grain, doubts, slacks = self.source.step or 0.0, [ACCURACY], [slack]
        at_edges: dict[float, list[float]] = {}

        def sample(nodes: Real) -> tuple[Real, Real]:
            cdf, sf, error, *_, density = (
                column.reshape(nodes.shape) for column in read(self.source, nodes, slack)[:7]
            )
            if grain:  # each point of the lattice is spread over its own step, or the staircase would never resolve
                shift = density * (nodes - grain * (np.floor(nodes / grain * (1 + SAME_POINT)) + 0.5))
                cdf, sf = cdf + shift, sf - shift
            for column in 0, -1:  # panels that meet must agree there, or probability would be made or lost
                pairs = zip(nodes[:, column].tolist(), cdf[:, column], sf[:, column], strict=True)
                cdf[:, column], sf[:, column] = np.transpose([at_edges.setdefault(x, both) for x, *both in pairs])
            passed = np.searchsorted(values, nodes * (1 + SAME_POINT), side="right")
            lower = cdf[:, -1:] <= 0.5
            size = np.where(lower, cdf, sf).max(axis=1) + max(1e6 * floor, NEGLIGIBLE / ACCURACY)
            loose = lower[:, 0] & (slack > 0)
            flaws = np.maximum(np.median(error, axis=1), error.max(axis=1) / _AT_A_KINK)
            doubts.append(float((flaws / size)[~loose].max(initial=0)))
            slacks.append(float(flaws[loose].max(initial=0)))
            smooth = np.where(lower, cdf - below[passed], above[passed] - sf)
            return smooth[None], (2 * error.max(axis=1) + ACCURACY * size + floor + slack * loose)[None]

        near = np.abs(edges[:, None] - cuts).min(axis=1, initial=np.inf) < 1e-9 * edges
        origin = self.source.support[0]
        unit = min(self.typical, edges[-1]) - origin or edges[-1] - origin
        starts, ends, weights, doubt = panels.resolve(np.union1d(edges[~near], cuts), sample, origin, unit)
        doubt, slack = max(doubt, *doubts), max(slacks)
        return Measure(starts=starts, ends=ends, masses=weights, doubt=doubt, slack=slack, grain=grain)
