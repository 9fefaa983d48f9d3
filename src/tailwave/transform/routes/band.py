"""A band of low frequencies, closed by a smooth filter, with the heavy atoms counted one by one.

Domain: any book. It converges wherever the total is smooth near x on the scale that the band resolves.
Error: the top octave, which shows whatever is narrower near x; a bound on the ripples and the chance peaks beyond
the band, which do not show there; and what the tables of nested risks lack.
"""

import math
from functools import cached_property

import numpy as np

from tailwave.base.arrays import Array, Complex, Real
from tailwave.transform.atoms import NO_ATOMS, Atoms, Lister
from tailwave.transform.capped import CappedBook
from tailwave.transform.filters import FOOTPRINT, TopOctave, low_pass
from tailwave.transform.lumps import ChancePeaks, heaviest_atom
from tailwave.transform.plan import Plan
from tailwave.transform.ripples import Ripples
from tailwave.transform.routes.route import LineSums, Sums
from tailwave.transform.routes.tilted import Tilted
from tailwave.transform.spectrum import DENSITY, Probe, Spectrum
from tailwave.transform.unresolved import unresolved_errors

NARROWEST = 128
"""The fewest frequencies of a band. Fewer would cost no less."""

SEEN_FROM = 4 * math.pi
"""A ripple is within a band once its period is this many radians of the top frequency."""

_DEAD = 1e-15  # a transform this small, beside its value at frequency zero, needs no filter
_REVIVAL = 10  # over its least value so far: a transform that rises by so much has peaks
_TOP_QUARTER = 0.75
_LIGHTEST = 1e-15  # share of the tilted total, of an atom that is listed
_LIGHT, _CHEAP = 1e-9, 1024  # atoms this light are listed, and ripples placed, only in a band wider than that
_BUNCHED = 2  # x times the density of a distribution that is spread from x / 2 to 3 x / 2, at its peak
_DROPPED_TOGETHER = 10  # products that fall on one atom


