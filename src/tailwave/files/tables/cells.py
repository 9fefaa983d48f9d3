"""The cells behind a column: a list of values, or spans of the file's own bytes."""

import datetime as dt
import decimal
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from tailwave.base.arrays import Array, Integers, Real
from tailwave.files.tables import dates, numbers
from tailwave.files.tables.numbers import Form
from tailwave.files.tables.shapes import Shapes, factorized, shape_of, shapes_of
from tailwave.files.tables.spans import Spans

INVISIBLE = " \t\n\r\xa0\u200b\u202f\u3000\ufeff"

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_EXACT_DIGITS = 15  # a whole number of so many is exact as a double, and so is rounded once when it is divided


class Cells(Protocol):
    """Each attribute has an entry to a cell."""

    @property
    def shapes(self) -> Shapes: ...

    @property
    def numbers(self) -> numbers.Readings: ...

    @property
    def dates(self) -> tuple[Integers, dates.Readings]:
        """The readings of the different dates, and which of them each cell has."""

    def texts(self, places: Integers) -> Array: ...


@dataclass(frozen=True)
class ListedCells:
    """`stored` has the numbers that came as such, whose text is not kept, and NaN elsewhere."""

    written: Array
    stored: Real

    @classmethod
    def of(cls, values: Array) -> Self:
        """With an empty cell after the last."""
        if values.dtype != object and (np.abs(values) < 2**53).all():
            return cls(np.full(values.size + 1, "", object), np.append(values, np.nan))
        listed = [*values.tolist(), ""]
        if all(type(value) is str for value in listed):
            return cls(np.array([_tidy(text) for text in listed], object), np.full(len(listed), np.nan))
        pairs = [_text_and_number(value) for value in listed]
        return cls(np.array([text for text, _ in pairs], object), np.array([number for _, number in pairs]))

    @cached_property
    def _plain(self) -> Array:
        """With full-width digits and marks made ordinary ones."""
        if re.search("[\uff10-\uff19]", "".join(self.written.tolist())):
            return np.array([text.translate(_FULL_WIDTH) for text in self.written], object)
        return self.written

    @cached_property
    def shapes(self) -> Shapes:
        is_text = np.isnan(self.stored)
        of_texts, codes = shapes_of(self._plain[is_text]), np.zeros(is_text.size, np.int64)
        codes[is_text] = of_texts.codes + 1
        return Shapes(["9", *of_texts.distinct], codes)

    @cached_property
    def numbers(self) -> numbers.Readings:
        found, places = np.array([self.stored, self.stored]), np.flatnonzero(np.isnan(self.stored))
        shapes = Shapes(self.shapes.distinct, self.shapes.codes[places])
        found[:, places] = numbers.readings(
            shapes, lambda rows, form, mark: form.parsed(self._plain[places[rows]], mark)
        )
        return numbers.Readings(*found)

    @cached_property
    def dates(self) -> tuple[Integers, dates.Readings]:
        texts = self._with_numbers(self._plain.copy(), self.stored)
        for shape, places in shapes_of(texts).groups():
            if (end := dates.end_of_the_day(shape)) < len(shape):
                texts[places] = [text[:end] for text in texts[places]]
        codes, distinct = factorized(texts)
        return codes, dates.readings(distinct)

    def texts(self, places: Integers) -> Array:
        return self._with_numbers(self.written[places], self.stored[places])

    @staticmethod
    def _with_numbers(texts: Array, stored: Real) -> Array:
        places = np.flatnonzero(~np.isnan(stored))
        texts[places] = [numbers.written(number) for number in stored[places].tolist()]
        return texts


@dataclass(frozen=True)
class SpannedCells:
    """Cells that are read where they lie, since a string to each would take ten times as long."""

    spans: Spans

    @cached_property
    def _raw_shapes(self) -> Shapes:
        """With the spaces around them."""
        codes, examples = self.spans.shaped().alike()
        return Shapes([shape_of(text) for text in self.spans.take(examples).texts()], codes)

    @cached_property
    def shapes(self) -> Shapes:
        return Shapes([shape.strip(INVISIBLE) for shape in self._raw_shapes.distinct], self._raw_shapes.codes)

    @cached_property
    def numbers(self) -> numbers.Readings:
        return numbers.readings(self.shapes, self._parsed)

    def _parsed(self, places: Integers, form: Form, mark: str) -> Real:
        plain, raw = form.plain(mark), self._raw_shapes.distinct[self._raw_shapes.codes[places[0]]]
        if plain.count("9") > _EXACT_DIGITS or "e" in plain.lower() or '"' in raw:
            return form.parsed(self.texts(places), mark)
        offsets = [offset for offset, byte in enumerate(raw.encode()) if byte == ord("9")]
        return self.spans.take(places).whole_numbers(offsets) / 10.0 ** len(plain.partition(".")[2])

    @cached_property
    def dates(self) -> tuple[Integers, dates.Readings]:
        shapes = self._raw_shapes
        ends = [len(s) - len(s.lstrip(INVISIBLE)) + dates.end_of_the_day(s.strip(INVISIBLE)) for s in shapes.distinct]
        lengths = np.array([len(shape[:end].encode()) for shape, end in zip(shapes.distinct, ends, strict=True)])
        codes, examples = (days := self.spans.cut(lengths[shapes.codes])).alike()
        return codes, dates.readings([text.strip(INVISIBLE) for text in days.take(examples).texts()])

    def texts(self, places: Integers) -> Array:
        texts, is_tidy = self.spans.take(places).texts(), self.shapes.distinct == self._raw_shapes.distinct
        return np.fromiter(texts if is_tidy else (text.strip(INVISIBLE) for text in texts), object, len(texts))


def _tidy(text: str) -> str:
    return text.replace("\x00", "").strip(INVISIBLE)


def _text_and_number(value: Any) -> tuple[str, float]:
    if isinstance(value, str):
        return _tidy(value), np.nan
    if value is None or value != value:  # NaN and NaT
        return "", np.nan
    if isinstance(value, dt.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}", np.nan
    if isinstance(value, bool | np.bool_) or not isinstance(value, int | float | np.number | decimal.Decimal):
        return _tidy(str(value)), np.nan
    is_exact = abs(value) < 2**53 if isinstance(value, int) else np.isfinite(float(value))
    return ("", float(value)) if is_exact else (str(value), np.nan)
