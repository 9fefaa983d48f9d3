"""The total of lines under a copula, without sampling and without tailwave.

Given one or two shared variables the lines are independent. So their distributions are rounded to a grid, convolved
for each node of a quadrature over those variables, and averaged. On whole amounts the grid is exact.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, special, stats

Nodes = Iterator[tuple[float, Any]]
Given = Callable[[Any], Nodes]
"""From the lines' tails (lines, points) to each node's weight, and their distribution functions given that node."""


class Line(NamedTuple):
    """P(X > x), and E[X; X > x]."""

    sf: Callable[[Any], Any]
    upper_mean: Callable[[float], float]


def _normal_nodes(step: float) -> Iterator[tuple[float, float]]:
    return ((z, step * stats.norm.pdf(z)) for z in np.arange(-8, 8, step))


def _log_gamma_nodes(shape: float, step: float) -> Iterator[tuple[float, float]]:
    logs = np.arange(math.log(stats.gamma.ppf(1e-13, shape)), math.log(stats.gamma.isf(1e-13, shape)), step)
    return zip(np.exp(logs), step * stats.loggamma.pdf(logs, shape), strict=True)


def gaussian(loadings: Any) -> Given:
    """The correlation of two lines is the product of their loadings."""
    a = np.reshape(loadings, (-1, 1))

    def given(sf: Any) -> Nodes:
        edges = stats.norm.isf(sf)
        return ((weight, special.ndtr((edges - a * z) / np.sqrt(1 - a * a))) for z, weight in _normal_nodes(0.125))

    return given


def student(loadings: Any, df: float) -> Given:
    a = np.reshape(loadings, (-1, 1))

    def given(sf: Any) -> Nodes:
        edges = np.where(sf < 1, stats.t.isf(sf, df), -np.inf)
        for gamma, outer in _log_gamma_nodes(df / 2, 0.3):
            for z, inner in _normal_nodes(0.4):
                if outer * inner > 1e-14:
                    yield outer * inner, special.ndtr((edges * math.sqrt(2 * gamma / df) - a * z) / np.sqrt(1 - a * a))

    return given


def clayton(theta: float, survival: bool) -> Given:
    def given(sf: Any) -> Nodes:
        inverse = (sf if survival else 1 - sf) ** -theta - 1
        for frailty, weight in _log_gamma_nodes(1 / theta, 0.125):
            yield weight, -np.expm1(-frailty * inverse) if survival else np.exp(-frailty * inverse)

    return given


def gumbel(theta: float) -> Given:
    """The density of the log of the stable frailty V comes from E[V^s] = Gamma(1 - s theta) / Gamma(1 - s)."""
    logs, s = np.arange(-12 * theta, 26 * theta, step := 0.1 * min(theta - 1, 1)), 1j * np.arange(0.01, 150, 0.02)
    moments = np.exp(special.loggamma(1 - s * theta) - special.loggamma(1 - s))
    weights = [step * 0.02 / math.pi * (moments @ np.exp(-s * log)).real for log in logs]

    def given(sf: Any) -> Nodes:
        inverse = (-np.log1p(-sf)) ** theta
        return ((w, np.exp(-math.exp(log) * inverse)) for log, w in zip(logs, weights, strict=True) if w > 1e-14)

    return given


@np.errstate(all="ignore")
def capital(lines: Sequence[Line], given: Given, level: float, step: float, size: int, whole: bool = False) -> Any:
    """VaR, TVaR, and the TVaR and Euler allocations, in one array. The grid must reach beyond VaR."""
    x, tail = step * np.arange(size), 1 - level
    sf, length = np.clip([line.sf(x + step / 2) for line in lines], 1e-40, 1), 2 * size
    tilt = np.exp(-10 * np.arange(size) / size)  # so that nothing wraps round
    spectra = np.zeros((1 + len(lines), size + 1), complex)
    for weight, cdf in given(sf):
        masses = np.diff(cdf, prepend=0) * tilt
        own, weighted = fft.rfft([masses, masses * x], length)
        ones = np.ones((1, size + 1))
        before, after = np.cumprod(np.vstack([ones, own]), axis=0), np.cumprod(np.vstack([ones, own[:0:-1]]), axis=0)
        spectra += weight * np.vstack([before[-1:], before[:-1] * weighted * after[::-1]])
    table = fft.irfft(spectra, length)[:, :size] / tilt
    running = np.cumsum(table, axis=1)
    means = -np.diff(sf, prepend=1) @ x + [line.upper_mean(x[-1] + step / 2) for line in lines]
    if whole:
        place = int(np.argmax(running[0] >= level))
        var, euler = x[place], table[1:, place] / table[0, place]
        below = running[1:, place] - euler * (running[0, place] - level)
    else:
        var = np.interp(level, running[0], x + step / 2)
        below = np.array([np.interp(level, running[0], own) for own in running[1:]])
        euler = np.array([np.interp(var, x, own / table[0]) for own in table[1:]])
    shares = (means - below) / tail
    return np.array([var, shares.sum(), *shares, *euler])
