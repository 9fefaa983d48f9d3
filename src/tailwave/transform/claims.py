"""One claim size under a cap, and its transform along a contour."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import EPSILON, Complex, Real
from tailwave.severity.divided import Divided
from tailwave.severity.measure import Measure
from tailwave.severity.protocol import BELOW_ZERO
from tailwave.severity.severity import Severity
from tailwave.severity.stretch import FAITHFUL_UP_TO
from tailwave.special.panels import NODES, end_terms
from tailwave.transform import tilting, waves
from tailwave.transform.contour import Contour

_LONG_RUN = 2**12  # atoms
_WIGGLE = 1e-18  # a weight too light for its sign to change the mean
_RADIANS_BY_PARTS = 12  # on a panel, from which integrating by parts loses no more than three digits


class Cap(NamedTuple):
    """How claims are capped, wherever that is done. The arguments are those of `CappedBook`."""

    amount: float
    floor: float
    step: float | None
    detail: float
    for_bands: bool
    drops: bool = False

    @property
    def unit(self) -> float:
        return self.step or 1.0

    @property
    def edge(self) -> float:
        """The largest claim that is not capped. On a lattice it is half a step short of the cap."""
        return self.amount - (self.step or 0) / 2

    @property
    def position(self) -> float:
        """The cap in the book's units."""
        return round(self.amount / self.step) if self.step else self.amount


@dataclass(frozen=True)
class CappedClaim:
    """A claim, or a stack of them, up to a cap. On a lattice its amounts are in steps.

    Attributes
    ----------
    below
        The claims up to the cap's edge.
    beyond
        The probability of the others, as a column. They stand at the cap, unless it `drops` them.
    highest
        Of a stack that has been `lightened`: the greatest probability that any row had at each point.
    """

    claim: Severity
    cap: Cap
    below: Measure
    beyond: Real
    highest: Measure | None = None

    @classmethod
    def of(cls, claim: Severity, rows: int, cap: Cap) -> "CappedClaim":
        measure = claim.measure_for_bands if cap.for_bands else partial(claim.measure, BELOW_ZERO)
        below = measure(cap.edge, cap.floor, cap.detail)
        beyond = claim.upper_tail(np.array([cap.edge])).reshape(rows, 1)
        if not below.size:
            below = Measure(probabilities=np.zeros((rows, 0)), masses=np.zeros((rows, 0, NODES)))
        if step := cap.step:
            below = replace(
                below, values=np.rint(below.values / step), starts=below.starts / step, ends=below.ends / step
            )
        return cls(claim, cap, below, beyond * (beyond.max() >= cap.floor))

    @property
    def has_stretch(self) -> bool:
        """Whether a density stands for some of a lattice's points."""
        return bool(self.cap.step and self.below.starts.size)

    def faithful_along(self, contour: Contour) -> "CappedClaim":
        """With the lattice's own points, if the contour goes too high for a density in their place."""
        if not (self.has_stretch and (contour.complete or contour.top > FAITHFUL_UP_TO)):
            return self
        return CappedClaim.of(self.claim, len(self.beyond), self.cap._replace(for_bands=False))

    def lightened(self) -> "CappedClaim":
        """With some dozens of points, which is enough for its mean and `log_mgf` and for nothing else."""
        below = self.below
        if len(self.beyond) == 1:
            return replace(self, below=Measure(*tilting.sketch(*below.points(), coarse=True)))
        atoms, masses = (part.max(axis=0, keepdims=True) for part in (below.probabilities, below.masses))
        highest = replace(below, probabilities=atoms, masses=masses)
        return replace(self, below=Measure(*tilting.sketch(*below.at_edges().points(), coarse=True)), highest=highest)

    @property
    def measure(self) -> Measure:
        """With the capped claims, if any stand, as the last atom."""
        stand = self.beyond.any() and not self.cap.drops
        return Measure.joined([self.below, Measure.atom(self.cap.position, self.beyond)]) if stand else self.below

    @property
    def has_separate_atoms(self) -> bool:
        """Whether it has any above zero, other than a long run of a lattice's points that is as good as a density."""
        values = self.below.values
        is_run = self.cap.step and values.size > max(_LONG_RUN, np.ptp(values) / 2 if values.size else 0)
        return bool(values.any()) and not (self.claim.is_smooth or is_run or self.has_stretch)

    @property
    def lost(self) -> Real:
        """The probability of the claims that are dropped."""
        return self.beyond * self.cap.drops

    @cached_property
    def sketch(self) -> tuple[Real, Real]:
        """A few points for planning. A strong tilt must not find negative probability in a far tail's wiggles."""
        positions, weights = tilting.sketch(*self.measure.points())
        return positions, np.where(weights > -_WIGGLE, np.abs(weights), weights) if (weights < 0).any() else weights

    def log_mgf(self, tilts: Real) -> Real:
        """About log E e^(tilt C), as (rows, tilts)."""
        return tilting.log_mgf(*self.sketch, self.lost, tilts)

    def proportions(self) -> Real:
        """How each atom divides among the claim's lines."""
        proportions = self.claim.proportions(self.measure.values * self.cap.unit)
        if self.measure.values.size > self.below.values.size:
            proportions[:, -1] = self.claim.proportions_beyond(self.cap.edge)
        return proportions

    @cached_property
    def by_line(self) -> Measure:
        """Of a `Divided` claim: `measure` with a row to each line, times its share."""
        assert isinstance(self.claim, Divided)
        below = self.claim.by_line(0.0, self.cap.edge, self.cap.floor, self.cap.detail)
        shares = self.beyond[0] * (not self.cap.drops) * self.claim.proportions_beyond(self.cap.edge)
        return Measure.joined([below, Measure.atom(self.cap.position, shares)]) if shares.any() else below

    def tilted_atoms(self, tilt: float) -> tuple[Real, Real, Real]:
        """log E e^(tilt C), and the claim's own atoms with their tilted probabilities."""
        scale, weights = tilting.tilted(*self.measure.points(abs(tilt), tilt), self.lost, tilt)
        return scale, self.below.values, weights[:, : self.below.values.size]


