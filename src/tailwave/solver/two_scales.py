"""The total as a sum of two scales: lines with a few possible amounts, and all the rest.

With L the first and T the second, P(L + T > x) is the sum over the atoms a of L of P(L = a) P(T > x - a). T is
solved on its own scale, however small that is beside L. This route is here and not in `transform` because it puts
questions to another solver.

Domain: a total off a lattice, some of whose lines have few enough atoms to list them all.
Error: that of the readings of T, and the probability of the atoms that are too light to list.
"""

import math
from collections.abc import Callable

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Real
from tailwave.severity.discrete import Finite
from tailwave.solver.source import Allocating, Estimate, Reading, Split
from tailwave.special.lattice import SAME_POINT
from tailwave.transform.atoms import Atoms, Lister
from tailwave.transform.book import Book
from tailwave.transform.capped import CappedBook
from tailwave.transform.routes.band import Band
from tailwave.transform.routes.route import LineSums, Sums
from tailwave.transform.streams import Stream

_FEW_AMOUNTS, _FEW_EVENTS = 32, 3  # a stream with more of both has too many atoms
_FEW_STEPS = 4096  # or its claims are at most so many steps of a lattice, on which its atoms then coincide
_LONGEST_TABLE = 2**16  # steps, of a line under annual terms
_PAIRS, _PAIRS_ON_A_LATTICE = 2**18, 2**21  # in one convolution of the list
_FAR_APART = 8  # L's typical claim over T's
_LIGHTEST, _LIGHT_TOGETHER = 1e-17, 1e5  # over the tail, of a listed product; and how many may just miss that
_WHOLE = 1e-13  # how nearly the list's probabilities must add up to 1
_MOST_READINGS = 2**20  # of T, for all points together
_FOR_TAILS, _FOR_SPLITS = (0.02, 1e-12), (5e-4, 1e-16)
"""The error allowed in each reading of T: a share of the tolerance, and of the total's tail.

A split rests on T's density too, and a small line's part of it may be a millionth of the total.
"""

_NEGLIGIBLE = 1e-15  # of the tail: T is taken to end where its own tail is this small
_MOST_SPLITS = 24  # atoms at which T is divided among its lines, if it has several


