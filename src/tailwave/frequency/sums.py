"""Tail sums and quantiles of a count, from its probabilities alone."""

import math
from typing import Protocol

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Real
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError
from tailwave.special.series import series

MOST_TERMS = 2**24
"""The longest run of a count's probabilities that is held in memory."""

_SLACK = 1 + 64 * EPSILON
_DIRECT = 2**14  # so few terms cost less to add up than to avoid
_DEVIATIONS = 40  # this far below its mean, a count that is nearly normal has e^(-800) left
_NOISE = 64 * EPSILON  # a tail above this behind negligible terms is a second peak, not rounding
_DENSE = 2**16  # points this close together share one running sum


class Summable(Protocol):
    """The part of a count that these sums use."""

    @property
    def support(self) -> tuple[float, float]: ...
    @property
    def cumulants(self) -> Cumulants: ...
    def mean(self) -> float: ...
    def std(self) -> float: ...
    def log_probability(self, n: Real) -> Real: ...
    def both_tails(self, n: Real) -> tuple[Real, Real]: ...


def terms(count: Summable, floor: float, upto: float, start: float = 0) -> tuple[Real, Real]:
    """The counts from `start` to `upto` and their probabilities, less the tails that are below `floor`."""
    least, high = max(count.support[0], start), min(count.support[1], np.floor(upto))
    low = _first_likely(count, least, floor)
    alone = np.array([least] if least < low and least <= high else [], float)  # a modified zero stands apart
    length = 64 + (2 * int(max(count.mean() - low, 0)) if count.std() < count.mean() else 0)
    while True:
        # A run that would be too long is refused as soon as it is long enough to be worth that question.
        may_overrun = length > _DIRECT and high - low > MOST_TERMS
        if may_overrun and (length > MOST_TERMS or _sf(count, low + MOST_TERMS) > _NOISE + floor):
            raise InputError(f"{count!r} has more than {MOST_TERMS:,} likely values: too many to tabulate")
        n = np.append(alone, low + np.arange(min(length, max(high + 1 - low, 0)), dtype=float))
        probabilities = np.exp(count.log_probability(n)) if n.size else n
        if low + length > high or (probabilities[-16:].max() * n[-1] < floor and _sf(count, n[-1]) <= _NOISE + floor):
            kept = probabilities * (n + 1) > floor
            return n[kept], probabilities[kept]
        length *= 2


def _first_likely(count: Summable, least: float, floor: float) -> float:
    """A count from `least` on, such that those between the two have less probability than `floor`."""
    mean, distance = count.mean(), _DEVIATIONS * count.std() + 1
    while mean - distance > least + _DIRECT:
        low = float(math.floor(mean - distance))
        at_least, below = count.both_tails(np.array([least, low]))[0]
        if below - at_least <= floor and np.exp(count.log_probability(np.array([low]))[0]) <= floor:
            return low
        distance *= 2
    return least


def _sf(count: Summable, n: float) -> float:
    return float(count.both_tails(np.array([n]))[1][0])


def upper_sum(count: Summable, n: float, order: int = 0, upto: float = math.inf, *, smooth: bool = False) -> float:
    """The sum of k^order P(N = k) over n < k <= upto.

    A bounded count may be a table, so it is added up term by term unless it is known to be `smooth`.
    """
    low, high = count.support
    first = max(n + 1, low, 1)
    return series(
        lambda k: count.log_probability(k) + order * np.log(k),
        first,
        min(high, upto),
        past=count.mean() if count.mean() < math.inf else 0.0,
        smooth=smooth or high >= first + MOST_TERMS,
    )


def tails(count: Summable, n: Real, *, smooth: bool = False) -> tuple[Real, Real]:
    """P(N <= n) and P(N > n), the smaller of them as a sum of its own terms."""
    points, places = np.unique(n, return_inverse=True)
    cdf, sf = np.empty(points.size), np.empty(points.size)
    lower = (points < count.mean()) & ((points < _DIRECT) | (count.std() < count.mean()))
    breaks = 1 + np.flatnonzero((np.diff(points) > _DENSE) | np.diff(lower))
    for run in np.split(np.arange(points.size), breaks):
        first, last = points[run[0]], points[run[-1]]
        between = np.exp(count.log_probability(np.arange(first + 1, last + 1)))
        offsets = (points[run] - first).astype(np.int64)
        if lower[run[0]]:
            cdf[run] = np.cumsum(np.append(_lower_sum(count, first, smooth), between))[offsets]
            sf[run] = 1 - cdf[run]
        else:
            sf[run] = np.cumsum(np.append(upper_sum(count, last, smooth=smooth), between[::-1]))[::-1][offsets]
            cdf[run] = 1 - sf[run]
    return cdf[places], sf[places]


def reaches(cdf: Real, sf: Real, level: Real) -> Array:
    """Whether P(X <= x) >= level, judged on the smaller tail. A tie within rounding counts."""
    return np.where(level > 0.5, sf <= _largest_sf(level), cdf * _SLACK >= level)


def _largest_sf(level: Real) -> Real:
    return (1 - level) * _SLACK + EPSILON / 2


def quantiles(count: Summable, levels: Real) -> Real:
    """The least n with P(N <= n) >= level, for each level."""
    if levels.size == 0:
        return levels
    low, high = _quantile(count, levels.min()), _quantile(count, levels.max())
    if low == high:
        return np.full(levels.shape, low)
    result = np.empty(levels.shape)
    if high - low > max(_DENSE, levels.size):
        below = levels <= 1 - math.sqrt((1 - levels.min()) * (1 - levels.max()))
        below[levels == levels.min()], below[levels == levels.max()] = True, False
        result[below], result[~below] = quantiles(count, levels[below]), quantiles(count, levels[~below])
        return result
    cdf, sf = count.both_tails(np.arange(low, high + 1))
    from_above = np.searchsorted(-np.minimum.accumulate(sf), -_largest_sf(levels))
    return np.asarray(low + np.where(levels > 0.5, from_above, np.searchsorted(cdf * _SLACK, levels)), float)


def _quantile(count: Summable, level: float) -> float:
    def reached(n: int) -> bool:
        return bool(reaches(*count.both_tails(np.array([float(n)])), np.array(level))[0])

    low = int(count.support[0]) - 1
    stride = 1 + int(count.mean()) if count.std() < count.mean() else 1
    while not reached(low + stride):
        low, stride = low + stride, 2 * stride
    high = low + stride
    while high - low > max(1, EPSILON * high):
        middle = (low + high) // 2
        low, high = (low, middle) if reached(middle) else (middle, high)
    return float(high)


def _lower_sum(count: Summable, n: float, smooth: bool) -> float:
    low = count.support[0]
    return series(count.log_probability, n, low, downwards=True, smooth=smooth or n >= low + MOST_TERMS)
