"""``tailwave check``: the FFT checked by a recursion and by a simulation."""

import math
from typing import Annotated

import typer

from tailwave.base import checks
from tailwave.base.errors import InputError
from tailwave.cli import options, terminal
from tailwave.files.model_file import open_model
from tailwave.files.tables.options import Options
from tailwave.recursion.methods import METHODS
from tailwave.report.check import Comparison, against_recursion, against_simulation, within_reach
from tailwave.report.warned import collected_warnings

DISAGREEMENT = 1


def check(
    model: options.Model,
    level: options.Levels = None,
    method: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(METHODS)}.")] = "recursion",
    samples: Annotated[int | None, typer.Option(min=2, metavar="N", help="Outcomes to simulate.")] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The simulation's seed.")] = 0,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.SheetName = None,
    header_row: options.HeaderRow = None,
    skip_rows: options.SkipRows = None,
    one_currency: options.OneCurrency = False,
    ignore_column: options.Ignored = None,
) -> None:
    """Check the figures against a classical recursion and a simulation. The exit status is 1 if they disagree."""
    checks.one_of("method", method, METHODS)
    reading = Options(decimal, None, False, encoding, sheet, header_row, skip_rows, None, one_currency)
    file = open_model(model, reading, ignore_column or ())
    levels = checks.levels(level or file.levels or [0.995]).tolist()
    terminal.tell("note", file.notes)
    within_reach(file.portfolio)
    with collected_warnings() as warnings:
        try:
            rows = _show("recursion", *against_recursion(file.portfolio, levels, method))
        except InputError as error:
            if method != "recursion":
                raise
            print(f"\nNo recursion was run: {error}.")
            rows = []
        try:
            rows += _show("simulation", *against_simulation(file.portfolio, levels, samples, seed))
        except InputError as error:
            if samples is not None or not rows:
                raise
            print(f"\nNo simulation was run: {error}.")
    terminal.tell("warning", warnings)
    failed = sum(row.disagrees for row in rows)
    print(f"\n{failed} of the figures disagree." if failed else "\nThe methods agree.")
    raise typer.Exit(DISAGREEMENT if failed else 0)


def _show(name: str, setting: str, rows: list[Comparison]) -> list[Comparison]:
    def cells(row: Comparison) -> list[str]:
        judged = not math.isnan(row.allowed)
        verdict = "DISAGREE" if row.disagrees else "agree" if judged else "not judged"
        numbers = [f"{row.fft:.10g}", f"{row.other:.10g}", f"{row.difference:.2g}", f"{row.allowed:.2g}" * judged]
        return [row.figure, *numbers, verdict]

    terminal.table(f"FFT and {name}, {setting}", ["", "FFT", name, "difference", "allowed", ""], map(cells, rows))
    return rows
