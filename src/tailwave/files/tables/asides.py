"""Rows that hold no figure and are no data: ruled lines, the header again, headings and footnotes."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from tailwave.base.arrays import Array, Integers
from tailwave.files.tables import ledger
from tailwave.files.tables.column import Column, Kind
from tailwave.files.tables.ledger import Reason
from tailwave.files.tables.shapes import shape_of

_NOTE = re.compile(r"[*#†‡(\[¹²³].*|//.*|9\).*|.*:(?: .*)?", re.DOTALL)


def are_ruled(columns: Sequence[Column]) -> Array:
    """Which rows are the lines that people draw under headers and above totals."""
    is_line = [
        column.by_shape(lambda shape: re.fullmatch(r"[-=_+|: ]*|```\w*", shape) is not None) for column in columns
    ]
    is_long = [column.by_shape(lambda shape: re.search(r"---|===|___|```", shape) is not None) for column in columns]
    return np.asarray(np.all(is_line, axis=0) & np.any(is_long, axis=0))


def repeating(columns: Sequence[Column], header: Sequence[Column]) -> Array:
    """Which rows repeat a row of the header, as after a page break."""
    found = np.zeros(columns[0].codes.size, bool)
    for row in range(header[0].codes.size):
        places = np.arange(found.size)
        for column, names in zip(columns, header, strict=True):
            name, own = names[row].casefold(), column if places.size == found.size else column.take(places)
            places = places[own.by_shape(partial(_has_the_shape_of, name))]
            if "9" in shape_of(name):
                places = places[np.array([text.casefold() == name for text in column.take(places).texts()], bool)]
        found[places] = True
    return found


def _has_the_shape_of(name: str, shape: str) -> bool:
    return shape.casefold() == shape_of(name)


def find(columns: Sequence[Column], rows: Integers) -> dict[Reason, Array]:
    """Rows with no number, whose first cell is text that no row of data would have there."""
    has_number = np.any([column.kinds == Kind.NUMBER for column in columns], axis=0)
    if has_number.all() or not has_number.any():
        return {}
    places = np.flatnonzero(~has_number)
    own = [column.take(places) for column in columns]
    is_last = places > np.flatnonzero(has_number)[-1]
    after_gap = _after_a_gap(places, rows)
    is_foreign, is_seen = np.zeros((2, places.size), bool)
    for cells, column in zip(own, columns, strict=True):
        data = column.take(has_number)
        is_marked = cells.by_shape(lambda shape: _NOTE.fullmatch(shape) is not None)
        if len(columns) == 1:  # a word here may be a bad value
            is_apart = is_last & (is_marked | after_gap & cells.by_shape(lambda shape: " " in shape))
        else:
            is_heading = data.usual_kind != Kind.WORD if column is columns[0] else is_last & (cells.kinds == Kind.WORD)
            is_apart = is_marked | after_gap | is_heading & ((column is columns[0]) | (data.usual_kind != Kind.NUMBER))
        is_foreign |= ~is_seen & (cells.kinds > Kind.DATE) & is_apart & ~cells.is_among(data)
        is_seen |= cells.is_filled
    is_sparse = np.sum([cells.is_filled for cells in own], axis=0) <= max(1, len(columns) // 2)
    has_date = np.any([cells.kinds == Kind.DATE for cells in own], axis=0)
    found = {ledger.FOOTNOTE: is_foreign & is_last, ledger.HEADING: is_foreign & ~is_last & is_sparse & ~has_date}
    return {reason: np.isin(np.arange(rows.size), places[chosen]) for reason, chosen in found.items()}


def _after_a_gap(places: Integers, rows: Integers) -> Array:
    """Which of these places are in a run of them that follows a blank row."""
    has_gap = np.diff(rows, prepend=rows[0] - 1)[places] > 1
    starts = np.maximum.accumulate(np.where(np.diff(places, prepend=-2) > 1, np.arange(places.size), 0))
    gaps = np.cumsum(has_gap)
    return np.asarray(gaps - gaps[starts] + has_gap[starts] > 0)
