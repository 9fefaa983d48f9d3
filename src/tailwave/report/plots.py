"""The pictures that only the reports draw."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from tailwave.base.axes import layered, plain_numbers, with_legend
from tailwave.base.display import printable
from tailwave.base.errors import InputError
from tailwave.fitting.judgement import Judgement
from tailwave.fitting.severity import SeverityFit
from tailwave.models.compound import Compound
from tailwave.models.terms import Layer
from tailwave.report.cells import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS, _STARTS, _FEWEST = 300, 16, 10
_DOTS = {"marker": ".", "linestyle": "", "color": "0.35", "markersize": 4}


def tornado(effects: Mapping[str, float], measure: str, *, ax: "Axes") -> None:
    places, sizes = -np.arange(len(effects)), np.array(list(effects.values()))
    entries = [(ax.barh(places, sign * sizes), f"a step {word}") for sign, word in ((1, "up"), (-1, "down"))]
    ax.set_yticks(places, [printable(name)[-40:] for name in effects], parse_math=False, fontsize=8)
    ax.set(xlabel=f"change in {measure}")
    plain_numbers(ax.xaxis)
    with_legend(ax, entries, loc="lower right")


def return_periods(rows: Sequence[Row], *, ax: "Axes") -> None:
    """The points of the table, joined up."""
    parts = {part: list(own) for part, own in groupby(rows, lambda row: row["part"])}
    entries = []
    for place, (part, own) in enumerate(parts.items()):
        points = [row["period"] for row in own], [row["aep"] for row in own]
        entries.append((*ax.semilogx(*points, **layered(place, len(parts), marked=True)), part))
    ax.set(xlabel="return period, in years", ylabel="VaR")
    plain_numbers(ax.xaxis, ax.yaxis)
    ax.grid(alpha=0.3)
    if len(parts) > 1:
        with_legend(ax, entries, loc="upper left")


def _ranks(size: int, fewest: int = 1) -> np.ndarray:
    """Counted from the largest: every one at the top, and ever fewer below."""
    if size < max(fewest, 2):
        raise InputError("there are too few losses to draw")
    return np.unique(np.geomspace(fewest, size, _POINTS).round().astype(int))


def _comparable(fit: SeverityFit) -> tuple[np.ndarray, float]:
    """The positive losses above every threshold, largest first, and the model's share of claims that are so."""
    start = float(np.quantile(fit.seen.thresholds, 1 if np.ptp(fit.seen.thresholds) == 0 else 0.9))
    x = fit.seen.amounts[(fit.seen.thresholds <= start) & (fit.seen.amounts > start)]
    return np.sort(x)[::-1], float(fit.reported.sf(start))


def quantiles(fit: SeverityFit, *, ax: "Axes") -> None:
    x, share = _comparable(fit)
    fitted = fit.reported.ppf(1 - share * ((ranks := _ranks(x.size)) - 0.5) / x.size)
    ax.loglog(fitted, x[ranks - 1], **_DOTS)
    ax.plot(fitted[[0, -1]], fitted[[0, -1]])
    ax.set(xlabel="the model's loss", ylabel="observed loss")
    plain_numbers(ax.xaxis, ax.yaxis)


def mean_excess(fit: SeverityFit, *, ax: "Axes") -> None:
    x, _ = _comparable(fit)
    starts, above = x[(ranks := _ranks(x.size - 1, 3))], np.cumsum(x)[ranks - 1] / ranks
    entries = [(*ax.plot(starts, above - starts, **_DOTS), "observed")]  # type: ignore[arg-type]
    points, limit = np.linspace(starts[-1], starts[0], 40), float(fit.seen.limits.max())
    if (whole := fit.reported.limited_moment(limit)) < math.inf:
        with np.errstate(all="ignore"):
            excess = (whole - fit.reported.limited_moment(points)) / fit.reported.sf(points)
        entries.append((*ax.plot(points, excess), "the model"))
    ax.set(xlabel="loss", ylabel="mean excess over it", ylim=(0, None))
    plain_numbers(ax.xaxis, ax.yaxis)
    with_legend(ax, entries, loc="upper left")


def tail_shape(fit: SeverityFit, *, ax: "Axes") -> None:
    x, found = np.sort(fit.seen.amounts[fit.seen.amounts > 0])[::-1], []
    if x.size < 3 * _FEWEST:
        raise InputError("there are too few losses to draw")
    for start in np.unique(x[np.geomspace(_FEWEST, 0.6 * x.size, _STARTS).astype(int)]).tolist():
        with suppress(InputError):
            tail = fit.seen.above(start).fit("generalized_pareto")
            found.append((start, tail.parameters["shape"], 2 * tail.standard_errors["shape"]))
    starts, shapes, errors = np.reshape(found, (-1, 3)).T
    entries = [(*ax.semilogx(starts, shapes, "o-", ms=3), "shape"), (ax.axhline(1, color="C3", lw=1), "no mean")]
    ax.fill_between(starts, shapes - errors, shapes + errors, alpha=0.2)
    if fit.family == "spliced":
        entries.append((ax.axvline(fit.distribution.threshold, color="0.35", ls=":"), "the splice"))
    ax.set(xlabel="where the tail starts", ylabel="shape")
    plain_numbers(ax.xaxis)
    with_legend(ax, entries, loc="lower left")


def periods(line: Judgement, *, ax: "Axes") -> None:
    """Each period's total is moved to the usual exposure, by as many deviations as it was from its mean."""
    past, claim = line.past, line.size.fit.reported
    exposure = past.exposure_under(claim)
    claim = Layer(claim, limit=limit) if (limit := float(past.limits.max())) < math.inf else claim
    model = Compound(line.count.with_exposure(usual := float(exposure.max().clip(max=1))), claim, 1e-3)
    ratios, totals = exposure[exposure > 0] / usual, past.totals[exposure > 0]
    mean = totals.sum() / ratios.sum()
    totals = np.sort(np.maximum(mean + (totals - mean * ratios) / np.sqrt(ratios), 0))
    x = np.linspace(0, max(1.1 * totals[-1], model.answers.at_level("value_at_risk", 0.99).value), 120)
    with np.errstate(all="ignore"):
        curve = model.source.read(x, lambda _: (1e-3, math.inf)).cdf
    shown = np.unique(np.linspace(0, totals.size - 1, _POINTS).round().astype(int))
    dots = ax.plot(totals[shown], (shown + 0.5) / totals.size, "o", color="0.35", ms=4)
    entries = [(*ax.plot(x, curve), "the model"), (*dots, f"observed {past.periods.plural}")]
    ax.set(xlabel="total", ylabel="probability of at most that")
    plain_numbers(ax.xaxis)
    with_legend(ax, entries, loc="lower right")
