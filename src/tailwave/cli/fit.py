"""``tailwave fit``: from a claims listing, or a table of counts, to fitted models."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from tailwave.base import checks
from tailwave.base.errors import InputError
from tailwave.cli import fit_steps, options, terminal
from tailwave.files import model_file, writer
from tailwave.files import output as outputs
from tailwave.files.listing import holds_years, listing_from
from tailwave.files.table import open_sheet
from tailwave.fitting.count_families import FAMILIES as COUNTS
from tailwave.fitting.periods import PER_YEAR, Periods, numbers_of
from tailwave.fitting.severity import FAMILIES as SIZES
from tailwave.models.compound import Compound

MOST_LINES = 1000  # each takes about a second; more are surely a column of claim numbers


def _option(metavar: str, words: str, panel: str) -> Any:
    return typer.Option(metavar=metavar, help=words, rich_help_panel=panel)


_LISTING, _MODEL, _COUNTS = "A listing of claims", "The model", "A table of counts"


def fit(
    claims: Annotated[Path, typer.Argument(metavar="CLAIMS", help="CSV, TSV, text, xlsx or Parquet.")],
    amount: Annotated[str | None, _option("COLUMN", "The claims' amounts.", _LISTING)] = None,
    date: Annotated[str | None, _option("COLUMN", "Their dates.", _LISTING)] = None,
    year: Annotated[str | None, _option("COLUMN", "Their years, instead of dates.", _LISTING)] = None,
    by: Annotated[str | None, _option("COLUMN", "Their lines, each fitted on its own.", _LISTING)] = None,
    period: Annotated[str, _option("NAME", "Count by year, quarter or month.", _LISTING)] = "year",
    first: Annotated[str | None, _option("PERIOD", "The first observed: 2021, 2021Q3 or 2021-07.", _LISTING)] = None,
    last: Annotated[str | None, _option("PERIOD", "The last observed.", _LISTING)] = None,
    threshold: Annotated[float, _option("X", "No smaller claim was recorded.", _LISTING)] = 0.0,
    limit: Annotated[float | None, _option("X", "Amounts were recorded only up to this.", _LISTING)] = None,
    drop_invalid: Annotated[
        bool, typer.Option("--drop-invalid", help="Leave out negative and unreadable rows.")
    ] = False,
    frequency: Annotated[str, _option("NAME", "The count's family, or best by AIC.", _MODEL)] = "generalized_poisson",
    severity: Annotated[str, _option("NAME", "empirical, spliced, a family, or best by AIC.", _MODEL)] = "empirical",
    splice_at: Annotated[float | None, _option("X", "Where a spliced tail starts.", _MODEL)] = None,
    output: Annotated[Path | None, _option("MODEL", "The model file to write.", _MODEL)] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite it.", rich_help_panel=_MODEL)] = False,
    count: Annotated[list[str] | None, _option("COLUMN", "Claim counts. Twice, for a bivariate fit.", _COUNTS)] = None,
    weight: Annotated[str | None, _option("COLUMN", "How often each count was seen.", _COUNTS)] = None,
    exposure: Annotated[str | None, _option("COLUMN", "The exposure of each count.", _COUNTS)] = None,
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="If dates read both ways.")
    ] = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.SheetName = None,
) -> None:
    """Fit claim counts and sizes, compare the families, and write a model file."""
    checks.one_of("period", period, PER_YEAR)
    checks.one_of("frequency", frequency, [*COUNTS, "best"])
    checks.one_of("severity", severity, ["empirical", "spliced", *SIZES, "best"])
    if output:
        outputs.check(output, [claims])
        if output.exists() and not force:
            raise InputError(f"{output} exists. Choose another name, or overwrite it with --force")
    table = open_sheet(claims, decimal=decimal, day_first=day_first, encoding=encoding, sheet=sheet)
    if count and not (amount or date or year or by or output):
        fit_steps.table_of_counts(table, count, weight, exposure)
        return
    if not amount or bool(date) == bool(year) or count or weight or exposure:
        raise InputError(
            "for a listing of claims give --amount, and --date or --year; for a table of counts give --count, with "
            f"--weight or --exposure, and no --output. The columns are {', '.join(map(repr, table.cells))}"
        )
    when = date or year or ""
    years_only = bool(year) or holds_years(table, when)
    if years_only and period != "year":
        raise InputError(f"column {when!r} holds years, so claims cannot be counted by {period}")
    listing = listing_from(
        table, amount, when, by=by, years_only=years_only, years_suffice=period == "year", drop_invalid=drop_invalid
    )
    numbers = numbers_of(listing.dates, period)
    periods = Periods.covering(period, numbers, first, last)
    used = (numbers >= periods.first) & (numbers <= periods.last)
    used &= listing.amounts >= checks.number("threshold", threshold)
    if not used.any():
        raise InputError("no claim lies within those periods and at or above the threshold")
    notes = list(table.notes)
    if not used.all():
        notes.append(f"{(~used).sum():,} claims outside the periods or below the threshold were left out")
    if not years_only:
        notes += periods.part_periods(listing.dates[used])
    assumed = (
        f"{used.sum():,} claims in the {periods.size} {period}s from {periods.label(periods.first)} to "
        f"{periods.label(periods.last)}. Assumed: the {period}s are alike and independent, amounts are final and "
        f"at one price level, and sizes do not depend on counts{'; lines are independent' * bool(by)}. "
        "The model is of one year."
    )
    print(textwrap.fill(assumed, 110))
    terminal.tell("note", notes)
    names = np.unique(listing.lines[used]).tolist()
    if len(names) > MOST_LINES:
        raise InputError(f"column {by!r} names {len(names):,} lines; the limit is {MOST_LINES:,}")
    lines = {}
    for name in names:
        own = used & (listing.lines == name)
        try:
            counted, count_notes = fit_steps.frequency(name, periods, periods.counts(numbers[own]), frequency)
            sized, size_notes = fit_steps.severity(name, listing.amounts[own], severity, threshold, limit, splice_at)
        except InputError as error:
            raise InputError(f"line {name!r}: {error}" if by else str(error)) from None
        terminal.tell("note", (f"{name}: {note}" if by else note for note in count_notes + size_notes))
        lines[name] = Compound(counted, sized), count_notes + size_notes
    if output:
        content = writer.model_text([f"Fitted by tailwave to {assumed}", *notes], lines)
        if len(content.encode()) > model_file.MOST_BYTES:
            raise InputError("the losses are too many for a model file: choose a family with --severity")
        outputs.write(output, content)
        terminal.tell("wrote", [str(output)])
