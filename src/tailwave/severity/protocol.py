"""What the engine asks of a claim size."""

import math
from abc import abstractmethod
from collections.abc import Hashable
from typing import Any, Protocol

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.severity.measure import Measure

BELOW_ZERO = -1.0
"""The open lower end of an interval that is to include a claim of zero."""


class ClaimProtocol(Protocol):
    """A claim size C on [0, inf). A family need supply only the abstract members."""

    @abstractmethod
    def upper_tail(self, x: Real) -> Real:
        """P(C > x) at finite x >= 0, to relative accuracy."""

    @abstractmethod
    def lower_tail(self, x: Real) -> Real:
        """P(C <= x) at finite x >= 0, to relative accuracy."""

    @abstractmethod
    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        """The part in (low, high]. Tails of less probability than `floor` may be left out.

        `detail` is the frequency up to which a tabulated claim must be faithful. Other claims are so at all of them.
        """

    @abstractmethod
    def expected_excess(self, x: float) -> Any:
        """E[max(C - x, 0)] for x >= 0, or infinity."""

    @property
    @abstractmethod
    def cumulants(self) -> Cumulants:
        """The mean, the variance and the third central moment."""

    @property
    @abstractmethod
    def typical(self) -> Any:
        """A positive amount of about the size of a claim that is not zero."""

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest claim."""
        return 0.0, math.inf

    @property
    def lattice_step(self) -> float | None:
        """The step of the lattice that all claims lie on: None without one, infinite if all are zero."""
        return None

    @property
    def is_smooth(self) -> bool:
        """Whether it is continuous, or a continuous claim size moved onto a lattice."""
        return False

    @property
    def tolerance(self) -> float:
        """The relative error of a claim size that is known less well than its formulas could be."""
        return 0.0

    @property
    def stack_key(self) -> Hashable | None:
        """Claim sizes that agree in this can be stacked and evaluated as one."""
        return None

    @property
    def own_breaks(self) -> Real | None:
        """In a stack, a column of points at which one row's density jumps. Each costs every row a panel."""
        return None

    @property
    def heaviness(self) -> Any:
        """In a stack, a column that tells light tails from heavy ones, which need panels further out."""
        return 0.0

    def measure_for_bands(self, high: float, floor: float, detail: float = 0.0) -> Measure:
        """`measure` from zero on. On a lattice, a density may stand for a long stretch of points."""
        return self.measure(BELOW_ZERO, high, floor, detail)

    def proportions(self, values: Real) -> Real:
        """How claims of these sizes divide among the lines that they hit (lines, values)."""
        return np.ones((1, values.size))

    def proportions_beyond(self, x: float) -> Real:
        """How the expected amount of the claims above x divides among those lines."""
        return np.ones(1)
