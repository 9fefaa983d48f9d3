"""Finding the header: the last full row of names before the data, perhaps with a second row above or below it."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Array
from tailwave.base.errors import InputError
from tailwave.files.tables import currencies
from tailwave.files.tables.column import Column, Kind
from tailwave.files.tables.grid import Grid

_SEARCHED_ROWS, _SAMPLED_ROWS = 200, 5000
_MOST_LIKE_DATA = 5  # titles such as "Policy, 12345" look like the rows of a table with one column of values
_UNIT = re.compile(r"[(\[].*|(?:[dmyjta]{2,4}[-/.]){2}[dmyjta]{2,4}|%|.?000s?|text|string|number|float", re.IGNORECASE)


class Name(NamedTuple):
    """A column's name, and the others that it answers to."""

    label: str
    aliases: tuple[str, ...] = ()


class Header(NamedTuple):
    """It takes the places from `start` up to `end`, which are equal if there is none. Titles stand before it."""

    start: int
    end: int
    names: list[Name]


def find(grid: Grid, stated_row: int | None) -> Header:
    top = _Top(grid)
    if stated_row and stated_row not in grid.rows:
        raise InputError(f"row {stated_row} is blank, skipped or beyond the end, so it cannot be the header")
    main = top.main_row() if stated_row is None else int(np.searchsorted(grid.rows, stated_row)) if stated_row else None
    if main is None:
        return Header(0, 0, [Name("")] * len(grid.columns))
    start, end = (main, main + 1) if stated_row else top.around(main)
    if stated_row is None:
        top.check_titles(start)
    rows = [[" ".join(cell.split()) for cell in grid.row(place)] for place in range(start, end)]
    if _lacks_the_first_name(grid, main):
        rows = [["", *row[:-1]] for row in rows]
    return Header(start, end, _names(rows, main - start))


