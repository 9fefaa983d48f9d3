"""The report as a workbook: a sheet to each table, with numbers as numbers and text as text."""

import io
import math
import re
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from tailwave.base.display import printable
from tailwave.report.capital import MOST_ALONE
from tailwave.report.cells import Cell, Number, Table
from tailwave.report.findings import Findings
from tailwave.report.sections import sections
from tailwave.report.summary import summary
from tailwave.report.warned import collected_warnings

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet.worksheet import Worksheet

_HEADER_ROW = 4  # under the title, the note and a blank row
_LONGEST_NAME, _WIDEST = 31, 70  # Excel's limit on a sheet's name; a column, in characters
_BLUE, _FONT, _ROW_HEIGHT = "1F5A8A", "Calibri", 15  # points for a line of text
_REMARK = 100  # characters in a row


def workbook(found: Findings, earlier_warnings: Sequence[str]) -> tuple[bytes, list[str]]:
    """The file's content, and all the warnings that it shows."""
    from openpyxl import Workbook

    with collected_warnings() as later_warnings:
        body = sections(found, MOST_ALONE)
    warnings = list(dict.fromkeys([*earlier_warnings, *later_warnings]))
    front, book = summary(found, warnings), Workbook()
    book.remove(book.worksheets[0])
    book.properties.creator = "tailwave"
    first = _add(book, front.capital, f"{found.file.title}: ")
    count = f"Warnings: {len(warnings):,}. See the next sheet." if warnings else ""
    remarks = [part for section in body for part in section.parts if isinstance(part, str)]
    _add_lines(first, [*filter(None, [count]), front.answer, front.stamp, *remarks])
    for table in front.warnings, front.drivers, front.sureness, *(part for own in body for part in own.parts):
        if isinstance(table, Table):
            _add(book, table)
    book.save(content := io.BytesIO())
    return content.getvalue(), warnings


def _add(book: "Workbook", table: Table, prefix: str = "") -> "Worksheet":
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.properties import PageSetupProperties

    sheet: Worksheet = book.create_sheet(table.sheet[: _LONGEST_NAME - 3])  # openpyxl numbers a name that recurs
    _put(sheet, 1, 1, prefix + table.title).font = Font(_FONT, 13, bold=True)
    _put(sheet, 2, 1, table.note)
    words, numbers = Alignment("left", "top", wrap_text=True), Alignment("right", "top")
    for place, column in enumerate(zip(table.header, *table.all_rows, strict=True), 1):
        written = [_put(sheet, row, place, cell) for row, cell in enumerate(column, _HEADER_ROW)]
        for cell in written:
            cell.alignment = words if place <= table.text_columns else numbers
        written[0].font, written[0].fill = (
            Font(_FONT, 11, bold=True, color="FFFFFF"),
            PatternFill("solid", fgColor=_BLUE),
        )
        if table.footer:
            written[-1].font = Font(_FONT, 11, bold=True)
        sheet.column_dimensions[get_column_letter(place)].width = min(max(len(str(x)) for x in column) + 4, _WIDEST)
    for row, cells in enumerate(table.all_rows, _HEADER_ROW + 1):
        if (lines := max(len(textwrap.wrap(str(cell), _WIDEST - 5)) for cell in cells)) > 1:
            sheet.row_dimensions[row].height = _ROW_HEIGHT * lines
    sheet.sheet_properties.pageSetUpPr, sheet.page_setup.fitToHeight = PageSetupProperties(fitToPage=True), 0
    sheet.freeze_panes = f"A{_HEADER_ROW + 1}"
    sheet.page_setup.paperSize, sheet.page_setup.orientation = sheet.PAPERSIZE_A4, "landscape"
    return sheet


def _add_lines(sheet: "Worksheet", remarks: Sequence[str]) -> None:
    lines = (line for remark in remarks for line in ("", *textwrap.wrap(remark, _REMARK)))
    for row, line in enumerate(lines, sheet.max_row + 1):
        _put(sheet, row, 1, line)


def _put(sheet: "Worksheet", row: int, column: int, content: Cell) -> Any:
    """A spreadsheet has no infinity, so that stays a word."""
    cell = sheet.cell(row, column)
    if isinstance(content, Number) and math.isfinite(content.value):
        cell.value, cell.number_format = content.value, _pattern(content.text)
    elif text := printable(str(content)):
        cell.value = text
        cell.data_type = "s"  # openpyxl would take =1+1 for a formula, and #N/A for an error
        cell.quotePrefix = True  # and so would Excel, once the cell is edited
    return cell


def _pattern(text: str) -> str:
    """The number format that shows a value as this text does."""
    if not (found := re.fullmatch(r"(?:under )?[-+]?[\d,]+(?:\.(\d+))?(e[-+]\d+)?(%?)", text)):
        return "General"
    decimals = f".{'0' * len(found[1])}" if found[1] else ""
    return f"0{decimals}E+00" if found[2] else f"#,##0{decimals}{found[3]}"
