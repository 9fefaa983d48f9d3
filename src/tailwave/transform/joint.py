"""The joint probabilities of several lines, by a multidimensional transform."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from tailwave.base.arrays import EPSILON, Real
from tailwave.frequency.argument import Argument
from tailwave.frequency.count import Count
from tailwave.special.elementary import exp
from tailwave.special.threads import threads_for

Events: TypeAlias = tuple[Count, list[Real]]
"""A count, and the independent parts of one event. Each has an axis to a line, of length 1 where it does not fall."""

_UNSEEN = 38  # minus the log of a probability that is lost in the rounding of 1
_UNDERFLOWED = -800  # a log whose exponential is zero
_ROOMY = 2**22  # points that a transform may grow to for the sake of accuracy


def periods(sizes: Sequence[int]) -> list[int]:
    """As much padding as is cheap, and at least double."""
    from scipy.fft import next_fast_len

    factor = next((f for f in (16, 8, 6, 4, 3) if math.prod(sizes) * f ** len(sizes) <= _ROOMY), 2)
    return [next_fast_len(factor * size, real=True) for size in sizes]


def probabilities(streams: Sequence[Events], sizes: Sequence[int], beyond: Sequence[float]) -> tuple[Real, float]:
    """The probabilities, and about their largest absolute error.

    `beyond` bounds each line's probability of passing its period. An axis is damped no more than that calls for,
    because the rounding at the far corner grows with the damping of all axes together.
    """
    from scipy import fft

    lengths, axes = periods(sizes), range(len(sizes))
    spread = sum(size / length for size, length in zip(sizes, lengths, strict=True))
    dampings = [max(math.log(max(mass, 1e-300)) + _UNSEEN, 0) / (1 + spread) for mass in beyond]
    weights = np.ix_(
        *(np.exp(-d / length * np.arange(n)) for d, length, n in zip(dampings, lengths, sizes, strict=True))
    )
    workers = threads_for(math.prod(lengths))
    logs = np.zeros([*lengths[:-1], lengths[-1] // 2 + 1], complex)
    for count, parts in streams:
        z = np.ones([1] * len(sizes), complex)
        for part in parts:
            for axis in reversed(axes):
                if part.shape[axis] > 1:
                    transform = fft.rfft if axis == axes[-1] else fft.fft
                    part = transform(part * weights[axis], lengths[axis], axis, workers=workers)
            z = z * part
        logs += count.log_pgf(Argument.at(z))
    logs[logs.real == -np.inf] = _UNDERFLOWED  # at a zero of the transform, whose phase is NaN
    damped = fft.irfftn(exp(logs), lengths, workers=workers)
    noise = 4 * EPSILON * float(np.linalg.norm(damped)) / math.sqrt(damped.size)
    result = damped[tuple(slice(size) for size in sizes)].copy()
    for weight in weights:
        result /= weight
    wrapped = sum(mass * math.exp(-damping) for mass, damping in zip(beyond, dampings, strict=True))
    return np.maximum(result, 0), noise / math.prod(float(w.min()) for w in weights) + wrapped / min(sizes)
