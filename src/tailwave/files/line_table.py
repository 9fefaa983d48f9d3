"""A portfolio given as a table with a row to a line."""

import difflib
from bisect import bisect_left
from collections.abc import Sequence
from functools import partial
from operator import itemgetter

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Array, Integers, Real
from tailwave.base.errors import InputError
from tailwave.files import families, line_terms
from tailwave.files.tables.column import Column, Kind, is_error
from tailwave.files.tables.looks import Looks
from tailwave.files.tables.table import Field, Table, is_missing, plain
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
_MOMENTS = [f"{side}_{key}" for side in _SIDES for key in families.MOMENTS]


_OTHER_NAMES = {f"{side}lambda": f"{side}lam" for side in ("", "frequency_")} | {"\u03bb": "lam", "\u03b8": "theta"}
_OTHER_NAMES |= {"\u03bc": "mu", "\u03c3": "sigma"}
_NO_LIMIT = ("inf", "unlimited", "none")


def portfolio_from(table: Table, ignored: Sequence[str] = ()) -> Portfolio:
    """Columns `line`, `frequency` and `severity` name a line and its families; the others are parameters."""
    if table.rows.size > MOST_LINES:
        raise InputError(f"{table.source} has more than the limit of {MOST_LINES:,} lines")
    try:
        naming = [table.find(column) for column in ("line", *_SIDES)]
    except InputError as error:
        raise InputError(
            f"{error}. A table of lines needs the columns line, frequency and severity; "
            "for a list of claims use tailwave fit"
        ) from None
    fields = _parameter_fields(table, naming, [*map(table.find, ignored)])
    numbers = {key: _parameter(table, key, field) for key, field in fields.items()}
    errors = {key: field.column.by_shape(is_error) for key, field in fields.items()}
    names, kinds = naming[0].column.texts().tolist(), [field.column for field in naming[1:]]
    for side, kind in zip(_SIDES, kinds, strict=True):
        numbers = _without_moments(table, side, kind, numbers)
    groups, others, faults = [], {}, _naming_faults(names)
    for places in _alike(kinds, [*numbers.values()]):
        row, first = 0, places[0]
        for key in _keys_of([column[first] for column in kinds]) & fields.keys():
            if errors[key][places].any():
                table.reject(fields[key], errors[key] & np.isin(np.arange(len(names)), places), "a number")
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
        raise InputError(f"{table.source}, row {table.rows[place]}: {fault}")
    if any((numbers[key] > 0).any() for key in ("attachment", "limit") if key in numbers):
        table.assumed.append(
            "attachment and limit give the layer's loss, which is the part of each claim above the attachment, up to "
            "the limit. They do not give what is left after the layer"
        )
    return Portfolio(LineColumns(names, groups, others))


def _without_moments(table: Table, side: str, kinds: Column, given: dict[str, Real]) -> dict[str, Real]:
    """With the parameters that they amount to in their place."""
    numbers = dict(given)
    moments = {key: numbers.pop(f"{side}_{key}") for key in families.MOMENTS if f"{side}_{key}" in given}
    for row in np.flatnonzero(np.any([~np.isnan(column) for column in moments.values()], axis=0)).tolist():
        try:
            kind = _FLAT[checks.one_of(side, _family_key(kinds[row]), _FLAT)]
            own = moments | {
                key: numbers[column] for key in families.parameters(kind) if (column := f"{side}_{key}") in given
            }
            built = families.from_moments(kind, {key: x[row] for key, x in own.items() if not np.isnan(x[row])})
        except InputError as error:
            raise InputError(f"{table.source}, row {table.rows[row]}: {error}") from None
        for key in families.parameters(kind):
            numbers.setdefault(f"{side}_{key}", np.full(table.rows.size, np.nan))[row] = getattr(built, key)
    return numbers