class _Top:
    """The first rows, set beside what the later ones hold."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        sample = [column.take(slice(_SAMPLED_ROWS)) for column in grid.columns]
        valued = np.flatnonzero(np.any([np.isin(column.kinds, (Kind.NUMBER, Kind.DATE)) for column in sample], axis=0))
        later = valued if valued.size else np.arange(sample[0].codes.size)
        self.later = [column.take(later[min((later.size + 1) // 3, _SEARCHED_ROWS) :]) for column in sample]
        self.usual = np.array([_value_kind(column) for column in self.later])
        self.first = [column.take(slice(_SEARCHED_ROWS)) for column in grid.columns]
        self.kinds = np.column_stack([column.kinds * ~column.dashes for column in self.first])
        self.filled = np.column_stack([column.is_filled for column in self.first])
        self.is_used = np.array([column.is_filled.mean() > 0.3 for column in self.later])
        in_values = self.kinds * (self.usual != Kind.EMPTY)
        fitting = (in_values == self.usual) & (in_values != Kind.EMPTY)
        self.words = (in_values > Kind.DATE).sum(axis=1)
        self.values = (fitting & ~(self._years() & (self.kinds > Kind.DATE).any(axis=1, keepdims=True))).sum(axis=1)
        self.misfits = (in_values != Kind.EMPTY).sum(axis=1) - self.values

    def _years(self) -> Array:
        """Cells such as 2019 over a column of amounts."""
        found = np.zeros(self.kinds.shape, bool)
        for place in np.flatnonzero(self.usual == Kind.NUMBER):
            if not self.later[place].holds_years:
                values = self.first[place].numbers.point
                found[:, place] = (np.abs(values - 2000) <= 50) & (values == np.rint(values))
        return found

    @cached_property
    def naming(self) -> Array:
        """Which rows have names where the data have values."""
        return np.asarray((self.misfits > self.values) & (self.kinds > Kind.DATE).any(axis=1) | (self.words > 1))

    def main_row(self) -> int | None:
        spread = self.filled[:, self.is_used].sum(axis=1)
        if not self.usual.any():  # a table of words alone
            return int(spread.argmax())
        spanning = self.naming & (2 * spread > self.is_used.sum() - (self.is_used.sum() > 3))
        if not spanning.any():
            return 0 if self.words[0] and self.filled[0, self.is_used].all() else None
        first = int(spanning.argmax())
        is_data = (self.values > 0) & (self.words == 0) & ~self.naming
        end = first + int(is_data[first:].argmax()) if is_data[first:].any() else first + 1
        if is_data[:first].sum() > self.grid.rows.size / 2 and not is_data[first:].any():
            return None  # words below the data
        places = [place for place in range(first, end) if spanning[place] and (place == first or self._is_new(place))]
        return max(places, key=self._merit)

    def _merit(self, place: int) -> tuple[int, bool, int]:
        cells = [cell for cell, is_used in zip(self.grid.row(place), self.is_used, strict=True) if cell and is_used]
        return len(set(cells)), not any(_UNIT.fullmatch(c) or currencies.PATTERN.fullmatch(c) for c in cells), place

    def _is_new(self, place: int) -> bool:
        """Whether the row is unlike the data in their columns of text too, and so is no row of bad values."""
        if not (of_values := [c.kinds == kind for c, kind in zip(self.later, self.usual, strict=True) if kind]):
            return False
        data = np.any(of_values, axis=0)
        texts = zip(self.first, self.later, self.usual, strict=True)
        return not any(
            own.take(slice(place, place + 1)).is_among(later.take(data))[0] for own, later, kind in texts if not kind
        )

    def around(self, main: int) -> tuple[int, int]:
        """The places of the header, with a row of groups above it or a row of units below."""

        def belongs(place: int) -> bool:
            if (
                not 0 <= place < len(self.kinds)
                or self.values[place]
                or abs(self.grid.rows[place] - self.grid.rows[main]) > 1
            ):
                return False
            fills_a_gap = (self.filled[place] & ~self.filled[main] & self.is_used).any()
            return bool(self.usual.any() and (self.filled[place, 1:].any() or fills_a_gap or self.usual.size == 1))

        below = (
            belongs(main + 1) and main + 2 < self.grid.rows.size and self.misfits[main + 1] and self._is_new(main + 1)
        )
        return main - belongs(main - 1), main + 1 + bool(below)

    def check_titles(self, start: int) -> None:
        like_data = np.flatnonzero((self.values[:start] == np.count_nonzero(self.usual)) & (self.values[:start] > 0))
        like_data = like_data[self.filled[like_data][:, self.is_used].all(axis=1)]
        if like_data.size > (0 if self.values.max() > 1 or self.usual.size == 1 else _MOST_LIKE_DATA):
            row, header = self.grid.rows[like_data[0]], self.grid.rows[start]
            raise InputError(
                f"row {row} looks like data, but stands above what looks like the header, in row {header}. "
                f"Name the header with --header-row {header}, or say there is none with --header-row 0 (header_row=)"
            )


def _value_kind(column: Column) -> Kind:
    """Number or date, if at least a quarter of the filled cells are that."""
    counts = np.bincount(column.kinds, minlength=len(Kind))
    kind = Kind.NUMBER if counts[Kind.NUMBER] >= counts[Kind.DATE] else Kind.DATE
    return kind if 4 * counts[kind] >= max(counts[1:].sum(), 1) else Kind.EMPTY


def _lacks_the_first_name(grid: Grid, main: int) -> bool:
    """Whether the rows start with numbers that R has left without even an empty name."""
    if grid.columns[-1][main] or not grid.columns[0][main] or main + 1 == grid.rows.size:
        return False
    first, last = (grid.columns[place].take(slice(main + 1, None)) for place in (0, -1))
    is_short = grid.widths is not None and (grid.widths[main] < np.median(grid.widths[main + 1 :]))
    return bool(is_short and last.is_filled.mean() > 0.5 and first.counts_rows)


def _names(rows: Sequence[list[str]], main: int) -> list[Name]:
    """The name of a group stands in its first column only, as a merged cell's does."""
    own = [cell for cell, *others in zip(rows[main], *rows, strict=True) if any(others)]
    is_enough, names, group = all(own) and len(set(own)) == len(own), [], ""
    for place, cells in enumerate(zip(*rows, strict=True)):
        group = cells[0] or (group if any(cells) else "")
        parts = tuple(filter(None, dict.fromkeys((group, *cells[1:]))))
        names.append(Name(rows[main][place] if is_enough else " ".join(parts), (*filter(None, cells), " ".join(parts))))
    return names
