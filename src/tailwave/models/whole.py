"""A total that is not simply the sum of some streams of events."""

from typing import Protocol

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.severity.severity import Severity
from tailwave.solver.source import Allocating, Estimate


class Whole(Protocol):
    """What a model needs of such a total."""

    @property
    def source(self) -> Allocating: ...

    @property
    def cumulants(self) -> Cumulants: ...

    @property
    def as_claim(self) -> Severity: ...

    @property
    def line_means(self) -> Real: ...

    def warn_of_moment(self, order: int) -> None:
        """If the variance, or the third moment, is less sure than it should be."""

    def covariance_matrix(self) -> Real: ...

    def upper_moments(self, x: Real, order: int) -> Estimate:
        """E[S^order; S > x]."""

    def draw_lines(self, size: int, rng: np.random.Generator) -> Real: ...
