"""The order in which routes are tried: ever wider bands, and after each whatever else may do better than the next."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tailwave.base.arrays import SMALLEST
from tailwave.solver.lattice_apart import LatticeApart
from tailwave.solver.work import LONGEST_LIST_FROM, Work
from tailwave.transform.routes.band import SEEN_FROM, Band
from tailwave.transform.routes.complete import Complete
from tailwave.transform.routes.fine_lattice import FineLattice, Spacing
from tailwave.transform.routes.route import Route
from tailwave.transform.routes.zoom import Zoom
from tailwave.transform.spectrum import DENSITY, TAIL
from tailwave.transform.unresolved import unresolved_errors

_COMPLETE_AT_ONCE = 2**13  # streams times frequencies of a complete transform that costs no more than a narrow band
_COMPLETE_RATIO = 8  # a complete transform costs as much as a band this many times narrower
_IN_PARTS_FROM = 1024  # frequencies of a band that has failed, from which it pays to take the book apart
_ZOOM_FROM = 2**13  # frequencies. In a narrower band a handful of features would fill the period.
_ZOOM_WORK = 64  # times the band's frequencies, in all the zoom's samples
_WIDE = 2**15  # frequencies, from which a band costs as much as the routes that replace it
_NEARLY_THERE = 6  # an error over its need that one more widening usually removes
_COARSEST_LATTICE = 2**20  # points
_MOST_OF = 0.75  # of an error or a shift: removing only the rest is not worth another route


@dataclass
class Shortfall:
    """How the last route failed, at the point where it did worst.

    Attributes
    ----------
    row
        The row of the inversion that the question rests on.
    ratio
        The error over the error allowed.
    shift
        How far probability may be moved along x without spoiling the answer.
    """

    x: float
    row: int = 0
    ratio: float = np.inf
    shift: float = 0.0


def routes(work: Work, shortfall: Shortfall) -> Iterator[Route]:
    """Ever finer routes, from those already made. The caller brings `shortfall` up to date after each."""
    if kept := work.last_resort:
        yield kept
        if isinstance(kept, Complete):
            return
    tried_in_parts, finer_lattice_helps = False, True
    for size in work.sizes():
        if _is_complete_as_cheap(work, size):
            break
        yield (band := work.band(size))
        missed_by = shortfall.ratio
        if size >= _IN_PARTS_FROM:
            yield from _in_parts(work, band, shortfall, tried_in_parts)
            tried_in_parts, shortfall.ratio = True, missed_by
        if size >= _ZOOM_FROM and not work.completes_soon:
            yield from _zooms(work, band, shortfall)
        if shortfall.row == DENSITY and _has_no_density(work, band, shortfall.x, missed_by):
            break
        is_last = size >= _ZOOM_FROM and (4 * size > work.most_frequencies or _is_stuck(work, band, shortfall))
        is_dear = size > _WIDE or (size == _WIDE and missed_by > _NEARLY_THERE)
        if (is_last or is_dear) and finer_lattice_helps and (fine := _fine_lattice(work, band, shortfall, is_last)):
            yield fine
            finer_lattice_helps = shortfall.ratio < _NEARLY_THERE * work.most_points / fine.spacing.points
        if is_last:
            break
    if work.can_complete:
        yield work.complete()


def _is_complete_as_cheap(work: Work, size: int) -> bool:
    frequencies, streams = work.complete_size, work.claims.book.size
    cheap = frequencies <= _COMPLETE_RATIO * size or frequencies * streams <= _COMPLETE_AT_ONCE
    return work.can_complete and (cheap or (work.completes_soon and size >= _ZOOM_FROM))


def _in_parts(work: Work, band: Band, shortfall: Shortfall, tried: bool) -> Iterator[Route]:
    """The routes that take the book apart. Only the last gains from a wider band, so the others are tried once."""
    missed_by = shortfall.ratio
    if not tried and (route := work.in_parts(band)):
        yield route
    if (years := work.lattice_years) and years.ripple_in(band, shortfall.x, missed_by):
        yield LatticeApart(band, years, shortfall.x)


def _zooms(work: Work, band: Band, shortfall: Shortfall) -> Iterator[Zoom]:
    zoom = work.zoom
    if zoom is None or zoom.band is not band:
        zoom = Zoom.above(band, shortfall.x, shortfall.row, shortfall.ratio)
    while zoom:
        work.zoom = zoom
        yield zoom
        if zoom.frequencies > min(_ZOOM_WORK * band.contour.size, work.most_frequencies):
            return
        zoom = zoom.improved(shortfall.x, shortfall.row)


def _has_no_density(work: Work, band: Band, x: float, missed_by: float) -> bool:
    """Atoms that are too many to list never smooth out, and among jumps the error falls only as the band widens."""
    size = band.contour.size
    among_jumps = size > _WIDE and missed_by > work.most_frequencies / size
    return among_jumps or (size >= _WIDE and bool(band.unlisted(np.array([x]))[0]))


def _is_stuck(work: Work, band: Band, shortfall: Shortfall) -> bool:
    """Whether most of the error is from a ripple beyond the budget's reach, or from a table at its finest."""
    point = np.array([shortfall.x])
    sums, top = band.read(point), 2 * np.pi * work.most_frequencies / work.plan.period
    if band.contour.size >= LONGEST_LIST_FROM and band.unlisted(point)[0]:
        top /= max(shortfall.ratio, 1)  # a sawtooth falls only as 1 / top
    beyond = band.ripple_errors(point, sums.values[DENSITY])[shortfall.row, band.hidden_periods * top < SEEN_FROM]
    if band.claims.outline.detail < band.claims.detail:
        lacking = unresolved_errors(band.claims, point, sums.values[DENSITY], np.inf)[shortfall.row]
        beyond = np.append(beyond, lacking * (band.contour.top > band.claims.outline.detail))
    return bool(beyond.max(initial=0) > _MOST_OF * sums.errors[shortfall.row, 0])


def _fine_lattice(work: Work, band: Band, shortfall: Shortfall, last_chance: bool) -> FineLattice | None:
    """The coarsest that is fine enough and finer than the last; or else, as a `last_chance`, the finest."""
    last, points, to_beat = work.last_resort, _COARSEST_LATTICE, np.inf
    if isinstance(last, FineLattice) and last.covers(np.array([shortfall.x]))[0]:
        to_beat = _MOST_OF * last.spacing.shift
    point = np.array([shortfall.x])
    density = np.abs(band.read(point).values[DENSITY]) + SMALLEST
    by_tables = (unresolved_errors(band.claims, point, density, np.inf)[TAIL] / density).item()
    while points <= work.most_points and shortfall.shift > 0:
        spacing, points = Spacing.of(band, shortfall.x, points), 2 * points
        is_enough = spacing.shift + by_tables <= shortfall.shift
        if spacing.shift < to_beat and (is_enough or (last_chance and points > work.most_points)):
            work.last_resort = fine = FineLattice(band, spacing)
            return fine
    return None
