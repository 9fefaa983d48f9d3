"""The ratio of two gamma functions at large arguments."""

import numpy as np
from scipy import special

from tailwave.base.arrays import Real

_LARGE = 100  # from here three terms of Stirling's series are good to 1e-17; below, the plain form to 1e-13


def log_gamma_ratio(x: Real, m: float) -> Real:
    """log(Gamma(x + m) / Gamma(x)) for x > 0 and m >= 0, in a form in which terms of size x log x do not cancel."""
    large = np.maximum(x, _LARGE)
    result = np.array(
        (large - 0.5) * np.log1p(m / large) + m * (np.log(large + m) - 1) + _stirling(large + m) - _stirling(large)
    )
    small = x < _LARGE
    result[small] = special.gammaln(x[small] + m) - special.gammaln(x[small])
    return result


def _stirling(x: Real) -> Real:
    """What Stirling's formula lacks of log Gamma(x)."""
    r = 1 / x
    return np.asarray(r * (1 / 12 - r * r * (1 / 360 - r * r / 1260)))
