"""Checks of users' arguments. Each message names the argument, its value and what is allowed."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base.arrays import Real
from tailwave.base.errors import InputError

TOTAL_PROBABILITY_SLACK = 1e-9
"""How far a table's probabilities may be from adding up to 1: rounding, but no missing entry."""


def number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = math.inf,
    at_most: float | None = None,
) -> float:
    """`value` as a float within the limits given. Infinity passes only with ``below=None``."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, float | int | numbers.Real):
        raise InputError(f"{name} must be a number, got {reprlib.repr(value)}")
    try:
        x = float(value)
    except OverflowError:
        x = math.inf
    if (
        x > (-math.inf if above is None else above)
        and (at_least is None or x >= at_least)
        and (below is None or x < below)
        and (at_most is None or x <= at_most)
    ):
        return x
    limits = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    allowed = [f"{words} {limit:.12g}" for words, limit in limits.items() if limit not in (None, math.inf)]
    kind = "a number" if below is None else "a finite number"
    raise InputError(f"{name} must be {f'{kind} ' + ' and '.join(allowed)}".rstrip() + f", got {x:.12g}")


def whole(name: str, value: Any, *, at_least: int = 0) -> int:
    """`value` as an integer."""
    x = number(name, value)
    if x != int(x) or x < at_least:
        raise InputError(f"{name} must be a whole number of at least {at_least}, got {x:.12g}")
    return int(x)


def points(name: str, values: ArrayLike) -> Real:
    """`values` as a float array without NaN."""
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "iufO":
            raise TypeError
        array = given.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number or a sequence of numbers, got {reprlib.repr(values)}") from None
    if np.isnan(array).any():
        place = f" at position {np.flatnonzero(np.isnan(array))[0]}" if array.ndim else ""
        raise InputError(f"{name} must not be NaN or missing, but is{place}")
    return array


def amounts(name: str, values: ArrayLike) -> Real:
    """`values` as a non-empty vector of finite numbers, none negative."""
    array = points(name, values)
    array = array[:, 0] if hasattr(values, "columns") and array.shape[1] == 1 else array  # a DataFrame of one column
    if array.ndim != 1 or array.size == 0:
        raise InputError(f"{name} must be a non-empty flat sequence, got {reprlib.repr(values)}")
    bad = np.flatnonzero((array < 0) | np.isinf(array))
    if bad.size:
        raise InputError(f"{name} must be finite and not negative, got {array[bad[0]]:.12g} at position {bad[0]}")
    return array


def counts(name: str, values: ArrayLike) -> Real:
    """`values` as a non-empty vector of whole numbers, none negative."""
    array = amounts(name, values)
    if (bad := np.flatnonzero(array % 1)).size:
        raise InputError(f"{name} must be whole numbers, got {array[bad[0]]:.12g} at position {bad[0]}")
    return array


def probabilities(name: str, values: ArrayLike, size: int) -> Real:
    """`size` probabilities that add up to 1."""
    array = amounts(name, values)
    if array.size != size:
        raise InputError(f"{name} must have {size} entries, got {array.size}")
    if abs(array.sum() - 1) > TOTAL_PROBABILITY_SLACK:
        raise InputError(f"{name} must add up to 1, but add up to {array.sum():.12g}")
    return array


def levels(values: ArrayLike) -> Real:
    """Confidence levels, each strictly between 0 and 1."""
    array = points("level", values)
    bad = array[(array <= 0) | (array >= 1)]
    if bad.size:
        hint = f"; did you mean {bad[0] / 100:.12g}?" if 1 < bad[0] < 100 else ""
        raise InputError(f"level must be strictly between 0 and 1, got {bad[0]:.12g}{hint}")
    return array


def level(value: Any) -> float:
    """One confidence level."""
    return float(levels(number("level", value)))


def one_of(name: str, value: Any, options: Collection[str]) -> str:
    """`value` if it is among `options`."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"unknown {name} {reprlib.repr(value)}; {suggestion(str(value), options)}")
    return value


def exactly_one(**arguments: Any) -> str:
    """The name of the one argument that is not None."""
    given = [name for name, value in arguments.items() if value is not None]
    if len(given) != 1:
        raise InputError(f"give exactly one of {' and '.join(f'{name}=' for name in arguments)}")
    return given[0]


def moments(mean: Any, variance: Any, cv: Any) -> tuple[float, float]:
    """A mean, and a variance that may be given as the coefficient of variation."""
    mean = number("mean", mean, above=0)
    if exactly_one(variance=variance, cv=cv) == "cv":
        variance = (spread := mean * number("cv", cv, above=0)) * spread
    return mean, number("variance", variance, above=0)


def suggestion(word: str, options: Collection[str]) -> str:
    """The option nearest to a mistyped word, and the others."""
    nearest = difflib.get_close_matches(word.lower(), options, n=1)
    listed = ", ".join(list(options)[:30]) + (", ..." if len(options) > 30 else "")
    return f"did you mean {nearest[0]!r}? The choices are {listed}" if nearest else f"the choices are {listed}"
