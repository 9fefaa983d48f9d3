"""From the transform of a total along one contour to its tail, stop-loss, density and allocations.

With M(u) = E e^(uS) and a positive tilt, the mean of M(u) e^(-ux) k(u) over the contour is the density for
k = 1, P(S > x) for k = 1 / u, and E[max(S - x, 0)] for k = 1 / u^2. A negative tilt gives the lower tail's
counterparts, and a lattice has differences in the place of u.

Where the contour keeps only a band, a smooth filter closes it. The result then converges faster than any
power of the band's width wherever the distribution is smooth *near x*, whatever it does elsewhere. The error
is estimated from what the band's top octave still contributes.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from tailwave.base.arrays import EPSILON, Complex, Real
from tailwave.special.elementary import exp, expm1
from tailwave.special.lattice import SAME_POINT
from tailwave.special.panels import RESOLUTION
from tailwave.transform import fft
from tailwave.transform.atoms import Atoms, Lister, heaviest_atom
from tailwave.transform.capped import CappedBook
from tailwave.transform.contour import Contour
from tailwave.transform.plan import Plan
from tailwave.transform.ripples import Ripples

_SAFETY = 3.0  # an error over the top octave's share: 1 at a kink, 3 beside a density like x^(-0.6)
_DEAD = 1e-15
_MANY_ATOMS = 4096
_LIGHT = 1e-9  # atoms lighter than this are listed only once narrow bands have failed
_NOISE = 16 * EPSILON
STRIDE = 40  # the distance, in periods / size, at which half the band no longer feels a kink
_REACH = np.arange(1, 9)
_EXTRAPOLATE = -((-1.0) ** _REACH) * special.comb(8, _REACH)
_LAST_DIFFERENCE = (-1.0) ** _REACH * special.comb(7, _REACH - 1)


class Sums(NamedTuple):
    """Figures by row and by x, with the error that a wider band would reduce and the error that it would not."""

    values: Real
    truncation: Real
    floor: Real


class Inversion:
    """One contour's worth of answers. Amounts are in steps on a lattice.

    Parameters
    ----------
    size
        How many frequencies to keep.
    pairs
        The effort to spend on listing atoms; see `Lister`.
    """

    def __init__(self, claims: CappedBook, plan: Plan, size: int, pairs: int) -> None:
        self.claims, self.plan, self.pairs = claims, plan, pairs
        self.contour = contour = Contour(plan.tilt, plan.period, size, claims.book.step is not None)
        self._log_total = logs = claims.log_transform(contour)
        self._left_out = claims.left_out + claims.slack * (not plan.upper)
        self._shift = shift = float(logs[0].real)

        # An atom at zero is taken off: the true one for the lower tail, and for the upper one a whole unit.
        removed = 0.0 if plan.upper else claims.book.log_zero
        if abs(shift - removed) < 30:
            remainder = expm1(logs - removed) * math.exp(removed - shift)
        else:
            remainder = exp(logs - shift) - np.exp(removed - shift)
        self._size = abs(remainder[0])
        modulus = np.exp(logs.real - shift)
        noise = self._size + np.where(modulus > 0, modulus * (np.abs(logs) + claims.book.rounding / EPSILON), 0)

        self._listed, self._unlisted = self._list(by_line=False)
        remainder -= self._spectra_of(self._listed)[0]
        top = slice(size * 3 // 4, None)
        died_out = max(np.abs(remainder[top]).max(), modulus[top].max()) < _DEAD * self._size
        self._filters = np.ones((2, 1)) if contour.complete else _filters(size, bool(died_out))
        self._spectra, spectra = contour.padded(3 if contour.complete else 6)
        np.multiply(self._kernels, remainder, out=spectra[:3])
        if not contour.complete:
            np.multiply(spectra[:3], self._filters[1], out=spectra[3:])
            spectra[:3] *= self._filters[0]
        self._noise = _NOISE * np.linalg.norm(np.abs(self._kernels) * noise, axis=1, keepdims=True)

    @cached_property
    def atoms(self) -> Atoms:
        """The listed atoms, with the tilt undone."""
        return self._untilted(self._listed)

    @property
    def is_thicket(self) -> bool:
        """Whether there are too many atoms for a band to tell their kinks apart."""
        return self._unlisted > 0 or self._ripples is not None or self._listed.positions.size > _MANY_ATOMS

    def has_ripples_within(self, size: int) -> bool:
        """Whether a band of that size would take in a ripple that this one does not."""
        return self._ripples is not None and bool((self._ripples.periods * size > 2 * self.plan.period).any())

    def unlisted(self, x: float) -> float:
        """About the heaviest atom near x that is not listed."""
        return float(self._unlisted * self._factor(np.array(x)))

    def read(self, x: Real) -> Sums:
        """The rows are the tail that the plan computes, the stop-loss, and the density of all but the atoms."""
        values, truncation, floor = self._one_sided(self._remainder, x)
        tail, stop_loss, density = values
        positions, (masses,) = self.atoms.positions, self.atoms.weights
        mass, moment = self._summed(np.array([masses, masses * positions]), x)
        book, unit = self.claims.book, self.claims.unit
        if self.plan.tilt > 0:
            tail, stop_loss = tail + mass, stop_loss + (moment - mass * x) + self.claims.excess.sum()
        else:
            tail = tail - mass if self.plan.upper else math.exp(book.log_zero) + mass - tail
            start = 0 if self.plan.upper else x * math.expm1(book.log_zero)
            stop_loss = stop_loss + (mass * x - moment) + (book.means.sum() / unit + start)
            floor[1] += 2 * EPSILON * (np.nan_to_num(book.means.sum() / unit, posinf=0) + np.abs(start))
        values = np.array([tail, stop_loss, density])
        lost = self.plan.wrapped(x) + self._left_out
        floor += np.array([lost, lost * 2 * (x + self.plan.period), lost * self._per_unit])
        floor += self._relative_error(x) * np.nan_to_num(np.abs(values), posinf=0)
        return Sums(values, truncation + self._unseen(x, density), floor)

    def split(self, x: float) -> tuple[Sums, Real]:
        """E[line; S > x] for each line, then E[line; S near x] per unit; and E[line; S = x] at a listed atom."""
        listed, _ = self._list(by_line=True)
        controls = self._spectra_of(listed)[1:]
        values, truncation, floor = self._one_sided(lambda at: self._line_remainders(at, controls), np.array([x]))
        point = np.array([x])
        lines, atoms = self.claims.book.lines, self._untilted(listed)
        own = self._summed(atoms.weights[1:], point, atoms.positions) if controls.size else 0.0
        if self.plan.tilt > 0:
            values[:lines] += own + self.claims.excess[:, None]
        else:
            means = self.claims.book.means[:, None] / self.claims.unit
            values[:lines] += means - own
            floor[:lines] += 2 * EPSILON * np.nan_to_num(means, posinf=0)
        finite = np.nan_to_num(np.abs(values), posinf=0)
        floor += self._relative_error(point) * finite
        if not self.contour.complete:  # the total's own ripple carries over in proportion
            tail, _, density = np.maximum(np.abs(self.read(point).values), 1e-305)
            tail = tail if self.plan.upper else 1 - tail + EPSILON
            unseen = self._unseen(point, density)[::2] / [tail, density]
            # Under 1, since a share that its error swallows whole is taken for an impossible total.
            truncation += np.repeat(np.minimum(unseen, 0.9), lines, axis=0) * (finite + np.isinf(unseen).any())
        return Sums(values, truncation, floor), atoms.at(point)[1:, 0] if controls.size else np.zeros(lines)

    @cached_property
    def _kernels(self) -> Complex:
        """The three k(u), times the weights of a sum over half the contour."""
        contour = self.contour
        kernels = np.empty((3, contour.size), complex)
        kernels[2] = 2 / contour.period
        kernels[2, [0, -1] if contour.complete else 0] /= 2
        inverse = 1 / (expm1(contour.u) if contour.lattice else contour.u)
        np.multiply(kernels[2], inverse, out=kernels[0])
        np.multiply(kernels[0], inverse * exp(contour.u) if contour.lattice else inverse, out=kernels[1])
        return kernels

    def _factor(self, x: Real) -> Real:
        return np.exp(self._shift - self.plan.tilt * x)

    def _remainder(self, x: Real) -> Sums:
        contour, factor = self.contour, self._factor(x)
        if contour.complete and x.size > 256:
            length, spectra = int(contour.period), self._spectra.reshape(3, -1)[:, : contour.size]
            cells = x.astype(np.int64) % length
            sums = np.array([fft.backward(row / self._kernels[2].real, length)[cells] for row in spectra])
        else:
            sums = contour.sums(self._spectra, x)
        truncation = np.zeros(sums.shape) if contour.complete else _SAFETY * factor * np.abs(sums[3:])
        return Sums(sums[:3].real * factor, truncation, self._noise * factor)

    def _line_remainders(self, x: Real, controls: Complex) -> Sums:
        contour, factor = self.contour, self._factor(x)
        kernels = self._kernels[::2, None] * contour.waves(x)
        noise = np.exp(self._log_total.real - self._shift) * (
            1 + np.abs(self._log_total) + self.claims.book.rounding / EPSILON
        )
        noise = _NOISE * np.linalg.norm(np.abs(self._kernels[::2]) * np.nan_to_num(noise), axis=1)
        if not contour.complete:
            kernels = self._filters[:, None, None] * kernels
        kernels = kernels.reshape(-1, contour.size).T
        tilted_total = exp(self._log_total - self._shift)
        products, means = self.claims.shares(contour, kernels * tilted_total[:, None])
        if controls.size:
            products -= controls @ kernels
        sums = products.reshape(len(means), -1, 2, x.size).transpose(1, 2, 0, 3).reshape(-1, 2 * len(means), x.size)
        truncation = np.zeros(sums[0].shape) if contour.complete else _SAFETY * factor * np.abs(sums[1])
        # What wraps round is weighted by a line's mean under some other tilt, for which the 100 makes room.
        lost = 100 * np.outer(means, self.plan.wrapped(x) + self._left_out)
        lost += self._left_out / means.size * (x + contour.period)
        lost = np.vstack([lost, lost * self._per_unit])
        return Sums(sums[0].real * factor, truncation, np.outer(np.outer(noise, means), factor) + lost)

    def _one_sided(self, evaluate: Callable[[Real], Sums], x: Real) -> Sums:
        """Evaluate at x or, at a known kink, extrapolate from the smooth side if that is more accurate."""
        sums = evaluate(x)
        stride = STRIDE * self.contour.period / self.contour.size
        if self.contour.lattice or 9 * stride > x.max():
            return sums
        before, after = self._clearance(x)
        sides = np.where((after < stride) & (before > 9 * stride), -1, (before < stride) & (after > 9 * stride))
        # What wraps round may have a kink of its own on that side.
        sides *= self.plan.wrapped(x + 9 * sides * stride) <= 1e-12 * self._size * self._factor(x)
        if (chosen := np.flatnonzero(sides)).size:
            aside = evaluate((x[chosen, None] + sides[chosen, None] * stride * _REACH).reshape(-1))
            values, truncation, floor = (part.reshape(-1, chosen.size, _REACH.size) for part in aside)
            truncation = truncation @ np.abs(_EXTRAPOLATE) + _SAFETY * np.abs(values @ _LAST_DIFFERENCE)
            found = Sums(values @ _EXTRAPOLATE, truncation, floor @ np.abs(_EXTRAPOLATE))
            better = found.truncation + found.floor < (sums.truncation + sums.floor)[:, chosen]
            for whole, part in zip(sums, found, strict=True):
                whole[:, chosen] = np.where(better, part, whole[:, chosen])
        return sums

    def _clearance(self, x: Real) -> tuple[Real, Real]:
        """The distance to the last known kink below x, and to the first at or above it."""
        atoms = np.concatenate([[-np.inf, 0], self._listed.positions, [np.inf]])
        breaks = self.claims.breaks[:, None]
        places = np.searchsorted(atoms, x * (1 - SAME_POINT) - breaks)
        return (x - breaks - atoms[places - 1]).min(axis=0), (atoms[places] + breaks - x).min(axis=0)

    def _list(self, by_line: bool) -> tuple[Atoms, float]:
        """The tilted atoms above zero that are worth listing, and about the heaviest of those left."""
        floor = float(f"{1e-15 * min(self._size, 1):.1e}")  # rounded, so that a wider band finds the same list
        nothing = Atoms(np.zeros(0), np.zeros((1, 0)))
        if self.contour.complete or not self.claims.has_atoms:
            return nothing, 0.0
        heaviest = heaviest_atom(self.claims, self.plan.tilt)
        if not self.pairs or (heaviest < _LIGHT * min(self._size, 1) and self.contour.size <= 1024):
            return nothing, heaviest
        # If none amid the total reaches the floor, any that do lie at its edge, and are few.
        pairs = self.pairs if heaviest > floor else min(self.pairs, 2**16)
        atoms, dropped = self.claims.kept(_listing, self.plan.tilt, floor, pairs, by_line)
        return atoms, min(heaviest, 10 * dropped)

    def _spectra_of(self, atoms: Atoms) -> Complex:
        if not atoms.positions.size:
            return np.zeros((1, 1), complex)
        return np.asarray(atoms.weights.sum(axis=1, keepdims=True) - self.contour.gaps(atoms.positions, atoms.weights))

    def _untilted(self, atoms: Atoms) -> Atoms:
        return Atoms(atoms.positions, atoms.weights * self._factor(atoms.positions))

    def _summed(self, weights: Real, x: Real, positions: Real | None = None) -> Real:
        """Sums over the atoms beyond x in the direction of the tilt: above it, or at and below it."""
        positions = self.atoms.positions if positions is None else positions
        if not positions.size:
            return np.zeros((len(weights), x.size))
        places = np.searchsorted(positions, x * (1 + SAME_POINT), side="right")
        parts = [slice(p, None) if self.plan.tilt > 0 else slice(p) for p in places]
        if x.size < 16:
            return np.transpose([weights[:, part].sum(axis=1) for part in parts])
        ordered = (weights[:, ::-1] if self.plan.tilt > 0 else weights).astype(np.longdouble)
        running = np.pad(np.cumsum(ordered, axis=1), ((0, 0), (1, 0))).astype(float)
        return running[:, positions.size - places if self.plan.tilt > 0 else places]

    @cached_property
    def _ripples(self) -> Ripples | None:
        """Those beyond the band, if there can be any."""
        if self.contour.complete:
            return None
        periods = self.claims.book.periods / self.claims.unit
        periods = periods[(periods * self.contour.top < 4 * np.pi) & (periods > 1.5 * self.contour.lattice)]
        if not periods.size:
            return None
        zero = math.exp(self.claims.book.log_zero - self._shift)
        return Ripples(self.claims, self.plan.tilt, periods, float(self._listed.weights[0].sum()), zero)

    def _unseen(self, x: Real, density: Real) -> Real:
        """The errors from beyond the band that its top octave gives no sign of."""
        errors = self._ripples.errors(x, density) if self._ripples else np.zeros((3, x.size))
        if self.plan.upper and not self.contour.complete:
            # The unit taken off at zero cancels whatever lies too near zero to be told apart from it.
            errors[:, x < STRIDE * self.contour.period / self.contour.size] = np.inf
        if self._unlisted:
            jump, width = 4 * self._unlisted * self._factor(x), 1 / self.contour.top
            errors += np.array([jump, jump * width, jump / (1 if self.contour.lattice else width)])
        return np.asarray(errors)

    @property
    def _per_unit(self) -> float:
        """The most density that a unit of tail probability is taken to bring with it."""
        return 1.0 if self.contour.lattice else 64 / self.plan.period + abs(self.plan.tilt)

    def _relative_error(self, x: Real) -> Real:
        """That of the claims' own representation, and of rounding in the tilt."""
        rounding = 4 * EPSILON * (4 + np.abs(self.plan.tilt * x))
        depth = 1 + np.abs(self._shift - self.plan.tilt * x)  # a far tail multiplies many probabilities
        claims = self.claims.doubt * depth + self.claims.lone_doubt + self.claims.slack
        return np.asarray(rounding + claims + (0 if self.contour.lattice else RESOLUTION))


def _listing(claims: CappedBook, tilt: float, floor: float, pairs: int, by_line: bool) -> tuple[Atoms, float]:
    lister = Lister(claims, tilt, floor, pairs)
    atoms = lister.atoms(by_line)
    return atoms.where(atoms.positions > 0), lister.heaviest_dropped


@lru_cache(maxsize=8)
def _filters(size: int, died_out: bool) -> Real:
    """The filter, which is within 1e-14 of 1 at the band's start and of 0 at its end; and its top octave."""
    place = np.arange(size) / size
    if died_out:  # there is nothing to smooth, and only the very top can give a sign of more
        return np.array([place < 1, place >= 0.75], float)
    whole, half = special.erfc(11 * (place - 0.5)) / 2, special.erfc(11 * (2 * place - 0.5)) / 2
    return np.array([whole, whole - half])
