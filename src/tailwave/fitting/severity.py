"""Fitting claim sizes, which may be seen only above a threshold and only up to a limit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tailwave.base import checks
from tailwave.base.arrays import Array, Real
from tailwave.base.errors import InputError
from tailwave.fitting.likelihood import Fit, Search, maximise
from tailwave.severity.discrete import Discrete, Empirical
from tailwave.severity.gamma import Exponential, Gamma
from tailwave.severity.lognormal import Lognormal
from tailwave.severity.mixture import Mixture, Spliced, Truncated
from tailwave.severity.pareto import GeneralizedPareto, Lomax, Pareto
from tailwave.severity.weibull import Weibull

_LEAST_IN_TAIL = 10


@dataclass(frozen=True)
class SeverityFit(Fit):
    """A `Fit` of claim sizes.

    Attributes
    ----------
    distribution
        Of all claims, those below the threshold included, and before any limit.
    reported
        Of the claims above the threshold, which is what goes with a count of reported claims.
    losses
        The data.
    """

    reported: Any
    losses: Real = field(repr=False, compare=False)


def fit_severity(
    losses: ArrayLike,
    family: str = "lognormal",
    *,
    threshold: float = 0.0,
    limit: ArrayLike | None = None,
    splice_at: float | None = None,
) -> SeverityFit:
    """Fit a claim size by maximum likelihood. Losses of zero become an atom at zero, in their own proportion.

    Parameters
    ----------
    family
        A named severity in snake case; or ``"spliced"`` for the losses themselves with a generalized Pareto tail,
        whose log-likelihood is that of the tail alone.
    threshold
        The size below which no loss was recorded.
    limit
        One number, or one to each loss. A loss that reaches it is known only to be at least that large.
    splice_at
        Where the tail of a spliced fit starts. By default at the 90% quantile of the losses.
    """
    checks.one_of("family", family, [*FAMILIES, "spliced"])
    x, threshold = checks.amounts("losses", losses), checks.number("threshold", threshold, at_least=0)
    limits = checks.points("limit", math.inf if limit is None else limit)
    if limits.shape not in ((), x.shape) or (limits <= threshold).any():
        raise InputError("limit must be one number, or one to each loss, and above the threshold")
    if (below := np.flatnonzero(x < threshold)).size:
        raise InputError(
            f"losses must not be below the threshold {threshold:g}, got {x[below[0]]:g} at position {below[0]}"
        )
    seen, censored = np.minimum(x, limits), x >= limits
    if family == "spliced":
        return _spliced(seen, censored, splice_at)
    if splice_at is not None:
        raise InputError(f"splice_at is for the family 'spliced', not {family!r}")
    found = _fit(family, seen[seen > 0], censored[seen > 0], threshold)
    if zeros := int((seen == 0).sum()):
        share = zeros / x.size
        found = Fit(
            Mixture([Discrete([0], [1]), found.distribution], [share, 1 - share]),
            {**found.parameters, "zero": share},
            {**found.standard_errors, "zero": math.sqrt(share * (1 - share) / x.size)},
            found.log_likelihood + zeros * math.log(share) + (x.size - zeros) * math.log1p(-share),
            found.on_boundary,
        )
    whole = found.distribution
    reported = Truncated(whole, threshold=threshold) if threshold and whole.cdf(threshold) else whole
    return SeverityFit(**vars(found), reported=reported, losses=x)


def _spliced(x: Real, censored: Array, splice_at: float | None) -> SeverityFit:
    point = checks.number("splice_at", np.quantile(x, 0.9, method="lower") if splice_at is None else splice_at, above=0)
    tail = x > point
    if tail.sum() < _LEAST_IN_TAIL or tail.all() or (censored & ~tail).any():
        raise InputError(
            f"a tail from {point:g} needs at least {_LEAST_IN_TAIL} losses above it, and some below it that are all "
            f"under their limit; {tail.sum()} of {x.size} are above. Choose another splice_at"
        )
    found = _fit("generalized_pareto", x[tail], censored[tail], point)
    whole = Spliced(Empirical(x[~tail]), found.distribution, threshold=point, tail_probability=float(tail.mean()))
    return SeverityFit(**vars(replace(found, distribution=whole)), reported=whole, losses=x)


def _fit(family: str, x: Real, censored: Array, threshold: float) -> Fit:
    exact, weights = np.unique(x[~censored], return_counts=True)
    if exact.size < 2:
        raise InputError(f"a fit needs at least two different positive losses under the limit, got {exact.size}")
    capped, how_many = np.unique(x[censored], return_counts=True)
    kind, logs = FAMILIES[family], np.log(exact)
    starts = {"pareto": {"minimum": threshold or float(x.min())}, "generalized_pareto": {"threshold": threshold}}
    fixed = starts.get(family, {})
    centre = float(np.log(np.mean(x - threshold) if family == "generalized_pareto" else np.median(x)))

    def log_likelihood(**parameters: float) -> float:
        claim = kind.build(**parameters, **fixed)
        reaching, reported = claim.upper_tail(capped), float(claim.upper_tail(np.array(threshold)))
        total = weights @ kind.logpdf(claim, exact, logs) + how_many @ np.log(reaching)
        return float(total - x.size * math.log(reported)) if reported > 1e-200 else -math.inf

    def parameters(*point: float) -> dict[str, float]:
        pairs = zip(kind.coordinates.items(), point, strict=True)
        return {name: coordinate.parameter(value, centre) for (name, coordinate), value in pairs}

    bounds = [coordinate.bounds for coordinate in kind.coordinates.values()]
    found = maximise(log_likelihood, Search(parameters, [[0.1] * len(bounds)], bounds), x.size)
    return replace(found, distribution=kind.build(**found.parameters, **fixed))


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


class _Coordinate(NamedTuple):
    """A parameter from its coordinate and the log of a typical loss, and that coordinate's bounds."""

    parameter: Callable[[float, float], float]
    bounds: tuple[float, float]


class _Family(NamedTuple):
    build: Callable[..., Any]
    coordinates: dict[str, _Coordinate]
    logpdf: Callable[[Any, Real, Real], Real]


_SCALE = _Coordinate(lambda value, centre: math.exp(centre + value), (-40, 20))
_MU = _Coordinate(lambda value, centre: centre + value, (-60, 20))
_SIGMA = _Coordinate(lambda value, _: math.exp(value), (-14, 3))
_SHAPE = _Coordinate(lambda value, _: math.exp(value), (-5, 12))
_SIGNED_SHAPE = _Coordinate(lambda value, _: value, (-0.95, 10))

FAMILIES = {
    "lognormal": _Family(Lognormal, {"mu": _MU, "sigma": _SIGMA}, _lognormal_logpdf),
    "gamma": _Family(Gamma, {"shape": _SHAPE, "scale": _SCALE}, _gamma_logpdf),
    "exponential": _Family(Exponential, {"scale": _SCALE}, _gamma_logpdf),
    "weibull": _Family(Weibull, {"shape": _SHAPE, "scale": _SCALE}, _weibull_logpdf),
    "lomax": _Family(Lomax, {"shape": _SHAPE, "scale": _SCALE}, _pareto_logpdf),
    "pareto": _Family(Pareto, {"shape": _SHAPE}, _pareto_logpdf),
    "generalized_pareto": _Family(GeneralizedPareto, {"shape": _SIGNED_SHAPE, "scale": _SCALE}, _pareto_logpdf),
}
