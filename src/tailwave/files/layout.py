"""Finding the table in a file: its delimiter, its header, and the rows that are not data."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import TypeAlias

import numpy as np

from tailwave.base.errors import InputError
from tailwave.files import dates, numbers

Row: TypeAlias = tuple[int, list[str]]
"""A row's number in the file, and its cells."""

SAMPLED_ROWS = 200
MOST_COLUMNS = 4096

_INVISIBLE = " \t\n\xa0\u200b\u202f\ufeff"


def split(text: str) -> tuple[Iterator[Row], str]:
    """The rows that are not blank, and the delimiter: the one under which the file's start is most like a table."""
    if declared := re.match(r'"?sep=(.)"?.*\n', text):
        return _delimited("\n" + text[declared.end() :], declared[1]), declared[1]
    start = text if len(text) < 2**18 else text[: text.rfind("\n", 0, 2**18) + 1 or 2**18]
    ways: list[tuple[str, Callable[[str], Iterator[Row]]]] = [
        *((mark, partial(_delimited, delimiter=mark)) for mark in "\t;,|" if mark in start),
        (" ", partial(_aligned, gap=2)),
        (" ", partial(_delimited, delimiter=" ")),
        (" ", partial(_aligned, gap=1)),
    ]
    scores = [_likeness(way(start)) for _, way in ways]
    if max(scores) < 0.5:
        return _single_column(text), ""
    delimiter, way = ways[
        next(i for i, score in enumerate(scores) if score > 0.9 * max(scores) - 0.2 * (ways[i][0] != " "))
    ]
    return way(text), delimiter


def tidy(rows: Iterable[tuple[int, Iterable[str]]]) -> Iterator[Row]:
    """Without stray spaces, empty cells at the end, blank rows, and the rules that people draw under headers."""
    for number, raw in rows:
        cells = stripped(raw)
        while cells and not cells[-1]:
            cells.pop()
        if cells and not (cells[0][:3] in ("---", "===") and not "".join(cells).strip("-=+ ")):
            yield number, cells


def stripped(cells: Iterable[str]) -> list[str]:
    return [cell.strip(_INVISIBLE) for cell in cells]


def are_tidy(columns: Sequence[Sequence[str]]) -> bool:
    """Whether it is plain from these stripped columns that `tidy` would leave out no row."""
    if any(not np.isnan(cells.values).any() for cells in columns if isinstance(cells, numbers.NumberCells)):
        return True
    return all(cell and cell[:3] not in ("---", "===") for cell in columns[0])


def header_place(rows: list[Row]) -> int | None:
    """Where the header is among the first rows: the widest row of names that comes before the data."""
    width = _usual_width(rows)
    has_values = [any(numbers.is_number(cell) or dates.is_date(cell) for cell in cells) for _, cells in rows]
    spanning = {}
    for place, (_, cells) in enumerate(rows):
        numbered = len(cells) == width - 1 and place + 1 < len(rows) and rows[place + 1][1][0] == "1"
        if not has_values[place] and (len(cells) >= width or numbered):
            spanning[place] = len(set(cells) - {""})
        elif has_values[place] and (spanning or place > 20) and all(has_values[place : place + 4]):
            break
    if not any(has_values):  # a table of words alone starts at its first full row
        return min(spanning, default=None)
    if spanning and sum(has_values[: min(spanning)]) > len(rows) / 2:  # words below the data are no header
        return None
    before_data = [place for place in spanning if any(has_values[place + 1 : place + 3])] or spanning
    best = max(spanning[place] for place in before_data) if before_data else 0
    return next(
        (place for place in before_data if spanning[place] == best and has_values[min(place + 1, len(rows) - 1)]),
        min(before_data, default=None),
    )


def _usual_width(rows: list[Row]) -> int:
    """The width of the data, which the later rows show better than titles do."""
    widths = Counter(len(cells) for _, cells in rows[min(len(rows) // 2, 20) :])
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _likeness(rows: Iterator[Row]) -> float:
    """The share of the rows under a header that fit it, less a little if they hold few numbers or dates."""
    try:
        sample = list(islice(rows, SAMPLED_ROWS))
    except InputError:
        return 0.0
    place = header_place(sample)
    if place is None or _usual_width(sample) < 2 or not (body := [cells for _, cells in sample[place + 1 :]]):
        return 0.0
    width = max(len(sample[place][1]), _usual_width(sample))
    fitting = sum(1 < len(cells) <= width for cells in body) / len(body)
    readable = any(numbers.is_number(cell) or dates.is_date(cell) for cells in body[:5] for cell in cells)
    return fitting * (1 if readable else 0.6)


def _delimited(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)

    def numbered() -> Iterator[Row]:
        last = 0
        try:
            for cells in reader:
                if len(cells) > MOST_COLUMNS:
                    raise InputError(f"row {last + 1} has more than the limit of {MOST_COLUMNS:,} columns")
                if reader.line_num > last + 1 and any(_swallows_rows(cell, delimiter, len(cells)) for cell in cells):
                    raise csv.Error("a quotation mark is never closed")
                yield last + 1, cells
                last = reader.line_num
        except csv.Error as error:
            raise InputError(f"row {last + 1} cannot be read: {error}") from None

    return tidy(numbered())


def _swallows_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell of several lines looks like rows of the table, not like a comment."""
    later = cell.split("\n")[1:]
    return any(
        line.count(delimiter) >= max(width - 1, 1) and any(map(numbers.is_number, line.split(delimiter)))
        for line in later
    )


def _aligned(text: str, gap: int) -> Iterator[Row]:
    """Columns that stand apart by at least `gap` spaces in every line from the header on."""
    lines = text.expandtabs().split("\n")
    filled = [line for line in lines[: 4 * SAMPLED_ROWS] if line.strip(" -=")]
    pieces = [len(re.split(rf"\s{{{gap},}}", line.strip())) for line in filled]
    usual = Counter(pieces[min(len(pieces) // 2, 20) :]).most_common(1)
    first = next((line for line, count in zip(filled, pieces, strict=True) if count >= usual[0][0]), "")
    start = lines.index(first) if first else 0
    shapes = {re.sub(r"\S", "x", line[:MOST_COLUMNS]) for line in lines[start:] if line.strip(" -=")}
    used = {place for shape in shapes for place, mark in enumerate(shape) if mark == "x"}
    mask = "".join("x" if place in used else " " for place in range(max(used, default=0) + 1))
    cuts = [found.start() for found in re.finditer(rf"(?<= {{{gap}}})x", mask) if mask[: found.start()].strip()]
    spans = list(zip([0, *cuts], [*cuts, None], strict=True))
    return tidy(
        (number, [line[a:b] for a, b in spans] if number > start else [line]) for number, line in enumerate(lines, 1)
    )


def _single_column(text: str) -> Iterator[Row]:
    lines = (line.strip().rstrip(",;") for line in text.split("\n"))
    return tidy(
        (number, [line[1:-1] if line[:1] == '"' == line[-1:] else line]) for number, line in enumerate(lines, 1)
    )
