"""What the routes along a tilted contour share: putting back what their spectrum leaves out, and its noise."""

import math

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Complex, Real
from tailwave.special.panels import RESOLUTION
from tailwave.transform.atoms import Atoms
from tailwave.transform.capped import CappedBook
from tailwave.transform.contour import Contour
from tailwave.transform.plan import Plan
from tailwave.transform.routes.route import LineSums, Sums
from tailwave.transform.spectrum import DENSITY, STOP_LOSS, Spectrum

_MOST_WRAPPED = 1e-3  # a point with more probability wrapped onto it is not worth reading
_MOST_MAGNIFIED = 1e20  # rounding then exceeds any probability, and further out an overflow would pass for no mean
_MEAN_ROUNDING = 8 * EPSILON  # a mean is a sum over thousands of points
_OTHER_TILTS = 100  # what wraps round is weighted by a line's mean under another tilt, which may be this much larger


class Tilted:
    """A spectrum under a plan.

    An atom at zero is taken off the spectrum: the true one for the lower tail, and for the upper one a whole unit,
    which keeps the digits of a total that is nearly always zero.
    """

    def __init__(self, claims: CappedBook, plan: Plan, size: int) -> None:
        self.claims, self.plan = claims, plan
        self.contour = Contour(plan.tilt, plan.period, size, lattice=claims.book.step is not None)
        self.spectrum = Spectrum(claims, self.contour, 0.0 if plan.upper else claims.book.log_zero)

    def covers(self, x: Real) -> Array:
        """Whether each point is below the cap, and not swamped by rounding or by wrap-around."""
        below = x < self.claims.reach - self.contour.step / 2
        below &= ~(self.spectrum.untilt(x) * self.spectrum.size > _MOST_MAGNIFIED)
        return np.asarray(below & (self.plan.wrapped(x) < _MOST_WRAPPED) if x.size > 1 else below)

    def untilted(self, atoms: Atoms) -> Atoms:
        """Listed atoms with their own probabilities."""
        return Atoms(atoms.positions, atoms.weights * self.spectrum.untilt(atoms.positions))

    def totals(self, x: Real, inverted: Sums, atoms: Atoms) -> Sums:
        """From the inverted remainder of the spectrum to the total itself."""
        claims, plan, (tail, stop_loss, density) = self.claims, self.plan, inverted.values
        moments = Atoms(atoms.positions, atoms.weights * atoms.positions ** np.array([[0], [1]]))
        (mass, moment), noise = moments.beyond(x, above=plan.tilt > 0), inverted.noise.copy()
        if plan.tilt > 0:
            wrapped = self._from_the_left(x, *moments.weights.sum(axis=1))
            tail, stop_loss = inverted.values[:DENSITY] - wrapped
            tail, stop_loss = tail + mass, stop_loss + (moment - mass * x) + claims.excess.sum()
            noise[:DENSITY] += _MEAN_ROUNDING * np.abs(wrapped)
        else:
            mean, log_zero = claims.book.means.sum() / claims.unit, claims.book.log_zero
            tail = tail - mass if plan.upper else math.exp(log_zero) + mass - tail
            start = 0 if plan.upper else x * math.expm1(log_zero)
            stop_loss = stop_loss + (mass * x - moment) + (mean + start)
            noise[STOP_LOSS] += 2 * EPSILON * (_finite(mean) + np.abs(start))
        values, lost = np.array([tail, stop_loss, density]), plan.wrapped(x) + claims.left_out
        noise += lost * np.array([np.ones(x.size), 2 * (x + plan.period), self._density_per_probability(x)])
        noise += self._relative_error(x) * _finite(values)
        noise[:DENSITY] += self._displacement(x) * np.abs([density, np.minimum(tail, 1) if plan.upper else 1 - tail])
        return Sums(values, inverted.changes, noise)

    def lines(self, x: float, total: Sums, sums: Complex, noise: Real, means: Real, atoms: Atoms) -> LineSums:
        """The same for the lines. `sums` has their inverted remainders first and then the changes."""
        claims, point, values = self.claims, np.array([x]), sums[0].real.copy()
        by_line = atoms if len(atoms.weights) > 1 else Atoms(np.zeros(0), np.zeros((1 + means.size, 0)))
        listed = by_line.beyond(point, above=self.plan.tilt > 0)[1:, 0]
        if self.plan.tilt > 0:
            known = claims.means * self.plan.copies(point)
            values[0] = (values[0] - known) + by_line.weights[1:].sum(axis=1) * self.plan.copies(point)
            values[0] += listed + claims.excess
        else:
            known = claims.book.means / claims.unit
            values[0] += known - listed
        lost = _OTHER_TILTS * np.abs(means) * (self.plan.wrapped(point) + claims.left_out)
        lost += claims.left_out / means.size * (x + self.plan.period)
        noise = noise + lost * np.array([[1], self._density_per_probability(point)])
        noise += self._relative_error(point) * _finite(values)
        noise[0] += _MEAN_ROUNDING * _finite(known) + self._displacement(point) * np.abs(values[1])
        return LineSums(total, values, sums[1:], noise, by_line.at(point)[1:, 0])

    def _from_the_left(self, x: Real, mass: float, moment: float) -> Real:
        """What a positive tilt wraps round from below zero onto the tail and the stop-loss.

        There the total less its unit has no tail and its mean for a stop-loss, and the listed atoms are wholly ahead.
        """
        copies = self.plan.copies(x)
        mean_place = x - self.plan.period * (1 + copies)
        return np.array([-mass * copies, (self.claims.outline.mean - moment + mass * mean_place) * copies])

    def _density_per_probability(self, x: Real) -> Real:
        return np.full(x.size, self.contour.density_per_probability)

    def _relative_error(self, x: Real) -> Real:
        """That of rounding in the tilt, and of the claims' panels and tables."""
        outline, exponent = self.claims.outline, self.plan.tilt * x
        depth = 1 + np.abs(self.spectrum.shift - exponent)  # a far tail multiplies many probabilities
        claims = outline.compounded_error * depth + outline.single_error + RESOLUTION * outline.has_density
        return np.asarray(4 * EPSILON * (4 + np.abs(exponent)) + claims)

    def _displacement(self, x: Real) -> Real:
        """How far the total may have moved, through tables and through the rounding of the panels' nodes."""
        return self.claims.outline.displacement + EPSILON * x * self.claims.outline.has_density


def _finite(values: Real | float) -> Real:
    return np.where(np.isfinite(values), np.abs(values), 0)
