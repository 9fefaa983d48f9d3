"""A column of cells, each different cell held and understood once."""

import datetime as dt
import decimal
import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, Self

import numpy as np

from tailwave.base.arrays import Array, Integers, Real
from tailwave.files.tables import dates, numbers
from tailwave.files.tables.shapes import Shapes, factorized, shape_of, shapes_of

MISSING = frozenset({"", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "NaT", "<NA>", "\\N"})
UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula whose value the workbook does not hold."""

_ERROR = re.compile(r"#(?:[A-ZÀ-ßА-Я¡¿/]{2,15}9?[!?]?|#{2,})|Err:999")
_INVISIBLE = " \t\n\r\xa0\u200b\u202f\u3000\ufeff"
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


class Kind(IntEnum):
    """What a cell looks like. A code is a word with digits in it, such as a reference."""

    EMPTY = 0
    NUMBER = 1
    DATE = 2
    CODE = 3
    WORD = 4


def kind_of(shape: str) -> Kind:
    if shape in MISSING or is_error(shape):
        return Kind.EMPTY
    if numbers.form_of(shape):
        return Kind.NUMBER
    if dates.has_the_shape(shape):
        return Kind.DATE
    return Kind.CODE if "9" in shape and " " not in shape else Kind.WORD


def is_value(text: str) -> bool:
    return kind_of(shape_of(text.strip(_INVISIBLE))) in (Kind.NUMBER, Kind.DATE)


def is_error(shape: str) -> bool:
    """Whether a cell holds a spreadsheet's error, such as #REF!, in whatever language."""
    return _ERROR.fullmatch(shape) is not None


@dataclass(frozen=True)
class _Cells:
    """Different cells. `stored` has the numbers that came as such, and NaN elsewhere; their text is a 0."""

    texts: Array
    stored: Real

    @cached_property
    def plain(self) -> Array:
        """With full-width digits and marks made ordinary ones."""
        if re.search("[\uff10-\uff19]", "".join(self.texts.tolist())):
            return np.array([text.translate(_FULL_WIDTH) for text in self.texts], object)
        return self.texts

    @cached_property
    def shapes(self) -> Shapes:
        is_text = np.isnan(self.stored)
        of_texts, codes = shapes_of(self.plain[is_text]), np.zeros(is_text.size, np.int64)
        codes[is_text] = of_texts.codes + 1
        return Shapes(["9", *of_texts.distinct], codes)

    @cached_property
    def numbers(self) -> numbers.Readings:
        is_text, found = np.isnan(self.stored), np.array([self.stored, self.stored])
        found[:, is_text] = numbers.readings(
            self.plain[is_text], Shapes(self.shapes.distinct, self.shapes.codes[is_text])
        )
        return numbers.Readings(*found)

    @cached_property
    def dates(self) -> dates.Readings:
        if np.isnan(self.stored).all():
            return dates.readings(self.plain, self.shapes)
        return dates.readings(texts := self.written(self.plain), shapes_of(texts))

    def written(self, texts: Array) -> Array:
        texts, places = texts.copy(), np.flatnonzero(~np.isnan(self.stored))
        texts[places] = [numbers.written(number) for number in self.stored[places].tolist()]
        return texts


