"""Real or complex exp, expm1 and log1p that keep their relative accuracy near zero and are fast on long arrays."""

from typing import Any

import numpy as np

from tailwave.base.arrays import Array
from tailwave.special.threads import in_parts

COMPILED_FROM = 2**15
"""Arrays of this many points go to the compiled loops. Shorter ones never wait for numba."""

_REAL_COMPILED_FROM = 2**17  # NumPy is several times quicker on real numbers than on complex ones


def exp(z: Array) -> Array:
    """e^z."""
    return _compiled_exponential(z, less=0.0) if _is_long(z) else np.exp(z)


def expm1(z: Array) -> Array:
    """e^z - 1."""
    return _compiled_exponential(z, less=1.0) if _is_long(z) else np.expm1(z)


def log1p(z: Array) -> Array:
    """log(1 + z). NumPy's complex version adds the 1 first, and so loses a small z."""
    if not np.iscomplexobj(z):
        return np.asarray(np.log1p(z))
    x, y = z.real, z.imag
    result = np.empty(z.shape, complex)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        square_less_one = x * (2 + x) + y * y
        result.real = 0.5 * np.log1p(square_less_one)
        far = ~(np.abs(square_less_one) < 0.5)
        result.real[far] = np.log(np.hypot(1 + x[far], y[far]))
    result.imag = np.arctan2(y, 1 + x)
    return result


def _is_long(z: Array) -> bool:
    return z.size >= (COMPILED_FROM if np.iscomplexobj(z) else _REAL_COMPILED_FROM)


def _compiled_exponential(z: Array, less: float) -> Array:
    from tailwave.special import compiled

    flat = np.ascontiguousarray(z).reshape(-1)
    result = np.empty_like(flat)
    kernel: Any = compiled.exponential if np.iscomplexobj(z) else compiled.real_exponential
    in_parts(lambda part: kernel(flat[part], less, result[part]), flat.size)
    return result.reshape(z.shape)
