"""The sections of a report that follow its first screen, for the page and the workbook alike."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from tailwave import plot
from tailwave.base import digits
from tailwave.models.portfolio import Portfolio
from tailwave.report import assumptions, plots, programme, programme_tables, rules, tables, uncertainty_tables, words
from tailwave.report.capital import SHARES
from tailwave.report.cells import Money, Row, Table
from tailwave.report.findings import MOST_LINES_ON_A_PAGE, Findings
from tailwave.report.model_risk import COUNTS
from tailwave.report.tables import LABELS
from tailwave.report.uncertainty import effect

_DRAWN = 1e-3  # the tolerance of a point in a picture


class Picture(NamedTuple):
    caption: str
    draw: Callable[..., Any]


Part = str | Table | Picture


class Section(NamedTuple):
    title: str
    parts: Sequence[Part]


def sections(found: Findings, most: int) -> list[Section]:
    """Those that the model has something for. A table lists the `most` largest lines, and adds up the rest."""
    every = {
        "Capital": _capital(found),
        "Return periods": _periods(found),
        "Allocation to lines": _allocation(found, most) if found.has_lines else (),
        "Reinsurance": _reinsurance(found) if found.treaties else (),
        "How the lines move together": _dependence(found) if "dependence" in found.figures.further else (),
        "What the capital turns on": _uncertainty(found, most),
        "Other rules, and prices": rules.tables(found.figures, most),
        "Assumptions and sources": _assumptions(found, most),
    }
    listed = {title: [p.with_misses() if isinstance(p, Table) else p for p in parts] for title, parts in every.items()}
    return [Section(title, parts) for title, parts in listed.items() if parts]


def _cte_differs(row: Row) -> bool:
    money = Money([row["tvar"]])
    is_beyond_errors = abs(row["cte"] - row["tvar"]) > row["cte_error"] + row["tvar_error"]
    return is_beyond_errors and money(row["cte"]).text != money(row["tvar"]).text


def _capital(found: Findings) -> Iterator[Part]:
    figures, tolerance, net = found.figures, found.model.source.tolerance, "net " * bool(found.treaties)
    note = (
        f"VaR is the {net}loss that a year stays within with this probability. TVaR is the mean loss in the other "
        "years. Less the mean, each is the capital needed beyond the expected claims."
    )
    if with_cte := any(map(_cte_differs, figures.measures)):
        note += " CTE leaves out the years in which the loss is exactly VaR, and so is larger than TVaR."
    yield replace(tables.capital(figures.measures, tolerance, [*SHARES, *["cte"] * with_cte]), note=note)
    yield _of_the_deviation(found)
    caption = f"The distribution of the year's {net}loss, with VaR and TVaR at {digits.level(found.level)}."
    yield Picture(caption, partial(plot.distribution, found.model, found.level))
    if figures.thresholds:
        yield tables.thresholds(figures.thresholds, tolerance)


def _of_the_deviation(found: Findings) -> str:
    net, figures = "net " * bool(found.treaties), found.figures
    if figures.std < math.inf:
        return f"The standard deviation of the year's {net}loss is {digits.amount(figures.std)}."
    heavy = [own.name for own in found.largest_parts if (own.std if figures.mean < math.inf else own.mean) == math.inf]
    is_known = heavy and not net and len(found.book.lines) + len(found.book.shocks) <= MOST_LINES_ON_A_PAGE
    tail = f"the tail assumed for {words.listed(heavy)}" if is_known else f"the tail of the {net}loss"
    if figures.mean == math.inf:
        return (
            f"The mean, the standard deviation and TVaR are infinite: {tail} is so heavy that ever larger losses keep "
            "raising the average. VaR is finite and can be used."
        )
    return (
        f"The standard deviation is infinite: {tail} is so heavy that rare, very large losses give it no variance. "
        "That is no fault of the calculation, and the mean, VaR and TVaR are finite."
    )


def _periods(found: Findings) -> Iterator[Part]:
    risks = programme.gross_and_net(found.model)
    yield "VaR is the amount that is exceeded once in so many years, on average. TVaR is the mean of those years."
    means = {name: risk.mean() for name, risk in risks.items()}
    yield from programme_tables.periods_side_by_side(found.periods, means, found.model.source.tolerance)
    yield Picture("The loss that is exceeded once in so many years.", partial(plots.return_periods, found.periods))


def _allocation(found: Findings, most: int) -> Iterator[Part]:
    figures, model, tolerance = found.figures, found.model, found.model.source.share_tolerance
    yield (
        f"A line's part of TVaR is its mean {'net ' * bool(found.treaties)}loss in the book's worst years, and its "
        "part of VaR (the Euler allocation) is its mean loss in the years that reach VaR exactly. A large, steady line "
        "has a big part of both but little above its mean, and so needs little capital."
    )
    if "stand_alone_tvar" in found.headline:
        net = ", net of its share of the book's recoveries" * bool(found.treaties)
        yield f"A stand-alone figure is a line's own VaR or TVaR{net}. Diversification is that less its part."
    for row in sorted(figures.measures, key=lambda row: row is not found.headline):
        lines, level = figures.at(row["level"]), digits.level(row["level"])
        yield from (tables.by_line(name, lines, most, tolerance) for name in reversed(SHARES) if row[name] < math.inf)
        if _cte_differs(row):
            table = tables.shares(f"CTE by line at {level}", lines, ["cte"], most, tolerance)
            yield replace(table, sheet=f"CTE by line {level}")
    for x, rows in groupby(figures.threshold_allocation, lambda row: f"{row['threshold']:,.12g}"):
        table = tables.shares(f"By line at a threshold of {x}", list(rows), ["cte", "euler"], most, tolerance)
        note = "Each line's mean loss when the total is above the threshold (CTE), and when it is equal to it (Euler)."
        yield replace(table, sheet=f"Threshold {x}", note=note)
    if model.has_events or not (found.treaties or model.whole):  # elsewhere each point of it takes seconds
        rule = "cte" if figures.mean < math.inf else "euler"
        rough = model.changed(rtol=max(model.rtol, _DRAWN)) if isinstance(model, Portfolio) else model
        yield Picture("How the lines' shares change as the loss grows.", partial(plot.allocation, rough, rule=rule))


def _reinsurance(found: Findings) -> Iterator[Part]:
    yield "The net is before any premium is paid for the treaties."
    yield assumptions.of_treaties(found)
    yield from programme_tables.of_treaties(found.figures)


def _dependence(found: Findings) -> Iterator[Part]:
    likeliest = ", in its likeliest scenario" * (len(found.file.scenario_names) > 1)
    shocks = " Its shocks stay." * bool(found.book.shocks)
    own = " So what is added includes what a factor or a scenario does to each line by itself." * (
        not found.book.copula or bool(likeliest)
    )
    yield f'"Independent" below is the same book with no factors and no copula{likeliest}.{shocks}{own}'
    yield from programme_tables.of_dependence(found.figures)


def _uncertainty(found: Findings, most: int) -> Iterator[Part]:
    figures = found.figures
    yield from uncertainty_tables.tables(figures, most, words.parameter)
    if slopes := uncertainty_tables.weightiest(figures.at(found.level, "sensitivities")):
        effects = {f"{row['line']}: {words.parameter(row['parameter'])}": effect(row) for row in slopes}
        caption = f"What a step down and up in each parameter does to capital at {digits.level(found.level)}."
        yield Picture(caption, partial(plots.tornado, effects, LABELS[figures.main_measure]))
    if not found.variants:
        yield from ["A claim count has no mean, so there is no Poisson count to compare it with."] * (not found.is_slow)
        return
    table = uncertainty_tables.other_counts(found.other_counts)
    if not any(getattr(cell, "value", 0) for row in table.rows for cell in row[3::2]):
        yield "Poisson or negative binomial claim counts of the same means would give the same VaR and TVaR."
        return
    yield table
    if not found.is_slow:
        curves = {COUNTS[name]: risk for name, risk in found.variants.items()}
        yield Picture("The loss by return period under each kind of count.", partial(plot.exceedance, curves))


def _assumptions(found: Findings, most: int) -> Iterator[Part]:
    likeliest = " The tables are those of the likeliest scenario." * (len(found.file.scenario_names) > 1)
    yield (
        "The model is of one period, called a year here. But for any factor or scenario, the size of each claim is "
        f"independent of the others and of their number.{likeliest}"
    )
    yield from assumptions.of_lines(
        found.largest_parts if most == MOST_LINES_ON_A_PAGE else found.book.assumptions(most)
    )
    yield assumptions.sources(found)
