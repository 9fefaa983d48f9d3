"""What the engine asks of a claim count."""

import math
from abc import abstractmethod
from collections.abc import Hashable
from typing import Any, Protocol

from tailwave.base.arrays import Array, Real
from tailwave.base.distribution import Cumulants
from tailwave.frequency.argument import Argument


class CountProtocol(Protocol):
    """A count N with the probability generating function G. A family need supply only the abstract members."""

    @abstractmethod
    def log_probability(self, n: Real) -> Real:
        """log P(N = n) within the support. Between whole numbers, the formula's smooth extension."""

    @abstractmethod
    def log_pgf(self, at: Argument) -> Array:
        """log G(z), to relative accuracy near z = 1."""

    @abstractmethod
    def pgf_slope(self, at: Argument) -> Array:
        """e^scale G'(z) / G(z). Allocations need no more of the size-biased count than this."""

    @property
    @abstractmethod
    def cumulants(self) -> Cumulants:
        """The mean, the variance and the third central moment."""

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest count."""
        return 0, math.inf

    @property
    def log_radius(self) -> Any:
        """The log of the radius of convergence of G."""
        return math.inf

    @property
    def pgf_rounding(self) -> float:
        """The absolute error in log G, for a family that cannot keep its relative accuracy near z = 1."""
        return 0.0

    @property
    def missing_mass(self) -> float:
        """The probability that G leaves out, for a family that cuts its tail short."""
        return 0.0

    @property
    def stack_key(self) -> Hashable | None:
        """Counts that agree in this can be stacked and evaluated as one."""
        return None
