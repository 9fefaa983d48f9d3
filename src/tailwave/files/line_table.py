"""A portfolio given as a table with a row to a line."""

import difflib
from bisect import bisect_left
from collections.abc import Sequence
from functools import partial
from operator import itemgetter

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Integers, Real
from tailwave.base.errors import InputError
from tailwave.files import families
from tailwave.files.sheet import Sheet, plain
from tailwave.models.columns import Family, LikeLines, LineColumns
from tailwave.models.portfolio import Portfolio
from tailwave.transform.streams import stack_key

MOST_LINES = 1_000_000

_SIDES = ("frequency", "severity")
_TERMS = ("limit", "attachment", "share")
_NOT_NUMBERS = {
    "count",
    "x",
    "initial",
    "offspring",
    "values",
    "losses",
    "components",
    "body",
    "table",
    "first",
    "frequency",
}
_FLAT = {name: kind for name, kind in families.FAMILIES.items() if not _NOT_NUMBERS & set(families.parameters(kind))}
_PARAMETERS = sorted({key for kind in _FLAT.values() for key in families.parameters(kind)})
_KNOWN = [
    "line",
    *_SIDES,
    *_TERMS,
    *_PARAMETERS,
    *(f"{side}_{key}" for side in _SIDES for key in _PARAMETERS),
]


def portfolio_from(sheet: Sheet) -> Portfolio:
    """Columns `line`, `frequency` and `severity` name a line and its families; the others are parameters."""
    if sheet.rows.size > MOST_LINES:
        raise InputError(f"{sheet.source} has more than the limit of {MOST_LINES:,} lines")
    try:
        names, *kinds = (sheet.text(column) for column in ("line", *_SIDES))
    except InputError as error:
        raise InputError(
            f"{error}. A table of lines needs the columns line, frequency and severity; "
            "for a list of claims use tailwave fit"
        ) from None
    numbers, names = _parameter_columns(sheet), list(names)
    groups, others, faults = [], {}, _naming_faults(names)
    for places in _alike(kinds, list(numbers.values())):
        row, first = 0, places[0]
        try:
            given = {key: values[places] for key, values in numbers.items() if not np.isnan(values[first])}
            lines = _like_lines(places, [column[first] for column in kinds], given)
            if stack_key(lines.line(0).streams[0]):
                if (fails_by := partial(_fails_by, lines, list(given.values())))(places.size - 1):
                    lines.line(row := bisect_left(range(places.size), True, key=fails_by))
                groups.append(lines)
            else:
                for row, place in enumerate(places.tolist()):
                    others[place] = lines.line(row)
        except InputError as error:
            faults.append((places[row], str(error)))
    if faults:
        place, fault = min(faults, key=itemgetter(0))
        raise InputError(f"{sheet.source}, row {sheet.rows[place]}: {fault}")
    return Portfolio(LineColumns(names, groups, others))


def names_families(cells: list[str]) -> bool:
    """Whether a row names two families, as no row of totals does."""
    return sum(_family_key(cell) in _FLAT for cell in cells) >= len(_SIDES)


def _family_key(cell: str) -> str:
    return "_".join(cell.lower().split())


def _parameter_columns(sheet: Sheet) -> dict[str, Real]:
    known, numbers = {plain(key): key for key in _KNOWN}, {}
    for header in sheet.cells:
        if (key := known.get(plain(header))) is None:
            if close := difflib.get_close_matches(plain(header), known, n=1, cutoff=0.8):
                raise InputError(f"{sheet.source} has an unknown column {header!r}; did you mean {known[close[0]]!r}?")
            sheet.notes.append(f"column {header!r} is not used")
        elif key not in ("line", *_SIDES):
            numbers[key] = sheet.numbers(sheet.find(key)).values
            blank = sheet.blank(header, *(("inf", "unlimited") if key == "limit" else ()))
            sheet.reject(header, np.isnan(numbers[key]) & ~blank, "a number", None)
    return numbers


def _naming_faults(names: list[str]) -> list[tuple[int, str]]:
    """The first line without a name of its own, if there is one."""
    seen = {""}
    for place, name in enumerate(names):
        if name in seen:
            return [(place, f"line {name!r} is named twice" if name else "the line has no name")]
        seen.add(name)
    return []


def _alike(kinds: list[Sequence[str]], numbers: list[Real]) -> list[Integers]:
    """The places of rows that name the same families, fill the same cells, and have the same signs in them."""
    codes: dict[str, int] = {}
    keys = [np.array([codes.setdefault(cell, len(codes)) for cell in cells]) for cells in kinds]
    keys += [mark for values in numbers for mark in (values < 0, np.isnan(values), np.isinf(values))]
    order = np.lexsort(keys)
    changes = np.any([np.diff(key[order]).astype(bool) for key in keys], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1)


def _like_lines(places: Integers, kinds: list[str], given: dict[str, Real]) -> LikeLines:
    chosen = [_FLAT[checks.one_of(side, _family_key(kind), _FLAT)] for side, kind in zip(_SIDES, kinds, strict=True)]
    shared = set(families.parameters(chosen[0])) & set(families.parameters(chosen[1])) & set(given)
    if shared:
        key = shared.pop()
        raise InputError(f"both families have a {key}: use the columns frequency_{key} and severity_{key}")
    parts, unused = [], dict(given)
    for side, kind in zip(_SIDES, chosen, strict=True):
        columns = {key: f"{side}_{key}" if f"{side}_{key}" in unused else key for key in families.parameters(kind)}
        arguments = {key: unused.pop(column) for key, column in columns.items() if column in unused}
        families.check_keys(arguments, families.parameters(kind))
        parts.append(Family(kind, arguments))
    terms = {key: unused.pop(key) for key in _TERMS if key in unused}
    if unused:
        raise InputError(f"{' and '.join(unused)} is no parameter of {kinds[0]} or {kinds[1]}: leave it empty")
    return LikeLines(places, parts[0], parts[1], terms)


def _fails_by(lines: LikeLines, columns: list[Real], row: int) -> bool:
    """Whether a line up to this row is refused.

    Each parameter of a family that can be stacked has a range of its own, and may have to be whole. So it is enough
    to build the lines with the least, the greatest and the least whole value of each.
    """
    parts = [column[: row + 1] for column in columns]
    try:
        for extreme in {int(i) for part in parts for i in (part.argmin(), part.argmax(), np.modf(part)[0].argmax())}:
            lines.line(extreme)
    except InputError:
        return True
    return False
