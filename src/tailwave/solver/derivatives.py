"""How a book's tail and stop-loss at one point move as its streams change, all from one band.

A stream enters the total's transform through its own log-transform. So a derivative is that of the one stream's log,
times the total's transform, and needs one dot product.

Domain: totals that a band, or a short complete transform, can resolve at the point.
Error: the top octave, and what the band of the total says that it cannot see.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Complex, Real
from tailwave.frequency.factors import Frequency
from tailwave.solver.planner import Planner
from tailwave.solver.source import Estimate
from tailwave.solver.work import FULL_BUDGET, Work
from tailwave.special.elementary import exp
from tailwave.transform.book import Book
from tailwave.transform.capped import CappedBook
from tailwave.transform.contour import Contour
from tailwave.transform.filters import low_pass, top_octave_probes
from tailwave.transform.spectrum import DENSITY, STOP_LOSS, TAIL
from tailwave.transform.streams import Stream

_AIM = 2e-6  # the relative error in the density
_WIDEST, _MOST_CELLS = 2**15, 2**26  # frequencies, and those times the changed streams
_NOISE = 1e-7  # of a derivative's terms, from differencing the logs


class Change(NamedTuple):
    """A derivative as a weighted sum of streams. They stand for one whose count, with its factors, is `frequency`."""

    frequency: Frequency
    weights: Sequence[float]
    streams: Sequence[Stream]


def slopes_at(book: Book, x: float, changes: Sequence[Change]) -> Iterator[tuple[Estimate, Estimate]]:
    """The derivatives of P(S > x) over the density, and those of the stop-loss at x: from ever wider bands."""
    point = round(x / book.unit) if book.step else x
    work = next(Planner(book, FULL_BUDGET).works(point), None)
    if work is None:
        return
    question = _Question(work, point, changes)
    for size in _sizes(work, question.lines):
        contour = Contour(work.plan.tilt, work.plan.period, size, lattice=book.step is not None)
        unseen, window = np.zeros(3), np.ones(size)
        if not contour.complete:
            sums = (band := work.band(size)).read(np.array([float(point)]))
            unseen = (sums.errors / np.abs(sums.values))[:, 0]
            window = window if band.died_out else low_pass(contour.omega, contour.top)
        if unseen[DENSITY] <= _AIM:
            yield question.along(contour, window, unseen)


def _sizes(work: Work, streams: int) -> list[int]:
    sizes = [*work.sizes(), *[int(work.complete_size) for _ in range(work.can_complete)]]
    return [size for size in sizes if size <= min(_WIDEST, _MOST_CELLS // streams)]


class _Question:
    """The changed streams are a book of their own, with a line to each, under the same cap."""

    def __init__(self, work: Work, point: float, changes: Sequence[Change]) -> None:
        self.work, self.point, own = work, point, work.claims
        streams = [stream for change in changes for stream in change.streams]
        self.lines, self._weights = len(streams), np.concatenate([change.weights for change in changes])
        self._starts = np.cumsum([0, *(len(change.streams) for change in changes[:-1])])
        book = Book([stream.on_line(place) for place, stream in enumerate(streams)], self.lines, own.book.step)
        book = book if own.book.step else book.off_lattice()
        capped = CappedBook(book, own.cap, own.floor, base=own.base, for_bands=True)
        self._capped = capped if work.plan.upper else capped.dropping
        self._loadings = own.book.factors.loadings([change.frequency for change in changes])

    def _differences(self, values: Complex | Real) -> Complex:
        return np.add.reduceat((values.T * self._weights).T, self._starts)

    def along(self, contour: Contour, window: Real, unseen: Real) -> tuple[Estimate, Estimate]:
        claims, unit = self.work.claims, self.work.claims.unit
        parts, logs = claims.log_parts(contour), np.zeros((self.lines, contour.size), complex)
        for block in self._capped.blocks():
            logs[block.block.lines[0][: block.block.rows]] = block.log_transforms(contour)
        logs = self._differences(logs) * self._loadings.multipliers(claims.book.factors.slopes(parts))
        terms = contour.kernels * exp(claims.book.factors.total(parts) - contour.u * self.point)
        values, density = (logs @ (terms * window).T).real.T, float((terms[DENSITY] @ window).real)
        errors = _NOISE * (np.abs(logs) @ np.abs(terms * window).T).T + unseen[:, None] * np.abs(values)
        if not (window == 1).all():
            errors += sum(np.abs(logs @ (terms * probe).T).T for probe in top_octave_probes(contour))
        known = self._differences(self._beside_the_inversion()).real
        tail = Estimate(values[TAIL] / density * unit, (errors[TAIL] + _AIM * np.abs(values[TAIL])) / density * unit)
        return tail, Estimate((values[STOP_LOSS] + known) * unit, (errors[STOP_LOSS] + _NOISE * np.abs(known)) * unit)

    def _beside_the_inversion(self) -> Real:
        """What each stream adds to the stop-loss, as in `Tilted.totals`."""
        capped, plan = self._capped, self.work.plan
        if plan.tilt > 0:
            return np.asarray(capped.excess - capped.means * plan.copies(np.array([float(self.point)])))
        return np.asarray(np.where(capped.book.means < math.inf, capped.book.means / capped.unit, np.nan))
