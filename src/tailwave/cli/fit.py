"""``tailwave fit``: from a claims listing, or a table of counts, to fitted models."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from tailwave.base import checks
from tailwave.base.errors import InputError
from tailwave.cli import fit_claims, fit_steps, options, terminal
from tailwave.files import model_file, writer
from tailwave.files import output as outputs
from tailwave.files.listing import Columns
from tailwave.files.tables.options import Options
from tailwave.files.tables.reader import open_table
from tailwave.fitting.count_families import FAMILIES as COUNTS
from tailwave.fitting.periods import PER_YEAR
from tailwave.fitting.severity import FAMILIES as SIZES
from tailwave.models.compound import Compound

MOST_LINES = 1000  # each takes about a second; more are surely a column of claim numbers


def _option(metavar: str, words: str, panel: str) -> Any:
    return typer.Option(metavar=metavar, help=words, rich_help_panel=panel)


_LISTING, _MODEL, _COUNTS = "A listing of claims", "The model", "A table of counts"


def fit(
    claims: Annotated[Path, typer.Argument(metavar="CLAIMS", help="CSV, TSV, text, xlsx, xls, ods or Parquet.")],
    amount: Annotated[
        list[str] | None, _option("COLUMN", "The claims' amounts. Repeat it to add more.", _LISTING)
    ] = None,
    date: Annotated[str | None, _option("COLUMN", "Their dates, months or quarters.", _LISTING)] = None,
    year: Annotated[str | None, _option("COLUMN", "Their years, or simulated periods.", _LISTING)] = None,
    by: Annotated[str | None, _option("COLUMN", "Their lines, each fitted on its own.", _LISTING)] = None,
    period: Annotated[str, _option("NAME", "Count by year, half, quarter or month.", _LISTING)] = "year",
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
    year_first: Annotated[bool, typer.Option("--year-first", help="If dates are like 24-12-31.")] = False,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.SheetName = None,
    header_row: options.HeaderRow = None,
    skip_rows: options.SkipRows = None,
    keep_rows: options.KeepRows = None,
    one_currency: options.OneCurrency = False,
) -> None:
    """Fit claim counts and sizes, compare the families, and write a model file."""
    checks.one_of("period", period, PER_YEAR)
    checks.one_of("frequency", frequency, [*COUNTS, "best"])
    checks.one_of("severity", severity, ["empirical", "spliced", *SIZES, "best"])
    if output:
        outputs.check(output, [claims])
        if output.exists() and not force:
            raise InputError(f"{output} exists. Choose another name, or overwrite it with --force")
    reading = Options(
        decimal, day_first, year_first, encoding, sheet, header_row, skip_rows, keep_rows, one_currency, drop_invalid
    )
    table = open_table(claims, reading)
    if count and not (amount or date or year or by or output):
        fit_steps.table_of_counts(table, count, weight, exposure)
        return
    if not amount or bool(date) == bool(year) or count or weight or exposure:
        raise InputError(
            "for a listing of claims give --amount, and --date or --year; for a table of counts give --count, with "
            f"--weight or --exposure, and no --output. The columns are {', '.join(map(repr, table.labels[:40]))}"
        )
    columns = Columns(amount, date or year or "", bool(year), by)
    listing, periods = fit_claims.observed(table, columns, period, first, last, checks.number("threshold", threshold))
    numbers, notes = periods.numbers_of(listing.dates), table.notes
    assumed = (
        f"{numbers.size:,} claims in the {periods.size:,} {periods.plural} from {periods.label(periods.first)} to "
        f"{periods.label(periods.last)}. Assumed: the {periods.plural} are alike and independent, amounts are final "
        f"and at one price level, and sizes do not depend on counts{'; lines are independent' * bool(by)}. "
        "The model is of one year."
    )
    print("\n" + textwrap.fill(assumed, 110))
    terminal.tell("note", notes)
    names = sorted(set(listing.lines.tolist()))
    if len(names) > MOST_LINES:
        raise InputError(f"column {by!r} names {len(names):,} lines; the limit is {MOST_LINES:,}")
    lines = {}
    for name in names:
        own = listing.lines == name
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
