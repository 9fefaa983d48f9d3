"""Summaries whose rows each look like data, with a date of their own, and which show only when taken together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Integers, Real
from tailwave.files.tables.looks import Looks
from tailwave.files.tables.sums import TELLING, Numbers

_FOOT, _LONGEST_FOOT = 8, 1000  # the last rows that may be a sum with its statistics, and that may be totals by group
_FOLLOWERS = 3  # the most rows, such as an average and a count, that may follow each subtotal
_STALE = 0.05  # how far a subtotal may be from its rows, relatively, and still be suspected
_NONE = np.zeros(0, np.int64)


class Summary(NamedTuple):
    """The places of sure `totals`, of `others` that must prove to be statistics, and of `alike` that add up."""

    totals: Integers = _NONE
    others: Integers = _NONE
    alike: Integers = _NONE


def found_in(numbers: Numbers, looks: Looks, places: Integers) -> Iterator[Summary]:
    """Among the rows at `places`, surest first."""
    values, worded = numbers.values[places], np.flatnonzero(looks.worded[places])
    yield from _subtotals(numbers, values, places, worded)
    yield from _totals_by_group(numbers, values, places, worded)
    yield from _averages(numbers, places, np.flatnonzero(looks.names_a_statistic[places]))
    yield from _foot(numbers, values, places)


def _subtotals(numbers: Numbers, values: Real, places: Integers, worded: Integers) -> Iterator[Summary]:
    """Rows with a word for a total, each followed by as many other rows of summary; or each a little out of date."""
    if worded.size < 2:
        return
    before, totals = np.append(0, np.cumsum(values)), values[worded]
    for followers in range(min(_FOLLOWERS, places.size - 1 - worded[-1]) + 1):
        starts = np.append(0, worded[:-1] + 1 + followers)
        if (starts >= worded).any():
            return
        errors, terms = np.abs(before[worded] - before[starts] - totals), worded - starts
        others = places[(worded[:, None] + np.arange(1, followers + 1)).ravel()]
        if (terms > 1).sum() > 1 and totals.all():
            if (errors <= numbers.rounding(totals, terms)).all():
                yield Summary(places[worded], others)
            elif (errors <= _STALE * np.abs(totals)).all() and worded[-1] + followers == places.size - 1:
                yield Summary(others=np.union1d(places[worded], others))


def _totals_by_group(numbers: Numbers, values: Real, places: Integers, group: Integers) -> Iterator[Summary]:
    """A few rows that together add up to all the others: those with a word for a total, or else the last."""
    half = values.sum(keepdims=True) / 2
    slack = numbers.rounding(half, places.size)[0] / 2
    if 1 < group.size <= places.size / 3 and half.any() and abs(values[group].sum() - half[0]) <= slack:
        yield Summary(places[group])
    last = np.cumsum(values[::-1][: min(places.size // 3, _LONGEST_FOOT)])
    for size in np.flatnonzero(np.abs(last - half) <= slack) + 1:
        if size > 1 and numbers.chance(values[-size:], abs(last[size - 1] - half[0])) < TELLING / 10:
            yield Summary(alike=places[-size:])


def _averages(numbers: Numbers, places: Integers, named: Integers) -> Iterator[Summary]:
    """Rows that name a statistic, each the mean of those since the last."""
    runs = zip(np.append(0, named[:-1] + 1), named, strict=False)
    if 1 < named.size <= _LONGEST_FOOT and all(numbers.statistic_in(places[b], places[a:b]) == "mean" for a, b in runs):
        yield Summary(others=places[named])


def _foot(numbers: Numbers, values: Real, places: Integers) -> Iterator[Summary]:
    """The sum of all the data, among a few last rows that have no label."""
    whole = values.sum()
    for size in range(2, min(_FOOT, places.size - 4) + 1):
        foot = values[-size:]
        errors = np.abs(foot - (whole - foot.sum()))
        for at in np.flatnonzero(errors <= numbers.rounding(foot, places.size - size)):
            if size * numbers.chance(foot[at : at + 1], errors[at]) < TELLING:
                yield Summary(places[-size:][[at]], np.delete(places[-size:], at))
