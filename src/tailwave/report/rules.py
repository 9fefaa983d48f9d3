"""The rules of allocation side by side, and each line's price: as rows, and as tables of text."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from tailwave.base import digits
from tailwave.files.pricing import Pricing
from tailwave.models.description import describe
from tailwave.report.figures import Figures, Modelled
from tailwave.report.programme import Row
from tailwave.report.tables import Amount, Table, abridged

_RULES = {"tvar": "TVaR", "euler": "Euler", "percentile_layer": "percentile layer", "covariance": "covariance"}
_RULES |= {"stand_alone": "stand-alone"}
_PRICES = ["expected_loss", "premium", "margin"]
_MOST_LINES = 25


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
            place = {"level": level, "distortion": describe(distortion), "assets": assets}
            rows += (place | row for row in _rows(table))
    return rows


def titled(figures: Figures, amount: Amount = digits.amount) -> Iterator[tuple[str, Table]]:
    for level, rows in groupby(figures.further.get("rules", []), lambda row: row["level"]):
        shown, total = abridged(list(rows), list(_RULES), _MOST_LINES)
        decimals = digits.decimals_for([total["tvar"], total["euler"]])
        *body, footer = ([row["line"], *(amount(row[name], decimals) for name in _RULES)] for row in (*shown, total))
        yield f"Rules of allocation at level {digits.level(level)}", Table(["line", *_RULES.values()], body, footer)
    for _, rows in groupby(figures.further.get("pricing", []), lambda row: row["level"]):
        *lines, whole = rows
        decimals = digits.decimals_for([whole["premium"]])
        *body, footer = (
            [row["line"], *(amount(row[x], decimals) for x in _PRICES), digits.share(row[_PRICES[0]], row["premium"])]
            for row in (*abridged(lines, _PRICES, _MOST_LINES)[0], whole)
        )
        title = f"Pricing by {whole['distortion']}"
        if whole["assets"] < math.inf:
            title += f": assets {amount(whole['assets'], decimals)}, capital {amount(whole['capital'], decimals)}"
            title += f", return {whole['return']:.1%}" * math.isfinite(whole["return"])
        yield title, Table(["line", "expected loss", "premium", "margin", "loss ratio"], body, footer)
