"""What is summed over the years of a box: waves for the net's distribution, or powers for its moments."""

import math
from typing import Protocol

import numpy as np

from tailwave.base.arrays import Array, Complex, Integers, Real
from tailwave.transform import fft

BELOW = 8
"""Points kept below zero, where spreading a claim over four neighbours leaves a little."""


class Basis(Protocol):
    def summed(self, y: Real, weights: Real, rows: Integers, count: int) -> Complex:
        """The sum of weight * e^(u y) at each u, in each of `count` rows. The others are (corners, points)."""


class Waves:
    """The damped transform on a lattice of so many `cells`. Larger amounts are left out, and change nothing below.

    Each amount is spread over its four nearest points so as to keep three moments, which lets a step be far larger than
    the claims of a large book.
    """

    def __init__(self, step: float, cells: int, is_exact: bool) -> None:
        padding, self.damping = (4, 24.0) if is_exact else (2, 15.0)
        self.step, self.cells, self.length = step, cells, fft.fast_length(padding * (cells + 2 * BELOW))
        self._growth = np.exp(self.damping / self.length * np.arange(-BELOW, cells + BELOW))

    @property
    def growth(self) -> float:
        """Of rounding errors, at the last cell."""
        return float(self._growth[-1])

    def summed(self, y: Real, weights: Real, rows: Integers, count: int) -> Complex:
        near = np.flatnonzero((y < (self.cells + 2) * self.step) & weights.any(axis=0))
        exact = np.maximum(y[near], 0) / self.step
        cells = np.floor(exact + 1e-9).astype(np.int64)
        t, columns = exact - cells, cells + np.arange(-1, 3)[:, None]
        spread = np.array(
            [-t * (t - 1) * (t - 2) / 6, (t * t - 1) * (t - 2) / 2, -t * (t + 1) * (t - 2) / 2, t * (t * t - 1) / 6]
        )
        spread /= self._growth[columns + BELOW]
        places = rows[:, None, near] * self.length + columns % self.length
        table = np.bincount(places.ravel(), (weights[:, None, near] * spread).ravel(), count * self.length)
        return np.fft.rfft(table.reshape(count, self.length))

    def masses(self, transforms: Complex) -> Real:
        """At the points from -BELOW up to the last cell."""
        circle = np.fft.irfft(transforms, self.length)
        return np.asarray(np.hstack([circle[:, -BELOW:], circle[:, : self.cells]]) * self._growth[:-BELOW])


class Powers:
    """e^(u y) as far as its term of this `order`, at some small u. It exists wherever those moments do."""

    def __init__(self, u: Array, order: int) -> None:
        self._terms = np.array([u**k / math.factorial(k) for k in range(order + 1)])

    def summed(self, y: Real, weights: Real, rows: Integers, count: int) -> Complex:
        moments = [np.bincount(rows.ravel(), (weights * y**k).ravel(), count) for k in range(len(self._terms))]
        return np.asarray(np.transpose(moments) @ self._terms)


AT_ZERO = Powers(np.zeros(1, complex), 0)
"""Gives probabilities and means."""
