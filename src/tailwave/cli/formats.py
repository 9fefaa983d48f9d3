"""The three ways in which ``tailwave run`` prints its figures."""

import csv
import json
import math
import sys
from itertools import groupby
from typing import Any

from tailwave import __version__
from tailwave.base import digits
from tailwave.base.display import printable
from tailwave.cli import terminal
from tailwave.files.model_file import ModelFile
from tailwave.report import tables
from tailwave.report.figures import Figures

_PLACES = ("level", "threshold", "line", "counts")


def as_tables(file: ModelFile, figures: Figures, warnings: list[str]) -> None:
    lines = len(file.portfolio.line_names)

    def totals(title: str, place: str, rows: list[Any]) -> None:
        if rows:
            _print(title, tables.totals(place, rows, terminal.amount))

    def allocations(place: str, rows: list[Any]) -> None:
        if lines > 1:
            for name, table in tables.allocations(place, rows, terminal.MOST_LINES_SHOWN, terminal.amount).items():
                _print(f"Allocation at {place} {name}", table)

    print(
        f"{printable(file.title)}: {lines:,} line{'s' * (lines > 1)}, mean {terminal.amount(figures.mean)}, "
        f"standard deviation {terminal.amount(figures.std)}"
    )
    totals("Capital, with estimated errors", "level", figures.measures)
    allocations("level", figures.allocation)
    for counts, rows in groupby(figures.other_counts, key=lambda row: row["counts"]):
        if counts != "model":
            totals(f"With {digits.COUNTS[counts]} counts of the same means", "level", list(rows))
    totals("Beyond a threshold s, with estimated errors", "threshold", figures.thresholds)
    allocations("threshold", figures.threshold_allocation)


def as_json(file: ModelFile, figures: Figures, warnings: list[str]) -> None:
    """JSON has no infinity, so that is the string "Infinity". A figure that is not defined is null."""

    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return [{key: plain(entry) for key, entry in row.items()} for row in value]
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
        return value

    document = {"version": __version__, **{key: plain(value) for key, value in vars(figures).items()}}
    print(json.dumps(document | {"warnings": warnings}, indent=2, allow_nan=False))


def as_csv(file: ModelFile, figures: Figures, warnings: list[str]) -> None:
    """A row to a figure. The total's rows have no line."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    writer = csv.writer(_Rows())
    writer.writerow([*_PLACES, "measure", "value", "error"])
    rows = figures.measures + figures.allocation + figures.thresholds + figures.threshold_allocation
    for row in rows + figures.other_counts:
        place = [row.get("level"), row.get("threshold"), _inert(row.get("line", "")), row.get("counts")]
        for name in tables.figures_in(row):
            writer.writerow([*place, name, *("" if math.isnan(x) else x for x in (row[name], row[f"{name}_error"]))])


class _Rows:
    """Prints rows with plain line ends. The writer quotes a carriage return only if its own rows end in one."""

    def write(self, row: str) -> None:
        row = row.removesuffix("\r\n")
        print(printable(row) if sys.stdout.isatty() else row)


def _inert(name: str) -> str:
    """A spreadsheet would run a name like =1+1 as a formula. An apostrophe keeps it text."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) or name.startswith(("\t", "\r")) else name


def _print(title: str, table: tables.Table) -> None:
    terminal.table(title, table.header, [*table.rows, *filter(None, [table.footer])])
