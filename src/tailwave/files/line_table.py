"""A portfolio given as a table with a row to a line."""

import difflib
import math
from typing import Any

import numpy as np

from tailwave.base import checks
from tailwave.base.errors import InputError
from tailwave.files import families
from tailwave.files.sheet import MISSING, Sheet, plain
from tailwave.models.compound import Compound
from tailwave.models.portfolio import Portfolio
from tailwave.models.terms import Layer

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
    numbers = _parameter_columns(sheet)
    lines = {}
    for index, name in enumerate(names):
        try:
            if not name or name in lines:
                raise InputError(f"line {name!r} is named twice" if name else "the line has no name")
            given = {key: values[index] for key, values in numbers.items() if not math.isnan(values[index])}
            lines[name] = _line([column[index] for column in kinds], given)
        except InputError as error:
            raise InputError(f"{sheet.source}, row {sheet.rows[index]}: {error}") from None
    return Portfolio(lines)


def _parameter_columns(sheet: Sheet) -> dict[str, list[float]]:
    known, numbers = {plain(key): key for key in _KNOWN}, {}
    for header, cells in sheet.cells.items():
        if (key := known.get(plain(header))) is None:
            if close := difflib.get_close_matches(plain(header), known, n=1, cutoff=0.8):
                raise InputError(f"{sheet.source} has an unknown column {header!r}; did you mean {known[close[0]]!r}?")
            sheet.notes.append(f"column {header!r} is not used")
        elif key not in ("line", *_SIDES):
            values = sheet.numbers(sheet.find(key)).values
            blank = np.array(
                [cell in MISSING or (key == "limit" and cell.lower() in ("inf", "unlimited")) for cell in cells]
            )
            sheet.reject(header, np.isnan(values) & ~blank, "a number", None)
            numbers[key] = values.tolist()
    return numbers


def _line(kinds: list[str], given: dict[str, float]) -> Compound:
    chosen = [
        _FLAT[checks.one_of(side, "_".join(kind.lower().split()), _FLAT)]
        for side, kind in zip(_SIDES, kinds, strict=True)
    ]
    shared = set(families.parameters(chosen[0])) & set(families.parameters(chosen[1])) & set(given)
    if shared:
        key = shared.pop()
        raise InputError(f"both families have a {key}: use the columns frequency_{key} and severity_{key}")
    parts: list[Any] = []
    for side, kind in zip(_SIDES, chosen, strict=True):
        columns = {key: f"{side}_{key}" if f"{side}_{key}" in given else key for key in families.parameters(kind)}
        arguments = {key: given.pop(column) for key, column in columns.items() if column in given}
        families.check_keys(arguments, families.parameters(kind))
        parts.append(kind(**arguments))
    terms = {key: given.pop(key) for key in _TERMS if key in given}
    if given:
        raise InputError(f"{' and '.join(given)} is no parameter of {kinds[0]} or {kinds[1]}: leave it empty")
    return Compound(parts[0], Layer(parts[1], **terms) if terms else parts[1])
