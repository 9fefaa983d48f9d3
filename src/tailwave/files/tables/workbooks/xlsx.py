"""Excel's xlsx. openpyxl reads the workbook's parts, and a sheet's cells are streamed here.

Its own rows would be padded out to any cell that is only formatted, and give an uncalculated formula as an empty cell.
"""

import io
import re
import warnings
from functools import partial
from typing import Any
from xml.parsers import expat

from tailwave.files.tables import currencies
from tailwave.files.tables.column import UNCALCULATED
from tailwave.files.tables.extras import needed
from tailwave.files.tables.workbooks.sheet import Cells, Sheet


def sheets_of(content: bytes) -> list[Sheet]:
    book = _Workbook(content)
    found = (pair for pair in book.parts.parser.find_sheets() if pair[1].Type.endswith("/worksheet"))
    return [Sheet(sheet.name, sheet.state == "visible", partial(book.read, link.target)) for sheet, link in found]


class _Workbook:
    def __init__(self, content: bytes) -> None:
        self.parts = needed("openpyxl.reader.excel", "excel").ExcelReader(io.BytesIO(content), read_only=True)
        self.addresses, self.days = needed("openpyxl.utils.cell", "excel"), needed("openpyxl.utils.datetime", "excel")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about names and extensions, which are not read
            self.parts.read_manifest()
            self.parts.read_strings()
            self.parts.read_workbook()
            formats = self._number_formats()
        is_date_format = needed("openpyxl.styles.numbers", "excel").is_date_format
        self.date_styles = {str(style) for style, code in enumerate(formats) if is_date_format(code)}
        signs = {
            str(i): currencies.named_in(re.sub(r"\[\$([^-\]]*)[^\]]*]", r"\1", code)) for i, code in enumerate(formats)
        }
        self.currencies = signs if len(set(signs.values()) - {""}) > 1 else {}
        # A program that cannot calculate stores 0 for each formula, and asks Excel to calculate on opening.
        about = self.parts.archive.read(self.parts.parser.workbook_part_name)
        self.is_uncalculated = re.search(rb"""fullCalcOnLoad=["'](?:1|true)""", about) is not None

    def _number_formats(self) -> list[str]:
        """The format of each style."""
        if "xl/styles.xml" not in self.parts.valid_files:
            return []
        root = needed("openpyxl.xml.functions", "excel").fromstring(self.parts.archive.read("xl/styles.xml"))
        codes = {str(key): code for key, code in needed("openpyxl.styles.numbers", "excel").BUILTIN_FORMATS.items()}
        codes |= {str(key): "yyyy" for key in (*range(27, 37), *range(50, 59))}  # the dates of East Asia
        codes |= {own.get("numFmtId"): own.get("formatCode", "") for own in root.iterfind("{*}numFmts/{*}numFmt")}
        return [codes.get(style.get("numFmtId"), "") for style in root.iterfind("{*}cellXfs/{*}xf")]

    def read(self, path: str) -> Cells:
        reader, parser = _SheetReader(self), expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
        parser.CharacterDataHandler, parser.buffer_text = reader.characters, True
        with self.parts.archive.open(path) as file:
            parser.ParseFile(file)
        return reader.cells

    def value(self, text: str, kind: str, style: str, has_formula: bool) -> Any:
        if has_formula and ((not text and kind != "str") or (text == "0" and kind == "n" and self.is_uncalculated)):
            return UNCALCULATED
        if not text or kind in ("str", "inlineStr", "e", "d"):
            return text
        if kind == "s":
            return self.parts.shared_strings[int(text)]
        if kind == "b":
            return text == "1"
        number = float(text)
        if style in self.date_styles and 1 <= number < 2_958_466:  # the last day of 9999
            return self.days.from_excel(int(number), self.parts.wb.epoch)
        return f"{number:.6f} {sign}" if (sign := self.currencies.get(style)) else number


class _SheetReader:
    def __init__(self, book: _Workbook) -> None:
        self.book, self.cells = book, Cells()
        self.row = self.column = 0
        self.cell: dict[str, str] = {}
        self.text: list[str] = []
        self.has_formula = self.is_in_value = self.is_in_phonetics = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        match tag.rpartition(" ")[2]:
            case "c":
                letters = attributes.get("r", "").rstrip("0123456789")
                self.column = self.book.addresses.column_index_from_string(letters) if letters else self.column + 1
                self.cell, self.text, self.has_formula = attributes, [], False
            case "v" | "t":
                self.is_in_value = not self.is_in_phonetics
            case "row":
                self.row, self.column = int(attributes.get("r", self.row + 1)), 0
                if self.row < 1:
                    raise ValueError(f"it has a row numbered {self.row}")
                if attributes.get("hidden") in ("1", "true"):
                    self.cells.hidden_rows.append(self.row)
            case "f":
                self.has_formula = True
            case "rPh":
                self.is_in_phonetics = True
            case "mergeCell":
                column, first, _, last = self.book.addresses.range_boundaries(attributes["ref"])
                self.cells.merge(column, first, last)

    def characters(self, text: str) -> None:
        if self.is_in_value:
            self.text.append(text)

    def end(self, tag: str) -> None:
        self.is_in_value = False
        if (name := tag.rpartition(" ")[2]) == "rPh":
            self.is_in_phonetics = False
        elif name == "c" and (self.text or self.has_formula):
            kind, style = self.cell.get("t", "n"), self.cell.get("s", "0")
            self.cells.put(self.row, self.column, self.book.value("".join(self.text), kind, style, self.has_formula))
