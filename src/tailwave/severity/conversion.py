"""Whatever may stand for a claim size, as a severity."""

import math
import reprlib
from typing import Any

from tailwave.base.errors import InputError
from tailwave.frequency.conversion import named_count
from tailwave.frequency.count import Count
from tailwave.frequency.from_scipy import ScipyTerms
from tailwave.frequency.table import Table
from tailwave.severity.continuous import Continuous
from tailwave.severity.counted import Counted
from tailwave.severity.discrete import Discrete
from tailwave.severity.from_scipy import ScipyContinuous, ScipyLattice
from tailwave.severity.gamma import Exponential, Gamma
from tailwave.severity.lognormal import Lognormal
from tailwave.severity.pareto import GeneralizedPareto, Lomax, Pareto
from tailwave.severity.severity import Severity
from tailwave.severity.shifted import Shifted
from tailwave.severity.weibull import Weibull
from tailwave.special.scipy_objects import ScipyView


def as_severity(candidate: Any, name: str = "severity") -> Severity:
    """A severity as it is; a count, a risk or a scipy distribution as the claim size that it describes."""
    if isinstance(candidate, Severity):
        return candidate
    if isinstance(candidate, Count):
        return Discrete(*candidate.terms(0)) if isinstance(candidate, Table) else Counted(candidate)
    if isinstance(claim := getattr(candidate, "as_claim", None), Severity):
        return claim
    view = ScipyView.of(candidate, name)
    if view is None:
        hint = "; for observed losses use Empirical(losses)" if hasattr(candidate, "__len__") else ""
        raise InputError(
            f"{name} must be a claim size distribution, such as Lognormal(mu=0, sigma=1) or one of scipy's, "
            f"got {reprlib.repr(candidate)}{hint}"
        )
    return _discrete(view) if view.discrete else _continuous(view)


def _discrete(view: ScipyView) -> Severity:
    if named := named_count(view):
        return Counted(*named)
    if table := view.listed or ScipyTerms(view).table():
        return Discrete(*table)
    return ScipyLattice(view)


def _continuous(view: ScipyView) -> Severity:
    """A positive `loc` is taken out and added last, so that it costs the rest no digits."""
    match view.family():
        case "pareto", {"b": index, "scale": scale, "loc": location} if location:
            return _plus(Lomax(shape=index, scale=scale), view.support[0])
    if view.location <= 0:
        return _named(view) or ScipyContinuous(view)
    rest = view.located(0)
    if rest.support[0] < 0:
        rest = view.located(-rest.support[0])
    return _plus(_named(rest) or ScipyContinuous(rest), view.location - rest.location)


def _plus(claim: Continuous, shift: float) -> Continuous:
    return Shifted(claim, shift) if shift > 0 else claim


def _named(view: ScipyView) -> Continuous | None:
    """The same distribution from our own families, whose formulas are faster and reach further."""
    if view.location:
        return None
    match view.family():
        case "expon", {"scale": scale}:
            return Exponential(scale)
        case "gamma" | "erlang", {"a": shape, "scale": scale}:
            return Gamma(shape=shape, scale=scale)
        case "chi2", {"df": freedom, "scale": scale}:
            return Gamma(shape=freedom / 2, scale=2 * scale)
        case "lognorm", {"s": sigma, "scale": scale}:
            return Lognormal(mu=math.log(scale), sigma=sigma)
        case "lomax", {"c": shape, "scale": scale}:
            return Lomax(shape=shape, scale=scale)
        case "pareto", {"b": shape, "scale": scale}:
            return Pareto(shape=shape, minimum=scale)
        case "genpareto", {"c": shape, "scale": scale}:
            return GeneralizedPareto(shape=shape, scale=scale)
        case "weibull_min", {"c": shape, "scale": scale}:
            return Weibull(shape=shape, scale=scale)
    return None