def names_families(columns: Sequence[Column]) -> Array:
    """Which rows name two families, and so are lines: all but a last one that is called a total and holds a sum."""
    named = (column.by_shape(lambda shape: _family_key(shape) in _FLAT) for column in columns)
    found = np.asarray(sum(named) >= len(_SIDES))
    if found.size > 2 and Looks([column.take(np.array([found.size - 1])) for column in columns]).labelled[0]:
        numbers = (np.nan_to_num(np.fmax(*column.numbers), posinf=0, neginf=0) for column in columns)
        found[-1] &= not any(np.count_nonzero(x) > 2 and np.isclose(x[:-1].sum(), x[-1], atol=0) for x in numbers)
    return found


def _family_key(cell: str) -> str:
    return "_".join(cell.lower().split())


def _keys_of(kinds: list[str]) -> set[str]:
    """The columns that a line of these families reads."""
    sides = (
        (side, _FLAT[key]) for side, kind in zip(_SIDES, kinds, strict=True) if (key := _family_key(kind)) in _FLAT
    )
    return {
        *_TERMS,
        *(prefix + key for side, kind in sides for key in families.parameters(kind) for prefix in ("", f"{side}_")),
    }


def _parameter_fields(table: Table, naming: list[Field], ignored: list[Field]) -> dict[str, Field]:
    """The columns of numbers, by parameter. Each other column that is not one of the `naming` ones gets a note."""
    known = {plain(key): key for key in _KNOWN + _MOMENTS} | {plain(name): key for name, key in _OTHER_NAMES.items()}
    fields: dict[str, Field] = {}
    for field in (field for field in table.fields if all(field is not other for other in naming)):
        key = next(filter(None, (known.get(plain(name)) for name in (field.label, *field.aliases))), None)
        if (is_ignored := any(field is other for other in ignored)) or key is None or key in ("line", *_SIDES):
            if not is_ignored:
                _check_unused(table, field, known)
            table.assumed.append(f"column {field.label!r} is not used")
        elif (other := fields.setdefault(key, field)) is not field:
            raise InputError(f"{table.source} gives {key} twice, in columns {other.label!r} and {field.label!r}")
    table.check_currency(list(fields.values()))
    return fields


def _check_unused(table: Table, field: Field, known: dict[str, str]) -> None:
    """Refuse a column that looks like a misspelling, or has numbers that could change the answer."""
    leave_out = f"leave it out with --ignore-column {field.label!r} (ignore_columns=)"
    if close := difflib.get_close_matches(
        plain(field.label), [k for k in known if known[k] not in _MOMENTS], n=1, cutoff=0.8
    ):
        raise InputError(
            f"{table.source} has an unknown column {field.label!r}; did you mean {known[close[0]]!r}? "
            f"If not, {leave_out}"
        )
    column = field.column
    has_values = (
        (np.abs(column.numbers) > 0).any() or (column.kinds == Kind.CODE).any() or column.by_shape(is_error).any()
    )
    if has_values and (advice := line_terms.advice_on(field.label)):
        raise InputError(
            f"{table.source}: column {field.label!r} could change the answer, and is not one that is read. "
            f"{advice}; or {leave_out}"
        )


def _parameter(table: Table, key: str, field: Field) -> Real:
    """NaN where it is not given. An error in a cell counts only where the line's families read it."""
    values = table.numbers(field, are_amounts=key in ("limit", "attachment"))
    is_blank = is_missing(field.column, *(_NO_LIMIT if key == "limit" else ())) | field.column.by_shape(is_error)
    table.reject(field, np.isnan(values) & ~is_blank, "a number")
    return values


def _naming_faults(names: list[str]) -> list[tuple[int, str]]:
    """The first line without a name of its own, if there is one."""
    if len(distinct := set(names)) == len(names) and "" not in distinct:
        return []
    seen = {""}
    for place, name in enumerate(names):
        if name in seen:
            return [(place, f"line {name!r} is named twice" if name else "the line has no name")]
        seen.add(name)
    return []


def _alike(kinds: list[Column], numbers: list[Real]) -> list[Integers]:
    """The places of rows that name the same families, fill the same cells, and have the same signs in them."""
    keys: list[Array] = [column.shape_codes for column in kinds]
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
