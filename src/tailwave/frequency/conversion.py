"""Whatever may stand for a count, as a count."""

import math
import reprlib
from typing import Any

import numpy as np

from tailwave.base.errors import InputError
from tailwave.frequency.binomial import Binomial
from tailwave.frequency.count import Count
from tailwave.frequency.from_scipy import LONGEST_TABLE, ScipyTerms
from tailwave.frequency.logarithmic import Logarithmic
from tailwave.frequency.negative_binomial import NegativeBinomial
from tailwave.frequency.poisson import Poisson
from tailwave.frequency.shifted import ShiftedCount
from tailwave.frequency.table import Table
from tailwave.special.scipy_objects import ScipyView


def as_count(candidate: Any, name: str = "frequency") -> Count:
    """A count as it is; a `Discrete` or a discrete scipy distribution as the count that it describes."""
    if isinstance(candidate, Count):
        return candidate
    if hasattr(candidate, "as_table") and not isinstance(candidate, type):
        values, probabilities = candidate.as_table()
    elif (view := ScipyView.of(candidate, name)) is None or not view.discrete:
        shown = repr(view) if view else reprlib.repr(candidate)
        raise InputError(f"{name} must be a count, such as Poisson(3) or a Discrete of whole numbers, got {shown}")
    elif view.listed:
        values, probabilities = view.listed
    elif view.support[0] % 1:
        raise InputError(f"{name} must take whole values only, got {view.support[0]:.12g}")
    elif named := named_count(view):
        count, shift = named
        return ShiftedCount(count, int(shift)) if shift else count
    elif table := ScipyTerms(view).table():
        values, probabilities = table
    else:
        raise InputError(
            f"{name} {view!r} has a tail beyond {LONGEST_TABLE:,} claims, too long to tabulate. "
            "Use one of tailwave's own counts, or give its pgf in a CustomCount"
        )
    if (fractional := values[values != np.floor(values)]).size:
        raise InputError(f"{name} must take whole values only, got {fractional[0]:.12g}")
    return Table.of(values, probabilities)


def named_count(view: ScipyView) -> tuple[Count, float] | None:
    """One of our own counts, and the amount to add to it, that make up a discrete scipy distribution."""
    match view.family():
        case "poisson", {"mu": mean, "loc": shift} if mean > 0:
            return Poisson(mean), shift
        case "binom", {"n": n, "p": p, "loc": shift} if n * p > 0:
            return Binomial(n=int(n), p=p), shift
        case "nbinom", {"n": n, "p": p, "loc": shift} if p < 1:
            return NegativeBinomial(n=n, p=p), shift
        case "geom", {"p": p, "loc": shift} if p < 1:
            return NegativeBinomial(n=1, p=p), shift + 1
        case "planck", {"lambda_": rate, "loc": shift} if rate < 1:  # a steeper one would lose digits in 1 - p
            return NegativeBinomial(n=1, p=-math.expm1(-rate)), shift
        case "logser", {"p": p, "loc": shift} if shift >= 0:
            return Logarithmic(p), shift
    return None
