"""Fitting claim sizes, which may be seen only above a threshold and only up to a limit."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base import checks
from tailwave.base.arrays import Array, Real
from tailwave.base.errors import InputError
from tailwave.fitting import posterior
from tailwave.fitting.likelihood import Fit, Problem, Search, maximise
from tailwave.fitting.size_families import FAMILIES
from tailwave.severity.discrete import Discrete, Empirical
from tailwave.severity.mixture import Mixture, Spliced, Truncated

_LEAST_IN_TAIL = 10


class Seen(NamedTuple):
    """Losses as they were recorded: each only because it reached its threshold, and only up to its limit."""

    amounts: Real
    thresholds: Real
    limits: Real

    @property
    def censored(self) -> Array:
        return np.asarray(self.amounts >= self.limits)

    def where(self, chosen: Array) -> "Seen":
        return Seen(*(column[chosen] for column in self))

    def above(self, point: float) -> "Seen":
        return self._replace(thresholds=np.maximum(self.thresholds, point)).where(self.amounts > point)

    def fixed(self, family: str) -> dict[str, float]:
        """The parameter that a family takes from where the losses start."""
        least = float(self.thresholds.min())
        starts = {"pareto": {"minimum": least or float(self.amounts.min())}, "generalized_pareto": {"threshold": least}}
        return starts.get(family, {})

    def problem(self, family: str) -> Problem:
        """Of losses that are all positive."""
        (x, thresholds, _), censored = self, self.censored
        (exact, weights), (capped, how_many), (starts, from_each) = (
            np.unique(own, return_counts=True) for own in (x[~censored], x[censored], thresholds)
        )
        if exact.size < 2:
            raise InputError(f"a fit needs at least two different positive losses under the limit, got {exact.size}")
        kind, logs, fixed = FAMILIES[family], np.log(exact), self.fixed(family)
        centre = float(np.log(np.mean(x - starts[0]) if family == "generalized_pareto" else np.median(x)))

        def log_likelihood(**parameters: float) -> float:
            claim = kind.build(**{name: parameters[name] for name in kind.coordinates}, **fixed)
            reaching, reported = claim.upper_tail(capped), claim.upper_tail(starts)
            total = weights @ kind.logpdf(claim, exact, logs) + how_many @ np.log(reaching)
            return float(total - from_each @ np.log(reported)) if reported[-1] > 1e-200 else -math.inf

        def parameters(*point: float) -> dict[str, float]:
            pairs = zip(kind.coordinates.items(), point, strict=True)
            return {name: coordinate.parameter(value, centre) for (name, coordinate), value in pairs}

        bounds = [coordinate.bounds for coordinate in kind.coordinates.values()]
        return Problem(log_likelihood, Search(parameters, [[0.1] * len(bounds)], bounds), x.size)

    def fit(self, family: str) -> Fit:
        found = maximise(self.problem(family))
        return replace(found, distribution=FAMILIES[family].build(**found.parameters, **self.fixed(family)))


@dataclass(frozen=True)
class SeverityFit(Fit):
    """A `Fit` of claim sizes. Its `draws` are of the `distribution`.

    Attributes
    ----------
    distribution
        Of all claims, those below the threshold included, and before any limit.
    reported
        Of the claims above the lowest threshold, which is what goes with a count of reported claims.
    losses
        The data.
    family
        As it was named.
    """

    reported: Any
    losses: Real = field(repr=False, compare=False)
    family: str = ""
    _seen: Seen | None = field(default=None, repr=False, compare=False)

    @property
    def seen(self) -> Seen:
        if self._seen is None:
            raise InputError("this fit was stored without its thresholds and limits; fit its losses again")
        return self._seen

    @property
    def likelihood_of(self) -> tuple[str, Seen]:
        """The family and the losses that its parameters come from."""
        if self.family == "spliced":
            return "generalized_pareto", self.seen.above(self.distribution.threshold)
        return self.family, self.seen.where(self.seen.amounts > 0)

    def drawn_parameters(self, size: int, rng: np.random.Generator) -> list[dict[str, float]]:
        family, seen = self.likelihood_of
        drawn = [{}] * size if family == "empirical" else posterior.drawn(seen.problem(family), size, rng)
        if "zero" not in self.parameters:
            return drawn
        shares = rng.beta(self.losses.size - seen.amounts.size + 0.5, seen.amounts.size + 0.5, size)
        return [own | {"zero": share} for own, share in zip(drawn, shares.tolist(), strict=True)]


def fit_severity(
    losses: ArrayLike,
    family: str = "lognormal",
    *,
    threshold: ArrayLike = 0.0,
    limit: ArrayLike | None = None,
    splice_at: float | None = None,
) -> SeverityFit:
    """Fit a claim size by maximum likelihood. Losses of zero become an atom at zero, in their own proportion.

    Parameters
    ----------
    losses
        Their whole sizes, before any deductible.
    family
        A named severity in snake case; ``"empirical"`` for the losses themselves, which have no likelihood; or
        ``"spliced"`` for those with a generalized Pareto tail, whose log-likelihood is that of the tail alone.
    threshold
        The size below which a loss would not have been recorded, such as its deductible. One number, or one to each.
    limit
        One number, or one to each loss. A loss that reaches it is known only to be at least that large.
    splice_at
        Where the tail of a spliced fit starts. By default at the 90% quantile of the losses.
    """
    checks.one_of("family", family, [*FAMILIES, "spliced", "empirical"])
    seen = _checked(x := checks.amounts("losses", losses), threshold, math.inf if limit is None else limit)
    if splice_at is not None and family != "spliced":
        raise InputError(f"splice_at is for the family 'spliced', not {family!r}")
    if family in FAMILIES:
        found = _with_zeros(seen.where(x > 0).fit(family), x, seen.thresholds)
    elif np.ptp(seen.thresholds):
        raise InputError(
            f"losses with different thresholds or deductibles cannot stand for themselves, as they do in {family!r}. "
            "Choose a family, or keep only the losses above one threshold"
        )
    else:
        found = (
            _spliced(seen, splice_at) if family == "spliced" else Fit(Empirical(np.sort(x)), {}, {}, math.nan, False)
        )
    whole, least = found.distribution, float(seen.thresholds.min())
    reported = Truncated(whole, threshold=least) if family in FAMILIES and least and whole.cdf(least) else whole
    return SeverityFit(**vars(found), reported=reported, losses=x, family=family, _seen=seen)


def _checked(x: Real, threshold: ArrayLike, limit: ArrayLike) -> Seen:
    if np.ndim(threshold) == 0:
        checks.number("threshold", threshold, at_least=0)
    elif checks.amounts("threshold", threshold).size != x.size:
        raise InputError("threshold must be one number, or one to each loss")
    thresholds, limits = np.broadcast_to(np.ravel(threshold), x.shape).astype(float), checks.points("limit", limit)
    if limits.shape not in ((), x.shape) or (limits <= thresholds).any():
        raise InputError("limit must be one number, or one to each loss, and above the threshold")
    if (below := np.flatnonzero(x < thresholds)).size:
        raise InputError(
            f"losses must not be below the threshold {thresholds[below[0]]:g}, "
            f"got {x[below[0]]:g} at position {below[0]}"
        )
    return Seen(np.minimum(x, limits), thresholds, np.broadcast_to(limits, x.shape))


def _with_zeros(found: Fit, x: Real, thresholds: Real) -> Fit:
    """Only a loss without a threshold can be seen to be zero."""
    if not (zeros := int((x == 0).sum())):
        return found
    share = zeros / (size := int((thresholds == 0).sum()))
    if share == 1:
        raise InputError("all the losses without a threshold are zero; leave them out")
    return replace(
        found,
        distribution=Mixture([Discrete([0], [1]), found.distribution], [share, 1 - share]),
        parameters={**found.parameters, "zero": share},
        standard_errors={**found.standard_errors, "zero": math.sqrt(share * (1 - share) / size)},
        log_likelihood=found.log_likelihood + zeros * math.log(share) + (size - zeros) * math.log1p(-share),
    )


def _spliced(seen: Seen, splice_at: float | None) -> Fit:
    x = seen.amounts
    point = checks.number("splice_at", np.quantile(x, 0.9, method="lower") if splice_at is None else splice_at, above=0)
    tail = x > point
    if tail.sum() < _LEAST_IN_TAIL or tail.all() or (seen.censored & ~tail).any():
        raise InputError(
            f"a tail from {point:g} needs at least {_LEAST_IN_TAIL} losses above it, and some below it that are all "
            f"under their limit; {tail.sum()} of {x.size} are above. Choose another splice_at"
        )
    found = seen.above(point).fit("generalized_pareto")
    whole = Spliced(Empirical(x[~tail]), found.distribution, threshold=point, tail_probability=float(tail.mean()))
    return replace(found, distribution=whole)
