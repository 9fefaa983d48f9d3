"""Text in rows: split at a delimiter, aligned with spaces, or one value to a line."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate, chain, islice
from typing import NamedTuple, TypeAlias

import numpy as np

from tailwave.base.errors import InputError
from tailwave.files.tables import limits, spans
from tailwave.files.tables.cells import SpannedCells
from tailwave.files.tables.column import Column, is_value
from tailwave.files.tables.grid import CHUNK, Grid, gathered

Chunks: TypeAlias = Iterator[tuple[Sequence[int], list[list[str]]]]

_SAMPLED_CHARACTERS, _SAMPLED_ROWS, _SAMPLED_CELLS = 2**18, 200, 40
_BLOCK = 2**20
_LONGEST_LINE = 2**22


class _Way(NamedTuple):
    """A way of splitting. Spaces also stand inside values, so they start with a `handicap`."""

    delimiter: str
    split: Callable[[str], Chunks]
    handicap: float = 0.0


def grid_of(text: str, decimal: str | None) -> Grid:
    if re.match(r"\s*(?:<[?!a-z]|[\[{]\s*[{\"])", text, re.IGNORECASE):
        raise InputError("it is HTML, XML or JSON, and no table; save it as xlsx or CSV")
    if declared := re.match(r'"?sep=([^"\n])"?.*', text):
        text, way = text[declared.end() :], _Way(declared[1], partial(_delimited, delimiter=declared[1]))
    else:
        way = _likeliest(_start_of(text), decimal)
    is_plain = way.delimiter.strip(" ") and not re.search("[\uff10-\uff19]", "" if text.isascii() else text)
    if is_plain and (found := spans.split(text, way.delimiter)):
        places = np.arange(found.widths.size)
        grid = Grid([Column(SpannedCells(cells), places) for cells in found.columns], places + 1, found.widths)
    else:
        limits.check_shape(text.count("\n", 0, -1) + 1, 1)
        grid = gathered(way.split(text))
    grid.delimiter = way.delimiter
    return grid


def _start_of(text: str) -> str:
    lines = text[:_SAMPLED_CHARACTERS].split("\n")
    return "\n".join(lines[: min(2 * _SAMPLED_ROWS, len(lines) - (len(text) > _SAMPLED_CHARACTERS and len(lines) > 1))])


def _likeliest(start: str, decimal: str | None) -> _Way:
    """The way under which the file's start has regular rows, and most of its digits in numbers and dates."""
    alone = _Way("", _one_column)
    ways = [_Way(mark, partial(_delimited, delimiter=mark)) for mark in "\t;,|" if mark in start]
    ways += [_Way(" ", way, 0.5) for way in (partial(_aligned, gap=2), _spaced, partial(_aligned, gap=1))]
    lines = _sample(alone, start)
    scores = {way: _likeness(_sample(way, start)) - way.handicap for way in ways}
    # As one column every row is regular. Where both fit, a header with a name to each cell wins.
    scores[alone] = max(2.85 * _digits_read(lines), 0.5)
    best = max(scores, key=scores.__getitem__)
    if best.delimiter == "," and all(re.fullmatch(r"(?!(?:19|20)\d\d,)\d+,\d{1,3}", line) for (line,) in lines):
        if decimal is None:
            raise InputError(
                f"it has no header, and {lines[0][0]!r} in row 1 could be one number or two. "
                "Name the decimal mark: --decimal , for one, --decimal . for two (decimal=)"
            )
        return alone if decimal == "," else best
    return best


def _sample(way: _Way, text: str) -> list[list[str]]:
    rows = (row for _, chunk in way.split(text) for row in chunk if any(map(str.strip, row)))
    try:
        return list(islice(rows, _SAMPLED_ROWS))
    except InputError:  # a quotation mark may be left open in the sample alone
        return _sample(way, text.replace('"', "")) if '"' in text else []


