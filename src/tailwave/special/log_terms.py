"""Logs of Poisson and binomial terms that stay accurate for large arguments.

The plain form n log(mean) - mean - log(n!) subtracts numbers of size n log n. These use the saddle-point
form of Loader (2000), "Fast and accurate computation of binomial probabilities", in which nothing large
cancels. The counts may be real numbers.
"""

from typing import Any

import numpy as np
from scipy import special

from tailwave.base.arrays import Real

_SMALL = 100  # up to here the plain form loses less than 1e-13, and takes a fifth of the time
_STIRLING = (1 / 156, -691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)


def log_poisson(n: Any, mean: Any) -> Real:
    """log(mean^n e^(-mean) / n!) for n >= 0 and mean >= 0."""
    n, mean = np.broadcast_arrays(np.asarray(n, float), np.asarray(mean, float))
    with np.errstate(all="ignore"):
        direct = special.xlogy(n, mean) - mean - special.gammaln(n + 1)
        if n.max(initial=0) <= _SMALL:
            return np.asarray(direct)
        remainder = np.polyval(_STIRLING, 1 / (n * n)) / n
        saddle = -0.5 * np.log(2 * np.pi * n) - remainder - _deviance(n, mean)
    return np.asarray(np.where(n < 10, direct, saddle))


def log_binomial(successes: Any, failures: Any, p: Any, q: Any) -> Real:
    """The log of the binomial term with these successes and failures, where q = 1 - p."""
    n = successes + failures
    return log_poisson(successes, n * p) + log_poisson(failures, n * q) - log_poisson(n, n)


def _deviance(n: Real, mean: Real) -> Real:
    """n log(n / mean) + mean - n."""
    v = (n - mean) / (n + mean)
    series = np.polyval([1 / k for k in range(31, 1, -2)], v * v)
    return np.where(np.abs(v) < 0.3, (n - mean) * v + 2 * n * v**3 * series, n * np.log(n / mean) + mean - n)
