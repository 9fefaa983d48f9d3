"""Models in a few words, where their `repr` would list every loss and every digit."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tailwave.base import digits
from tailwave.base.display import html_table, readable
from tailwave.base.value import FrozenMap, Value
from tailwave.dependence.correlation import Correlations
from tailwave.models.event_table import EventTable
from tailwave.severity.discrete import Finite
from tailwave.severity.joint import Joint

_MOST_LISTED = 6


class Stated(NamedTuple):
    """A line or a shock as it was given, before any factor. `part` is None for several that are added up."""

    name: str
    part: Any
    mean: float
    std: float


def of_book(book: Any, parts: Sequence[Stated]) -> str:
    """The table that a notebook shows of a portfolio."""
    decimals, rows = digits.decimals_for(own.mean for own in parts), []
    for name, part, mean, std in parts:
        if part is None:
            rows.append([name, "", "", digits.amount(mean, decimals), ""])
            continue
        given = arguments(part)
        words = given.get("frequency", ""), given.get("severity") or describe(part)
        rows.append([name, *words, digits.amount(mean, decimals), digits.amount(std, decimals)])
    title = "Portfolio: mean {}, standard deviation {}".format(*moments(book))
    return html_table(title, rows, ["line", "count", "claim size", "mean", "std. dev."])


def describe(value: Any) -> str:
    """Like the call that builds it, but with six digits, no default arguments and long lists summed up."""
    kind = type(value).__name__
    if isinstance(value, float):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"
    if isinstance(value, Correlations):
        others = value.matrix[~np.eye(len(value.matrix), dtype=bool)]
        return f"a matrix of {len(value.matrix)} lines" + (
            f" from {others.min():.4g} to {others.max():.4g}" if others.size else ""
        )
    if isinstance(value, Joint):
        return f"Joint({len(value.amounts):,} events on {describe(value.lines)})"
    if isinstance(value, EventTable):
        uncertain = ", with secondary uncertainty" * (value.std is not None)
        events = f"{value.rates.size:,} events on {describe(value.lines)}"
        return f"EventTable({events}, {value.rates.sum():.6g} a year{uncertain})"
    if isinstance(value, Finite) and (size := next(iter(value.__getstate__().values())).size) > _MOST_LISTED:
        return f"{kind}({size:,} values from {' to '.join(map(describe, value.support))})"
    if isinstance(value, Value):
        return f"{kind}({', '.join(f'{name}={text}' for name, text in arguments(value).items())})"
    if isinstance(value, Mapping):
        return "{" + _listed([f"{key}: {describe(entry)}" for key, entry in value.items()]) + "}"
    if isinstance(value, tuple | list | np.ndarray):
        return f"[{_listed([describe(entry) for entry in value])}]"
    return value if isinstance(value, str) else readable(value)


def arguments(value: Value) -> dict[str, str]:
    """Those that are not at their defaults, described."""
    given = ((field, getattr(value, field.name)) for field in dataclasses.fields(value) if field.repr)
    return {
        field.name: describe(entry)
        for field, entry in given
        if entry is not None and not (isinstance(entry, float | int | FrozenMap) and entry == field.default)
    }


def moments(value: Any) -> list[str]:
    """The mean and the standard deviation."""
    return [digits.amount(value.mean()), digits.amount(value.std())]


def largest(sizes: Any, most: int) -> list[int]:
    """All places in their order if there are at most `most`; else the largest, leaving room for one of others."""
    if len(sizes) <= most:
        return list(range(len(sizes)))
    return [int(place) for place in np.argsort(np.negative(sizes), kind="stable")[: most - 1]]


def _listed(entries: list[str]) -> str:
    more = len(entries) - _MOST_LISTED
    return ", ".join(entries[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")
