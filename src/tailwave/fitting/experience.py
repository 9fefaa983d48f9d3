"""One line's past, brought to the year that is modelled."""

from typing import Any, NamedTuple

import numpy as np

from tailwave.base.arrays import Integers, Real
from tailwave.fitting.periods import Periods
from tailwave.fitting.severity import Seen, SeverityFit, fit_severity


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
    """

    periods: Periods
    losses: Real
    thresholds: Real
    limits: Real
    written: Real
    places: Integers
    exposure: Real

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
