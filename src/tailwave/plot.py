"""Pictures of risks and fits. Each function draws on the `Axes` that it is given, or on a new one, and returns it."""

import math
import reprlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base import checks, digits
from tailwave.base.arrays import Real
from tailwave.base.axes import given_or_new, layered, plain_numbers, with_legend
from tailwave.base.errors import InputError
from tailwave.fitting.frequency import FrequencyComparison, FrequencyFit
from tailwave.fitting.severity import SeverityFit
from tailwave.models.allocations import Allocations
from tailwave.models.description import largest
from tailwave.models.risk import Risk
from tailwave.solver.source import Reading

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["allocation", "counts", "distribution", "exceedance", "tail"]

_POINTS = 160
_VISIBLE = 1e-3  # the relative error of a drawn probability
_ROUGH, _COARSER = 1e-4, 50  # from this tolerance on, as under a copula or annual terms, so many times that will do
_MARKS: list[dict[str, Any]] = [{"color": "C3", "lw": 2}, {"color": "0.1", "lw": 1.2, "ls": "--"}]  # both show if equal
_NEAR = 4.8  # standard deviations


def distribution(risk: Risk, level: float = 0.995, *, ax: "Axes | None" = None) -> "Axes":
    """The distribution of the total in bars, with VaR and TVaR at a level marked and the tail beyond VaR coloured."""
    _require("risk", risk, Risk, "a Compound or a Portfolio")
    level = checks.number("level", level)
    marks = {"VaR": risk.value_at_risk(level), "TVaR": risk.tvar(level)}
    reach = max(value for value in marks.values() if value < math.inf)
    below = marks["VaR"] * (1 - np.geomspace(1, 1e-6, 120))
    is_near = below > (risk.mean() - _NEAR * risk.std() if risk.std() < math.inf else 0)  # the others can be slow
    low = _last_unlikely(risk, below[is_near]) or _last_unlikely(risk, below[~is_near])
    low = 0.0 if low < reach / 10 else low
    high = min(reach + 0.1 * (reach - low), risk.source.last)
    width = (high - low) / _POINTS or high / _POINTS or 1.0
    unit = risk.source.step
    width = math.ceil(width / unit) * unit if unit else width
    tops = width * np.arange(math.ceil(low / width) - 1, max(math.ceil(high / width), 1) + 1)
    bars = np.maximum(np.diff(_read(risk, tops, floor=1e-5).cdf), 0)
    edges = tops + (unit or 0) / 2
    ax, entries = given_or_new(ax), []
    if not low and not unit and (nothing := _read(risk, np.zeros(1), floor=1e-4).cdf[0]) > bars[1:].max():
        bars[0] = 0  # or it would dwarf the rest
        entries.append((*ax.plot([], [], " "), f"not drawn: no loss, {nothing:.1%}"))
    ax.stairs(bars, edges, fill=True, color="C0", alpha=0.55)
    ax.stairs(bars * (tops[:-1] >= marks["VaR"]), edges, fill=True, color="C3")
    for (name, value), style in zip(marks.items(), _MARKS, strict=True):
        line = ax.axvline(value, **style) if value < math.inf else ax.plot([], [], " ")[0]
        entries.append((line, f"{name} {digits.level(level)}: {digits.amount(value)}"))
    ax.set(xlabel="total loss", ylabel="probability of each bar", ylim=(0, 1.3 * bars.max() or 1))
    plain_numbers(ax.xaxis)
    return with_legend(ax, entries, loc="best", framealpha=0.95)


def _last_unlikely(risk: Risk, x: Real) -> float:
    return float(x[_read(risk, x, floor=1e-4).cdf < 2e-4].max(initial=0)) if x.size else 0.0


def exceedance(risks: Risk | Mapping[Any, Risk], longest: float = 1000, *, ax: "Axes | None" = None) -> "Axes":
    """The loss that is exceeded once in so many periods, from 2 up to `longest`, on log axes.

    Give a dict of risks by name to overlay several.
    """
    named, longest = _named("risks", risks, Risk), checks.number("longest", longest, above=2, at_most=1e15)
    ax, entries = given_or_new(ax), []
    for place, (name, risk) in enumerate(named.items()):
        low, high = risk.value_at_risk([0.5, 1 - 1 / longest])
        losses, periods = np.zeros(0), np.zeros(0)
        if high > 0:
            losses = np.geomspace(low or high / 1000, high, _POINTS)
            periods = 1 / np.maximum(_read(risk, losses, floor=0).sf, 1 / longest)
            if low:
                losses, periods = np.append(low, losses), np.append(2, periods)
        entries.append((*ax.plot(periods, losses, **layered(place, len(named))), name))
    ax.set(xlim=(2, longest), xscale="log", xlabel="return period", ylabel="total loss")
    if any(len(line.get_xdata(orig=False)) for line, _ in entries):  # type: ignore[arg-type]
        ax.set_yscale("log")
    plain_numbers(ax.xaxis, ax.yaxis)
    ax.grid(alpha=0.3)
    return with_legend(ax, entries) if isinstance(risks, Mapping) else ax


