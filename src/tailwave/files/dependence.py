"""A model file's factors, copula and scenarios."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tailwave.base import checks
from tailwave.base.errors import InputError
from tailwave.dependence.copulas import ClaytonCopula, Copula, GaussianCopula, GumbelCopula, StudentCopula
from tailwave.dependence.correlation import Correlations, nearest_correlation
from tailwave.dependence.factors import FrequencyFactor, SeverityFactor
from tailwave.files import families
from tailwave.files.claim_files import ClaimFiles
from tailwave.files.families import typed

_FACTORS = {families.family_name(kind): kind for kind in (FrequencyFactor, SeverityFactor)}
_COPULAS = {families.family_name(kind): kind for kind in (GaussianCopula, StudentCopula, GumbelCopula, ClaytonCopula)}
_OF_A_MATRIX = {"file": True, "sheet": False, "encoding": False}
_OF_A_SCENARIO = {"probability": True} | dict.fromkeys(("name", "lines", "shocks", "factors", "copula"), False)


def factor_from(spec: Any, build: Callable[[Any], Any]) -> FrequencyFactor | SeverityFactor:
    """`build` makes a distribution."""
    kind, arguments = families.chosen(spec, _FACTORS, "_factor")
    families.check_keys(arguments, families.parameters(kind))
    if "distribution" in arguments:
        arguments["distribution"] = build(arguments["distribution"])
    factor: FrequencyFactor | SeverityFactor = kind(**arguments)
    return factor


def copula_from(spec: Any, lines: Sequence[str], files: ClaimFiles, notes: list[str]) -> Copula:
    kind, arguments = families.chosen(spec, _COPULAS, "_copula")
    allowed = families.parameters(kind)
    families.check_keys(arguments, allowed | ({"nearest": False} if "correlation" in allowed else {}))
    given = arguments.get("correlation")
    given = {"file": given} if isinstance(given, str) else given
    if isinstance(given, dict) and isinstance(given.get("file"), str):
        families.check_keys(given, _OF_A_MATRIX)
        arguments["correlation"] = files.correlations(given, lines)
    if typed("nearest", arguments.pop("nearest", False), bool):
        arguments["correlation"] = _mended(kind(**arguments).correlation, lines, notes)
    copula: Copula = kind(**arguments)
    if not lines:
        raise InputError("it joins lines, and there are none")
    copula.coupling(lines)
    return copula


def _mended(given: Correlations | float, lines: Sequence[str], notes: list[str]) -> Correlations:
    matrix = given.among(lines) if isinstance(given, Correlations) else np.where(np.eye(len(lines)), 1, given)
    if (mended := nearest_correlation(matrix)).largest_change:
        notes.append(
            f"the correlations are not positive semi-definite, so the nearest that are were used; none moved by more "
            f"than {mended.largest_change:.4g}"
        )
    return Correlations(mended.matrix, tuple(lines))


class Scenario(NamedTuple):
    name: str
    probability: float
    document: dict[str, Any]


def scenarios_of(document: Mapping[str, Any]) -> list[Scenario]:
    """The model as the file states it, with the probability that is left; then each scenario's own."""
    found = []
    for number, spec in enumerate(typed("scenarios", document.get("scenarios", []), list), 1):
        try:
            families.check_keys(changes := dict(typed("it", spec, dict)), _OF_A_SCENARIO)
            name = typed("name", changes.pop("name", f"scenario {number}"), str)
            chance = checks.number("probability", changes.pop("probability"), at_least=0, at_most=1)
        except InputError as error:
            raise InputError(f"scenario {number}: {error}") from None
        found.append(Scenario(name, chance, _changed(document, changes)))
    if (left := 1 - math.fsum(own.probability for own in found)) < -checks.TOTAL_PROBABILITY_SLACK:
        raise InputError(f"the scenarios' probabilities add up to {1 - left:.12g}; the most is 1")
    usual = [Scenario("usual year", left, dict(document))] if left > checks.TOTAL_PROBABILITY_SLACK else []
    return usual + found


def _changed(stated: Any, changes: Any) -> Any:
    """A table that names a family stands for the whole. One that does not changes only the keys that it has."""
    if not (isinstance(stated, Mapping) and isinstance(changes, dict)) or isinstance(changes.get("family"), str):
        return changes
    return {**stated, **{key: _changed(stated.get(key), value) for key, value in changes.items()}}
