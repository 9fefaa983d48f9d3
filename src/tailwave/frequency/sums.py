"""Tail sums and quantiles of a count, from its probabilities alone."""

import math
from typing import Protocol

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Real
from tailwave.base.errors import InputError
from tailwave.special.panels import gauss_nodes

MOST_TERMS = 2**24
"""The longest run of a count's probabilities that is held in memory."""

_SLACK = 1 + 64 * EPSILON
_DIRECT = 2**14  # a tail that outlasts this many terms is smooth enough to integrate
_DENSE = 2**16  # points this close together share one running sum


class Summable(Protocol):
    """The part of a count that these sums use."""

    @property
    def support(self) -> tuple[float, float]: ...
    def mean(self) -> float: ...
    def std(self) -> float: ...
    def log_probability(self, n: Real) -> Real: ...
    def both_tails(self, n: Real) -> tuple[Real, Real]: ...


def terms(count: Summable, floor: float, upto: float) -> tuple[Real, Real]:
    """The counts up to `upto` and their probabilities, less the tails that are below `floor`."""
    low, high = count.support
    mean, spread = count.mean(), count.std()
    high = min(high, np.floor(upto))
    if mean - 40 * spread > low + _DIRECT:  # only a narrow count is worth a window, and e^(-800) is nothing
        low = math.floor(mean - 40 * spread)
    length = 64 + (2 * int(mean - low) if spread < mean else 0)
    while True:
        if min(length, high - low) > MOST_TERMS:
            raise InputError(f"{count!r} has more than {MOST_TERMS:,} likely values: too many to tabulate")
        n = np.arange(low, min(low + length, high + 1), dtype=float)
        probabilities = np.exp(count.log_probability(n))
        if low + length > high or (n[-1] > mean and probabilities[-16:].max() * n[-1] < floor):
            kept = probabilities * (n + 1) > floor
            return n[kept], probabilities[kept]
        length *= 2


def upper_sum(count: Summable, n: float, order: int = 0) -> float:
    """The sum of k^order P(N = k) over k > n."""

    def term(k: Real) -> Real:
        return np.asarray(np.exp(count.log_probability(k) + order * np.log(k)))

    low, high = count.support
    start, total, length = max(n + 1, low, 1), 0.0, 64
    while length <= _DIRECT or high < start + MOST_TERMS:
        block = term(np.arange(start, min(start + length, high + 1)))
        total, start, length = total + block.sum(), start + length, 2 * length
        if start > high or (start > count.mean() and block[-32:].max() * start <= EPSILON * total):
            return float(total)
    # Euler-Maclaurin: the rest is an integral from half a step back, plus 1/24 of the slope there.
    total += (term(np.array([start]))[0] - block[-1]) / 24
    start, width, last, part = start - 0.5, _DIRECT / 4, math.inf, math.inf
    for _ in range(100):
        nodes, weights = gauss_nodes(np.array([start]), np.array([min(start + width, high)]))
        last, part = part, float((weights * term(nodes.reshape(-1))).sum())
        total, start, width = total + part, start + width, 2 * width
        if start >= high or part <= EPSILON * total / 8:
            return float(total)
    return float(total + part * part / (last - part))  # a power tail falls by one ratio at each doubling


def tails(count: Summable, n: Real) -> tuple[Real, Real]:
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
            cdf[run] = np.cumsum(np.append(_lower_sum(count, first), between))[offsets]
            sf[run] = 1 - cdf[run]
        else:
            sf[run] = np.cumsum(np.append(upper_sum(count, last), between[::-1]))[::-1][offsets]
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


def _lower_sum(count: Summable, n: float) -> float:
    low = count.support[0]
    stop, total, length = n + 1, 0.0, 256
    while stop > low:
        block = np.exp(count.log_probability(np.arange(max(low, stop - length), stop)))
        total, stop, length = total + block.sum(), stop - length, min(2 * length, 2**20)
        if block[:32].max() * stop <= EPSILON * total:
            break
    return float(total)