def allocation(
    portfolio: Allocations,
    thresholds: ArrayLike | None = None,
    *,
    rule: str = "cte",
    most: int = 8,
    ax: "Axes | None" = None,
) -> "Axes":
    """Each line's share of the total against the threshold.

    Parameters
    ----------
    thresholds
        By default, quantiles from the median to the level 0.999.
    rule
        ``"cte"`` for the shares of totals above the threshold, or ``"euler"`` for those of totals equal to it.
    most
        The most curves to draw. With more lines, the largest are drawn and the rest added up as others.
    """
    _require("portfolio", portfolio, Allocations, "a Portfolio")
    rule, most = checks.one_of("rule", rule, ("cte", "euler")), checks.whole("most", most, at_least=2)
    if thresholds is None:
        x = portfolio.value_at_risk(1 - np.geomspace(0.5, 1e-3, 12))
        thresholds = x[x < portfolio.source.support[1]] if rule == "cte" else x[x > 0]
    x = np.unique(checks.points("thresholds", thresholds))
    table = portfolio.cte_allocation(threshold=x) if rule == "cte" else portfolio.euler_allocation(total=x)
    amounts = table.to_numpy()
    if not x.size or not amounts.any(axis=1).all():
        raise InputError("there are no shares to draw: give thresholds at which the total is a positive amount")
    if np.isinf(amounts).any():
        raise InputError("the CTE is infinite, so it has no shares; draw rule='euler'")
    shares = 100 * amounts / amounts.sum(axis=1, keepdims=True)
    ax, shown = given_or_new(ax), largest(shares.max(axis=0), most)
    entries = [
        (*ax.plot(x, shares[:, line], **layered(place, len(shown), marked=True)), table.columns[line])
        for place, line in enumerate(shown)
    ]
    if others := shares.shape[1] - len(shown):
        entries.append((*ax.plot(x, np.delete(shares, shown, 1).sum(axis=1), ".-", color="0.5"), f"{others:,} others"))
    if shares[:, shown].max() < 10:  # or the named lines would lie flat under the others
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
    ax.set(xlabel="threshold", ylabel=f"share of totals {'above' if rule == 'cte' else 'at'} it, %")
    plain_numbers(ax.xaxis, ax.yaxis)
    ax.grid(alpha=0.3)
    return with_legend(ax, entries, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def counts(fit: FrequencyFit | FrequencyComparison, *, ax: "Axes | None" = None) -> "Axes":
    """How often each number of claims was observed, beside what one fit or each of a comparison's expects."""
    _require("fit", fit, FrequencyFit | FrequencyComparison, "what fit_frequency or compare_frequencies returns")
    ax, table = given_or_new(ax), fit.counts()
    places, observed = np.arange(len(table)), table.pop("observed")
    entries: list[tuple[Any, ...]] = [(ax.bar(places, observed, color="0.8"), "observed")]
    for place, (name, column) in enumerate(table.items()):
        style = layered(place, table.shape[1], marked=True)
        entries.append((*ax.plot(places, column, **style), str(name).replace("_", " ")))
    slanted = {"rotation": 45, "ha": "right"} if sum(map(len, table.index)) > 40 else {}
    ax.set_xticks(places, table.index.tolist(), **slanted)  # type: ignore[arg-type]
    if observed.max() > 100 * (least := observed[observed > 0].min()):
        ax.set(yscale="log", ylim=(least / 5, None))
    ax.set(xlabel="claims", ylabel="how often")
    plain_numbers(ax.yaxis)
    return with_legend(ax, entries)


def tail(fits: SeverityFit | Mapping[Any, SeverityFit], *, ax: "Axes | None" = None) -> "Axes":
    """The share of the losses that reach each size, beside the fitted one, on log axes.

    Give a dict of fits to the same losses, by name, to overlay several.
    """
    named = _named("fits", fits, SeverityFit)
    losses = np.sort(next(iter(named.values())).losses)[::-1]
    ranks = np.unique(np.geomspace(1, np.count_nonzero(losses), 4 * _POINTS).round().astype(int))
    ax, x = given_or_new(ax), np.geomspace(losses[ranks[-1] - 1], 2 * losses[0], _POINTS)
    entries = [(*ax.plot(losses[ranks - 1], ranks / losses.size, ".", color="0.35", ms=4), "observed")]
    for place, (name, fit) in enumerate(named.items()):
        entries.append((*ax.plot(x, fit.reported.sf(x), **layered(place, len(named))), name or "fitted"))
    ax.set(xscale="log", yscale="log", ylim=(0.1 / losses.size, 1.5), xlabel="loss", ylabel="share of losses above it")
    plain_numbers(ax.xaxis, ax.yaxis)
    ax.grid(alpha=0.3)
    return with_legend(ax, entries, loc="lower left")


def _read(risk: Risk, x: Real, floor: float) -> Reading:
    """The distribution as far as the eye can tell, which is far cheaper than to the tolerance."""
    source, coarser = risk.source, _COARSER if risk.source.tolerance >= _ROUGH else 1
    with np.errstate(all="ignore"):
        return source.read(np.minimum(x, source.last), lambda r: (coarser * (floor or _VISIBLE * r.sf), math.inf))


def _require(name: str, value: Any, kind: Any, words: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {words}, got {reprlib.repr(value)}")


def _named(name: str, values: Any, kind: type) -> Mapping[Any, Any]:
    named = values if isinstance(values, Mapping) and values else {"": values}
    for value in named.values():
        _require(name, value, kind, f"a {kind.__name__}, or a dict of them by name")
    return named
