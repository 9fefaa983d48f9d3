"""A sheet's filled cells, gathered one at a time within the limits."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tailwave.base.display import first_few
from tailwave.files.tables import limits
from tailwave.files.tables.column import Column
from tailwave.files.tables.grid import Grid


@dataclass
class Cells:
    """Rows and columns are numbered from 1. Only filled cells are held, so formatting far away costs nothing."""

    by_column: dict[int, tuple[list[int], list[Any]]] = field(default_factory=dict)
    merges: list[tuple[int, int, int]] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    height: int = 0
    width: int = 0

    def put(self, row: int, column: int, value: Any, down: int = 1, across: int = 1) -> None:
        """Fill a cell, or a block of cells from it on."""
        if value is None or value == "":
            return
        if row + down - 1 > self.height or column + across - 1 > self.width:
            self.height, self.width = max(self.height, row + down - 1), max(self.width, column + across - 1)
            limits.check_shape(self.height, self.width)
        for place in range(column, column + across):
            rows, values = self.by_column.setdefault(place, ([], []))
            rows += range(row, row + down)
            values += [str(value) if isinstance(value, bool) else value] * down

    def merge(self, column: int, first_row: int, last_row: int) -> None:
        """A cell that is merged downwards stands in each of its rows."""
        if last_row > first_row:
            self.merges.append((column, first_row, last_row))

    def grid(self) -> Grid:
        rows = np.unique(np.concatenate([np.zeros(0, np.int64), *(rows for rows, _ in self.by_column.values())]))
        grid = Grid([], rows)
        for number in range(1, self.width + 1):
            cells = np.full(rows.size, "", object)
            filled, values = self.by_column.get(number, ([], []))
            cells[np.searchsorted(rows, filled)] = np.fromiter(values, object, len(values))
            for _, first, last in (merge for merge in self.merges if merge[0] == number):
                start, end = np.searchsorted(rows, [first, last + 1])
                if start < rows.size and rows[start] == first:
                    cells[start:end] = np.full(end - start, cells[start], object)
                    grid.merged.setdefault(number - 1, []).extend(rows[start + 1 : end].tolist())
            grid.columns.append(Column.of_values(cells))
        if hidden := np.intersect1d(self.hidden_rows, rows).astype(int).tolist():
            grid.notes.append(f"rows that the sheet hides were read like the others: {first_few(hidden)}")
        return grid


class Sheet(NamedTuple):
    name: str
    is_visible: bool
    read: Callable[[], Cells]
