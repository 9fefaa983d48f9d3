"""The routes made for one point, and the order in which they are tried."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Real
from tailwave.solver.by_count import ByCount
from tailwave.solver.lattice_apart import LatticeApart, LatticeYears
from tailwave.solver.source import Allocating
from tailwave.solver.two_scales import TwoScales
from tailwave.transform.book import Book
from tailwave.transform.capped import CappedBook
from tailwave.transform.filters import FOOTPRINT
from tailwave.transform.plan import Plan
from tailwave.transform.routes.band import NARROWEST, SEEN_FROM, Band
from tailwave.transform.routes.complete import Complete
from tailwave.transform.routes.fine_lattice import FineLattice, Spacing
from tailwave.transform.routes.route import Route
from tailwave.transform.routes.zoom import Zoom
from tailwave.transform.spectrum import DENSITY
from tailwave.transform.unresolved import MOVED, unresolved_errors


class Budget(NamedTuple):
    """The most that one question may take. It is counted in work, so that answers do not depend on the machine."""

    frequencies: int
    lattice_points: int


FULL_BUDGET = Budget(frequencies=2**21, lattice_points=2**23)
"""Either needs about 1 GB."""

_LINES_IN_FULL = 16  # a book with more streams gets a budget that is smaller in proportion
_LEAST_BUDGET = 1024  # frequencies, however many the streams: a large book needs a few hundred
_DOUBLING_UP_TO = 2048  # frequencies. Up to here a band costs mostly overhead; wider ones grow fourfold.
_NORMAL_BAND = 1.9  # frequencies to a standard deviation of the period: the top quarter is then below 1e-17
_LONGEST_FIRST = 4096  # frequencies of a first band
_COMPLETE_AT_ONCE = 2**13  # streams times frequencies of a complete transform that costs no more than a narrow band
_COMPLETE_RATIO = 8  # a complete transform costs as much as a band this many times narrower
_COMPLETE_SOON = 2**20  # streams times frequencies of one that beats listing atoms, zooming and wide bands
_IN_PARTS_FROM = 1024  # frequencies of a band that has failed
_ZOOM_FROM = 2**13  # frequencies. In a narrower band a handful of features would fill the period.
_ZOOM_WORK = 64  # times the band's frequencies, in all the zoom's samples
_WIDE = 2**15  # frequencies, from which a band costs as much as the routes that replace it
_NEARLY_THERE = 6  # an error over its need that one more widening usually removes
_COARSEST_LATTICE = 2**20  # points
_PAIRS_PER_FREQUENCY, _MOST_PAIRS = 4, 2**20  # so that listing atoms costs about as much as the band
_MOST_OF = 0.75
_SAME_TILT = 1.5  # the change in tilt times x within which a plan loses less than a digit
_MORE_WRAPPED = 100  # the same for the growth of its wrap-around, which starts far below any tolerance

Nested: TypeAlias = Callable[[Book], Allocating] | None
"""Makes the source for a part of the book, if the book may be taken apart."""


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


class Work:
    """A cap and a plan for the point x, and the finest route of each kind that has been made under them.

    Threads may race to add a route; the loser's work is only repeated.
    """

    def __init__(self, claims: CappedBook, plan: Plan, x: float, strict: bool, budget: Budget, nested: Nested) -> None:
        self._nested = nested
        self.claims, self.plan, self.x, self.strict = claims, plan, x, strict
        self._streams = len(claims.book.streams)
        share = min(_LINES_IN_FULL / self._streams, 1)
        self._most_frequencies = max(budget.frequencies * share, _LEAST_BUDGET)
        self._most_points = budget.lattice_points * min(2 * share, 1)
        self._complete_size = Complete.frequencies(plan) if claims.book.step else np.inf
        self._can_complete = 2 * (self._complete_size - 1) <= self._most_points
        self._complete_soon = self._can_complete and self._complete_size * self._streams <= _COMPLETE_SOON
        self._band: Band | None = None
        self._zoom: Zoom | None = None
        self._in_parts: list[Route | None] = []
        self._last_resort: Complete | FineLattice | None = None

    def routes(self, shortfall: Shortfall) -> Iterator[Route]:
        """Ever finer routes, from those already made. The caller brings `shortfall` up to date after each."""
        if self._last_resort:
            yield self._last_resort
            if isinstance(self._last_resort, Complete):
                return
        in_parts, finer_lattice_helps = None, True
        for size in self.sizes():
            if self._is_complete_as_cheap(size):
                break
            yield (band := self.band(size))
            missed_by = shortfall.ratio
            if size >= _IN_PARTS_FROM and not in_parts and (in_parts := self._in_parts_from(band)):
                yield in_parts
                shortfall.ratio = missed_by
            if (
                size >= _IN_PARTS_FROM
                and (years := self._lattice_years)
                and years.ripple_in(band, shortfall.x, missed_by)
            ):
                yield LatticeApart(band, years, shortfall.x)
                shortfall.ratio = missed_by
            if size >= _ZOOM_FROM and not self._complete_soon:
                yield from self._zooms(band, shortfall)
            if shortfall.row == DENSITY and self._has_no_density(band, shortfall.x, missed_by):
                break
            is_last = size >= _ZOOM_FROM and (4 * size > self._most_frequencies or self._is_stuck(band, shortfall))
            is_dear = size > _WIDE or (size == _WIDE and missed_by > _NEARLY_THERE)
            if (is_last or is_dear) and finer_lattice_helps and (fine := self._fine_lattice(band, shortfall, is_last)):
                yield fine
                finer_lattice_helps = shortfall.ratio < _NEARLY_THERE * self._most_points / fine.spacing.points
            if is_last:
                break
        if self._can_complete:
            self._last_resort, self._band, self._zoom = (complete := Complete(self.claims, self.plan)), None, None
            yield complete

    def sizes(self) -> Iterator[int]:
        """The widths of the bands within the budget, from the widest so far."""
        size = band.contour.size if (band := self._band) else NARROWEST
        while not band and size < _LONGEST_FIRST and 2 * np.pi * size * self.x < 1.1 * FOOTPRINT * self.plan.period:
            size *= 2  # or x could not be told from zero
        while not band and size < _LONGEST_FIRST and size < self._likely_size:
            size *= 2
        size = min(size, 1 << int(np.log2(self._most_frequencies)))
        while size <= self._most_frequencies and (size < self._complete_size or not self._can_complete):
            yield size
            size *= 2 if size < _DOUBLING_UP_TO else 4

    @cached_property
    def _likely_size(self) -> float:
        """For a book of many lines, whose every band is a pass over them all: where a normal's transform dies out."""
        deviation = np.sqrt(self.claims.book.rough_cumulants.variance) / self.claims.unit
        return _NORMAL_BAND * self.plan.period / deviation if self._streams > _LINES_IN_FULL and self.claims.base else 0

    def band(self, size: int) -> Band:
        """The band of this width."""
        if (band := self._band) is None or band.contour.size != size:
            self.claims = self.claims.with_detail(2 * np.pi * size / self.plan.period)
            pairs = 0 if self._complete_soon else min(_PAIRS_PER_FREQUENCY * max(size, _LEAST_BUDGET), _MOST_PAIRS)
            band = self._band = Band(self.claims, self.plan, size, pairs)
        return band

    def suits(self, x: Real | float) -> Array:
        """Whether this plan is as good as a new one at other points."""
        room, distance = min((self.claims.reach - self.x) / 3, self.x / 2), np.abs(x - self.x)
        near = np.atleast_1d((distance * abs(self.plan.tilt) < _SAME_TILT) & (distance < room))
        if (below := near & (x < self.x)).any():  # the top of a bounded total wraps round all at once
            near[below] = self.plan.wrapped(np.atleast_1d(x)[below]) <= self._most_wrapped
        return near

    @cached_property
    def _most_wrapped(self) -> float:
        own = float(self.plan.wrapped(np.array([self.x]))[0])
        return max(_MORE_WRAPPED * own, EPSILON * np.exp(self.plan.chernoff(self.x)))

    @property
    def held(self) -> float:
        """About how many frequencies its routes hold in memory."""
        band, zoom, last = self._band, self._zoom, self._last_resort
        own = 0 if not last else last.spacing.points / 8 if isinstance(last, FineLattice) else self._complete_size
        return own + (band.contour.size if band else 0) + (zoom.frequencies if zoom else 0)

    def _is_complete_as_cheap(self, size: int) -> bool:
        cheap = (
            self._complete_size <= _COMPLETE_RATIO * size or self._complete_size * self._streams <= _COMPLETE_AT_ONCE
        )
        return self._can_complete and (cheap or (self._complete_soon and size >= _ZOOM_FROM))

    def _in_parts_from(self, band: Band) -> Route | None:
        if not self._in_parts and (nested := self._nested):
            self._in_parts = [TwoScales.of(band, self.x, nested) or ByCount.of(band, self.x, nested)]
        return self._in_parts[0] if self._in_parts else None

    @cached_property
    def _lattice_years(self) -> LatticeYears | None:
        return LatticeYears.of(self.claims.book, self._nested) if self._nested else None

    def _has_no_density(self, band: Band, x: float, missed_by: float) -> bool:
        """Atoms that are too many to list never smooth out, and among jumps the error falls only as the band widens."""
        size = band.contour.size
        among_jumps = size > _WIDE and missed_by > self._most_frequencies / size
        return among_jumps or (size >= _WIDE and bool(band.unlisted(np.array([x]))[0]))

    def _is_stuck(self, band: Band, shortfall: Shortfall) -> bool:
        """Whether most of the error is from a ripple beyond the budget's reach, or from a table at its finest."""
        point = np.array([shortfall.x])
        sums, top = band.read(point), 2 * np.pi * self._most_frequencies / self.plan.period
        if band.contour.size * _PAIRS_PER_FREQUENCY >= _MOST_PAIRS and band.unlisted(point)[0]:
            top /= max(shortfall.ratio, 1)  # the list will grow no longer, and a sawtooth falls only as 1 / top
        beyond = band.ripple_errors(point, sums.values[DENSITY])[shortfall.row, band.hidden_periods * top < SEEN_FROM]
        if band.claims.outline.detail < band.claims.detail:
            lacking = unresolved_errors(band.claims, point, sums.values[DENSITY], np.inf)[shortfall.row]
            beyond = np.append(beyond, lacking * (band.contour.top > band.claims.outline.detail))
        return bool(beyond.max(initial=0) > _MOST_OF * sums.errors[shortfall.row, 0])

    def _zooms(self, band: Band, shortfall: Shortfall) -> Iterator[Zoom]:
        zoom = self._zoom
        if zoom is None or zoom.band is not band:
            zoom = Zoom.above(band, shortfall.x, shortfall.row, shortfall.ratio)
        while zoom:
            self._zoom = zoom
            yield zoom
            if zoom.frequencies > min(_ZOOM_WORK * band.contour.size, self._most_frequencies):
                return
            zoom = zoom.improved(shortfall.x, shortfall.row)

    def _fine_lattice(self, band: Band, shortfall: Shortfall, last_chance: bool) -> FineLattice | None:
        """The coarsest that is fine enough and finer than the last; or else, as a `last_chance`, the finest."""
        last, points = self._last_resort, _COARSEST_LATTICE
        while points <= self._most_points and shortfall.shift > 0:
            spacing = Spacing.of(band, shortfall.x, points)
            is_new = not isinstance(last, FineLattice) or spacing.shift < _MOST_OF * last.spacing.shift
            is_new |= isinstance(last, FineLattice) and not last.covers(np.array([shortfall.x]))[0]
            points *= 2
            if is_new and (
                spacing.shift + MOVED / band.claims.outline.detail <= shortfall.shift
                or (last_chance and points > self._most_points)
            ):
                self._last_resort = last = FineLattice(band, spacing)
                return last
        return None
