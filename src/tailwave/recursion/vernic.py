"""Vernic's recursions for compound generalized Poissons in several dimensions."""

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.progress import tracked
from tailwave.recursion import precision
from tailwave.recursion.convolution import shifted


def common_events(lam: float, theta: float, claims: Real) -> Real:
    """Theorem 3.1, in the form (3.6), for claim vectors that are never all zero. It runs in logs."""
    points = np.argwhere(claims).tolist()
    degree = np.indices(claims.shape).sum(axis=0)
    deepest = int(degree.max()) // min((sum(point) for point in points), default=claims.size)
    precision.afford("Vernic's recursion", 80 * deepest * len(points) * claims.size)
    logs = np.full(claims.shape, -np.inf)
    for level in tracked(range(deepest, -1, -1), deepest + 1, "Vernic's recursion"):
        rate, deeper, logs = lam + level * theta, logs, np.full(claims.shape, -np.inf)
        for point in points:
            target, source = shifted(point, claims.shape)
            factor = rate / (rate + theta) * (theta + rate * sum(point) / degree[target]) * claims[tuple(point)]
            np.logaddexp(logs[target], np.log(factor) + deeper[source], out=logs[target])
        logs.flat[0] = -rate
    return np.asarray(np.exp(logs))


def independent_pair(lam: tuple[float, float], theta: tuple[float, float], claims: tuple[Real, Real]) -> Real:
    """Theorem 4.1, for two independent compounds of positive claims.

    Equations (4.4) to (4.6) act on each axis by one triangular matrix, whose first row is the e^theta of the axis
    that stays at zero. Each level is held relative to its g(0, 0).
    """
    sizes = [claim.size for claim in claims]
    deepest = max(sizes) - 1
    if sum(lam) + deepest * sum(theta) > 690:
        raise precision.NotApplicable("its starting values leave the range of a double")
    precision.afford(
        "Vernic's recursion", deepest * sizes[0] * sizes[1] * sum(sizes) / 4 + 10 * deepest * max(sizes) ** 2
    )
    table = np.zeros(sizes)
    table[0, 0] = 1
    for level in tracked(range(deepest - 1, -1, -1), deepest, "Vernic's recursion"):
        first, second = (_step(rate + level * t, t, claim) for rate, t, claim in zip(lam, theta, claims, strict=True))
        table = first @ table @ second.T
    return np.asarray(table * np.exp(-sum(lam)))


def _step(rate: float, theta: float, claims: Real) -> Real:
    x = np.arange(claims.size)[:, None]
    y = np.maximum(x - x.T, 0)
    matrix = np.exp(-theta) * rate / (rate + theta) * (theta + rate * y / np.maximum(x, 1)) * claims[y]
    matrix[0, 0] = 1
    return np.asarray(matrix)
