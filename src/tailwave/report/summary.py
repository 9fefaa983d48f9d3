"""The first screen of a report: the capital, the lines that drive it, how sure it is, and every warning."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tailwave import __version__
from tailwave.base import digits
from tailwave.report import cells, programme_tables, tables, words
from tailwave.report.capital import SHARES
from tailwave.report.cells import Money, Table
from tailwave.report.findings import Findings
from tailwave.report.sureness import sureness
from tailwave.report.tables import LABELS
from tailwave.report.warned import FROM_THE_FIT

_MOST_DRIVERS = 6
_CONCERNS = {
    "value_at_risk": "A VaR",
    "tvar": "A TVaR",
    "cte": "A CTE",
    "tvar_allocation": "A line's part of TVaR",
    "cte_allocation": "A line's part of the CTE",
    "euler_allocation": "A line's part of VaR",
    "distortion_allocation with assets": "A line's premium",
}


class Summary(NamedTuple):
    stamp: str
    answer: str
    capital: Table
    warnings: Table | None
    drivers: Table | None
    sureness: Table


def summary(found: Findings, warnings: Sequence[str]) -> Summary:
    date, model = f"{found.date.day} {found.date:%B %Y}", found.inputs[0].name
    concerns = [[_concern(warning), warning] for warning in warnings]
    return Summary(
        f"Computed on {date} from {model}, by tailwave {__version__}. Amounts are in the model's unit of money.",
        _answer(found),
        _capital(found),
        Table("Warnings", ["concerns", "warning"], concerns, text_columns=2, sheet="Warnings") if warnings else None,
        _drivers(found) if found.has_lines else None,
        sureness(found, some_miss=any(not own.startswith(FROM_THE_FIT) for own in warnings)),
    )


def _answer(found: Findings) -> str:
    row, period = found.headline, words.number(float(f"{1 / (1 - found.level):.4g}"))
    money, net = Money(row[name] for name in SHARES), "net " * bool(found.treaties)
    chance = (
        f"There is at most a 1 in {period} chance that a year's {net}loss exceeds {money(row['value_at_risk'])} (VaR)."
    )
    if row["mean"] == math.inf:
        return f"{chance} Its tail is so heavy that it has no mean, so TVaR is infinite."
    by_var, by_tvar = (money(row[f"{name}_above_mean"]) for name in SHARES)
    is_below = by_var.text.startswith("-")
    return (
        f"{chance} In the worst {words.percent(1 - found.level)} of years it averages {money(row['tvar'])} (TVaR). "
        f"Less the mean of {money(row['mean'])}, the capital is {by_var} by VaR and {by_tvar} by TVaR."
    ) + " VaR is below the mean, so it is no guide to capital at this level." * is_below


def _capital(found: Findings) -> Table:
    rows = [found.headline | {"part": "total, with no treaty"}]
    if found.treaties:
        gross, *_, net = found.figures.at(found.level, "parts")
        saved = {name: gross[name] - net[name] for name in gross if name not in ("level", "part")}
        rows = [gross, net, saved | {"part": "gross less net"}]
    table = programme_tables.of_rows(f"Capital at {digits.level(found.level)}", rows, "part")
    return replace(table, header=["", *table.header[1:]], sheet="Summary")


def _drivers(found: Findings) -> Table:
    """By their part of the capital above the mean, where there is a mean."""
    measure, rows = found.figures.main_measure, found.figures.at(found.level)
    label, part = LABELS[measure], SHARES[measure]
    names = ["tvar_above_mean", part, "mean"] if measure == "tvar" else [part]
    shown, total = tables.abridged(sorted(rows, key=lambda row: -row[names[0]]), names, _MOST_DRIVERS)
    money = Money([total[part]])
    body = [
        [row["line"], money.figure(row, names[0]), *(cells.share(row[name], total[name]) for name in names)]
        for row in shown
    ]
    header = ["TVaR less mean", "share", "share of TVaR", "share of mean"] if measure == "tvar" else [label, "share"]
    return Table(f"Which lines drive it{', net' * bool(found.treaties)}", ["line", *header], body, sheet="Drivers")


def _concern(warning: str) -> str:
    if warning.startswith(FROM_THE_FIT):
        return "The model may not suit its data"
    named = re.search(rf"(?:^|: )({'|'.join(_CONCERNS)}) at ", warning)
    return f"{_CONCERNS[named[1]] if named else 'A figure'} is less exact than asked"
