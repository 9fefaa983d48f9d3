"""The same model with other claim counts, to show what that choice does (Faroughi, Li & Ren, 2024, section 6)."""

import copy
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base.errors import InputError
from tailwave.frequency.conversion import as_count
from tailwave.frequency.count import Count
from tailwave.frequency.negative_binomial import NegativeBinomial
from tailwave.frequency.poisson import Poisson
from tailwave.models.columns import Family, LineColumns
from tailwave.models.compound import Compound
from tailwave.models.model import Model
from tailwave.models.portfolio import Portfolio
from tailwave.models.scenarios import Scenarios
from tailwave.models.shock import Shock
from tailwave.models.terms import Terms
from tailwave.reinsurance.reinsured import Reinsured

if TYPE_CHECKING:
    import pandas as pd

COUNTS = {"model": "the model's", "poisson": "Poisson", "negative_binomial": "negative binomial"}

_OVERDISPERSED = 1 + 1e-9  # the variance over the mean, from which a negative binomial is told from the Poisson


def compare_counts(
    model: Compound | Portfolio | Scenarios | Terms | Reinsured, levels: ArrayLike = (0.99, 0.995)
) -> "pd.DataFrame":
    """The `summary` of a model as it is, beside those with Poisson and negative binomial counts of the same means.

    The negative binomial also keeps each count's variance, and is the Poisson where that is not above the mean. It
    is left out if a variance is infinite. A count that is a constant stays as it is.

    Returns
    -------
    A row to each of ``"model"``, ``"poisson"`` and ``"negative_binomial"``, and each level.
    """
    import pandas as pd

    if not isinstance(model, Compound | Portfolio | Scenarios | Terms | Reinsured):
        raise InputError(
            f"model must be a Compound, a Portfolio, or terms, treaties or scenarios, got a {type(model).__name__}"
        )
    tables = {name: variant.summary(levels) for name, variant in variants(model).items()}
    table: pd.DataFrame = pd.concat(tables, names=["counts"])
    return table


def variants(model: Any) -> dict[str, Any]:
    """The model, and the same with each other kind of count."""
    found = {"model": model, "poisson": _with_counts(model, _poisson)}
    with suppress(InputError):  # there is no variance to match
        found["negative_binomial"] = _with_counts(model, _negative_binomial)
    return found


def subject(name: str) -> str:
    """What the warnings of one of the `variants` are about."""
    return f"with {COUNTS[name]} counts" * (name != "model")


def _poisson(count: Count) -> Count:
    if count.mean() == math.inf:
        raise InputError(f"{count!r} has no mean for another count to match")
    return Poisson(count.mean())


def _negative_binomial(count: Count) -> Count:
    if count.variance() <= count.mean() * _OVERDISPERSED:
        return _poisson(count)
    return NegativeBinomial.from_moments(mean=count.mean(), variance=count.variance())


def _lines_with_counts(lines: Mapping[Any, Any], change: Callable[[Count], Count]) -> Mapping[Any, Any]:
    if not isinstance(lines, LineColumns):
        return {name: _with_counts(line, change) for name, line in lines.items()}
    groups, others = [], {place: _with_counts(line, change) for place, line in lines.others.items()}
    for group in lines.groups:
        mean, variance, _ = (np.ravel(column) for column in group.frequency.stack().cumulants)
        is_wide = (variance > mean * _OVERDISPERSED) & (change is _negative_binomial)
        with np.errstate(all="ignore"):
            matched = Family(NegativeBinomial, {"n": mean * mean / (variance - mean), "p": mean / variance})
        families = group.frequency, matched, Family(Poisson, {"lam": mean})
        for family, chosen in zip(families, (variance == 0, is_wide, (variance > 0) & ~is_wide), strict=True):
            groups.append(group._replace(frequency=family).where(chosen))
    return LineColumns(lines.names, groups, others)


def _with_counts(model: Any, change: Callable[[Count], Count]) -> Any:
    """Every risk comes back as a new object, so that no portfolio built here warns of lines that share one."""
    if isinstance(model, Compound | Shock):
        count = as_count(model.frequency)
        return replace(model, frequency=change(count)) if count.variance() else copy.copy(model)
    if isinstance(model, Portfolio):
        lines = _lines_with_counts(model.lines, change)
        shocks = [_with_counts(shock, change) for shock in model.shocks]
        return model.changed(lines=lines, shocks=shocks)
    if isinstance(model, Scenarios):
        return Scenarios([_with_counts(own, change) for own in model.portfolios], model.probabilities)
    if isinstance(model, Reinsured):
        return Reinsured(_with_counts(model.gross, change), model.treaties)
    if isinstance(model, Terms):
        return replace(model, x=_with_counts(model.x, change))
    return copy.copy(model) if isinstance(model, Model) else model
