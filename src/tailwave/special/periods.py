"""Finding amounts of which most of some numbers are nearly multiples."""

import math

import numpy as np

from tailwave.base.arrays import Integers, Real
from tailwave.special.lattice import common_step

_SEARCHED_CYCLES = 512  # the spectrum is searched up to this many periods to a large value
_RIPPLING = 0.3  # the coherence from which a period is worth watching
_SAMPLED = 2048  # quantiles on which that is judged
_PEAKS = 6  # the highest of the spectrum, beside the first two
_POINTS_PER_CYCLE = 8
_FEW_CLUSTERS = 32  # among more, the phases never agree closely by chance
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
    periods = np.array([middle, *peaks, *_closest_fits(sample), *round_amounts.flat, *filter(None, shared)])
    distinct, counts = np.unique(sample, return_counts=True)
    large = counts * (distinct > periods[:, None] / 2)  # values far below a period are in phase, but make no ripple
    sizes = np.maximum(large.sum(axis=1), 1)
    waves = (large * np.exp(2j * np.pi * (distinct / periods[:, None] % 1))).sum(axis=1) / sizes
    coherences = np.where(np.arange(periods.size) <= len(peaks), np.abs(waves), waves.real) * (sizes > _SAMPLED / 8)
    by_chance = _CHANCE * np.linalg.norm(large, axis=1) / sizes
    lifted = terms * coherences > np.log(2 * np.pi * np.maximum(sample[-1] / periods, 1)) / 2
    found: dict[float, float] = {}
    chosen = (coherences > _RIPPLING) & ((coherences > by_chance) | lifted)
    for period, in_phase in sorted(zip(periods[chosen].tolist(), waves.real[chosen].tolist(), strict=True))[::-1]:
        if not _is_overtone(period, in_phase, found):
            found[period] = in_phase
    return tuple(sorted(found))


def _is_overtone(period: float, in_phase: float, longer: dict[float, float]) -> bool:
    """Whether it divides a longer period of which the values are as nearly multiples, and so needs no watch."""
    return any(
        abs(math.remainder(other, period)) < 1e-9 * other and own > in_phase - 1e-9 for other, own in longer.items()
    )


def _peaks(sample: Real) -> list[float]:
    """The first and the highest peaks of the sample's spectrum, each sharpened by Newton's method."""
    top, bins = _binned(sample)
    length = 2 * _SEARCHED_CYCLES * _POINTS_PER_CYCLE
    height = np.abs(np.fft.rfft(np.bincount(bins % length, minlength=length))) / _SAMPLED
    inner = height[1:-1]
    peaks = 1 + np.flatnonzero((inner > height[:-2]) & (inner >= height[2:]) & (inner > _RIPPLING))
    chosen = np.union1d(peaks[:2], peaks[np.argsort(-height[peaks])[:_PEAKS]])
    spacing = 2 * np.pi / (_POINTS_PER_CYCLE * top)
    omega, x = chosen * spacing, sample - sample.mean()
    for _ in range(2):
        phases = np.exp(1j * np.outer(omega, x))
        z, slope, bend = phases.sum(axis=1), phases @ (1j * x), phases @ -(x * x)
        curvature = (bend * z.conj()).real + np.abs(slope) ** 2
        change = np.divide((slope * z.conj()).real, curvature, out=np.zeros(omega.size), where=curvature < 0)
        omega = omega - np.clip(change, -spacing / 4, spacing / 4)
    return list(2 * np.pi / omega)


def _closest_fits(sample: Real) -> list[float]:
    """The periods that fit a few clusters of values better than any longer one, like a continued fraction's terms."""
    top, bins = _binned(sample)
    firsts = np.flatnonzero(np.diff(bins, prepend=-1))
    if firsts.size > _FEW_CLUSTERS:
        return []
    sizes = np.diff(firsts, append=_SAMPLED)
    x, weights = np.add.reduceat(sample, firsts) / sizes, sizes / _SAMPLED
    omega = 2 * np.pi / top * np.arange(1, _SEARCHED_CYCLES + 1)
    for _ in range(2):  # least squares, for the nearest whole numbers of periods
        omega = 2 * np.pi * (np.rint(np.outer(omega, x) / (2 * np.pi)) @ (weights * x)) / (weights @ x**2)
    height = np.cos(np.outer(omega, x)) @ weights
    records = height > np.maximum.accumulate(np.append(_RIPPLING, height[:-1])) + 1e-12
    return list(2 * np.pi / omega[records][-_PEAKS:])


def _binned(sample: Real) -> tuple[float, Integers]:
    """A large value, and the sample in bins that are narrow beside it."""
    top = float(sample[_SAMPLED * 15 // 16])
    return top, np.rint(sample / top * 2 * _SEARCHED_CYCLES).astype(np.int64)
