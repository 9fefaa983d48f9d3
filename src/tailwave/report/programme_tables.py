"""The figures of a programme, the return periods and the dependence, as tables of text."""

import math
from collections.abc import Iterator
from itertools import groupby

from tailwave.base import digits
from tailwave.report.figures import Figures
from tailwave.report.programme import Row
from tailwave.report.tables import Amount, Table

_AMOUNTS = {
    "mean": "mean",
    "value_at_risk": "VaR",
    "tvar": "TVaR",
    "var_saved": "VaR saved",
    "tvar_saved": "TVaR saved",
}
_AMOUNTS |= {"expected_recovery": "expected recovery", "premium": "pure premium"}
_AMOUNTS |= {"aep": "AEP", "oep": "OEP", "aep_tvar": "AEP TVaR", "oep_tvar": "OEP TVaR"}
_CHANCES = {"rate_on_line": "rate on line", "attaches": "attaches", "exhausts": "exhausts"}
_MOST_CORRELATED = 10


def titled(figures: Figures, amount: Amount = digits.amount) -> Iterator[tuple[str, Table]]:
    """Each table under its title."""
    lists = figures.further
    for level, rows in groupby(lists.get("parts", []), lambda row: row["level"]):
        yield f"Gross, ceded and net at level {digits.level(level)}", _table(list(rows), ["part"], amount)
    if "treaties" in lists:
        yield "The treaties", _table(lists["treaties"], ["treaty"], amount)
    for level, rows in groupby(lists.get("savings", []), lambda row: row["level"]):
        yield (
            f"Capital that each treaty saves at level {digits.level(level)}, given the others",
            _table(list(rows), ["treaty"], amount),
        )
    for part, rows in groupby(lists.get("exceedance", []), lambda row: row["part"]):
        yield "By return period" + f", {part}" * (part != "total"), _table(list(rows), ["period"], amount)


def of_dependence(figures: Figures, amount: Amount = digits.amount) -> Iterator[tuple[str, Table]]:
    lists = figures.further
    if "dependence" in lists:
        yield "Dependence", Table(["source", "terms"], [list(row.values()) for row in lists["dependence"]], None, 2)
    if lists.get("correlations"):
        yield "Correlations of the lines' gross annual totals", _triangle(lists["correlations"])
    for level, rows in groupby(lists.get("added", []), lambda row: row["level"]):
        yield f"Capital that the dependence adds at level {digits.level(level)}", _table(list(rows), ["part"], amount)


def _triangle(rows: list[Row]) -> Table:
    """The lower one, for the first lines. Columns go by number, so that long names take no room."""
    found = {(row["other"], row["line"]): row["correlation"] for row in rows}
    names = list(dict.fromkeys(name for row in rows for name in (row["line"], row["other"])))[:_MOST_CORRELATED]

    def cell(name: str, other: str) -> str:
        value = found.get((name, other))
        return "1" * (name == other) if value is None else "no variance" if math.isnan(value) else f"{value:z.3f}"

    body = [[f"{k} {name}", *(cell(name, other) for other in names)] for k, name in enumerate(names, 1)]
    return Table(["line", *map(str, range(1, len(names) + 1))], body)


def _table(rows: list[Row], places: list[str], amount: Amount) -> Table:
    """A column that is defined in no row is left out."""
    amounts, chances = (
        [name for name in names if any(not math.isnan(row.get(name, math.nan)) for row in rows)]
        for names in (_AMOUNTS, _CHANCES)
    )
    decimals = digits.decimals_for(row[name] for row in rows for name in amounts)

    def cells(row: Row) -> list[str]:
        names = [f"{row[place]:,.12g}" if place == "period" else row[place] for place in places]
        shares = ("" if math.isnan(row[name]) else f"{100 * row[name]:.3g}%" for name in chances)
        return [*names, *(amount(row[name], decimals) for name in amounts), *shares]

    return Table(
        [*places, *map(_AMOUNTS.__getitem__, amounts), *map(_CHANCES.__getitem__, chances)], list(map(cells, rows))
    )
