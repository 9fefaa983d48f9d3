"""How sure the capital is, given that the parameters are only estimates; and which of them it turns on."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tailwave.base.errors import InputError
from tailwave.base.progress import tracked
from tailwave.files.fitted import DRAWS, Fitted
from tailwave.models import sensitivities
from tailwave.models.model import Model
from tailwave.models.parameters import with_parts
from tailwave.models.portfolio import Portfolio
from tailwave.models.sensitivities import label_of
from tailwave.report.cells import Row
from tailwave.risk.answers import Answers
from tailwave.solver.laws import Listed
from tailwave.solver.mixture import MixedSource

COVERAGE = 0.9

_RTOL = 1e-4  # of each draw: far finer than they differ
_MEASURES = "value_at_risk", "tvar"
_A_TENTH = 0.1


def intervals(model: Model, fitted: Fitted, levels: Sequence[float]) -> list[Row]:
    """For each level: the range that holds most of the draws' figures, and the figures of the draws' mixture."""
    if model.source.samples_a_copula:
        raise InputError(
            f"--uncertainty solves the model {DRAWS} times, which under a copula would take hours. Ask it of the book "
            "without the copula, or state the dependence by factors"
        )
    stated = with_parts(model, lambda part: _coarser(part) if isinstance(part, Portfolio) else None)
    if fitted.model(stated, 0) is stated:
        raise InputError(
            "this model has no record of how sure its parameters are. tailwave fit writes one, and empirical claims "
            "need none; for parameters of your own, --sensitivities shows what each is worth"
        )
    if not levels:
        return []
    draws = [fitted.model(stated, number) for number in range(DRAWS)]
    figures = [_figures(own, levels) for own in tracked(draws, DRAWS, "draws")]
    outside = round(DRAWS * (1 - COVERAGE) / 2)
    ends = np.sort(figures, axis=0)[[outside - 1, -outside]]
    mixture = Answers(MixedSource(Listed(np.full(DRAWS, 1 / DRAWS)), lambda node: draws[int(node)].source))
    rows = [dict[str, Any]() for _ in levels]
    for row, level, own in tracked(zip(rows, levels, ends.transpose(1, 2, 0), strict=True), len(rows), "predictive"):
        for name, interval in zip(_MEASURES, own.tolist(), strict=True):
            value, error = (part.item() for part in mixture.at_levels(name, np.array([level])))
            row |= {f"{name}_interval": interval, f"predictive_{name}": value, f"predictive_{name}_error": error}
    return rows


def _coarser(book: Portfolio) -> Portfolio:
    return book.changed(rtol=max(book.rtol, _RTOL))


def _figures(model: Model, levels: Sequence[float]) -> list[list[float]]:
    return [[model.answers.at_levels(name, np.array([level])).value.item() for name in _MEASURES] for level in levels]


def derivatives(model: Model, levels: Sequence[float]) -> list[Row]:
    """The derivatives, and a fair `step` to compare them by: a tenth of the parameter, or of its room."""
    rows = []
    for level in levels:
        parameters, (values, errors) = sensitivities.derivatives(model, level)
        for own, value, error in zip(parameters, values.tolist(), errors.tolist(), strict=True):
            line, name = label_of(own.path)
            row = {"level": level, "line": str(line), "parameter": name, "at": own.value, "step": _A_TENTH * own.unit}
            for measure, slope, doubt in zip(_MEASURES, value, error, strict=True):
                row |= {measure: slope, f"{measure}_error": doubt}
            rows.append(row)
    return rows


def effect(row: Row) -> float:
    """What a step in a parameter does to TVaR, or to VaR where TVaR is infinite."""
    return float(row["step"] * row["value_at_risk" if math.isnan(row["tvar"]) else "tvar"])
