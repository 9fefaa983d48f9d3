"""Finding amounts of which most of some numbers are nearly multiples."""

import math

import numpy as np

from tailwave.base.arrays import Real
from tailwave.special.lattice import common_step

_RIPPLING = 0.3  # the coherence from which a period is worth watching
_SAMPLED = 2048  # quantiles on which that is judged
_PEAKS = 6  # the highest of the spectrum, beside the first two
_DECADES = 8  # of round amounts, down from the median
_CHANCE = 3.2  # standard deviations, which the highest of a thousand chance peaks seldom passes


def near_periods(values: Real, weights: Real) -> tuple[float, ...]:
    """Periods at which the phases of these positive, rising values agree enough for sums of them to ripple.

    Coarse ones are the peaks of their spectrum. Fine ones are sought where money has them: at round amounts,
    and at the step that the commonest values share. The `weights` add up to the number of terms in a sum.

    Among few values some phases agree by chance. Such a period counts only if sums have enough terms to lift it
    above the rest of the spectrum, since otherwise their irregular gaps show at every other frequency too.
    """
    if values[0] == values[-1]:
        return (float(values[0]),)
    terms = weights.sum()
    sample = values[np.searchsorted(np.cumsum(weights) / terms, (np.arange(_SAMPLED) + 0.5) / _SAMPLED)]
    middle, peaks = sample[_SAMPLED // 2], _peaks(sample)
    round_amounts = np.outer(10.0 ** (math.floor(math.log10(middle)) - np.arange(_DECADES)), (1, 2.5, 5))
    shared = common_step(values[np.argsort(-weights)[:4]]), common_step(sample[100::256])
    periods = np.array([middle, *peaks, *round_amounts.flat, *(step for step in shared if step)])
    distinct, counts = np.unique(sample, return_counts=True)
    large = counts * (distinct > periods[:, None] / 2)  # values far below a period are in phase, but make no ripple
    sizes = np.maximum(large.sum(axis=1), 1)
    waves = (large * np.exp(2j * np.pi * (distinct / periods[:, None] % 1))).sum(axis=1) / sizes
    coherences = np.where(np.arange(periods.size) <= len(peaks), np.abs(waves), waves.real) * (sizes > _SAMPLED / 8)
    by_chance = _CHANCE * np.linalg.norm(large, axis=1) / sizes
    lifted = terms * coherences > np.log(2 * np.pi * np.maximum(sample[-1] / periods, 1)) / 2
    found: dict[float, float] = {}
    chosen = (coherences > _RIPPLING) & ((coherences > by_chance) | lifted)
    for period, coherence in sorted(zip(periods[chosen].tolist(), coherences[chosen].tolist(), strict=True))[::-1]:
        if not _is_overtone(period, coherence, found):
            found[period] = coherence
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
