"""From a workbook of any format to the cells of its one sheet that holds a table."""

from tailwave.base import checks
from tailwave.base.errors import InputError
from tailwave.files.tables import packed
from tailwave.files.tables.grid import Grid
from tailwave.files.tables.workbooks import ods, xls, xlsx
from tailwave.files.tables.workbooks.sheet import Cells, Sheet

STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def grid_of(content: bytes, name: str | None) -> Grid:
    archive = packed.archive(content) if content.startswith(STARTS[0]) else None
    kind = "xls" if archive is None else "ods" if "content.xml" in archive.namelist() else "xlsx"
    if archive and "xl/workbook.bin" in archive.namelist():
        raise InputError("it is a binary workbook (xlsb); save it as xlsx or CSV")
    try:
        if archive and kind == "ods":
            return _chosen(ods.sheets_of(archive), name)
        return _chosen((xlsx if archive else xls).sheets_of(content), name)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook can fail in the zip, XML or cell layer, each in its own way
        raise InputError(f"it is not a readable {kind} workbook ({error}); save it as xlsx or CSV") from None


def _chosen(sheets: list[Sheet], name: str | None) -> Grid:
    if name is not None:
        named = {sheet.name: sheet for sheet in sheets}
        return named[checks.one_of("sheet", name, named)].read().grid()
    visible = [sheet for sheet in sheets if sheet.is_visible]
    tables = ((sheet.name, grid) for sheet in visible if (grid := sheet.read().grid()).rows.size > 1)
    name, grid = next(tables, ("", Cells().grid()))
    if next(tables, None):
        names = ", ".join(sheet.name for sheet in visible)
        raise InputError(f"it has several sheets ({names}); choose one with --sheet (sheet=)")
    if hidden := [sheet.name for sheet in sheets if not sheet.is_visible]:
        grid.notes.append(f"the sheet {name!r} was read, and not the hidden {', '.join(map(repr, hidden))}")
    return grid
