"""OpenDocument spreadsheets, streamed, so that a row repeated a million times is not made a million times."""

import zipfile
from collections.abc import Callable
from functools import partial
from typing import Any
from xml.parsers import expat

from tailwave.base.errors import InputError
from tailwave.files.tables import currencies
from tailwave.files.tables.column import UNCALCULATED
from tailwave.files.tables.workbooks.sheet import Cells, Sheet

_PREFIX = "urn:oasis:names:tc:opendocument:xmlns:"
_OFFICE, _TABLE, _TEXT, _STYLE = (f"{_PREFIX}{name}:1.0 " for name in ("office", "table", "text", "style"))
_CELLS = (_TABLE + "table-cell", _TABLE + "covered-table-cell")
_ERROR_TYPE = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0 value-type"


def sheets_of(archive: zipfile.ZipFile) -> list[Sheet]:
    if "META-INF/manifest.xml" in archive.namelist() and b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise InputError("it is protected by a password; save it without one")
    reader, parser = _Reader(), expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler, parser.buffer_text = reader.characters, True
    with archive.open("content.xml") as file:
        parser.ParseFile(file)
    return reader.sheets


def _done(steps: list[Callable[[Cells], None]]) -> Cells:
    cells = Cells()
    for step in steps:
        step(cells)
    return cells


class _Reader:
    """Notes what to put in each sheet. Only the sheets that are asked for are then filled."""

    def __init__(self) -> None:
        self.sheets: list[Sheet] = []
        self.steps: list[Callable[[Cells], None]] = []
        self.hidden_styles: set[str] = set()
        self.style, self.row, self.down, self.column = "", 1, 1, 1
        self.cell: dict[str, str] = {}
        self.text: list[str] = []
        self.in_comment = self.in_paragraph = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            self.cell, self.text = attributes, []
        elif tag == _TEXT + "p" and not self.in_comment:
            self.in_paragraph = True
            self.text.append("\n" if self.text else "")
        elif tag in (_TEXT + "s", _TEXT + "tab", _TEXT + "line-break"):
            self.characters(" ")
        elif tag == _TABLE + "table-row":
            self.down, self.column = _count(attributes, "number-rows-repeated"), 1
            if attributes.get(_TABLE + "visibility", "visible") != "visible":
                self.steps.append(partial(_hide, row=self.row))
        elif tag == _TABLE + "table":
            self.steps, self.row = [], 1
            is_visible = attributes.get(_TABLE + "style-name") not in self.hidden_styles
            self.sheets.append(Sheet(attributes.get(_TABLE + "name", ""), is_visible, partial(_done, self.steps)))
        elif tag == _OFFICE + "annotation":
            self.in_comment = True
        elif tag == _STYLE + "style":
            self.style = attributes.get(_STYLE + "name", "")
        elif attributes.get(_TABLE + "display") == "false":
            self.hidden_styles.add(self.style)

    def characters(self, text: str) -> None:
        if self.in_paragraph:
            self.text.append(text)

    def end(self, tag: str) -> None:
        if tag in _CELLS:
            across, last_row = (
                _count(self.cell, "number-columns-repeated"),
                self.row + _count(self.cell, "number-rows-spanned") - 1,
            )
            if tag == _CELLS[0] and (value := self._value()) != "":
                self.steps.append(
                    partial(Cells.put, row=self.row, column=self.column, value=value, down=self.down, across=across)
                )
                if last_row > self.row:
                    self.steps.append(partial(Cells.merge, column=self.column, first_row=self.row, last_row=last_row))
            self.column += across
        elif tag == _TEXT + "p":
            self.in_paragraph = False
        elif tag == _TABLE + "table-row":
            self.row += self.down
        elif tag == _OFFICE + "annotation":
            self.in_comment = False

    def _value(self) -> Any:
        kind, text = self.cell.get(_OFFICE + "value-type"), "".join(self.text)
        if self.cell.get(_ERROR_TYPE) == "error":
            return text or "#ERROR!"
        if kind in ("float", "percentage", "currency") and _OFFICE + "value" in self.cell:
            number, currency = float(self.cell[_OFFICE + "value"]), self.cell.get(_OFFICE + "currency")
            return f"{number:.6f} {currency}" if currency and currencies.named_in(currency) else number
        if kind == "date":
            return self.cell.get(_OFFICE + "date-value", text)
        if _TABLE + "formula" in self.cell and not self.text and kind != "string":
            return UNCALCULATED
        return text or self.cell.get(_OFFICE + "string-value", "")


def _hide(cells: Cells, row: int) -> None:
    cells.hidden_rows.append(row)


def _count(attributes: dict[str, str], name: str) -> int:
    return max(int(attributes.get(_TABLE + name, 1)), 1)
