"""Bisection on the bits of a double, which for positive numbers are in the order of their values."""

from collections.abc import Callable

import numpy as np

from tailwave.base.arrays import Array, Real

_PARTS = 64


def least_reaching(falls_short: Callable[[Real], Array], low: int, high: int) -> float:
    """The least double at which a rising function does not fall short, given the bits of one that does and one not."""
    while high - low > 1:
        points = np.unique(low + np.ceil(np.arange(1, _PARTS) / _PARTS * (high - low - 1)).astype(np.int64))
        short = falls_short(points.view(float))
        low, high = points[short].max(initial=low), points[~short].min(initial=high)
    return float(np.int64(high).view(float))
