"""The claim sizes that can be fitted: each one's likelihood, and the coordinates in which its optimum is sought."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from tailwave.base.arrays import Real
from tailwave.severity.burr import Burr, LogLogistic
from tailwave.severity.gamma import Exponential, Gamma
from tailwave.severity.inverse_gaussian import InverseGaussian
from tailwave.severity.lognormal import Lognormal
from tailwave.severity.pareto import GeneralizedPareto, Lomax, Pareto
from tailwave.severity.weibull import Weibull


def _pareto_logpdf(claim: Any, x: Real, _: Real) -> Real:
    xi, beta, _origin = claim.standard_form
    return np.asarray(-math.log(beta) - (1 + xi) * claim.hazard(x))


def _gamma_logpdf(claim: Any, x: Real, logs: Real) -> Real:
    constant = claim.shape * math.log(claim.scale) + special.gammaln(claim.shape)
    return np.asarray((claim.shape - 1) * logs - x / claim.scale - constant)


def _lognormal_logpdf(claim: Any, _: Real, logs: Real) -> Real:
    return np.asarray(
        -0.5 * ((logs - claim.mu) / claim.sigma) ** 2 - logs - math.log(claim.sigma * math.sqrt(2 * math.pi))
    )


def _weibull_logpdf(claim: Any, _: Real, logs: Real) -> Real:
    power = claim.shape * (logs - math.log(claim.scale))
    return np.asarray(math.log(claim.shape) - logs + power - np.exp(power))


def _one_over_shape(shape: float, **_: float) -> float:
    return 1 / shape


def _own_logpdf(claim: Any, x: Real, _: Real) -> Real:
    return np.asarray(claim.log_density(x))


class _Coordinate(NamedTuple):
    """A parameter from its coordinate and the log of a typical loss, and that coordinate's bounds."""

    parameter: Callable[[float, float], float]
    bounds: tuple[float, float]


class _Family(NamedTuple):
    """A family with a power tail has its `heaviness`: one over the tail index, so that from 1 on there is no mean."""

    build: Callable[..., Any]
    coordinates: dict[str, _Coordinate]
    logpdf: Callable[[Any, Real, Real], Real]
    heaviness: Callable[..., float] | None = None


_SCALE = _Coordinate(lambda value, centre: math.exp(centre + value), (-40, 20))
_MU = _Coordinate(lambda value, centre: centre + value, (-60, 20))
_SIGMA = _Coordinate(lambda value, _: math.exp(value), (-14, 3))
_SHAPE = _Coordinate(lambda value, _: math.exp(value), (-5, 12))
_BURR = _Coordinate(lambda value, _: math.exp(value), (-4, 5))
_SIGNED_SHAPE = _Coordinate(lambda value, _: value, (-0.95, 10))

FAMILIES = {
    "lognormal": _Family(Lognormal, {"mu": _MU, "sigma": _SIGMA}, _lognormal_logpdf),
    "gamma": _Family(Gamma, {"shape": _SHAPE, "scale": _SCALE}, _gamma_logpdf),
    "exponential": _Family(Exponential, {"scale": _SCALE}, _gamma_logpdf),
    "weibull": _Family(Weibull, {"shape": _SHAPE, "scale": _SCALE}, _weibull_logpdf),
    "lomax": _Family(Lomax, {"shape": _SHAPE, "scale": _SCALE}, _pareto_logpdf, _one_over_shape),
    "pareto": _Family(Pareto, {"shape": _SHAPE}, _pareto_logpdf, _one_over_shape),
    "generalized_pareto": _Family(
        GeneralizedPareto, {"shape": _SIGNED_SHAPE, "scale": _SCALE}, _pareto_logpdf, lambda shape, **_: shape
    ),
    "burr": _Family(
        Burr,
        {"shape1": _BURR, "shape2": _BURR, "scale": _SCALE},
        _own_logpdf,
        lambda shape1, shape2, **_: 1 / shape1 / shape2,
    ),
    "log_logistic": _Family(LogLogistic, {"shape": _SHAPE, "scale": _SCALE}, _own_logpdf, _one_over_shape),
    "inverse_gaussian": _Family(InverseGaussian, {"mu": _SCALE, "shape": _SCALE}, _own_logpdf),
}
