"""Sums of very many positive terms, given by their logs."""

import math
from collections.abc import Callable

import numpy as np

from tailwave.base.arrays import EPSILON, SMALLEST, Real
from tailwave.special.panels import gauss_nodes

LogTerm = Callable[[Real], Real]

_FIRST_BLOCK = 64
_LONGEST_BLOCK = 2**20  # terms evaluated at a time, which bounds the memory that their formula takes
_DIRECT = 2**14  # terms that outlast a block of this many vary slowly enough to integrate
_LEVEL_FROM = 2**10  # so do those past this index, far from any singularity at 0, ...
_LEVEL_SLOPE = 1e-3  # ... whose logs change by less than this at each step: Euler-Maclaurin then leaves 1e-11
_LONGEST_TABLE = 2**24  # up to this index the terms may come from a table, which has no values between its own
_PANELS = 16  # integrated at a time
_ASYMPTOTIC = 2.0**80  # this many times as far out as its start, a tail that is still there is a pure power
_LARGEST_WHOLE = 2.0**53  # beyond it a double skips whole numbers


def series(
    log_term: LogTerm, first: float, last: float, *, smooth: bool, downwards: bool = False, past: float = 0.0
) -> float:
    """The sum of exp(log_term(k)) over the whole numbers from `first` to `last`, which may be infinite.

    Parameters
    ----------
    smooth
        Whether `log_term` is smooth between whole numbers, with one peak at most, so that a long run may be integrated.
    downwards
        Whether k falls from `first` to `last`.
    past
        Up to this k, small terms are no sign that the sum has ended.
    """
    way = -1 if downwards else 1
    total, length, left = 0.0, _FIRST_BLOCK, way * (last - first) + 1
    while left > 0:
        logs = log_term(first + way * np.arange(min(length, left), dtype=float))
        block = np.exp(logs)
        total, first, left = total + float(block.sum()), first + way * length, left - length
        # Terms that underflow may yet rise, and zeros may be a gap wherever there is an end to look on to.
        falling = logs[-1] <= logs[0] and (logs[-1] > -np.inf or last == math.inf)
        if left <= 0 or (falling and first > past and block[-32:].max() * first <= EPSILON * total):
            break
        level = first > _LEVEL_FROM and np.isfinite(logs).all() and np.ptp(logs) < _LEVEL_SLOPE * length
        if smooth and left > 4 * _DIRECT and (length >= _DIRECT or level) and not _is_stepped(log_term, first):
            low, high = sorted((first, last))
            return total + _smooth_sum(log_term, low, high, rising=logs[-1] > logs[0], downwards=downwards)
        length = min(2 * length, _LONGEST_BLOCK)
    return total


def _is_stepped(log_term: LogTerm, k: float) -> bool:
    """Whether the function only repeats the term at k until the next whole number."""
    at, between, following = log_term(k + np.array([0, 0.25, 1]))
    return bool(k < _LONGEST_TABLE and at == between != following)


def peak(log_term: LogTerm, low: float, high: float) -> float:
    """The whole number from `low` to `high` at which terms with one peak are largest."""
    span = min(high - low, _LARGEST_WHOLE)
    points = low + np.unique(np.floor(np.append(2.0 ** np.arange(-1, math.log2(span + 1), 0.25), span)))
    points = points[points <= high]
    while True:
        best = int(np.nan_to_num(log_term(points), nan=-np.inf).argmax())
        around = points[max(best - 1, 0)], points[min(best + 1, points.size - 1)]
        if around[1] - around[0] <= 2 * max(1, np.spacing(around[1])):
            return float(points[best])
        points = np.unique(np.rint(np.linspace(*around, _FIRST_BLOCK + 1)))


def _smooth_sum(log_term: LogTerm, low: float, high: float, rising: bool, downwards: bool) -> float:
    """The sum from `low` to `high`: term by term around a peak and at the end not yet seen, and integrated between."""
    centres = [low] if downwards else [high] if high < math.inf else []
    if rising and low < _LARGEST_WHOLE:
        centres.append(peak(log_term, low, high))
    total = 0.0
    for centre in sorted(centres):
        start, stop = max(centre - _DIRECT, low), min(centre + _DIRECT, high)
        total += _integral(log_term, low, start - 1) if start > low else 0.0
        if stop >= start:
            total += float(np.exp(log_term(start + np.arange(stop - start + 1))).sum())
        low = max(low, stop + 1)
    return total + (_integral(log_term, low, high) if low <= high else 0.0)


def _integral(log_term: LogTerm, low: float, high: float) -> float:
    """The sum by Euler-Maclaurin: the integral to half a step beyond each end, less 1/24 of the change in slope."""

    def slope(k: float) -> float:
        return float(np.diff(np.exp(log_term(np.array([k, k + 1]))))[0])

    def parts(edges: Real) -> Real:
        nodes, weights = gauss_nodes(edges[:-1], edges[1:])
        logs = log_term(nodes.reshape(-1)).reshape(nodes.shape)
        with np.errstate(divide="ignore"):  # in logs, since a term may underflow where its panel's sum does not
            return np.asarray(np.exp(logs + np.log(weights)).sum(axis=1))

    total, start = slope(low - 1) / 24, low - 0.5
    width = max(_FIRST_BLOCK, start * math.sqrt(EPSILON))
    if high < math.inf:
        steps = width * 2.0 ** np.arange(0, math.log2(max((high - low) / width, 1)), 0.5)
        edges = np.unique(np.concatenate([[start, high + 0.5], start + steps, high + 0.5 - steps]))
        return total + float(parts(edges).sum()) - slope(high) / 24
    edges = np.array([start])
    while True:
        edges = np.append(edges[-1], start + width * 2.0 ** np.arange(_PANELS))
        edges, width = edges[edges < math.inf], width * 2.0**_PANELS
        found = parts(edges)
        total += float(found.sum())
        if found.size < 2 or found[-1] <= EPSILON * total / 8:
            return total
        if width > min(start * _ASYMPTOTIC, 1 / SMALLEST):  # a power falls by one ratio at each doubling
            return total + float(found[-1] * (found[-1] / (found[-2] - found[-1])) if found[-2] > found[-1] else 0)