@dataclass(frozen=True)
class Column:
    """`codes` points each row to its cell."""

    cells: _Cells
    codes: Integers

    @classmethod
    def of_texts(cls, texts: Array) -> Self:
        codes, distinct = factorized(texts)
        stripped = np.array([text.strip(_INVISIBLE) for text in distinct.tolist()], object)
        return cls(_Cells(stripped, np.full(len(distinct), np.nan)), codes.astype(np.int32))

    @classmethod
    def of_values(cls, values: Array, codes: Integers | None = None) -> Self:
        """From cells that have types of their own, which are then not guessed.

        Parameters
        ----------
        codes
            Points each row to its value, or with -1 to none. By default there is a value to a row.
        """
        if codes is None and values.dtype == object:
            codes, values = factorized(values)
        if values.dtype != object and np.isfinite(values).all() and (np.abs(values) < 2**53).all():
            texts, stored = np.full(values.size, "0", object), values.astype(float)
        else:
            pairs = [_text_and_number(value) for value in values.tolist()]
            texts, stored = np.array([text for text, _ in pairs], object), np.array([x for _, x in pairs], float)
        if codes is None:
            return cls(_Cells(texts, stored), np.arange(values.size))
        return cls(_Cells(np.append(texts, ""), np.append(stored, np.nan)), codes)

    def take(self, places: Array | slice) -> "Column":
        return Column(self.cells, self.codes[places])

    def __getitem__(self, place: int) -> str:
        """A cell's text."""
        number = float(self.cells.stored[code := self.codes[place]])
        return str(self.cells.texts[code]) if np.isnan(number) else numbers.written(number)

    def texts(self) -> Array:
        return np.asarray(self.cells.written(self.cells.texts)[self.codes])

    def shapes(self) -> list[str]:
        """The different shapes of the cells."""
        shapes = self.cells.shapes
        return [shapes.distinct[code] for code in np.flatnonzero(np.bincount(shapes.codes[self.codes])).tolist()]

    def by_shape(self, function: Callable[[str], Any], dtype: Any = bool) -> Array:
        """A function of each cell's shape, worked out once to a shape."""
        shapes = self.cells.shapes
        return np.asarray(np.array([function(shape) for shape in shapes.distinct], dtype)[shapes.codes][self.codes])

    @cached_property
    def kinds(self) -> Array:
        return self.by_shape(kind_of, np.int8)

    @cached_property
    def is_filled(self) -> Array:
        return self.by_shape(bool)

    @cached_property
    def dashes(self) -> Array:
        return self.by_shape(lambda shape: (form := numbers.form_of(shape)) is not None and form.is_dash)

    @cached_property
    def usual_kind(self) -> Kind:
        """The commonest kind among the filled cells. Dates weigh more, since labels may stand between any two."""
        counts = np.bincount(self.kinds, minlength=len(Kind))[1:] * [1, 4, 1, 1]
        return Kind(1 + int(counts.argmax())) if counts.any() else Kind.EMPTY

    @cached_property
    def holds_years(self) -> bool:
        """Whether most of the numbers are whole, and within a century of 2000."""
        if self.usual_kind != Kind.NUMBER:
            return False
        values = self.numbers().point[self.kinds == Kind.NUMBER]
        return bool(np.mean((np.abs(values - 2000) <= 100) & (values == np.rint(values))) > 0.8)

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it numbers the rows from 0 or 1, but for a few such as totals."""
        values = self.numbers().point[self.kinds == Kind.NUMBER]
        return bool(values.size > self.codes.size / 2 and values[0] in (0, 1) and (np.diff(values) == 1).all())

    def is_among(self, others: "Column") -> Array:
        """Which cells are words that some `others` of the same column have, or codes of a shape that they have."""
        shapes = self.cells.shapes.codes
        is_word = (self.kinds == Kind.WORD) & np.isin(self.codes, others.codes)
        return np.asarray(is_word | (self.kinds == Kind.CODE) & np.isin(shapes[self.codes], shapes[others.codes]))

    def numbers(self) -> numbers.Readings:
        return numbers.Readings(*(values[self.codes] for values in self.cells.numbers))

    def dates(self) -> dates.Readings:
        found = self.cells.dates
        return dates.Readings(found.starts[:, self.codes], found.months[self.codes])


def _text_and_number(value: Any) -> tuple[str, float]:
    if isinstance(value, str):
        return value.replace("\x00", "").strip(_INVISIBLE), np.nan
    if value is None or value != value:  # NaN and NaT
        return "", np.nan
    if isinstance(value, dt.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}", np.nan
    if isinstance(value, bool | np.bool_) or not isinstance(value, int | float | np.number | decimal.Decimal):
        return str(value).replace("\x00", ""), np.nan
    is_exact = abs(float(value)) < (2**53 if isinstance(value, int | np.integer) else np.inf)
    return ("0", float(value)) if is_exact else (str(value), np.nan)