class TiltedClaim:
    """Some rows of a capped claim along a contour, weighted by e^(tilt x) and scaled to add up to 1.

    A density is integrated by Gauss rules. Where the contour has a `bottom`, panels that are wide even at that
    frequency are integrated by parts instead, so that the cost does not grow with the frequency.

    Attributes
    ----------
    scale
        log E e^(tilt C), as a column.
    gap
        1 - E e^(uC) / E e^(tilt C), as (rows, frequencies).
    by_size
        E[C e^(uC)] / E e^(tilt C), if it is said whether the claim is `divided` among lines; then with a row to each.
    """

    def __init__(self, claim: CappedClaim, rows: slice, contour: Contour, divided: bool | None = None) -> None:
        self.contour, measure = contour, claim.measure.rows(rows)
        by_measure = divided and isinstance(claim.claim, Divided)
        divided = None if by_measure else divided
        is_wide = (measure.ends - measure.starts) * contour.bottom > _RADIANS_BY_PARTS
        wide = measure.with_panels(is_wide).without_atoms() if is_wide.any() else None
        measure = measure.with_panels(~is_wide) if wide else measure
        positions, weights = measure.points(abs(complex(contour.tilt, contour.top)), contour.tilt)
        near = positions.size
        if wide:
            nodes, masses = wide.points(abs(contour.tilt), contour.tilt)
            positions, weights = np.append(positions, nodes), np.hstack([weights, masses])
        self.scale, weights = tilting.tilted(positions, weights, claim.lost[rows], contour.tilt)
        positions, own, lines = positions[:near], weights[:, :near], len(weights)
        if divided is not None:  # both kinds of weight share their waves
            own = np.vstack([own, own * positions * claim.proportions() if divided else own * positions])
        found = waves.gaps(contour, positions, own)
        self.gap, self.by_size = found[:lines], found[lines:]
        np.subtract(own[lines:].sum(axis=1, keepdims=True), self.by_size, out=self.by_size)
        if wide:
            self.gap += weights[:, near:].sum(axis=1, keepdims=True) - self._by_parts(wide)
            if divided is not None:
                self.by_size += self._by_parts(wide.times(1.0, power=1))
        if by_measure:
            self.by_size = self._of_each_line(claim)

    def _of_each_line(self, claim: CappedClaim) -> Complex:
        """Each line's part of the measure is scaled to a probability, and transformed as a claim of its own."""
        parts = claim.by_line
        shares = parts.probabilities.sum(axis=1, keepdims=True) + parts.masses.sum(axis=(1, 2))[:, None]
        found, used = np.zeros((len(shares), self.contour.size), complex), np.flatnonzero(shares > 0)
        if used.size:
            parts = replace(
                parts,
                probabilities=parts.probabilities[used] / shares[used],
                masses=parts.masses[used] / shares[used, None],
            )
            lines = TiltedClaim(replace(claim, below=parts, beyond=0 * shares[used]), slice(None), self.contour, False)
            found[used] = lines.by_size * shares[used] * np.exp(lines.scale - self.scale)
        return found

    def _by_parts(self, wide: Measure) -> Complex:
        contour = self.contour
        edges, terms = end_terms(wide.starts, wide.ends, wide.masses, contour.bottom)
        sizes = np.exp(np.log(np.abs(terms)) + contour.tilt * edges - self.scale)
        terms = np.where(terms == 0, 0, np.copysign(sizes, terms))  # a row that is wholly dropped has no scale
        felt = np.abs(terms) > EPSILON / NODES * np.abs(terms).max()
        orders, used = int(np.flatnonzero(felt.any(axis=(1, 2))).max(initial=0)) + 1, felt.any(axis=(0, 1))
        sums = waves.transform(contour, edges[used], terms[:orders, :, used].reshape(orders * len(self.scale), -1))
        ratio, total = np.where(contour.omega < contour.bottom, 0, contour.bottom / contour.u), 0j
        for row in sums.reshape(orders, -1, contour.size)[::-1]:
            total = (total + row) * ratio
        return np.asarray(total)
