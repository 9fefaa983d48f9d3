"""Whatever may stand for a claim size, as a severity."""

import math
import reprlib
from typing import Any

from tailwave.base.errors import InputError
from tailwave.frequency.conversion import as_count
from tailwave.frequency.count import Count
from tailwave.frequency.table import Table
from tailwave.severity.counted import Counted
from tailwave.severity.discrete import Discrete
from tailwave.severity.from_scipy import ScipyContinuous, ScipyLattice
from tailwave.severity.gamma import Exponential, Gamma
from tailwave.severity.lognormal import Lognormal
from tailwave.severity.pareto import GeneralizedPareto, Lomax, Pareto
from tailwave.severity.severity import Severity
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
    if not view.discrete:
        return _named(view) or ScipyContinuous(view)
    if view.listed:
        return Discrete(*view.listed)
    try:
        return as_severity(as_count(candidate))
    except InputError:
        return ScipyLattice(view)


def _named(view: ScipyView) -> Severity | None:
    """The same distribution from our own families, whose formulas are faster and reach further."""
    match view.family():
        case "expon", {"scale": scale}:
            return Exponential(scale)
        case "gamma" | "erlang", {"a": shape, "scale": scale}:
            return Gamma(shape=shape, scale=scale)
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
