"""The loops that numba compiles. Importing this module loads numba, so only long arrays do.

They call no C library, whose functions would keep the compiler from using vector instructions.
"""

import hashlib
import math
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from tailwave.base.arrays import Complex, Real
from tailwave.special.lambert_formula import complement_formula

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only: reordering sums would undo the care taken over cancellation.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}

# log 2 and pi / 2 in pieces short enough that their products with a whole number below 2^25 are exact.
_LOG_TWO = (0.6931471803691238, 1.9082149292705877e-10)
_HALF_PI = (1.570796325802803, 9.920935739593517e-10, 5.721188726109832e-18)

# Taylor coefficients, highest power first, good to 1e-17 on |r| <= log(2) / 2 and |r| <= pi / 4.
_EXPM1 = tuple(1 / math.factorial(k) for k in range(14, 0, -1))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, -1, -1))
_VERSINE = tuple((-1) ** k / math.factorial(2 * k + 2) for k in range(8, -1, -1))


def _inlined(function: Function) -> Function:
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def _kernel(function: Function) -> Function:
    """Compile on first use, and keep the code on disk wherever numba finds a place that it can write.

    numba runs whatever it finds there, so each file gets a checksum, and one that fails it is compiled anew.
    """
    uncached = numba.njit(**_OPTIONS)(function)
    try:
        chosen = numba.njit(cache=True, **_OPTIONS)(function)
        folder, names = Path(chosen.stats.cache_path), f"*.{function.__name__}-*.nb[ic]"
        _remove_damaged(folder, names)
    except (RuntimeError, OSError):
        return cast(Function, uncached)

    @wraps(function)
    def run(*arguments: Any) -> None:
        nonlocal chosen
        known = len(chosen.overloads)
        try:
            chosen(*arguments)
        except Exception:  # a full disk, or any error of unpickling; one of the loop's own comes again below
            chosen = uncached
            chosen(*arguments)
        if chosen is not uncached and len(chosen.overloads) > known and chosen.stats.cache_misses:
            _write_checksums(folder, names)

    return cast(Function, run)


def _checksum(file: Path) -> tuple[Path, bytes]:
    """Where the checksum of a file is kept, and what it should be."""
    return file.with_name(f"{file.name}.sha256"), hashlib.sha256(file.read_bytes()).digest()


def _remove_damaged(folder: Path, names: str) -> None:
    for file in folder.glob(names):
        with suppress(FileNotFoundError):  # another process has removed it first
            place, checksum = _checksum(file)
            if not place.exists() or place.read_bytes() != checksum:
                file.unlink()


def _write_checksums(folder: Path, names: str) -> None:
    with suppress(OSError):
        for place, checksum in map(_checksum, folder.glob(names)):
            place.write_bytes(checksum)


_complement = _inlined(complement_formula)


@_inlined
def _horner(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@_inlined
def _power_and_growth(x: float) -> tuple[float, float]:
    """e^x as a power of two and the rest. x is held to the range of a double's exponent."""
    x = min(max(x, -746.0), 709.0)
    k = np.rint(x * (1 / math.log(2)))
    r = (x - k * _LOG_TWO[0]) - k * _LOG_TWO[1]
    power = np.int64(np.int64(max(k, -1023.0) + 1023) << 52).view(np.float64)
    return power, power * r * _horner(_EXPM1, r)


@_inlined
def _exponential(z: complex, less: float) -> complex:
    """e^z - less."""
    power, growth = _power_and_growth(z.real)
    modulus = power + growth

    quarter = np.rint(z.imag * (2 / math.pi))
    r = ((z.imag - quarter * _HALF_PI[0]) - quarter * _HALF_PI[1]) - quarter * _HALF_PI[2]
    sine, versine = r * _horner(_SINE, r * r), r * r * _horner(_VERSINE, r * r)
    turn = np.int64(quarter)
    sign = -1.0 if turn & 2 else 1.0
    cosine, sine = (-sine, 1 - versine) if turn & 1 else (1 - versine, sine)
    near_one = (power - less) + growth - modulus * versine
    return complex(sign * modulus * cosine - less if turn & 3 else near_one, sign * modulus * sine)


@_kernel
def exponential(z: Complex, less: float, out: Complex) -> None:
    """Fill `out` with e^z - less."""
    for i in range(z.size):
        out[i] = _exponential(z[i], less)


@_kernel
def real_exponential(x: Real, less: float, out: Real) -> None:
    """The same for real numbers."""
    for i in range(x.size):
        power, growth = _power_and_growth(x[i])
        out[i] = (power - less) + growth


@_kernel
def complement(w: Complex, constants: Real, start: int, stop: int, out: Complex) -> None:
    """Fill columns `start` to `stop` of `out` with 1 - t, each row under its own constants."""
    for row in range(len(w)):
        c = constants[row]
        held = (c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8], c[9], c[10])
        source, target = w[row, start:stop], out[row, start:stop]
        for i in range(source.size):
            target[i] = _complement(source[i], held)
