"""Options that several commands share."""

from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tailwave.base.errors import InputError
from tailwave.files import output
from tailwave.models.events import level_of


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


def periods(given: list[float] | None) -> list[float]:
    """The distinct return periods, checked."""
    return list({level_of(period): period for period in given or []}.values())


def check_reports(reports: Sequence[Path], inputs: Sequence[Path], may_be_workbook: bool = False) -> None:
    """They are overwritten without asking, so each name must be that of a page or a workbook."""
    for report in reports:
        if report.suffix.lower() not in (".html", ".htm", *[".xlsx"] * may_be_workbook):
            raise InputError(f"the report's name must end in .html{' or .xlsx' * may_be_workbook}, got {report}")
        output.check(report, inputs)


OutputFormat = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to print.")]
ReturnPeriods = Annotated[
    list[float] | None,
    typer.Option(metavar="YEARS", help="A return period to give AEP and OEP at. Repeat it for more."),
]
Model = Annotated[
    Path, typer.Argument(help="A TOML model file, or a table with one row for each line of business.", metavar="MODEL")
]
Levels = Annotated[
    list[float] | None,
    typer.Option("--level", metavar="P", help="A confidence level, such as 0.995. Repeat it for more."),
]
Decimal = Annotated[str | None, typer.Option(metavar="MARK", help="A table's decimal mark, . or , if it is unclear.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="A table's code page, such as cp1250.")]
SheetName = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook that has several.")]
HeaderRow = Annotated[int | None, typer.Option(min=0, metavar="N", help="The row that names a table's columns, or 0.")]
SkipRows = Annotated[
    str | None, typer.Option(metavar="ROWS", help="A table's rows that are not data, such as 7,12-14.")
]
KeepRows = Annotated[str | None, typer.Option(metavar="ROWS", help="Rows that are data, though they look like totals.")]
OneCurrency = Annotated[
    bool, typer.Option("--one-currency", help="The amounts are in one currency, though the table names more.")
]
Ignored = Annotated[
    list[str] | None, typer.Option("--ignore-column", metavar="NAME", help="A column to leave out. Repeat it for more.")
]
