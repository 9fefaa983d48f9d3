"""Dates as people write them: days, months, quarters, half years and years."""

import datetime as dt
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Array, Integers
from tailwave.files.tables.month_names import month_named

ORDERS = ("day", "month", "year")
"""What can come first in a date of three numbers."""

_LONGEST = 60
_SPREADSHEET_ZERO = dt.date(1899, 12, 30)
_TIME = re.compile(r"(?<=\d)\.?(?:[ T,:]+\d\d?:\d\d| +\d\d?[.h]\d\d(?:\.\d\d)?$).*|(?<=^\d{8})T?\d{6}Z?$")
_THREE = re.compile(r"(\d{4}|\d\d?) ?[-/. 年년] ?(\d\d?) ?[-/. 月월] ?(\d{4}|\d\d?)[.日일]?")
_WORD = re.compile(r"[^\W\d_]{3,}")
_FILLERS = re.compile(
    r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of|[r\u0433]|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)\b", re.IGNORECASE
)
_PARTS = {
    "m": 1,
    "月": 1,
    "q": 3,
    "qtr": 3,
    "quarter": 3,
    "quartal": 3,
    "t": 3,
    "k": 3,
    "kv": 3,
    "h": 6,
    "hj": 6,
    "s": 6,
}
_KIND, _YEAR, _GAP = f"(?P<kind>{'|'.join(_PARTS)})", r"(?P<year>\d{4}|\d\d)", r"[-/. '_年]*"
_PARTS_OF_YEARS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/](?P<part>\d\d?)",
        r"(?P<year>\d{4})[. _]?(?P<part>\d\d)",
        r"(?P<part>\d\d?)[-/.](?P<year>\d{4})",
        rf"{_YEAR}{_GAP}{_KIND}(?P<part>\d\d?)",
        rf"(?P<year>\d{{4}}){_GAP}(?P<part>\d\d?){_KIND}",
        rf"{_KIND} ?(?P<part>\d)(?:(?<=[qh].)|(?=\D)){_GAP}{_YEAR}",  # K112 is a reference
        rf"(?P<part>\d)\.? ?{_KIND}{_GAP}{_YEAR}",
    )
]
_ONE_YEAR = re.compile(r"(\d{4})(?:[.,]0+|年)?|(?:[acfpu]y|uwy?|yoa) ?(\d{4}|\d\d)", re.IGNORECASE)
_TWO_YEARS = re.compile(r"(?:[acfpu]y ?)?(\d{4}|\d\d(?=/)) ?[-/\u2013] ?(\d{4}|\d\d)", re.IGNORECASE)


class Readings(NamedTuple):
    """Cells read in each of the `ORDERS`.

    Attributes
    ----------
    starts
        A row to an order, with the first day of what each cell names. NaT marks what cannot be read that way.
    months
        How many months each cell spans: 0 for a day.
    """

    starts: Array
    months: Integers


class _Read(NamedTuple):
    starts: tuple[dt.date | None, ...]
    months: int = 0


def end_of_the_day(shape: str) -> int:
    """Where the date ends in cells of this shape, and a time may start. It is 0 if they hold no date."""
    if "9" not in shape or len(shape) > _LONGEST:
        return 0
    return time.start() if (time := _TIME.search(shape)) else len(shape)


def readings(distinct: Sequence[str] | Array) -> Readings:
    """Of texts without their times."""
    years = [_first_of_two_years(text) for text in distinct]
    # 2011/12 is a year beside 2012/13, and a month beside 2011/11.
    count = sum(map(bool, years))
    are_years = count > 1 and 2 * count > sum(map(_is_a_month, distinct))
    found = [
        _alike(_date(year, 1, 1), 12) if year and (are_years or not _is_a_month(text)) else _read(text)
        for text, year in zip(distinct, years, strict=True)
    ]
    days = np.array([day.toordinal() if day else 0 for read in found for day in read.starts], np.int64)
    starts = np.where(days > 0, np.datetime64("0000-12-31") + days, np.datetime64("NaT")).reshape(-1, len(ORDERS))
    return Readings(starts.T, np.array([read.months for read in found], np.int64))


