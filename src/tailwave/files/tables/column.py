"""A column of cells, and what they look like."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from tailwave.base.arrays import Array, Integers
from tailwave.files.tables import dates, numbers
from tailwave.files.tables.cells import INVISIBLE, Cells, ListedCells
from tailwave.files.tables.shapes import factorized, shape_of

MISSING = frozenset({"", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "NaT", "<NA>", "\\N"})
UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula whose value the workbook does not hold."""

_ERROR = re.compile(r"#(?:[A-ZÀ-ßА-Я¡¿/]{2,15}9?[!?]?|#{2,})|Err:999")


class Kind(IntEnum):
    """What a cell looks like. A code is a word with digits in it, such as a reference."""

    EMPTY = 0
    NUMBER = 1
    DATE = 2
    CODE = 3
    WORD = 4


@lru_cache(4096)
def kind_of(shape: str) -> Kind:
    if shape in MISSING or is_error(shape):
        return Kind.EMPTY
    if numbers.form_of(shape):
        return Kind.NUMBER
    if dates.has_the_shape(shape):
        return Kind.DATE
    return Kind.CODE if "9" in shape and " " not in shape else Kind.WORD


def is_value(text: str) -> bool:
    return kind_of(shape_of(text.strip(INVISIBLE))) in (Kind.NUMBER, Kind.DATE)


def is_error(shape: str) -> bool:
    """Whether a cell holds a spreadsheet's error, such as #REF!, in whatever language."""
    return _ERROR.fullmatch(shape) is not None


@dataclass(frozen=True)
class Column:
    """`codes` points each row to its cell."""

    cells: Cells
    codes: Integers

    @classmethod
    def of_values(cls, values: Array, codes: Integers | None = None) -> Self:
        """From cells of text or of types of their own, which are then not guessed.

        Parameters
        ----------
        codes
            Points each row to its value, or with -1 to none. By default there is a value to a row.
        """
        if codes is None and values.dtype == object:
            codes, values = factorized(values)
        return cls(ListedCells.of(values), np.arange(values.size) if codes is None else codes)

    def take(self, places: Array | slice) -> "Column":
        return Column(self.cells, self.codes[places])

    def __getitem__(self, place: int) -> str:
        """A cell's text."""
        return str(self.cells.texts(self.codes[[place]])[0])

    def texts(self) -> Array:
        if any("9" in shape for shape in self.shapes):
            return self.cells.texts(self.codes)
        return np.array(self.cells.shapes.distinct, object)[self.shape_codes]

    def as_text(self) -> Any:
        """As pandas holds text, with nothing in the place of an empty cell."""
        import pandas as pd

        if any("9" in shape for shape in self.shapes):
            texts = self.texts()
            texts[~self.is_filled] = None
            return texts
        return pd.Series([shape or None for shape in self.cells.shapes.distinct]).array.take(self.shape_codes)

    @cached_property
    def shape_codes(self) -> Integers:
        """The same for cells of the same shape. A cell with no digits has a shape of its own."""
        return self.cells.shapes.codes[self.codes]

    @cached_property
    def _shape_counts(self) -> Integers:
        return np.bincount(self.shape_codes, minlength=len(self.cells.shapes.distinct))

    @cached_property
    def shapes(self) -> list[str]:
        """The different shapes of the cells."""
        return [self.cells.shapes.distinct[code] for code in np.flatnonzero(self._shape_counts).tolist()]

    def by_shape(self, function: Callable[[str], Any], dtype: Any = bool) -> Array:
        """A function of each cell's shape, worked out once to a shape."""
        results, table = np.array(list(map(function, self.shapes)), dtype), np.zeros(self._shape_counts.size, dtype)
        if results.size and (results == results[0]).all():
            return np.full(self.codes.size, results[0])
        table[self._shape_counts > 0] = results
        return table.take(self.shape_codes)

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
        kinds, rows = np.array(list(map(kind_of, self.shapes)), int), self._shape_counts[self._shape_counts > 0]
        counts = np.bincount(kinds, rows, minlength=len(Kind))[1:] * [1, 4, 1, 1]
        return Kind(1 + int(counts.argmax())) if counts.any() else Kind.EMPTY

    @cached_property
    def holds_years(self) -> bool:
        """Whether most of the numbers are whole, and within a century of 2000."""
        if self.usual_kind != Kind.NUMBER:
            return False
        values = self.numbers.point[self.kinds == Kind.NUMBER][:: 1 + self.codes.size // 1000]
        return bool(np.mean((np.abs(values - 2000) <= 100) & (values == np.rint(values))) > 0.8)

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it numbers the rows from 0 or 1, but for a few such as totals."""
        values = self.numbers.point[self.kinds == Kind.NUMBER]
        return bool(values.size > self.codes.size / 2 and values[0] in (0, 1) and (np.diff(values) == 1).all())

    def is_among(self, others: "Column") -> Array:
        """Which cells are words or codes of a shape that some `others` of the same column have."""
        return np.asarray((self.kinds > Kind.DATE) & (others._shape_counts[self.shape_codes] > 0))

    @cached_property
    def numbers(self) -> numbers.Readings:
        return numbers.Readings(*(values[self.codes] for values in self.cells.numbers))

    @cached_property
    def dates(self) -> tuple[Integers, dates.Readings]:
        """The readings of the different dates, and which of them each row has."""
        codes, found = self.cells.dates
        is_used = np.bincount(codes := codes[self.codes], minlength=found.months.size) > 0
        return (np.cumsum(is_used) - 1)[codes], dates.Readings(found.starts[:, is_used], found.months[is_used])
