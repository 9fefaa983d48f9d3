"""Figures as tables of text, for the terminal and the report alike."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tailwave.base import digits
from tailwave.base.arrays import Real
from tailwave.base.progress import tracked
from tailwave.models.description import largest
from tailwave.report.figures import Figures, Modelled
from tailwave.report.programme import Row

LABELS = {
    "value_at_risk": "VaR",
    "tvar": "TVaR",
    "cte": "CTE",
    "euler": "Euler",
    "sf": "P(S > s)",
    "stop_loss": "stop-loss",
}

_ROUGHEST = 0.05  # the relative error up to which a line that is not shown need not be worked out by itself

Amount = Callable[[float, int | None], str]


class Table(NamedTuple):
    """The first `text_columns` hold words and the others numbers. The `footer`, if any, is a row of totals."""

    header: list[str]
    rows: list[list[str]]
    footer: list[str] | None = None
    text_columns: int = 1


def figures_in(row: Row) -> list[str]:
    return [name for name in row if name in LABELS]


def totals(place: str, rows: list[Row], amount: Amount = digits.amount) -> Table:
    """A row to each level or threshold, each figure beside its error."""
    names = figures_in(rows[0])
    decimals = {name: digits.decimals_for(row[name] for row in rows) for name in names}

    def cells(row: Row) -> list[str]:
        found = [_place(place, row[place])]
        for name in names:
            value = f"{row[name]:.6g}" if name == "sf" else amount(row[name], decimals[name])
            found += [value, digits.error(row[f"{name}_error"]) * math.isfinite(row[name])]
        return found

    return Table([place, *(label for name in names for label in (LABELS[name], "+/-"))], list(map(cells, rows)))


def allocations(place: str, rows: list[Row], most: int, amount: Amount = digits.amount) -> dict[str, Table]:
    """A table to each level or threshold, by its name."""
    groups = groupby(rows, key=lambda row: row[place])
    return {_place(place, value): _allocation(list(group), most, amount) for value, group in groups}


def stand_alone(portfolio: Modelled, figures: Figures, level: float, most: int) -> Table:
    """Each line's capital alone and in the book, by TVaR if that is finite and by VaR otherwise."""
    measure, rule = ("tvar", "tvar") if figures.mean < math.inf else ("value_at_risk", "euler")
    within = [row[rule] for row in figures.allocation if row["level"] == level]
    alone, error = _alone(portfolio, measure, level, exactly=largest(within, most))
    columns = zip(portfolio.line_names, within, portfolio.line_means.tolist(), alone.tolist(), strict=True)
    rows = [
        {"line": str(name), "within": part, "mean": mean, "alone": own, "benefit": own - part}
        for name, part, mean, own in columns
    ]
    shown, total = abridged(rows, ["within", "mean", "alone", "benefit"], most)
    if error > portfolio.source.tolerance * total["alone"]:
        shown[-1]["line"] += f" (alone +/- {digits.error(error)})"
    decimals = digits.decimals_for([total["alone"], total["within"]])

    def cells(row: Row) -> list[str]:
        amounts = (digits.amount(row[name], decimals) for name in ("mean", "alone", "within", "benefit"))
        return [row["line"], *amounts, digits.share(row["benefit"], row["alone"])]

    header = ["line", "mean", f"{LABELS[measure]} alone", "in the book", "diversification", "of alone"]
    return Table(header, list(map(cells, shown)), cells(total))


def _alone(portfolio: Modelled, measure: str, level: float, exactly: list[int]) -> tuple[Real, float]:
    """Each line's own figure, and the summed error of those that were worked out together."""
    values, errors = portfolio.roughly_alone(level)[measure == "tvar"]
    by_itself = ~(errors <= _ROUGHEST * values) | (values == math.inf)
    by_itself[exactly] = True
    for place in tracked(places := np.flatnonzero(by_itself).tolist(), len(places), "stand-alone capital"):
        values[place] = getattr(copy.copy(portfolio.line(portfolio.line_names[place])), measure)(level)
    return values, float(errors[~by_itself].sum())


def other_counts(variants: Mapping[str, Modelled], levels: Sequence[float]) -> Table:
    """VaR and TVaR under each kind of count, and how far they are from the model's own."""
    rows = []
    for level in levels:
        found = {name: (risk.value_at_risk(level), risk.tvar(level)) for name, risk in variants.items()}
        decimals = digits.decimals_for(found["model"])
        for name, pair in found.items():
            rows.append([digits.level(level) * (name == "model"), digits.COUNTS[name]])
            for value, own in zip(pair, found["model"], strict=True):
                rows[-1] += [digits.amount(value, decimals), digits.share(value - own, own, "+") * (name != "model")]
    return Table(["level", "counts", "VaR", "change", "TVaR", "change"], rows, text_columns=2)


def _place(place: str, value: float) -> str:
    return digits.level(value) if place == "level" else f"{value:,.12g}"


def _allocation(rows: list[Row], most: int, amount: Amount) -> Table:
    names = figures_in(rows[0])
    shown, total = abridged(rows, [*names, *(f"{name}_error" for name in names)], most)
    decimals = digits.decimals_for(total[name] for name in names)

    def cells(row: Row) -> list[str]:
        found = [row["line"]]
        for name in names:
            found += [amount(row[name], decimals), digits.share(row[name], total[name])]
        return [*found, "" if row is total else digits.error(max(row[f"{name}_error"] for name in names))]

    header = ["line", *(label for name in names for label in (LABELS[name], "share")), "+/-"]
    return Table(header, list(map(cells, shown)), cells(total))


def abridged(rows: list[Row], names: list[str], most: int) -> tuple[list[Row], Row]:
    """The largest lines by the first figure with one row for all others, and the total."""

    def added(label: str, chosen: list[Row]) -> Row:
        return {"line": label} | {name: sum(row[name] for row in chosen) for name in names}

    places = largest([row[names[0]] for row in rows], most)
    chosen = set(places)
    shown, others = [rows[place] for place in places], [row for place, row in enumerate(rows) if place not in chosen]
    return shown + [added(f"{len(others):,} others", others)] * bool(others), added("total", rows)
