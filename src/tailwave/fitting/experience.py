"""One line's past, brought to the year that is modelled."""

import math
from typing import Any, NamedTuple

import numpy as np

from tailwave.base.arrays import Integers, Real
from tailwave.fitting.periods import Periods
from tailwave.fitting.severity import Seen, SeverityFit, fit_severity

_SURE = 3  # standard errors


class Experience(NamedTuple):
    """The claims of some periods.

    Attributes
    ----------
    losses, thresholds, limits
        One to each claim, from the ground up and at the prices of the year that is modelled.
    written
        The amounts as the listing has them.
    places
        Each claim's period, counted from 0.
    exposure
        Each period's, over that of the year that is modelled.
    is_net
        Whether the listing's amounts were net of deductibles.
    """

    periods: Periods
    losses: Real
    thresholds: Real
    limits: Real
    written: Real
    places: Integers
    exposure: Real
    is_net: bool = False

    def trend_in_sizes(self) -> list[str]:
        """By a straight line through the logs of the losses."""
        x, years = self.seen.amounts, self.places * self.periods.length / 12
        logs, years = np.log(x[x > 0]), years[x > 0]
        if logs.size < 30 or not (logs.std() and years.std()):
            return []
        r = float(np.corrcoef(years, logs)[0, 1])
        if abs(r) * math.sqrt(logs.size) < _SURE or abs(rate := math.expm1(r * logs.std() / years.std())) < 0.01:
            return []
        return [
            f"claim sizes {'rise' if r > 0 else 'fall'} by about {abs(rate):.0%} a year; --inflation allows for that"
        ]

    @property
    def seen(self) -> Seen:
        return Seen(np.minimum(self.losses, self.limits), self.thresholds, self.limits)

    @property
    def counts(self) -> Real:
        """A period with no claim counts as zero."""
        return np.bincount(self.places, minlength=self.periods.size).astype(float)

    @property
    def totals(self) -> Real:
        return np.bincount(self.places, self.seen.amounts, self.periods.size).astype(float)

    def fitted(self, family: str, splice_at: float | None = None) -> SeverityFit:
        return fit_severity(self.losses, family, threshold=self.thresholds, limit=self.limits, splice_at=splice_at)

    def exposure_under(self, reported: Any) -> Real:
        """Less what the claims' own thresholds hide: each claim that was seen stands for 1 / P(seen) of them."""
        if not np.ptp(self.thresholds):
            return self.exposure
        hidden = np.bincount(self.places, 1 / reported.sf(self.thresholds), self.periods.size)
        usual = np.full(hidden.size, self.places.size / hidden.sum())
        return np.asarray(self.exposure * np.divide(self.counts, hidden, out=usual, where=hidden > 0))
