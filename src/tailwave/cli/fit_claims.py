"""Which claims of a listing ``tailwave fit`` uses, over which periods, and its account of the other rows."""

import math
from typing import NamedTuple

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.cli import fit_rows
from tailwave.cli.fit_as_if import AsIf
from tailwave.files.listing import Columns, Listing, listing_from
from tailwave.files.tables.ledger import Reason
from tailwave.files.tables.table import Table
from tailwave.fitting.experience import Experience
from tailwave.fitting.periods import Periods

MOST_LINES = 1000  # each takes a second or two; more are surely a column of claim numbers

_UNPAID = Reason("within the deductible", "within the deductible")
_OUTSIDE = Reason("outside the periods", "outside the periods")
_BELOW = Reason("below the threshold", "below the threshold")
_UNLIKELY = 1e-3  # for the periods before the first claim's to be empty


class Terms(NamedTuple):
    """The options, each a number or the name of a column."""

    threshold: str | None
    deductible: str | None
    limit: str | None

    @property
    def columns(self) -> dict[str, str]:
        if self.threshold and self.deductible:
            raise InputError("give --threshold if the amounts are whole claims, or --deductible if they are net of it")
        return {option: text for option, text in self._asdict().items() if text and _number(text) is None}

    def of(self, listing: Listing) -> tuple[Real, Real, Real]:
        """Each claim from the ground up, with its threshold and its limit."""

        def own(option: str, none: float) -> Real:
            given = _number(getattr(self, option) or "")
            value = (
                none if given is None else checks.number(option, given, at_least=0, below=None if none else math.inf)
            )
            return listing.terms.get(option, np.full(listing.rows.size, value))

        deductible = own("deductible", 0.0)
        return listing.amounts + deductible, own("threshold", 0.0) + deductible, own("limit", math.inf) + deductible


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def listed(
    table: Table, columns: Columns, period: str, first: str | None, last: str | None, needs_months: bool
) -> tuple[Listing, Periods]:
    by_calendar_year = period == "year" and all(text.strip().isdigit() for text in (first, last) if text)
    unit = "Y" if by_calendar_year and not needs_months else "M"
    listing = listing_from(table, columns, unit, (first is not None, last is not None))
    periods = Periods.covering(period, listing.dates, listing.months, first, last)
    if listing.is_numbered:
        periods = _numbered(periods, listing.rows.size, first, last, table.assumed)
    return listing, periods


def observed(
    table: Table, listing: Listing, periods: Periods, terms: Terms, as_if: AsIf
) -> tuple[dict[str, Experience], list[str]]:
    """Each line's experience, and warnings of part periods. It prints the reconciliation."""
    if listing.is_numbered and (as_if.has_prices or as_if.has_exposure):
        raise InputError("simulated periods are all of one year, so they take no --inflation or --exposure")
    places, amounts = periods.numbers_of(listing.dates) - periods.first, np.array(terms.of(listing))
    is_outside = (places < 0) | (places >= periods.size)
    is_below = ~is_outside & (amounts[0] < amounts[1])
    is_unpaid = ~is_outside & (listing.amounts == 0) & (amounts[1] > 0) & ~is_below
    used, found = ~(is_outside | is_below | is_unpaid), {}
    if len(names := sorted(set(listing.lines[used].tolist()))) > MOST_LINES:
        raise InputError(f"the column of --by names {len(names):,} lines; the limit is {MOST_LINES:,}")
    for name in names:
        own = np.flatnonzero(used & (listing.lines == name))
        losses, thresholds, limits = amounts[:, own] * as_if.prices(name, listing.dates[own], listing.months, periods)
        if np.ptp(thresholds) and not np.ptp(amounts[1, own]):
            thresholds[:] = thresholds.max()
            table.assumed.append(
                f"the earliest threshold is {thresholds[0]:.6g} at the new prices, so a claim that is below that "
                "once inflated is left out"
            )
        used[own], is_below[own] = (kept := (losses >= thresholds) & (limits > thresholds)), ~kept
        own, sizes = own[kept], (losses[kept], thresholds[kept], limits[kept])
        found[name] = _exposed(
            Experience(
                periods,
                *sizes,
                listing.amounts[own],
                places[own],
                as_if.exposures(name, periods),
                bool(terms.deductible),
            )
        )
    if not used.any():
        raise InputError("no claim lies within those periods and at or above the threshold")
    left_out = {_OUTSIDE: is_outside, _BELOW: is_below, _UNPAID: is_unpaid}
    for why, rows in left_out.items():
        table.ledger.leave_out(why, listing.rows[rows])
    sums = {why: float(listing.amounts[rows].sum()) for why, rows in (*left_out.items(), (None, used))}
    fit_rows.reconciliation(table.ledger, int(used.sum()), sums)
    has_days = listing.months < 12 and not as_if.has_exposure
    parts = periods.part_periods(listing.dates[used], listing.months) if has_days else []
    return found, parts


def _exposed(past: Experience) -> Experience:
    for place in np.flatnonzero((past.exposure == 0) & (past.counts > 0)).tolist():
        raise InputError(f"{past.periods.label(past.periods.first + place)} has claims, but an exposure of 0")
    return past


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
