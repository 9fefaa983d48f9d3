"""Tail probabilities, stop-loss premiums, TVaR and CTE, each with its error."""

import math
from collections.abc import Callable

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.solver.source import NEGLIGIBLE, Estimate, Reading, Source
from tailwave.special.lattice import SAME_POINT


def sf(source: Source, x: Real) -> Estimate:
    """P(S > x)."""
    reading = source.read(x, lambda r: (source.tolerance / 4 * r.sf, math.inf))
    return Estimate(reading.sf, reading.error)


def cdf(source: Source, x: Real) -> Estimate:
    """P(S <= x)."""
    reading = source.read(x, lambda r: (source.tolerance / 4 * r.cdf, math.inf))
    return Estimate(reading.cdf, reading.error)


def pmf(source: Source, x: Real) -> Estimate:
    """P(S = x)."""
    return source.mass(x)


def stop_loss(source: Source, x: Real) -> Estimate:
    """E[max(S - x, 0)]."""
    reading = source.read(x, lambda r: (math.inf, source.tolerance / 4 * r.stop_loss))
    return Estimate(reading.stop_loss, reading.stop_loss_error)


def cte(source: Source, x: Real) -> Estimate:
    """E[S given S > x], as x + E[max(S - x, 0)] / P(S > x)."""
    require_tail(source, x)
    x = np.maximum(x, -1.0 * (source.step or np.finfo(float).tiny))
    share = source.tolerance / 4
    reading = source.read(x, lambda r: (share * r.sf, share * np.abs(r.stop_loss + x * r.sf)))
    require_probability(x, reading.sf + reading.error)
    excess = reading.stop_loss / reading.sf
    error = (reading.stop_loss_error + np.nan_to_num(excess, posinf=0) * reading.error) / reading.sf
    return Estimate(x + np.where(reading.sf > 0, excess, 0), np.where(reading.sf > 0, error, np.inf))


def tvar(source: Source, level: float, var: Estimate) -> Estimate:
    """VaR + E[max(S - VaR, 0)] / (1 - level). That is least at the true VaR, so VaR's error is of second order."""
    tail, x = 1 - level, var.value

    def need(reading: Reading) -> tuple[Real | float, Real]:
        allowed = source.tolerance / 4 * (reading.stop_loss + x * tail)
        return allowed / var.error if 0 < var.error < math.inf else math.inf, allowed

    reading = source.read(np.array([x]), need)
    excess, jump = float(reading.sf[0]) - tail, 0.0 if source.step else float(reading.mass[0])
    slope = min(max(excess, -excess - jump, 0) + float(reading.error[0]), 1) / tail
    return Estimate(
        x + float(reading.stop_loss[0]) / tail, float(reading.stop_loss_error[0]) / tail + slope * var.error
    )


def tail_moment(source: Source, x: Real, upper_moments: Callable[[Real], Estimate]) -> Estimate:
    """E[S^order given S > x], from E[S^order; S > x]."""
    require_tail(source, x)
    moments, errors = upper_moments(x)
    tail, tail_errors = sf(source, x)
    require_probability(x, tail + tail_errors)
    return Estimate(moments / tail, (errors + moments * tail_errors / tail) / tail)


def cte_less_tvar(source: Source, level: float, var: Estimate, tvar: float) -> float | None:
    """A bound on what an atom at VaR adds to the CTE, or None if that is too much to leave out."""
    if var.value >= source.support[1]:
        return None
    tail, excess = 1 - level, tvar - var.value
    allowed = source.tolerance / 4 * tail * tvar / excess if 0 < excess < math.inf else math.inf
    reading = source.read(np.array([var.value]), lambda r: (np.where(r.unlisted > allowed, allowed, np.inf), math.inf))
    if (mass := float(reading.mass[0])) and not mass * excess < source.tolerance / 4 * tail * tvar:
        return None
    unknown = min(float(reading.unlisted[0]), abs(float(reading.sf[0]) - tail) + float(reading.error[0]))
    return (mass + unknown) / tail * excess if excess < math.inf else 0.0


def require_tail(source: Source, x: Real) -> None:
    top = source.support[1]
    if (beyond := x[x * (1 + SAME_POINT) >= top]).size:
        raise InputError(f"cannot condition on a total above {beyond[0]:.12g}: it is never above {top:.12g}")


def require_probability(x: Real, probability: Real) -> None:
    if (rare := x[probability < 1e6 * NEGLIGIBLE]).size:
        raise InputError(f"cannot condition on a total above {rare[0]:.12g}: its probability is below 1e-284")
