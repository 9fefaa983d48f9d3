"""Direct convolution in any dimension, and the defining sum of a compound. All their terms are positive."""

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.progress import tracked
from tailwave.frequency.count import Count
from tailwave.recursion import precision


def convolve(a: Real, b: Real) -> Real:
    """The convolution, cut to the shape that both have."""
    if a.ndim == 1:
        found = np.convolve(precision.trimmed(a), precision.trimmed(b))[: a.size]
        return np.pad(found, (0, a.size - found.size))
    a, b = sorted((a, b), key=np.count_nonzero)
    precision.afford("direct convolution", 2 * int(np.count_nonzero(a)) * b.size)
    result = np.zeros(b.shape)
    for point in np.argwhere(a).tolist():
        target, source = shifted(point, b.shape)
        result[target] += a[tuple(point)] * b[source]
    return result


def shifted(offsets: list[int], shape: tuple[int, ...]) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """The places x that are at least `offsets`, and the places x - offsets."""
    return tuple(slice(u, None) for u in offsets), tuple(slice(n - u) for u, n in zip(offsets, shape, strict=True))


def defining_sum(count: Count, claims: Real) -> Real:
    """The sum of P(N = n) times the n-fold convolution, by Horner's rule."""
    span, zero = sum(claims.shape), float(claims.flat[0])
    # So many claims are all but certain to include more positive ones than the grid has room for.
    enough = span if zero == 0 else (2 * span + 1500) / max(1 - zero, 1e-9)
    values, probabilities = count.terms(1e-320, enough)
    weights = np.bincount(values.astype(np.int64), probabilities, minlength=1)
    precision.afford("the defining sum", weights.size * (claims.size * np.count_nonzero(claims) + 1e4))
    total = np.zeros(claims.shape)
    for weight in tracked(weights[::-1], weights.size, "the defining sum"):
        total = convolve(total, claims)
        total.flat[0] += weight
    return total
