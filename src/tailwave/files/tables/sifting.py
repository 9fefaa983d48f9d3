"""From a file's cells to its table: each row is data, or is entered in the ledger with a reason."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from tailwave.base.arrays import Array
from tailwave.base.errors import InputError
from tailwave.files.tables import asides, header, ledger, separators, totals
from tailwave.files.tables.column import Column, Kind
from tailwave.files.tables.grid import Grid
from tailwave.files.tables.header import Name
from tailwave.files.tables.ledger import Ledger, Reason
from tailwave.files.tables.options import Options
from tailwave.files.tables.table import Field, Table

IsData: TypeAlias = Callable[[Sequence[Column]], Array] | None
"""Tells the rows that are surely data, whatever their words and numbers."""


def table_of(grid: Grid, source: str, options: Options, is_data: IsData, names: list[Name] | None = None) -> Table:
    """`names` are those of the columns, if they are known and not among the cells."""
    if not grid.columns or not grid.rows.size:
        raise InputError("it is empty")
    sieve = _Sieve(grid, options)
    sieve.drop(ledger.BLANK, ~np.any([column.is_filled for column in grid.columns], axis=0))
    sieve.drop(ledger.SKIPPED, sieve.named()[0])
    sieve.drop(ledger.RULE, asides.are_ruled(sieve.grid.columns))
    named_width = len(grid.columns)
    if names is None:
        names, named_width = sieve.drop_header()
    sieve.check_not_empty()
    used = _columns_of_the_table(sieve.grid.columns, names)
    sieve.drop_all_but_data(used, is_data)
    if sieve.grid.widths is not None:
        separators.check(sieve.grid.columns, sieve.grid.rows, sieve.grid.widths, named_width, grid.delimiter)
    sieve.check_not_empty()
    fields = [
        Field(
            name.label or f"column {place + 1}",
            name.aliases,
            place + 1,
            column,
            np.isin(sieve.grid.rows, grid.merged.get(place, [])),
        )
        for place, (name, column) in enumerate(zip(names, sieve.grid.columns, strict=True))
        if place in used and (name.label or not any(n.label for n in names) or not _only_numbers_rows(place, column))
    ]
    if beside := [
        str(place + 1) for place, c in enumerate(sieve.grid.columns) if place not in used and c.is_filled.any()
    ]:
        grid.notes.append(f"what stands beside the table, in column {', '.join(beside[:8])}, was not read")
    return Table(source, fields, sieve.grid.rows, sieve.ledger, options, grid.delimiter, grid.notes)


class _Sieve:
    """The rows that are left, and the ledger of those that are not."""

    def __init__(self, grid: Grid, options: Options) -> None:
        self.grid, self.options, self.ledger = grid, options, Ledger(int(grid.rows[-1]))
        if grid.widths is None:
            self.ledger.leave_out(ledger.BLANK, np.setdiff1d(np.arange(1, self.ledger.size + 1), grid.rows, True))
        elif grid.rows.size < self.ledger.size:
            self.ledger.leave_out(ledger.CONTINUED, np.setdiff1d(np.arange(1, self.ledger.size + 1), grid.rows, True))

    def named(self) -> tuple[Array, Array]:
        return self.options.named_rows(self.grid.rows, self.ledger.size)

    def drop(self, reason: Reason, chosen: Array) -> None:
        if chosen.any():
            self.ledger.leave_out(reason, self.grid.rows[chosen])
            self.grid = self.grid.take(~chosen)

    def drop_each(self, found: dict[Reason, Array]) -> None:
        rows = self.grid.rows
        for reason, chosen in found.items():
            if chosen.any():
                self.drop(reason, np.isin(self.grid.rows, rows[chosen]))

    def check_not_empty(self) -> None:
        if not self.grid.rows.size:
            raise InputError(
                "it has no rows under its header" if ledger.HEADER in self.ledger.left_out else "it is empty"
            )

    def drop_header(self) -> tuple[list[Name], int]:
        """Gives the names, and how many cells a row may have."""
        self.check_not_empty()
        grid, places = self.grid, np.arange(self.grid.rows.size)
        start, end, names = header.find(grid, self.options.header_row)
        is_header = (places >= start) & (places < end)
        repeats = asides.repeating(grid.columns, [column.take(is_header) for column in grid.columns]) & (places >= end)
        self.drop_each({ledger.TITLE: places < start, ledger.HEADER: is_header, ledger.REPEATED_HEADER: repeats})
        if start == end and self.options.header_row is None:
            grid.notes.append("the file has no header, so its columns go by number; --header-row names one")
        if end - start > 1:
            grid.notes.append(f"rows {grid.rows[start]} to {grid.rows[end - 1]} were read as one header")
        if grid.widths is None or not self.grid.rows.size:
            return names, len(names)
        last_named = max((place + 1 for place, name in enumerate(names) if name.label), default=0)
        return names, max(last_named, int(grid.widths[start:end].max() if start < end else np.median(grid.widths)))

    def drop_all_but_data(self, used: list[int], is_data: IsData) -> None:
        def columns() -> list[Column]:
            return [self.grid.columns[place] for place in used]

        def sure() -> Array:
            return np.asarray(self.named()[1] | (is_data(columns()) if is_data else False))

        self.drop(ledger.BESIDE, ~np.any([column.is_filled for column in columns()], axis=0))
        self.check_not_empty()
        if (kept := sure()).all():
            return
        self.drop_each({reason: rows & ~kept for reason, rows in asides.find(columns(), self.grid.rows).items()})
        found, grid = totals.find(columns(), self.grid.rows, sure()), self.grid
        unexplained = np.zeros(grid.rows.size, bool)
        for place, adds_up in found.doubts:
            if adds_up or not self.options.drop_invalid:
                raise InputError(_doubt(grid, place, adds_up))
            unexplained[place] = True
        for place in sorted(set(found.remarks)):
            grid.notes.append(
                f"row {grid.rows[place]} was kept, though it equals the sum of the rows above it: is it a total?"
            )
        self.drop_each(
            {ledger.TOTAL: found.totals, ledger.STATISTIC: found.statistics, ledger.UNEXPLAINED: unexplained}
        )


def _doubt(grid: Grid, place: int, adds_up: bool) -> str:
    row, cells = grid.rows[place], " | ".join(filter(None, grid.row(place)))[:80]
    problem = (
        "equals the sum of the rows beside it, but looks like one of them"
        if adds_up
        else "looks like a total or a summary, but the rows of the table do not add up to it"
    )
    return (
        f"row {row} ({cells}) {problem}. Leave it out with --skip-rows {row}, or keep it with --keep-rows {row} "
        "(skip_rows=, keep_rows=)"
    )


def _columns_of_the_table(columns: Sequence[Column], names: list[Name]) -> list[int]:
    """Without empty columns that have no name, and without the notes that people write beside a table."""
    shares = [float(column.is_filled.mean()) for column in columns]
    labelled = [place for place, name in enumerate(names) if name.label]
    used: list[int] = []
    for place, (name, share) in enumerate(zip(names, shares, strict=True)):
        is_cut_off = bool(used) and used[-1] < place - 1
        if name.label:  # a note's first cell may stand in the header's row
            is_note = is_cut_off and max(shares[place:]) <= 0.5 and columns[place].usual_kind in (Kind.WORD, Kind.EMPTY)
        elif labelled and not labelled[0] < place < labelled[-1]:
            is_note = is_cut_off or share <= 0.5
        else:
            is_note = not share or (is_cut_off and max(shares[place:]) <= 0.5)
        used += [place] * (not is_note)
    return used


def _only_numbers_rows(place: int, column: Column) -> bool:
    """R and pandas write their row numbers in a first column with no name."""
    return not column.is_filled.any() or (place == 0 and all(set(shape) == {"9"} for shape in column.shapes))