def _likeness(rows: list[list[str]]) -> float:
    """Up to 2 for rows that fit under the header, or failing one are equally wide; and up to 1 for their values."""
    valued = [place for place, row in enumerate(rows) if any(map(is_value, row[:_SAMPLED_CELLS]))]
    first, body = min(valued, default=0), [rows[place] for place in valued] or rows
    if not (widths := [len(row) for row in body[min(len(body) // 3, 20) :]]):
        return 0.0
    fitting: float = max((count for width, count in Counter(widths).items() if width > 1), default=0)
    if first and (named := len(rows[first - 1])) == 1 and all(is_value(",".join(row)) for row in rows[first:][:5]):
        fitting = 0
    elif first:
        fitting = max(fitting * 0.9, sum(1 < width <= named + 1 for width in widths))
    return 2 * fitting / len(widths) + _digits_read(rows)


def _digits_read(rows: list[list[str]]) -> float:
    counts = [(len(re.findall(r"\d", cell)), cell) for row in rows[len(rows) // 10 :] for cell in row[:_SAMPLED_CELLS]]
    return sum(count for count, cell in counts if count and is_value(cell)) / max(sum(c for c, _ in counts), 1)


def _lines(text: str) -> Iterator[list[str]]:
    """A block of lines at a time, so that no second copy of a large file is made."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        if end - start > _LONGEST_LINE:
            raise InputError(f"it has a row of more than the limit of {_LONGEST_LINE:,} characters")
        yield text[start:end].removesuffix("\n").split("\n")
        start = end


def _delimited(text: str, delimiter: str, tidy: Callable[[str], str] | None = None) -> Chunks:
    lines: Iterator[str] = chain.from_iterable(_lines(text))
    lines = map(tidy, lines) if tidy else lines
    lines = (line + "\n" for line in lines) if '"' in text else lines  # a quoted cell keeps its line ends
    reader, done = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    size = 1  # the first rows tell how many make a chunk of a sensible size
    while True:
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, size))
        except csv.Error as error:
            number = done + sum(_lines_in(row) for row in rows) + 1
            raise InputError(f"row {number} cannot be read: {error}. Is a quotation mark left open?") from None
        if not rows:
            return
        numbers: Sequence[int] = range(done + 1, reader.line_num + 1)
        if len(numbers) > len(rows):
            numbers = list(accumulate(map(_lines_in, rows[:-1]), initial=done + 1))
            for number, row in zip(numbers, rows, strict=True):
                if any(_swallows_rows(cell, delimiter, len(row)) for cell in row if "\n" in cell):
                    raise InputError(f"row {number} cannot be read: a quotation mark is never closed")
        yield numbers, rows
        done, size = reader.line_num, min(2 * size, CHUNK)


def _lines_in(row: list[str]) -> int:
    return 1 + "".join(row).count("\n")


def _swallows_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell of several lines looks like rows of the table, not like a comment."""
    later = (line.split(delimiter) for line in cell.split("\n")[1:])
    return any(len(cells) >= max(width, 2) and any(map(is_value, cells)) for cells in later)


def _spaced(text: str) -> Chunks:
    return _delimited(text, " ", lambda line: line.strip().replace("\t", " "))


def _aligned(text: str, gap: int) -> Chunks:
    """Columns that stand apart by at least `gap` spaces in every line from the header on."""
    lines = [line.expandtabs() for block in _lines(text) for line in block]
    filled = [line for line in lines[: 4 * _SAMPLED_ROWS] if line.strip(" -=")]
    pieces = [len(re.split(rf"\s{{{gap},}}", line.strip())) for line in filled]
    usual = Counter(pieces[min(len(pieces) // 2, 20) :]).most_common(1)
    first = next((line for line, count in zip(filled, pieces, strict=True) if count >= usual[0][0]), "")
    start = lines.index(first) if first else 0
    shapes = {re.sub(r"\S", "x", line[: limits.MOST_COLUMNS]) for line in lines[start:] if line.strip(" -=")}
    used = {place for shape in shapes for place, mark in enumerate(shape) if mark == "x"}
    mask = "".join("x" if place in used else " " for place in range(max(used, default=0) + 1))
    cuts = [found.start() for found in re.finditer(rf"(?<= {{{gap}}})x", mask) if mask[: found.start()].strip()]
    spans = list(zip([0, *cuts], [*cuts, None], strict=True))
    yield range(1, start + 1), [[line] for line in lines[:start]]
    for done in range(start, len(lines), CHUNK):
        rows = [[line[a:b] for a, b in spans] for line in lines[done : done + CHUNK]]
        yield range(done + 1, done + len(rows) + 1), rows


def _one_column(text: str) -> Chunks:
    done = 0
    for block in _lines(text):
        cells = (line.strip().rstrip(",;") for line in block)
        yield range(done + 1, done + len(block) + 1), [[c[1:-1] if c[:1] == '"' == c[-1:] else c] for c in cells]
        done += len(block)
