"""``tailwave fit``: from a claims listing, or a table of counts, to fitted models."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from tailwave.base import checks
from tailwave.base.display import printable
from tailwave.base.errors import InputError
from tailwave.cli import fit_claims, fit_steps, options, terminal
from tailwave.cli.fit_as_if import AsIf
from tailwave.files import model_file, writer
from tailwave.files import output as outputs
from tailwave.files.listing import Columns
from tailwave.files.tables.options import Options
from tailwave.files.tables.reader import open_table
from tailwave.fitting.count_families import FAMILIES as COUNTS
from tailwave.fitting.judgement import Judgement
from tailwave.fitting.periods import PER_YEAR
from tailwave.fitting.size_families import FAMILIES as SIZES
from tailwave.report import fit_tables
from tailwave.report.fit_page import fit_page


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
    threshold: Annotated[str | None, _option("X|COLUMN", "No smaller claim was recorded.", _LISTING)] = None,
    deductible: Annotated[str | None, _option("X|COLUMN", "Amounts are what was paid above this.", _LISTING)] = None,
    limit: Annotated[str | None, _option("X|COLUMN", "Amounts were recorded only up to this.", _LISTING)] = None,
    inflation: Annotated[str | None, _option("RATE|FILE", "Such as 4%, or an index by period.", _LISTING)] = None,
    exposure: Annotated[
        str | None, _option("FILE|COLUMN", "Exposure by period. For a table of counts, its column.", _LISTING)
    ] = None,
    for_year: Annotated[int | None, _option("YEAR", "The year to model; by default the next.", _LISTING)] = None,
    drop_invalid: Annotated[
        bool, typer.Option("--drop-invalid", help="Leave out negative and unreadable rows.")
    ] = False,
    frequency: Annotated[str, _option("NAME", "The count's family, or best.", _MODEL)] = "generalized_poisson",
    severity: Annotated[str, _option("NAME", "empirical, spliced, a family, or best.", _MODEL)] = "empirical",
    splice_at: Annotated[float | None, _option("X", "Where a spliced tail starts.", _MODEL)] = None,
    output: Annotated[Path | None, _option("MODEL", "The model file to write.", _MODEL)] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite the model file.", rich_help_panel=_MODEL)] = False,
    report: Annotated[Path | None, _option("FILE.html", "A page that plots the fit against its data.", _MODEL)] = None,
    count: Annotated[list[str] | None, _option("COLUMN", "Claim counts. Twice, for a bivariate fit.", _COUNTS)] = None,
    weight: Annotated[str | None, _option("COLUMN", "How often each count was seen.", _COUNTS)] = None,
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
    if splice_at is not None and severity != "spliced":
        raise InputError("--splice-at needs --severity spliced")
    options.check_reports([report] if report else [], [claims, *filter(None, [output])])
    if output:
        outputs.check(output, [claims])
        if output.exists() and not force:
            raise InputError(f"{output} exists. Choose another name, or overwrite it with --force")
    reading = Options(
        decimal, day_first, year_first, encoding, sheet, header_row, skip_rows, keep_rows, one_currency, drop_invalid
    )
    table = open_table(claims, reading)
    if count and not (amount or date or year or by or output or report or inflation or deductible):
        fit_steps.table_of_counts(table, count, weight, exposure)
        return
    if not amount or bool(date) == bool(year) or count or weight:
        raise InputError(
            "for a listing of claims give --amount, and --date or --year; for a table of counts give --count, with "
            f"--weight or --exposure, and no --output. The columns are {', '.join(map(repr, table.labels[:40]))}"
        )
    terms, as_if = fit_claims.Terms(threshold, deductible, limit), AsIf(inflation, exposure, for_year, reading)
    for path in filter(None, (output, report)):
        outputs.check(path, as_if.files)
    columns = Columns(amount, date or year or "", bool(year), by, terms.columns)
    listing, periods = fit_claims.listed(table, columns, period, first, last, as_if.has_prices)
    pasts, parts = fit_claims.observed(table, listing, periods, terms, as_if)
    source = (
        f"{sum(past.losses.size for past in pasts.values()):,} claims in the {periods.size:,} {periods.plural} from "
        f"{periods.label(periods.first)} to {periods.label(periods.last)}"
    )
    basis = as_if.words(periods)
    assumed = (
        f"{source}. Assumed: {basis}, and sizes do not depend on counts"
        f"{'; lines are independent' * bool(by)}. The model is of one year."
    )
    print("\n" + textwrap.fill(assumed, 110))
    terminal.tell("note", notes := [*table.notes, *as_if.notes])
    lines = {name: Judgement(past, frequency, severity, splice_at) for name, past in pasts.items()}
    warnings = parts + [
        warning for name, line in lines.items() for warning in _shown(name, line, is_one_of_several=bool(by))
    ]
    if output:
        fitted = fit_steps.record(f"{claims.name}: {source}", basis, lines, warnings)
        stated = {name: (own.line, fit_steps.notes_on(own)) for name, own in lines.items()}
        title = printable(f"A model fitted to {claims.name}")
        content = writer.model_text(title, [f"Fitted by tailwave to {assumed}", *notes], stated, fitted)
        if len(content.encode()) > model_file.MOST_BYTES:
            raise InputError("the losses are too many for a model file: choose a family with --severity")
        outputs.write(output, content)
        terminal.tell("wrote", [str(output)])
    if report:
        outputs.write(report, fit_page(claims.name, [assumed, *notes], lines, warnings))
        terminal.tell("wrote", [str(report)])
    terminal.tell("warning", warnings)


def _shown(name: str, line: Judgement, is_one_of_several: bool) -> list[str]:
    """Print a line's candidates and notes, and give its warnings."""
    prefix = f"{name}: " * is_one_of_several
    try:
        for content in fit_tables.candidates(line):
            terminal.show(content, f"{name}: ")
        terminal.tell("note", (prefix + note for note in fit_steps.notes_on(line)))
        return [prefix + warning for warning in line.warnings]
    except InputError as error:
        raise InputError(f"line {name!r}: {error}" if is_one_of_several else str(error)) from None