@lru_cache(4096)
def has_the_shape(shape: str) -> bool:
    """Whether cells of this shape, which are no numbers, are meant as dates."""
    example = shape[: end_of_the_day(shape)].replace("9999", "2001").replace("99", "01").replace("9", "1")
    return any(_read(example).starts) or bool(_TWO_YEARS.fullmatch(example))


def from_spreadsheet(days: float) -> dt.date:
    return _SPREADSHEET_ZERO + dt.timedelta(days=int(days))


def _read(text: str) -> _Read:
    text = text.removeprefix("'")
    if found := _THREE.fullmatch(text):
        return _three_numbers(*found.groups())
    if re.fullmatch(r"\d{8}", text):
        first = _date(int(text[:4]), int(text[4:6]), int(text[6:])) if text[:2] in ("18", "19", "20", "21") else None
        return _alike(first) if first else _three_numbers(text[:2], text[2:4], text[4:])
    if re.fullmatch(r"[1-6]\d{4}(?:[.,]\d+)?", text):
        return _alike(from_spreadsheet(int(text[:5])))
    if found := _ONE_YEAR.fullmatch(text):
        return _alike(_date(_year(found[1] or found[2]), 1, 1), 12)
    if found := next(filter(None, (pattern.fullmatch(text) for pattern in _PARTS_OF_YEARS)), None):
        months = _PARTS.get(found.groupdict().get("kind", "m").lower(), 1)
        return _alike(_date(_year(found["year"]), (int(found["part"]) - 1) * months + 1, 1), months)
    return _with_a_named_month(text)


def _three_numbers(first: str, second: str, last: str) -> _Read:
    a, b, c = int(first), int(second), int(last)
    if len(first) == 4:
        return _alike(_date(a, b, c) if len(last) < 4 else None)
    year_last = (_date(_year(last), b, a), _date(_year(last), a, b)) if len(last) > 1 else (None, None)
    return _Read((*year_last, _date(_year(first), b, c) if len(first) == 2 and len(last) < 4 else None))


def _with_a_named_month(text: str) -> _Read:
    bare = _FILLERS.sub(" ", text)
    words, numbers = _WORD.findall(bare), re.findall(r"\d+", bare)
    if len(words) != 1 or re.search(r"[^\d\s,./'-]", bare.replace(words[0], "")):
        return _alike(None)
    if not (month := month_named(words[0])) or not all(len(number) in (1, 2, 4) for number in numbers):
        return _alike(None)
    if len(numbers) == 1:  # 12-Jan is a day of no stated year
        is_year = len(numbers[0]) == 4 or (len(numbers[0]) == 2 and bare.lstrip().startswith(words[0]))
        return _alike(_date(_year(numbers[0]), month, 1) if is_year else None, 1)
    if len(numbers) != 2:
        return _alike(None)
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _alike(_date(_year(year), month, int(day)) if len(year) > 1 else None)


def _first_of_two_years(text: str) -> int | None:
    found = _TWO_YEARS.fullmatch(text)
    return _year(found[1]) if found and (int(found[2]) - int(found[1])) % 100 == 1 else None


def _is_a_month(text: str) -> bool:
    return bool(re.fullmatch(r"\d{4}[-/](?:0?[1-9]|1[0-2])", text))


def _alike(start: dt.date | None, months: int = 0) -> _Read:
    return _Read((start,) * len(ORDERS), months)


def _date(year: int, month: int, day: int) -> dt.date | None:
    try:
        return dt.date(year, month, day)
    except ValueError:
        return None


def _year(digits: str) -> int:
    """Two digits are the latest year that ends in them and is at most a year ahead."""
    latest = dt.date.today().year + 1
    return int(digits) if len(digits) > 2 else latest - (latest - int(digits)) % 100
