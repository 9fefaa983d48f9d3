"""Exponential tilting of point masses."""

import numpy as np

from tailwave.base.arrays import Real
from tailwave.special.elementary import exp, expm1

_LARGEST_EXPONENT = 600.0
_SKETCH_POINTS = 2048
_MARKS = np.append(2.0 ** np.arange(-32, -4, 1 / 16), np.linspace(1 / 16, 1, 600))
_COARSE_MARKS = 2.0 ** np.arange(-24, 0.1, 1 / 4)


def log_mgf(positions: Real, weights: Real, lost: Real | float, tilts: Real) -> Real:
    """log E e^(tilt C) by row and tilt, to relative accuracy near zero and without overflow far from it.

    `lost` is what the weights lack of 1.
    """
    exponents = positions[:, None] * tilts
    growth = weights @ np.expm1(np.minimum(exponents, _LARGEST_EXPONENT)) - lost
    result = np.log1p(growth)
    far = (tilts * positions.max(initial=0) > _LARGEST_EXPONENT) | (growth < -0.5).any(axis=0)
    if far.any():
        exponents = exponents[:, far]
        shifts = exponents.max(axis=0, initial=-np.inf) - _LARGEST_EXPONENT
        shifted = shifts + np.log(weights @ np.exp(np.maximum(exponents - shifts, -700)))
        result[:, far] = np.where(np.abs(result[:, far]) < 0.5, result[:, far], shifted)
    return np.asarray(result)


def tilted(positions: Real, weights: Real, lost: Real | float, tilt: float) -> tuple[Real, Real]:
    """log E e^(tilt C) as a column, and the weights times e^(tilt x), scaled to add up to 1."""
    exponents = tilt * positions
    if (
        0 < (furthest := tilt * positions.max(initial=0)) < _LARGEST_EXPONENT
    ):  # the usual case needs one exponential, not two
        added = weights * expm1(exponents)
        growth = added.sum(axis=1, keepdims=True) - lost
        added += weights
        added *= np.where(growth > -1, 1 / (1 + growth), 0)  # all of a row may have been lost
        return np.log1p(np.maximum(growth, -1)), added
    if -_LARGEST_EXPONENT < furthest < 0 and (growth := weights @ expm1(exponents)[:, None] - lost).min() > -0.5:
        scaled = weights * exp(exponents)
        scaled *= 1 / (1 + growth)
        return np.log1p(growth), scaled
    scale = log_mgf(positions, weights, lost, np.array([tilt]))
    if abs(furthest) < _LARGEST_EXPONENT and (scale > -_LARGEST_EXPONENT).all():
        return scale, weights * np.exp(exponents) * np.exp(-scale)
    # This far out `log_mgf` is only a bound, since it shares one shift among all rows.
    logs = np.log(np.abs(weights)) + exponents
    shifts = np.nan_to_num(logs.max(axis=1, keepdims=True, initial=-np.inf), neginf=0)
    shifted = np.sign(weights) * np.exp(logs - shifts)
    totals = shifted.sum(axis=1, keepdims=True)
    return np.where(np.abs(scale) < 0.5, scale, shifts + np.log(totals)), shifted / np.where(totals > 0, totals, 1)


def sketch(positions: Real, weights: Real, coarse: bool = False) -> tuple[Real, Real]:
    """Fewer points with the same mean and nearly the same moment generating function, for planning."""
    used = weights.any(axis=0)
    if not used.all():
        positions, weights = positions[used], weights[:, used]
    if positions.size <= (_COARSE_MARKS.size if coarse else _SKETCH_POINTS):
        return positions, weights
    if (np.diff(positions) < 0).any():
        order = np.argsort(positions)
        positions, weights = positions[order], weights[:, order]
    low, high = positions[0], positions[-1]
    marks = low + (high - low) * (_COARSE_MARKS if coarse else _MARKS)
    firsts = np.unique(np.append(0, np.minimum(np.searchsorted(positions, marks), positions.size - 1)))
    knots = positions[firsts]
    mass = np.add.reduceat(weights, firsts, axis=1)
    moved = np.add.reduceat(
        weights * (positions - np.repeat(knots, np.diff(firsts, append=positions.size))), firsts, axis=1
    )
    moved = np.divide(
        moved[:, :-1], np.diff(knots), out=np.zeros((len(mass), knots.size - 1)), where=np.diff(knots) > 0
    )
    mass[:, :-1] -= moved
    mass[:, 1:] += moved
    return knots, mass
