"""What a model's dependence is, the correlations that it implies, and the capital that it adds."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np

from tailwave.base.errors import InputError
from tailwave.models.lines import Lines
from tailwave.models.scenarios import Scenarios
from tailwave.reinsurance.reinsured import Reinsured
from tailwave.report import words
from tailwave.report.capital import measures
from tailwave.report.cells import Row
from tailwave.report.programme import fall
from tailwave.report.warned import about

_MOST_CORRELATED, _MOST_COVARIED = 25, 2000  # lines that are listed, and that a covariance matrix is worked out for


def lists(model: Lines, levels: Sequence[float], names: Sequence[str]) -> dict[str, list[Row]]:
    """Empty for a model that has no factors, copula or scenarios. `names` are those of its scenarios."""
    book: Any = model.book if isinstance(model, Reinsured) else model
    books: list[tuple[str, Any, float]] = []
    if isinstance(book, Scenarios):
        books += zip(names, book.portfolios, book.probabilities, strict=True)
    usual = books[int(np.argmax(book.probabilities))][1] if books else book
    stated = [{"source": name, "terms": words.scenario(own, usual, p)} for name, own, p in books]
    given = [*usual.factors.items(), ("copula", usual.copula)]
    stated += ({"source": str(name), "terms": words.of(own)} for name, own in given if own)
    if not stated:
        return {}
    found = {"dependence": stated, "correlations": _correlations(book), "added": []}
    others = [("independent", usual.changed(factors=None, copula=None)), *((f"{n} alone", own) for n, own, _ in books)]
    others = [(name, Reinsured(own, model.treaties) if isinstance(model, Reinsured) else own) for name, own in others]
    for level in levels:
        rows = [{"part": "as modelled"} | (own := measures(model, level))]
        for name, risk in others:
            with about(name):
                rows.append({"part": name} | measures(risk, level))
        added = dict(zip(own, fall(rows[0], rows[1]).values(), strict=True))
        found["added"] += ({"level": level} | row for row in [*rows[:2], {"part": "added"} | added, *rows[2:]])
    return found


def _correlations(book: Lines) -> list[Row]:
    """Of the lines with the largest means. One is NaN if a line is constant or has no variance."""
    if 1 < len(names := book.line_names) <= _MOST_COVARIED:
        with suppress(InputError), np.errstate(all="ignore"):
            matrix, places = book.covariance_matrix(), np.argsort(-book.line_means, kind="stable")[:_MOST_CORRELATED]
            deviations = np.where(np.diag(matrix) < math.inf, np.sqrt(np.diag(matrix)), math.nan)
            ratios = np.clip(matrix / np.outer(deviations, deviations), -1, 1)
            pairs = combinations(sorted(places.tolist()), 2)
            return [
                {"line": str(names[i]), "other": str(names[j]), "correlation": float(ratios[i, j])} for i, j in pairs
            ]
    return []
