"""``tailwave compare``: programmes or models side by side."""

import math
from pathlib import Path
from typing import Annotated

import typer

from tailwave.base import checks, digits
from tailwave.base.errors import InputError
from tailwave.cli import formats, options, terminal
from tailwave.cli.options import Format
from tailwave.files.model_file import DEFAULT_LEVELS, open_model
from tailwave.report import comparison
from tailwave.report.cells import Cell, Money, Row
from tailwave.report.warned import collected_warnings

_LABELS = {
    "gross_mean": "gross mean",
    "expected_recovery": "expected recovery",
    "premium": "pure premium",
    "mean": "net mean",
}
_LABELS |= {"std": "net standard deviation", "value_at_risk": "net VaR", "tvar": "net TVaR", "var_saved": "VaR saved"}
_LABELS |= {"tvar_saved": "TVaR saved", "var_saved_above_mean": "VaR less mean saved"}
_LABELS |= {"tvar_saved_above_mean": "TVaR less mean saved", "aep": "net AEP", "oep": "net OEP"}


def compare(
    models: Annotated[list[Path], typer.Argument(metavar="MODEL...", help="Two or more model files.")],
    level: options.Levels = None,
    return_period: options.ReturnPeriods = None,
    output_format: options.OutputFormat = Format.TABLE,
) -> None:
    """Compare the capital of reinsurance programmes or other models."""
    levels, periods = checks.levels(level or []).tolist(), options.periods(return_period)
    if len(models) < 2:
        raise InputError("give two or more model files to compare; for one, use tailwave run")
    files, warnings = [open_model(path) for path in models], list[str]()
    levels = list(dict.fromkeys(levels or [x for file in files for x in file.levels] or DEFAULT_LEVELS))
    lists: dict[str, list[Row]] = {"models": [], "measures": [], "exceedance": []}
    for name, file in zip(names := _names(models), files, strict=True):
        terminal.tell("note", (f"{name}: {note}" for note in file.notes))
        with collected_warnings() as own:
            for key, rows in comparison.rows_of(file.portfolio, levels, periods).items():
                lists[key] += ({"model": name} | row for row in rows)
        warnings += (f"{name}: {warning}" for warning in (*file.fitted.warnings, *own))
    if output_format == Format.JSON:
        formats.print_json(lists, warnings)
    elif output_format == Format.CSV:
        formats.print_csv([row for rows in lists.values() for row in rows], ["model", "level", "period"])
    else:
        terminal.table(
            "Side by side", ["", *names], _columns(lists, any(row["expected_recovery"] for row in lists["models"]))
        )
    terminal.tell("warning", warnings)


def _names(paths: list[Path]) -> list[str]:
    """The shortest that tell them apart."""
    ways = [path.stem for path in paths], list(map(str, paths)), [f"{path} ({n})" for n, path in enumerate(paths, 1)]
    return next(names for names in ways if len(set(names)) == len(names))


def _columns(lists: dict[str, list[Row]], has_treaties: bool) -> list[list[Cell]]:
    """A row to a figure, with a cell to a model."""
    figures: dict[str, list[float]] = {}
    for row in (row for rows in lists.values() for row in rows):
        where = (
            f" at {digits.level(row['level'])}"
            if "level" in row
            else f", 1 in {row['period']:,.12g}"
            if "period" in row
            else ""
        )
        for key, label in _LABELS.items():
            if key in row and (has_treaties or label.startswith("net ")):
                figures.setdefault((label if has_treaties else label.removeprefix("net ")) + where, []).append(row[key])
    money = Money(x for values in figures.values() for x in values)
    return [
        [label, *("" if math.isnan(x) else money(x) for x in values)]
        for label, values in figures.items()
        if not all(map(math.isnan, values))
    ]
