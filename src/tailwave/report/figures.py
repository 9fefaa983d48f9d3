"""Everything that a run reports of a portfolio, worked out once for whichever format shows it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tailwave.base.errors import InputError
from tailwave.models.portfolio import Portfolio
from tailwave.models.scenarios import Scenarios
from tailwave.reinsurance.reinsured import Reinsured
from tailwave.report import capital, dependence, model_risk, programme, words
from tailwave.report.cells import Row
from tailwave.report.warned import about
from tailwave.solver.source import Estimate

Modelled = Portfolio | Scenarios | Reinsured


@dataclass(frozen=True)
class Figures:
    """Rows of figures.

    NaN stands for a figure that is not defined, such as the CTE above the largest possible total. `further` has the
    lists that only some runs have: docs/command-line.md names them.
    """

    mean: float
    std: float
    measures: list[Row]
    allocation: list[Row]
    thresholds: list[Row]
    threshold_allocation: list[Row]
    other_counts: list[Row]
    further: dict[str, list[Row]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def main_measure(self) -> str:
        """TVaR, or VaR where that is infinite."""
        return "tvar" if self.mean < math.inf else "value_at_risk"

    def at(self, level: float, name: str = "allocation") -> list[Row]:
        """The rows of one list at a level."""
        return [row for row in vars(self).get(name, self.further.get(name, [])) if row["level"] == level]

    def add_stand_alone(self, portfolio: Modelled, most: int) -> None:
        """Those that can only be estimated get a note and no warning, since the book's own figures are not in doubt."""
        rough = []
        for total in self.measures:
            lines = self.at(total["level"])
            rough += [lines[place] for place in capital.add_stand_alone(portfolio, total, lines, most)]
        if len(portfolio.line_names) > most:
            self.notes.append(
                f"the stand-alone figures of all but the {most:,} largest lines are held only to {capital.ROUGHEST:.0%}"
            )
        if rough:
            names = [f"stand_alone_{name}" for name in capital.SHARES]
            worst = max(row[f"{x}_error"] / max(row[x], row[f"{x}_error"], 1e-300) for row in rough for x in names)
            lines_named = words.listed(dict.fromkeys(row["line"] for row in rough))
            self.notes.append(
                f"under these treaties the stand-alone figures of {lines_named} can only be estimated, to within "
                f"{100 * worst:.2g}%. Their errors, and those of the diversification, are given"
            )


def figures_of(
    portfolio: Modelled,
    levels: Sequence[float],
    thresholds: Sequence[float],
    variants: Mapping[str, Modelled],
    periods: Sequence[float] = (),
    scenario_names: Sequence[str] = (),
) -> Figures:
    """With `variants` of the portfolio under other counts, if any are to be compared."""
    found = Figures(portfolio.mean(), portfolio.std(), [], [], [], [], [])
    means = list(zip(*(part.tolist() for part in capital.line_means(portfolio)), strict=True)) if levels else []
    for level in levels:
        found.measures.append(row := {"level": level, **portfolio.answers.summary_row(level)})
        shares = {
            name: _shares(portfolio, name, "level", level, row[total], row[f"{total}_error"])
            for name, total in (("tvar", "tvar"), ("cte", "cte"), ("euler", "value_at_risk"))
        }
        lines = zip(_by_line(portfolio, {"level": level}, shares), means, strict=True)
        found.allocation.extend(line | capital.above_mean(line, *mean) for line, mean in lines)
        row |= capital.above_mean(row, found.mean)
    for x in thresholds:
        row = {"threshold": x}
        for name in "sf", "stop_loss", "cte":
            row[name], row[f"{name}_error"] = _at_threshold(portfolio, name, x)
        found.thresholds.append(row)
        shares = {
            "cte": _shares(portfolio, "cte", "threshold", x, row["cte"], row["cte_error"]),
            "euler": _shares(portfolio, "euler", "total", x),
        }
        found.threshold_allocation.extend(_by_line(portfolio, {"threshold": x}, shares))
    for name, variant in variants.items():
        with about(model_risk.subject(name)):
            found.other_counts.extend({"counts": name, "level": x, **variant.answers.summary_row(x)} for x in levels)
    if isinstance(portfolio, Reinsured):
        found.further.update(parts=programme.parts(portfolio, levels), treaties=programme.treaties(portfolio))
        found.further.update(savings=programme.savings(portfolio, levels))
    if periods:
        found.further.update(exceedance=programme.exceedance(portfolio, periods))
    found.further.update(dependence.lists(portfolio, levels, scenario_names))
    return found


def _at_threshold(portfolio: Modelled, name: str, x: float) -> tuple[float, float]:
    try:
        values, errors = portfolio.answers.at_points(name, np.array([x]))
    except InputError:  # the total cannot exceed x, so there is no CTE
        return math.nan, math.nan
    return float(values[0]), float(errors[0])


def _shares(portfolio: Modelled, name: str, argument: str, value: float, *total: float) -> Estimate:
    lines = len(portfolio.line_names)
    if total and (lines == 1 or math.isnan(total[0])):
        return Estimate(np.full(lines, total[0]), np.full(lines, total[1]))
    try:
        values, errors = portfolio.answers.allocations(name, argument, np.array([value]), lines)
    except InputError:  # the total cannot take this value
        return Estimate(np.full(lines, math.nan), np.full(lines, math.nan))
    return Estimate(values[0], errors[0])


def _by_line(portfolio: Modelled, where: Row, shares: dict[str, Estimate]) -> Iterator[Row]:
    columns = {"line": [str(name) for name in portfolio.line_names]}
    for name, (values, errors) in shares.items():
        columns[name], columns[f"{name}_error"] = values.tolist(), errors.tolist()
    return (where | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
