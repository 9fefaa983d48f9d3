"""The candidates of a fit as tables of text, for the terminal and the report alike."""

import math
from collections.abc import Iterator

from tailwave.base import digits
from tailwave.fitting.frequency import FrequencyComparison
from tailwave.fitting.judgement import LEVEL, Judgement
from tailwave.fitting.likelihood import Fit
from tailwave.report import cells
from tailwave.report.cells import Cell, Table

_FAMILY = ["family", "parameters (standard errors)"]


def described(fit: Fit) -> str:
    """The parameters, each with its standard error."""
    errors = {name: f" ({error:.2g})" if math.isfinite(error) else "" for name, error in fit.standard_errors.items()}
    shown = ", ".join(f"{name} {value:.6g}{errors[name]}" for name, value in fit.parameters.items())
    return shown + ", at the edge of its range" * fit.on_boundary


def ranking(title: str, comparison: FrequencyComparison) -> Table:
    rows = [[name, described(f), f"{f.log_likelihood:.2f}", f"{f.aic:.2f}"] for name, f in comparison.fits.items()]
    return Table(title, [*_FAMILY, "log-likelihood", "AIC"], rows, text_columns=2)


def observed_counts(title: str, comparison: FrequencyComparison) -> Table:
    table = comparison.counts()
    pairs = zip(table.index, table.to_numpy(), strict=True)
    rows = [[str(label), f"{row[0]:g}", *(f"{x:.1f}" for x in row[1:])] for label, row in pairs]
    return Table(title, ["claims", *map(str, table.columns)], rows)


def candidates(line: Judgement) -> Iterator[Table]:
    """Each candidate's capital is with the other half of the model as it was chosen."""
    measures = [f"{name} {digits.level(LEVEL)}" for name in ("VaR", "TVaR")]

    def rounded(figures: tuple[float, float]) -> list[Cell]:
        return [cells.rough(figure, 3) for figure in figures]

    counts = ranking("the annual count, best first", line.counts)
    rows = [
        [*row, *rounded(line.capital(count=fit))]
        for row, fit in zip(counts.rows, line.counts.fits.values(), strict=True)
    ]
    yield Table(counts.title, [*counts.header, *measures], rows, text_columns=2)
    yield observed_counts("observed and fitted counts", line.counts)
    rows = [
        [
            own.name,
            described(own.fit),
            *("" if math.isnan(x) else f"{x:.2f}" for x in (own.aic, own.misfit)),
            *rounded(line.capital(size=own)),
            "fails" * bool(line.faults[own.name]),
        ]
        for own in line.sizes
    ]
    yield Table(
        "the claim size, best first", [*_FAMILY, "AIC", "tail misfit", *measures, "tests"], rows, text_columns=2
    )
