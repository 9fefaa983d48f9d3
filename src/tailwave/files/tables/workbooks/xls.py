"""Excel's xls, from before 2007, through xlrd."""

import io
from functools import partial
from typing import Any

from tailwave.base.errors import InputError
from tailwave.files.tables.column import UNCALCULATED
from tailwave.files.tables.extras import needed
from tailwave.files.tables.workbooks.sheet import Cells, Sheet


def sheets_of(content: bytes) -> list[Sheet]:
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError("it is protected by a password; save it without one")
    xlrd = needed("xlrd", "excel")
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return [Sheet(sheet.name, not sheet.visibility, partial(_cells, xlrd, sheet)) for sheet in book.sheets()]


def _cells(xlrd: Any, sheet: Any) -> Cells:
    cells = Cells(hidden_rows=[row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden])
    readers = {
        xlrd.XL_CELL_DATE: lambda days: xlrd.xldate_as_datetime(days, sheet.book.datemode),
        xlrd.XL_CELL_ERROR: lambda code: xlrd.error_text_from_code.get(code, "#ERROR!"),
        xlrd.XL_CELL_BOOLEAN: bool,
    }
    for row in range(sheet.nrows):
        for column, (kind, value) in enumerate(zip(sheet.row_types(row), sheet.row_values(row), strict=True)):
            if kind == xlrd.XL_CELL_TEXT and not value and not sheet.book.user_name.strip("None \x00"):
                value = UNCALCULATED  # what a program stores for a formula. Excel, which names its user, means =""
            cells.put(row + 1, column + 1, readers[kind](value) if kind in readers else value)
    for first, end, column, _ in sheet.merged_cells:
        cells.merge(column + 1, first + 1, end)
    return cells
