"""The fits that ``tailwave fit`` makes. Each prints its comparison, and gives its choice with notes on it."""

from contextlib import suppress
from typing import Any

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.cli import fit_tables, terminal
from tailwave.files.tables.table import Table
from tailwave.fitting.frequency import compare_frequencies
from tailwave.fitting.periods import PER_YEAR, Periods
from tailwave.fitting.severity import FAMILIES, fit_severity
from tailwave.models.bivariate import BivariateGeneralizedPoisson
from tailwave.severity.discrete import Empirical


def frequency(name: str, periods: Periods, counts: Real, family: str) -> tuple[Any, list[str]]:
    """The annual count, from the counts of some periods."""
    comparison = compare_frequencies(counts, exposure=np.full(counts.size, 1 / PER_YEAR[periods.kind]))
    fit_tables.counts(f"{name}: the annual count", comparison)
    family = next(iter(comparison.fits)) if family == "best" else family
    chosen = f"the count is {family} (see --frequency): {fit_tables.described(comparison.fits[family])}"
    return comparison.fits[family].distribution, [chosen, *periods.doubts(counts)]


def severity(
    name: str, amounts: Real, family: str, threshold: float, limit: float | None, splice_at: float | None
) -> tuple[Any, list[str]]:
    if splice_at is not None and family != "spliced":
        raise InputError("--splice-at needs --severity spliced")
    fits = {}
    for other in FAMILIES:
        with suppress(InputError):  # too few losses for a family are no reason to refuse the losses themselves
            fits[other] = fit_severity(amounts, other, threshold=threshold, limit=limit)
    if fits:
        fit_tables.ranking(f"{name}: the claim size, best first", fits)
    notes = [f"{(amounts == 0).sum():,} losses of zero are counted as claims"] * (not amounts.all())
    if family == "empirical":
        chosen = f"claim sizes are the {amounts.size:,} losses themselves, so none exceeds {amounts.max():.12g}"
        return Empirical(np.sort(amounts)), [f"{chosen}; --severity spliced adds a tail", *notes]
    family = min(fits, key=lambda other: fits[other].aic, default="lognormal") if family == "best" else family
    found = fits.get(family) or fit_severity(amounts, family, threshold=threshold, limit=limit, splice_at=splice_at)
    notes += ["the fitted claim size has no mean, so TVaR is infinite"] * (found.reported.mean() == np.inf)
    notes += ["claims are modelled without the limit"] * (limit is not None)
    return found.reported, [f"the claim size is {family}: {fit_tables.described(found)}", *notes]


def table_of_counts(table: Table, columns: list[str], weight: str | None, exposure: str | None) -> None:
    def column(name: str, whole: bool = False) -> Real:
        field = table.find(name)
        values = table.amounts(field) if whole or name == weight else table.numbers(field)
        bad = ~(values >= 0) | (whole & (values != np.floor(values)))
        table.reject(field, bad, f"a {'whole ' * whole}number of zero or more")
        return values

    counts = [column(name, whole=True) for name in columns]
    fit_tables.reconciliation(table.ledger, table.rows.size, {})
    if len(counts) == 1:
        weights, exposures = (column(name) if name else None for name in (weight, exposure))
        fit_tables.counts(columns[0], compare_frequencies(counts[0], weights, exposures))
    elif len(counts) == 2 and not (weight or exposure):
        try:
            pair = BivariateGeneralizedPoisson.from_counts(*counts)
        except InputError:
            pair = BivariateGeneralizedPoisson.from_counts(*counts, common_theta=True)
            table.assumed.append(
                "no bivariate generalized Poisson has these moments with three thetas, so they share one"
            )
        parts = zip((*columns, "common"), pair.lam, pair.theta, strict=True)
        rows = ([name, f"{lam:.6g}", f"{theta:.6g}"] for name, lam, theta in parts)
        terminal.table("The bivariate generalized Poisson, by moments", ["part", "lam", "theta"], rows)
    else:
        raise InputError("give --count once, or twice without --weight and --exposure")
    terminal.tell("note", table.notes)
