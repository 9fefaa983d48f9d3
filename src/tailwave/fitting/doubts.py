"""Tests of a fit against its data. Each gives the words of a warning, or nothing, and a sound fit passes them all."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from tailwave.base import digits
from tailwave.base.errors import InputError
from tailwave.fitting.candidates import Candidate
from tailwave.fitting.experience import Experience
from tailwave.fitting.frequency import FrequencyFit
from tailwave.fitting.severity import Seen, SeverityFit
from tailwave.fitting.size_families import FAMILIES
from tailwave.models.compound import Compound
from tailwave.models.terms import Layer

CLEARLY = 10
"""A difference in AIC at which the worse model has all but no support."""

_FAR, _MEAN_ERRORS = 1.15, 2.5  # a mean is far off if by this factor, and by so many standard errors
_IMPOSSIBLE = 1e-3  # the chance that any of the periods is as extreme
_EDGE, _EDGE_GAIN = 10, 8  # losses that must crowd at the least; the log-likelihood that a threshold must gain
_PILE = 3  # losses at one amount, and times as many as above it or at the amounts below it
_NEAR_ONE = "within two standard errors of 1, where the mean is infinite"
_DWARFS = 3  # one loss, over all the others together
_MOST_TERMS = 200  # pairs of a threshold and a limit whose means are worked out


def of_the_mean(fit: SeverityFit) -> Iterator[str]:
    x = fit.seen.amounts
    if fit.family == "empirical" or (fitted := _mean_as_seen(fit.reported, fit.seen)) == math.inf:
        return
    if not 1 / _FAR < fitted / x.mean() < _FAR and abs(fitted - x.mean()) > _MEAN_ERRORS * x.std() / math.sqrt(x.size):
        yield (
            f"the model's mean claim is {digits.amount(fitted)}, which is {fitted / x.mean():.2f} times the observed "
            f"{digits.amount(x.mean())}"
        )


def _mean_as_seen(claim: Any, seen: Seen) -> float:
    """Under the thresholds and limits of the losses, or of an even choice of them."""
    if not np.ptp(seen.thresholds) and np.isinf(seen.limits).all():
        return float(claim.mean())
    pairs = np.column_stack([seen.thresholds, seen.limits])
    pairs = pairs[np.lexsort(pairs.T)][:: math.ceil(len(pairs) / _MOST_TERMS)]
    (starts, limits), counts = (distinct := np.unique(pairs, axis=0, return_counts=True))[0].T, distinct[1]
    beyond = np.where(starts > 0, claim.sf(starts), 1)
    means = starts + (claim.limited_moment(limits) - claim.limited_moment(starts)) / beyond
    return float(np.average(means, weights=counts))


def of_the_tail(fit: SeverityFit) -> Iterator[str]:
    """A light tail's index can have a large error, and is then no nearer to 1 for that."""
    if fit.family == "empirical" or not (heaviness := FAMILIES[family := fit.likelihood_of[0]].heaviness):
        return
    shape, error = fit.with_error(heaviness)
    value, own = (shape, error) if family == "generalized_pareto" else (1 / shape, error / shape**2)
    stated = f"the tail's {'shape' if family == 'generalized_pareto' else 'index'} is {value:.2f}"
    stated += f" +/- {own:.2f}" * math.isfinite(own)
    if shape >= 1:
        yield f"{stated}, so the claims have an infinite mean, and TVaR is infinite"
    elif abs(value - 1) <= 2 * own and shape + 4 * error >= 1:
        yield f"{stated}, {_NEAR_ONE}. So the data hardly bound TVaR"


def of_theta(fit: FrequencyFit) -> Iterator[str]:
    if "theta" in fit.parameters:
        name, (value, error) = "theta", fit.with_error(lambda theta, **_: theta)
    elif "alpha" in fit.parameters:
        name, (value, error) = "b times alpha", fit.with_error(lambda b, alpha, **_: b * alpha)
    else:
        return
    if 0 < value >= 1 - 2 * np.nan_to_num(error) - 1e-6:
        yield f"the count's {name} is {value:.2f} +/- {error:.2f}, {_NEAR_ONE}"


