"""The probabilities of a count that is known only by its pgf, by Cauchy's integral near the saddle point."""

from collections.abc import Callable

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.base.errors import InputError
from tailwave.frequency.argument import Argument
from tailwave.frequency.count import Count

MOST_CLAIMS = 2**20

_PADDING = 16


class FromPgf(Count):
    """A count whose probabilities and tails have no formula of their own."""

    def log_probability(self, n: Real) -> Real:
        return log_coefficients(self.log_pgf, self.log_radius, np.rint(n))

    def summed_tails(self, n: Real) -> tuple[Real, Real]:
        def survival(at: Argument) -> Array:
            logs = self.log_pgf(at)
            return np.where(logs.real > 30, logs - np.log(-at.w + 0j), np.log(-np.expm1(logs) / at.w + 0j))

        lower = n < self.mean()
        tail = np.empty(n.shape)
        tail[lower] = log_coefficients(lambda at: self.log_pgf(at) - np.log(at.w), 0.0, n[lower])
        tail[~lower] = log_coefficients(survival, self.log_radius, n[~lower])
        return np.where(lower, np.exp(tail), -np.expm1(tail)), np.where(lower, -np.expm1(tail), np.exp(tail))


def log_coefficients(log_series: Callable[[Argument], Array], log_radius: float, n: Real) -> Real:
    """The logs of some coefficients of a power series that has no negative ones."""
    if n.max(initial=0) > MOST_CLAIMS:
        raise InputError(f"a count known only by its pgf has probabilities up to {MOST_CLAIMS:,}, got {n.max():,.0f}")
    result, pending = np.full(n.shape, -np.inf), np.ones(n.shape, bool)
    while pending.any():
        top = int(n[pending].max())
        length = 1 << (_PADDING * (top + 8)).bit_length()
        # Just inside the saddle point, so that what wraps round is damped by e^(-40).
        scale = _saddle(log_series, log_radius, top) - 40 / length
        logs = log_series(Argument(scale, -np.expm1(-2j * np.pi / length * np.arange(length // 2 + 1))))
        tilted = np.fft.irfft(np.exp(logs - logs[0].real), length)
        own = tilted[np.where(pending, n, 0).astype(np.int64)]
        clear = own > max(min(1e-4 * tilted.max(), tilted[top] / 4), 1e-14 * tilted.max())
        result[pending & clear] = (np.log(own) + logs[0].real - scale * n)[pending & clear]
        pending &= ~clear & (n < top)
    return result


def _saddle(log_series: Callable[[Argument], Array], log_radius: float, n: int) -> float:
    low, high = -30.0, min(log_radius, 30.0)
    while high - low > 0.1 / (n + 8):
        scales = np.linspace(low, high, 18)
        costs = np.nan_to_num(log_series(Argument.real(scales[1:-1])).real - n * scales[1:-1], nan=np.inf)
        best = 1 + int(costs.argmin())
        low, high = scales[best - 1], scales[best + 1]
    return float(low)
