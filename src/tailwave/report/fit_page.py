"""The page that sets a fit beside its data."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from tailwave import plot
from tailwave.base.progress import tracked
from tailwave.fitting.judgement import Judgement
from tailwave.report import fit_tables, html, plots

_MOST_LINES = 25


def fit_page(source: str, notes: Sequence[str], lines: Mapping[str, Judgement], warnings: Sequence[str]) -> str:
    names = sorted(lines, key=lambda name: -lines[name].past.losses.sum())[:_MOST_LINES]
    shown = [_of_line(name, lines[name]) for name in tracked(names, len(names), "the report")]
    content = {"notes": notes, "warnings": warnings, "lines": shown, "others": len(lines) - len(names)}
    return html.rendered("fit_page.html", title=f"The fit to {source}", **content)


def _of_line(name: str, line: Judgement) -> dict[str, Any]:
    size = line.size.fit
    others = {own.name: own.fit for own in line.sizes[:2]}
    drawings: dict[str, Any] = {
        "periods": partial(plots.periods, line),
        "counts": partial(plot.counts, line.count),
        "quantiles": partial(plots.quantiles, size),
        "excess": partial(plots.mean_excess, size),
        "shape": partial(plots.tail_shape, size),
    }
    if size.losses.any():
        drawings["survival"] = partial(plot.tail, {line.size.name: size} | others)
    return {
        "name": name,
        "chosen": f"{line.count.family} counts, {line.size.name} claims".replace("_", " "),
        "tables": list(fit_tables.candidates(line)),
        "pictures": html.pictures(drawings, width=4.4),
    }