class TwoScales:
    """Lists L's atoms, and reads T from a source of its own. If T has atoms, the total's are those of a `band`."""

    follows_plan = False

    def __init__(
        self, band: Band, large: Atoms, error: float, small: Allocating, small_book: Book, tail: float
    ) -> None:
        self.upper, self._relative_error = band.upper, 8 * EPSILON + error
        self._band, self._large, self._small, self._tail = band, large, small, tail
        self._means, self._reach = small_book.means, small_book.largest_typical
        self._has_atoms = not all(claim.is_smooth for block in small_book.blocks for claim in block.claims)
        self._alone = Atoms(large.positions, large.weights * math.exp(small_book.log_zero))
        self.atoms = band.atoms if self._has_atoms else self._alone.where(self._alone.positions > 0)
        while self._reach < band.claims.reach and self._roughly(self._reach).sf[0] > _NEGLIGIBLE * tail:
            self._reach *= 4
        self._beyond = self._roughly(self._reach) if self._reach < band.claims.reach else None

    @classmethod
    def of(cls, band: Band, x: float, solver: Callable[[Book], Allocating]) -> "TwoScales | None":
        """The route for points near x, if the band's book is in its domain."""
        book, tried = band.claims.book, 0
        tail = max(min(math.exp(band.plan.chernoff(x)), band.spectrum.size * float(band.spectrum.untilt(x))), 1e-280)
        for is_listed, pairs in (_has_few_atoms, _PAIRS), (_has_few_steps, _PAIRS_ON_A_LATTICE):
            large = book.where(is_listed).off_lattice()
            small = book.where(lambda stream, test=is_listed: not test(stream))  # type: ignore[misc]
            if book.step or not tried < large.size < book.size or not _is_worth_it(large, small):
                continue
            if not set(large.factors).isdisjoint(small.factors):
                continue
            if listed := _whole_list(large, _LIGHTEST * tail, pairs):
                return cls(band, *listed, solver(small), small, tail)
            tried = large.size
        return None

    def covers(self, x: Real) -> Array:
        few = x.size * self._large.positions.size <= _MOST_READINGS
        return np.asarray(self._band.covers(x) & few)

    def unlisted(self, x: Real) -> Real:
        return self._band.unlisted(x) * self._has_atoms

    def read(self, x: Real) -> Sums:
        return self._totals(x, *self._parts(x, *_FOR_TAILS)[1:])

    def split(self, x: float) -> LineSums:
        point, (chances, *by_line) = np.array([x]), self._large.weights
        (y,), values, errors = self._parts(point, *_FOR_SPLITS)
        total, (sf, stop_loss, density), error = self._totals(point, values, errors), values[:, 0], errors[:, 0]
        sf = sf if self.upper else 1 - sf
        above = np.where(y < 0, self._means.sum(), stop_loss + y * sf)
        small, small_errors = self._small_lines(y, np.array([above, np.maximum(y, 0) * density]) * chances)
        lines = np.array([sf, density]) @ np.transpose(by_line) + small.sum(axis=2)
        # Each reading's error moves the total and the lines together, in the proportions of the totals at its atom.
        amounts = np.array(by_line) / chances + self._proportions[:, None] * np.clip(y, 0, self._reach)
        weighted = error[::2] * chances
        worst = np.argsort(-(weighted / (weighted.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0))[:_MOST_SPLITS]
        changes = weighted.T[worst, :, None] * amounts.T[worst, None, :]
        total_changes = (error * chances).T[worst, :, None]
        noise = np.delete(weighted, worst, axis=1) @ np.delete(amounts, worst, axis=1).T + small_errors
        noise[0] += self._proportions * (error[1] @ chances) + self._missing * x * self._shares(lines[0])
        total = total._replace(changes=total_changes + 0j, noise=total.errors - total_changes.sum(axis=0))
        at_atom = self._band.at_atom(x) if self._has_atoms else self._alone.at(point)[1:, 0]
        return LineSums(
            total, lines, changes + 0j, noise + self._relative_error * np.nan_to_num(lines, posinf=0), at_atom
        )

    @property
    def _missing(self) -> float:
        return _LIGHT_TOGETHER * _LIGHTEST * self._tail

    @property
    def _proportions(self) -> Real:
        return self._shares(self._means)

    @staticmethod
    def _shares(amounts: Real) -> Real:
        amounts = np.nan_to_num(amounts, posinf=1e300)
        return np.asarray(amounts / (amounts.sum() or 1))

    def _parts(self, x: Real, of_tolerance: float, of_tail: float) -> tuple[Real, Real, Real]:
        """What T must be beside each atom (x, atoms), and its three rows there with their errors (3, x, atoms)."""
        y = x[:, None] - self._large.positions
        y[np.abs(y) <= SAME_POINT * x[:, None]] = 0
        y += (y > 0) * self._has_atoms * 8 * EPSILON * x[:, None]  # so that rounding does not fall short of T's atoms
        values, errors = np.zeros((2, 3, *y.shape))
        values[0], values[1] = (y < 0) == self.upper, np.where(y < 0, self._means.sum() - y, 0)
        if self._beyond is not None:
            far = self._beyond
            bounds = np.array(
                [far.sf + far.error, far.stop_loss + far.stop_loss_error, (far.sf + far.error) / self._reach]
            )
            values[1, y >= self._reach] = far.stop_loss * (far.stop_loss == np.inf)
            errors[:, y >= self._reach] = np.nan_to_num(bounds, posinf=0)
        if (near := (y >= 0) & (y < self._reach)).any():
            at, share = y[near], of_tolerance * self._small.tolerance
            allowance = of_tail * self._tail / np.broadcast_to(self._large.weights[0], y.shape)[near]
            found = self._small.read(
                at,
                lambda r: (
                    share * np.minimum(r.sf, r.cdf) + allowance,
                    share * (r.stop_loss + at * r.sf) + allowance * at,
                ),
            )
            values[:, near] = found.sf if self.upper else found.cdf, found.stop_loss, found.density
            errors[:, near] = found.error, found.stop_loss_error, found.density_error
        return y, values, errors

    def _totals(self, x: Real, values: Real, errors: Real) -> Sums:
        chances = self._large.weights[0]
        sums = values @ chances
        noise = self._relative_error * np.nan_to_num(sums, posinf=0) + self._missing * np.array([x**0, x, 1 / x])
        noise[0] += (1 + 8 * self._has_atoms) * EPSILON * x * sums[2]
        return Sums(sums, (errors @ chances)[None] + 0j, noise)

    def _small_lines(self, y: Real, whole: Real) -> tuple[Real, Real]:
        """T's two rows at each atom (2, atoms), divided among its lines (2, lines, atoms); and the errors in that."""
        proportions = np.broadcast_to(self._proportions[:, None], (2, self._means.size, y.size)).copy()
        unknown = np.where(y < 0, 0.0, np.count_nonzero(self._means) > 1) * (proportions > 0)
        weights = (np.nan_to_num(whole / whole.sum(axis=1, keepdims=True)) * unknown.any(axis=1)).max(axis=0)
        for atom in np.argsort(-weights)[: min(_MOST_SPLITS, np.count_nonzero(weights > _NEGLIGIBLE))]:
            split = self._small.split(float(y[atom]), _both, on_point=False)
            parts = np.array([split.above.value, split.at.value])
            errors = np.array([split.above.error + split.at.value * split.sf.error, split.at.error])
            sums = parts.sum(axis=1, keepdims=True) + 1e-300
            proportions[..., atom], unknown[..., atom] = parts / sums, errors / sums
        return proportions * whole[:, None], np.nan_to_num(unknown * whole[:, None], posinf=0).sum(axis=2)

    def _roughly(self, y: float) -> Reading:
        return self._small.read(
            np.array([y]),
            lambda r: (r.sf / 4 + _NEGLIGIBLE * self._tail / 4, r.stop_loss + y * _NEGLIGIBLE * self._tail),
        )


def _has_few_atoms(stream: Stream) -> bool:
    sizes = [claim.table[0].size if isinstance(claim, Finite) else math.inf for claim, _ in stream.hits]
    return math.prod(sizes) <= _FEW_AMOUNTS or (max(sizes) < math.inf and stream.frequency.support[1] <= _FEW_EVENTS)


def _has_few_steps(stream: Stream) -> bool:
    """Round amounts, perhaps under annual terms."""
    sizes = (
        (c.support[1] if isinstance(c, Finite) else c.typical if c.is_tabulated else math.inf, c)
        for c, _ in stream.hits
    )
    return _has_few_atoms(stream) or all(size <= _FEW_STEPS * (claim.lattice_step or 0) for size, claim in sizes)


def _is_worth_it(large: Book, small: Book) -> bool:
    """Dividing T among its lines at many points is dear, and pays only where a band could not see T."""
    is_simple = small.size == 1 and not any(claim.is_tabulated for claim, _ in small.streams[0].hits)
    return is_simple or large.largest_typical > _FAR_APART * small.largest_typical


def _whole_list(book: Book, floor: float, pairs: int) -> tuple[Atoms, float] | None:
    """All the atoms of a total and the relative error in their probabilities, unless they are too many."""
    claims = [claim for _, hits in book.streams for claim, _ in hits]
    largest = (
        c.reach(floor, _LONGEST_TABLE * (c.lattice_step or 0)) if c.is_tabulated else c.support[1] for c in claims
    )
    capped = CappedBook(book, 2 * max(largest) or 1.0, floor)
    if capped.outline.reached:
        return None
    lister = Lister(capped, 0.0, floor, pairs, upto=1e300)
    atoms, error = (
        lister.atoms(by_line=True),
        capped.outline.single_error + capped.outline.compounded_error * book.expected_claims,
    )
    return None if lister.heaviest_dropped or not abs(atoms.weights[0].sum() - 1) < _WHOLE + error else (atoms, error)


def _both(split: Split) -> Estimate:
    """The tail's shares, with errors that are small only if those at the point are too."""
    (above, error), (at, at_error) = split.above, split.at
    return Estimate(above, 4 * (error + at * split.sf.error + above * np.nan_to_num(at_error / at, posinf=0)))
