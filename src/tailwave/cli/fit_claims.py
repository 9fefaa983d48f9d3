"""Which claims of a listing ``tailwave fit`` uses, over which periods, and its account of the other rows."""

import math

from tailwave.base.errors import InputError
from tailwave.cli import fit_tables
from tailwave.files.listing import Columns, Listing, listing_from
from tailwave.files.tables.ledger import Reason
from tailwave.files.tables.table import Table
from tailwave.fitting.periods import Periods

_OUTSIDE = Reason("outside the periods", "outside the periods")
_BELOW = Reason("below the threshold", "below the threshold")
_UNLIKELY = 1e-3  # for the periods before the first claim's to be empty


def observed(
    table: Table, columns: Columns, period: str, first: str | None, last: str | None, threshold: float
) -> tuple[Listing, Periods]:
    """Prints the reconciliation."""
    by_calendar_year = period == "year" and all(text.strip().isdigit() for text in (first, last) if text)
    listing = listing_from(table, columns, "Y" if by_calendar_year else "M", (first is not None, last is not None))
    periods = Periods.covering(period, listing.dates, listing.months, first, last)
    if listing.is_numbered:
        periods = _numbered(periods, listing.rows.size, first, last, table.assumed)
    numbers = periods.numbers_of(listing.dates)
    is_outside = (numbers < periods.first) | (numbers > periods.last)
    is_below = ~is_outside & (listing.amounts < threshold)
    if not (used := ~is_outside & ~is_below).any():
        raise InputError("no claim lies within those periods and at or above the threshold")
    sums = {
        why: float(listing.amounts[rows].sum())
        for why, rows in ((_OUTSIDE, is_outside), (_BELOW, is_below), (None, used))
    }
    table.ledger.leave_out(_OUTSIDE, listing.rows[is_outside])
    table.ledger.leave_out(_BELOW, listing.rows[is_below])
    fit_tables.reconciliation(table.ledger, int(used.sum()), sums)
    if listing.months < 12:
        table.assumed += periods.part_periods(listing.dates[used], listing.months)
    return listing.take(used), periods


def _numbered(periods: Periods, claims: int, first: str | None, last: str | None, notes: list[str]) -> Periods:
    """Simulated periods start at 1, whether or not that has a claim. Where they end, only the user knows."""
    if first is None and periods.first > 1:
        if claims * math.log(periods.size / periods.last) < math.log(_UNLIKELY):
            raise InputError(
                f"the periods run from {periods.first} to {periods.last}. Say which was the first with --first: "
                f"1 if they are numbered from 1, or {periods.first} if they are years"
            )
        periods = Periods(periods.kind, 1, periods.last)
    if last is None:
        notes.append(f"the periods are taken to end at {periods.last}, the last with a claim; --last names another")
    return periods
