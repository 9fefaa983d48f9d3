"""The three ways in which ``tailwave run`` prints its figures."""

import csv
import json
import math
import sys
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from tailwave import __version__
from tailwave.base.display import printable
from tailwave.cli import terminal
from tailwave.files.model_file import ModelFile
from tailwave.report import programme_tables, rules, tables, uncertainty_tables, words
from tailwave.report.cells import Money, Row, Table
from tailwave.report.figures import Figures
from tailwave.report.model_risk import COUNTS

_PLACES = ("level", "threshold", "line", "counts")
_FURTHER_PLACES = ("part", "treaty", "period", "model", "other", "parameter", "distortion")


def as_tables(file: ModelFile, figures: Figures, warnings: list[str]) -> None:
    mean, std = (terminal.text(Money([value])(value)) for value in (figures.mean, figures.std))
    lines, net = words.counted(len(file.portfolio.line_names), "line"), "net " * ("treaties" in figures.further)
    print(f"{printable(file.title)}: {lines}, {net}mean {mean}, standard deviation {std}")
    for table in _tables(file, figures):
        terminal.show(table.with_misses())


def _tables(file: ModelFile, figures: Figures) -> Iterator[Table]:
    several, most = len(file.portfolio.line_names) > 1, terminal.MOST_LINES_SHOWN
    if figures.measures:
        title = f"Capital{' net of the treaties' * ('treaties' in figures.further)}, with estimated errors"
        yield tables.totals(title, "level", figures.measures)
        yield from [tables.capital(figures.measures, math.inf)] * (figures.mean < math.inf)
    if several:
        yield from tables.allocations("level", figures.allocation, most)
        for row in figures.measures:
            yield tables.by_line(
                figures.main_measure, figures.at(row["level"]), most, file.portfolio.source.share_tolerance
            )
    for counts, rows in groupby(figures.other_counts, key=lambda row: row["counts"]):
        if counts != "model":
            yield tables.totals(f"With {COUNTS[counts]} counts of the same means", "level", list(rows))
    if figures.thresholds:
        yield tables.totals("Beyond a threshold s, with estimated errors", "threshold", figures.thresholds)
        yield from tables.allocations("threshold", figures.threshold_allocation if several else [], most)
    yield from programme_tables.of_treaties(figures)
    yield from programme_tables.of_periods(figures)
    yield from programme_tables.of_dependence(figures)
    yield from uncertainty_tables.tables(figures)
    yield from rules.tables(figures, most)


def as_json(file: ModelFile, figures: Figures, warnings: list[str]) -> None:
    lists = {key: value for key, value in vars(figures).items() if key != "further"}
    print_json(lists | figures.further | ({"source": file.fitted.source} if file.fitted.source else {}), warnings)


def print_json(document: dict[str, Any], warnings: list[str]) -> None:
    """JSON has no infinity, so that is the string "Infinity". A figure that is not defined is null."""

    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(plain, value))
        if isinstance(value, dict):
            return {key: plain(entry) for key, entry in value.items()}
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
        return value

    figures = {key: plain(value) for key, value in document.items()}
    print(json.dumps({"version": __version__, **figures, "warnings": warnings}, indent=2, allow_nan=False))


def as_csv(file: ModelFile, figures: Figures, warnings: list[str]) -> None:
    """The total's rows have no line."""
    rows = [*map(_with_ends, figures.measures), *figures.allocation, *figures.thresholds, *figures.threshold_allocation]
    further = [row for name, own in figures.further.items() if name != "dependence" for row in own]
    print_csv(
        rows + figures.other_counts + further,
        [*_PLACES, *(p for p in _FURTHER_PLACES if any(p in row for row in further))],
    )


def _with_ends(row: Row) -> Row:
    """An interval as two figures."""
    found: Row = {}
    for name, value in row.items():
        found |= {f"{name}_low": value[0], f"{name}_high": value[1]} if isinstance(value, list) else {name: value}
    return found


def print_csv(rows: list[Row], places: list[str]) -> None:
    """A row to a figure, after the `places` that say what it is of."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    writer = csv.writer(_Rows())
    writer.writerow([*places, "measure", "value", "error"])
    for row in rows:
        place = [_inert(cell) if isinstance(cell := row.get(name), str) else cell for name in places]
        for name in (name for name in row if name not in places and not name.endswith("_error")):
            pair = row[name], row.get(f"{name}_error", math.nan)
            writer.writerow([*place, name, *("" if math.isnan(x) else x for x in pair)])


class _Rows:
    """Prints rows with plain line ends. The writer quotes a carriage return only if its own rows end in one."""

    def write(self, row: str) -> None:
        row = row.removesuffix("\r\n")
        print(printable(row) if sys.stdout.isatty() else row)


def _inert(name: str) -> str:
    """A spreadsheet would run a name like =1+1 as a formula. An apostrophe keeps it text."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) or name.startswith(("\t", "\r")) else name
