"""The CTE, Euler and TVaR allocations of a total to its lines (Faroughi, Li & Ren, 2024, section 5.2)."""

import math

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.risk import measures
from tailwave.solver.source import Allocating, Estimate


def cte(source: Allocating, x: float, total: float) -> Estimate:
    """E[line given S > x], where E[S given S > x] is `total`: their equation (21)."""
    sf, sf_error = (float(part[0]) for part in measures.sf(source, np.array([x])))
    shares, errors = source.tail_shares(x)
    return _adding_up(shares / sf, (errors + _finite(shares) * sf_error / sf) / sf, total)


def euler(source: Allocating, x: float) -> Estimate:
    """E[line given S = x]: their equation (22). The shares add up to x, which spares the division by P(S = x)."""
    shares, errors = source.point_shares(x)
    if x == 0 == source.support[0]:
        return Estimate(np.zeros(shares.size), np.zeros(shares.size))
    if not shares.sum() > 0:
        raise InputError(f"cannot condition on a total of {x:.12g}: it is impossible, or too improbable to resolve")
    whole = shares.sum()
    part = shares / whole
    return Estimate(x * part, x * (errors * (1 - part) + part * (errors.sum() - errors)) / whole)


def euler_at_level(source: Allocating, var: Estimate) -> Estimate:
    shares, errors = _at_var(source, var.value)
    return Estimate(shares, errors + (shares * var.error / var.value if var.value else 0))


def tvar(source: Allocating, level: float, var: Estimate, total: float) -> Estimate:
    """The tail above VaR, and from the totals equal to VaR as much as it takes to make up 1 - level."""
    tail, x = 1 - level, var.value
    sf, sf_error = (float(part[0]) for part in measures.sf(source, np.array([x])))
    shares, errors = source.tail_shares(x)
    if x > 0 and abs(tail - sf) > max(sf_error, source.tolerance / 100 * tail):
        at_var = _at_var(source, x)
        shares = shares + at_var.value * (tail - sf)
        errors = errors + at_var.error * abs(tail - sf) + at_var.value * sf_error
    elif x > 0:
        errors = errors + _finite(shares) * (abs(tail - sf) + sf_error) / tail
    return _adding_up(shares / tail, errors / tail, total)


def _at_var(source: Allocating, x: float) -> Estimate:
    """VaR is a possible total, so shares that cannot be resolved there are in doubt, and not an error of the user's."""
    try:
        return euler(source, x)
    except InputError:
        shares = _finite(source.tail_shares(x).value)
        return Estimate(x * shares / shares.sum(), np.full(shares.size, x))


def _finite(values: Real) -> Real:
    return np.nan_to_num(values, posinf=0)


def _adding_up(values: Real, errors: Real, total: float) -> Estimate:
    """Scale away the last difference from the total, which is within both of their errors."""
    values = np.maximum(values, 0)
    if not 0 < total < math.inf or not 0 < values.sum() < math.inf:
        return Estimate(values, errors)
    scaled = values * (total / values.sum())
    return Estimate(scaled, np.maximum(errors, np.abs(scaled - values)))
