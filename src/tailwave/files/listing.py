"""A claims listing: a row to a claim, with an amount, a date or a year, and perhaps a line."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.base.display import first_few
from tailwave.base.errors import InputError
from tailwave.files.sheet import Sheet

_YEARS = (1800, 2200)


class Listing(NamedTuple):
    """The claims. Where only years are known, each date is the first of January."""

    amounts: Real
    dates: Array
    lines: Array


def listing_from(
    sheet: Sheet, amount: str, when: str, *, by: str | None, years_only: bool, years_suffice: bool, drop_invalid: bool
) -> Listing:
    """`when` names the column of dates or years. A column of plain years is taken as such in any case."""
    amounts, bad_amounts = sheet.amounts(amount)
    if years_only:
        written = {cell: re.fullmatch(r"(\d{4})(?:[.,]0+|[/-](?:\d\d|\d{4}))?", cell) for cell in set(sheet.text(when))}
        known = {cell: found[1] if found else "NaT" for cell, found in written.items()}
        dates = np.array([known[cell] for cell in sheet.text(when)], "datetime64[Y]").astype("datetime64[D]")
    else:
        dates = sheet.dates(when, years_suffice).values
    years = dates.astype("datetime64[Y]").astype(np.int64) + 1970
    lines = np.array(_one_spelling(list(sheet.text(by)), sheet.notes) if by else ["claims"] * amounts.size)
    faults = [
        (amount, bad_amounts, "an amount of zero or more"),
        (when, np.isnat(dates) | (years < _YEARS[0]) | (years > _YEARS[1]), "a year" if years_only else "a date"),
        *([(by, lines == "", "the name of a line")] if by else []),
    ]
    dropped = np.zeros(amounts.size, bool)
    for column, bad, wanted in faults:
        if not drop_invalid:
            sheet.reject(column, bad, wanted, "--drop-invalid")
        dropped |= bad
    if dropped.all():
        raise InputError(f"{sheet.source} has no row with both a valid amount and a valid date")
    if dropped.any():
        rows = first_few(sheet.rows[dropped].tolist())
        sheet.notes.append(f"dropped {dropped.sum():,} of {dropped.size:,} rows as invalid: {rows}")
    return Listing(amounts[~dropped], dates[~dropped], lines[~dropped])


def _one_spelling(names: list[str], notes: list[str]) -> list[str]:
    """Names that differ only in letter case or spacing are one line, under the commonest of them."""
    usual: dict[str, str] = {}
    spelled = {
        name: usual.setdefault(" ".join(name.casefold().split()), name) for name, _ in Counter(names).most_common()
    }
    if changed := [f"{name!r} as {chosen!r}" for name, chosen in spelled.items() if name != chosen]:
        notes.append(f"read the line {first_few(changed)}")
    return [spelled[name] for name in names]


def holds_years(sheet: Sheet, column: str) -> bool:
    """Whether a column that was given as dates holds plain years."""
    return all(re.fullmatch(r"\d{4}|", cell) for cell in sheet.text(column)[:20])
