"""The tables of a programme, of the return periods and of the dependence."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from tailwave.base import digits
from tailwave.report import cells
from tailwave.report.cells import Cell, Money, Row, Table
from tailwave.report.figures import Figures

_AMOUNTS = {"mean": "mean", "value_at_risk": "VaR", "tvar": "TVaR"}
_AMOUNTS |= {"value_at_risk_above_mean": "VaR less mean", "tvar_above_mean": "TVaR less mean"}
_AMOUNTS |= {"var_saved": "VaR saved", "tvar_saved": "TVaR saved"}
_AMOUNTS |= {"var_saved_above_mean": "VaR less mean saved", "tvar_saved_above_mean": "TVaR less mean saved"}
_AMOUNTS |= {"expected_recovery": "expected recovery", "premium": "pure premium"}
_AMOUNTS |= {"aep": "AEP", "oep": "OEP", "aep_tvar": "AEP TVaR", "oep_tvar": "OEP TVaR"}
_CHANCES = {"rate_on_line": "rate on line", "attaches": "attaches", "exhausts": "exhausts"}
_MOST_CORRELATED = 10


def of_treaties(figures: Figures) -> Iterator[Table]:
    yield from _by_level(figures, "parts", "part", "Gross, ceded and net at level {}", "Gross and net {}")
    if rows := figures.further.get("treaties"):
        note = (
            "The pure premium is paid up front, and allows for reinstatement premiums. The last columns are the "
            "chances that the treaty pays anything in a year, and that it pays all that it can."
        )
        yield replace(of_rows("The treaties", rows, "treaty"), sheet="Treaties", note=note)
    title = "What each treaty saves at level {}, given the others"
    yield from _by_level(figures, "savings", "treaty", title, "Saved {}")


def of_periods(figures: Figures) -> Iterator[Table]:
    """A table to the gross and one to the net."""
    for part, rows in groupby(figures.further.get("exceedance", []), lambda row: row["part"]):
        yield of_rows("By return period" + f", {part}" * (part != "total"), list(rows), "period")


def periods_side_by_side(rows: Sequence[Row], means: dict[str, float], tolerance: float) -> Iterator[Table]:
    """A table to the year's total and one to its largest event. `means` are those of the gross and the net."""
    for curve, title in ("aep", "The year's loss"), ("oep", "The year's largest event"):
        known = [row for row in rows if not math.isnan(row[curve])]
        money, header, columns = Money((row[curve] for row in known), tolerance), ["once in (years)"], []
        for part, group in groupby(known, lambda row: row["part"]):
            own, prefix = list(group), f"{part} " * (part != "total")
            header += [f"{prefix}VaR", f"{prefix}TVaR"]
            columns += [[money.figure(row, name) for row in own] for name in (curve, f"{curve}_tvar")]
            if curve == "aep" and means[part] < math.inf:
                header.insert(-1, f"{prefix}VaR less mean")
                columns.insert(-1, [money(row[curve] - means[part]) for row in own])
        if known:
            periods = map(cells.plain, dict.fromkeys(row["period"] for row in known))
            sheet = f"Return periods {curve.upper()}"
            yield Table(f"{title} ({curve.upper()})", header, list(zip(periods, *columns, strict=True)), sheet=sheet)


def of_dependence(figures: Figures) -> Iterator[Table]:
    if rows := figures.further.get("dependence"):
        stated = [list(row.values()) for row in rows]
        yield Table("Dependence", ["source", "terms"], stated, text_columns=2, sheet="Dependence")
    if rows := figures.further.get("correlations"):
        yield _triangle(rows)
    title = "Capital that the dependence adds at level {}"
    yield from _by_level(figures, "added", "part", title, "Dependence adds {}")


def of_rows(title: str, rows: Sequence[Row], place: str) -> Table:
    """The amounts and the chances that some rows have. A column that is defined in no row is left out."""
    amounts, chances = (
        [name for name in names if any(not math.isnan(row.get(name, math.nan)) for row in rows)]
        for names in (_AMOUNTS, _CHANCES)
    )
    money = Money(row[name] for row in rows for name in amounts)
    body = [
        [
            cells.plain(row[place]) if place == "period" else row[place],
            *(money(row[name]) for name in amounts),
            *(cells.chance(row[name]) for name in chances),
        ]
        for row in rows
    ]
    return Table(title, [place, *(_AMOUNTS[name] for name in amounts), *(_CHANCES[name] for name in chances)], body)


def _by_level(figures: Figures, name: str, place: str, title: str, sheet: str) -> Iterator[Table]:
    for level, rows in groupby(figures.further.get(name, []), lambda row: digits.level(row["level"])):
        yield replace(of_rows(title.format(level), list(rows), place), sheet=sheet.format(level))


def _triangle(rows: list[Row]) -> Table:
    """The lower one, for the first lines. Columns go by number, so that long names take no room."""
    found = {(row["other"], row["line"]): row["correlation"] for row in rows}
    names = list(dict.fromkeys(name for row in rows for name in (row["line"], row["other"])))[:_MOST_CORRELATED]

    def cell(name: str, other: str) -> Cell:
        if (value := found.get((name, other))) is None:
            return cells.plain(1) if name == other else ""
        return "undefined" if math.isnan(value) else cells.plain(value, "z.3f")

    body = [[f"{k} {name}", *(cell(name, other) for other in names)] for k, name in enumerate(names, 1)]
    header = ["line", *map(str, range(1, len(names) + 1))]
    note = "A line with an infinite variance, or none, has no correlation." * any(map(math.isnan, found.values()))
    return Table("Correlations of the lines' gross annual totals", header, body, sheet="Correlations", note=note)
