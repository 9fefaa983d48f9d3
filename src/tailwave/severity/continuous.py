"""Claim sizes with a density: from the distribution function to panels."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.severity.curves import Curves, graded_edges
from tailwave.severity.measure import Measure
from tailwave.severity.severity import Severity


class Continuous(Severity):
    """A severity without atoms."""

    @property
    @abstractmethod
    def _median(self) -> Any: ...

    @property
    def is_smooth(self) -> bool:
        return True

    @property
    def typical(self) -> Any:
        return self._median

    @property
    def heaviness(self) -> Any:
        return self.upper_tail(4 * self._median)

    def log_density(self, x: Real) -> Real:
        """At x > 0. Only a family that can be stacked need supply it."""
        raise NotImplementedError

    def atoms(self, low: float, high: float) -> tuple[Real, Real]:
        return np.zeros(0), np.zeros(0)

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        origin, end = self.support
        low, high = max(low, origin), min(high, end, 1e300)
        if high <= low:
            return Measure()
        median = np.reshape(self._median, (-1, 1))
        unit = max(min(float(median.min()), high) - origin, 1e-280)
        edges = graded_edges(low, high, origin, unit, end, float(median[0, 0]))
        return Curves(self.lower_tail, self.upper_tail, median, self.log_density).on_panels(edges, floor, origin, unit)


def root_of(log_ratio: Callable[[float], float], cv_squared: float, highest: float) -> float:
    """The parameter up to `highest` at which a rising log(E[C^2] / E[C]^2) gives this coefficient of variation."""
    from scipy import optimize

    if not log_ratio(1e-4) < math.log1p(cv_squared) < log_ratio(highest):
        raise InputError(
            f"a coefficient of variation of {math.sqrt(cv_squared):.3g} is beyond the reach of this family"
        )
    return float(optimize.brentq(lambda p: log_ratio(p) - math.log1p(cv_squared), 1e-4, highest, xtol=1e-300))
