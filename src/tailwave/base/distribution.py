"""The first three cumulants, which counts, severities and risks all report in the same way."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import plain
from tailwave.base.errors import InputError
from tailwave.base.value import Value


class Cumulants(NamedTuple):
    """The mean, the variance and the third central moment. Those that do not exist are infinite.

    Those of a stack are columns.
    """

    mean: float
    variance: float
    third: float

    @classmethod
    def from_moments(cls, first: float, second: float, third: float) -> "Cumulants":
        """From E[X], E[X^2] and E[X^3]."""
        with np.errstate(all="ignore"):
            variance = np.where(second < math.inf, np.maximum(second - first * first, 0.0), math.inf)
            central = np.where(third < math.inf, third - first * (3 * second - 2 * first * first), math.inf)
        return cls(*map(plain, (first, variance, central)))

    @classmethod
    def of_sum(cls, terms: Iterable["Cumulants"]) -> "Cumulants":
        """Of a sum of independent terms."""
        first, *others = terms
        return cls(*map(math.fsum, zip(first, *others, strict=True))) if others else first

    def compounded(self, claim: "Cumulants") -> "Cumulants":
        """Of a random sum whose count has these cumulants."""
        m = claim.mean
        with np.errstate(all="ignore"):
            formulas = (
                self.mean * m,
                self.mean * claim.variance + self.variance * m * m,
                self.mean * claim.third + 3 * self.variance * m * claim.variance + self.third * m * m * m,
            )
        found = np.where(np.isfinite(self) & np.isfinite(claim), formulas, math.inf)
        return Cumulants(*map(plain, np.where((self.mean == 0) | (m == 0), 0.0, found)))


class Distribution(Value):
    """A distribution on [0, inf) that knows its cumulants."""

    @property
    def cumulants(self) -> Cumulants:
        raise NotImplementedError

    def mean(self) -> float:
        """The expected value, or infinity where there is none."""
        return float(self.cumulants.mean)

    def variance(self) -> float:
        """The variance, or infinity where there is none."""
        return float(self.cumulants.variance)

    def std(self) -> float:
        """The standard deviation, or infinity where there is none."""
        return math.sqrt(self.variance())

    def skewness(self) -> float:
        """The third central moment over the cube of the standard deviation, or infinity without one."""
        _, variance, third = self.cumulants
        if variance == 0:
            raise InputError("a constant has no skewness")
        return float(third / variance / math.sqrt(variance)) if math.isfinite(third) else math.inf
