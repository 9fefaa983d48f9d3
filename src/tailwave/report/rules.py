"""The rules of allocation side by side, and each line's price: as rows, and as tables."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from tailwave.base import digits
from tailwave.files.pricing import Pricing
from tailwave.report import cells, words
from tailwave.report.cells import Money, Row, Table
from tailwave.report.figures import Figures, Modelled
from tailwave.report.tables import abridged

_RULES = {"tvar": "TVaR", "euler": "Euler", "percentile_layer": "percentile layer", "covariance": "covariance"}
_RULES |= {"stand_alone": "stand-alone"}
_PRICES = ["expected_loss", "premium", "margin"]
_OF_THE_RULES = (
    "The first column divides TVaR, and the others VaR: by each line's loss in the years that reach VaR exactly, by "
    "its part of each layer of capital, by its covariance with the total, and by its own VaR."
)
_OF_THE_PRICES = "The premium gives more weight to bad years. Each line pays for its part of the loss in those years."


def rules(book: Modelled, levels: Sequence[float]) -> list[Row]:
    tables = ((level, book.allocations(level)) for level in levels)
    return [{"level": level} | row for level, table in tables for row in _rows(table)]


def _rows(table: Any) -> Iterator[Row]:
    return ({"line": str(line)} | row for line, row in table.to_dict("index").items())


def prices(book: Modelled, pricing: Pricing, levels: Sequence[float]) -> list[Row]:
    """The last row of each table is the whole's. A level at which VaR is 0 has none."""
    rows: list[Row] = []
    for level in [None] if pricing.assets else levels:
        if assets := pricing.assets or book.value_at_risk(level or 0):
            table = book.pricing(distortion := pricing.distortion(book, assets), assets=assets)
            place = {"level": level, "distortion": words.of(distortion), "assets": assets}
            rows += (place | row for row in _rows(table))
    return rows


def tables(figures: Figures, most: int) -> Iterator[Table]:
    for level, rows in groupby(figures.further.get("rules", []), lambda row: digits.level(row["level"])):
        shown, total = abridged(list(rows), list(_RULES), most)
        money = Money([total["tvar"], total["euler"]])
        *body, footer = ([row["line"], *(money(row[name]) for name in _RULES)] for row in (*shown, total))
        title, header = f"Rules of allocation at level {level}", ["line", *_RULES.values()]
        yield Table(title, header, body, footer, sheet=f"Rules {level}", note=_OF_THE_RULES)
    for level, rows in groupby(figures.further.get("pricing", []), lambda row: row["level"]):
        *lines, whole = rows
        money, at = Money([whole["premium"]]), f" {digits.level(level)}" if level else ""
        *body, footer = (
            [row["line"], *(money(row[name]) for name in _PRICES), cells.share(row["expected_loss"], row["premium"])]
            for row in (*abridged(lines, _PRICES, most)[0], whole)
        )
        header = ["line", "expected loss", "premium", "margin", "loss ratio"]
        yield Table(
            f"Pricing by {whole['distortion']}", header, body, footer, sheet=f"Pricing{at}", note=_OF_THE_PRICES
        )
        if whole["assets"] < math.inf:
            row = [money(whole["assets"]), money(whole["capital"]), cells.share(whole["margin"], whole["capital"])]
            header = ["assets", "capital (assets less premium)", "return on capital"]
            yield Table("The assets behind those prices", header, [row], text_columns=0, sheet=f"Assets{at}")
