"""What comes first in a column's dates: the day, the month or the year."""

import re

import numpy as np

from tailwave.base.arrays import Array
from tailwave.files.tables.column import Column
from tailwave.files.tables.dates import ORDERS

_YEAR = ORDERS.index("year")
_DECADE, _DASHED = np.timedelta64(10, "Y"), re.compile("99-99-99")
_EARLIEST_YEAR_FIRST = np.datetime64("1960-01-01")
"""Month ends, such as 30/06/19, would otherwise pass for dates of 1930."""


def possible(column: Column) -> list[int]:
    """The orders under which most of a column can be read."""
    codes, (starts, _) = column.dates
    read = ~np.isnat(starts) @ np.bincount(codes, minlength=starts.shape[1])
    orders = [order for order in range(len(ORDERS)) if read[order] == read.max()]
    if _YEAR not in orders[1:] or not differing(starts, [orders[0], _YEAR], "D").any():
        return orders
    # Days that are taken for years scatter over decades. Only between dashes is the year often first.
    first, last = (starts[order][~np.isnat(starts[order])].astype("datetime64[Y]") for order in (_YEAR, orders[0]))
    is_tight = np.ptp(first) < np.ptp(last) or (np.ptp(first) < _DECADE and column.by_shape(_DASHED.match).any())
    are_first_days = (first == np.datetime64("2001")).all()
    return orders if is_tight and first.min() >= _EARLIEST_YEAR_FIRST and not are_first_days else orders[:-1]


def differing(starts: Array, orders: list[int], unit: str) -> Array:
    """Which cells fall in another day, month or year (the `unit` is D, M or Y) under another of these orders."""
    ways = starts[orders].astype(f"datetime64[{unit}]").astype(np.int64)
    return np.asarray((ways != ways[0]).any(axis=0))
