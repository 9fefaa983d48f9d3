"""The cases that a portfolio's year may be: under its own severity factors, and under those inside its lines."""

import math
from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Any

from tailwave.base.errors import InputError
from tailwave.dependence.factors import SeverityFactor
from tailwave.models.cases import Cases
from tailwave.models.inflation import Inflation
from tailwave.severity.discrete import Finite
from tailwave.solver.laws import Listed, Scored

MOST_CONTINUOUS = 2
MOST_CASES = 2000

_SPACINGS = 1 / 64, 1 / 8  # of a factor's scores in simulated years: with one continuous factor, and with two

Inflate = Callable[[Inflation, Collection[Hashable], Mapping[Hashable, SeverityFactor]], Any]
"""The portfolio with these lines inflated, and with only these severity factors left."""


def cases_under(factors: Mapping[Hashable, SeverityFactor], lines: int, rtol: float, inflate: Inflate) -> Cases:
    """Those of the factor on most lines. Each is a portfolio that has the other factors still."""
    left = _merged(factors)
    continuous = _counted(left.values())
    first = left.pop(max(left, key=lambda name: len(left[name].lines)))
    chosen, multiplier, trial = frozenset(first.lines), first.multiplier, Inflation(1.0)
    plain = inflate(trial, chosen, left)
    law = (
        Listed(multiplier.table[1], multiplier.table[0])
        if isinstance(multiplier, Finite)
        else Scored(multiplier, trial.met_atoms, _SPACINGS[continuous - 1], rtol)
    )
    is_proportional = len(chosen) == lines and not trial.met_terms
    return Cases(
        law, lambda node: inflate(Inflation(law.value(node)), chosen, left), plain if is_proportional else None
    )


def cases_within(lines: Mapping[Hashable, Any], rebuild: Callable[[dict[Hashable, Any]], Any]) -> Cases | None:
    """Those of the first line that has any. None if the lines have too many together, and must be tabulated."""
    inner = {name: line.cases for name, line in lines.items() if line.cases}
    if not inner or math.prod(cases.size for cases in inner.values()) > MOST_CASES:
        return None
    name = next(iter(inner))
    found: Cases = inner[name].mapped(lambda case: rebuild({**lines, name: case}))
    return found


def _merged(factors: Mapping[Hashable, SeverityFactor]) -> dict[Hashable, SeverityFactor]:
    """Lognormals on the same lines are one lognormal."""
    merged: dict[Hashable, SeverityFactor] = {}
    names: dict[frozenset[Hashable], Hashable] = {}
    for name, factor in factors.items():
        if factor.cv is not None and (earlier := names.setdefault(frozenset(factor.lines), name)) != name:
            other = merged[earlier].cv or 0.0
            name, factor = (
                earlier,
                SeverityFactor(cv=math.hypot(factor.cv, other, factor.cv * other), lines=factor.lines),
            )
        merged[name] = factor
    return merged


def _counted(factors: Collection[SeverityFactor]) -> int:
    """How many are continuous, if they are within the limits."""
    sizes = [f.multiplier.table[0].size for f in factors if isinstance(f.multiplier, Finite)]
    if (continuous := len(factors) - len(sizes)) > MOST_CONTINUOUS:
        raise InputError(
            f"there are {continuous} continuous severity factors, and each multiplies the work by 20 or more; the "
            f"limit is {MOST_CONTINUOUS}. Give some a few values with distribution=Discrete(...), or use a copula"
        )
    if (cases := math.prod(sizes)) > MOST_CASES:
        raise InputError(f"the severity factors' values make {cases:,} combinations; the limit is {MOST_CASES:,}")
    return continuous
