"""How lumpy a total is whose atoms are too many to list, reckoned as if each amount had a Poisson count of its own."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from tailwave.base.arrays import SMALLEST, Real
from tailwave.frequency.argument import Argument
from tailwave.transform import tilting
from tailwave.transform.atoms import log_only_atoms
from tailwave.transform.capped import CappedBook
from tailwave.transform.contour import Contour

_WEIGHTLESS = -60.0  # the log of a probability that no tolerance can notice
_FIRST_AMOUNTS = 64  # of a claim size. They often show that all atoms of the total are weightless.
_MOST_APART, _GROUPS = 128, 16  # more amounts than that are put into so many groups to a factor of e
_NODES = 8  # points to an octave of x at which the total's lumpiness is worked out
_TILTS = np.append(0, 2.0 ** np.arange(-3, 6.1, 0.5))  # times the largest amount, among which the saddle is sought
_STEEP_TILTS = 2.0 ** np.arange(2, 8.1, 0.5)  # over the cap. Under these a tail times its tilt is above its density.
_DEVIATIONS = 4
_SPARSE = 3.0  # the log of the transform's mean square over its typical one, from which its peaks can miss an octave
_MOSTLY_DENSITY = math.log(1 / 4)  # the share of the total that is atoms


def heaviest_atom(claims: CappedBook, tilt: float) -> float:
    """About the heaviest atom amid the tilted total."""
    if not (log_weight := log_only_atoms(claims, tilt, _WEIGHTLESS)) > _WEIGHTLESS:
        return 0.0
    for _, counts in _tilted_counts(claims, tilt):
        if not (log_weight := log_weight + float(np.log(special.i0e(counts)).sum())) > _WEIGHTLESS:
            return 0.0
    return math.exp(log_weight)


def more_events(claims: CappedBook, tilt: float) -> float:
    """How many times the tilted number of events it takes, at least, to reach half the cap; or else 1.

    A count whose pgf ends just beyond 1 cannot be tilted far, and leaves the tilted total well short of the point.
    """
    reach, under = 0.0, claims.under(tilt)
    for block in claims.blocks():
        largest = sum(float(claim.sketch[0].max(initial=0)) for claim in block.claims)
        if (reach := reach + largest * float(block.tilted_events(under).sum())) > claims.cap / claims.unit / 2:
            return 1.0
    return claims.cap / claims.unit / 2 / reach if reach and not claims.outline.reached else 1.0


class ChancePeaks:
    """The transform of a total of many irregular atoms is small but for peaks where the amounts' phases agree.

    Those can lie anywhere beyond a band, and leave its top octave empty. But their mean square is the sum of the
    squares of the total's atoms (Parseval), so the atoms near a point act as shot noise of that power.
    """

    def __init__(self, claims: CappedBook, tilt: float) -> None:
        found = [(np.broadcast_to(x, n.shape)[n > 0], n[n > 0]) for x, n in _tilted_counts(claims, tilt, unseen=0)]
        self._amounts, self._counts, self._alike = _grouped(*np.hstack([np.zeros((2, 0)), *found]))
        self._gaps: dict[float, float] = {}
        self._log_atomic = log_only_atoms(claims, tilt)
        self._tilts = _STEEP_TILTS / (claims.cap / claims.unit)
        self._log_mgf = _log_mgf_of_atoms(claims, self._tilts) if self._log_atomic < 0 else np.inf * self._tilts

    def errors(self, x: Real, density: Real, contour: Contour, top: float, heaviest: Real) -> Real:
        """Those (3, x) of an inversion up to `top`, where the total has this density and no heavier unlisted atom."""
        nodes, places = np.unique(np.floor(np.log2(np.maximum(x, SMALLEST)) * _NODES), return_inverse=True)
        gaps = np.array([self._gap(2 ** (node / _NODES)) for node in nodes.tolist()])[places]
        share = np.fmin(math.exp(self._log_atomic), self._most_density(x) / (density + SMALLEST))
        atom, beyond = np.minimum(gaps * share**2 * density, heaviest), max(1 - top / contour.highest, 0)
        size = _DEVIATIONS * np.sqrt(atom * beyond) * np.sqrt(density)
        in_tail = 1 / math.sqrt(math.pi * top)
        return np.outer([in_tail, in_tail / top, contour.step], size)

    def _most_density(self, x: Real) -> Real:
        """That of the totals of atoms alone, by Chernoff. Far out, one large claim from a density is much likelier."""
        logs = self._log_mgf - np.outer(x, self._tilts)
        best = logs.argmin(axis=1)
        return np.where(
            (self._tilts[best] * x >= _STEEP_TILTS[0]) & (best > 0),
            np.exp(logs.min(axis=1)) * self._tilts[best],
            np.inf,
        )

    def _gap(self, x: float) -> float:
        """A typical atom near x over the atoms' density. The squares of the atoms are summed at their saddle point."""
        if x not in self._gaps and self._amounts.size:
            amounts, alike = self._amounts, self._alike
            tilts = _TILTS / min(amounts[-1], x)
            growths = np.exp(np.outer(tilts, np.minimum(amounts, 2 * x)))
            # Reaching x by larger claims, and not by more of them, is the lumpier way.
            reaches = (self._counts * growths) @ (alike * amounts)
            last = max(int(np.searchsorted(reaches, x)) - 1, 0)
            counts = self._counts * growths[last] * (x / reaches[last])
            doubled = 2 * counts * growths * (amounts <= 2 * x)
            log_squares = (np.log(special.i0e(doubled)) + doubled - 2 * counts) @ alike - 2 * tilts * x
            width = math.sqrt(2 * math.pi * (alike @ (counts * np.minimum(amounts, x) ** 2)))
            # Amounts that seldom repeat leave an even noise at all frequencies, which the top octave measures.
            is_even = (np.log(special.i0e(2 * counts)) + 2 * counts) @ alike < _SPARSE
            is_seen = is_even and self._log_atomic < _MOSTLY_DENSITY
            self._gaps[x] = 0.0 if is_seen else width * math.exp(min(log_squares.min(), 0))
        return self._gaps.get(x, 0.0)


