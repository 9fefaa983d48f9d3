"""The points at which transforms are taken, and sums of waves over them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailwave.base.arrays import Array, Complex, Real
from tailwave.special.elementary import expm1
from tailwave.transform import fft

_TAYLOR_TERMS = 16  # of e^(ix): 1e-15 at mid-band, where |x| <= pi / 4. The filter hides the rest.
_CELLS = 2**19  # entries of a matrix of waves held at a time


@dataclass(frozen=True)
class Contour:
    """The points u = tilt - i omega, for omega = 2 pi k / period and k = 0, ..., size - 1.

    Sampling a transform there folds the tilted distribution onto one period. On a lattice amounts are counted
    in steps, and ``size = period / 2 + 1`` is the complete discrete transform; a smaller size keeps only a band
    of low frequencies.
    """

    tilt: float
    period: float
    size: int
    lattice: bool

    @property
    def complete(self) -> bool:
        return self.lattice and self.size > self.period // 2

    @property
    def top(self) -> float:
        """The frequency just past the last."""
        return 2 * math.pi * self.size / self.period

    @cached_property
    def u(self) -> Complex:
        return self.tilt - 2j * np.pi / self.period * np.arange(self.size)

    def gaps(self, positions: Real, weights: Real) -> Complex:
        """For each row, the sum of weight * (1 - e^(-i omega position)): to relative accuracy at low omega.

        The three routes give the same numbers. The costs that choose among them are in nanoseconds.
        """
        rows, n, size = len(weights), positions.size, self.size
        length, dense = 2 * size, self.lattice and self.period % (2 * size) == 0 and _is_range(positions)
        by_matrix = n * size * (4 + 0.05 * rows) + 40 * n * math.sqrt(size)
        by_binning = rows * _TAYLOR_TERMS * (n * (0.2 if dense else 4) + 8 * size) + 1e5 * (1 if dense else rows)
        by_folding = rows * (6 * n + 8 * self.period) if self.lattice and self.period <= 2**26 else math.inf
        if self.complete or by_folding < min(by_matrix, by_binning):
            cells = weights if _is_range(positions) else _folded(positions.astype(np.int64), weights, int(self.period))
            return _gaps_of_cells(_wrapped(cells, int(self.period)), int(self.period), size)
        if by_matrix < by_binning:
            return self._gaps_by_matrix(positions, weights)
        moments = _moments_of_range(weights, int(self.period) // length) if dense else self._moments(positions, weights)
        return self._gaps_from_moments(_wrapped(moments, length))

    def waves(self, x: Real) -> Complex:
        """e^(i omega x), a row to each x."""
        coarse, fine = (np.exp(1j * angles) for angles in self._angles(x))
        return np.asarray((coarse[:, :, None] * fine[:, None, :]).reshape(x.size, -1)[:, : self.size])

    def sums(self, spectra: Complex, x: Real) -> Complex:
        """The sum of spectrum * e^(i omega x) for each spectrum and each x. `spectra` comes from `padded`."""
        chunk = max(_CELLS // (spectra.shape[0] * spectra.shape[1]), 1)
        parts = []
        for start in range(0, x.size, chunk):
            coarse, fine = (np.exp(1j * angles) for angles in self._angles(x[start : start + chunk]))
            inner = (spectra.reshape(-1, spectra.shape[2]) @ fine.T).reshape(*spectra.shape[:2], -1)
            parts.append((inner * coarse.T).sum(axis=1))
        return np.hstack(parts)

    def padded(self, count: int) -> tuple[Complex, Complex]:
        """Room for `count` spectra in the layout that `sums` takes, and a view of it as (count, size)."""
        room = np.zeros((count, -(-self.size // self._stride), self._stride), complex)
        return room, room.reshape(count, -1)[:, : self.size]

    @property
    def _stride(self) -> int:
        return 1 << (self.size.bit_length() // 2)

    def _angles(self, x: Real) -> tuple[Real, Real]:
        """omega x for k = a * stride and for k < stride, so that a square root of all the waves is computed."""
        within = np.fmod(x, self.period)[:, None]
        coarse, fine = np.arange(0, self.size, self._stride), np.arange(self._stride)
        turn = 2 * np.pi / self.period
        return turn * np.fmod(within * coarse, self.period), turn * np.fmod(within * fine, self.period)

    def _gaps_by_matrix(self, positions: Real, weights: Real) -> Complex:
        total = np.zeros((len(weights), 2 * -(-self.size // self._stride) * self._stride))
        chunk = max(_CELLS // self.size, 1)
        for start in range(0, positions.size, chunk):
            a, b = (np.expm1(-1j * angles) for angles in self._angles(positions[start : start + chunk]))
            less_one = (1 + a)[:, :, None] * b[:, None, :]  # (1 + a) (1 + b) - 1, without adding the 1
            less_one += a[:, :, None]
            total -= weights[:, start : start + chunk] @ less_one.reshape(len(a), -1).view(float)
        return total.view(complex)[:, : self.size]

    def _moments(self, positions: Real, weights: Real) -> Real:
        """For each of 2 * size cells, the moments of the distances from it of the positions nearest to it."""
        exact = positions * (2 * self.size / self.period)
        cells = np.rint(exact)
        offsets, cells = exact - cells, cells.astype(np.int64) % (2 * self.size)
        moments = np.empty((_TAYLOR_TERMS, len(weights), cells.max(initial=0) + 1))
        for moment in moments:
            moment[:] = [np.bincount(cells, row, minlength=1) for row in weights]
            weights = weights * offsets
        return moments

    def _gaps_from_moments(self, moments: Real) -> Complex:
        """Each wave as a Taylor series about its cell, which makes each order one transform."""
        length, (_, rows, cells) = 2 * self.size, moments.shape
        angle = -2j * np.pi / length * np.arange(self.size)
        if cells <= rows and cells * self.size <= _CELLS // 8:  # few cells and many lines: one matrix serves them all
            less_one = np.expm1(np.arange(cells)[:, None] * angle)
            powers = np.cumprod(angle / np.arange(1, _TAYLOR_TERMS)[:, None], axis=0)
            waves = np.concatenate([less_one[None], (1 + less_one) * powers[:, None]]).reshape(-1, self.size)
            return np.asarray(-moments.transpose(1, 0, 2).reshape(rows, -1) @ waves.view(float)).view(complex)
        series, batch = np.zeros((rows, self.size), complex), max(_CELLS // 4 // (rows * length), 1)
        for top in range(_TAYLOR_TERMS - 1, 0, -batch):
            spectra = fft.forward(moments[top : max(top - batch, 0) : -1].reshape(-1, cells), length, self.size)
            for order, spectrum in zip(range(top, 0, -1), spectra.reshape(-1, rows, self.size), strict=False):
                series += spectrum
                series *= angle * (1 / order)
        return np.asarray(_gaps_of_cells(moments[0], length, self.size) - series)


def _is_range(positions: Real) -> bool:
    """Whether the positions, which are whole numbers, are 0, 1, 2, ..."""
    return positions.size > 0 and positions[-1] == positions.size - 1 and bool((positions[1:] > positions[:-1]).all())


def _moments_of_range(weights: Real, width: int) -> Real:
    """`Contour._moments` for weights at 0, 1, 2, ... and cells a whole number apart, as one matrix product."""
    rows, n = weights.shape
    padded = np.zeros((rows, -(-(n + width // 2) // width) * width))
    padded[:, width // 2 : width // 2 + n] = weights
    powers = np.vander((np.arange(width) - width // 2) / width, _TAYLOR_TERMS, increasing=True)
    return (powers.T @ padded.reshape(-1, width).T).reshape(_TAYLOR_TERMS, rows, -1)


def _folded(cells: Array, weights: Real, length: int) -> Real:
    """The weights by cell, modulo `length`."""
    cells = cells % length
    return np.array([np.bincount(cells, row, minlength=1) for row in weights], float)


def _wrapped(cells: Real, length: int) -> Real:
    """The last axis, modulo `length`."""
    if cells.shape[-1] <= length:
        return cells
    padding = [(0, 0)] * (cells.ndim - 1) + [(0, -cells.shape[-1] % length)]
    return np.asarray(np.pad(cells, padding).reshape(*cells.shape[:-1], -1, length).sum(axis=-2))


def _gaps_of_cells(weights: Real, length: int, size: int) -> Complex:
    """(1 - zeta) times the transform of the survival sequence, in which nothing cancels near zeta = 1."""
    survival = np.cumsum(weights[:, :0:-1], axis=1)[:, ::-1] if weights.shape[1] > 1 else 0 * weights
    gaps = fft.forward(survival, length, size)
    gaps *= expm1(-2j * np.pi / length * np.arange(size))
    return np.negative(gaps, out=gaps)