class Band:
    """The first `size` frequencies under a plan.

    Parameters
    ----------
    pairs
        The effort to spend on listing atoms; see `Lister`.

    Attributes
    ----------
    died_out
        Whether the transform has fallen to nothing within the band, which is then not filtered.
    """

    follows_plan = True

    def __init__(self, claims: CappedBook, plan: Plan, size: int, pairs: int) -> None:
        self.claims, self.plan, self.upper, self._pairs = claims, plan, plan.upper, pairs
        self.tilted = Tilted(claims, plan, size)
        self.contour, self.spectrum = contour, spectrum = self.tilted.contour, self.tilted.spectrum
        listed, self._unlisted = self._list(by_line=False)
        spectrum.take_off(listed)
        self.atoms = self.tilted.untilted(listed)
        omega = contour.omega
        last = omega >= _TOP_QUARTER * contour.top
        self.died_out = _has_died_out(spectrum, last)
        self._window = np.ones(size) if self.died_out else low_pass(omega, contour.top)
        self.inversion = spectrum.through(self._window)
        self.top_octave = TopOctave(spectrum, contour.top, last.astype(float) if self.died_out else None)
        self._last_lines: tuple[float, tuple[Complex, Real, Real]] | None = None

    def covers(self, x: Real) -> Array:
        return self.tilted.covers(x)

    def unlisted(self, x: Real) -> Real:
        return self._unlisted * self.spectrum.untilt(x) if self._unlisted else np.zeros(x.size)

    def read(self, x: Real) -> Sums:
        inverted = Sums(self.inversion(x).real, self.top_octave(x), self.spectrum.rounding(x))
        return self.totals(x, inverted, self.contour.top, np.zeros((self.hidden_periods.size, 1), bool))

    def split(self, x: float) -> LineSums:
        return self.lines(x, self.read(np.array([x])), *self.by_line(x))

    def totals(self, x: Real, inverted: Sums, top: float, seen: Array) -> Sums:
        """The total, from an inversion that reaches `top` and has `seen` some hidden periods (periods, x)."""
        density = inverted.values[DENSITY]
        unseen = unresolved_errors(self.claims, x, density, top)
        if seen.size:
            unseen += np.where(seen, 0, self.ripple_errors(x, density)).max(axis=1)
        if self._unlisted:
            peaks = self.claims.kept(ChancePeaks, self.plan.tilt)
            unseen += peaks.errors(x, np.abs(density), self.contour, top, self.unlisted(x))
        if self.upper:  # the unit taken off at zero cancels whatever lies too near zero to be told apart from it
            unseen[:, x * self.contour.top < FOOTPRINT] = np.inf
        return self.tilted.totals(x, inverted.with_errors(unseen), self.atoms)

    def lines(self, x: float, total: Sums, sums: Complex, noise: Real, means: Real) -> LineSums:
        """The lines, from their inversions."""
        found = self.tilted.lines(x, total, sums, noise, means, self._atoms_by_line)
        return found._replace(hidden=np.abs(total.changes[-1, ::2, 0]))  # those that `totals` added

    def at_atom(self, x: float) -> Real:
        """E[line; S = x] if x is a listed atom."""
        atoms = self._atoms_by_line
        return atoms.at(np.array([x]))[1:, 0] if atoms.positions.size else np.zeros(self.claims.book.lines)

    def by_line(self, x: float) -> tuple[Complex, Real, Real]:
        """`Spectrum.by_line` through the filter and the top octave."""
        last = self._last_lines
        if last is None or last[0] != x:
            probes = [Probe(x, self._window), *self.top_octave.probes(x)]
            last = self._last_lines = x, self.spectrum.by_line(probes, self.listed_by_line)
        return last[1]

    @cached_property
    def listed_by_line(self) -> Atoms:
        """The tilted atoms, with a row to each line."""
        return self._list(by_line=True)[0] if self.atoms.positions.size else NO_ATOMS

    @cached_property
    def hidden_periods(self) -> Real:
        """Those of the ripples that are beyond the band."""
        return self._ripples.periods[self._ripples.periods * self.contour.top < SEEN_FROM]

    def ripple_errors(self, x: Real, density: Real, of_atoms: bool = True) -> Real:
        """What each of the `hidden_periods` may add (3, periods, x), with or without the totals of atoms alone."""
        if not (hidden := self._ripples.periods * self.contour.top < SEEN_FROM).any():
            return np.zeros((3, 0, x.size))
        zero = math.exp(self.claims.book.log_zero - self.spectrum.shift)
        listed = float(self.spectrum.listed.weights.sum())
        # The atoms that a list leaves out are those of many claims, which may all lie near x.
        tilted = np.maximum(
            self._tilted_density(x, density),
            np.outer([0, _BUNCHED * self._ripples.share_of_atoms(listed, zero)], 1 / x),
        )
        densities = tilted * self.spectrum.untilt(x) * [[1], [of_atoms]]
        return self._ripples.errors(
            x, densities, hidden, zero, listed, placing=self.upper and self.contour.size > _CHEAP
        )

    def _tilted_density(self, x: Real, density: Real) -> Real:
        """No less than at the plan's own point. Away from there a ripple can be a larger share of the total."""
        return np.fmax(np.abs(density) / self.spectrum.untilt(x), self._at_own_point)

    @cached_property
    def _at_own_point(self) -> float:
        point = np.array([self.plan.x])
        return float(abs(self.inversion(point)[DENSITY, 0].real) / self.spectrum.untilt(point)[0])

    @cached_property
    def _atoms_by_line(self) -> Atoms:
        return self.tilted.untilted(self.listed_by_line)

    @cached_property
    def _ripples(self) -> Ripples:
        longest = SEEN_FROM * self.plan.period / (2 * math.pi * NARROWEST)
        return self.claims.kept(Ripples, self.plan.tilt, self.contour.shortest_period, longest)

    def _list(self, by_line: bool) -> tuple[Atoms, float]:
        """The tilted atoms above zero that are worth listing, and about the heaviest of those left."""
        if not self.claims.outline.has_atoms:
            return NO_ATOMS, 0.0
        heaviest, size = self.claims.kept(heaviest_atom, self.plan.tilt), min(self.spectrum.size, 1)
        if not self._pairs or not heaviest > (_LIGHT if self.contour.size <= _CHEAP else _LIGHTEST) * size:
            return NO_ATOMS, heaviest
        floor = float(f"{_LIGHTEST * size:.1e}")  # rounded, so that a wider band finds the same list
        atoms, dropped = self.claims.kept(_Lists, self.plan.tilt, floor).get(self._pairs, by_line)
        return atoms, min(heaviest, _DROPPED_TOGETHER * dropped)


def _has_died_out(spectrum: Spectrum, last: Array) -> bool:
    """Whether the transform is nothing on the `last` frequencies, and not merely between two of a ripple's peaks."""
    modulus, dead = spectrum.modulus, _DEAD * spectrum.size
    revives = modulus > _REVIVAL * np.minimum.accumulate(modulus) + dead
    return max(np.abs(spectrum.remainder[last]).max(), modulus[last].max()) < dead and not revives.any()


class _Lists:
    """The last lists made under one tilt. One that is whole serves any greater effort."""

    def __init__(self, claims: CappedBook, tilt: float, floor: float) -> None:
        self._claims, self._tilt, self._floor = claims, tilt, floor
        self._last: dict[bool, tuple[int, Atoms, float]] = {}

    def get(self, pairs: int, by_line: bool) -> tuple[Atoms, float]:
        last = self._last.get(by_line)
        if last is None or pairs < last[0] or (pairs > last[0] and last[2]):
            lister = Lister(self._claims, self._tilt, self._floor, pairs)
            atoms = lister.atoms(by_line)
            last = self._last[by_line] = pairs, atoms.where(atoms.positions > 0), lister.heaviest_dropped
        return last[1:]
