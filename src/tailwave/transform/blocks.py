"""One block of a book under a cap, and the transforms of its streams."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Complex, Real, added, times
from tailwave.frequency.argument import Argument
from tailwave.frequency.factors import Factors, Loadings
from tailwave.frequency.protocol import CountProtocol
from tailwave.severity.divided import Divided
from tailwave.transform.claims import Cap, CappedClaim, TiltedClaim
from tailwave.transform.contour import Contour
from tailwave.transform.streams import Block

_CELLS = 2**18  # lines times frequencies held at a time
_FIRST_TERM_ONLY = -200.0  # log z
_LEAST_LOG = -1e30  # in the place of minus infinity, which would turn the planning's differences into NaN


class Tilt(NamedTuple):
    """The weight e^(size S), and the factors as they are under it."""

    size: float
    factors: Factors


class Outline(NamedTuple):
    """What one pass over a block tells about it.

    Attributes
    ----------
    mean
        That of its capped total.
    compounded_error, single_error
        The relative error in the probabilities of claims that can occur many times, and of those that occur once.
    displacement, detail
        As in `TableError`, for all the claims of a period.
    reached
        Whether any claim is capped.
    has_atoms
        Whether any claim has atoms that may be worth listing.
    """

    mean: float
    compounded_error: float
    single_error: float
    displacement: float
    detail: float
    reached: bool
    has_atoms: bool
    has_density: bool

    @classmethod
    def of_sum(cls, parts: "list[Outline]") -> "Outline":
        """Of the total of some blocks."""
        means, compounded, single, displacements, details, reached, atoms, densities = zip(*parts, strict=True)
        errors = max(compounded), sum(single), sum(displacements), min(details)
        return cls(sum(means), *errors, any(reached), any(atoms), any(densities))


@dataclass(frozen=True)
class CappedBlock:
    """A block with its claims under one cap."""

    block: Block
    claims: tuple[CappedClaim, ...]

    @classmethod
    def of(cls, block: Block, cap: Cap) -> "CappedBlock":
        return cls(block, tuple(CappedClaim.of(claim, block.rows, cap) for claim in block.claims))

    def dropping(self) -> "CappedBlock":
        """With the claims above the cap left out."""
        kept = (replace(claim, cap=claim.cap._replace(drops=True)) for claim in self.claims)
        return CappedBlock(self.block, tuple(kept))

    def lightened(self) -> "CappedBlock":
        """Enough for planning, `means` and `excess`, in a twentieth of the memory."""
        return CappedBlock(self.block, tuple(claim.lightened() for claim in self.claims))

    def outline(self) -> Outline:
        event = sum(claim.sketch[1] @ claim.sketch[0] for claim in self.claims)
        errors = [claim.below.error for claim in self.claims]
        relative = max(error.relative for error in errors)
        single = self.block.is_once_at_most
        return Outline(
            float(np.sum(times(self.block.events[:, 0], event))),
            relative * (not single),
            relative * single,
            float(times(self.block.events.sum(), sum(error.displacement for error in errors))),
            min(error.detail for error in errors),
            any(claim.beyond.any() for claim in self.claims),
            any(claim.has_separate_atoms for claim in self.claims),
            any(claim.below.starts.size for claim in self.claims),
        )

    def means(self) -> list[Real]:
        """The expected capped total of each line that each claim falls on."""
        found = []
        for claim, lines in zip(self.claims, self.block.lines, strict=True):
            has_rows = isinstance(claim.claim, Divided)
            positions, weights = (claim.by_line if has_rows else claim.measure).points()
            amounts = weights * claim.proportions() if lines.size > self.block.rows and not has_rows else weights
            found.append(times(self.block.events[:, 0], amounts @ positions))
        return found

    def excess(self) -> list[Real]:
        """What the cap takes from the expected total of each line that each claim falls on, in money."""
        return [
            times(self.block.events, self.block.by_row(capped.claim.expected_excess(capped.cap.amount)))[:, 0]
            * capped.claim.proportions_beyond(capped.cap.edge)
            if capped.beyond.any()
            else np.zeros(lines.size)
            for capped, lines in zip(self.claims, self.block.lines, strict=True)
        ]

    def log_mgf(self, tilts: Real) -> Real:
        """About log E e^(tilt S) as (parts, tilts), or infinity where that diverges."""
        scale = sum(claim.log_mgf(tilts) for claim in self.claims)
        converges = np.where(tilts < 0, scale < math.inf, np.isfinite(scale) & (scale < self.block.count.log_radius))
        logs = self.block.count.log_pgf(Argument.real(np.where(converges, scale, 0)))
        # A pgf that underflows says nothing of the tail, and must not pass for proof that there is none.
        known = converges & ((logs > -np.inf) | (scale == -np.inf) & ~np.isnan(logs))
        return self.block.loadings.parts(np.where(known, np.maximum(logs, _LEAST_LOG), np.inf))

    def capped_claims(self, tilt: Tilt) -> float:
        """The tilted number of capped claims, if each weighs as a claim of zero does."""
        tilts, events = np.array([tilt.size]), self.tilted_events(tilt)
        return float(sum(np.sum(events * claim.beyond * np.exp(-claim.log_mgf(tilts))) for claim in self.claims))

    def log_transform(self, contour: Contour) -> Complex:
        """log E e^(uS), as (parts, frequencies)."""
        return added(loadings.parts(count.log_pgf(at)) for count, loadings, at, _ in self._events(contour))

    def log_transforms(self, contour: Contour) -> Complex:
        """The same for each row by itself."""
        return np.vstack([loadings.each_alone(count.log_pgf(at)) for count, loadings, at, _ in self._events(contour)])

    def shares(self, contour: Contour, kernels: Complex | None, slopes: Array) -> list[tuple[Complex, Real]]:
        """The products of each line's E[X e^(uS)] / E e^(uS) with some kernels, or itself, and its tilted mean.

        That ratio is G'(z) / G(z) times E[C e^(uC)], so an allocation needs a dot product to each line, not an
        inverse transform. Under factors it is multiplied by their `slopes`.
        """
        found: list[list[tuple[Complex, Real]]] = [[] for _ in self.claims]
        for count, loadings, at, parts in self._events(contour, by_size=True):
            slope = self._slope(count, at)
            slope = slope * loadings.multipliers(slopes) if loadings.factors else slope
            for index, part in enumerate(parts):
                spectrum = part.by_size
                spectrum *= slope
                for other in parts[:index] + parts[index + 1 :]:
                    spectrum *= 1 - other.gap
                found[index].append((spectrum if kernels is None else spectrum @ kernels, spectrum[:, 0].real))
        return [(np.vstack([a for a, _ in rows]), np.hstack([b for _, b in rows])) for rows in found]

    def log_share(self, scale: Real, log_chances: Real) -> Real:
        """The log of the tilted probability that all events are of a kind, as (parts, kinds) for these chances."""
        points = np.hstack([scale, scale + np.minimum(log_chances, 0)])
        logs = self.block.count.log_pgf(Argument.real(points))
        return self.block.loadings.parts(logs[:, 1:] - logs[:, :1])

    def tilted_events(self, tilt: Tilt) -> Real:
        """The expected number of events of each row under a tilt, as a column."""
        scale = sum(claim.log_mgf(np.array([tilt.size])) for claim in self.claims)
        multipliers = self.block.loadings.multipliers(tilt.factors.means[:, None])
        return np.asarray(np.nan_to_num(self._slope(self.block.count, Argument.real(scale)) * multipliers))

    def _slope(self, count: CountProtocol, at: Argument) -> Array:
        """Near z = 0 the slope of a count without zeros is its first term's, and is taken before that underflows."""
        if self.block.rows == 1 and count.support[0] and np.min(at.scale) < _FIRST_TERM_ONLY:
            at = Argument(np.maximum(at.scale, _FIRST_TERM_ONLY), at.gap)
        return count.pgf_slope(at)

    def _events(
        self, contour: Contour, by_size: bool = False
    ) -> Iterator[tuple[CountProtocol, Loadings, Argument, list[TiltedClaim]]]:
        """Some rows at a time: the count, its loadings, the transform of one event, and those of its claims."""
        chunk, claims = max(_CELLS // contour.size, 1), [claim.faithful_along(contour) for claim in self.claims]
        divided = [lines.size > self.block.rows if by_size else None for lines in self.block.lines]
        for start in range(0, self.block.rows, chunk):
            rows = slice(start, start + chunk)
            parts = [TiltedClaim(claim, rows, contour, own) for claim, own in zip(claims, divided, strict=True)]
            gap = parts[0].gap
            for part in parts[1:]:
                gap = gap + part.gap * (1 - gap)
            gap[gap == 1] = 1 - EPSILON  # at z = 0 exactly, the slope of a count without zeros would be infinite
            count = self.block.count.stack_rows(rows) if self.block.rows > chunk else self.block.count
            yield count, self.block.loadings.rows(rows), Argument(sum(part.scale for part in parts), gap), parts
