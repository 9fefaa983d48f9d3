"""The candidates of a fit as tables of text, for the terminal and the report alike."""

import math
from collections.abc import Iterator

from tailwave.base import digits
from tailwave.fitting.frequency import FrequencyComparison
from tailwave.fitting.judgement import LEVEL, Judgement
from tailwave.fitting.likelihood import Fit
from tailwave.report.tables import Amount, Table

_FAMILY = ["family", "parameters (standard errors)"]


def described(fit: Fit) -> str:
    """The parameters, each with its standard error."""
    errors = {name: f" ({error:.2g})" if math.isfinite(error) else "" for name, error in fit.standard_errors.items()}
    shown = ", ".join(f"{name} {value:.6g}{errors[name]}" for name, value in fit.parameters.items())
    return shown + ", at the edge of its range" * fit.on_boundary


def ranking(comparison: FrequencyComparison) -> Table:
    rows = [[name, described(f), f"{f.log_likelihood:.2f}", f"{f.aic:.2f}"] for name, f in comparison.fits.items()]
    return Table([*_FAMILY, "log-likelihood", "AIC"], rows, text_columns=2)


def observed_counts(comparison: FrequencyComparison) -> Table:
    table = comparison.counts()
    pairs = zip(table.index, table.to_numpy(), strict=True)
    rows = [[str(label), f"{row[0]:g}", *(f"{x:.1f}" for x in row[1:])] for label, row in pairs]
    return Table(["claims", *map(str, table.columns)], rows)


def titled(line: Judgement, amount: Amount = digits.amount) -> Iterator[tuple[str, Table]]:
    """Each candidate's capital is with the other half of the model as it was chosen."""
    measures = [f"{name} {digits.level(LEVEL)}" for name in ("VaR", "TVaR")]

    def rounded(figures: tuple[float, float]) -> list[str]:
        return [amount(x := float(f"{own:.3g}"), max(digits.decimals_for([x]) - 3, 0)) for own in figures]

    counts = ranking(line.counts)
    rows = [
        [*row, *rounded(line.capital(count=fit))]
        for row, fit in zip(counts.rows, line.counts.fits.values(), strict=True)
    ]
    yield "the annual count, best first", Table([*counts.header, *measures], rows, text_columns=2)
    yield "observed and fitted counts", observed_counts(line.counts)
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
    yield (
        "the claim size, best first",
        Table([*_FAMILY, "AIC", "tail misfit", *measures, "tests"], rows, text_columns=2),
    )
