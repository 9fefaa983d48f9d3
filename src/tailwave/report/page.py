"""The report: one HTML page that needs nothing else."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from tailwave import plot
from tailwave.base import digits
from tailwave.base.errors import InputError
from tailwave.files.model_file import ModelFile
from tailwave.models import description
from tailwave.models.portfolio import Portfolio
from tailwave.models.scenarios import Scenarios
from tailwave.reinsurance.reinsured import Reinsured
from tailwave.report import html, model_risk, plots, programme_tables, rules, tables, uncertainty_tables
from tailwave.report.figures import Figures, Modelled, collected_warnings
from tailwave.report.uncertainty import effect

_USUAL_LEVEL = 0.995
_MOST_LINES = 25


def page(
    file: ModelFile, figures: Figures, earlier_warnings: Sequence[str], variants: Mapping[str, Modelled]
) -> tuple[str, list[str]]:
    """The HTML, and all warnings that it shows. `figures` must have at least one level.

    `variants` are the portfolio under other counts, if those have been solved already.
    """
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
        drawings: dict[str, Any] = {
            "distribution": partial(plot.distribution, portfolio, level),
            "exceedance": partial(plot.exceedance, curves),
        }
        if several:
            content["stand_alone"] = tables.stand_alone(portfolio, figures, level, _MOST_LINES)
            rule = "cte" if figures.mean < math.inf else "euler"
            if portfolio.has_events or not (terms or portfolio.whole):  # elsewhere each point of it takes seconds
                drawings["allocation"] = partial(plot.allocation, portfolio, rule=rule)
        if slopes := [row for row in figures.further.get("sensitivities", []) if row["level"] == level]:
            effects = {
                f"{row['line']}: {row['parameter']}": effect(row) for row in uncertainty_tables.weightiest(slopes)
            }
            drawings["tornado"] = partial(plots.tornado, effects, "TVaR" if figures.mean < math.inf else "VaR")
        content["pictures"] = html.pictures(drawings)
    shown = list(dict.fromkeys([*earlier_warnings, *later_warnings]))
    text = html.rendered(
        "page.html",
        **content,
        title=file.title,
        file=file,
        warnings=shown,
        level=digits.level(level),
        tolerance=f"{portfolio.source.tolerance:g}",
        mean=digits.amount(figures.mean),
        std=digits.amount(figures.std),
        headline={
            name: digits.amount(figures.measures[levels.index(level)][name]) for name in ("value_at_risk", "tvar")
        },
        capital=tables.totals("level", figures.measures),
        thresholds=tables.totals("threshold", figures.thresholds) if figures.thresholds else None,
        allocations=tables.allocations("level", figures.allocation, _MOST_LINES) if several else {},
        threshold_allocations=tables.allocations("threshold", figures.threshold_allocation, _MOST_LINES),
        assumptions=tables.Table(*book.assumptions(_MOST_LINES), text_columns=3),
        has_shocks=bool(book.shocks),
        treaties=tables.Table(["treaty", "terms"], terms, text_columns=2) if terms else None,
        further=list(programme_tables.titled(figures)),
        dependence=list(programme_tables.of_dependence(figures)),
        rules=list(rules.titled(figures)),
        sure=list(uncertainty_tables.titled(figures)),
        has_intervals="tvar_interval" in figures.measures[0],
        has_scenarios=len(file.scenario_names) > 1,
    )
    return text, shown
