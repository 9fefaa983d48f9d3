"""Real FFTs: pyFFTW with reused plans for long ones, or scipy.fft where pyFFTW will not import.

Short transforms go to NumPy, since importing pyFFTW takes longer than all of a small job.
"""

import os
import threading
from functools import cache
from typing import Any

import numpy as np

from tailwave.base.arrays import Complex, Real
from tailwave.special.threads import threads_for

PLANNED_FROM = 2**15

_KEPT_POINTS = 2**23  # plans hold their buffers, so each thread keeps plans for only this many points
_plans = threading.local()  # a plan that two threads share gives wrong results
_first_process = os.getpid()


def fast_length(least: float) -> int:
    """The smallest of 2^k, 5 * 2^k and 3 * 2^k that is at least `least`. Few lengths mean few plans."""
    power = 1 << max(int(np.ceil(np.log2(least))), 4)
    return next(n for n in (power // 8 * 5, power // 4 * 3, power, 2 * power) if n >= least)


def forward(rows: Real, length: int, kept: int | None = None) -> Complex:
    """The first `kept` terms of each row's transform, after padding the row with zeros to `length`."""
    if length < PLANNED_FROM:
        return np.fft.rfft(rows, length)[..., :kept]
    if _pyfftw() is None:
        import scipy.fft

        return np.asarray(scipy.fft.rfft(rows, length, workers=threads_for(length)))[..., :kept]
    plan = _plan(length, "FFTW_FORWARD")
    result = np.empty((len(rows), kept or length // 2 + 1), complex)
    for row, transformed in zip(rows, result, strict=True):
        plan.input_array[: row.size], plan.input_array[row.size :] = row, 0
        plan.execute()
        transformed[:] = plan.output_array[:kept]
    return result


def backward(spectrum: Complex, length: int, kept: int | None = None) -> Real:
    """The first `kept` terms of the real sequence with this half spectrum, whose missing end is zero."""
    if length < PLANNED_FROM:
        return np.fft.irfft(spectrum, length)[:kept]
    if _pyfftw() is None:
        import scipy.fft

        return np.asarray(scipy.fft.irfft(spectrum, length, workers=threads_for(length)))[:kept]
    plan = _plan(length, "FFTW_BACKWARD")
    plan.input_array[: spectrum.size], plan.input_array[spectrum.size :] = spectrum, 0
    plan.execute()
    return np.asarray(plan.output_array[:kept] * (1 / length))


@cache
def _pyfftw() -> Any:
    try:
        import pyfftw
    except (ImportError, OSError):
        return None
    return pyfftw


def _plan(length: int, direction: str) -> Any:
    # FFTW's threads do not survive a fork, and a child that calls on them hangs.
    threads = threads_for(length // 2) if os.getpid() == _first_process else 1
    plans = vars(_plans)
    key = f"{length} {direction} {threads}"
    plan = plans.pop(key, None)
    if plan is None:
        while plans and sum(kept.N for kept in plans.values()) + length > _KEPT_POINTS:
            del plans[next(iter(plans))]
        pyfftw = _pyfftw()
        real, half = pyfftw.empty_aligned(length, float), pyfftw.empty_aligned(length // 2 + 1, complex)
        buffers = (real, half) if direction == "FFTW_FORWARD" else (half, real)
        # Measuring 2^20 points takes seconds and gains milliseconds.
        plan = pyfftw.FFTW(*buffers, direction=direction, flags=("FFTW_ESTIMATE",), threads=threads)
    if length <= _KEPT_POINTS:
        plans[key] = plan
    return plan
