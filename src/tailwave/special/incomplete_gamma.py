"""The lower incomplete gamma function, where scipy's is wrong."""

import math
from typing import Any

import numpy as np
from scipy import special

from tailwave.base.arrays import Real
from tailwave.special.log_terms import log_poisson

# Below 4.5 standard deviations scipy 1.17 sums a series and cuts it short: 1e-5 is lost at a shape of 1e6, 4% at 1e7.
_LARGE_SHAPE, _DEVIATIONS = 1e5, 4
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(24)
_REMAINDER = [(-1) ** k / math.factorial(k + 2) for k in range(9, -1, -1)]  # of (e^-t - 1 + t) / t^2


def lower_gamma(shape: Any, y: Any) -> Real:
    """The regularised P(shape, y)."""
    values = np.asarray(special.gammainc(shape, y))
    if np.max(shape) > _LARGE_SHAPE:
        shape, y = np.broadcast_arrays(shape, y)
        far = (shape > _LARGE_SHAPE) & (y > 0) & (y < shape - _DEVIATIONS * np.sqrt(shape))
        values[far] = _far_below(shape[far], y[far])
    return values


def upper_gamma(shape: Any, y: Any) -> Real:
    """The regularised Q(shape, y)."""
    values = np.asarray(special.gammaincc(shape, y))
    return np.where(y < shape, 1 - lower_gamma(shape, y), values) if np.max(shape) > _LARGE_SHAPE else values


def _far_below(a: Real, y: Real) -> Real:
    """With s = y e^-t the integrand is y^a e^-y e^-((a - y) t) times a slow factor, which suits Laguerre's rule."""
    t = _NODES / (a - y)[:, None]
    slow = np.exp(-y[:, None] * t * t * np.polyval(_REMAINDER, t))
    return np.asarray(np.exp(log_poisson(a, y)) * a / (a - y) * (slow @ _WEIGHTS))
