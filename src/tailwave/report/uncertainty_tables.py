"""How sure the capital is, and what it turns on, as tables of text."""

from collections.abc import Iterator
from itertools import groupby

from tailwave.base import digits
from tailwave.report.figures import Figures
from tailwave.report.programme import Row
from tailwave.report.tables import LABELS, Amount, Table
from tailwave.report.uncertainty import COVERAGE, effect

MOST_SHOWN = 15

_MEASURES = "value_at_risk", "tvar"


def titled(figures: Figures, amount: Amount = digits.amount) -> Iterator[tuple[str, Table]]:
    if rows := [row for row in figures.measures if "tvar_interval" in row]:
        header = ["level", "figure", "estimate", f"{COVERAGE:.0%} from", "to", "predictive"]
        body = [_interval(row, name, amount) for row in rows for name in _MEASURES]
        yield "How sure the capital is, given the data", Table(header, body, text_columns=2)
    for level, own in groupby(figures.further.get("sensitivities", []), lambda row: row["level"]):
        rows = weightiest(every := list(own))
        some = f", the {len(rows)} weightiest of {len(every):,}" * (len(rows) < len(every))
        decimals = digits.decimals_for(100 * effect(row) for row in rows)
        body = [
            [
                row["line"],
                row["parameter"],
                *(f"{row[name]:.6g}" for name in ("at", "step")),
                amount(row["step"] * row["value_at_risk"], decimals) if row["value_at_risk"] else "only in jumps",
                amount(row["step"] * row["tvar"], decimals),
            ]
            for row in rows
        ]
        header = ["line", "parameter", "value", "step", "adds to VaR", "to TVaR"]
        yield f"Sensitivities at level {digits.level(level)}{some}", Table(header, body, text_columns=2)


def weightiest(rows: list[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: -abs(effect(row)))[:MOST_SHOWN]


def _interval(row: Row, name: str, amount: Amount) -> list[str]:
    """Four digits, which is more than the draws can settle."""
    decimals = max(digits.decimals_for([row["value_at_risk"]]) - 2, 0)
    figures = row[name], *row[f"{name}_interval"], row[f"predictive_{name}"]
    return [digits.level(row["level"]), LABELS[name], *(amount(float(f"{x:.4g}"), decimals) for x in figures)]
