"""Tables and messages for a terminal."""

import sys
from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from tailwave.base.display import printable
from tailwave.report.cells import Cell, Table

MOST_LINES_SHOWN = 40

_GROUPED_FROM = 10_000


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Cell]], text_columns: int = 1) -> None:
    """Print aligned columns. They are never cut to fit, since a figure without its end is another figure."""
    cells = [[text(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{printable(title)}")
    for row in cells:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = (
            cell + gap if i < text_columns else gap + cell for i, (cell, gap) in enumerate(zip(row, gaps, strict=True))
        )
        print(("  " + "  ".join(padded)).rstrip())


def show(content: Table, prefix: str = "") -> None:
    table(prefix + content.title, content.header, content.all_rows, content.text_columns)


def text(cell: Cell) -> str:
    """A number of four digits has no separator here, so that it can be copied as it is."""
    if isinstance(cell, str):
        return printable(cell)
    return cell.text if abs(cell.value) >= _GROUPED_FROM else cell.text.replace(",", "")


def tell(kind: str, messages: Iterable[str]) -> None:
    """Print notes or warnings to standard error."""
    for message in messages:
        print(f"{kind}: {printable(message)}", file=sys.stderr)
