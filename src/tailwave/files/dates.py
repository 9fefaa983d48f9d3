"""Dates as people write them, with the order of day and month settled from the whole column."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from dateutil import parser

from tailwave.base.arrays import Array

_TIME = r"(?:[ T,]+\d{1,2}:\d\d.*)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[.日]?{_TIME}|(\d{{4}})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{{4}}|\d\d){_TIME}")
_MONTH_NAME = re.compile(r"(?<![a-z])(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.IGNORECASE)
_SERIAL = re.compile(r"[1-6]\d{4}(?:\.\d+)?")
_SERIAL_ZERO = dt.date(1899, 12, 30)


class Readings(NamedTuple):
    """A column read day first and month first. NaT marks what cannot be read that way."""

    day_first: Array
    month_first: Array

    @property
    def differ(self) -> bool:
        return not np.array_equal(self.day_first, self.month_first, equal_nan=True)

    @property
    def order(self) -> bool | None:
        """Whether the day comes first, if more of the column can be read one way than the other."""
        lead = int(np.isnat(self.month_first).sum() - np.isnat(self.day_first).sum())
        return lead > 0 if lead else None


def readings(cells: Sequence[str]) -> Readings:
    """Both readings of a column."""
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    table = np.array([both_ways(cell) for cell in places], "datetime64[D]").reshape(-1, 2)
    return Readings(*table[[places[cell] for cell in cells]].T)


def both_ways(cell: str) -> tuple[dt.date | None, dt.date | None]:
    """One cell read day first and month first. A spreadsheet's day number counts as a date."""
    if found := _YEAR_FIRST.fullmatch(cell):
        date = _date(*(int(part) for part in found.groups() if part))
    elif found := _YEAR_LAST.fullmatch(cell):
        first, second, year = map(int, found.groups())
        year = _recent(year) if len(found[3]) == 2 else year
        return _date(year, second, first), _date(year, first, second)
    elif _SERIAL.fullmatch(cell):
        date = _SERIAL_ZERO + dt.timedelta(days=int(float(cell)))
    else:
        date = _named_month(cell) if len(cell) < 60 and _MONTH_NAME.search(cell) else None
    return date, date


def is_date(cell: str) -> bool:
    return any(both_ways(cell))


def _date(year: int, month: int, day: int) -> dt.date | None:
    try:
        return dt.date(year, month, day)
    except ValueError:
        return None


def _recent(two_digits: int) -> int:
    """The latest year ending in these digits that is at most a year ahead: claims have happened."""
    latest = dt.date.today().year + 1
    return latest - (latest - two_digits) % 100


def _named_month(cell: str) -> dt.date | None:
    try:
        date = parser.parse(cell, default=dt.datetime(4, 1, 1), dayfirst=True, ignoretz=True).date()
    except (ValueError, OverflowError):
        return None
    if date.year < 1000:
        return None
    return date if str(date.year) in cell else _date(_recent(date.year % 100), date.month, date.day)
