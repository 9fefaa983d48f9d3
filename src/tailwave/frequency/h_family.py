"""Ambagaspitiya's H family, and its factorial moment transforms (Faroughi, Li & Ren, 2024, sections 2.2 and 3.1)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.frequency.count import Count
from tailwave.frequency.generalized_negative_binomial import GeneralizedNegativeBinomial
from tailwave.frequency.generalized_poisson import GeneralizedPoisson
from tailwave.frequency.table import CutShort, Table

Formula: TypeAlias = Callable[[float, float], float]

MOST_CLAIMS = 2**13  # each probability is a product of that many factors


@dataclass(frozen=True, kw_only=True, repr=False)
class HFamily(CutShort):
    """The count with p(n; a, b) = (h1(a, b) + h2(a, b) / n) p(n - 1; a + b, b).

    Parameters
    ----------
    a, b
        The parameters of this member.
    h1, h2
        Functions of (a, b).
    log_p0
        log P(N = 0) as a function of (a, b). The recurrence leaves it open.
    member
        Optionally, a function from (a, b) to the same count from another family, whose pgf and moments then serve.

    Examples
    --------
    >>> import tailwave as tw
    >>> reduced = tw.HFamily.of(tw.GeneralizedPoisson(lam=5, theta=0.5)).reduced()
    >>> round(reduced.h1(5, 0.5), 12), round(reduced.h2(5, 0.5), 12)  # Corollary 1: b and a + b
    (0.5, 5.5)
    """

    a: float
    b: float
    h1: Formula
    h2: Formula
    log_p0: Formula
    member: Callable[[float, float], Count] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        self._set(a=checks.number("a", self.a), b=checks.number("b", self.b))
        for name in ("h1", "h2", "log_p0"):
            if not callable(getattr(self, name)):
                raise InputError(f"{name} must be a function of (a, b), got {getattr(self, name)!r}")

    @classmethod
    def of(cls, count: Count) -> "HFamily":
        """A generalized Poisson, generalized negative binomial, Poisson, binomial or negative binomial count."""
        if isinstance(count, HFamily):
            return count
        if isinstance(count, GeneralizedPoisson) and count.theta > 0:
            return cls(a=count.lam, b=count.theta, **_formulas(_GeneralizedPoisson()))
        if isinstance(count, GeneralizedNegativeBinomial) and count.b > 1:
            return cls(a=count.a, b=count.b, **_formulas(_GeneralizedNegativeBinomial(count.alpha)))
        if isinstance(count, Count) and count.panjer_pair:
            return cls(a=0, b=0, **_formulas(_Panjer(count)))
        raise InputError(f"{count!r} is not known to be in the H family")

    def reduced(self, order: int = 1) -> "HFamily":
        """The factorial moment transform less its order, which is again in the family.

        Faroughi, Li & Ren (2024), Theorems 1 and 2.
        """
        order = checks.whole("order", order, at_least=1)
        self.size_biased(order)
        formulas = _formulas(_Reduced(self, order))
        return HFamily(a=self.a, b=self.b, **formulas)

    def reduced_count(self, order: int) -> Count:
        return self.reduced(order)

    def _log_probabilities(self, n: Real) -> Real:
        """The recurrence, unrolled down to p(0; a + n b, b)."""
        shifted = self.a + self.b * np.arange(int(n.max(initial=0)) + 1)
        h1, h2 = (np.array([h(a, self.b) for a in shifted[:-1].tolist()]) for h in (self.h1, self.h2))
        logs = []
        for k in n.astype(int).tolist():
            factors = h1[:k] + h2[:k] / np.arange(k, 0, -1)
            possible = factors.min(initial=1) > 1e-14 * np.abs(h1[:k]).max(initial=0)
            logs.append(np.log(factors).sum() + self.log_p0(float(shifted[k]), self.b) if possible else -math.inf)
        return np.array(logs)

    def log_probability(self, n: Real) -> Real:
        if self.member and (n.max(initial=0) > MOST_CLAIMS or (n % 1).any()):
            return self.computed_as.log_probability(n)
        return self._log_probabilities(n) if self.member else super().log_probability(n)

    @cached_property
    def _table(self) -> Real:
        size = 256
        while True:
            probabilities = np.exp(self._log_probabilities(np.arange(size, dtype=float)))
            if size == MOST_CLAIMS or (probabilities[-1] < 1e-40 and probabilities.sum() > 0.5):
                break
            size *= 2
        if not abs(probabilities.sum() - 1) < checks.TOTAL_PROBABILITY_SLACK:
            raise InputError(
                f"h1, h2 and log_p0 give {size:,} probabilities that add up to {probabilities.sum():.12g}, not 1"
            )
        return probabilities

    @cached_property
    def computed_as(self) -> Count:
        if self.member:
            return self.member(self.a, self.b)
        return Table.of(np.arange(self._table.size, dtype=float), self._table)

    @property
    def missing_mass(self) -> float:
        return self.computed_as.missing_mass if self.member else float(self._table[-1] * self._table.size)


def _formulas(source: object) -> dict[str, Any]:
    return {name: getattr(source, name) for name in ("h1", "h2", "log_p0", "member")}


@dataclass(frozen=True)
class _GeneralizedPoisson:
    def h1(self, a: float, b: float) -> float:
        return a * b / (a + b)

    def h2(self, a: float, b: float) -> float:
        return a * a / (a + b)

    def log_p0(self, a: float, b: float) -> float:
        return -a

    def member(self, a: float, b: float) -> Count:
        return GeneralizedPoisson(lam=a, theta=b)


@dataclass(frozen=True)
class _GeneralizedNegativeBinomial:
    alpha: float

    def h1(self, a: float, b: float) -> float:
        return a * (b - 1) * self.alpha / ((1 - self.alpha) * (a + b))

    def h2(self, a: float, b: float) -> float:
        return a * (a + 1) * self.alpha / ((1 - self.alpha) * (a + b))

    def log_p0(self, a: float, b: float) -> float:
        return a * math.log1p(-self.alpha)

    def member(self, a: float, b: float) -> Count:
        return GeneralizedNegativeBinomial(a=a, b=b, alpha=self.alpha)


@dataclass(frozen=True)
class _Panjer:
    """With b = 0 the family is Panjer's (their Remark 1)."""

    count: Count

    def h1(self, a: float, b: float) -> float:
        return (self.count.panjer_pair or (0, 0))[0]

    def h2(self, a: float, b: float) -> float:
        return (self.count.panjer_pair or (0, 0))[1]

    def log_p0(self, a: float, b: float) -> float:
        return float(self.count.logpmf(0))

    def member(self, a: float, b: float) -> Count:
        return self.count


@dataclass(frozen=True)
class _Reduced:
    """Theorem 2, in the form of its proof, which does not divide by an h1 that is zero for the Poisson."""

    family: HFamily
    order: int

    def _ratio(self, a: float, b: float) -> float:
        return _member(self.family, a + b, b).factorial_moment(self.order) / _member(
            self.family, a, b
        ).factorial_moment(self.order)

    def h1(self, a: float, b: float) -> float:
        return self.family.h1(a, b) * self._ratio(a, b)

    def h2(self, a: float, b: float) -> float:
        return (self.order * self.family.h1(a, b) + self.family.h2(a, b)) * self._ratio(a, b)

    def log_p0(self, a: float, b: float) -> float:
        member = _member(self.family, a, b)
        first = member._log_probabilities(np.array([float(self.order)]))[0]
        return float(math.lgamma(self.order + 1) + first - math.log(member.factorial_moment(self.order)))

    def member(self, a: float, b: float) -> Count:
        return _member(self.family, a, b).computed_as.reduced_count(self.order)


@lru_cache(maxsize=16)
def _member(family: HFamily, a: float, b: float) -> HFamily:
    return replace(family, a=a, b=b)
