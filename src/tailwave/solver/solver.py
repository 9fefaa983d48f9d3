"""A book as a source of readings, each as accurate as its question needs."""

import math
from functools import cached_property

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Real
from tailwave.solver.guess import guess
from tailwave.solver.refinement import MOST_PAIRS, Attempt, Refiner
from tailwave.solver.source import LATTICE_TOLERANCE, NEGLIGIBLE, Allocating, Estimate, Need, Reading
from tailwave.special.lattice import SAME_POINT
from tailwave.transform.atoms import Atoms, Lister
from tailwave.transform.book import Book
from tailwave.transform.capped import CappedBook
from tailwave.transform.inversion import Inversion, Sums

FINEST_EXACT_LATTICE = 2**18
"""Claims of typically more steps than this, such as large amounts in cents, are held to `rtol` instead."""

UNRESOLVED_SHARE = 1e-13
"""An error of this part of the total is acceptable in any line's allocation, which may be zero."""


class Solver(Allocating):
    """The total of a book."""

    def __init__(self, book: Book, rtol: float, tabulating: bool = False) -> None:
        self.book, self.step, self.support = book, book.step, book.support
        self.unit = book.step or 1.0
        self.tolerance = rtol
        if book.step and book.largest_typical <= FINEST_EXACT_LATTICE * book.step:
            self.tolerance = min(rtol, LATTICE_TOLERANCE)
        self._refiner = Refiner(book, tabulating)
        self._last_split: tuple[Inversion, float, Sums, Real] | None = None

    def read(self, x: Real, need: Need) -> Reading:
        at = self._in_units(x)
        low, high = self._ends
        table = np.zeros((7, x.size))
        found = Reading(*table)
        found.cdf[at >= high], found.sf[at < high] = 1, 1
        if (left := at <= low).any() and not np.isinf(need(found)[1]).all():
            found.stop_loss[left] = self.book.means.sum() - x[left]
            found.stop_loss[at >= high] = 0
        inside = (at >= low) & (at < high)
        for top, end in enumerate(self._ends):
            if (on_end := at == end).any() and end < math.inf and (top or low == 0 or not self.step):
                mass = self.book.end(bool(top))[0]
                found.mass[on_end] = mass * self._on_point(x, at)[on_end]
                if not top and low < high:
                    found.cdf[on_end] = mass
                    found.sf[on_end] = 1 - mass if low else -math.expm1(self.book.log_zero)
                    found.error[on_end] = 8 * EPSILON * min(mass, 1 - mass)
                    found.stop_loss[on_end] += mass * (x[on_end] - low * self.unit)
                inside &= ~on_end

        def attempt(inversion: Inversion, chosen: Array) -> tuple[Real, Real, Real]:
            """The table's columns for these points, and how far each is from what is needed."""
            trial = table.copy()
            sums = inversion.read(at[chosen])
            trial[:, chosen] = self._columns(inversion, sums, x[chosen], at[chosen])
            allowed = np.array([np.broadcast_to(a, x.shape)[chosen] for a in need(Reading(*trial))])
            allowed[1] /= self.unit
            return trial[:, chosen], *_excesses(Sums(*(part[:2] for part in sums)), allowed)

        atoms, underflowed = self._refiner.fill(table, at, inside, attempt)
        if underflowed.any():
            short = self.book.means.sum() - x[underflowed]
            found.cdf[underflowed], found.sf[underflowed] = short < 0, short >= 0
            found.stop_loss[underflowed] = np.maximum(short, 0)
        return found._replace(atoms=atoms * self.unit)

    def mass(self, x: Real) -> Estimate:
        at = self._in_units(x)
        table = np.zeros((2, x.size))
        inside = self._on_point(x, at) & (at > self._ends[0]) & (at < self._ends[1])
        for top, end in enumerate(self._ends):
            if (on_end := (at == end) & self._on_point(x, at)).any() and end < math.inf:
                table[0, on_end] = self.book.end(bool(top))[0]

        def attempt(inversion: Inversion, chosen: Array) -> tuple[Real, Real, Real]:
            sums = Sums(*(part[2:] for part in inversion.read(at[chosen])))
            mass = sums.values[0] + inversion.atoms.at(at[chosen])[0]
            error = (sums.truncation + sums.floor)[0]
            columns = np.array([np.where(mass > error, mass, 0), error])
            return columns, *_excesses(sums, self.tolerance / 4 * mass[None])

        # A gap between the possible totals, or any point off a lattice, has no neighbours that a tilt could use.
        def by_listing(pending: Array) -> bool:
            atoms, error = self._listed(float(at[pending].max()), by_line=False)
            if not error or not self.step:
                table[0, pending], table[1, pending] = atoms.at(at[pending])[0], error
            return not error

        if self.step:
            self._refiner.fill(table, at, inside, attempt, by_listing)
        elif inside.any():
            by_listing(inside)
        return Estimate(*table)

    def tail_shares(self, x: float) -> Estimate:
        at, nothing = float(self._in_units(np.array([x]))[0]), np.zeros(self.book.lines)
        if at >= self._ends[1]:
            return Estimate(nothing, nothing)
        if at < self._ends[0]:
            return Estimate(self.book.means, nothing)
        if at == self._ends[0] and not (self.step and at):
            probability, amounts = self.book.end(top=False)
            return Estimate(self.book.means - probability * amounts, nothing)
        return self._shares(at, point=False)

    def point_shares(self, x: float) -> Estimate:
        point = np.array([x])
        at, nothing = float(self._in_units(point)[0]), np.zeros(self.book.lines)
        if not (self._ends[0] <= at <= self._ends[1] and at < math.inf and self._on_point(point, np.array([at]))[0]):
            return Estimate(nothing, nothing)
        if at in self._ends:
            return Estimate(self.book.end(top=at == self._ends[1])[1], nothing)
        shares = self._shares(at, point=True)
        if self.step and not self._close_enough(*shares):
            atoms, error = self._listed(at, by_line=True)
            if not error:
                return Estimate(atoms.at(np.array([at]))[1:, 0], nothing)
        return shares if shares.value.sum() > shares.error.sum() else Estimate(nothing, nothing)

    def for_tabulating(self) -> "Solver":
        return Solver(self.book, self.tolerance, tabulating=True)

    def singular_points(self, upto: float, floor: float) -> tuple[Real, Real, Real]:
        if self.step:  # only a lattice too fine to list is asked, and it is treated as a density
            return np.zeros(0), np.zeros(0), np.zeros(0)
        claims = CappedBook(self.book, 1.5 * upto, 1e-30)
        atoms = self._listed(upto, False, MOST_PAIRS // 2, floor)[0] if claims.has_atoms else Atoms.of_zero(1)
        heavy = np.append(0, atoms.positions[np.argsort(-atoms.weights[0])][:256])
        atoms = atoms.where(atoms.positions > 0)
        return atoms.positions, atoms.weights[0], (heavy[:, None] + claims.breaks[:8]).reshape(-1)

    def guess(self, level: float) -> float:
        return guess(self.book, level)

    @cached_property
    def _ends(self) -> tuple[float, float]:
        low, high = np.rint(np.array(self.support) / self.step) if self.step else self.support
        return float(low), float(high)

    def _in_units(self, x: Real) -> Real:
        """On a lattice, the index of the point at or below x. Off one, x with a near miss of an end mended."""
        if self.step:
            return np.floor(x / self.step * (1 + SAME_POINT))
        for end in self._ends:
            if 0 < end < math.inf:
                x = np.where(np.abs(x - end) <= SAME_POINT * end, end, x)
        return x

    def _on_point(self, x: Real, at: Real) -> Array:
        return np.asarray(x / self.unit - at <= SAME_POINT * at)

    def _columns(self, inversion: Inversion, sums: Sums, x: Real, at: Real) -> Real:
        """The fields of a `Reading`, in money."""
        (tail, stop_loss, density), errors = np.maximum(sums.values, 0), sums.truncation + sums.floor
        tail = np.minimum(tail, 1)
        cdf, sf = (1 - tail, tail) if inversion.plan.upper else (tail, 1 - tail)
        mass = inversion.atoms.at(at)[0]
        if self.step:
            mass = np.where(density > errors[2], density, 0) + mass
            stop_loss = np.maximum(stop_loss * self.step - np.maximum(x - at * self.step, 0) * sf, 0)
            mass, density = mass * self._on_point(x, at), mass / self.step
        return np.array([cdf, sf, errors[0], stop_loss, errors[1] * self.unit, mass, density])

    def _shares(self, at: float, point: bool) -> Estimate:
        lines = self.book.lines

        def attempt(inversion: Inversion) -> Attempt[Estimate]:
            last = self._last_split
            if last is None or last[0] is not inversion or last[1] != at:
                last = self._last_split = (inversion, at, *inversion.split(at))
            sums = Sums(*(part[lines:] if point else part[:lines] for part in last[2]))
            if point and self.step:
                sums = sums._replace(values=sums.values + last[3][:, None])
            elif point and last[3].sum() > 1e-12 * at * np.abs(sums.values).sum():
                unlisted = np.full((lines, 1), at * inversion.unlisted(at) * (lines > 1))
                sums = Sums(last[3][:, None], unlisted, 64 * EPSILON * last[3][:, None])
            values, errors = np.maximum(sums.values[:, 0], 0), (sums.truncation + sums.floor)[:, 0]
            excess, fixed = _excesses(sums, self._allowed(values)[:, None])
            values = np.where(values > errors, values, 0) if point else values
            return Attempt(Estimate(values * self.unit, errors * self.unit), float(excess[0]), float(fixed[0]))

        best = self._refiner.refine(at, attempt)
        if best is not None:
            return best.result
        certain = not point and at * self.unit < self.book.means.sum()
        return Estimate(self.book.means if certain else np.zeros(lines), np.zeros(lines))

    def _allowed(self, shares: Real) -> Real:
        return np.asarray(self.tolerance / 4 * shares + UNRESOLVED_SHARE / 4 * shares[np.isfinite(shares)].sum())

    def _close_enough(self, shares: Real, errors: Real) -> bool:
        return bool((errors <= self._allowed(shares)).all())

    def _listed(
        self, upto: float, by_line: bool, pairs: int = 4 * MOST_PAIRS, floor: float = 1e-305
    ) -> tuple[Atoms, float]:
        """The atoms up to a point by sums of positive terms, and a bound on what each may lack."""
        claims = CappedBook(self.book, (math.floor(upto) + 1) * self.unit if self.step else 1.5 * upto, floor)
        lister = Lister(claims, 0.0, floor, pairs, upto * (1 + SAME_POINT))
        atoms = lister.atoms(by_line)
        return atoms, min(1e3 * lister.heaviest_dropped, 1.0)


def _excesses(sums: Sums, allowed: Real) -> tuple[Real, Real]:
    """For each point the worst error over the error allowed, and the same without the band's part."""
    allowed = np.maximum(allowed, 0) + NEGLIGIBLE
    whole, fixed = ((errors / allowed).max(axis=0) for errors in (sums.truncation + sums.floor, sums.floor))
    return np.where(np.isnan(whole), np.inf, whole), np.where(np.isnan(fixed), np.inf, fixed)
