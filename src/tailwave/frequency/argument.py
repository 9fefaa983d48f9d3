"""The points at which a pgf is evaluated."""

from functools import cached_property
from typing import Any

import numpy as np

from tailwave.base.arrays import Array
from tailwave.special.elementary import log1p


class Argument:
    """Points z = e^scale (1 - gap), in whichever form a formula needs to keep its accuracy.

    Near 1 only w = 1 - z has the digits, near 0 only z has them, and under a strong tilt only log z is within
    the range of a double.

    Parameters
    ----------
    scale
        The log of the radius that the points keep within. Real; it broadcasts against `gap`.
    gap
        1 - z / e^scale.
    """

    def __init__(self, scale: Any, gap: Array) -> None:
        self.scale, self.gap = scale, gap

    @classmethod
    def real(cls, log_z: Any) -> "Argument":
        """Points on the positive axis, or zero."""
        log_z = np.atleast_1d(log_z)
        return cls(log_z, np.zeros(log_z.shape))

    @classmethod
    def at(cls, z: Array) -> "Argument":
        """Points given as themselves."""
        argument = cls(0.0, 1 - z)
        argument.z, argument.log_z = z, np.log(z)
        return argument

    @cached_property
    def w(self) -> Array:
        if np.ndim(self.scale) == 0 and self.scale == 0:
            return self.gap
        w: Array = np.exp(self.scale) * self.gap
        w -= np.expm1(self.scale)
        return w

    @cached_property
    def z(self) -> Array:
        return np.asarray(np.exp(self.scale) * (1 - self.gap))

    @cached_property
    def log_z(self) -> Array:
        return np.asarray(self.scale + log1p(-self.gap))
