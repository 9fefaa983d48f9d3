"""What ``tailwave fit`` prints of its fits."""

import math
from collections.abc import Mapping

from tailwave.cli import terminal
from tailwave.files.tables.ledger import Ledger, Reason, listed
from tailwave.fitting.frequency import FrequencyComparison
from tailwave.fitting.likelihood import Fit


def described(fit: Fit) -> str:
    """The parameters, each with its standard error."""
    errors = {name: f" ({error:.2g})" if math.isfinite(error) else "" for name, error in fit.standard_errors.items()}
    shown = ", ".join(f"{name} {value:.6g}{errors[name]}" for name, value in fit.parameters.items())
    return shown + ", at the edge of its range" * fit.on_boundary


def ranking(title: str, fits: Mapping[str, Fit]) -> None:
    ranked = sorted(fits.items(), key=lambda item: item[1].aic)
    rows = ([name, described(fit), f"{fit.log_likelihood:.2f}", f"{fit.aic:.2f}"] for name, fit in ranked)
    terminal.table(title, ["family", "parameters (standard errors)", "log-likelihood", "AIC"], rows, text_columns=2)


def counts(title: str, comparison: FrequencyComparison) -> None:
    ranking(f"{title}, best first", comparison.fits)
    table = comparison.counts()
    rows = (
        [str(label), f"{row[0]:g}", *(f"{x:.1f}" for x in row[1:])]
        for label, row in zip(table.index, table.to_numpy(), strict=True)
    )
    terminal.table("Observed and fitted", ["claims", *map(str, table.columns)], rows)


def reconciliation(ledger: Ledger, used: int, sums: Mapping[Reason | None, float]) -> None:
    """Every row of the file. `sums` has the amounts of the rows that are left out for a reason, or used (None)."""

    def row(words: str, count: int, reason: Reason | None, where: str = "") -> list[str]:
        return [words, where, f"{count:,}", *([f"{sums[reason]:,.2f}" if reason in sums else ""] if sums else [])]

    reasons = sorted(ledger.left_out.items(), key=lambda item: item[1][0])
    left_out = [
        row(f"left out: {why.many if rows.size > 1 else why.one}", rows.size, why, listed(rows))
        for why, rows in reasons
    ]
    rows = [["in the file", "", f"{ledger.size:,}", *[""] * bool(sums)], *left_out, row("used", used, None)]
    terminal.table("The rows", ["", "which", "rows", *["sum of the amounts"] * bool(sums)], rows, text_columns=2)
