"""A total as atoms and panels, so that it can be a claim of another total.

The range is cut into segments, from the top down. Each is read from one band, under the plan for its upper end.
A band's filter leaves low frequencies as they are, so the table is faithful up to about half the band's top
frequency, even where the total has kinks and atoms that the band cannot resolve. The table records those places.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Real
from tailwave.severity.measure import Measure
from tailwave.severity.table_error import TableError
from tailwave.solver.planner import Planner
from tailwave.solver.work import FULL_BUDGET, Work
from tailwave.special import panels
from tailwave.special.lattice import SAME_POINT
from tailwave.transform.book import Book
from tailwave.transform.capped import CappedBook
from tailwave.transform.filters import FOOTPRINT
from tailwave.transform.plan import make_plan
from tailwave.transform.routes.band import Band
from tailwave.transform.routes.route import Sums
from tailwave.transform.spectrum import DENSITY, STOP_LOSS, TAIL

ACCURACY = 1e-10
"""The relative error in the smaller tail that a table aims at."""

_STARTS = np.append(np.geomspace(1e-7, 1 / 8, 40, endpoint=False), np.arange(1, 15) / 16)
"""Where a segment may start, as shares of the way from its end to the least total."""

_NOISE_GROWTH = 4  # over the noise at its end, at which a segment stops
_CLIFF = 1e3  # a rise in the noise that marks a jump wrapping round, from which a segment keeps its distance
_STRICT_FROM = 10 * ACCURACY  # noise at a segment's end, from which a strict plan is tried
_NEAREST = 1e-8  # to the least total, over the typical one. What is nearer has 1e-16 of the mean, and is one panel.
_BELOW_THE_TOP = 1 / 64  # of a bounded total's range: no tilt is made for a point nearer to its top than this
_OF_THE_ORIGIN = 0.01  # a least total this much of itself stands for that distance, which rounding would swamp
_CAP, _BELOW_THE_FLOOR = 1.5, 1e3  # over the end and under the floor, so that neither moves the bound on the reach
_WORTH_CUTTING, _DEEPEST_CUT = 0.9, 1e3  # the least and the most by which one such bound shortens a table
_LEAST_ROUGH = 2048  # frequencies of a band that has not converged, which then places the segment's ends to 1e-9
_MOST_FREQUENCIES, _MOST_PANELS = 2**20, 2**14  # of one segment: each takes about a second
_RADIANS_PER_PANEL = 10  # of the band's top frequency: polynomials follow the filtered total to rounding on this
_RADIANS_PER_POINT = 20  # between the points at which the error is read, which is a third of a kink's width
_FIRST_PANELS, _STRETCHES = 6, 16  # to a segment: its panels before halving, and the stretches that record its error

Tails = tuple[float, float]
"""P(S <= x) and P(S > x)."""


class _Segment(NamedTuple):
    """Part of the table, and the tails at its two ends as its own band has them."""

    measure: Measure
    start: float
    at_start: Tails
    at_end: Tails
    resolution: float


class Tabulator:
    """Makes tables of one book, which must be off a lattice.

    Parameters
    ----------
    tails
        Gives those at a table's ends, so that it agrees with whatever else is read of the total.
    """

    def __init__(self, book: Book, typical: float, tails: Callable[[float], Tails]) -> None:
        self.book, self.typical, self.tails = book, typical, tails
        self._planner = Planner(book, FULL_BUDGET)

    def measure(self, low: float, high: float, floor: float, detail: float) -> Measure:
        """The part in (low, high], for a low of zero or more."""
        origin, top = self.book.support
        bottom, parts = max(low, origin), [Measure()]
        if low < origin <= high * (1 + SAME_POINT):
            parts.append(Measure.atom(origin, self.book.end(top=False)[0]))
        end = self._within_reach(min(high, top), floor) if min(high, top) > bottom else bottom
        if end <= bottom:
            return Measure.joined(parts)
        wanted, least = self.tails(end) if end == min(high, top) else None, self.tails(bottom)
        nearest = origin + _NEAREST * max(min(self.typical, end) - origin, _OF_THE_ORIGIN * origin)
        width = end - bottom
        while end > max(bottom, nearest) and (wanted is None or _between(least, wanted) > floor or bottom > origin):
            if (segment := self._segment(bottom, end, detail)) is None:
                break
            parts.append(segment.measure)
            if wanted is not None:
                parts.append(_patch(end - segment.resolution, end, segment.at_end, wanted))
            end, wanted, width = segment.start, segment.at_start, segment.resolution
        if wanted is not None:
            parts.append(_patch(bottom, end if end > bottom else bottom + width, least, wanted))
        return Measure.joined(parts)

    def _within_reach(self, end: float, floor: float) -> float:
        """`end`, or a lower point that is passed with less probability than `floor`."""
        while end > self.typical:
            claims = CappedBook(self.book, _CAP * end, floor / _BELOW_THE_FLOOR)
            if (
                end < claims.outline.mean
                or not (lower := make_plan(claims, end, True, False).beyond_reach(floor)) < _WORTH_CUTTING * end
            ):
                break
            end = max(lower, end / _DEEPEST_CUT)
        return end

    def _segment(self, bottom: float, end: float, detail: float) -> _Segment | None:
        """As far down from `end` as one plan serves. None if the tail underflows."""
        origin, top = self.book.support
        anchor = min(end, top - _BELOW_THE_TOP * (top - origin)) if top < math.inf else end
        starts, work = np.maximum(anchor - _STARTS * (anchor - origin), bottom), None
        for work in self._planner.works(anchor):
            sums = work.band(next(work.sizes())).read(starts)
            noise = sums.noise[TAIL] / _smaller_tail(sums)
            if noise[0] <= _STRICT_FROM:
                break
        if work is None:
            return None
        served = int(np.cumprod(noise <= max(ACCURACY, _NOISE_GROWTH * noise[0])).sum())
        if served < noise.size and noise[served] > _CLIFF * noise[served - 1]:
            served -= 1
        start = float(starts[max(served, 2) - 1])
        band, x, sums = _wide_enough(work, start, end, detail)
        atoms = band.atoms.where(
            (band.atoms.positions > start * (1 + SAME_POINT)) & (band.atoms.positions <= end * (1 + SAME_POINT))
        )
        error = replace(_error(band, x, sums), relative=2 * max(float(noise[: max(served, 2)].max()), ACCURACY))
        measure = Measure(atoms.positions, atoms.weights, *_panels(band, x, sums), error)
        at_start, at_end = ((1 - tail, tail) if band.upper else (tail, 1 - tail) for tail in sums.values[TAIL, [0, -1]])
        return _Segment(measure, start, at_start, at_end, min(1 / band.contour.top, end - start))


def _wide_enough(work: Work, start: float, end: float, detail: float) -> tuple[Band, Real, Sums]:
    """The first band that has converged on the segment or is faithful up to `detail`, and its reading there."""
    sizes = list(work.sizes())
    for size in sizes:
        top = 2 * math.pi * size / work.plan.period
        is_last = size == sizes[-1] or 4 * size > _MOST_FREQUENCIES
        if work.plan.upper and top * start < FOOTPRINT and not is_last:
            continue
        band, x = (
            work.band(size),
            np.linspace(start, end, 4 * _STRETCHES + int(top * (end - start) / _RADIANS_PER_POINT)),
        )
        sums = band.read(x)
        rough = sums.truncation[TAIL] > ACCURACY * _smaller_tail(sums)
        wiggling = np.abs(sums.changes[:2, TAIL]).sum(axis=0) > ACCURACY * _smaller_tail(sums)
        too_many = 4 * wiggling.sum() * _RADIANS_PER_POINT / _RADIANS_PER_PANEL > _MOST_PANELS
        if is_last or not rough.any() or too_many or (size >= _LEAST_ROUGH and top >= 2 * detail):
            break
    return band, x, sums


def _panels(band: Band, x: Real, sums: Sums) -> tuple[Real, Real, Real]:
    """Those of the filtered total without its listed atoms."""
    tail = _smaller_tail(sums)
    wiggles = int(np.count_nonzero(np.abs(sums.changes[:2, TAIL]).sum(axis=0) > panels.RESOLUTION * tail))
    series = band.inversion.series.of_row(TAIL, 4 * panels.NODES * (wiggles + _FIRST_PANELS))

    def sample(nodes: Real) -> tuple[Real, Real]:
        values = -series(nodes.reshape(-1)).real.reshape(nodes.shape) * band.spectrum.untilt(nodes)
        rounding = band.spectrum.rounding(nodes[:, 0])[TAIL] + band.spectrum.rounding(nodes[:, -1])[TAIL]
        return values, rounding + panels.RESOLUTION * np.minimum(*np.interp(nodes[:, [0, -1]].T, x, tail))

    edges = np.linspace(x[0], x[-1], _FIRST_PANELS + 1)
    return panels.resolve_smooth(edges, sample, _RADIANS_PER_PANEL / band.contour.top)


def _error(band: Band, x: Real, sums: Sums) -> TableError:
    """Cutting the filtered total at the segment's ends moves its mean by the stop-loss's error there."""
    displacement, allowed = float(sums.truncation[STOP_LOSS, [0, -1]].sum()), ACCURACY * _smaller_tail(sums)
    errors = np.where(sums.errors[TAIL] > _STRICT_FROM / ACCURACY * allowed, sums.errors[TAIL], 0)
    if not errors.any():
        return TableError(displacement=displacement)
    firsts, spacing = np.arange(_STRETCHES) * x.size // _STRETCHES, x[1] - x[0]
    ends = np.append(x[firsts[1:]], x[-1] + spacing)
    unresolved = np.array([x[firsts] - spacing, ends, np.maximum.reduceat(errors, firsts)])
    rippling = (band.ripple_errors(x, sums.values[DENSITY])[TAIL] > allowed).any(axis=1)
    periods = tuple(band.hidden_periods[rippling].tolist())
    return TableError(0.0, displacement, band.contour.top / 2, unresolved[:, unresolved[2] > 0], periods)


def _patch(start: float, end: float, below: Tails, above: Tails) -> Measure:
    """An even density that makes up the difference between two tails which should have met."""
    mass = _between(below, above)
    if abs(mass) <= ACCURACY * min(above) or not end > start:
        return Measure()
    starts, ends = np.array([start]), np.array([end])
    error = TableError(
        0.0,
        abs(mass) * (end - start),
        math.inf if abs(mass) < _STRICT_FROM else 0.5 / (end - start),
        np.array([[start], [end], [abs(mass)]]),
    )
    masses = panels.gauss_nodes(starts, ends)[1][None] * (mass / (end - start))
    return Measure(starts=starts, ends=ends, masses=masses, error=error)


def _between(below: Tails, above: Tails) -> float:
    return above[0] - below[0] if above[0] < 0.5 else below[1] - above[1]


def _smaller_tail(sums: Sums) -> Real:
    return np.asarray(np.minimum(np.abs(sums.values[TAIL]), np.abs(1 - sums.values[TAIL])) + 1e-320)
