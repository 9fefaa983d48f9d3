"""Capital beyond the bare measures: above the mean, and beside what each line would need alone."""

import copy
import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from tailwave.base.errors import InputError
from tailwave.base.progress import tracked
from tailwave.models.description import largest
from tailwave.models.lines import Lines
from tailwave.models.model import Model
from tailwave.reinsurance.reinsured import Reinsured
from tailwave.report.cells import Row
from tailwave.report.warned import collected_warnings, pass_on
from tailwave.solver.source import Estimate

SHARES = {"value_at_risk": "euler", "tvar": "tvar"}
"""Each measure, and the allocation that adds up to it."""

MOST_ALONE = 2000  # lines. Beyond them, the stand-alone figures take several times as long as all else.

ROUGHEST = 0.05  # the relative error up to which a line that is not shown need not be worked out by itself


def measures(risk: Model, level: float) -> Row:
    """VaR and TVaR, each with its error."""
    row = {}
    for name in SHARES:
        row[name], row[f"{name}_error"] = (part.item() for part in risk.answers.at_levels(name, np.array([level])))
    return row


def above_mean(row: Row, mean: float, mean_error: float = 0.0) -> Row:
    """The `mean`, and what each measure or allocation of a row has above it. That is NaN where there is no mean."""
    found = {"mean": mean}
    for name in (name for name in ("value_at_risk", "tvar", "euler") if name in row):
        value, error = (row[name] - mean, row[f"{name}_error"] + mean_error) if mean < math.inf else (math.nan,) * 2
        found |= {f"{name}_above_mean": value, f"{name}_above_mean_error": error}
    return found


def line_means(book: Lines) -> Estimate:
    """Scaled to add up to the book's, which under annual terms is the surer. That change is their error."""
    means, mean = book.line_means, book.mean()
    if not 0 < mean < math.inf or not means.any():
        return Estimate(means, np.zeros(means.size))
    scaled = means * (mean / means.sum())
    return Estimate(scaled, np.abs(scaled - means))


def add_stand_alone(book: Lines, total: Row, lines: Sequence[Row], most: int) -> list[int]:
    """Add the stand-alone figures and the diversification to the rows of one level.

    The `most` largest lines are held to their tolerance. Any others may be rough, and have the errors to say so.
    It returns the places of the lines whose figures can only be estimated, since they share a treaty with others.
    """
    estimated: list[int] = []
    if len(lines) == 1:
        found = [Estimate(np.array([total[name]]), np.array([total[f"{name}_error"]])) for name in SHARES]
    else:
        sizes = [row["tvar" if total["tvar"] < math.inf else "euler"] for row in lines]
        found, estimated = _each_alone(book, total["level"], largest(sizes, most))
    for (name, share), (values, errors) in zip(SHARES.items(), found, strict=True):
        total |= _beside(total, name, name, float(values.sum()), float(errors.sum()))
        for row, value, error in zip(lines, values.tolist(), errors.tolist(), strict=True):
            row |= _beside(row, name, share, value, error)
    return estimated


def _beside(row: Row, name: str, within: str, alone: float, error: float) -> Row:
    return {
        f"stand_alone_{name}": alone,
        f"stand_alone_{name}_error": error,
        f"diversification_{name}": alone - row[within],
        f"diversification_{name}_error": error + row[f"{within}_error"] if alone < math.inf else math.nan,
    }


def _each_alone(book: Lines, level: float, exactly: list[int]) -> tuple[list[Estimate], list[int]]:
    """VaR and TVaR by line, which are NaN for a line that cannot be solved by itself; and the estimated places."""
    var, tvar = book.roughly_alone(level)
    tolerances = np.full(var.value.size, ROUGHEST)
    tolerances[exactly] = book.line_tolerances[exactly]
    places, estimated = book.unsure_lines(var, tvar, tolerances), []
    for place in tracked(places, len(places), "stand-alone capital"):
        name, figures = book.line_names[place], [math.nan] * 4
        with collected_warnings() as missed, suppress(InputError):
            figures = list(measures(copy.copy(book.line(name)), level).values())  # a copy keeps none of its work
        var.value[place], var.error[place], tvar.value[place], tvar.error[place] = figures
        if missed and isinstance(book, Reinsured):
            estimated.append(place)
        else:
            pass_on(missed, f"line {name!r} alone")
    return [var, tvar], estimated
