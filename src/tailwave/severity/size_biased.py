"""The moment transform of a claim size (Faroughi, Li & Ren, 2024, Definition 3)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.base.arrays import Real
from tailwave.severity.discrete import Discrete, Finite
from tailwave.severity.measure import Measure
from tailwave.severity.severity import Severity


def size_biased(claim: Severity) -> Severity:
    """The claim size whose probabilities are those of `claim` weighted by size. Its mean must be finite."""
    if isinstance(claim, Finite):
        values, probabilities = claim.table
        return Discrete(values, values * probabilities / claim.mean())
    return _Weighted(claim.claim, claim.order + 1) if isinstance(claim, _Weighted) else _Weighted(claim, 1)


@dataclass(frozen=True)
class _Weighted(Severity):
    claim: Severity
    order: int

    @cached_property
    def _whole(self) -> float:
        return self.claim.moment(self.order)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.claim.support
        return low or self.claim.lattice_step or 0.0, high

    @property
    def lattice_step(self) -> float | None:
        return self.claim.lattice_step

    @property
    def typical(self) -> Any:
        return self.claim.typical

    def upper_tail(self, x: Real) -> Real:
        return np.reshape([self.upper_moment(point, 0) for point in np.ravel(x)], np.shape(x))

    def lower_tail(self, x: Real) -> Real:
        moments = [self.claim.lower_moment(point, self.order) if point else 0.0 for point in np.ravel(x)]
        return np.asarray(np.reshape(moments, np.shape(x)) / self._whole)

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        heaviest = np.power(min(high, self.support[1]), self.order) / self._whole
        plain = self.claim.measure(max(low, 0), high, max(floor / max(heaviest, 1), 1e-310), detail)
        return plain.times(1 / self._whole, self.order)

    def upper_moment(self, x: float, order: int) -> float:
        return float(self.claim.upper_moment(x, self.order + order)) / self._whole

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        """By inversion between Gauss nodes, which is as exact as any simulation can tell."""
        with np.errstate(all="ignore"):
            measure = self.measure(0, self.reach(1e-12, np.inf), 1e-15)
            positions, (weights,) = measure.refined(64).points()
        weights = np.maximum(weights, 0)
        return rng.choice(positions, size, p=weights / weights.sum())
