"""Tables and messages for a terminal."""

import sys
from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from tailwave.base import digits
from tailwave.base.display import printable
from tailwave.report.tables import Table

MOST_LINES_SHOWN = 40


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """Print aligned columns. They are never cut to fit, since a figure without its end is another figure."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{printable(title)}")
    for row in cells:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = (
            cell + gap if i < text_columns else gap + cell for i, (cell, gap) in enumerate(zip(row, gaps, strict=True))
        )
        print(("  " + "  ".join(padded)).rstrip())


def show(title: str, content: Table) -> None:
    table(title, content.header, [*content.rows, *filter(None, [content.footer])], content.text_columns)


def amount(value: float, decimals: int | None = None) -> str:
    return digits.amount(value, decimals, group_from=10_000)


def tell(kind: str, messages: Iterable[str]) -> None:
    """Print notes or warnings to standard error."""
    for message in messages:
        print(f"{kind}: {printable(message)}", file=sys.stderr)
