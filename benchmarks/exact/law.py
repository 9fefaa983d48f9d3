"""What an exact total offers, and the quantiles and TVaR allocations that follow from it."""

from collections.abc import Sequence
from functools import cache
from typing import Protocol

import numpy as np
from scipy import optimize

SAME_POINT = 1e-12
"""Amounts this close in relative terms are one point."""


class Law(Protocol):
    def sf(self, x: float) -> float: ...

    def cdf(self, x: float) -> float: ...

    def stop_loss(self, x: float) -> float: ...


class Measure(Law, Protocol):
    """A law, or a line's part of one, that also gives its atom and its density at a point."""

    def pmf(self, x: float) -> float: ...

    def pdf(self, x: float) -> float: ...


def distance(x: float, points: np.ndarray | float) -> np.ndarray:
    """x less each point, which is 0 where they are one point."""
    return np.where(np.abs(x - points) <= SAME_POINT * abs(x), 0.0, x - points)


def _around(x: float) -> tuple[float, float]:
    return x * (1 - 2 * SAME_POINT), x * (1 + 2 * SAME_POINT)


def quantile(law: Law, level: float, start: float = 1.0) -> float:
    """The least x with P(S <= x) >= level, to within twice `SAME_POINT`. A good `start` only saves time."""

    @cache
    def excess(x: float) -> float:
        return law.sf(x) - (1 - level)

    if excess(0.0) <= 0:
        return 0.0
    start = start if 0 < start < np.inf else 1.0
    (low, high), factor = _around(start), 1 + 1e-6
    if excess(low) > 0 >= excess(high):
        return start
    while excess(high) > 0:
        low, high, factor = high, high * factor, min(factor**30, 16)
    while excess(low) <= 0:
        low, high, factor = low / factor, low, min(factor**30, 16)
    root = optimize.brentq(lambda x: excess(x) or -1e-300, low, high, xtol=1e-300, rtol=SAME_POINT / 10, maxiter=500)
    return root * (1 + SAME_POINT)  # an atom counts as passed from this far below it


def tvar(law: Law, level: float, var: float) -> float:
    """The mean of the worst 1 - level of outcomes, where `var` is the law's own quantile."""
    return var + law.stop_loss(var) / (1 - level)


def tvar_allocation(law: Law, shares: Sequence[Law], level: float, var: float) -> np.ndarray:
    """Each line's mean over those outcomes: all that lies above `var`, and as much at it as makes up 1 - level."""
    low, high = _around(var)
    above, tail = np.array([share.sf(high) for share in shares]), law.sf(high)
    if (at := law.sf(low) - tail) > 0:
        above += (np.array([share.sf(low) for share in shares]) - above) * np.clip((1 - level - tail) / at, 0, 1)
    return above / (1 - level)


def euler_allocation(law: Measure, shares: Sequence[Measure], x: float) -> np.ndarray:
    """E[line given S = x], from the atoms if the total has one there and otherwise from the densities."""
    parts = np.array([share.pmf(x) if law.pmf(x) > 0 else share.pdf(x) for share in shares])
    return x * parts / parts.sum()
