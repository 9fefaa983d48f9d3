"""A total of lines on a lattice and continuous lines, with the years in which only the first have claims taken apart.

Those years lie on the lattice, and give the distribution function a sawtooth that is too fine for a band. So what a
band makes of them is taken off again, and their own solver on the lattice puts them back exactly.

Domain: lines on one lattice, beside continuous ones that may have no claim; points near one another.
Error: that solver's, and the band's for the other years, in which the continuous claims smooth the steps.
"""

import math
from collections.abc import Callable

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.severity.discrete import Finite
from tailwave.solver.source import Allocating, Estimate, Reading, Split
from tailwave.special.lattice import SAME_POINT, multiples
from tailwave.transform.atoms import Atoms
from tailwave.transform.book import Book
from tailwave.transform.capped import CappedBook
from tailwave.transform.routes.band import Band
from tailwave.transform.routes.route import LineSums, Sums
from tailwave.transform.spectrum import DENSITY, TAIL

_WINDOW = 100  # steps to either side, whose atoms are listed
_NEVER = 1e-100  # a chance of no continuous claim that leaves no steps
_MUCH = 0.5  # of the error allowed
_SHARE_OF_TOLERANCE = 0.05  # for the lattice's own figures


class LatticeYears:
    """The lines on the lattice, and the `chance` that the others have no claim."""

    def __init__(self, book: Book, chance: float, source: Allocating) -> None:
        self.book, self.chance, self.source, self.step = book.off_lattice(), chance, source, book.unit

    @classmethod
    def of(cls, book: Book, solver: Callable[[Book], Allocating]) -> "LatticeYears | None":
        """Those of a book, if it is in the route's domain."""
        listed = book.where(lambda stream: all(isinstance(claim, Finite) for claim, _ in stream.hits))
        smooth = book.where(lambda stream: all(claim.is_smooth for claim, _ in stream.hits))
        if book.step or not listed.size or listed.size + smooth.size < book.size:
            return None
        chance = math.exp(smooth.log_zero) if listed.step and smooth.size else 0.0
        if not chance > _NEVER:
            return None
        listed = listed.given_nothing_from(smooth)
        return cls(listed, chance, solver(listed))

    def ripple_in(self, band: Band, x: float, missed_by: float) -> bool:
        """Whether their steps alone take much of the error allowed of a band that has missed it by this ratio."""
        point = np.array([x])
        sums, own = band.read(point), np.isclose(band.hidden_periods, self.step, rtol=SAME_POINT, atol=0)
        steps = band.ripple_errors(point, sums.values[DENSITY])[TAIL, own].sum()
        return bool(steps * missed_by > _MUCH * sums.errors[TAIL, 0])

    def read(self, x: Real) -> Reading:
        share = _SHARE_OF_TOLERANCE * self.source.tolerance / self.chance
        return self.source.read(x, lambda r: (share * np.minimum(r.sf, r.cdf), share * (r.stop_loss + x * r.sf)))


class LatticeApart:
    """For points near x, under the plan and with the width of a `band`."""

    follows_plan = False

    def __init__(self, band: Band, years: LatticeYears, x: float) -> None:
        claims, size, self._years, self.upper = band.claims, band.contour.size, years, band.upper
        own = CappedBook(years.book, claims.cap, claims.floor, base=claims.base)
        self._whole = Band(claims, band.plan, size, pairs=0)
        self._part = Band(own if band.upper else own.dropping, band.plan, size, pairs=0)
        middle = round(x / years.step)
        points = multiples(np.arange(max(middle - _WINDOW, 1), middle + _WINDOW + 1.0), years.step)
        found = years.read(points)
        self.atoms = Atoms(points, years.chance * found.mass[None])
        self._mass_error = years.chance * years.step * float(found.density_error.max())

    def covers(self, x: Real) -> Array:
        return np.asarray(self._whole.covers(x) & (x >= self.atoms.positions[0]) & (x <= self.atoms.positions[-1]))

    def unlisted(self, x: Real) -> Real:
        return np.full(x.size, self._mass_error)

    def read(self, x: Real) -> Sums:
        whole, part, exact, chance = self._whole.read(x), self._part.read(x), self._years.read(x), self._years.chance
        nothing = np.zeros(x.size)
        put_back = np.array([exact.sf if self.upper else exact.cdf, exact.stop_loss, nothing])
        values = whole.values + chance * (put_back - part.values)
        ripples = self._whole.ripple_errors(x, whole.values[DENSITY], of_atoms=False).max(axis=1, initial=0)
        ripples[:, np.isinf(whole.changes[-1, 0])] = np.inf
        sums = Sums(values, whole.changes[:-1] - chance * part.changes[:-1], whole.noise + chance * part.noise)
        return sums.with_errors(chance * np.array([exact.error, exact.stop_loss_error, nothing]), ripples)

    def split(self, x: float) -> LineSums:
        point, chance = np.array([x]), self._years.chance
        whole, part, total = self._whole.split(x), self._part.split(x), self.read(point)
        exact, mass = self._years.source.split(x, _closely, on_point=False), self.atoms.at(point)[0, 0]
        values, noise = whole.values - chance * part.values, whole.noise + chance * part.noise
        values[0] += chance * exact.above.value
        noise[0] += chance * (exact.above.error + exact.at.value * exact.sf.error)
        hidden = np.abs(total.changes[-2:, ::2, 0]).sum(axis=0)
        changes = whole.changes - chance * part.changes
        return LineSums(total, values, changes, noise, mass * exact.at.value, hidden)


def _closely(split: Split) -> Estimate:
    return Estimate(split.above.value, (split.above.error + split.at.value * split.sf.error) / _SHARE_OF_TOLERANCE / 4)
