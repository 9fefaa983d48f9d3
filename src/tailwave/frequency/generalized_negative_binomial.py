"""The generalized negative binomial count of Jain & Consul."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Integers, Real
from tailwave.base.errors import InputError
from tailwave.frequency.binomial import Binomial
from tailwave.frequency.count import Count
from tailwave.frequency.lagrangian import Lagrangian
from tailwave.frequency.negative_binomial import from_complement
from tailwave.frequency.table import Delegating
from tailwave.special.log_terms import log_binomial


@dataclass(frozen=True, kw_only=True)
class GeneralizedNegativeBinomial(Delegating):
    """The count with P(N = n) = a / (a + b n) C(a + b n, n) alpha^n (1 - alpha)^(a + b n - n).

    Its mean is a alpha / (1 - b alpha). The letters are those of Faroughi, Li & Ren (2024).

    Parameters
    ----------
    a
        Above 0.
    b
        At least 1, where 1 gives the negative binomial; or 0, with a whole `a`, for the binomial.
    alpha
        Above 0, and below both 1 and 1 / b.
    """

    a: float
    b: float
    alpha: float

    def __post_init__(self) -> None:
        a, b = checks.number("a", self.a, above=0), checks.number("b", self.b, at_least=0)
        if b < 1 and not (b == 0 and a == int(a)):
            raise InputError(f"b must be at least 1, or 0 with a whole a, got b = {b:.12g} and a = {a:.12g}")
        self._set(a=a, b=b, alpha=checks.number("alpha", self.alpha, above=0, below=1 / max(b, 1)))

    @cached_property
    def computed_as(self) -> Count:
        """As negative binomial founders with negative binomial offspring, which holds for any real a and b."""
        if self.b == 0:
            return Binomial(n=int(self.a), p=self.alpha)
        founders = from_complement(self.a, self.alpha)
        if self.b == 1:
            return founders
        return Lagrangian(initial=founders, offspring=from_complement(self.b - 1, self.alpha))

    def log_probability(self, n: Real) -> Real:
        term = log_binomial(n, self.a + (self.b - 1) * n, self.alpha, 1 - self.alpha)
        return np.asarray(term - np.log1p(self.b * n / self.a))

    def draw(self, size: int, rng: np.random.Generator) -> Integers:
        return self.computed_as.draw(size, rng)
