"""A band continued to far higher frequencies, for totals with two or more scales.

What a band leaves out is confined to the neighbourhood of the narrow features: a large atom with a small line on
top of it, the edge at a limit. So each further level of frequencies can be sampled with a period that is shorter in
proportion, at the cost of the first. The shorter period folds the other features in among the ones near x, but where
they are few they seldom land on x, and never in the same way for two unrelated periods.

Domain: the band's top octave is negligible on most of its period.
Error: at each level, the difference between the two periods that agree best, and its size where no feature
should be; and the band's, at the last level.
"""

import itertools
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Complex, Real
from tailwave.transform.filters import FLAT_UP_TO, FOOTPRINT, TopOctave, low_pass
from tailwave.transform.routes.band import SEEN_FROM, Band
from tailwave.transform.routes.route import LineSums, Sums
from tailwave.transform.spectrum import DENSITY, STOP_LOSS, TAIL, Probe, Spectrum
from tailwave.transform.unresolved import unresolved_errors

_RATIO = 4  # of one level's frequencies to the last's. A larger one folds more features onto x.
_PERIODS = (2 ** (-1 / 19), 3 ** (-1 / 7), 2 * 5 ** (-1 / 23), 4 * 7 ** (-1 / 17))
"""Those of a level's samples, over the band's in proportion. They are irrational, unlike the amounts of money."""

_BY_CHANCE = 8  # times the difference of two samples, which may have like features folded onto x in like ways
_MOST_CROWDED = 0.35  # of the band's period. The longest sample then has a 1 in 10 chance of a feature folded onto x.
_RIPPLE_PERIODS = 2  # a ripple is seen if a level's period is this many times the width of the total around x
_COARSE_TABLE = 3  # times the error allowed: a table that lacks more must first be made finer, by a wider band
_MINOR = 0.25  # a part of the error that is no larger a share than this is not worth reducing


