"""``tailwave run``: the measures and allocations of a model."""

from pathlib import Path
from typing import Annotated

import typer

from tailwave.base import checks
from tailwave.cli import formats, options, terminal
from tailwave.cli.options import Format
from tailwave.files import output
from tailwave.files.model_file import DEFAULT_LEVELS, open_model
from tailwave.files.pricing import pricing_in
from tailwave.files.tables.options import Options
from tailwave.report import model_risk, rules
from tailwave.report.capital import MOST_ALONE
from tailwave.report.figures import figures_of
from tailwave.report.findings import Findings, inputs
from tailwave.report.page import page
from tailwave.report.uncertainty import derivatives, intervals
from tailwave.report.warned import FROM_THE_FIT, collected_warnings
from tailwave.report.workbook import workbook
from tailwave.special.threads import set_threads

_WRITERS = {Format.TABLE: formats.as_tables, Format.JSON: formats.as_json, Format.CSV: formats.as_csv}


def run(
    model: options.Model,
    level: options.Levels = None,
    threshold: Annotated[
        list[float] | None,
        typer.Option(
            metavar="S", help="A loss amount, for the chance and the cost of exceeding it. Repeat it for more."
        ),
    ] = None,
    return_period: options.ReturnPeriods = None,
    output_format: options.OutputFormat = Format.TABLE,
    report: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Also write a page (.html) or a workbook (.xlsx). Repeat it for both."),
    ] = None,
    stand_alone: Annotated[
        bool | None,
        typer.Option(
            "--stand-alone/--no-stand-alone",
            help=f"Each line's stand-alone capital. On by default up to {MOST_ALONE:,} lines.",
        ),
    ] = None,
    compare_counts: Annotated[
        bool, typer.Option("--compare-counts", help="Add the capital with Poisson and negative binomial counts.")
    ] = False,
    uncertainty: Annotated[
        bool, typer.Option("--uncertainty", help="Add 90% intervals for VaR and TVaR, for a fitted model.")
    ] = False,
    sensitivities: Annotated[
        bool, typer.Option("--sensitivities", help="Add the effect of each parameter on VaR and TVaR.")
    ] = False,
    allocations: Annotated[
        bool, typer.Option("--allocations", help="Add five rules of allocation, side by side.")
    ] = False,
    distortion: Annotated[
        str | None,
        typer.Option(
            metavar="NAME:X", help="Add a price for each line, by a distortion such as wang:0.3 or wang:premium=900."
        ),
    ] = None,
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
    options.check_reports(reports := report or [], [model], may_be_workbook=True)
    pricing = pricing_in(distortion) if distortion else None
    set_threads(threads)
    reading = Options(decimal, None, False, encoding, sheet, header_row, skip_rows, None, one_currency)
    file = open_model(model, reading, ignore_column or ())
    options.check_reports(reports, file.claim_files, may_be_workbook=True)
    read = inputs([model, *file.claim_files]) if reports else []
    terminal.tell("note", [*file.notes, *filter(None, [file.fitted.source and f"fitted to {file.fitted.source}"])])
    levels = list(dict.fromkeys(levels or file.levels or (DEFAULT_LEVELS if report else ())))
    thresholds = list(dict.fromkeys(thresholds or file.thresholds))
    with collected_warnings() as warnings:
        variants = model_risk.variants(file.portfolio) if compare_counts else {}
        figures = figures_of(file.portfolio, levels, thresholds, variants, periods, file.scenario_names)
        if exactly := _lines_alone(stand_alone, len(file.portfolio.line_names), reports):
            figures.add_stand_alone(file.portfolio, exactly)
            terminal.tell("note", figures.notes)
        if uncertainty:
            for row, more in zip(figures.measures, intervals(file.portfolio, file.fitted, levels), strict=True):
                row |= more
        if sensitivities:
            figures.further.update(sensitivities=derivatives(file.portfolio, levels))
        if allocations or file.allocations:
            figures.further.update(rules=rules.rules(file.portfolio, levels))
        if pricing := pricing or file.pricing:
            figures.further.update(pricing=rules.prices(file.portfolio, pricing, levels))
    warnings = [*(FROM_THE_FIT + own for own in file.fitted.warnings), *warnings]
    _WRITERS[output_format](file, figures, warnings)
    found = Findings(file, figures, read, variants)
    for path in reports:
        content, warnings = (workbook if _is_workbook(path) else page)(found, warnings)
        output.write(path, content)
        terminal.tell("wrote", [str(path)])
    terminal.tell("warning", warnings)


def _is_workbook(report: Path) -> bool:
    return report.suffix.lower() == ".xlsx"


def _lines_alone(wanted: bool | None, lines: int, reports: list[Path]) -> int:
    """For how many lines the stand-alone figures meet their tolerance: in a large book, those that are listed."""
    if wanted is not None or lines <= MOST_ALONE:
        return 0 if wanted is False else lines
    if not reports:
        terminal.tell("note", ["the stand-alone figures are left out of so large a book; --stand-alone adds them"])
    return max((MOST_ALONE if _is_workbook(path) else terminal.MOST_LINES_SHOWN for path in reports), default=0)
