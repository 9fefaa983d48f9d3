"""The tables of a total's capital, and of its lines' parts of it."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

from tailwave.base import digits
from tailwave.models.description import largest
from tailwave.report import cells
from tailwave.report.capital import SHARES
from tailwave.report.cells import Cell, Money, Row, Table

LABELS = {
    "value_at_risk": "VaR",
    "tvar": "TVaR",
    "cte": "CTE",
    "euler": "Euler",
    "sf": "P(S > s)",
    "stop_loss": "stop-loss",
}


def totals(title: str, place: str, rows: Sequence[Row]) -> Table:
    """A row to each level or threshold, each figure beside its error."""
    money = {name: Money(row[name] for row in rows) for name in rows[0] if name in LABELS}

    def of(row: Row) -> Iterator[Cell]:
        yield _place(place, row[place])
        for name, amount in money.items():
            yield cells.plain(row[name], ".6g") if name == "sf" else amount(row[name])
            yield cells.error(row[f"{name}_error"]) if math.isfinite(row[name]) else ""

    return Table(title, [place, *(x for name in money for x in (LABELS[name], "+/-"))], [[*of(row)] for row in rows])


def allocations(place: str, rows: Sequence[Row], most: int) -> Iterator[Table]:
    """A table to each level or threshold, with the largest error of each row."""
    names = [name for row in rows[:1] for name in row if name in LABELS]
    for value, group in groupby(rows, key=lambda row: row[place]):
        shown, total = abridged(list(group), names, most)
        table = _of_shares(f"Allocation at {place} {_place(place, value)}", shown, total, names, math.inf)
        errors = (cells.error(max(row[f"{name}_error"] for name in names)) for row in shown)
        body = [[*row, error] for row, error in zip(table.rows, errors, strict=True)]
        yield Table(table.title, [*table.header, "+/-"], body, [*table.all_rows[-1], ""])


def capital(rows: Sequence[Row], tolerance: float, names: Sequence[str] = ()) -> Table:
    """A row to a level, with the measures of these `names` and then VaR and TVaR above the mean."""
    money = Money((row[name] for row in rows for name in SHARES), tolerance)
    above = list(SHARES) if rows[0]["mean"] < math.inf else []
    body = [
        [
            cells.level(row["level"]),
            money(row["mean"]),
            *(money.figure(row, name) for name in names),
            *(money.figure(row, f"{name}_above_mean", name) for name in above),
        ]
        for row in rows
    ]
    header = ["level", "mean", *(LABELS[name] for name in names), *(f"{LABELS[name]} less mean" for name in above)]
    return Table("Capital by level" if names else "Capital above the mean", header, body, sheet="Capital")


def by_line(measure: str, rows: Sequence[Row], most: int, tolerance: float) -> Table:
    """The lines' parts of VaR or TVaR at one level, above their means too, and beside their stand-alone figures."""
    part, label, level = SHARES[measure], LABELS[measure], digits.level(rows[0]["level"])
    above, alone, benefit = f"{part}_above_mean", f"stand_alone_{measure}", f"diversification_{measure}"
    shown, total = abridged(rows, [name for name in (part, "mean", above, alone, benefit) if name in rows[0]], most)
    has_mean, has_alone = total["mean"] < math.inf, alone in total
    money = Money([total[part], total.get(alone, 0)], tolerance)
    if has_alone:
        total[f"{alone}_error"] = total[f"{benefit}_error"] = sum(row[f"{alone}_error"] for row in rows)

    def of(row: Row) -> Iterator[Cell]:
        yield from (row["line"], money(row["mean"]), *_with_share(money, row, total, part))
        if has_mean:
            yield from (money.figure(row, above, part), cells.share(row[above], total[above]))
        if has_alone:
            yield from (
                money.figure(row, alone),
                money.figure(row, benefit, alone),
                cells.share(row[benefit], row[alone]),
            )

    header = ["line", "mean", label, "share", *[f"{label} less mean", "share"] * has_mean]
    header += [f"{label} alone", "diversification", "of alone"] * has_alone
    *body, footer = ([*of(row)] for row in (*shown, total))
    return Table(f"{label} by line at {level}", header, body, footer, sheet=f"{label} by line {level}")


def shares(title: str, rows: Sequence[Row], names: Sequence[str], most: int, tolerance: float) -> Table:
    """Some allocations at one level or threshold, each with its shares."""
    return _of_shares(title, *abridged(rows, names, most), names, tolerance)


def _of_shares(title: str, shown: Sequence[Row], total: Row, names: Sequence[str], tolerance: float) -> Table:
    money = Money((total[name] for name in names), tolerance)
    *body, footer = (
        [row["line"], *(cell for name in names for cell in _with_share(money, row, total, name))]
        for row in (*shown, total)
    )
    return Table(title, ["line", *(x for name in names for x in (LABELS[name], "share"))], body, footer)


def thresholds(rows: Sequence[Row], tolerance: float) -> Table:
    money = {name: Money((row[name] for row in rows), tolerance) for name in ("stop_loss", "cte")}
    body = [
        [cells.plain(row["threshold"]), cells.plain(row["sf"], ".6g"), *(money[x].figure(row, x) for x in money)]
        for row in rows
    ]
    header = ["threshold", "chance of exceeding it", "expected excess", "mean loss if exceeded"]
    return Table("Beyond a threshold", header, body, sheet="Thresholds")


def abridged(rows: Sequence[Row], names: Sequence[str], most: int) -> tuple[list[Row], Row]:
    """The largest lines by the first figure with one row for all others, and the total.

    The total has no errors here, since it is known better than the sum of its lines' errors would say.
    """
    errors = [f"{name}_error" for name in names if f"{name}_error" in rows[0]]

    def added(label: str, chosen: Sequence[Row], keys: Sequence[str]) -> Row:
        return {"line": label} | {key: sum(row[key] for row in chosen) for key in keys}

    places = largest([row[names[0]] for row in rows], most)
    chosen = set(places)
    shown, others = [rows[place] for place in places], [row for place, row in enumerate(rows) if place not in chosen]
    shown += [added(f"{len(others):,} others", others, [*names, *errors])] * bool(others)
    return shown, added("all lines" if any(row["line"] == "total" for row in rows) else "total", rows, names)


def _with_share(money: Money, row: Row, total: Row, name: str) -> tuple[Cell, Cell]:
    return money.figure(row, name), cells.share(row[name], total[name])


def _place(place: str, value: float) -> Cell:
    return cells.level(value) if place == "level" else cells.plain(value)
