"""Whatever may stand for a count, as a count."""

import reprlib
from typing import Any

import numpy as np

from tailwave.base.arrays import SMALLEST
from tailwave.base.errors import InputError
from tailwave.frequency.binomial import Binomial
from tailwave.frequency.count import Count
from tailwave.frequency.negative_binomial import NegativeBinomial
from tailwave.frequency.poisson import Poisson
from tailwave.frequency.table import Table
from tailwave.special.scipy_objects import ScipyView

_LONGEST_TABLE = 2**21


def as_count(candidate: Any, name: str = "frequency") -> Count:
    """A count as it is; a `Discrete` or a discrete scipy distribution as the count that it describes."""
    if isinstance(candidate, Count):
        return candidate
    if hasattr(candidate, "as_table") and not isinstance(candidate, type):
        values, probabilities = candidate.as_table()
    elif (view := ScipyView.of(candidate, name)) is not None and view.discrete:
        match view.family():
            case "poisson", {"mu": mean} if mean > 0:
                return Poisson(mean)
            case "binom", {"n": n, "p": p} if n * p > 0:
                return Binomial(n=int(n), p=p)
            case "nbinom", {"n": n, "p": p} if p < 1:
                return NegativeBinomial(n=n, p=p)
        values, probabilities = view.listed or _tabulate(view, name)
    else:
        shown = repr(view) if view else reprlib.repr(candidate)
        raise InputError(f"{name} must be a count, such as Poisson(3) or a Discrete of whole numbers, got {shown}")
    if (fractional := values[values != np.floor(values)]).size:
        raise InputError(f"{name} must take whole values only, got {fractional[0]:.12g}")
    return Table.of(values, probabilities)


def _tabulate(view: ScipyView, name: str) -> tuple[Any, Any]:
    low, high = view.support
    length = 256
    while length <= _LONGEST_TABLE:
        values = np.arange(low, min(low + length, high + 1))
        probabilities = view.density(values)
        if values[-1] == high or (probabilities.sum() > 1 - 1e-9 and probabilities[-1] < SMALLEST):
            return values, probabilities
        length *= 4
    raise InputError(
        f"{name} {view!r} has a tail beyond {_LONGEST_TABLE:,} claims, too long to tabulate. "
        "Use one of tailwave's own counts, or give its pgf in a CustomCount"
    )