class _Sample:
    """One level's frequencies, sampled with one period."""

    def __init__(self, band: Band, level: int, period: float) -> None:
        self.band = band
        start = band.contour.top * _RATIO**level
        self.top = _RATIO * start if _RATIO * start < band.contour.highest else math.inf
        period *= band.plan.period / _RATIO ** (level + 1)
        contour = band.contour.spanning(FLAT_UP_TO * start, _RATIO * start, period)
        # Totals with a capped claim are beyond x, so they could only get in the way.
        self.spectrum = Spectrum(band.claims.dropping, contour, band.claims.book.log_zero, band.spectrum.shift)
        self.spectrum.take_off(band.spectrum.listed)
        omega = contour.omega
        self.window = np.where(omega < contour.bottom, 0, low_pass(omega, self.top) - low_pass(omega, start))
        self.inversion = self.spectrum.through(self.window)
        self._last_lines: tuple[float, tuple[Complex, Real, Real]] | None = None

    @cached_property
    def top_octave(self) -> TopOctave:
        return TopOctave(self.spectrum, self.top)

    @cached_property
    def crowding(self) -> Real:
        """The tilted size of each row on half of the period. Samples that agree better than this do so by chance."""
        envelopes = np.abs(np.fft.ifft(self.inversion.series.spectra, norm="forward"))
        return np.asarray(np.partition(envelopes, middle := envelopes.shape[1] // 2, axis=1)[:, middle])

    def by_line(self, x: float) -> tuple[Complex, Real, Real]:
        last = self._last_lines
        if last is None or last[0] != x:
            probes = [Probe(x, self.window), *self.top_octave.probes(x)]
            last = self._last_lines = x, self.spectrum.by_line(probes, self.band.listed_by_line)
        return last[1]


class _Inverted(NamedTuple):
    """The sums of all levels, and the samples that they are from: (levels, 2, x), and (x,) for the top octave."""

    sums: Sums
    pairs: Array
    quietest: Array


class Zoom:
    """A band and some levels above it, each with two samples or more."""

    follows_plan = True

    def __init__(self, band: Band, levels: tuple[tuple[_Sample, ...], ...]) -> None:
        self.band, self.upper, self.atoms, self._levels = band, band.upper, band.atoms, levels
        self.top = levels[-1][0].top
        self.frequencies = sum(sample.spectrum.contour.size for level in levels for sample in level)

    @classmethod
    def above(cls, band: Band, x: float, row: int, ratio: float) -> "Zoom | None":
        """The first level, if the band is in the domain for cutting its error in this row at x by this ratio."""
        point = np.array([x])
        total = band.read(point)
        allowed = float(total.errors[row, 0]) / ratio
        if not _is_clear_of_the_cap(band, point)[0]:
            return None
        if band.died_out or band.top_octave.share_above(row, x, allowed) > _MOST_CROWDED:
            return None
        if unresolved_errors(band.claims, point, np.array([np.inf]), math.inf)[row, 0] > _COARSE_TABLE * allowed:
            return None
        density = total.values[DENSITY]
        if (band.ripple_errors(point, density)[row] * ~_seen(band, point, density, math.inf) > allowed).any():
            return None
        return cls(band, (_level(band, 0),))

    def improved(self, x: float, row: int) -> "Zoom | None":
        """With another sample or another level, whichever does more for this row at x. None if neither would help."""
        point, levels = np.array([x]), list(self._levels)
        total = self.read(point)
        changes, error = np.abs(total.changes[:, row, 0]), float(total.errors[row, 0])
        top_octave, folded = changes[:2].sum(), changes[2 : 2 + 2 * len(levels)].reshape(2, -1).sum(axis=0)
        density = total.values[DENSITY]
        within_reach = _seen(self.band, point, density, math.inf) & ~_seen(self.band, point, density, self.top)
        finer = top_octave + (self.band.ripple_errors(point, density)[row] * within_reach).max(initial=0)
        if not max(folded.sum(), finer) > _MINOR * error:
            return None
        if folded.sum() > finer:
            worst = int(folded.argmax())
            if len(levels[worst]) == len(_PERIODS):
                return None
            levels[worst] += (_Sample(self.band, worst, _PERIODS[len(levels[worst])]),)
        elif self.top * x * EPSILON < 1:  # beyond that, rounding x itself would change every wave
            levels.append(_level(self.band, len(levels)))
        else:
            return None
        return Zoom(self.band, tuple(levels))

    def covers(self, x: Real) -> Array:
        return self.band.covers(x) & _is_clear_of_the_cap(self.band, x)

    def unlisted(self, x: Real) -> Real:
        return self.band.unlisted(x)

    def read(self, x: Real) -> Sums:
        sums = self._inverted(aside := self._aside(x)).sums
        sums.values[STOP_LOSS] -= (x - aside) * sums.values[TAIL]  # which has what wraps round, and may be far larger
        return self._totals(x, sums)

    def split(self, x: float) -> LineSums:
        point = np.array([x])
        aside = self._aside(point)
        sums, pairs, quietest = self._inverted(aside)
        at = float(aside[0])
        lines, noise, means = self.band.by_line(at)
        values, changes = lines[0], [*self._levels[-1][quietest[0]].by_line(at)[0][1:]]
        for level, pair in zip(self._levels, pairs[..., 0], strict=True):
            (own, own_noise, _), (other, _, _) = (level[index].by_line(at) for index in pair)
            values, noise = values + own[0], noise + own_noise
            changes.append(_BY_CHANCE * (own[0] - other[0]))
        return self.band.lines(x, self._totals(point, sums), np.array([values, *changes]), noise, means)

    def _totals(self, x: Real, inverted: Sums) -> Sums:
        return self.band.totals(x, inverted, self.top, _seen(self.band, x, inverted.values[DENSITY], self.top))

    def _inverted(self, x: Real) -> _Inverted:
        band, points = self.band, np.arange(x.size)
        values, noise, differences, pairs = band.inversion(x).real, band.spectrum.rounding(x), [], []
        crowding = []
        for level in self._levels:
            found = np.array([sample.inversion(x) for sample in level])
            candidates = np.array(list(itertools.combinations(range(len(level)), 2)))[:, ::-1]
            distances = np.abs(found[candidates[:, 0], TAIL] - found[candidates[:, 1], TAIL])
            own, other = candidates[distances.argmin(axis=0)].T
            values, noise = values + found[own, :, points].T.real, noise + level[0].spectrum.rounding(x)
            differences.append(_BY_CHANCE * (found[own, :, points] - found[other, :, points]).T)
            crowding.append(np.array([sample.crowding for sample in level])[own].T * band.spectrum.untilt(x))
            pairs.append((own, other))
        octaves = np.array([sample.top_octave(x) for sample in self._levels[-1]])
        quietest = np.abs(octaves[:, :, TAIL]).sum(axis=1).argmin(axis=0)
        changes = np.concatenate([np.moveaxis(octaves[quietest, :, :, points], 0, -1), differences, crowding])
        return _Inverted(Sums(values, changes, noise), np.array(pairs), quietest)

    def _aside(self, x: Real) -> Real:
        """What remains once the atoms are taken off is continuous, but may rise steeply just above one of them."""
        on_atom = (self.atoms.at(x)[0] > 0) & (self.unlisted(x) == 0)
        return np.where(on_atom, self.band.contour.just_below(x), x)


def _is_clear_of_the_cap(band: Band, x: Real) -> Array:
    """The levels leave out the capped claims, so they cannot mend what the band's filter spreads of those onto x."""
    differs = band.claims.dropping is not band.claims and band.upper
    return np.asarray((band.claims.reach - x) * band.contour.top > FOOTPRINT / 2 * differs)


def _seen(band: Band, x: Real, density: Real, top: float) -> Array:
    """Whether each of the band's hidden ripples falls in a level whose period is too long to fold it away."""
    contour, periods = band.contour, band.hidden_periods[:, None]
    level_periods = contour.period * contour.top * periods / (_RATIO * SEEN_FROM)
    width = band.spectrum.untilt(x) / np.abs(density)
    return np.asarray((periods * top >= SEEN_FROM) & (level_periods >= _RIPPLE_PERIODS * width))


def _level(band: Band, level: int) -> tuple[_Sample, ...]:
    return tuple(_Sample(band, level, period) for period in _PERIODS[:2])
