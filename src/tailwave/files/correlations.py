"""A correlation matrix as people keep it. It is found by the lines' names, wherever it stands on the sheet."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Array, Real
from tailwave.base.errors import InputError
from tailwave.dependence.correlation import Correlations
from tailwave.files.tables.options import Options
from tailwave.files.tables.reader import open_grid
from tailwave.files.tables.table import plain

MOST_CELLS = 4_000_000

_NUMBER = re.compile(r"([-+(]?)((?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)(%?)\)?(%?)", re.IGNORECASE)
_NOTHING = {"", "-", "--", ".", "na", "n/a", "nan", "x", "\u2013", "\u2014"}


def read_correlations(path: Path, options: Options, lines: Sequence[str]) -> tuple[Correlations, list[str]]:
    """Those of the `lines`, and notes on what was assumed."""
    grid, names = open_grid(path, options)
    try:
        if not 0 < grid.rows.size * len(grid.columns) <= MOST_CELLS:
            raise InputError(f"it must have from 1 to {MOST_CELLS:,} cells")
        cells, rows = np.column_stack([column.texts() for column in grid.columns]), grid.rows
        if names:
            cells, rows = np.vstack([[name.label for name in names], cells]), np.append(0, rows)
        sheet = _Sheet(cells, rows, lines)
        return Correlations.of(sheet.matrix(), tuple(lines)), [*grid.notes, *sheet.notes]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _number(text: str) -> float:
    """No correlation has thousands, so a comma is a decimal mark."""
    found = _NUMBER.fullmatch(re.sub(r"\s", "", text).replace("\u2212", "-").replace("\u2013", "-"))
    if not found:
        return math.nan
    size = float(found[2].replace(",", ".")) / (100 if found[3] or found[4] else 1)
    return -size if found[1] in ("-", "(") else size


class _Sheet:
    """`owners` has the place of the line that each cell names, or -1."""

    def __init__(self, cells: Array, rows: Array, lines: Sequence[str]) -> None:
        filled = cells != ""
        self.cells, self.rows = cells[filled.any(axis=1)][:, filled.any(axis=0)], rows[filled.any(axis=1)]
        if not self.cells.size:
            raise InputError("it is empty")
        self.lines, self.notes = lines, list[str]()
        loose, exact = ({change(line): k for k, line in enumerate(lines)} for change in (plain, str))
        self.owners = np.vectorize(lambda text: exact.get(text, loose.get(plain(text), -1)), [int])(self.cells)
        self.numbers = np.vectorize(_number, [float])(self.cells)

    def matrix(self) -> Real:
        """In the lines' order, with NaN where nothing is given."""
        is_entry = (self.owners < 0) & ~np.isnan(self.numbers)
        header = self._naming(
            np.where((is_entry & (np.abs(self.numbers) <= 100)).any(axis=1)[:, None], -1, self.owners)
        )
        below = 0 if header is None else header + 1
        side = self._naming(self.owners[below:].T)
        is_pair = (self.owners >= 0).sum(axis=1) == 2
        if (is_pair & (is_entry.sum(axis=1) == 1)).any() and header is None:
            return self._tidied(self._of_pairs(np.flatnonzero(is_pair)))
        rows, columns = self._layout(header, side)
        found = np.full((len(self.lines),) * 2, np.nan)
        for first, row in rows.items():
            for second, column in columns.items():
                found[first, second] = self._entry(row, column)
        for line in set(range(len(self.lines))) - rows.keys() - columns.keys():
            self._refuse_missing(line)
        return self._tidied(found)

    def _naming(self, owners: Array) -> int | None:
        """The first of these rows that names the most lines, if that is about all that a triangle needs."""
        counts = [len(set(own.tolist()) - {-1}) for own in owners]
        return int(np.argmax(counts)) if max(counts, default=0) >= max(len(self.lines) // 2, 1) else None

    def _layout(self, header: int | None, side: int | None) -> tuple[dict[int, int], dict[int, int]]:
        """The row and the column of each line. Where only one has labels, the other is in the same order."""
        top, left = (0 if place is None else place + 1 for place in (header, side))
        if header is not None and side is not None:
            shift = int(self.owners[header, side] >= 0)  # R writes no cell above the rows' labels
            across = {line: place + shift for line, place in self._places(self.owners[header]).items()}
            return {line: top + place for line, place in self._places(self.owners[top:, side]).items()}, across
        has_number = ~np.isnan(self.numbers[top:, left:])
        rows, columns = top + np.flatnonzero(has_number.any(axis=1)), left + np.flatnonzero(has_number.any(axis=0))
        if header is None and side is None:
            self._require_no_labels(rows, columns)
            self.notes.append("the matrix has no labels, so it was taken to be in the order of the lines")
            owners = np.arange(len(self.lines))
        else:
            owners = self.owners[rows, side] if header is None else self.owners[header, columns]
        if not rows.size == columns.size == owners.size:
            raise InputError(
                f"its numbers fill {rows.size} rows and {columns.size} columns, and there are {len(self.lines)} lines. "
                "Label both the rows and the columns with the lines' names"
            )
        places = self._places(owners)
        return {line: int(rows[k]) for line, k in places.items()}, {line: int(columns[k]) for line, k in places.items()}

    def _places(self, owners: Array) -> dict[int, int]:
        places: dict[int, int] = {}
        for place in np.flatnonzero(owners >= 0).tolist():
            if places.setdefault(line := int(owners[place]), place) != place:
                raise InputError(f"it names line {self.lines[line]!r} twice. Keep one matrix to a sheet")
        return places

    def _of_pairs(self, rows: Array) -> Real:
        """From a list with two lines and their correlation in each row."""
        found = np.full((len(self.lines),) * 2, np.nan)
        for row in rows.tolist():
            first, second = self.owners[row, self.owners[row] >= 0]
            if (values := self.numbers[row, (self.owners[row] < 0) & ~np.isnan(self.numbers[row])]).size != 1:
                raise InputError(f"row {self.rows[row]} must have two lines and one correlation")
            if abs(found[first, second] - values[0]) > 0:
                raise InputError(f"row {self.rows[row]} gives another correlation for a pair that it has given before")
            found[first, second] = values[0]
        return found

    def _entry(self, row: int, column: int) -> float:
        text = self.cells[row, column] if column < self.cells.shape[1] else ""
        if text.lower() in _NOTHING:
            return math.nan
        if math.isnan(self.numbers[row, column]):
            raise InputError(f"row {self.rows[row]}: a correlation must be a number, but is {text[:60]!r}")
        return float(self.numbers[row, column])

    def _tidied(self, found: Real) -> Real:
        if (np.diag(found) == 100).all():
            self.notes.append("the diagonal is 100, so the correlations were read as percentages")
            found = found / 100
        for own in np.triu_indices(len(found), 1), np.tril_indices(len(found), -1):
            if (found[own] == 0).all() and (np.abs(found.T[own]) > 0).any():
                self.notes.append("one triangle has only zeros, so the correlations are those of the other")
                found[own] = np.nan
        return found

    def _require_no_labels(self, rows: Array, columns: Array) -> None:
        """Labels that are not the lines' names may well be in another order."""
        beside = (self.cells[rows, : columns[0]].T, self.cells[: rows[0], columns]) if rows.size else ()
        if any((own != "").sum() >= max(own.size - 1, 2) for labels in beside for own in labels):
            self._refuse_missing(min(set(range(len(self.lines))) - set(self.owners.flat), default=0))

    def _refuse_missing(self, line: int) -> None:
        words = [text[:40] for text in dict.fromkeys(self.cells[np.isnan(self.numbers)].tolist()) if text]
        name = self.lines[line]
        raise InputError(f"the correlation matrix has no line {name!r}; {checks.suggestion(name, words)}")
