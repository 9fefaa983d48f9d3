"""The CTE, Euler and TVaR allocations of a total to its lines (Faroughi, Li & Ren, 2024, section 5.2).

Each is given as computed. `adding_up` then scales away its last difference from the total's own figure.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.solver.source import UNRESOLVED_SHARE, Allocating, Estimate, Split
from tailwave.special.lattice import SAME_POINT

_MINOR = 0.25  # of the tolerance: the part of a line's error that may come from the error in VaR
_MOST_MOVES, _NEARER = 4, 0.01  # towards VaR, each by Newton's method or by a tolerance smaller by this factor
_NARROW_PEAK = 1e-3  # of the tail: the least probability over which the lines' shares are taken to change wholly
_TIGHTEST = 1e-15  # tolerance of a VaR


class Shares(NamedTuple):
    """An allocation and its errors. It is `erratic` if it jumps from one atom of the total to the next."""

    value: Real
    error: Real
    erratic: bool = False


def cte(source: Allocating, x: float) -> Shares:
    """E[line given S > x]: equation (21) of Faroughi, Li & Ren (2024)."""

    def rule(split: Split) -> Estimate:
        (above, error), (sf, sf_error) = split.above, split.sf
        return Estimate(above / sf, (error + np.abs(_finite(above) / sf - split.at.value) * sf_error) / abs(sf))

    return Shares(*rule(source.split(x, rule, on_point=False)))


def euler(source: Allocating, x: float) -> Shares:
    """E[line given S = x]: equation (22) of Faroughi, Li & Ren (2024)."""
    split = source.split(x, lambda split: split.at, on_point=True)
    if not (split.possible or split.erratic):
        raise InputError(f"cannot condition on a total of {x:.12g}: it is impossible, or too improbable to resolve")
    return Shares(split.at.value, split.at.error, split.erratic)


def euler_at_level(source: Allocating, level: float, var: Estimate) -> Shares:
    """The same at VaR. A small line may take all of VaR's error, and then needs a better VaR than the total does."""
    shares = _at_var(source, var.value)
    allowed = _MINOR * _allowed(source, shares.value)
    if shares.erratic or var.error <= allowed.min() or (shares.error > allowed / _MINOR).any():
        return shares._replace(error=shares.error + np.minimum(var.error, shares.value * var.error / (var.value or 1)))
    moved = np.abs(_at_var(source, var.value + var.error).value - shares.value)
    if (moved > allowed).any():
        better = source.quantile(level, max(var.error / var.value * (allowed / moved).min(), _TIGHTEST))
        if better.error < var.error:
            shares, moved = _at_var(source, better.value), moved * better.error / var.error
    return shares._replace(error=shares.error + moved)


def tvar(source: Allocating, level: float, var: Estimate) -> Shares:
    """The tail above VaR, and from the totals at VaR as much as it takes to make up 1 - level.

    Where the total is steep, VaR's tolerance leaves a good part of the tail on the wrong side of it, and that part's
    lines are not quite those at VaR. The point is then moved on to where the tail is right.
    """
    tail, (x, x_error) = 1 - level, var
    for _ in range(_MOST_MOVES):
        split = source.split(x, partial(_worst, tail=tail), on_point=False)
        shares, errors = _worst(split, tail)
        missing = tail - split.sf.value
        misplaced = missing - min(max(missing, 0), split.mass)
        by_slope = abs(misplaced) / split.density if split.density and not split.mass else math.inf
        drift = abs(misplaced) / tail * (split.at.error + min(by_slope, 2 * x_error))
        atom = _atom_ahead(split, x, -math.copysign(min(by_slope, x_error), misplaced))
        foreign = _of_other_claims(split, misplaced, tail, x_error * (atom is None and not split.mass))
        drift += foreign * _spread(x, split.at.value, *[_finite(shares)] * bool(split.mass))
        if (drift <= _MINOR * _allowed(source, shares)).all() or not x_error:
            break
        if atom is not None:
            x = atom
        elif by_slope < x_error:
            x -= math.copysign(by_slope, misplaced)
        elif (better := source.quantile(level, max(x_error / x * _NEARER, _TIGHTEST))).error < x_error:
            x, x_error = better
        else:
            break
    return Shares(np.maximum(shares, 0), errors + drift)


def adding_up(shares: Shares, total: float) -> Shares:
    """Scaled to add up to the total. The change counts as an error, so that it cannot hide a fault."""
    whole = shares.value.sum()
    if not 0 < total < math.inf or not 0 < whole < math.inf:
        return shares
    scaled = shares.value * (total / whole)
    return Shares(scaled, np.maximum(shares.error, np.abs(scaled - shares.value)), shares.erratic)


def _spread(x: float, *parts: Real) -> Real:
    """How far other totals near x may differ in each line's part, judged by these."""
    return np.asarray(np.minimum(parts, np.abs(np.subtract(x, parts))).max(axis=0))


def _atom_ahead(split: Split, x: float, reach: float) -> float | None:
    """The nearest listed atom from x to x + reach, other than x itself."""
    gaps = (split.atoms - x) * math.copysign(1, reach)
    ahead = (gaps > SAME_POINT * x) & (gaps <= abs(reach))
    return float(split.atoms[ahead][gaps[ahead].argmin()]) if ahead.any() else None


def _of_other_claims(split: Split, misplaced: float, tail: float, x_error: float) -> float:
    """The share of the tail that is misplaced and may be made of quite other claims than the totals at the point.

    That is so of an atom which was not listed, and of a narrow peak which overlaps the one at the point.
    """
    sure = max(abs(misplaced) - split.sf.error, 0) / tail
    return max(sure - 2 * x_error * split.density / tail, sure * min(sure / _NARROW_PEAK, 1))


def _worst(split: Split, tail: float) -> Estimate:
    """Each line's mean over the worst outcomes of probability `tail`, if the split is at their edge."""
    missing = tail - split.sf.value
    from_atom = min(max(missing, 0), split.mass)
    shares = split.above.value + split.at.value * missing
    return Estimate(shares / tail, (split.above.error + split.at.error * from_atom) / tail)


def _at_var(source: Allocating, x: float) -> Shares:
    """VaR is a possible total, so shares that cannot be resolved there are in doubt, and not an error of the user's."""
    split = source.split(x, lambda split: split.at, on_point=True)
    errors = split.at.error if split.possible or split.erratic else np.full(split.at.value.size, x)
    return Shares(split.at.value, errors, split.erratic)


def _allowed(source: Allocating, shares: Real) -> Real:
    return np.asarray(source.share_tolerance * np.abs(shares) + UNRESOLVED_SHARE * _finite(shares).sum())


def _finite(values: Real) -> Real:
    return np.nan_to_num(values, posinf=0)
