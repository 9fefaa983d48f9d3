"""A net whose years have all been listed, but for some of negligible probability."""

import math

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Real
from tailwave.solver.source import Allocating, Estimate, Need, Reading, Rule, Split
from tailwave.special.lattice import SAME_POINT
from tailwave.transform.annual.outcomes import Outcomes

MOST_MISSING = 1e-10
"""The probability that a list may leave out, and still be better than a lattice."""


class ListedSource(Allocating):
    """Every error is that of the missing years, which are taken to be no worse than the worst that is listed."""

    def __init__(self, outcomes: Outcomes, tolerance: float) -> None:
        self.outcomes, self.tolerance, self.step, self.support = outcomes, tolerance, None, (0.0, math.inf)
        self._missing, self._worst = outcomes.missing + 4 * EPSILON, float(outcomes.nets[-1])
        terms = np.column_stack([outcomes.chances, outcomes.by_line])
        self._below = np.append(0, np.cumsum(outcomes.chances))
        self._tails = np.pad(np.cumsum(terms[::-1], axis=0)[::-1], [(0, 1), (0, 0)])

    def read(self, x: Real, need: Need) -> Reading:
        (first, last), nothing = self._places(x), np.zeros(x.size)
        sf, error = np.where(x < 0, 1, self._tails[last, 0]), self._missing * (x >= 0) * (x < math.inf)
        stop_loss = np.maximum(self._tails[last, 1:].sum(axis=1) - np.minimum(x, self._worst) * sf, 0)
        mass = np.append(self.outcomes.chances, 0)[first] * (last > first)
        return Reading(self._below[last], sf, error, stop_loss, error * self._worst, mass, nothing, nothing, nothing)

    def mass(self, x: Real) -> Estimate:
        mass = self.read(x, lambda _: (math.inf, math.inf)).mass
        return Estimate(mass, self._missing * (mass > 0))

    def quantile(self, level: float, tolerance: float) -> Estimate:
        """A level within the missing years of an atom's cumulative probability is taken for that probability."""
        tail = 1 - level
        place = int(np.searchsorted(-self._tails[1:, 0], -tail - self._missing))
        is_sure = self._missing <= self.tolerance * min(level, tail) or self._tails[place + 1, 0] + self._missing < tail
        return Estimate(float(self.outcomes.nets[place]), 0.0 if is_sure else math.inf)

    def split(self, x: float, rule: Rule, on_point: bool) -> Split:
        point = np.array([x])
        reading, (first, last) = self.read(point, lambda _: (math.inf, math.inf)), self._places(point)
        mass, above = float(reading.mass[0]), self._tails[last[0], 1:]
        nearest = self.outcomes.by_line[min(first[0], self.outcomes.nets.size - 1)]
        at = max(x, 0) * nearest / (nearest.sum() or 1)
        return Split(
            Estimate(above, self._missing * self._worst * (above > 0)),
            Estimate(at, at * min(self._missing / mass if mass else 0, 1)),
            Estimate(float(reading.sf[0]), float(reading.error[0])),
            mass,
            0.0,
            possible=mass > 0,
        )

    def _places(self, x: Real) -> tuple[Array, Array]:
        """How many nets are below each x, and how many are at most x."""
        nets = self.outcomes.nets
        return np.searchsorted(nets, x * (1 - SAME_POINT)), np.searchsorted(nets, x * (1 + SAME_POINT), "right")
