"""The classes that a file may name, and building them from plain values. Nothing in a file is executed."""

import inspect
import re
import reprlib
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from tailwave.base import checks
from tailwave.base.errors import InputError
from tailwave.frequency.binomial import Binomial
from tailwave.frequency.borel import Borel
from tailwave.frequency.consul import Consul
from tailwave.frequency.generalized_negative_binomial import GeneralizedNegativeBinomial
from tailwave.frequency.generalized_poisson import GeneralizedPoisson
from tailwave.frequency.lagrangian import BasicLagrangian, Lagrangian
from tailwave.frequency.logarithmic import Logarithmic
from tailwave.frequency.negative_binomial import NegativeBinomial
from tailwave.frequency.poisson import Poisson
from tailwave.frequency.poisson_beta import PoissonBeta
from tailwave.frequency.poisson_generalized_pareto import PoissonGeneralizedPareto
from tailwave.frequency.poisson_inverse_gamma import PoissonInverseGamma
from tailwave.frequency.recurrent import RecurrentCount
from tailwave.frequency.sichel import Sichel
from tailwave.frequency.zero_modified import ZeroModified, ZeroTruncated
from tailwave.models.compound import Compound
from tailwave.models.terms import Layer, Retained
from tailwave.reinsurance.treaties import ExcessOfLoss, QuotaShare, StopLoss
from tailwave.severity.burr import Burr, LogLogistic
from tailwave.severity.discrete import Discrete, Empirical
from tailwave.severity.gamma import Exponential, Gamma
from tailwave.severity.inverse_gaussian import InverseGaussian
from tailwave.severity.joint import Joint
from tailwave.severity.lognormal import Lognormal
from tailwave.severity.mixture import Mixture, Spliced, Truncated
from tailwave.severity.pareto import GeneralizedPareto, Lomax, Pareto
from tailwave.severity.weibull import Weibull


def family_name(kind: type) -> str:
    """A class's name in snake case."""
    return re.sub(r"(?<!^)(?=[A-Z])", "_", kind.__name__).lower()


FAMILIES: dict[str, type] = {
    family_name(kind): kind
    for kind in (
        *(GeneralizedPoisson, Poisson, Binomial, NegativeBinomial, ZeroTruncated, ZeroModified),
        *(GeneralizedNegativeBinomial, Logarithmic, Borel, Consul, BasicLagrangian, Lagrangian, RecurrentCount),
        *(Sichel, PoissonBeta, PoissonGeneralizedPareto, PoissonInverseGamma),
        *(Discrete, Empirical, Exponential, Gamma, Lognormal, Lomax, Pareto, Weibull, GeneralizedPareto),
        *(Burr, LogLogistic, InverseGaussian),
        *(Mixture, Spliced, Truncated, Layer, Retained, Joint, Compound),
    )
}

TREATIES: dict[str, type] = {family_name(kind): kind for kind in (ExcessOfLoss, QuotaShare, StopLoss)}


@cache
def parameters(kind: Callable[..., Any]) -> dict[str, bool]:
    """A class's arguments, and whether each is required."""
    return {name: given.default is given.empty for name, given in inspect.signature(kind).parameters.items()}


MOMENTS = ("mean", "variance", "cv")


def from_moments(kind: type, given: Mapping[str, Any]) -> Any:
    """The member of a family that has this mean, and this variance or cv."""
    if (build := getattr(kind, "from_moments", None)) is None:
        raise InputError(f"{family_name(kind)} cannot be given by its moments: write {', '.join(parameters(kind))}")
    if own := given.keys() & parameters(kind).keys():
        raise InputError(f"give either the moments or {min(own)} and the family's other parameters, not both")
    check_keys(given, parameters(build))
    return build(**given)


def check_keys(given: Mapping[str, Any], allowed: Mapping[str, bool]) -> None:
    """Refuse a key that is not allowed, and the lack of one that is required."""
    for key in given:
        checks.one_of("key", key, allowed)
    if missing := [key for key, required in allowed.items() if required and key not in given]:
        raise InputError(f"{' and '.join(missing)} must be given: write {', '.join(f'{key} = ...' for key in missing)}")


def chosen(spec: Any, kinds: Mapping[str, type], ending: str = "") -> tuple[Any, dict[str, Any]]:
    """The class that a table's family names, with or without this `ending`, and the table's other keys."""
    arguments = dict(typed("it", spec, dict))
    if "family" not in arguments:
        raise InputError(f"family must be given: one of {', '.join(kinds)}")
    family = arguments.pop("family")
    return kinds[checks.one_of("family", own if (own := f"{family}{ending}") in kinds else family, kinds)], arguments


def typed(name: str, value: Any, kind: type) -> Any:
    """`value` if it is of this kind."""
    if not isinstance(value, kind):
        words = {dict: "a table", list: "a list", str: "text in quotation marks", bool: "true or false"}
        raise InputError(f"{name} must be {words[kind]}, got {reprlib.repr(value)}")
    return value


def from_scipy(arguments: Mapping[str, Any]) -> Any:
    """The scipy distribution of this `name`, frozen with the other arguments."""
    from scipy import stats

    known = {name: d for name, d in vars(stats).items() if isinstance(d, stats.rv_continuous | stats.rv_discrete)}
    family = known[checks.one_of("scipy name", arguments.get("name"), known)]
    placing = ("loc", "scale") if isinstance(family, stats.rv_continuous) else ("loc",)
    shapes = (family.shapes or "").replace(",", " ").split()
    check_keys(arguments, dict.fromkeys(["name", *shapes], True) | dict.fromkeys(placing, False))
    return family(**{key: checks.number(key, value) for key, value in arguments.items() if key != "name"})
