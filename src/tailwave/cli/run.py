"""``tailwave run``: the measures and allocations of a model."""

from pathlib import Path
from typing import Annotated

import typer

from tailwave.base import checks
from tailwave.base.errors import InputError
from tailwave.cli import formats, options, terminal
from tailwave.cli.options import Format
from tailwave.files import output
from tailwave.files.model_file import DEFAULT_LEVELS, open_model
from tailwave.files.tables.options import Options
from tailwave.report import model_risk
from tailwave.report.figures import collected_warnings, figures_of
from tailwave.report.page import page
from tailwave.special.threads import set_threads

_WRITERS = {Format.TABLE: formats.as_tables, Format.JSON: formats.as_json, Format.CSV: formats.as_csv}


def run(
    model: options.Model,
    level: options.Levels = None,
    threshold: Annotated[
        list[float] | None,
        typer.Option(metavar="S", help="A total to give the tail beyond. Repeat it for more."),
    ] = None,
    return_period: options.ReturnPeriods = None,
    output_format: options.OutputFormat = Format.TABLE,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a report.")] = None,
    compare_counts: Annotated[
        bool, typer.Option("--compare-counts", help="Also with Poisson and negative binomial counts of the same means.")
    ] = False,
    threads: Annotated[int | None, typer.Option(min=1, metavar="N", help="The most threads to use.")] = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.SheetName = None,
    header_row: options.HeaderRow = None,
    skip_rows: options.SkipRows = None,
    one_currency: options.OneCurrency = False,
    ignore_column: options.Ignored = None,
) -> None:
    """Compute VaR, TVaR and CTE, and allocate them to the lines."""
    levels = checks.levels(level or []).tolist()
    thresholds = [checks.number("threshold", x) for x in threshold or []]
    periods = options.periods(return_period)
    if report and report.suffix.lower() not in (".html", ".htm"):  # it is overwritten without asking
        raise InputError(f"the report's name must end in .html, got {report}")
    if report:
        output.check(report, [model])
    set_threads(threads)
    reading = Options(decimal, None, False, encoding, sheet, header_row, skip_rows, None, one_currency)
    file = open_model(model, reading, ignore_column or ())
    if report:
        output.check(report, file.claim_files)
    terminal.tell("note", file.notes)
    levels = list(dict.fromkeys(levels or file.levels or (DEFAULT_LEVELS if report else ())))
    thresholds = list(dict.fromkeys(thresholds or file.thresholds))
    with collected_warnings() as warnings:
        variants = model_risk.variants(file.portfolio) if compare_counts else {}
        figures = figures_of(file.portfolio, levels, thresholds, variants, periods, file.scenario_names)
    _WRITERS[output_format](file, figures, warnings)
    if report:
        html, warnings = page(file, figures, warnings, variants)
        output.write(report, html)
        terminal.tell("wrote", [str(report)])
    terminal.tell("warning", warnings)
