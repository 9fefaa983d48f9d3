"""Prices and exposures by period, which bring the past to the year that is modelled. Time is in months from year 0."""

import math
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Integers, Real
from tailwave.base.errors import InputError
from tailwave.fitting.periods import Periods

_SHARP = 1.5  # the change in exposure from the last year observed


class Series(NamedTuple):
    """Values for rising spans of months that do not overlap. `name` is for messages."""

    name: str
    starts: Integers
    ends: Integers
    values: Real

    def prices(self, months: Real, target: float, notes: list[str]) -> Real:
        """The index at the target over that at each time. Each value stands at the middle of its span."""
        if months.min() < self.starts[0] or months.max() > self.ends[-1]:
            year = int((months.min() if months.min() < self.starts[0] else months.max()) // 12)
            raise InputError(f"{self.name} has no index for {year}, which has claims")
        middles, logs = (self.starts + self.ends) / 2, np.log(self.values)
        if target > self.ends[-1]:
            notes.append(f"{self.name} ends before the middle of the year that is modelled, so its last value is used")
        own = np.searchsorted(self.starts, months, "right") - 1
        is_within = months < self.ends[own]
        at_claims = np.where(is_within, logs[own], np.interp(months, middles, logs))
        return np.asarray(np.exp(np.interp(target, middles, logs) - at_claims))

    def exposures(self, periods: Periods, year: int, notes: list[str]) -> Real:
        """Each period's, over that of the twelve months from `year` on. A value is spread evenly over its span."""
        starts = (periods.first + np.arange(periods.size)) * periods.length + periods.offset
        found, covered = self._within(starts, periods.length)
        if (lacking := np.flatnonzero(covered < periods.length)).size:
            raise InputError(f"{self.name} has no exposure for {periods.label(periods.first + int(lacking[0]))}")
        (future,), (months,) = self._within(np.array([year]), 12)
        if months < 12:
            (future,), (months,) = self._within(self.ends[-1:] - 12, 12)
            notes.append(f"{self.name} does not cover the year that is modelled, so that of its last year is used")
        if not future:
            raise InputError(f"{self.name} gives the year that is modelled no exposure")
        ratio = future * 12 / months / (found[-12 // periods.length :].mean() * 12 / periods.length or math.nan)
        sharp = ", a sharp break: is it that of a whole year?" * bool(abs(math.log(ratio)) > math.log(_SHARP))
        notes.append(f"the exposure of the year that is modelled is {future * 12 / months:,.6g}{sharp}")
        return np.asarray(found / future * months / 12)

    def _within(self, starts: Integers, length: int) -> tuple[Real, Real]:
        """The sum over each of these spans, and how many of its months have a value."""
        shared = np.minimum(starts[:, None] + length, self.ends) - np.maximum(starts[:, None], self.starts)
        shared = np.maximum(shared, 0)
        return shared @ (self.values / (self.ends - self.starts)), shared.sum(axis=1)
