"""The tables of how sure the capital is, and of what it turns on."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from tailwave.base import digits
from tailwave.report import cells
from tailwave.report.capital import SHARES
from tailwave.report.cells import Cell, Money, Row, Table
from tailwave.report.figures import Figures
from tailwave.report.model_risk import COUNTS
from tailwave.report.tables import LABELS
from tailwave.report.uncertainty import COVERAGE, effect

MOST_SHOWN = 15
DIGITS_DRAWN = 4  # more than the draws can settle

_OF_INTERVALS = (
    "The interval holds nine in ten of the figures from models that the same data might as well have given. The "
    "predictive figure is that of all those models mixed. Neither allows for the choice of distributions."
)
_OF_STEPS = (
    "What one step up in a parameter adds, along a straight line, so a large effect is only a rough guide. "
    "A step is about a tenth of the parameter."
)
_OF_COUNTS = (
    "The same claim sizes with Poisson counts of the same means, which ignore any clustering, and with negative "
    "binomial counts of the same means and variances, where those exist."
)


def tables(figures: Figures, most: int = MOST_SHOWN, named: Callable[[str], str] = str) -> Iterator[Table]:
    """`named` gives the name of a parameter from its path."""
    if rows := [row for row in figures.measures if "tvar_interval" in row]:
        header = ["level", "figure", "estimate", f"{COVERAGE:.0%} from", "to", "predictive"]
        body = [_interval(row, name) for row in rows for name in SHARES]
        yield Table("How sure the capital is, given the data", header, body, None, 2, "Intervals", _OF_INTERVALS)
    for level, own in groupby(figures.further.get("sensitivities", []), lambda row: digits.level(row["level"])):
        rows = weightiest(every := list(own), most)
        some = f", the {len(rows)} largest of {len(every):,}" * (len(rows) < len(every))
        money = Money(100 * effect(row) for row in rows)
        body = [
            [
                row["line"],
                named(row["parameter"]),
                *(cells.plain(row[name], ".6g") for name in ("at", "step")),
                money(row["step"] * row["value_at_risk"]) if row["value_at_risk"] else "only in jumps",
                money(row["step"] * row["tvar"]),
            ]
            for row in rows
        ]
        header = ["line", "parameter", "value", "step", "adds to VaR", "to TVaR"]
        yield Table(f"Sensitivities at level {level}{some}", header, body, None, 2, f"Sensitivities {level}", _OF_STEPS)


def weightiest(rows: Sequence[Row], most: int = MOST_SHOWN) -> list[Row]:
    return sorted(rows, key=lambda row: -abs(effect(row)))[:most]


def other_counts(rows: Sequence[Row]) -> Table:
    """VaR and TVaR under each kind of count, and how far they are from the model's own."""
    own = {row["level"]: row for row in rows if row["counts"] == "model"}
    money = Money(row[name] for row in own.values() for name in SHARES)

    def of(row: Row) -> Iterator[Cell]:
        yield from (cells.level(row["level"]), COUNTS[row["counts"]])
        for name in SHARES:
            yield from (money(row[name]), "" if row["counts"] == "model" else change(row, own[row["level"]], name))

    body = [[*of(row)] for level in own for row in rows if row["level"] == level]
    header = ["level", "counts", "VaR", "change", "TVaR", "change"]
    return Table("The choice of claim counts", header, body, None, 2, "Claim counts", _OF_COUNTS)


def change(new: Row, old: Row, name: str) -> Cell:
    return cells.change(new[name], old[name], new[f"{name}_error"] + old[f"{name}_error"])


def _interval(row: Row, name: str) -> list[Cell]:
    figures = row[name], *row[f"{name}_interval"], row[f"predictive_{name}"]
    return [cells.level(row["level"]), LABELS[name], *(cells.rough(x, DIGITS_DRAWN) for x in figures)]
