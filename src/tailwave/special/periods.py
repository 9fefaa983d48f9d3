"""Finding amounts of which most of some numbers are nearly multiples."""

import math

import numpy as np

from tailwave.base.arrays import Real
from tailwave.special.lattice import common_step

_RIPPLING = 0.3  # the coherence from which a period is worth watching
_SAMPLED = 2048  # quantiles on which that is judged
_PEAKS = 6


def near_periods(values: Real, weights: Real) -> tuple[float, ...]:
    """Periods at which the phases of these positive, rising values largely agree.

    Coarse ones are the peaks of their spectrum. Fine ones are sought where money has them: at round amounts,
    and at the step that the commonest values share.
    """
    if values.size == 0:
        return ()
    if values.size == 1:
        return (float(values[0]),)
    shares = np.cumsum(weights) / weights.sum()
    sample = values[np.searchsorted(shares, (np.arange(_SAMPLED) + 0.5) / _SAMPLED)]
    middle = sample[_SAMPLED // 2]
    round_amounts = np.outer(10.0 ** (math.floor(math.log10(middle)) - np.arange(8)), (1, 2.5, 5))
    shared = common_step(values[np.argsort(-weights)[:4]]), common_step(sample[100::256])
    found: dict[float, float] = {}
    peaks = {middle, *_peaks(sample)}
    for period in sorted(peaks | {*round_amounts.flat, *(step for step in shared if step)}, reverse=True):
        large = sample[sample > period / 2]  # values far below a period are all in phase, but make no ripple
        wave = np.exp(2j * np.pi / period * large).mean() if large.size > _SAMPLED / 8 else 0j
        coherence = abs(wave) if period in peaks else wave.real
        if coherence > _RIPPLING and not _is_overtone(period, coherence, found):
            found[float(period)] = coherence
    return tuple(sorted(found))


def _is_overtone(period: float, coherence: float, longer: dict[float, float]) -> bool:
    """Whether it divides a longer period at which the phases agree as well, and so needs no watch of its own."""
    return any(
        abs(math.remainder(other, period)) < 1e-9 * other and own > coherence - 1e-9 for other, own in longer.items()
    )


def _peaks(sample: Real) -> list[float]:
    """The first and the highest peaks of the sample's spectrum, each sharpened by Newton's method."""
    top = sample[_SAMPLED * 15 // 16]
    bins = np.rint(sample / top * 1024).astype(np.int64) % 8192
    height = np.abs(np.fft.rfft(np.bincount(bins, minlength=8192))) / _SAMPLED
    inner = height[1:-1]
    peaks = 1 + np.flatnonzero((inner > height[:-2]) & (inner >= height[2:]) & (inner > _RIPPLING))
    chosen = np.union1d(peaks[:2], peaks[np.argsort(-height[peaks])[:_PEAKS]])
    spacing = 2 * np.pi / (8 * top)
    omega, x = chosen * spacing, sample - sample.mean()
    for _ in range(2):
        phases = np.exp(1j * np.outer(omega, x))
        z, slope, bend = phases.sum(axis=1), phases @ (1j * x), phases @ -(x * x)
        curvature = (bend * z.conj()).real + np.abs(slope) ** 2
        change = np.divide((slope * z.conj()).real, curvature, out=np.zeros(omega.size), where=curvature < 0)
        omega = omega - np.clip(change, -spacing / 4, spacing / 4)
    return list(2 * np.pi / omega)
