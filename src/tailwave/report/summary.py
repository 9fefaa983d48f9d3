"""The first screen of a report: the capital, the lines that drive it, how sure it is, and every warning."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from tailwave import __version__
from tailwave.base import digits
from tailwave.models.terms import Terms
from tailwave.report import cells, programme_tables, tables, uncertainty_tables, words
from tailwave.report.capital import SHARES
from tailwave.report.cells import Cell, Money, Number, Table
from tailwave.report.findings import Findings
from tailwave.report.tables import LABELS
from tailwave.report.uncertainty import COVERAGE
from tailwave.report.warned import FROM_THE_FIT
from tailwave.severity.discrete import Empirical

_MOST_DRIVERS, _MOST_CAUTIONS = 6, 3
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
    sure = list(_sureness(found, warnings))
    return Summary(
        f"Computed on {date} from {model}, by tailwave {__version__}. Amounts are in the model's unit of money.",
        _answer(found),
        _capital(found),
        Table("Warnings", ["concerns", "warning"], concerns, text_columns=2, sheet="Warnings") if warnings else None,
        _drivers(found) if found.has_lines else None,
        Table("How sure it is", ["about", "finding"], sure, text_columns=2, sheet="How sure"),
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
    return (
        f"{chance} In the worst {words.percent(1 - found.level)} of years it averages {money(row['tvar'])} (TVaR). "
        f"Less the mean of {money(row['mean'])}, the capital is {by_var} by VaR and {by_tvar} by TVaR."
        + " VaR is below the mean, so it is no guide to capital at this level."
        * bool(row["value_at_risk"] < row["mean"])
    )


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


def _sureness(found: Findings, warnings: Sequence[str]) -> Iterator[Sequence[Cell]]:
    yield "Calculation", _of_the_calculation(found, any(not own.startswith(FROM_THE_FIT) for own in warnings))
    yield "Parameters", _of_the_parameters(found)
    if cautions := [*_of_listed_claims(found), *found.file.fitted.cautions]:
        more = [f"{len(cautions) - _MOST_CAUTIONS:,} more stand under the sources"] * (len(cautions) > _MOST_CAUTIONS)
        yield "Data", " ".join(f"{own[:1].upper()}{own[1:]}." for own in (*cautions[:_MOST_CAUTIONS], *more))
    rows = {row["counts"]: row for row in found.other_counts if row["level"] == found.level}
    name = found.figures.main_measure
    if (
        rows
        and isinstance(fall := uncertainty_tables.change(rows["poisson"], rows["model"], name), Number)
        and fall.value
    ):
        direction = "lower" if fall.value < 0 else "higher"
        yield (
            "Claim counts",
            f"With Poisson counts of the same means, {LABELS[name]} would be {fall.text[1:]} {direction}.",
        )
    if found.has_lines:
        yield "Dependence", _of_the_dependence(found)


def _of_the_calculation(found: Findings, some_miss: bool) -> str:
    row, name = found.headline, found.figures.main_measure
    errors = {
        "VaR and TVaR above are": max(row[f"{name}_error"] for name in SHARES if row[name] < math.inf),
        "a line's part is": max(line[f"{SHARES[name]}_error"] for line in found.figures.at(found.level))
        * found.has_lines,
    }
    money = Money(row[name] for name in SHARES)
    within = [f"{what} within {cells.rough(error)}" for what, error in errors.items() if money.shows(error)]
    verdict = "Some figures miss their tolerance: see the warnings" if some_miss else "Every figure met its tolerance"
    if notes := "; and ".join(found.figures.notes):
        verdict += f". Also, {notes}" if some_miss else f", except that {notes}"
    tolerance = f"The total's tolerance is one part in {round(1 / found.model.source.tolerance):,}"
    return f"{verdict}. {tolerance}; {' and '.join(within) or 'any error is too small to show in the figures above'}."


def _of_the_parameters(found: Findings) -> str:
    name, source = found.figures.main_measure, found.file.fitted.source
    origin = f"They were fitted to {source}." if source else "They are as the model file states them."
    if interval := found.headline.get(f"{name}_interval"):
        low, high = (cells.rough(end, uncertainty_tables.DIGITS_DRAWN) for end in interval)
        return f"{origin} The same data allow a {LABELS[name]} from {low} to {high} (a {COVERAGE:.0%} interval)."
    if source:
        return f"{origin} Their own error is usually far larger, and was not measured (see --uncertainty)."
    return f"{origin} Nothing here tests them against experience."


def _of_listed_claims(found: Findings) -> list[str]:
    def is_listed(part: Any) -> bool:
        return is_listed(part.x) if isinstance(part, Terms) else isinstance(getattr(part, "severity", part), Empirical)

    names = [name for name, part, *_ in found.largest_parts if is_listed(part)]
    whose = f" stated for {words.listed(names)}" if names and len(found.largest_parts) > 1 else ""
    return [f"the claim sizes{whose} are past losses, and allow for none larger than the largest seen"] * bool(names)


def _of_the_dependence(found: Findings) -> str:
    name, shocks = found.figures.main_measure, bool(found.book.shocks)
    if rows := found.figures.at(found.level, "added"):
        added = next(row for row in rows if row["part"] == "added")
        if len(found.file.scenario_names) > 1:
            cause, base = (
                "the scenarios",
                "the likeliest one" + " without its factors or copula" * bool(found.book.factors or found.book.copula),
            )
        else:
            cause, base = (
                ("the copula", "independent lines") if found.book.copula else ("the factors", "the book without them")
            )
        if not abs(added[name]) > added[f"{name}_error"]:
            return f"With {cause}, {LABELS[name]} is the same as for {base}."
        amount, side = Money([found.headline[name]])(abs(added[name])), "lower" if added[name] < 0 else "higher"
        return f"With {cause}, {LABELS[name]} is {amount} {side} than for {base}."
    if shocks and any(len(shock.lines) > 1 for shock in found.book.shocks):
        return "The lines are independent, but for events that hit several at once."
    return "The lines are taken as independent. If they move together, more capital is needed."
