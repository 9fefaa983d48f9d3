"""Finding the step of which some numbers are all multiples."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from tailwave.base.arrays import EPSILON, Real

SAME_POINT = 1e-12
"""Amounts this close in relative terms are one point, so that 0.1 + 0.2 is 0.3."""

MOST_STEPS = 2**31
"""No lattice is finer than this many steps to its largest value: beyond it, any numbers would pass."""

_LARGEST_DENOMINATOR = 10_000
_SLACK = 8 * EPSILON


def common_step(values: Real) -> float | None:
    """The largest step that divides all of `values`: None if there is none, infinity if all are zero."""
    values = values[values > 0]
    if values.size == 0:
        return math.inf
    largest = float(values.max())
    step = _decimal_step(values, largest) or _rational_step(values)
    return step if step is not None and largest <= step * MOST_STEPS else None


def shared_step(steps: Iterable[float | None]) -> float | None:
    """The step of a lattice that holds all of these lattices."""
    distinct = set(steps) - {math.inf}
    if None in distinct:
        return None
    return distinct.pop() if len(distinct) == 1 else common_step(np.array(list(distinct), float))


def multiples(indices: Any, step: float) -> Any:
    """``indices * step``, rounded as the decimal would be: 3 steps of 0.1 are 0.3."""
    per_unit = round(1 / step) if 1e-15 < step < 1 else 0
    return indices / per_unit if abs(per_unit * step - 1) < _SLACK else indices * step


def _all_whole(numbers: Real) -> bool:
    return bool((np.abs(numbers - np.rint(numbers)) <= _SLACK * numbers).all())


def _decimal_step(values: Real, largest: float) -> float | None:
    """The step of numbers written with at most twelve significant digits."""
    digits = 11 - math.floor(math.log10(largest))
    if abs(digits) > 290 or not _all_whole(scaled := values * 10.0**digits):
        return None
    return float(int(np.gcd.reduce(np.rint(scaled).astype(np.int64))) / Fraction(10) ** digits)


def _rational_step(values: Real) -> float | None:
    """The step of numbers that stand in simple ratios, such as thirds or a share of whole amounts."""
    smallest, parts = float(values.min()), 1
    if values.max() > smallest * MOST_STEPS:
        return None
    while not _all_whole(ratios := values / smallest * parts):
        worst = ratios[np.argmax(np.abs(ratios - np.rint(ratios)) / ratios)]
        denominator = Fraction(worst).limit_denominator(_LARGEST_DENOMINATOR).denominator
        parts *= denominator
        if denominator == 1 or parts > _LARGEST_DENOMINATOR:
            return None
    return smallest / parts
