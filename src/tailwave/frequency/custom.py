"""A count of the user's own, from its pgf and its moments."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import EPSILON, Array
from tailwave.base.errors import InputError
from tailwave.frequency.argument import Argument
from tailwave.frequency.coefficients import FromPgf
from tailwave.frequency.count import Count, ReducedCount

_CIRCLE = 16  # points of Cauchy's integral for a derivative, beyond its order
_CANCELLING = 1e-4  # the z down to which such a loss is bearable


@dataclass(frozen=True, kw_only=True, repr=False)
class CustomCount(FromPgf):
    """A count given by its probability generating function.

    Parameters
    ----------
    generating_function
        E[z^N] for an array of complex z.
    factorial_moments
        E[N], E[N (N - 1)] and E[N (N - 1) (N - 2)], and any further ones that size-biasing is to use. One that
        does not exist is infinity.
    radius
        The radius within which the function is that power series, possibly infinite. The default of 1 is always
        safe, but gives far tails only to about 1e-15 in absolute terms.
    """

    generating_function: Callable[[Array], Any]
    factorial_moments: tuple[float, ...]
    radius: float = 1.0

    def __post_init__(self) -> None:
        if not callable(self.generating_function):
            raise InputError("generating_function must be a function of z")
        moments = checks.points("factorial_moments", self.factorial_moments).reshape(-1)
        if moments.size < 3 or (moments < 0).any():
            raise InputError(f"factorial_moments must be at least three numbers, none negative, got {moments.tolist()}")
        self._set(factorial_moments=tuple(moments.tolist()))
        self._set(radius=checks.number("radius", self.radius, at_least=1, below=None))
        near = 1e-6 / (1 + moments[0] + moments[1] / moments[0]) if 0 < moments[1] < math.inf else 1e-6
        one, close = self._values(np.array([1, 1 - near])).real
        if not abs(one - 1) < 1e-12:
            raise InputError(f"generating_function must be 1 at z = 1, got {one:.12g}")
        if (
            moments[1] < math.inf
            and not abs((slope := (one - close) / near) - moments[0]) <= 1e-3 * moments[0] + 1e-15 / near
        ):
            raise InputError(
                f"the mean is given as {moments[0]:.6g}, but generating_function has the slope {slope:.6g} at 1"
            )

    @property
    def log_radius(self) -> float:
        return math.log(self.radius)

    @property
    def pgf_rounding(self) -> float:
        return EPSILON * (1 + min(self.mean(), 1e6))

    @cached_property
    def _cancels(self) -> bool:
        """Whether the function loses its digits near zero, as exp(z) - 1 does. No tilt may then go there."""
        tiny, small = self._values(np.array([1e-20, _CANCELLING])).real
        return bool(small > EPSILON and not tiny > 0)

    @property
    def missing_mass(self) -> float:
        return 64 * EPSILON * self._cancels

    def _values(self, z: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(self.generating_function(z.astype(complex)), complex)

    def log_pgf(self, at: Argument) -> Array:
        if np.iscomplexobj(at.gap):
            return np.asarray(np.log(self._values(at.z)))
        z = np.where(at.log_z > -np.inf, np.maximum(at.z, _CANCELLING), 0) if self._cancels else at.z
        return np.asarray(np.log(self._values(z)).real)

    def pgf_slope(self, at: Argument) -> Array:
        return self.pgf_series(at, 1)[1]

    def pgf_series(self, at: Argument, order: int) -> list[Array]:
        """By Cauchy's integral, on a circle within which the function changes by a modest factor."""
        modulus = np.abs(at.z)
        room = np.maximum(np.minimum(self.radius - modulus, 8) / 8, 1e-12)
        change = np.log(self._values(modulus).real / self._values(modulus * (1 - 1e-7)).real) / 1e-7
        reach = np.minimum(room, np.maximum(modulus, 1e-3) / (1 + np.nan_to_num(change, posinf=0)))
        points = _CIRCLE + 2 * order
        circle = at.z[..., None] + reach[..., None] * np.exp(2j * np.pi * np.arange(points) / points)
        series = np.fft.fft(self._values(circle)) / points
        ratios = [
            np.nan_to_num(series[..., k] / series[..., 0]) * (np.exp(at.scale) / reach) ** k for k in range(order + 1)
        ]
        return ratios if np.iscomplexobj(at.gap) else [ratio.real for ratio in ratios]

    def falling_moment(self, order: int) -> float:
        if order <= len(self.factorial_moments):
            return self.factorial_moments[order - 1]
        if self.radius == 1:
            raise InputError(f"the factorial moment of order {order} is needed: add it to factorial_moments")
        return math.factorial(order) * float(self.pgf_series(Argument.real(0.0), order)[order][0])

    def reduced_count(self, order: int) -> Count:
        return ReducedCount(self, order)