def of_the_periods(past: Experience, count: FrequencyFit, size: SeverityFit) -> Iterator[str]:
    """The lightest and the heaviest period. Where claims have their own terms, only their number is tested."""
    exposure, limit = past.exposure_under(size.reported), float(past.limits[0])
    is_alike = not np.ptp(past.thresholds) and (past.limits == limit).all()
    claim = Layer(size.reported, limit=limit) if is_alike and limit < math.inf else size.reported
    seen, places = past.totals if is_alike else past.counts, np.flatnonzero(exposure)
    order = places[np.argsort(seen[places] / exposure[places])].tolist()
    for place, is_high in (order[-1], True), (order[0], False):
        number = count.with_exposure(exposure[place])
        chance = _as_extreme(Compound(number, claim, 1e-2) if is_alike else number, seen[place], is_high)
        if 2 * chance * len(order) < _IMPOSSIBLE:
            odds = f"{'less than ' * (chance < 1e-12)}once in {1 / max(chance, 1e-12):,.0f} {past.periods.plural}"
            what = f"total of {digits.amount(seen[place])}" if is_alike else f"count of {seen[place]:,.0f}"
            yield (
                f"the {what} in {past.periods.label(past.periods.first + place)} is all but impossible under the "
                f"model, which has one as {'high' if is_high else 'low'} {odds}"
            )


@np.errstate(all="ignore")
def _as_extreme(risk: Any, x: float, is_high: bool) -> float:
    point = x * (1 - 1e-9) - 1e-300 if is_high else x
    if not isinstance(risk, Compound):
        return float(risk.sf(math.floor(point)) if is_high else risk.cdf(point))
    found = risk.source.read(np.array([point]), lambda r: (np.minimum(r.sf, r.cdf) / 10 + 1e-14, math.inf))
    return float((found.sf if is_high else found.cdf)[0] + found.error[0])


def of_a_threshold(past: Experience, fitted: Sequence[Candidate]) -> Iterator[str]:
    """The losses start abruptly, and are far likelier if none below the least was recorded."""
    x, families = np.sort(past.written), [own for own in fitted if own.name in FAMILIES and own.name != "pareto"]
    if past.thresholds.any() or not families or x.size < 3 * _EDGE or x[_EDGE] >= 1.25 * x[0]:
        return
    if np.diff(np.unique(x)).min(initial=math.inf) >= x[0] / 2:  # the least amount is only a step of their rounding
        return
    cut = past.seen._replace(thresholds=past.losses * np.where(past.written > 0, x[0] / past.written, 0))
    best, gains = max(own.fit.log_likelihood for own in families), []
    for family in "lognormal", "generalized_pareto":
        with suppress(InputError):
            gains.append(cut.fit(family).log_likelihood - best)
    if max(gains, default=0) > _EDGE_GAIN:
        yield (
            f"the amounts start abruptly at {x[0]:.12g}, as if no smaller claim was recorded, and a family that is "
            f"fitted from 0 is misled by that. Give the threshold, as in --threshold {x[0]:.12g}"
        )


def of_the_losses(past: Experience) -> Iterator[str]:
    """Too few of them, or one that dwarfs the rest."""
    x = np.sort(past.losses)
    if x.size < _EDGE:
        yield f"there are too few claims to tell their sizes: {x.size}. Join them to another line, or state a size"
    elif x[-1] > _DWARFS * x[:-1].sum() > 0:
        yield (
            f"one claim, of {past.written[past.losses.argmax()]:,.12g}, is {x[-1] / x.sum():.1%} of all the losses. "
            "If it is a slip or a code, mend it or leave it out with --skip-rows"
        )


def of_a_limit(past: Experience) -> Iterator[str]:
    """Many losses of one amount at the top."""
    values, counts = np.unique(past.written[past.losses < past.limits], return_counts=True)
    above = counts.sum() - np.cumsum(counts)
    for place in np.flatnonzero(counts >= _PILE * np.maximum(above, 1))[::-1].tolist():
        below = counts[max(place - 10, 0) : place]
        if below.size >= 5 and counts[place] >= _PILE * below.mean() - 1e-9:
            yield (
                f"{counts[place]:,} of the largest amounts are exactly {values[place]:.12g}, as if they stopped at a "
                f"limit. If so, give --limit {values[place]:.12g}, or the column that has each claim's limit"
            )
            return
