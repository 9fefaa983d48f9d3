"""The claim sizes that a listing might have, each with what it can be judged by."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.fitting.experience import Experience
from tailwave.fitting.severity import Seen, SeverityFit
from tailwave.fitting.size_families import FAMILIES

_OTHER_SPLICES = 0.8, 0.95  # quantiles, beside the usual one
_OF_A_TAIL = 3  # parameters: its probability, shape and scale


class Candidate(NamedTuple):
    """`options` choose it on the command line. Empirical claims have no `aic`, and no `misfit`."""

    name: str
    options: str
    fit: SeverityFit
    aic: float
    misfit: float


def candidates(past: Experience, splice_at: float | None) -> list[Candidate]:
    """Those that can be fitted, best first by AIC. `splice_at` replaces the usual place of the spliced one."""
    found = []
    for family in FAMILIES:
        with suppress(InputError):  # too few losses for a family are no reason to refuse the losses themselves
            fit = past.fitted(family)
            found.append(Candidate(family, f"--severity {family}", fit, fit.aic, tail_misfit(fit)))
    body, points = min(found, key=lambda own: own.aic, default=None), set()
    for point in splice_at, *np.quantile(past.seen.amounts, _OTHER_SPLICES, method="lower").tolist():
        with suppress(InputError):
            if (own := (fit := past.fitted("spliced", point)).distribution.threshold) not in points:
                points.add(own)
                name, options = "spliced" if point == splice_at else f"spliced at {own:.12g}", "--severity spliced"
                options += f" --splice-at {own:.12g}" * (point is not None)
                found.append(Candidate(name, options, fit, _with_a_body(fit, body), tail_misfit(fit)))
    found.sort(key=lambda own: np.nan_to_num(own.aic, nan=math.inf))
    with suppress(InputError):
        found.append(Candidate("empirical", "--severity empirical", past.fitted("empirical"), math.nan, math.nan))
    return found


def _with_a_body(spliced: SeverityFit, best: Candidate | None) -> float:
    """The AIC of a spliced tail on the body of the best family, so that it can be set beside the others."""
    if best is None:
        return math.nan
    whole, (_, tail) = spliced.distribution, spliced.likelihood_of
    family, _ = best.fit.likelihood_of
    claim, exact = best.fit.distribution, tail.amounts[~tail.censored]
    positive = claim.components[1] if "zero" in best.fit.parameters else claim
    with np.errstate(all="ignore"):
        beyond = FAMILIES[family].logpdf(positive, exact, np.log(exact)).sum()
        beyond += np.log(positive.sf(tail.amounts[tail.censored])).sum() - tail.amounts.size * np.log(
            positive.sf(whole.threshold)
        )
        counts = np.array([tail.amounts.size, spliced.losses.size - tail.amounts.size])
        own, theirs = (np.array([p, 1 - p]) for p in (whole.tail_probability, best.fit.reported.sf(whole.threshold)))
        gain = spliced.log_likelihood - beyond + counts @ np.log(own / theirs)
    return float(best.aic + 2 * _OF_A_TAIL - 2 * gain)


def chances_beyond(claim: Any, seen: Seen) -> Real:
    """The fitted chance of a loss above each, given its threshold. Ties, and losses at a limit, are spread evenly."""
    x, order = seen.amounts, np.argsort(seen.amounts, kind="stable")
    first, last = (np.searchsorted(x[order], x, side) for side in ("left", "right"))
    spread = (np.argsort(order) - first + 0.5) / (last - first)
    high, low = claim.sf(x * (1 - 1e-11) - 1e-300), np.where(seen.censored, 0, claim.sf(x))
    return np.asarray((high + (low - high) * spread) / claim.sf(seen.thresholds * (1 - 1e-11) - 1e-300))


@np.errstate(all="ignore")
def tail_misfit(fit: SeverityFit) -> float:
    """The Anderson-Darling statistic that weighs the upper tail alone. A true model has about 0.5 or less."""
    beyond = np.sort(np.clip(chances_beyond(fit.reported, fit.seen), 1e-300, 1))
    ranks = (2 * np.arange(beyond.size) + 1) / beyond.size
    return max(float(2 * beyond.sum() - 1.5 * beyond.size - ranks @ np.log(beyond)), 0.0)
