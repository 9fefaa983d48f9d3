"""One block's claims under a cap, and the transforms of its streams."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import EPSILON, Complex, Real, times
from tailwave.frequency.argument import Argument
from tailwave.frequency.count import Count
from tailwave.severity.measure import Measure
from tailwave.severity.severity import BELOW_ZERO, Severity
from tailwave.special.panels import NODES
from tailwave.transform import tilting
from tailwave.transform.book import Block
from tailwave.transform.contour import Contour

_CELLS = 2**18  # lines times frequencies held at a time


@dataclass(frozen=True)
class CappedClaim:
    """A claim, or a stack of them, up to a cap. On a lattice its amounts are in steps.

    Attributes
    ----------
    below
        The claims up to `edge`, which on a lattice is half a step short of the cap.
    beyond
        The probability of the others, as a column. They stand at the cap, unless they are `dropped`.
    """

    claim: Severity
    cap: float
    edge: float
    unit: float
    below: Measure
    beyond: Real
    dropped: bool = False

    @classmethod
    def of(cls, block: Block, claim: Severity, cap: float, floor: float, step: float | None) -> "CappedClaim":
        edge = cap - (step or 0) / 2
        below, beyond = claim.measure(BELOW_ZERO, edge, floor), block.by_row(claim.upper_tail(np.array([edge])))
        if not below.size:
            below = Measure(probabilities=np.zeros((block.rows, 0)), masses=np.zeros((block.rows, 0, NODES)))
        if step:
            below = replace(below, values=np.rint(below.values / step))
        return cls(claim, cap, edge, step or 1.0, below, beyond * (beyond.max() >= floor))

    @cached_property
    def measure(self) -> Measure:
        """With the capped claims, if any stand, as the last atom."""
        position = round(self.cap / self.unit) if self.edge < self.cap else self.cap
        return self.below if self.dropped else Measure.joined([self.below, Measure.atom(position, self.beyond)])

    @property
    def lost(self) -> Real:
        return self.beyond * self.dropped

    @cached_property
    def sketch(self) -> tuple[Real, Real]:
        return tilting.sketch(*self.measure.points())

    def log_mgf(self, tilts: Real) -> Real:
        return tilting.log_mgf(*self.sketch, self.lost, tilts)

    def proportions(self) -> Real:
        """How each atom divides among the claim's lines."""
        proportions = self.claim.proportions(self.measure.values * self.unit)
        if self.measure.values.size > self.below.values.size:
            proportions[:, -1] = self.claim.proportions_beyond(self.edge)
        return proportions

    def tilted_atoms(self, tilt: float) -> tuple[Real, Real, Real]:
        """log E e^(tilt C), and the claim's own atoms with their tilted probabilities."""
        scale, weights = tilting.tilted(*self.measure.points(), self.lost, tilt)
        return scale, self.below.values, weights[:, : self.below.values.size]


class Outline(NamedTuple):
    """What one pass over a block tells about it. `lone_doubt` is that of claims of which there is at most one."""

    mean: float
    doubt: float
    lone_doubt: float
    slack: float
    reached: bool
    has_atoms: bool
    breaks: Real


class _Transformed(NamedTuple):
    positions: Real
    weights: Real
    gap: Complex


