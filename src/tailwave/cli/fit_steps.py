"""The fits that ``tailwave fit`` makes, and what it says and keeps of them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.display import printable
from tailwave.base.errors import InputError
from tailwave.cli import fit_rows, terminal
from tailwave.files.fitted import DRAWS, Drawn, Fitted
from tailwave.files.tables.table import Table
from tailwave.fitting.frequency import compare_frequencies
from tailwave.fitting.judgement import Judgement
from tailwave.fitting.redrawn import parametric
from tailwave.models.bivariate import BivariateGeneralizedPoisson
from tailwave.report import fit_tables, words


def cautions_on(line: Judgement) -> list[str]:
    """What in the data is a reason for care, though the model fails no test."""
    return [*line.past.periods.doubts(line.past.counts, line.past.exposure), *line.past.trend_in_sizes()]


def notes_on(line: Judgement) -> list[str]:
    """What was chosen, and what it is a model of."""
    past, size = line.past, line.size
    notes = [f"the count is {line.count.family} (see --frequency): {fit_tables.described(line.count)}"]
    notes += cautions_on(line)
    if size.name == "empirical":
        chosen = f"claim sizes are the losses themselves, so none exceeds {past.losses.max():.12g}"
        notes.append(f"{chosen}; --severity spliced adds a tail")
    else:
        notes.append(f"the claim size is {size.name}: {fit_tables.described(size.fit)}")
        notes += ["claims are modelled without the limit"] * bool(np.isfinite(past.limits).any())
    if np.ptp(past.thresholds) or past.is_net:
        notes.append(
            f"the model is of whole claims above {past.thresholds.min():.6g}, before any deductible. For what is paid, "
            "put a layer around the severity"
        )
    return notes + [f"{(past.losses == 0).sum():,} losses of zero are counted as claims"] * (not past.losses.all())


def record(source: str, assumed: str, lines: Mapping[str, Judgement], warnings: Sequence[str]) -> Fitted:
    """What the model file keeps of a fit. A caution that several lines share is kept once."""
    rng, drawn, doubted = np.random.default_rng(0), [], defaultdict(list)
    for name, line in lines.items():
        fits = (fit for fit in (line.count, line.size.fit) if fit.parameters)
        drawn += [Drawn(name, parametric(fit.distribution), fit.drawn_parameters(DRAWS, rng)) for fit in fits]
        for caution in cautions_on(line):
            doubted[caution].append(name)
    cautions = (f"for {words.listed(names)}, " * (len(names) < len(lines)) + text for text, names in doubted.items())
    return Fitted(
        printable(source), tuple(map(printable, warnings)), tuple(drawn), tuple(map(printable, cautions)), assumed
    )


def table_of_counts(table: Table, columns: list[str], weight: str | None, exposure: str | None) -> None:
    def column(name: str, whole: bool = False) -> Real:
        field = table.find(name)
        values = table.amounts(field) if whole or name == weight else table.numbers(field)
        bad = ~(values >= 0) | (whole & (values != np.floor(values)))
        table.reject(field, bad, f"a {'whole ' * whole}number of zero or more")
        return values

    counts = [column(name, whole=True) for name in columns]
    fit_rows.reconciliation(table.ledger, table.rows.size, {})
    if len(counts) == 1:
        weights, exposures = (column(name) if name else None for name in (weight, exposure))
        comparison = compare_frequencies(counts[0], weights, exposures)
        terminal.show(fit_tables.ranking(f"{columns[0]}, best first", comparison))
        terminal.show(fit_tables.observed_counts("Observed and fitted", comparison))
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
