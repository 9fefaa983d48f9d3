"""Panjer's recursion (1981) for the (a, b, 0) class, and its form for the (a, b, 1) class."""

import math
from decimal import Decimal
from typing import Any

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.base.progress import tracked
from tailwave.recursion import precision


def log_pgf(a: Any, b: Any, z: Any) -> Decimal:
    """log E[z^N] in the (a, b, 0) class, in the current precision."""
    a, b, z = Decimal(a), Decimal(b), Decimal(z)
    return Decimal(-(a + b) / a * ((1 - a * z) / (1 - a)).ln() if a else b * (z - 1))


def exact_pair(a: float, b: float) -> tuple[Decimal, Decimal]:
    """A binomial's b must be an exact multiple of its a, or the rounding grows into the answer."""
    return Decimal(a), -Decimal(a) * round(-b / a) if a < 0 else Decimal(b)


def thinned(a: float, b: float, dispersion: float, claims: Real, positive: float) -> tuple[float, float, Real]:
    """The same total from the positive claims alone: the (a, b) of their count, and their probabilities.

    `dispersion` is the count's variance over its mean, which is 1 / (1 - a), and `positive` is 1 - f(0). Taken
    as differences, both would be off by 1e-16, and the expected count multiplies that.
    """
    factor = positive / (1 / dispersion + a * positive)
    return a * factor, b * factor, np.append(0.0, claims[1:] / positive)


def compound(a: float, b: float, claims: Real) -> Real:
    """g(x) = sum over y of (a + b y / x) f(y) g(x - y) / (1 - a f(0)), on as many points as `claims` has."""
    size, claims = claims.size, precision.trimmed(claims)
    if a < 0:  # a binomial's terms have both signs

        def run() -> Array:
            pair, exact = exact_pair(a, b), precision.decimals(claims)
            return _run(*pair, exact, size, log_pgf(*pair, exact[0]).exp(), 0 * exact)

        return precision.until_settled("Panjer's recursion", size * claims.size * 2, run)
    with precision.digits(40):
        log_start = log_pgf(a, b, claims[0]) / Decimal(2).ln()
        exponent = math.floor(log_start)
        start = float(2 ** (log_start - exponent))
    precision.afford("Panjer's recursion", size * claims.size)
    return _run(a, b, claims, size, start, 0 * claims, exponent)


def compound_from_one(a: float, b: float, p1: float, start: float, claims: Real) -> Real:
    """The same for a count without zeros whose recurrence begins at n = 2, which adds p1 f(x) to the sum."""
    precision.afford("Panjer's recursion", claims.size * precision.trimmed(claims).size)
    return _run(a, b, precision.trimmed(claims), claims.size, start, p1 * precision.trimmed(claims))


def _run(a: Any, b: Any, claims: Array, size: int, start: Any, extra: Array, exponent: int = 0) -> Array:
    """Doubles are held as multiples of 2^exponent, so that a start of e^(-10,000) is no trouble."""
    working, result = np.zeros(size, claims.dtype), np.zeros(size, claims.dtype)
    plain, weighted = claims[::-1].copy(), (claims * np.arange(claims.size).astype(claims.dtype))[::-1].copy()
    doubles = claims.dtype != object
    for x in tracked(range(size), size, "Panjer's recursion"):
        reach = min(x, claims.size - 1)
        earlier, own = working[x - reach : x], slice(claims.size - 1 - reach, -1)
        total = b * (weighted[own] @ earlier) / x + (a * (plain[own] @ earlier) if a else 0) if x else 0
        working[x] = (total + (extra[x] if x < extra.size else 0)) / (1 - a * claims[0]) if x else start
        result[x] = math.ldexp(working[x], exponent) if doubles else working[x]
        if doubles and working[x] > 2.0**600:
            working[: x + 1] *= 2.0**-300
            exponent += 300
    return result
