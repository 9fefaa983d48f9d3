"""What is kept for one point: its cap and plan, the routes made under them, and the budget for more."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Real
from tailwave.solver.by_count import ByCount
from tailwave.solver.lattice_apart import LatticeYears
from tailwave.solver.source import Allocating
from tailwave.solver.two_scales import TwoScales
from tailwave.transform.book import Book
from tailwave.transform.capped import CappedBook
from tailwave.transform.filters import FOOTPRINT
from tailwave.transform.plan import Plan
from tailwave.transform.routes.band import NARROWEST, Band
from tailwave.transform.routes.complete import Complete
from tailwave.transform.routes.fine_lattice import FineLattice
from tailwave.transform.routes.route import Route
from tailwave.transform.routes.zoom import Zoom


class Budget(NamedTuple):
    """The most that one question may take. It is counted in work, so that answers do not depend on the machine."""

    frequencies: int
    lattice_points: int


FULL_BUDGET = Budget(frequencies=2**21, lattice_points=2**23)
"""Either needs about 1 GB."""

LONGEST_LIST_FROM = 2**18
"""The frequencies of a band from which it lists no more atoms. A list then takes a second or two."""

_LINES_IN_FULL = 16  # a book with more streams gets a budget that is smaller in proportion
_LEAST_BUDGET = 1024  # frequencies, however many the streams: a large book needs a few hundred
_DOUBLING_UP_TO = 2048  # frequencies. Up to here a band costs mostly overhead; wider ones grow fourfold.
_LONGEST_FIRST = 4096  # frequencies of a first band
_CLEAR_OF_ZERO = 1.1 * FOOTPRINT  # radians from zero to x in a first band, with a margin for the points near x
_NORMAL_BAND = 1.9  # frequencies to a standard deviation of the period: the top quarter is then below 1e-17
_COMPLETE_SOON = 2**20  # streams times frequencies of a complete transform that beats lists, zooms and wide bands
_PAIRS_PER_FREQUENCY = 4  # so that listing atoms costs about as much as the band
_POINTS_PER_FREQUENCY = 8  # of a fine lattice, that take as much memory as one frequency of a band
_SAME_TILT = 1.5  # the change in tilt times x within which a plan loses less than a digit
_MORE_WRAPPED = 100  # the same for the growth of its wrap-around, which starts far below any tolerance

Nested: TypeAlias = Callable[[Book], Allocating] | None
"""Makes the source for a part of the book, if the book may be taken apart."""


class Work:
    """A cap and a plan for the point x, and the finest route of each kind that has been made under them.

    Threads may race to add a route; the loser's work is only repeated.

    Attributes
    ----------
    complete_size
        The frequencies of the complete transform, which are infinitely many off a lattice.
    can_complete, completes_soon
        Whether that is within the budget; and whether it is so cheap that only narrow bands are tried first.
    """

    def __init__(self, claims: CappedBook, plan: Plan, x: float, strict: bool, budget: Budget, nested: Nested) -> None:
        self.claims, self.plan, self.x, self.strict, self._nested = claims, plan, x, strict, nested
        streams = claims.book.size
        share = min(_LINES_IN_FULL / streams, 1)
        self.most_frequencies = max(budget.frequencies * share, _LEAST_BUDGET)
        self.most_points = budget.lattice_points * min(2 * share, 1)
        self.complete_size = Complete.frequencies(plan) if claims.book.step else np.inf
        self.can_complete = 2 * (self.complete_size - 1) <= self.most_points
        self.completes_soon = self.can_complete and self.complete_size * streams <= _COMPLETE_SOON
        self.zoom: Zoom | None = None
        self.last_resort: Complete | FineLattice | None = None
        self._band: Band | None = None
        self._in_parts: list[Route | None] = []

    def sizes(self) -> Iterator[int]:
        """The widths of the bands within the budget, from the widest so far."""
        size = band.contour.size if (band := self._band) else self._first_size()
        size = min(size, 1 << int(np.log2(self.most_frequencies)))
        while size <= self.most_frequencies and (size < self.complete_size or not self.can_complete):
            yield size
            size *= 2 if size < _DOUBLING_UP_TO else 4

    def band(self, size: int) -> Band:
        """The band of this width."""
        if (band := self._band) is None or band.contour.size != size:
            self.claims = self.claims.with_detail(2 * np.pi * size / self.plan.period)
            pairs = _PAIRS_PER_FREQUENCY * min(max(size, _LEAST_BUDGET), LONGEST_LIST_FROM)
            band = self._band = Band(self.claims, self.plan, size, 0 if self.completes_soon else pairs)
        return band

    def complete(self) -> Complete:
        """The complete transform, which leaves no use for the other routes."""
        self.last_resort, self._band, self.zoom = (complete := Complete(self.claims, self.plan)), None, None
        return complete

    def in_parts(self, band: Band) -> Route | None:
        """The sum of two scales or the sum over the count, if the book is in the domain of either."""
        if not self._in_parts and (nested := self._nested):
            self._in_parts = [TwoScales.of(band, self.x, nested) or ByCount.of(band, self.x, nested)]
        return self._in_parts[0] if self._in_parts else None

    @cached_property
    def lattice_years(self) -> LatticeYears | None:
        return LatticeYears.of(self.claims.book, self._nested) if self._nested else None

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
        band, zoom, last = self._band, self.zoom, self.last_resort
        own = last.spacing.points / _POINTS_PER_FREQUENCY if isinstance(last, FineLattice) else self.complete_size
        return (own if last else 0) + (band.contour.size if band else 0) + (zoom.frequencies if zoom else 0)

    def _first_size(self) -> int:
        """Wide enough to tell x from zero; and in a large book, where each band is dear, for a normal to die out."""
        claims, least, size = self.claims, _CLEAR_OF_ZERO * self.plan.period / (2 * np.pi), NARROWEST
        deviations = self.plan.period * claims.unit / claims.book.rough_cumulants.variance**0.5 if claims.base else 0
        while size < _LONGEST_FIRST and (size * self.x < least or size < _NORMAL_BAND * deviations):
            size *= 2
        return size
