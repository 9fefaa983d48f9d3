"""The logarithmic count."""

import math
from dataclasses import dataclass

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Array, Integers, Real
from tailwave.frequency.argument import Argument
from tailwave.frequency.count import Count
from tailwave.frequency.negative_binomial import from_complement
from tailwave.special.elementary import log1p


@dataclass(frozen=True)
class Logarithmic(Count):
    """The count with P(N = n) in proportion to p^n / n from n = 1 on.

    Parameters
    ----------
    p
        Strictly between 0 and 1.
    """

    p: float

    def __post_init__(self) -> None:
        self._set(p=checks.number("p", self.p, above=0, below=1))

    @property
    def _total(self) -> float:
        return -math.log1p(-self.p)

    @property
    def support(self) -> tuple[float, float]:
        return 1, math.inf

    @property
    def log_radius(self) -> float:
        return -math.log(self.p)

    def log_probability(self, n: Real) -> Real:
        return np.asarray(n * math.log(self.p) - np.log(n * self._total))

    def log_pgf(self, at: Argument) -> Array:
        complement = log1p(self.p / (1 - self.p) * at.w) / self._total
        pz = self.p * at.z
        over_pz = np.where(np.abs(pz) > 1e-17, -log1p(-pz) / pz, 1)  # so that z may underflow while log z does not
        small = at.log_z + np.log(self.p / self._total * over_pz)
        return np.where(np.abs(complement) < 0.5, log1p(-complement), small)

    def pgf_slope(self, at: Argument) -> Array:
        return np.asarray(self.p * np.exp(at.scale - self.log_pgf(at)) / (self._total * (1 - self.p + self.p * at.w)))

    def falling_moment(self, order: int) -> float:
        return math.factorial(order - 1) * (self.p / (1 - self.p)) ** order / self._total

    def reduced_count(self, order: int) -> Count:
        return from_complement(order, self.p)

    def draw(self, size: int, rng: np.random.Generator) -> Integers:
        return rng.logseries(self.p, size)
