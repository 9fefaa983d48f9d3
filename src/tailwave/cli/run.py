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
from tailwave.report.figures import collected_warnings, figures_of
from tailwave.report.page import page
from tailwave.report.uncertainty import derivatives, intervals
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
    uncertainty: Annotated[
        bool, typer.Option("--uncertainty", help="Also how sure VaR and TVaR are, given the data that were fitted.")
    ] = False,
    sensitivities: Annotated[
        bool, typer.Option("--sensitivities", help="Also their derivatives by each parameter.")
    ] = False,
    allocations: Annotated[
        bool, typer.Option("--allocations", help="Also five rules of allocation side by side.")
    ] = False,
    distortion: Annotated[
        str | None, typer.Option(metavar="NAME:X", help="Also price the lines, as by wang:0.3 or wang:premium=900.")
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
    options.check_report(report, [model])
    pricing = pricing_in(distortion) if distortion else None
    set_threads(threads)
    reading = Options(decimal, None, False, encoding, sheet, header_row, skip_rows, None, one_currency)
    file = open_model(model, reading, ignore_column or ())
    options.check_report(report, file.claim_files)
    terminal.tell("note", [*file.notes, *filter(None, [file.fitted.source and f"fitted to {file.fitted.source}"])])
    levels = list(dict.fromkeys(levels or file.levels or (DEFAULT_LEVELS if report else ())))
    thresholds = list(dict.fromkeys(thresholds or file.thresholds))
    with collected_warnings() as warnings:
        variants = model_risk.variants(file.portfolio) if compare_counts else {}
        figures = figures_of(file.portfolio, levels, thresholds, variants, periods, file.scenario_names)
        if uncertainty:
            for row, more in zip(figures.measures, intervals(file.portfolio, file.fitted, levels), strict=True):
                row |= more
        if sensitivities:
            figures.further.update(sensitivities=derivatives(file.portfolio, levels))
        if allocations or file.allocations:
            figures.further.update(rules=rules.rules(file.portfolio, levels))
        if pricing := pricing or file.pricing:
            figures.further.update(pricing=rules.prices(file.portfolio, pricing, levels))
    warnings = [*(f"from the fit: {own}" for own in file.fitted.warnings), *warnings]
    _WRITERS[output_format](file, figures, warnings)
    if report:
        html, warnings = page(file, figures, warnings, variants)
        output.write(report, html)
        terminal.tell("wrote", [str(report)])
    terminal.tell("warning", warnings)
