"""The cells of a file as they lie, before anything is known of a header or of totals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from tailwave.base.arrays import Array, Integers
from tailwave.files.tables import limits
from tailwave.files.tables.column import Column

CHUNK = 2048
"""Rows are turned into columns so many at a time, which keeps them in the cache and from the garbage collector."""


@dataclass
class Grid:
    """Columns of equal length.

    Attributes
    ----------
    rows
        Each row's number in the file. Blank rows may be missing.
    widths
        How many cells each row was written with, where a stray separator could have changed that.
    merged
        By column, the rows whose cell only repeats the one that it is merged with.
    """

    columns: list[Column]
    rows: Integers
    widths: Integers | None = None
    delimiter: str = ""
    merged: dict[int, list[int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def take(self, chosen: Array) -> "Grid":
        widths = None if self.widths is None else self.widths[chosen]
        return replace(self, columns=[c.take(chosen) for c in self.columns], rows=self.rows[chosen], widths=widths)

    def row(self, place: int) -> list[str]:
        return [column[place] for column in self.columns]


def gathered(chunks: Iterable[tuple[Sequence[int], list[list[str]]]]) -> Grid:
    """From chunks of rows of text, with their numbers. The limits are checked as they come."""
    numbers, widths, pieces, size, width = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], [], 0, 0
    for chunk_numbers, rows in chunks:
        if max(map(len, rows), default=0) > limits.MOST_COLUMNS:
            rows = [row if any(row[limits.MOST_COLUMNS :]) else row[: limits.MOST_COLUMNS] for row in rows]
        numbers.append(np.asarray(chunk_numbers, np.int64))
        widths.append(np.fromiter(map(len, rows), np.int64, len(rows)))
        width = max(width, int(widths[-1].max(initial=0)))
        limits.check_shape(size + len(rows), width)
        pieces.append((size, [np.fromiter(cells, object, len(rows)) for cells in zip_longest(*rows, fillvalue="")]))
        size += len(rows)
    columns = []
    for _ in range(width):
        cells = np.full(size, "", object)
        for start, piece in pieces:
            if piece:
                part = piece.pop(0)
                cells[start : start + part.size] = part
        columns.append(Column.of_values(cells))
    return Grid(columns, np.concatenate(numbers), np.concatenate(widths))
