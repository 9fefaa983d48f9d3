"""The one reader of tables. The content tells the format, not the name."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from tailwave.base.errors import InputError
from tailwave.files.tables import delimited, frames, limits, packed, text
from tailwave.files.tables.grid import Grid
from tailwave.files.tables.header import Name
from tailwave.files.tables.options import Options, RowNumbers
from tailwave.files.tables.sifting import IsData, table_of
from tailwave.files.tables.table import Table
from tailwave.files.tables.workbooks import choice

if TYPE_CHECKING:
    import pandas as pd


def read_table(
    path: str | os.PathLike[str],
    *,
    decimal: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    year_first: bool = False,
    header_row: int | None = None,
    skip_rows: RowNumbers = None,
    keep_rows: RowNumbers = None,
    one_currency: bool = False,
) -> "pd.DataFrame":
    """Read a table as people save it, with its numbers and dates typed.

    Titles, blank rows, totals, footnotes and row numbers are left out. What was left out or assumed is listed in the
    result's ``attrs["notes"]``. The options are needed only where an error asks for them.

    Parameters
    ----------
    path
        CSV, TSV, space-aligned text, xlsx, xls, ods or Parquet, perhaps compressed.
    decimal
        ``"."`` or ``","``, where every value reads both ways, as 1,234 does.
    day_first, year_first
        Where every date reads in several ways, as 01/02/24 does.
    encoding
        A code page other than the one that is guessed.
    sheet
        The sheet of a workbook that has several.
    header_row
        The number of the row that names the columns, from 1, or 0 if there is none.
    skip_rows, keep_rows
        Rows that are no data, and rows that are data though they look like totals: a list of their numbers in the
        file, or text such as ``"7,12-14"``.
    one_currency
        The amounts are in one currency, though the file names several.
    """
    import pandas as pd

    options = Options(decimal, day_first, year_first, encoding, sheet, header_row, skip_rows, keep_rows, one_currency)
    table, seen, columns = open_table(Path(path), options), Counter[str](), {}
    for field in table.fields:
        seen[label := field.label] += 1
        if seen[label] > 1:
            label = f"{label} (column {field.number})"
            table.assumed.append(f"two columns are named {field.label!r}, so the later is called {label!r}")
        columns[label] = table.typed(field)
    frame = pd.DataFrame(columns, copy=False)
    frame.attrs["notes"] = table.notes
    return frame


def open_table(path: Path, options: Options, is_data: IsData = None) -> Table:
    grid, names = open_grid(path, options)
    with _named(str(path)):
        return table_of(grid, str(path), options, is_data, names)


def open_grid(path: Path, options: Options) -> tuple[Grid, list[Name] | None]:
    """The cells as they lie, and the columns' names if those are not among them."""
    content = text.read_bytes(path, limits.MOST_BYTES)
    with _named(str(path)):
        content, names = packed.unpacked(content), None
        if content.startswith(b"PAR1"):
            grid, names = frames.grid_of(frames.parquet(content))
        elif content.startswith(choice.STARTS):
            grid = choice.grid_of(content, options.sheet)
        else:
            decoded, notes = text.decode(content, options.encoding)
            del content
            grid = delimited.grid_of(decoded, options.decimal)
            grid.notes += notes
        return grid, names


def from_frame(frame: "pd.DataFrame", options: Options, is_data: IsData = None) -> Table:
    with _named("the table"):
        grid, names = frames.grid_of(frame)
        return table_of(grid, "the table", options, is_data, names)


@contextmanager
def _named(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
