"""Copulas, each as a way to turn independent normal variables into the lines' normal scores."""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.base.value import Value
from tailwave.dependence.correlation import Correlations, root
from tailwave.special import by_score
from tailwave.special.by_score import Function

_LARGEST_THETA = 100
_AS_NONE = 1e-9  # a parameter this near to independence, or to the Gaussian, is taken for it


class Coupling(NamedTuple):
    """`scores` takes (years, `normals`) to (years, lines). A line is at the quantile of its score."""

    normals: int
    scores: Function


class Copula(Value, ABC):
    """How the lines' annual totals rank together."""

    @abstractmethod
    def coupling(self, lines: Sequence[Hashable]) -> Coupling: ...


@dataclass(frozen=True)
class _Elliptical(Copula):
    correlation: Any

    def __post_init__(self) -> None:
        given = self.correlation
        if isinstance(given, numbers.Real | str) or getattr(given, "ndim", None) == 0:
            self._set(correlation=checks.number("correlation", given, at_least=-1, at_most=1))
        else:
            self._set(correlation=Correlations.of(given))

    def _root(self, lines: Sequence[Hashable]) -> Real:
        given = self.correlation
        return root(given.among(lines) if isinstance(given, Correlations) else np.where(np.eye(len(lines)), 1, given))


class GaussianCopula(_Elliptical):
    """The copula of correlated normal variables. The lines' most extreme years seldom coincide.

    Parameters
    ----------
    correlation
        That of the normal variables: one number for all pairs, a matrix in the lines' order, or a DataFrame that is
        matched by name and may have more lines. It may be singular.
    """

    def coupling(self, lines: Sequence[Hashable]) -> Coupling:
        factors = self._root(lines)
        return Coupling(len(factors), lambda z: z @ factors)


@dataclass(frozen=True)
class StudentCopula(_Elliptical):
    """The copula of correlated Student t variables, under which the lines' worst years coincide.

    Parameters
    ----------
    correlation
        As for `GaussianCopula`. A correlation of 0 is not independence.
    df
        The degrees of freedom, at least 0.5. The fewer, the more the extremes coincide.
    """

    _: KW_ONLY
    df: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(df=checks.number("df", self.df, at_least=0.5))

    def coupling(self, lines: Sequence[Hashable]) -> Coupling:
        factors, df = self._root(lines), min(self.df, 1 / _AS_NONE)

        def scores(z: Real) -> Real:
            spread = np.exp(-by_score.log_gamma(df / 2)(-z[:, :1]) / 2)
            return by_score.student_score(df)(spread * (z[:, 1:] @ factors))

        return Coupling(1 + len(factors), scores)


@dataclass(frozen=True)
class GumbelCopula(Copula):
    """Gumbel's copula, under which the lines' bad years coincide more than their good ones.

    Parameters
    ----------
    theta
        From 1, which is independence, to 100. Kendall's tau is 1 - 1 / theta.
    """

    theta: float

    def __post_init__(self) -> None:
        self._set(theta=checks.number("theta", self.theta, at_least=1, at_most=_LARGEST_THETA))

    def coupling(self, lines: Sequence[Hashable]) -> Coupling:
        def scores(z: Real) -> Real:
            ratios = _log_ratios(z, by_score.log_stable(1 / self.theta))
            return np.asarray(special.ndtri_exp(-np.exp(ratios / self.theta)))

        return Coupling(1 + len(lines), scores) if self.theta > 1 + _AS_NONE else _independent(lines)


@dataclass(frozen=True)
class ClaytonCopula(Copula):
    """Clayton's copula, under which the lines' good years coincide. For capital, set `survival`.

    Parameters
    ----------
    theta
        From 0, which is independence, to 100. Kendall's tau is theta / (theta + 2).
    survival
        Reverses it, so that the bad years coincide.
    """

    theta: float
    survival: bool = False

    def __post_init__(self) -> None:
        self._set(theta=checks.number("theta", self.theta, at_least=0, at_most=_LARGEST_THETA))
        if not isinstance(self.survival, bool | np.bool_):
            raise InputError(f"survival must be True or False, got {self.survival!r}")

    def coupling(self, lines: Sequence[Hashable]) -> Coupling:
        sign = -1 if self.survival else 1

        def scores(z: Real) -> Real:
            ratios = _log_ratios(sign * z, by_score.log_gamma(1 / self.theta)) + math.log(self.theta)
            return np.asarray(sign * special.ndtri_exp(-np.logaddexp(0, ratios) / self.theta))

        return Coupling(1 + len(lines), scores) if self.theta > _AS_NONE else _independent(lines)


def _log_ratios(z: Real, log_shared: Function) -> Real:
    """Of each line's exponential variable to the one that all share (Marshall & Olkin, 1988)."""
    return np.asarray(np.log(-special.log_ndtr(np.minimum(z[:, 1:], by_score.FURTHEST))) - log_shared(z[:, :1]))


def _independent(lines: Sequence[Hashable]) -> Coupling:
    return Coupling(len(lines), lambda z: z)
