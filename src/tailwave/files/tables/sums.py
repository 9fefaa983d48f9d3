"""Whether some rows are the sums of the rows above them, and how easily that could be chance."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Array, Integers, Real

TELLING = 1e-3
"""A match that data would give less often than this is no coincidence."""
_MOST_ROUNDING = 1e-3
"""The most, relative to a total, that is put down to rounding. Small whole numbers must add up exactly."""
_MOST_ECHOES = 20
"""So many rows in turn that each repeat the one above are a column of equal values, not of subtotals."""


class Match(NamedTuple):
    """For each of some rows, the run of rows above it that comes nearest to adding up to it.

    Attributes
    ----------
    starts
        The place at which the run starts.
    terms
        How many numbers other than zero it has.
    chance
        Roughly the probability that a row of data would match so well. It is 1 where one number is only repeated.
    """

    adds_up: Array
    starts: Integers
    terms: Integers
    chance: Real


class Numbers:
    """One reading of a column, with zero in the place of what is no number."""

    def __init__(self, values: Real) -> None:
        self.is_number = np.abs(values) < 1e200  # far from overflowing a sum
        self.values = np.where(self.is_number, values, 0.0)

    @cached_property
    def unit(self) -> float:
        """The last decimal place that is written."""
        return float(_last_places(self.values[:: max(1, self.values.size // 1000)]).min())

    def rounding(self, totals: Real, terms: Array | int) -> Real:
        """How far a total may be from the sum of so many terms, where each was rounded after the adding."""
        allowed = np.maximum(self.unit * (0.5 + np.sqrt(terms)), _last_places(totals) / 2)
        return np.asarray(np.minimum(allowed, _MOST_ROUNDING * np.abs(totals)) + 1e-9 * np.abs(totals))

    @staticmethod
    def chance(totals: Real, error: float) -> float:
        """Roughly the probability that rows of data, as round as these, would add up to some amount so nearly."""
        return float((_roundness(totals).min() + 2 * error) / (np.abs(totals).mean() or 1e-300))

    def match(self, places: Integers, counted: Array, breaks: Array) -> Match:
        """Set the rows at `places` beside runs of the `counted` rows, from the top or from one of the `breaks`."""
        values, totals = self.values * counted, self.values[places]
        before, terms_before = (np.concatenate([[0], np.cumsum(x)]) for x in (values, values != 0))
        starts = np.flatnonzero(np.concatenate([[True], breaks[1:]]))
        ordered = starts[np.argsort(before[starts], kind="stable")]
        above = np.searchsorted(before[ordered], before[places] - totals)
        nearest = starts[np.searchsorted(starts, places, "right") - 1]
        tried = np.array([nearest, *(ordered[np.clip(above + step, 0, ordered.size - 1)] for step in (-1, 0))])
        errors = np.where(tried <= places, np.abs(before[places] - before[tried] - totals), np.inf)
        start, error = tried[errors.argmin(axis=0), np.arange(places.size)], errors.min(axis=0)
        terms = terms_before[places] - terms_before[start]
        adds_up = self.is_number[places] & (error <= self.rounding(totals, terms) + 1e-13 * np.abs(before[places]))
        choices = 1 + np.searchsorted(starts, nearest) - np.searchsorted(starts, start)
        with np.errstate(divide="ignore", invalid="ignore"):
            chance = np.fmin(choices * (_roundness(totals) + 2 * error) / np.abs(totals), 1)
        return Match(adds_up, start, terms, np.where(terms > 1, chance, 1.0))

    def chain(self, counted: Array) -> Integers:
        """Places that each hold the sum of the rows since the one before, from the top of the table to its end."""
        places = np.flatnonzero(counted)
        values = self.values[places]
        before, found, end, echoes = np.concatenate([[0], np.cumsum(values)]), [], places.size - 1, 0
        if end > 3 and abs(before[end] - 2 * values[end]) <= self.rounding(values[end:], end)[0]:
            found, end = [end], end - 1  # a grand total, under subtotals
        while end > 0 and values[end] and echoes < _MOST_ECHOES:
            wanted = before[end] - values[end]
            rising = before[:end] if values[end] > 0 else -before[:end]
            above = int(np.searchsorted(rising, wanted * np.sign(values[end])))
            start = min(max(above - 1, 0), min(above, end - 1), key=lambda place: abs(before[place] - wanted))
            start = int(np.searchsorted(rising, rising[start]))  # the run takes in the zeros above it
            if abs(before[start] - wanted) > self.rounding(values[end : end + 1], end - start)[0] + 1e-13 * abs(wanted):
                break
            found.append(end)
            end, echoes = start - 1, (echoes + 1) * (end - start == 1)
        return places[found[::-1] if end < 0 else []]

    def statistic_in(self, place: int, rows: Array | slice) -> str | None:
        """Which statistic of some rows the number at `place` is, if any."""
        values, number = self.values[rows][self.is_number[rows]], self.values[place : place + 1]
        if values.size < 2 or not self.is_number[place]:
            return None
        slack = min(float(_last_places(number)[0]) * 0.51, 0.01 * abs(number[0])) + 1e-9 * abs(number[0])
        known = {"mean": values.mean(), "median": np.median(values), "deviation": values.std(ddof=1)}
        known |= {"spread": values.std(), "count": values.size, "least": values.min(), "most": values.max()}
        return next((name for name, value in known.items() if abs(value - number[0]) <= slack), None)


def _last_places(values: Real) -> Real:
    """1 for whole numbers, 0.01 for those with cents, and so on down to a billionth."""
    return _coarsest(values, 10.0 ** -np.arange(10))


def _roundness(values: Real) -> Real:
    """The largest round number that divides each: 500 for 1,500, and 0.05 for 19.25."""
    return _coarsest(values, np.outer(10.0 ** np.arange(12, -10, -1), [1, 0.5]).ravel())


def _coarsest(values: Real, steps: Array) -> Real:
    found, left = np.full(values.size, steps[-1]), np.arange(values.size)
    for step in steps:
        multiples = values[left] / step
        divides = np.abs(multiples - np.rint(multiples)) <= 1e-14 * np.abs(multiples)
        found[left[divides]], left = step, left[~divides]
    return found