@dataclass(frozen=True)
class CappedBlock:
    """A block with its claims under one cap."""

    block: Block
    claims: tuple[CappedClaim, ...]

    @classmethod
    def of(cls, block: Block, cap: float, floor: float, step: float | None) -> "CappedBlock":
        return cls(block, tuple(CappedClaim.of(block, claim, cap, floor, step) for claim in block.claims))

    def dropping(self) -> "CappedBlock":
        kept = (replace(claim, dropped=True) if claim.beyond.any() else claim for claim in self.claims)
        return CappedBlock(self.block, tuple(kept))

    def lightened(self) -> "CappedBlock":
        """With a hundred points to a claim, which is enough for `log_mgf` and for nothing else."""
        light = (replace(c, below=Measure(*tilting.sketch(*c.below.points(), coarse=True))) for c in self.claims)
        return CappedBlock(self.block, tuple(light))

    def outline(self) -> Outline:
        event = sum(claim.sketch[1] @ claim.sketch[0] for claim in self.claims)
        doubt = max(claim.below.doubt for claim in self.claims)
        lone = self.block.rows == 1 and self.block.counts[0].support[1] <= 1
        return Outline(
            float(np.sum(times(self.block.events[:, 0], event))),
            doubt * (not lone),
            doubt * lone,
            float(times(self.block.events.sum(), sum(claim.below.slack for claim in self.claims))),
            any(claim.beyond.any() for claim in self.claims),
            any(claim.below.values.any() and not claim.claim.is_smooth for claim in self.claims),
            np.concatenate([claim.below.breaks for claim in self.claims]),
        )

    def excess(self) -> list[Real]:
        """What the cap takes from the expected total of each line that each claim falls on, in money."""
        return [
            times(self.block.events, self.block.by_row(capped.claim.expected_excess(capped.cap)))[:, 0]
            * capped.claim.proportions_beyond(capped.edge)
            if capped.beyond.any()
            else np.zeros(lines.size)
            for capped, lines in zip(self.claims, self.block.lines, strict=True)
        ]

    def log_mgf(self, tilts: Real) -> Real:
        """About log E e^(tilt S) at each tilt, or infinity where that diverges."""
        scale = sum(claim.log_mgf(tilts) for claim in self.claims)
        converges = np.where(tilts < 0, scale < math.inf, np.isfinite(scale) & (scale < self.block.count.log_radius))
        logs = self.block.count.log_pgf(Argument.real(np.where(converges, scale, 0)))
        # A pgf that underflows says nothing of the tail, and must not pass for proof that there is none.
        known = converges & ((logs > -np.inf) | (scale == -np.inf) & ~np.isnan(logs))
        return np.asarray(np.where(known, np.maximum(logs, -1e30), np.inf).sum(axis=0))

    def log_transform(self, contour: Contour) -> Complex:
        """log E e^(uS) along the contour."""
        return np.asarray(sum(count.log_pgf(at).sum(axis=0) for count, at, _ in self._events(contour)))

    def shares(self, contour: Contour, kernels: Complex) -> list[tuple[Complex, Real]]:
        """The products of each line's E[X e^(uS)] / E e^(uS) with some kernels, and its tilted mean.

        That ratio is G'(z) / G(z) times E[C e^(uC)], so an allocation needs a dot product to each line, not an
        inverse transform.
        """
        found: list[list[tuple[Complex, Real]]] = [[] for _ in self.claims]
        for count, at, parts in self._events(contour):
            slope = count.pgf_slope(at)
            for index, (positions, weights, _) in enumerate(parts):
                amounts = weights * positions
                if self.block.lines[index].size > self.block.rows:
                    amounts = amounts * self.claims[index].proportions()
                spectrum = amounts.sum(axis=1, keepdims=True) - contour.gaps(positions, amounts)
                spectrum *= slope
                for other in parts[:index] + parts[index + 1 :]:
                    spectrum *= 1 - other.gap
                found[index].append((spectrum @ kernels, spectrum[:, 0].real))
        return [(np.vstack([a for a, _ in rows]), np.hstack([b for _, b in rows])) for rows in found]

    def log_share(self, scale: Real, log_chances: Real) -> Real:
        """The log of the tilted probability that all events are of a kind, for kinds with these chances."""
        points = np.hstack([scale, scale + np.minimum(log_chances, 0)])
        logs = self.block.count.log_pgf(Argument.real(points))
        return np.asarray((logs[:, 1:] - logs[:, :1]).sum(axis=0))

    def _events(self, contour: Contour) -> Iterator[tuple[Count, Argument, list[_Transformed]]]:
        """Some rows at a time: the count, the transform of one event, and those of its claims."""
        chunk, frequency = max(_CELLS // contour.size, 1), abs(complex(contour.tilt, contour.top))
        for start in range(0, self.block.rows, chunk):
            rows, scales, parts = slice(start, start + chunk), [], []
            for claim in self.claims:
                positions, weights = claim.measure.rows(rows).points(frequency, contour.tilt)
                scale, weights = tilting.tilted(positions, weights, claim.lost[rows], contour.tilt)
                scales.append(scale)
                parts.append(_Transformed(positions, weights, contour.gaps(positions, weights)))
            gap = parts[0].gap
            for part in parts[1:]:
                gap = gap + part.gap * (1 - gap)
            gap[gap == 1] = 1 - EPSILON  # at z = 0 exactly, the slope of a count without zeros would be infinite
            count = self.block.count.stack_rows(rows) if self.block.rows > chunk else self.block.count
            yield count, Argument(sum(scales), gap), parts
