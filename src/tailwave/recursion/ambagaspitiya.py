"""Ambagaspitiya's recursion for the H family: equations (6) and (7) of Faroughi, Li & Ren (2024)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailwave.base.arrays import Real
from tailwave.base.progress import tracked
from tailwave.frequency.h_family import HFamily
from tailwave.recursion import precision

_NAME = "Ambagaspitiya's recursion"


def compound(count: HFamily, claims: Real) -> Real:
    """P(x; a) = sum over j of (h1 + h2 j / x) P(x - j; a + b) f(j), from the deepest a upwards.

    It runs in logs, because the starts exp(-lam - j theta) underflow long before the answer is small.
    """
    if claims[0] > 0:
        raise precision.NotApplicable("it needs claims above zero")
    size, sizes = claims.size, np.flatnonzero(claims)
    smallest, largest = (int(sizes[0]), int(sizes[-1])) if sizes.size else (size, 0)
    deepest = (size - 1) // smallest
    precision.afford(_NAME, 25 * deepest * size * sizes.size)
    logs = np.full(largest + size, -np.inf)  # padded in front, so that P(x - j) exists for every j
    for level in tracked(range(deepest, -1, -1), deepest + 1, _NAME):
        a, top = count.a + level * count.b, size - level * smallest
        if level < deepest:
            factors = count.h1(a, count.b) + count.h2(a, count.b) * sizes / np.arange(1, top)[:, None]
            earlier = sliding_window_view(logs, largest + 1)[1:top, largest - sizes] + np.log(claims[sizes])
            if (factors[earlier > -np.inf] < 0).any():
                raise precision.NotApplicable("its terms would have both signs")
            peak = np.maximum(earlier.max(axis=1, keepdims=True), -1e300)
            logs[largest + 1 : largest + top] = peak[:, 0] + np.log((factors * np.exp(earlier - peak)).sum(axis=1))
        logs[largest] = count.log_p0(a, count.b)
    return np.asarray(np.exp(logs[largest:]))


def weighted(count: HFamily, claims: Real) -> Real:
    """x P(X = x) by the paper's section 5.1.1: a size-biased claim on top of the compound of the reduced count."""
    rest = compound(count.reduced(), claims)
    return count.mean() * np.convolve(rest, precision.trimmed(claims * np.arange(claims.size)))[: claims.size]
