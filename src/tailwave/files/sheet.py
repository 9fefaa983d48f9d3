"""A table as it was saved, whose columns are typed only when they are asked for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Array, Integers, Real
from tailwave.base.errors import InputError
from tailwave.files import dates, numbers
from tailwave.files.numbers import Readings

MISSING = frozenset({"", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "NaT"})


class Column(NamedTuple):
    """A column's values, with NaN or NaT where a cell cannot be read as that type."""

    name: str
    values: Array


@dataclass
class Sheet:
    """Cells of text by column.

    Attributes
    ----------
    rows
        Each row's number in the file, for messages.
    delimiter
        What separated the cells, which hints at the decimal mark.
    decimal, day_first
        What the user has said, if anything.
    notes
        What was assumed or left out in reading.
    """

    source: str
    cells: dict[str, Sequence[str]]
    rows: Integers
    delimiter: str = ""
    decimal: str | None = None
    day_first: bool | None = None
    notes: list[str] = field(default_factory=list)

    def find(self, name: str) -> str:
        """The header that `name` means, whatever its letter case and spacing."""
        if name in self.cells:
            return name
        matches = [header for header in self.cells if plain(header) == plain(name)]
        if len(matches) > 1:
            raise InputError(f"{self.source} has several columns like {name!r}: {', '.join(map(repr, matches))}")
        if not matches:
            guessed = "".join(f". Note: {note}" for note in self.notes if "--encoding" in note)
            raise InputError(f"{self.source} has no column {name!r}; {checks.suggestion(name, self.cells)}{guessed}")
        return matches[0]

    def text(self, name: str) -> Sequence[str]:
        return self.cells[self.find(name)]

    def blank(self, name: str, *words: str) -> Array:
        """Which cells of a column are missing, or are one of these words in any letter case."""
        if isinstance(cells := self.text(name), numbers.NumberCells):
            return np.asarray(np.isnan(cells.values) | (cells.values == np.inf) & ("inf" in words))
        return np.array([cell in MISSING or cell.lower() in words for cell in cells], bool)

    def numbers(self, name: str) -> Column:
        name = self.find(name)
        both = self._readings(name)
        decimal = self.decimal or both.decimal or (self._shared_decimal(name, both) if both.differ else ".")
        return Column(name, both.point if decimal == "." else both.comma)

    def dates(self, name: str, years_suffice: bool = False) -> Column:
        name = self.find(name)
        both = dates.readings(self.cells[name])
        order = both.order if self.day_first is None else self.day_first
        if order is None and both.differ:
            example = self._example(name, both.day_first != both.month_first, ~np.isnat(both.day_first))
            problem = f"the dates in column {name!r} could be day first or month first ({example})"
            if not years_suffice:
                raise InputError(f"{self.source}: {problem}. Say which with --day-first or --month-first (day_first=)")
            self.notes.append(f"{problem}; their years are the same either way")
        return Column(name, both.month_first if order is False else both.day_first)

    def amounts(self, name: str) -> tuple[Real, Array]:
        """A column of money, and which of its cells are not amounts of zero or more."""
        values = self.numbers(name).values
        return values, ~((values >= 0) & (values < np.inf))

    def reject(self, name: str, bad: Array, wanted: str, option: str | None) -> None:
        """Raise if any of a column's cells are bad, naming the first and the option that would drop them."""
        if bad.any():
            first = int(bad.argmax())
            cell = self.text(name)[first]
            more = f" ({bad.sum():,} rows are like this)" if bad.sum() > 1 else ""
            raise InputError(
                f"{self.source}, row {self.rows[first]}: column {self.find(name)!r} must be {wanted}, but is "
                f"{repr(cell[:60]) if cell else 'empty'}{more}"
                + (f". Mend it, or drop such rows with {option}" if option else "")
            )

    def typed(self, name: str) -> Any:
        """The column as whole numbers, numbers or dates if every cell is one, and otherwise as text."""
        cells, missing = self.cells[name], self.blank(name)
        first = next((cell for cell in cells if cell not in MISSING), "")
        if numbers.is_number(first) and (np.isnan(self._readings(name)).all(axis=0) == missing).all():
            values = self.numbers(name).values
            self.reject(name, np.isnan(values) & ~missing, "written with one decimal mark throughout", None)
            whole = bool((values == np.rint(values)).all() and np.abs(values).max() < 2**53)
            return values.astype(np.int64) if whole else values
        if dates.is_date(first) and (np.isnat(dates.readings(cells)).all(axis=0) == missing).all():
            values = self.dates(name).values
            self.reject(name, np.isnat(values) & ~missing, "a date in the same order as the others", None)
            return values.astype("datetime64[s]")
        return [cell or None for cell in cells]

    @cached_property
    def _read(self) -> dict[str, Readings]:
        return {}

    def _readings(self, name: str) -> Readings:
        if name not in self._read:
            self._read[name] = numbers.readings(self.cells[name])
        return self._read[name]

    def _shared_decimal(self, name: str, both: Readings) -> str:
        """For a column that reads both ways: the mark of the other columns, or the plain reading of a point."""
        others = (other for other in self.cells if numbers.is_number(self.cells[other][0]))
        if len(marks := {self._readings(other).decimal for other in others} - {None}) == 1:
            return str(marks.pop())
        example = self._example(name, both.point != both.comma, ~np.isnan(both.point))
        if self.delimiter != ";" and not (both.point > both.comma).any():
            if self.delimiter != ",":
                self.notes.append(
                    f"the point in column {name!r} ({example}) was read as a decimal point; see --decimal"
                )
            return "."
        raise InputError(
            f"{self.source}: the mark in column {name!r} could be a decimal mark or a thousands separator "
            f"({example}). Name the decimal mark with --decimal . or --decimal , (decimal=)"
        )

    def _example(self, name: str, differs: Array, readable: Array) -> str:
        first = int((differs & readable).argmax())
        return f"{self.cells[name][first]!r} in row {self.rows[first]}"


def plain(name: str) -> str:
    """A header without its letter case, spaces and punctuation between words."""
    return re.sub(r"[\s_.-]+", "", name).casefold()
