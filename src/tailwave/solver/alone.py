"""VaR and TVaR of each row of a block as if it were all there is, from one band to each doubling of VaR.

Domain: stacks whose claims are too widely spread to make ripples finer than the band.
Error: the top octave, as for any band. A row that misses its tolerance is left to a solver of its own.
"""

import math
from collections.abc import Iterator

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Complex, Integers, Real
from tailwave.severity.paid_stack import PaidStack
from tailwave.solver.source import Estimate
from tailwave.special.elementary import exp, expm1
from tailwave.special.panels import RESOLUTION
from tailwave.transform.blocks import CappedBlock
from tailwave.transform.book import Book
from tailwave.transform.claims import Cap
from tailwave.transform.contour import Contour
from tailwave.transform.filters import low_pass, top_octave_probes
from tailwave.transform.spectrum import DENSITY, STOP_LOSS, TAIL
from tailwave.transform.streams import Block

_FEWEST_ROWS = 16
_SIZE, _PERIOD, _CAP = (
    256,
    4.0,
    2.75,
)  # the last two over a range's start. The filter then feels neither zero nor the cap.
_DAMPING, _FLOOR = 24.0, 1e-20  # e^-24 of the tail wraps round
_POINTS = np.geomspace(0.98, 2.04, 65)  # over a range's start. Neighbouring ranges overlap, so no VaR is missed.
_MOST_MOVES, _NEWTON_STEPS = 12, 4
_LEAST_SPREAD = 0.1  # a claim's variance over its squared mean, from which sums of them do not ripple
_MOST_LIMITS = 8  # up to a range's start. The steps of more would be too fine for the band to show.
_SAFETY = 4  # the error is read at the VaR that was found, and not at the true one


def each_line(book: Book, level: float) -> tuple[Estimate, Estimate]:
    """VaR and TVaR by line. The error is infinite for a line of several streams, and outside the domain."""
    found = np.full((4, book.lines), np.inf)
    streams = np.zeros(book.lines)
    for lines in (lines for block in book.blocks for lines in block.lines):
        np.add.at(streams, lines, 1)
    with np.errstate(all="ignore"):
        means = book.means

        def of_block(block: Block) -> Real | None:
            return _rows(block, means[block.lines[0]], 1 - level) if block.rows >= _FEWEST_ROWS else None

        for block, rows in zip(book.blocks, book.each(of_block, book.blocks), strict=True):
            if rows is not None:
                found[:, block.lines[0]] = np.where(np.isnan(rows) | (streams[block.lines[0]] > 1), np.inf, rows)
    return Estimate(*found[:2]), Estimate(*found[2:])


def _rows(block: Block, means: Real, tail: float) -> Real:
    """VaR, its error, TVaR and its error, as (4, rows)."""
    (claim,), found = block.claims, np.full((4, block.rows), np.inf)
    own = (claim.claim if isinstance(claim, PaidStack) else claim).cumulants
    is_broad = ~np.ravel(own.variance < _LEAST_SPREAD * own.mean**2)
    any_loss = -np.expm1(block.loadings.each_alone(block.log_zeros()[:, None])[:, 0])
    is_zero = any_loss < tail * (1 - RESOLUTION)
    found[:, is_zero] = 0
    found[2, is_zero] = means[is_zero] / tail
    powers, waiting = np.floor(np.log2(_guesses(block, tail))), is_broad & (any_loss > tail * (1 + RESOLUTION))
    for _ in range(_MOST_MOVES):
        for start, rows in _by_range(powers.copy(), waiting & np.isfinite(powers)):
            moves, found[:, rows] = _Range(block.some(rows), start).solve(means[rows], tail)
            powers[rows], waiting[rows] = np.log2(start) + moves, moves != 0
    has_fine_steps = claim.own_breaks is not None and _MOST_LIMITS * claim.own_breaks[:, 0] < 2.0**powers
    return np.where(waiting | (has_fine_steps & ~is_zero), np.inf, found)


def _guesses(block: Block, tail: float) -> Real:
    """One large claim, taken midway between two rungs of a ladder, on top of the usual ones."""
    (claim,), typical = block.claims, block.by_row(block.claims[0].typical)
    sizes = typical * 2.0 ** np.arange(-2, 20)
    large = np.where(block.events * claim.upper_tail(sizes) > tail, sizes, 0).max(axis=1)
    return np.asarray(math.sqrt(2) * large + (typical * np.maximum(block.events, 0.5))[:, 0])


def _by_range(powers: Real, waiting: Array) -> Iterator[tuple[float, Integers]]:
    """A row that is alone in its range comes twice, to make a stack."""
    for power in np.unique(powers[waiting]):
        rows = np.flatnonzero(waiting & (powers == power))
        yield float(2**power), np.resize(rows, max(rows.size, 2))


class _Range:
    """The damped transform of each row, less a unit at zero, for totals from `start` to twice that."""

    def __init__(self, block: Block, start: float) -> None:
        self.start, self.contour = start, Contour(-_DAMPING / _PERIOD / start, _PERIOD * start, _SIZE, lattice=False)
        capped = CappedBlock.of(block, Cap(_CAP * start, _FLOOR, None, 0.0, for_bands=False))
        self.spectra = expm1(capped.log_transforms(self.contour))
        self.kernels = self.contour.kernels * low_pass(self.contour.omega, self.contour.top)
        self.relative = RESOLUTION + capped.claims[0].below.error.relative * (1 + block.events[:, 0])
        self.relative += math.exp(-_DAMPING)

    def solve(self, means: Real, tail: float) -> tuple[Integers, Real]:
        """The doublings by which each row has to move, and the figures of those that stay."""
        points = self.start * _POINTS
        tails = (self.spectra @ (self.kernels[TAIL, :, None] * exp(-np.outer(self.contour.u, points)))).real
        is_below = tails <= tail
        moves = (~is_below.any(axis=1)).astype(np.int64) - is_below[:, 0]
        after = np.clip(is_below.argmax(axis=1), 1, points.size - 1)
        low, high = points[after - 1], points[after]
        x = (low + high) / 2
        for _ in range(_NEWTON_STEPS):
            values = (self._turned(x) @ self.kernels.T).real.T
            x = np.clip(x + np.nan_to_num((values[TAIL] - tail) / np.abs(values[DENSITY])), low, high)
        values, errors = self._read(x)
        unsure, slope = np.abs(values[TAIL] - tail) + errors[TAIL], values[DENSITY] - errors[DENSITY]
        var_error = np.where(slope > 0, unsure / slope, np.inf)
        off_var = np.abs(values[TAIL] - tail) * np.minimum(var_error, high - low)
        tvar_error = (errors[STOP_LOSS] + off_var + self.relative * np.nan_to_num(means, posinf=0)) / tail
        # With a unit taken off at zero, a damped inversion gives the stop-loss less the mean.
        return moves, np.array([x, var_error, x + (means + values[STOP_LOSS]) / tail, tvar_error])

    def _turned(self, x: Real) -> Complex:
        return self.spectra * exp(-np.outer(x, self.contour.u))

    def _read(self, x: Real) -> tuple[Real, Real]:
        """The rows of an inversion with one x to each line, and their errors."""
        turned, contour = self._turned(x), self.contour
        values = (turned @ self.kernels.T).real.T
        octave = sum(np.abs(turned @ (contour.kernels * probe).T) for probe in top_octave_probes(contour))
        rounding = 16 * EPSILON * np.abs(turned) @ np.abs(self.kernels.T)
        return values, (_SAFETY * octave + rounding).T + self.relative * np.abs(values)
