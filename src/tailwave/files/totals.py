"""Rows that sum up a table instead of belonging to it."""

import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from tailwave.base.display import first_few
from tailwave.files import dates, numbers
from tailwave.files.layout import Row

_WORDS = (
    r"(?:grand[ -]?|sub[ -]?|zwischen)?"
    r"(?:totale?s?|totaal|totalt|sum|summe|summa|suma|gesamt\w*|i alt|итого|合計|合计)"
)
_LABEL = re.compile(rf"{_WORDS}\b.{{0,30}}|.{{0,30}}\s{_WORDS}:?", re.IGNORECASE)
_HINT = re.compile(r"tot|sum|gesamt|i alt|итого|合", re.IGNORECASE)
_LEAST_SUMMED = 5  # with fewer rows, a last one that equals their sum may well be chance

IsData: TypeAlias = Callable[[list[str]], bool] | None
"""Tells rows that are surely no totals, whatever their words and numbers."""


def without_totals(body: list[Row], width: int, notes: list[str], is_data: IsData) -> list[Row]:
    """The rows that are data. Each one left out, and a last one that is in doubt, is named in `notes`."""
    sample = [cells + [""] * (width - len(cells)) for _, cells in body[:50]]
    kinds = [_mostly_values([cells[i] for cells in sample]) for i in range(width)]
    usually_filled = [sum(bool(cells[i]) for cells in sample) > 0.6 * len(sample) for i in range(width)]

    def has_gaps(cells: list[str]) -> bool:
        return any(filled and not (i < len(cells) and cells[i]) for i, filled in enumerate(usually_filled))

    def is_labelled(cells: list[str]) -> bool:
        """A cause of loss may be "Total loss", so the label must stand where a value should, or beside a gap."""
        labels = [i for i, cell in enumerate(cells[:width]) if _LABEL.fullmatch(cell)]
        keeps_date = any(dates.is_date(cell) and not numbers.is_number(cell) for cell in cells)
        return any(kinds[i] for i in labels) or (bool(labels) and has_gaps(cells) and not keeps_date)

    totals = {number for number, cells in body if _HINT.search(" ".join(cells)) and is_labelled(cells)}
    totals -= {number for number, cells in body if number in totals and is_data and is_data(cells)}
    kept = [row for row in body if row[0] not in totals] if totals else list(body)
    while len(kept) > 1 and _is_footnote(kept[-1][1], width, kinds, after_gap=kept[-1][0] > kept[-2][0] + 1):
        number, cells = kept.pop()
        notes.append(f"row {number} ({cells[0][:40]!r}) is a footnote and was left out")
    if len(kept) > 2 and not (is_data and is_data(kept[-1][1])) and (column := _summed_column(kept, kinds)) is not None:
        number, cells = kept[-1]
        if has_gaps(cells) or any(map(_LABEL.fullmatch, cells)) or (width == 1 and len(kept) > _LEAST_SUMMED):
            totals.add(kept.pop()[0])
        else:
            notes.append(f"row {number} was kept, but its {cells[column]} is the sum of the rows above: is it a total?")
    if totals:
        listed = first_few(sorted(totals))
        notes.append(
            f"row {listed} is a total and was left out"
            if len(totals) == 1
            else f"rows {listed} are totals and were left out"
        )
    return kept


def may_have_totals(columns: Sequence[Sequence[str]]) -> bool:
    """Whether `without_totals` could leave out a row or remark on one. By columns, this takes far less time."""
    words = (set(cells) for cells in columns if not isinstance(cells, numbers.NumberCells))
    if any(_HINT.search(" ".join(cells)) and any(map(_LABEL.fullmatch, cells)) for cells in words):
        return True
    is_short = len(columns[0]) < _LEAST_SUMMED or not any(cells[-1] for cells in columns[1:])
    return is_short or any(numbers.is_number(cells[-1]) and _ends_in_its_sum(cells) for cells in columns)


def _mostly_values(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(numbers.is_number(cell) or dates.is_date(cell) for cell in filled) > len(filled)


def _is_footnote(cells: list[str], width: int, kinds: list[bool], after_gap: bool) -> bool:
    words = " " in cells[0] or cells[0].startswith("#")
    alone = len(cells) == 1 and not (numbers.is_number(cells[0]) or dates.is_date(cells[0]))
    return alone and words and (after_gap or (width > 1 and kinds[0]))


def _summed_column(body: list[Row], kinds: list[bool]) -> int | None:
    """A column in which the last row is the sum of the others, to within rounding."""
    for column, cell in enumerate(body[-1][1][: len(kinds)]):
        cells = (row[column] if column < len(row) else "" for _, row in body)
        if kinds[column] and numbers.is_number(cell) and _ends_in_its_sum(list(cells)):
            return column
    return None


def _ends_in_its_sum(cells: Sequence[str]) -> bool:
    for values in numbers.readings(cells):
        above = np.nan_to_num(values[:-1])
        if values[-1] > above.max() and abs(above.sum() - values[-1]) <= 1e-4 * values[-1]:
            return True
    return False
