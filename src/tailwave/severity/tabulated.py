"""A claim size that is costly to ask about, read off one table instead."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.severity.measure import RADIANS_PER_PANEL, Measure
from tailwave.severity.protocol import BELOW_ZERO
from tailwave.severity.severity import Severity
from tailwave.special.lattice import SAME_POINT
from tailwave.special.panels import NODES

_FLOOR = 1e-30  # the probability of the tails that the table leaves out
_NODES_PER_STEP = 8  # so that no node stands for probability from more than a quarter of a step away


@dataclass(frozen=True)
class Tabulated(Severity):
    """A claim whose tails up to `upto` are those of its table, in which probability may have moved by one `step`."""

    claim: Severity
    upto: float
    step: float

    @property
    def support(self) -> tuple[float, float]:
        return self.claim.support

    @property
    def typical(self) -> Any:
        return self.claim.typical

    @property
    def cumulants(self) -> Cumulants:
        return self.claim.cumulants

    @property
    def stand_in(self) -> Severity:
        return self.claim.stand_in

    def upper_tail(self, x: Real) -> Real:
        positions, above = self._above
        flat = np.reshape(x, -1)
        tail = above[np.searchsorted(positions, flat * (1 + SAME_POINT), side="right")]
        if (far := flat > self.upto).any():
            tail[far] = np.minimum(self.claim.upper_tail(flat[far]), above[-1])
        return tail.reshape(np.shape(x))

    def lower_tail(self, x: Real) -> Real:
        return 1 - self.upper_tail(x)

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        return self.claim.measure(low, high, floor, detail)

    def atoms(self, low: float, high: float) -> tuple[Real, Real]:
        """None: one that is taken for a density moves by no more than the rest."""
        return np.zeros(0), np.zeros(0)

    def expected_excess(self, x: float) -> Any:
        return self.claim.expected_excess(x)

    def upper_moment(self, x: float, order: int) -> Any:
        return self.claim.upper_moment(x, order)

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return self.claim.draw(size, rng)

    @cached_property
    def _above(self) -> tuple[Real, Real]:
        """Rising positions, and the probability from each on. A table's wiggles are flattened, so that it falls."""
        table = self.claim.measure(BELOW_ZERO, self.upto, _FLOOR, detail=2 / self.step)
        positions, (weights,) = table.points(_NODES_PER_STEP * RADIANS_PER_PANEL / NODES / self.step)
        order = np.argsort(positions)
        above = np.cumsum(np.append(self.claim.sf(self.upto), weights[order][::-1]))
        return positions[order], np.clip(np.maximum.accumulate(above), 0, 1)[::-1]
