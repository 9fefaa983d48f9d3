"""Long polynomials at many points."""

import math

import numpy as np

from tailwave.base.arrays import Array, Real

_SHORT = 24  # up to this many terms Horner's rule beats a matrix product
_CELLS = 2**20  # powers held at a time


def polynomial(coefficients: Real, z: Array) -> Array:
    """The sum of ``coefficients[k] * z**k``, for |z| <= 1.

    A long one is cut into about sqrt(n) short ones, which one matrix product evaluates together (Paterson
    & Stockmeyer, 1973).
    """
    if coefficients.size <= _SHORT:
        return _horner(coefficients, z)
    width = math.isqrt(coefficients.size) + 1
    table = np.pad(coefficients, (0, -coefficients.size % width)).reshape(-1, width)
    flat = z.reshape(-1)
    result = np.empty_like(flat)
    for start in range(0, flat.size, _CELLS // width):
        part = slice(start, start + _CELLS // width)
        powers = np.vander(flat[part], width + 1, increasing=True).T
        result[part] = _horner(table @ powers[:-1], powers[-1])
    return result.reshape(z.shape)


def _horner(coefficients: Array, z: Array) -> Array:
    total = np.zeros_like(z)
    for coefficient in coefficients[::-1]:
        total *= z
        total += coefficient
    return total