def _log_mgf_of_atoms(claims: CappedBook, tilts: Real) -> Real:
    """log E[e^(tilt S); every claim is an atom below the cap], or infinity where that diverges."""
    parts = np.zeros((1 + len(claims.book.factors), tilts.size))
    for block in claims.blocks():
        sketches = (tilting.sketch(claim.below.values, claim.below.probabilities) for claim in block.claims)
        scale = sum(tilting.log_mgf(x, p, 1 - p.sum(axis=1, keepdims=True), tilts) for x, p in sketches)
        converges = scale < block.block.count.log_radius
        logs = block.block.count.log_pgf(Argument.real(np.where(converges, scale, 0)))
        parts += block.block.loadings.parts(np.where(converges & ~np.isnan(logs), logs, np.inf))
    found = claims.book.factors.total(parts)
    return np.where(np.isnan(found), np.inf, found)


def _grouped(amounts: Real, counts: Real) -> tuple[Real, Real, Real]:
    """Groups of like amounts, in rising order: each one's amount, its count, and the number of amounts in it.

    The counts keep their sum and the sum of their squares.
    """
    keys = np.rint(np.log(amounts) * _GROUPS) if amounts.size > _MOST_APART else amounts
    groups = np.unique(keys, return_inverse=True)[1]
    sums, squares, moments = (np.bincount(groups, counts * factor) for factor in (1, counts, amounts))
    felt = squares > 0
    return moments[felt] / sums[felt], squares[felt] / sums[felt], sums[felt] ** 2 / squares[felt]


def _tilted_counts(claims: CappedBook, tilt: float, unseen: float = 1) -> Iterator[tuple[Real, Real]]:
    """Some amounts at a time, and how often each is expected (rows, amounts), until so few events are `unseen`."""
    for block in claims.blocks():
        events = block.tilted_events(claims.under(tilt))
        for claim in block.claims:
            start, left, scale = 0, events.sum(), claim.log_mgf(np.array([tilt]))
            while start < claim.below.values.size and left > unseen:
                part = slice(start, start := 2 * start + _FIRST_AMOUNTS)
                values, chances = claim.below.values[part], claim.below.probabilities[:, part]
                counts = events * np.exp(np.log(chances) + tilt * values - scale)
                left -= counts.sum()
                yield values, counts * (values > 0)
