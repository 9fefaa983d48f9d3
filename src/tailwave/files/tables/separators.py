"""Signs that a value was split at a separator inside it, for want of quotation marks."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tailwave.base.arrays import Array, Integers
from tailwave.base.errors import InputError
from tailwave.files.tables.column import Column, Kind

_ADVICE = "Is there a separator inside a value that is not in quotation marks?"
_THOUSANDS = re.compile(r"[^9.]{0,5}9{1,3}"), re.compile(r"999(?:\.9+)?[^9.]{0,5}")
_CENTS = re.compile(r"[^9.]{0,5}[9. ]*9"), re.compile(r"99?[^9.]{0,5}")


def check(columns: Sequence[Column], rows: Integers, widths: Integers, named: int, delimiter: str) -> None:
    """`named` is how many cells the header has, and `widths` how many each row has."""
    beyond = np.any([np.zeros(rows.size, bool), *(column.is_filled for column in columns[named:])], axis=0)
    if beyond.any():
        first = int(beyond.argmax())
        raise InputError(f"row {rows[first]} has {widths[first]} cells, but the header has {named}. {_ADVICE}")
    for left, right in pairwise(columns if delimiter == "," else []):
        if (split := _split(left, right, widths, named)).any():
            first = int(split.argmax())
            raise InputError(
                f"row {rows[first]} has {left[first]!r} beside {right[first]!r}, which may be the one number "
                f"{left[first]},{right[first]}. Put such numbers in quotation marks, or if they are two, give every "
                "row as many cells as the header, and no number a leading zero"
            )


def _split(left: Column, right: Column, widths: Integers, named: int) -> Array:
    """The rows in which two neighbouring cells look like the halves of one number."""
    is_joined, is_too_wide = _matching(left, right, _THOUSANDS), widths > max(named, widths.min())
    if is_too_wide.any() and (is_joined[is_too_wide].all() or _matching(left, right, _CENTS)[is_too_wide].all()):
        return is_too_wide
    has_thousands = left.by_shape(lambda shape: shape.split(".")[0].count("9") > 3).any()
    if has_thousands or not is_joined.any() or not is_joined[right.kinds == Kind.NUMBER].all():
        return np.zeros(widths.size, bool)
    only_those_spill = (widths[is_joined] > widths.min()).all()
    whole_ones_have_decimals = _has_decimals(left)[~is_joined].any()
    has_leading_zero = (right.numbers.point[is_joined] < 100).any()
    looks_cut = _has_decimals(right)[is_joined].all() and (whole_ones_have_decimals or has_leading_zero)
    return np.asarray(is_joined & (only_those_spill or looks_cut))


def _matching(left: Column, right: Column, patterns: tuple[re.Pattern[str], re.Pattern[str]]) -> Array:
    return np.asarray(left.by_shape(patterns[0].fullmatch) & right.by_shape(patterns[1].fullmatch))


def _has_decimals(column: Column) -> Array:
    return column.by_shape(lambda shape: "." in shape)
