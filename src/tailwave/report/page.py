"""The report: one HTML page that needs nothing else."""

import base64
import io
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from importlib import resources
from typing import Any

from tailwave import __version__, plot
from tailwave.base import digits
from tailwave.base.display import printable
from tailwave.base.errors import InputError
from tailwave.files.model_file import ModelFile
from tailwave.models import description
from tailwave.models.portfolio import Portfolio
from tailwave.models.scenarios import Scenarios
from tailwave.reinsurance.reinsured import Reinsured
from tailwave.report import model_risk, programme_tables, tables
from tailwave.report.figures import Figures, Modelled, collected_warnings

_USUAL_LEVEL = 0.995
_MOST_LINES = 25
_PICTURE_STYLE = {
    "svg.fonttype": "none",  # so that the browser finds letters for names in any script
    "svg.hashsalt": "tailwave",  # so that the same model gives the same page
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def page(
    file: ModelFile, figures: Figures, earlier_warnings: Sequence[str], variants: Mapping[str, Modelled]
) -> tuple[str, list[str]]:
    """The HTML, and all warnings that it shows. `figures` must have at least one level.

    `variants` are the portfolio under other counts, if those have been solved already.
    """
    import jinja2

    portfolio, levels = file.portfolio, [row["level"] for row in figures.measures]
    level, several = _USUAL_LEVEL if _USUAL_LEVEL in levels else max(levels), len(portfolio.line_names) > 1
    book, treaties = (portfolio.book, portfolio.treaties) if isinstance(portfolio, Reinsured) else (portfolio, {})
    if isinstance(book, Scenarios):
        book = book.cases.usual
    assert isinstance(book, Portfolio)
    terms = [[str(name), description.describe(treaty)] for name, treaty in treaties.items()]
    content: dict[str, Any] = {"counts": None, "pictures": {}}
    with collected_warnings() as later_warnings:
        with suppress(InputError):  # a count without a mean has no Poisson to match
            variants = variants or model_risk.variants(portfolio)
            content["counts"] = tables.other_counts(variants, levels)
        curves = {digits.COUNTS[name]: risk for name, risk in (variants or {"model": portfolio}).items()}
        drawings = {
            "distribution": partial(plot.distribution, portfolio, level),
            "exceedance": partial(plot.exceedance, curves),
        }
        if several:
            content["stand_alone"] = tables.stand_alone(portfolio, figures, level, _MOST_LINES)
            rule = "cte" if figures.mean < math.inf else "euler"
            if portfolio.has_events or not (terms or portfolio.whole):  # elsewhere each point of it takes seconds
                drawings["allocation"] = partial(plot.allocation, portfolio, rule=rule)
        for name, draw in drawings.items():
            with suppress(InputError):  # a constant total has no shares to draw
                content["pictures"][name] = _picture(draw)
    shown = list(dict.fromkeys([*earlier_warnings, *later_warnings]))
    environment = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    template = environment.from_string(resources.files(__package__).joinpath("page.html").read_text("utf-8"))
    html = template.render(
        content,
        file=file,
        version=__version__,
        warnings=shown,
        level=digits.level(level),
        tolerance=f"{portfolio.source.tolerance:g}",
        mean=digits.amount(figures.mean),
        std=digits.amount(figures.std),
        headline={name: digits.amount(value) for name, value in figures.measures[levels.index(level)].items()},
        capital=tables.totals("level", figures.measures),
        thresholds=tables.totals("threshold", figures.thresholds) if figures.thresholds else None,
        allocations=tables.allocations("level", figures.allocation, _MOST_LINES) if several else {},
        threshold_allocations=tables.allocations("threshold", figures.threshold_allocation, _MOST_LINES),
        assumptions=tables.Table(*book.assumptions(_MOST_LINES), text_columns=3),
        has_shocks=bool(book.shocks),
        treaties=tables.Table(["treaty", "terms"], terms, text_columns=2) if terms else None,
        further=list(programme_tables.titled(figures)),
        dependence=list(programme_tables.of_dependence(figures)),
        has_scenarios=len(file.scenario_names) > 1,
    )
    return html, shown


def _picture(draw: Callable[..., Any]) -> str:
    """An SVG picture as a data URL."""
    from matplotlib import style
    from matplotlib.figure import Figure

    svg = io.BytesIO()
    with style.context(["default", _PICTURE_STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = Figure(figsize=(6, 3.3), layout="constrained")
        draw(ax=figure.subplots())
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
