"""Hesselager's joint recursion for a compound basic Lagrangian whose offspring count is in the (a, b, 0) class."""

from decimal import Decimal, getcontext
from typing import Any

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.base.progress import tracked
from tailwave.recursion import panjer, precision

_NAME = "Hesselager's recursion"


def compound_basic(a: float, b: float, claims: Real) -> Real:
    """Hesselager (1997), (2.14) and (2.15), for the compound f and the compound s of the count less one."""
    size, claims = claims.size, precision.trimmed(claims)
    multiplications = size * (size + claims.size)
    if a < 0:  # a binomial's terms have both signs

        def run() -> Array:
            pair = panjer.exact_pair(a, b)
            return _run(*pair, precision.decimals(claims), size, _start(*pair, Decimal(claims[0])))

        return precision.until_settled(_NAME, multiplications, run)
    precision.afford(_NAME, multiplications)
    with precision.digits(40):
        start = float(_start(Decimal(a), Decimal(b), Decimal(claims[0])))
    return _run(a, b, claims, size, start)


def positive_probability(a: float, b: float, positive: float) -> float:
    """The probability that the compound is above zero, from that of a claim, in full digits however small."""
    with precision.digits(40 + max(-Decimal(positive).adjusted(), 0)):
        zero = 1 - Decimal(positive)
        return float(1 - zero * _start(*panjer.exact_pair(a, b), zero))


def _start(a: Decimal, b: Decimal, zero: Decimal) -> Decimal:
    """s(0), from the fixed point (2.11). Newton's steps rise to it as his iteration does, but sooner."""
    point, change = Decimal(0), Decimal(1)
    while change > point.scaleb(10 - getcontext().prec):
        image = zero * panjer.log_pgf(a, b, point).exp()
        change = (image - point) / (1 - image * (a + b) / (1 - a * point))
        point += change
    return panjer.log_pgf(a, b, point).exp()


def _run(a: Any, b: Any, claims: Array, size: int, start: Any) -> Array:
    f, weighted, reversed_s = np.zeros((3, size), claims.dtype)
    reversed_s[-1], f[0] = start, claims[0] * start
    for x in tracked(range(1, size), size, _NAME):
        earlier = reversed_s[size - x :]  # s(x - 1), ..., s(0)
        led = claims[1 : x + 1] @ earlier[: claims.size - 1]
        inner = b * (weighted[1:x] @ earlier[:-1]) / x + (a * (f[1:x] @ earlier[:-1]) if a else 0)
        reversed_s[size - x - 1] = s = (inner + (a + b) * start * led) / (1 - (2 * a + b) * f[0])
        f[x] = claims[0] * s + led
        weighted[x] = x * f[x]
    return np.asarray(f)
