"""Sums of waves e^(i omega x): over positions for each frequency of a contour, and the other way round.

Each has several methods that give the same numbers. The costs that choose among them are measured nanoseconds.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tailwave.base.arrays import Array, Complex, Real, added
from tailwave.transform import fft
from tailwave.transform.contour import Contour

_TAYLOR_TERMS = 16  # of e^(ix): 1e-15 at mid-band, where |x| <= pi / 4. The filter hides the rest.
_EXACT_TERMS, _ROUGH_TERMS = 21, 4  # the same for |x| <= pi / 2: 3e-16; and 1e-2 in the middle half
_NEAR, _MANY_ROWS = np.pi / 2, 8  # positions within so many radians share one series, if so many rows share them
_CELLS = 2**19  # entries of a matrix of waves held at a time
_LONGEST_FOLD = 2**26  # points of a lattice's period that may be held as an array
_LONGEST_SERIES = 2**20  # frequencies; the series of more would take over 350 MB


def gaps(contour: Contour, positions: Real, weights: Real) -> Complex:
    """For each row, the sum of weight * (1 - e^(-i omega position)): to relative accuracy at low omega."""
    rows, n, size, period = len(weights), positions.size, contour.size, contour.period
    length = 2 * size
    if (
        rows >= _MANY_ROWS
        and not contour.complete
        and (near := positions * contour.top < _NEAR).sum() > 4 * _EXACT_TERMS
    ):
        far = np.flatnonzero(~near)
        found = _gaps_near_zero(contour, np.where(near, positions, 0), weights)
        return found + gaps(contour, positions[far], weights.take(far, axis=1)) if far.size else found
    dense = contour.lattice and period % length == 0 and period <= n * length and _is_range(positions)
    by_matrix = n * size * (4 + 0.08 * rows) + 60 * n * math.log2(size + 1)
    by_binning = rows * _TAYLOR_TERMS * (n * (0.2 if dense else 4) + 8 * size) + 1e5 * (1 if dense else rows)
    by_folding = rows * (6 * n + 8 * period) if contour.lattice and period <= _LONGEST_FOLD else math.inf
    if contour.complete or (by_folding < min(by_matrix, by_binning) and (positions == np.rint(positions)).all()):
        cells = weights if _is_range(positions) else _folded(positions.astype(np.int64), weights, int(period))
        return _gaps_of_cells(_wrapped(cells, int(period)), int(period), size)
    if by_matrix < by_binning:
        return _gaps_by_matrix(contour, positions, weights)
    moments = _moments_of_range(weights, int(period) // length) if dense else _moments(contour, positions, weights)
    return _gaps_from_moments(size, _wrapped(moments, length))


def transform(contour: Contour, positions: Real, weights: Real) -> Complex:
    """For each row, the sum of weight * e^(-i omega position)."""
    found = gaps(contour, positions, weights)
    np.subtract(weights.sum(axis=1, keepdims=True), found, out=found)
    return found


def at_point(contour: Contour, x: float) -> Complex:
    """e^(i omega x) at each frequency."""
    return np.outer(*_waves(contour, np.array([x]))).reshape(-1)[: contour.size]


class Series:
    """The sum of spectrum * e^(i omega x) over a contour, as a function of x with a row to each spectrum.

    The spectra are the products of `rows` and `factor`. A `rough` sum need only be right to a tenth of its envelope.
    """

    def __init__(self, contour: Contour, rows: Complex, factor: Array, rough: bool) -> None:
        self.contour, self._terms, stride = contour, _ROUGH_TERMS if rough else _EXACT_TERMS, _stride(contour.size)
        self._padded = np.zeros((len(rows), -(-contour.size // stride), stride), complex)
        self.spectra = self._padded.reshape(len(rows), -1)[:, : contour.size]
        np.multiply(rows, factor, out=self.spectra)

    def __call__(self, x: Real) -> Complex:
        if self._is_cheaper_by_fft(x.size):
            return np.array([_by_taylor_series(self.contour, spectrum, self._terms)(x) for spectrum in self.spectra])
        return _sums_by_matrix(self.contour, self._padded, x)

    def of_row(self, row: int, points: int) -> Callable[[Real], Complex]:
        """One row alone, to be called on about this many points in all."""
        if self._is_cheaper_by_fft(points):
            return _by_taylor_series(self.contour, self.spectra[row], self._terms)
        return lambda x: _sums_by_matrix(self.contour, self._padded[row : row + 1], x)[0]

    def _is_cheaper_by_fft(self, points: int) -> bool:
        size = self.contour.size
        return size <= _LONGEST_SERIES and points * (0.2 * size + 30 * math.sqrt(size) - 200) > self._terms * (
            15 * size + 5e3
        )


def _sums_by_matrix(contour: Contour, padded: Complex, x: Real) -> Complex:
    rows, strides, stride = padded.shape
    chunk, sums = max(_CELLS // (rows * strides), 1), np.empty((rows, x.size), complex)
    for start in range(0, x.size, chunk):
        coarse, fine = _waves(contour, x[start : start + chunk])
        inner = (padded.reshape(-1, stride) @ fine.T).reshape(rows, strides, -1)
        sums[:, start : start + chunk] = (inner * coarse.T).sum(axis=1)
    return sums


def _by_taylor_series(contour: Contour, spectrum: Complex, terms: int) -> Callable[[Real], Complex]:
    """From the derivatives on a grid, each one transform, of the sum with its middle frequency taken out."""
    length, middle = fft.fast_length(contour.size), contour.size // 2
    angle = 2j * np.pi / length * (np.arange(contour.size) - middle)
    derivatives = np.empty((terms, length), complex)
    term = spectrum.copy()
    for order, derivative in enumerate(derivatives, 1):
        np.fft.ifft(term, length, norm="forward", out=derivative)
        term *= angle * (1 / order)

    def sums(x: Real) -> Complex:
        exact = np.fmod(x, contour.period) * (length / contour.period)
        cells = np.rint(exact)
        offsets, cells = exact - cells, cells.astype(np.int64) % length
        total = np.zeros(x.size, complex)
        for derivative in derivatives[::-1]:
            total *= offsets
            total += derivative[cells]
        return np.asarray(total * np.exp(2j * np.pi * middle / length * offsets))

    return sums


def _stride(size: int) -> int:
    return 1 << (size.bit_length() // 2)


@lru_cache(maxsize=64)
def _multiples(size: int) -> Real:
    """Those below the stride, and then its own. Every k below `size` is the sum of one of each."""
    return np.append(np.arange(_stride(size)), np.arange(0.0, size, _stride(size)))


def _waves(contour: Contour, x: Real) -> tuple[Complex, Complex]:
    """e^(i omega x) for k = a * stride and for k < stride, so that a square root of all the waves is computed."""
    period, stride = contour.period, _stride(contour.size)
    waves = np.exp(2j * np.pi / period * np.fmod(np.fmod(x, period)[:, None] * _multiples(contour.size), period))
    return waves[:, stride:], waves[:, :stride]


def _gaps_by_matrix(contour: Contour, positions: Real, weights: Real) -> Complex:
    chunk = max(_CELLS // 4 // contour.size, 1)
    parts = (slice(start, start + chunk) for start in range(0, max(positions.size, 1), chunk))
    return added(weights[:, part] @ _gaps_of_each(contour, positions[part]).view(float) for part in parts).view(complex)


def _gaps_of_each(contour: Contour, x: Real) -> Complex:
    """1 - e^(-i omega x) as (x, omega). Each octave of frequencies follows from those below it, without adding a 1."""
    period, octaves = contour.period, 2 ** np.arange((contour.size - 1).bit_length())
    firsts = -np.expm1(-2j * np.pi / period * np.fmod(np.outer(octaves, np.fmod(x, period)), period))[..., None]
    found = np.zeros((x.size, contour.size), complex)
    for start, first in zip(octaves.tolist(), firsts, strict=True):
        octave = found[:, start : 2 * start]
        np.multiply(found[:, : octave.shape[1]], 1 - first, out=octave)
        octave += first
    return found


def _gaps_near_zero(contour: Contour, positions: Real, weights: Real) -> Complex:
    """By the Taylor series about zero, which needs only the first moments of each row."""
    moments = weights @ np.vander(positions * contour.top, _EXACT_TERMS, increasing=True)[:, 1:]
    terms = np.cumprod(-1j * contour.omega / contour.top / np.arange(1, _EXACT_TERMS)[:, None], axis=0)
    return np.asarray(-moments @ terms.view(float)).view(complex)


def _moments(contour: Contour, positions: Real, weights: Real) -> Real:
    """For each of 2 * size cells, the moments of the distances from it of the positions nearest to it."""
    length = 2 * contour.size
    within = np.fmod(positions, contour.period) if positions.max() > contour.period else positions
    exact = within * (length / contour.period)
    cells = np.rint(exact)
    offsets, cells = exact - cells, cells.astype(np.int64) % length
    moments = np.empty((_TAYLOR_TERMS, len(weights), cells.max(initial=0) + 1))
    for moment in moments:
        moment[:] = [np.bincount(cells, row, minlength=1) for row in weights]
        weights = weights * offsets
    return moments


def _gaps_from_moments(size: int, moments: Real) -> Complex:
    """Each wave as a Taylor series about its cell, which makes each order one transform."""
    length, (_, rows, cells) = 2 * size, moments.shape
    angle = -2j * np.pi / length * np.arange(size)
    if cells <= rows and cells * size <= _CELLS // 8:  # few cells and many lines: one matrix serves them all
        less_one = np.expm1(np.arange(cells)[:, None] * angle)
        powers = np.cumprod(angle / np.arange(1, _TAYLOR_TERMS)[:, None], axis=0)
        waves = np.concatenate([less_one[None], (1 + less_one) * powers[:, None]]).reshape(-1, size)
        return np.asarray(-moments.transpose(1, 0, 2).reshape(rows, -1) @ waves.view(float)).view(complex)
    series, batch = np.zeros((rows, size), complex), max(_CELLS // 4 // (rows * length), 1)
    for top in range(_TAYLOR_TERMS - 1, 0, -batch):
        spectra = fft.forward(moments[top : max(top - batch, 0) : -1].reshape(-1, cells), length, size)
        for order, spectrum in zip(range(top, 0, -1), spectra.reshape(-1, rows, size), strict=False):
            series += spectrum
            series *= angle * (1 / order)
    return np.asarray(_gaps_of_cells(moments[0], length, size) - series)


def _is_range(positions: Real) -> bool:
    """Whether the positions are 0, 1, 2, ..."""
    return (
        positions.size > 0
        and positions[-1] == positions.size - 1
        and np.array_equal(positions, np.arange(positions.size))
    )


def _moments_of_range(weights: Real, width: int) -> Real:
    """`_moments` for weights at 0, 1, 2, ... and cells a whole number apart, as one matrix product."""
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
    stride, turn = _stride(size), -2j * np.pi / length
    coarse, fine = np.expm1(turn * np.arange(0, size, stride))[:, None], np.expm1(turn * np.arange(stride))
    factor = (-1 - coarse) * fine  # 1 - (1 + coarse) (1 + fine), without adding the 1
    factor -= coarse
    gaps *= factor.reshape(-1)[:size]
    return gaps
