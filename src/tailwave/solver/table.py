"""A lattice distribution that is given as an array, with the rest of its mass somewhere beyond."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from tailwave.base.arrays import EPSILON, Integers, Real
from tailwave.solver.quantile import search
from tailwave.solver.source import LATTICE_TOLERANCE, Allocating, Estimate, Need, Reading, Rule, Split
from tailwave.special.lattice import SAME_POINT, multiples


class TableSource(Allocating):
    """What lies beyond the array is known only as the whole less its part, and so only in absolute terms.

    Parameters
    ----------
    means
        The expected total of each line, the part beyond the array included.
    weighted
        Gives E[line; S = x] in steps, as (lines, points).
    """

    def __init__(
        self, probabilities: Real, step: float, support: tuple[float, float], means: Real, weighted: Callable[[], Real]
    ) -> None:
        self.probabilities, self.support, self.means, self._weigh = probabilities, support, means, weighted
        self.step, self.unit, self.tolerance = step, step, LATTICE_TOLERANCE
        self.last = float(multiples(probabilities.size - 1, step))
        self._whole = support[1] <= self.last * (1 + SAME_POINT)
        beyond = 0.0 if self._whole else max(1 - math.fsum(probabilities), 0)
        self._cdf, self._sf = np.minimum(np.cumsum(probabilities), 1), _above(probabilities) + beyond
        self._noise = 4 * EPSILON * math.sqrt(16 + probabilities.argmax() + probabilities.size / 16)

    @cached_property
    def _weighted(self) -> Real:
        return self._weigh() * self.unit

    def read(self, x: Real, need: Need) -> Reading:
        places = self._places(x)
        inside = places >= 0
        cdf, sf = np.where(inside, self._cdf[places], 0), np.where(inside, self._sf[places], 1)
        error = self._noise * np.where((cdf < 0.5) | self._whole, np.minimum(cdf, sf), 1)
        cdf, sf = np.where(cdf < 0.5, cdf, 1 - sf), np.where(cdf < 0.5, 1 - cdf, sf)
        tail = self._tail_sums(self._weighted.sum(axis=0), self.means.sum())
        stop_loss = np.maximum(np.where(inside, tail[places], self.means.sum()) - np.where(sf > 0, x * sf, 0), 0)
        scale = np.nan_to_num(stop_loss + np.abs(x) * sf if self._whole else self.means.sum() + np.abs(x), posinf=0)
        density = np.where(inside, self.probabilities[places], 0) / self.unit
        return Reading(
            cdf,
            sf,
            error,
            stop_loss,
            self._noise * scale,
            self.mass(x).value,
            density,
            self._noise * density,
            0 * density,
        )

    def mass(self, x: Real) -> Estimate:
        places = self._places(x)
        mass = np.where((places >= 0) & (x / self.unit - places <= SAME_POINT * places), self.probabilities[places], 0)
        return Estimate(mass, self._noise * mass)

    def quantile(self, level: float, tolerance: float) -> Estimate:
        start = min(int(np.searchsorted(self._cdf, level)), self._cdf.size - 1) * self.unit
        return search(self, level, tolerance, lambda _: start)

    def split(self, x: float, rule: Rule, on_point: bool) -> Split:
        place, reading = int(self._places(np.array(x))), self.read(np.array([x]), lambda r: (0, 0))
        above, mass = self.means, float(reading.mass[0])
        if place >= 0:
            above = np.array([self._tail_sums(*line)[place] for line in zip(self._weighted, self.means, strict=True)])
        at = self._weighted[:, place] / mass if mass else np.zeros(self.means.size)
        above_error = self._noise * np.nan_to_num(above if self._whole else self.means, posinf=0)
        sf = Estimate(float(reading.sf[0]), float(reading.error[0]))
        return Split(Estimate(above, above_error), Estimate(at, self._noise * at), sf, mass, mass / self.unit, mass > 0)

    def _tail_sums(self, weighted: Real, mean: float) -> Real:
        return _above(weighted) + (0.0 if self._whole else max(mean - math.fsum(weighted), 0))

    def _places(self, x: Real) -> Integers:
        return np.clip(np.floor(x / self.unit * (1 + SAME_POINT)), -1, self._cdf.size - 1).astype(np.int64)


def _above(values: Real) -> Real:
    return np.append(np.cumsum(values[:0:-1])[::-1], 0.0)
