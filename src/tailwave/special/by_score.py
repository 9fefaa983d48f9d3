"""Variables as smooth functions of a standard normal score, for sampling by shifted normals."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy import special

from tailwave.base.arrays import Real

Function: TypeAlias = Callable[[Real], Real]

FURTHEST = 14.0
"""The largest score that is told from the next. Less than 1e-44 lies beyond it."""

_KNOTS = 2048
_TINY = -200.0  # the log of a gamma variable, below which its distribution function is a power
_ANGLES, _LOGIT_REACH = 2**14, 50.0


def score_of(cdf: Real, sf: Real) -> Real:
    """From the smaller tail."""
    return np.asarray(np.clip(np.where(sf < cdf, -special.ndtri(sf), special.ndtri(cdf)), -FURTHEST, FURTHEST))


def _through(scores: Real, values: Real) -> Function:
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(scores, values)
    return lambda z: spline(np.clip(z, scores[0], scores[-1]))


@lru_cache(maxsize=8)
def log_gamma(shape: float) -> Function:
    """The log of a gamma variable of mean 1."""
    z = np.linspace(-FURTHEST, FURTHEST, _KNOTS)
    values = np.where(z < 0, special.gammaincinv(shape, special.ndtr(z)), special.gammainccinv(shape, special.ndtr(-z)))
    small = (special.log_ndtr(z) + special.gammaln(shape + 1)) / shape
    return _through(z, np.where(small < _TINY, small, np.log(np.maximum(values, 1e-300))) - math.log(shape))


@lru_cache(maxsize=8)
def log_stable(index: float) -> Function:
    """The log of the variable whose Laplace transform is exp(-t^index), for an index below 1.

    It is (A(U) / E)^(1 / index - 1) for a uniform angle U and an exponential E (Kanter, 1975). The angle is integrated
    out, by the trapezoid rule in its logit.
    """
    logits, step = np.linspace(-_LOGIT_REACH, _LOGIT_REACH, _ANGLES, retstep=True)
    share, rest, other = special.expit(logits), special.expit(-logits), 1 - index
    first, second, whole = np.log(np.sin(np.pi * np.array([index * share, other * share, np.minimum(share, rest)])))
    log_a, weights = (index * first - whole) / other + second, step * share * rest
    near = log_a[0] + np.linspace(-4.5, 12, 160)
    knots = np.append(near, log_a[log_a > near[-1] + 0.1][::16])
    ratios = (np.exp(np.clip(log_a - knot, -300, 6)) for knot in knots)
    cdf, sf = np.transpose([(weights @ np.exp(-own), weights @ -np.expm1(-own)) for own in ratios])
    kept = sf > 1e3 * rest[-1]
    return _through(score_of(cdf, sf)[kept], knots[kept] * other / index)


@lru_cache(maxsize=8)
def student_score(df: float) -> Function:
    """The other way round: the normal score of a Student variable, from an even table in its asinh."""
    points, step = np.linspace(0, max(4, 104 / df + 2), 32 * _KNOTS, retstep=True)
    table = np.minimum(-special.ndtri(special.stdtr(df, -np.sinh(points))), FURTHEST)
    rises = np.diff(table, append=table[-1])

    def score(t: Real) -> Real:
        place = np.minimum(np.arcsinh(np.abs(t)) / step, table.size - 1)
        below = place.astype(np.intp)
        return np.asarray(np.copysign(table[below] + (place - below) * rises[below], t))

    return score
