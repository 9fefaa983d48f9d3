"""Every claim shared between its two neighbours on a fine lattice, and one damped FFT.

Atoms need not be told apart to place a quantile. Sharing a claim keeps its mean, so it only adds to the total a
noise of mean zero and known variance.

Domain: few lines and few claims, so that the noise is a step or two; and a tail that is not far below 1e-5.
Error: the probability within a few standard deviations of that noise, on either side of x.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Complex, Real, added
from tailwave.frequency.argument import Argument
from tailwave.severity.divided import Divided
from tailwave.severity.measure import RADIANS_PER_PANEL, Measure
from tailwave.special.elementary import exp
from tailwave.special.panels import NODES, RESOLUTION
from tailwave.transform import fft, tilting
from tailwave.transform.atoms import NO_ATOMS
from tailwave.transform.blocks import CappedBlock, Tilt
from tailwave.transform.routes.band import Band
from tailwave.transform.routes.route import LineSums, Sums
from tailwave.transform.spectrum import DENSITY, STOP_LOSS
from tailwave.transform.unresolved import unresolved_errors

_REACH = 1.02  # times x: larger claims are left out, since they change nothing below them
_PERIOD = 1.5  # times the reach
_DAMPING = 18.0  # e^-18 of the tail wraps round, and rounding at the reach grows by e^12
_DEVIATIONS = 2.25  # of the noise, by which a quantile is taken to move at most
_NODE_STEPS = 2  # between the Gauss nodes that stand for a density, at most and on average
_BLURRED = 4  # times the shift: a ripple of a shorter period is flattened by the sharing, and leaves no lumps
_TREND = 16  # times the shift: the stretch on which the density is taken for the trend, to tell lumps from it


class Spacing(NamedTuple):
    """A lattice for totals up to `reach`, and the `shift` by which it may move a quantile."""

    reach: float
    step: float
    points: int
    shift: float

    @classmethod
    def of(cls, band: Band, x: float, points: int) -> "Spacing":
        """With a period of at most so many points. On a lattice it is no finer than that one, and is then exact."""
        reach = min(_REACH * x, band.claims.reach - band.contour.step)
        step = max(_PERIOD * reach / points, band.contour.step)
        tilt = band.claims.under(band.plan.tilt)
        variance = sum(_noise(block, tilt, step) for block in band.claims.pointwise.blocks())
        # One large claim makes up the tail, and may be one more than the tilt expects.
        shift = _DEVIATIONS * step * math.sqrt(variance + 1 / 4) if variance else 0.0
        return cls(reach, step, min(fft.fast_length(_PERIOD * reach / step), points), shift)


class FineLattice:
    """The distribution function on a lattice, in the place of a band that has not converged."""

    follows_plan = False

    def __init__(self, band: Band, spacing: Spacing) -> None:
        self.upper, self.atoms, self.spacing = band.upper, NO_ATOMS, spacing
        self._band, self._claims, self._half_step = band, band.claims.pointwise, band.contour.step / 2
        self._tilt, self._unlisted = band.plan.tilt, band.unlisted(np.array([spacing.reach]))
        self._cells = int(spacing.reach / spacing.step) + 2
        self._damping = np.exp(-_DAMPING / spacing.points * np.arange(self._cells))
        factors = self._claims.book.factors
        parts = added(
            block.block.loadings.rows(slice(row, row + 1)).parts(block.block.count_of(row).log_pgf(at)[None])
            for block, row, at, _ in self._events()
        )
        self._transform: Complex = exp(factors.total(parts))
        self._slopes = factors.slopes(parts) if factors else np.ones(1)
        self._cdf = self._cumulated(self._transform)
        self._last_lines: tuple[float, Real] | None = None
        rounding = self._claims.book.rounding + EPSILON * sum(block.events.sum() for block in self._claims.book.blocks)
        self._rounding = 4 * (4 * EPSILON + rounding) * np.linalg.norm(self._transform) / math.sqrt(spacing.points)

    def covers(self, x: Real) -> Array:
        margin = _TREND * max(self.spacing.shift, self.spacing.step)
        return (x > margin) & (x < self.spacing.reach - margin)

    def unlisted(self, x: Real) -> Real:
        return np.asarray(self._unlisted * np.exp(self._tilt * (self.spacing.reach - x)))

    def read(self, x: Real) -> Sums:
        shift, step = self.spacing.shift, self.spacing.step
        low, high, density = self._at(self._cdf, x - shift), self._at(self._cdf, x + shift), self._slope(self._cdf, x)
        cdf, near = (low + high) / 2, (high - low) / 2
        mean = self._claims.book.means.sum() / self._claims.unit
        stop_loss = mean - x + self._at(self._integral, x - self._half_step - step / 2) * step
        values = np.array([1 - cdf if self.upper else cdf, stop_loss, density])
        changes = np.array([[near, near * shift, density * (shift > 0)]], complex)
        noise = np.outer([1, self.spacing.reach, 1 / step], self._noise(x, cdf))
        noise[STOP_LOSS] += math.sqrt(self._cells) * EPSILON * x
        return Sums(values, changes, noise).with_errors(unresolved_errors(self._claims, x, density, math.inf))

    def split(self, x: float) -> LineSums:
        """The changes are the lumps on either side of x: an even spread of probability moves no line's share."""
        point, claims, last = np.array([x]), self._claims, self._last_lines
        if last is None or last[0] != x:
            found = np.zeros((claims.book.lines, 4))
            for line, weighted in self._by_line():
                found[line] += self._local(self._cumulated(weighted * self._transform), point)
            last = self._last_lines = x, found
        below, density, *lumps = last[1].T
        total, (cdf, _, *total_lumps) = self.read(point), self._local(self._cdf, point)
        total.values[0] = 1 - cdf if self.upper else cdf
        changes = np.concatenate([np.multiply.outer(total_lumps, self._lump_rows)[..., None], total.changes[1:]])
        means = claims.book.means / claims.unit
        noise = np.outer(self._lump_rows[::2], self._noise(point, np.array([cdf])) * (below + density * x))
        own_changes = np.array(lumps, complex)[:, None] * self._lump_rows[::2, None]
        values = np.array([means - below, density])
        blurred = self._band.hidden_periods < _BLURRED * self.spacing.shift
        hidden = self._band.ripple_errors(point, total.values[DENSITY])[::2, blurred, 0].max(axis=1, initial=0)
        return LineSums(total._replace(changes=changes), values, own_changes, noise, 0 * below, hidden)

    @property
    def _lump_rows(self) -> Real:
        """What a unit of probability near x is in the tail, the stop-loss and the density."""
        return np.array([1, self.spacing.shift, 1 / max(self.spacing.shift, self.spacing.step)])

    @cached_property
    def _integral(self) -> Real:
        """That of the distribution function up to the point after each, in steps."""
        return np.cumsum(self._cdf)

    def _noise(self, x: Real, cdf: Real) -> Real:
        """Of the distribution function."""
        outline, growth = self._claims.outline, np.exp(_DAMPING / self.spacing.points * x / self.spacing.step)
        relative = (outline.compounded_error + outline.single_error + RESOLUTION) * np.minimum(cdf, 1 - cdf)
        moved = outline.displacement * np.abs(self._slope(self._cdf, x))
        return np.asarray(self._rounding * growth + math.exp(-_DAMPING) * (1 - cdf) + np.abs(relative) + moved)

    def _at(self, cumulated: Real, x: Real) -> Real:
        """With each point's probability spread over its own step."""
        exact = (x + self._half_step) / self.spacing.step - 0.5
        cells = np.floor(exact).astype(np.int64)
        return np.asarray(cumulated[cells] + (exact - cells) * (cumulated[cells + 1] - cumulated[cells]))

    def _slope(self, cumulated: Real, x: Real, stretch: float = 1) -> Real:
        width, centre = stretch * max(self.spacing.shift, self.spacing.step / 2), x - self._half_step
        return (self._at(cumulated, centre + width) - self._at(cumulated, centre - width)) / (2 * width)

    def _local(self, cumulated: Real, x: Real) -> Real:
        """The value at x, the slope, and half the departure from the trend at a shift to either side."""
        offsets = np.array([-1, 1]) * self.spacing.shift
        value, trend = self._at(cumulated, x), self._slope(cumulated, x, _TREND)
        lumps = (self._at(cumulated, x + offsets) - value - trend * offsets) / 2
        return np.concatenate([value, self._slope(cumulated, x), lumps])

    def _cumulated(self, transform: Complex) -> Real:
        values = fft.backward(transform, self.spacing.points, self._cells)
        values /= self._damping
        return np.cumsum(values, out=values)

    def _events(self) -> Iterator[tuple[CappedBlock, int, Argument, list[Complex]]]:
        """Each stream's block and row, the transform of one of its events, and those of the event's claims."""
        for block in self._claims.blocks():
            for row in range(block.block.rows):
                points = (self._points(claim.below.rows(slice(row, row + 1))) for claim in block.claims)
                parts = [self._transformed(x, p) for x, (p,) in points]
                yield block, row, Argument(0.0, 1 - math.prod(parts[1:], start=parts[0])), parts

    def _by_line(self) -> Iterator[tuple[int, Complex]]:
        """Each line's E[X z^S] / E z^S, in parts. X keeps its true size, and only S is moved to the lattice."""
        for block, row, at, parts in self._events():
            slope = block.block.count_of(row).pgf_slope(at) * (block.block.loadings.weights[row] @ self._slopes)
            for index, (claim, lines) in enumerate(zip(block.claims, block.block.lines, strict=True)):
                others = math.prod(parts[:index] + parts[index + 1 :], start=slope)
                has_rows = isinstance(claim.claim, Divided)
                positions, weights = self._points(claim.by_line if has_rows else claim.below.rows(slice(row, row + 1)))
                weights = weights if has_rows else weights * claim.claim.proportions(positions * claim.cap.unit)
                for line, own in zip(lines[row : row + 1] if block.block.rows > 1 else lines, weights, strict=True):
                    yield int(line), self._transformed(positions, own * positions) * others

    def _points(self, below: Measure) -> tuple[Real, Real]:
        below = below.with_panels(below.starts < self.spacing.reach)
        positions, weights = below.points(RADIANS_PER_PANEL / (NODES * _NODE_STEPS * self.spacing.step))
        kept = positions < (self._cells - 1) * self.spacing.step
        return positions[kept], weights[:, kept]

    def _transformed(self, positions: Real, weights: Real) -> Complex:
        exact = positions / self.spacing.step
        cells = exact.astype(np.int64)
        upper = weights * (exact - cells)
        shared = np.bincount(np.append(cells, cells + 1), np.append(weights - upper, upper), minlength=1)
        return np.asarray(fft.forward((shared * self._damping[: shared.size])[None], self.spacing.points)[0])


def _noise(block: CappedBlock, tilt: Tilt, step: float) -> float:
    """The variance, in steps, that sharing the claims of a block adds to the tilted total."""
    variance = np.zeros(block.block.rows)
    for claim in block.claims:
        positions, weights = claim.below.points()
        parts = positions / step % 1
        own = parts * (1 - parts)
        own[claim.below.values.size :] = np.minimum(positions[claim.below.values.size :] / step, 1 / 6)
        variance += tilting.tilted(positions, weights, claim.beyond, tilt.size)[1] @ own
    return float(block.tilted_events(tilt)[:, 0] @ variance)
