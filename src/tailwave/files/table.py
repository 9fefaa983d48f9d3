"""The one reader of tables: CSV, TSV, space-aligned text, Excel workbooks and Parquet."""

import datetime as dt
import importlib
import io
import os
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Integers
from tailwave.base.errors import InputError
from tailwave.files import layout, text
from tailwave.files.numbers import NumberCells, written
from tailwave.files.sheet import Sheet
from tailwave.files.totals import IsData, may_have_totals, without_totals

if TYPE_CHECKING:
    import pandas as pd

MOST_BYTES = 512 * 2**20
"""Also the limit on what a workbook or a Parquet file may unpack to."""
MOST_ROWS = 10_000_000


def read_table(
    path: str | os.PathLike[str],
    *,
    decimal: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> "pd.DataFrame":
    """Read a table as people save it, with its numbers and dates typed.

    Title rows, blank rows, totals and row numbers are left out. What was left out or assumed is listed in the
    result's ``attrs["notes"]``.

    Parameters
    ----------
    path
        CSV, TSV, space-aligned text, xlsx or Parquet. The content tells which, not the name.
    decimal
        ``"."`` or ``","``. Needed only where every value reads both ways, as 1,234 does.
    day_first
        Needed only where every date reads both ways, as 01/02/2024 does.
    encoding
        Needed only for a code page other than the one that is guessed.
    sheet
        The sheet of a workbook that has several.
    """
    import pandas as pd

    found = open_sheet(Path(path), decimal=decimal, day_first=day_first, encoding=encoding, sheet=sheet)
    frame = pd.DataFrame({name: found.typed(name) for name in found.cells})
    frame.attrs["notes"] = found.notes
    return frame


def open_sheet(
    path: Path,
    *,
    decimal: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    is_data: IsData = None,
) -> Sheet:
    """The cells of the table in a file."""
    if decimal is not None and decimal not in (".", ","):
        raise InputError(f"decimal must be '.' or ',', got {decimal!r}")
    content = text.read_bytes(path, MOST_BYTES)
    try:
        if content.startswith(b"PAR1"):
            found = from_frame(_parquet(content), str(path), is_data)
        elif content.startswith(b"PK\x03\x04"):
            found = _from_rows(_workbook(content, sheet), str(path), [], is_data)
        elif content.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("this is an old or a protected Excel workbook; save it as xlsx or CSV")
        else:
            decoded, notes = text.decode(content, encoding)
            rows, delimiter = layout.split(decoded)
            found = _from_rows(rows, str(path), notes, is_data)
            found.delimiter = delimiter
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    found.decimal, found.day_first = decimal, day_first
    return found


def from_frame(frame: "pd.DataFrame", source: str, is_data: IsData = None) -> Sheet:
    """The cells of a DataFrame. A named index counts as a column."""
    if named := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(named)
    header, columns = [str(name).strip() for name in frame.columns], [_cells(column) for _, column in frame.items()]
    if len(frame) and columns and layout.are_tidy(columns) and not may_have_totals(columns):
        return _sheet(header, columns, np.arange(1, len(frame) + 1), source, [])
    return _assemble(header, list(layout.tidy(enumerate(zip(*columns, strict=True), 1))), source, [], is_data)


def _cells(column: "pd.Series[Any]") -> Sequence[str]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        return NumberCells(column.to_numpy())
    values = column.astype(object).where(column.notna(), None).tolist()
    return layout.stripped(value if type(value) is str else _as_text(value) for value in values)


def _from_rows(rows: Iterable[layout.Row], source: str, notes: list[str], is_data: IsData) -> Sheet:
    found = list(islice(rows, MOST_ROWS + 1))
    if len(found) > MOST_ROWS:
        raise InputError(f"it has more than the limit of {MOST_ROWS:,} rows")
    if not found:
        raise InputError("it is empty")
    place = layout.header_place(found[: layout.SAMPLED_ROWS])
    if place is None:
        raise InputError("no row of column names was found above the data; add one")
    header = found[place][1]
    body = [row for row in islice(found, place + 1, None) if row[1] != header]
    if body and _numbered(body, len(header)):
        header = ["", *header]
    return _assemble(header, body, source, notes, is_data)


def _numbered(body: list[layout.Row], named: int) -> bool:
    """Whether the rows start with numbers that R has left without even an empty name."""
    if body[0][1][0] != "1" or Counter(len(cells) for _, cells in body).most_common(1)[0][0] != named + 1:
        return False
    return all(cells[0].isdigit() for _, cells in body[:-1]) and len({cells[0] for _, cells in body}) == len(body)


def _assemble(header: list[str], body: list[layout.Row], source: str, notes: list[str], is_data: IsData) -> Sheet:
    body = without_totals(body, len(header), notes, is_data)
    if not body:
        raise InputError("it has no rows under its header")
    for number, cells in body:
        if len(cells) > len(header):
            raise InputError(
                f"row {number} has {len(cells)} cells, but the header has {len(header)}. "
                "Is there a separator inside a value that is not in quotation marks?"
            )
    columns = ([cells[place] if place < len(cells) else "" for _, cells in body] for place in range(len(header)))
    return _sheet(header, columns, np.array([number for number, _ in body]), source, notes)


def _sheet(header: list[str], cells: Iterable[Sequence[str]], rows: Integers, source: str, notes: list[str]) -> Sheet:
    columns: dict[str, Sequence[str]] = {}
    for place, (name, values) in enumerate(zip((" ".join(name.split()) for name in header), cells, strict=True)):
        if not name and (not any(values) or (place == 0 and all(map(str.isdigit, values)))):
            continue
        if name in columns:
            raise InputError(f"two columns are named {name!r}; rename one")
        columns[name or f"column {place + 1}"] = values
    return Sheet(source, columns, rows, notes=notes)


def _as_text(value: Any) -> str:
    """A typed cell as text that can be read in one way only."""
    if isinstance(value, float):
        return written(float(value))
    if isinstance(value, dt.date):
        return value.strftime("%Y-%m-%d")
    return "" if value is None else str(value)


def _optional(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.split(".")[0]
        raise InputError(f"reading it needs {package}: pip install {package} (the extra {extra!r})") from None


def _check_unpacked(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MOST_BYTES // 2**20:,} MB")


def _parquet(content: bytes) -> "pd.DataFrame":
    parquet = _optional("pyarrow.parquet", "parquet")
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        groups = [file.metadata.row_group(i) for i in range(file.metadata.num_row_groups)]
        _check_unpacked(
            max(sum(g.total_byte_size for g in groups), 8 * file.metadata.num_rows * file.metadata.num_columns)
        )
        frame: pd.DataFrame = file.read().to_pandas()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"it is not a readable Parquet file: {error}") from None
    return frame


def _workbook(content: bytes, name: str | None) -> list[layout.Row]:
    openpyxl = _optional("openpyxl", "excel")
    try:
        _check_unpacked(sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for sheet in [book[checks.one_of("sheet", name, book.sheetnames)]] if name else book.worksheets:
                sheet.reset_dimensions()
                rows = enumerate((map(_as_text, row) for row in sheet.iter_rows(values_only=True)), 1)
                if name or sheet.sheet_state == "visible":
                    sheets[sheet.title] = list(layout.tidy(rows))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail in the zip, XML or cell layer, each in its own way
        raise InputError(f"it is not a readable xlsx workbook: {error}") from None
    tables = {title: rows for title, rows in sheets.items() if len(rows) > 1}
    if len(tables) > 1:
        raise InputError(f"it has several sheets ({', '.join(tables)}); choose one with --sheet (sheet=)")
    return next(iter(tables.values()), [])
