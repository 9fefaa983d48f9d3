"""A claims listing: a row to a claim, with an amount, a date or a year, and perhaps a line."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Array, Integers, Real
from tailwave.base.display import first_few
from tailwave.base.errors import InputError
from tailwave.files.tables import ledger
from tailwave.files.tables.table import Dates, Field, Table, is_missing

MOST_PERIODS = 10_000_000
"""Of simulated years, numbered from 1."""

_YEARS = (1800, 2200)
_FAR = 5  # empty years, before a date beyond them is asked about
_UNLIKELY = 1e-4  # for so many empty years in turn, at the rate of the others


class Listing(NamedTuple):
    """The claims.

    Attributes
    ----------
    dates
        The first day of the day, month, quarter, half year or year that is known. Period 7 is the year 7.
    months
        How many months the vaguest date spans: 0 if all are days.
    terms
        The columns of each claim's own terms, by the name of their option.
    """

    amounts: Real
    dates: Array
    months: int
    lines: Array
    rows: Integers
    is_numbered: bool
    terms: dict[str, Real]


class Columns(NamedTuple):
    """The names that the user gave. The `amounts` are added, and `when` holds years if `are_years`."""

    amounts: Sequence[str]
    when: str
    are_years: bool
    by: str | None
    terms: Mapping[str, str]


def listing_from(table: Table, columns: Columns, unit: str, bounded: tuple[bool, bool]) -> Listing:
    """`unit` is Y if only the years matter, and otherwise M. `bounded` says if a first and a last period are given."""
    amounts, bad_amounts = summed_amounts(table, columns.amounts)
    when, by = table.find(columns.when), table.find(columns.by) if columns.by else None
    numbered = _period_numbers(when) if columns.are_years else None
    dates, months = numbered or table.dates(when, unit)
    years = dates.astype("datetime64[Y]").astype(np.int64) + 1970
    no_date = np.isnat(dates) | (not numbered) & ((years < _YEARS[0]) | (years > _YEARS[1]))
    faults = [
        *bad_amounts,
        (when, no_date, "a period's number" if numbered else "a year" if columns.are_years else "a date"),
        *([(by, ~by.column.is_filled, "the name of a line")] if by else []),
    ]
    terms = {option: _term(table, option, name) for option, name in columns.terms.items()}
    faults += (fault for _, fault in terms.values())
    if not numbered and not no_date.all():
        low, high = _plausible_years(years[~no_date], dates[~no_date] if months.max() == 0 else None)
        far = ~no_date & ((years < low) & (not bounded[0]) | (years > high) & (not bounded[1]))
        faults.append((when, far, f"near the others, which are of {low} to {high}, or within --first and --last"))
    kept = ~invalid_rows(table, faults, "--drop-invalid")
    if not kept.any():
        raise InputError(f"{table.source} has no row with both a valid amount and a valid date")
    lines = _one_spelling(by.column.take(kept).texts(), table.assumed) if by else np.full(kept.sum(), "claims", object)
    own = {option: values[kept] for option, (values, _) in terms.items()}
    return Listing(amounts[kept], dates[kept], int(months[kept].max()), lines, table.rows[kept], bool(numbered), own)


def _term(table: Table, option: str, name: str) -> tuple[Real, "Fault"]:
    """An empty cell is no limit, and no deductible or threshold."""
    field, is_limit = table.find(name), option == "limit"
    is_empty = is_missing(field.column, "none", "nil", "inf", "unlimited") | field.column.dashes
    values = np.where(is_empty, np.inf if is_limit else 0, table.numbers(field, are_amounts=True))
    return values, (field, ~(values > 0 if is_limit else values >= 0), f"a {option}, or empty if there is none")


Fault = tuple[Field, Array, str]
"""A column, its bad cells, and what they should be."""


def invalid_rows(table: Table, faults: Sequence[Fault], option: str) -> Array:
    """The rows with a fault. They are an error, unless the user has asked to drop them."""
    invalid = np.zeros(table.rows.size, bool)
    for field, bad, wanted in faults:
        if not table.options.drop_invalid:
            table.reject(field, bad, wanted, option)
        invalid |= bad
    if invalid.any():
        table.ledger.leave_out(ledger.INVALID, table.rows[invalid])
        rows = ledger.listed(table.rows[invalid])
        table.assumed.append(f"dropped {invalid.sum():,} of {invalid.size:,} rows as invalid: {rows}")
    return invalid


def summed_amounts(table: Table, names: Sequence[str]) -> tuple[Real, list[Fault]]:
    """The sum of some columns of money. A part may be negative or empty, as long as the sum is an amount."""
    fields = [table.find(name) for name in names]
    if len({field.number for field in fields}) < len(fields):
        raise InputError("the same column is given twice as an amount, which would double it")
    table.check_currency(fields)
    parts, faults = np.array([table.amounts(field) for field in fields]), []
    is_empty = np.array([is_missing(field.column) for field in fields]) & ~np.isnan(parts).all(axis=0)
    for field, part, empty in zip(fields, parts, is_empty, strict=True):
        if empty.any():
            table.assumed.append(f"{empty.sum():,} empty cells in column {field.label!r} were added as zero")
        faults.append((field, np.isnan(part) & ~empty, "an amount of zero or more"))
    total = np.nansum(parts, axis=0)
    total[np.abs(total) < 1e-12 * np.nansum(np.abs(parts), axis=0)] = 0  # parts that cancel
    least = np.nan_to_num(parts).argmin(axis=0)
    wanted = "an amount of zero or more" if len(fields) == 1 else "an amount that leaves the sum at zero or more"
    return total, faults + [(field, (total < 0) & (least == i), wanted) for i, field in enumerate(fields)]


def _period_numbers(field: Field) -> Dates | None:
    """Where a column of years holds whole numbers that are mostly no years of the calendar."""
    values = field.column.numbers.point
    is_whole = (values == np.rint(values)) & (values >= 0) & (values <= MOST_PERIODS)
    is_year = (values >= _YEARS[0]) & (values <= _YEARS[1])
    is_month = (values > 100 * _YEARS[0]) & (values < 100 * _YEARS[1]) & (values % 100 <= 12)
    if 2 * (is_whole & ~is_year & ~is_month).sum() <= values.size:
        return None
    years = np.where(is_whole, values - 1970, 0).astype(np.int64).astype("datetime64[Y]")
    return Dates(np.where(is_whole, years.astype("datetime64[D]"), np.datetime64("NaT")), np.full(values.size, 12))


def _plausible_years(years: Integers, days: Array | None) -> tuple[int, int]:
    """From the middle outwards, as far as no run of empty years is too long for the claims within it."""
    if days is not None:  # the claims of one day may be of one event
        years = np.unique(days).astype("datetime64[Y]").astype(np.int64) + 1970
    distinct, counts = np.unique(years, return_counts=True)
    low = high = int(np.searchsorted(distinct, np.median(years)))

    def reaches(place: int) -> bool:
        if not 0 <= place < distinct.size:
            return False
        span, gap = (
            distinct[high] - distinct[low] + 1,
            max(distinct[low] - distinct[place], distinct[place] - distinct[high]) - 1,
        )
        return bool(gap < _FAR or (span / (span + gap)) ** counts[low : high + 1].sum() > _UNLIKELY)

    while reaches(low - 1) or reaches(high + 1):
        low, high = (low - 1, high) if reaches(low - 1) else (low, high + 1)
    return int(distinct[low]), int(distinct[high])


def _one_spelling(names: Array, notes: list[str]) -> Array:
    """Names that differ only in letter case or spacing are one line, under the commonest of them."""
    usual: dict[str, str] = {}
    counted = Counter(names.tolist()).most_common()
    spelled = {name: usual.setdefault(" ".join(name.casefold().split()), name) for name, _ in counted}
    if not (changed := [f"{name!r} as {chosen!r}" for name, chosen in spelled.items() if name != chosen]):
        return names
    notes.append(f"read the line {first_few(changed)}")
    return np.array([spelled[name] for name in names], object)
