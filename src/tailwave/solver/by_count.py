"""The total of one stream of nearly constant claims, taken one number of claims at a time.

Such a total is a comb with a tooth for each count, and a transform would have to resolve all the teeth at once. But
only a few counts can give a total near x. Each of those is one smooth peak, read from a source of its own, and the
rest is the count's own tail.

Domain: one stream off a lattice, with claims so narrow that at most a dozen counts are in doubt.
Error: that of the readings of those peaks.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Real
from tailwave.frequency import sums
from tailwave.frequency.table import constant
from tailwave.solver.source import Allocating, Reading
from tailwave.special.lattice import SAME_POINT
from tailwave.transform.book import Book
from tailwave.transform.routes.band import Band
from tailwave.transform.routes.route import LineSums, Sums, as_one_line
from tailwave.transform.streams import Stream

_MOST_IN_DOUBT, _MOST_POINTS = 12, 256  # each count in doubt at each point takes a few milliseconds
_SHARE_OF_TOLERANCE = 0.02  # for each peak, so that its density is within the whole of it
_COUNT_ROUNDING = 1e-12  # relative, in a count's probabilities and their sums


class ByCount:
    """The claims' range is that of a `band`'s, whose floor also bounds what lies outside it."""

    follows_plan = False

    def __init__(self, band: Band, low: float, high: float, solver: Callable[[Book], Allocating]) -> None:
        self.upper, self.atoms = band.upper, band.atoms
        self._band, self._low, self._high, self._solver = band, low, high, solver
        self._count, self._hits = band.claims.book.blocks[0].count, band.claims.book.streams[0].hits
        self._mean = self._hits[0].claim.mean()
        self._peaks: dict[int, Allocating] = {}

    @classmethod
    def of(cls, band: Band, x: float, solver: Callable[[Book], Allocating]) -> "ByCount | None":
        """The route for points near x, if the band's book is in its domain."""
        book, outline = band.claims.book, band.claims.outline
        if book.step or book.lines > 1 or book.size > 1 or book.factors or outline.reached or outline.has_atoms:
            return None
        count, hits = book.blocks[0].count, book.streams[0].hits
        below = next(band.claims.blocks()).claims[0].below
        held = np.abs(below.masses[0]).sum(axis=1) > band.claims.floor / 100
        if len(hits) > 1 or below.values.size or not held.any() or not below.starts[held].min() > 0:
            return None
        if count.support[0] == count.support[1] or count.pgf_rounding or count.missing_mass or count.mean() == math.inf:
            return None
        route = cls(band, float(below.starts[held].min()), float(below.ends[held].max()), solver)
        return route if len(route._in_doubt(x)) <= _MOST_IN_DOUBT else None

    def covers(self, x: Real) -> Array:
        return np.asarray(self._band.covers(x) & (x.size <= _MOST_POINTS))

    def unlisted(self, x: Real) -> Real:
        return np.zeros(x.size)

    def read(self, x: Real) -> Sums:
        values, errors = np.transpose([self._at(point) for point in x.tolist()], (1, 2, 0))
        lost = 2 * self._band.claims.left_out * np.array([x**0, x, 1 / x])
        return Sums(values, errors[None] + 0j, _COUNT_ROUNDING * values + lost)

    def split(self, x: float) -> LineSums:
        return as_one_line(self, x)

    def _in_doubt(self, x: float) -> range:
        """The counts whose total may be on either side of x: by the claims' range, and by Hoeffding's inequality."""
        most = x * (1 + SAME_POINT) / self._low
        spread = (self._high - self._low) * math.sqrt(-math.log(self._band.claims.floor) * most / 2)
        first = max(x / self._high, (x - spread) / self._mean)
        return range(math.ceil(first), math.floor(min(most, (x + spread) / self._mean)) + 1)

    def _at(self, x: float) -> tuple[Real, Real]:
        """The three rows, and their errors."""
        count, counts = self._count, self._in_doubt(x)
        above = count.sf(counts.stop - 1)
        excess = self._mean * sums.upper_sum(count, counts.stop - 1, order=1) if above else 0.0
        values = np.array([above if self.upper else count.cdf(counts.start - 1), excess - x * above, 0])
        errors = np.array([0, 64 * EPSILON * excess, 0])
        for n in counts:
            if chance := count.pmf(n):
                peak = self._peak(n)
                found = peak.read(np.array([x]), partial(_need, x, peak.tolerance, values[0] / chance))
                values += chance * np.concatenate(
                    [found.sf if self.upper else found.cdf, found.stop_loss, found.density]
                )
                errors += chance * np.concatenate([found.error, found.stop_loss_error, found.density_error])
        return values, errors

    def _peak(self, n: int) -> Allocating:
        if n not in self._peaks:
            self._peaks[n] = self._solver(Book([Stream(constant(n), self._hits)], 1))
        return self._peaks[n]


def _need(x: float, tolerance: float, others: float, reading: Reading) -> tuple[Real, Real]:
    """For one peak, beside which the other counts have so much probability."""
    share, allowance = _SHARE_OF_TOLERANCE * tolerance, _COUNT_ROUNDING * others
    return share * np.minimum(reading.sf, reading.cdf) + allowance, share * reading.stop_loss + allowance * x
