"""The points at which transforms are taken. All that differs between a lattice and the continuum is here."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailwave.base.arrays import Complex, Real
from tailwave.special.elementary import exp, expm1
from tailwave.special.lattice import SAME_POINT
from tailwave.transform.fft import fast_length

_SHARPEST = 64  # the density that a unit of probability is taken to bring with it, times the period


@dataclass(frozen=True)
class Contour:
    """The points u = tilt - i omega, for omega = 2 pi k / period and k = 0, ..., size - 1.

    Sampling a transform there folds the tilted distribution onto one period. On a lattice amounts are counted
    in steps, and ``size = period / 2 + 1`` is the complete discrete transform; a smaller size keeps only a band
    of low frequencies. Below the frequency `bottom` the transform is not wanted, and may be anything.
    """

    tilt: float
    period: float
    size: int
    lattice: bool
    bottom: float = 0.0

    def spanning(self, bottom: float, top: float, period: float) -> "Contour":
        """A contour like this one over other frequencies, with about this period."""
        period = 2.0 * math.ceil(period / 2) if self.lattice else period
        size = fast_length(top * period / (2 * math.pi) + 1)
        size = min(size, int(period) // 2 + 1) if self.lattice else size
        return Contour(self.tilt, period, size, self.lattice, bottom)

    @property
    def complete(self) -> bool:
        """Whether there are no higher frequencies."""
        return self.lattice and self.size > self.period // 2

    @property
    def top(self) -> float:
        """The frequency just past the last."""
        return 2 * math.pi * self.size / self.period

    @property
    def step(self) -> float:
        """The least distance between two totals."""
        return float(self.lattice)

    @property
    def highest(self) -> float:
        """The highest frequency that there is."""
        return math.pi if self.lattice else math.inf

    @property
    def shortest_period(self) -> float:
        """No ripple is as short as this. On a lattice, the step itself is allowed for by the kernels."""
        return 1.5 if self.lattice else 0.0

    @property
    def density_per_probability(self) -> float:
        """What an error of 1 in the tail is taken to add to the density."""
        return 1.0 if self.lattice else _SHARPEST / self.period + abs(self.tilt)

    @property
    def omega(self) -> Real:
        return np.arange(self.size, dtype=np.float64) * (2 * math.pi / self.period)

    @property
    def u(self) -> Complex:
        return self.tilt - 1j * self.omega

    @cached_property
    def kernels(self) -> Complex:
        """What turns a transform into the tail, the stop-loss and the density, as weights of a sum over the contour.

        They are 1 / u, 1 / u^2 and 1, and on a lattice have differences in the place of u.
        """
        kernels, u = np.empty((3, self.size), complex), self.u
        kernels[2] = 2 / self.period  # each point stands for its mirror image too
        kernels[2, [0, -1] if self.complete else 0] /= 2
        inverse = 1 / (expm1(u) if self.lattice else u)
        np.multiply(kernels[2], inverse, out=kernels[0])
        np.multiply(kernels[0], inverse * exp(u) if self.lattice else inverse, out=kernels[1])
        return kernels

    def just_below(self, x: Real) -> Real:
        """The least amounts that count as the same points as x."""
        return x if self.lattice else x * (1 - SAME_POINT)
