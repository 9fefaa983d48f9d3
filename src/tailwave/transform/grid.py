"""All the probabilities of a lattice total at once, by one inverse transform or from a band."""

import math

import numpy as np

from tailwave.base.arrays import Complex, Real
from tailwave.special.elementary import exp, expm1
from tailwave.transform import fft
from tailwave.transform.book import Book
from tailwave.transform.capped import CappedBook
from tailwave.transform.contour import Contour
from tailwave.transform.filters import low_pass, octave_window
from tailwave.transform.lumps import heaviest_atom
from tailwave.transform.ripples import Ripples

_FLOOR = 1e-30
_DEAD = 1e-18  # a transform this small, relative to its value at frequency zero, is not needed
_LIKELY = 30  # the log of the damped total over its atom at zero, below which that atom's rounding would show
_LONG, _HEAD = 2**17, 32  # a longer grid may be smooth beyond its first 1 / 32, which is then worked out alone
_BAND = 2**13  # frequencies for the smooth part, which put the end of the head well beyond the footprint of zero
_CELLS_PER_FREQUENCY, _TERMS = 4, 20  # a cell is then a quarter of a wave, on which the series is good to 1e-16
_UNSEEN = 2e-14  # in a probability, which is about the rounding of the whole transform
_NARROWEST = 256  # frequencies of the first band
_FEW_STREAMS, _WORTH_A_BAND = 4, 16  # with fewer streams, or a period of fewer bands, the whole transform is as cheap


def padding(size: int) -> tuple[int, float]:
    """The period and the tilt for a grid of this size.

    What wraps round is damped by e^(tilt * period), and rounding errors at the grid's end grow by
    e^(-tilt * size). A short grid can afford the padding that makes both negligible.
    """
    factor, damping = (8, 34) if size <= 2**14 else (4, 30) if size <= 2**17 else (2, 24)
    period = fft.fast_length(factor * size)
    return period, -damping / period


def probabilities(book: Book, size: int) -> Real:
    """P(S = k step) for k below `size`, each to about 1e-15 times the growth that `padding` allows."""
    assert book.step
    if book.support[1] == 0:
        return np.asarray(np.eye(1, size)[0])
    claims = CappedBook(book, (size + size // _HEAD * (size > _LONG)) * book.step, _FLOOR, for_bands=True)
    period, tilt = padding(size)
    if size > _LONG and (result := _smooth_part(claims, Contour(tilt, period, _BAND, lattice=True), size)) is not None:
        result[: size // _HEAD] = probabilities(book, size // _HEAD)
    else:
        spectrum, weight = _less_zero(_band(claims, period, tilt), book.log_zero)
        result = fft.backward(spectrum, period, size)
        result *= exp(weight - tilt * np.arange(size))
        result[0] = math.exp(book.log_zero)
    return np.maximum(result, 0, out=result)


def _less_zero(logs: Complex, log_zero: float) -> tuple[Complex, float]:
    """The transform over e^weight, and that weight. A likely zero is taken off, or its rounding would spread."""
    if logs[0].real - log_zero < _LIKELY:
        return expm1(logs - log_zero), log_zero
    return exp(logs - logs[0].real), logs[0].real


def _smooth_part(claims: CappedBook, contour: Contour, size: int) -> Real | None:
    """The probabilities from a filtered band, if its top octave shows them to be right beyond the grid's head."""
    if claims.outline.has_atoms or _has_ripples(claims, contour):
        return None
    spectrum, weight = _less_zero(claims.log_transform(contour), claims.book.log_zero)
    window, cells = low_pass(contour.omega, contour.top), _CELLS_PER_FREQUENCY * contour.size
    width = int(contour.period) // cells
    starts = np.arange(0, size, width)
    untilt = np.exp(weight - contour.tilt * starts) / width
    octave = np.fft.ifft(spectrum * octave_window(contour.omega, contour.top), cells)[: starts.size]
    if not (2 * np.abs(octave) * untilt)[size // _HEAD // width :].max() < _UNSEEN:
        return None
    # Within each cell the total is a Taylor series, whose terms are short transforms.
    factors = np.cumprod(np.vstack([spectrum * window, -width * contour.u / np.arange(1, _TERMS)[:, None]]), axis=0)
    terms = np.fft.irfft(factors, cells)[:, : starts.size] * untilt
    return np.asarray(terms.T @ (np.arange(width) / width) ** np.arange(_TERMS)[:, None]).reshape(-1)[:size]


def _has_ripples(claims: CappedBook, contour: Contour) -> bool:
    return bool(Ripples(claims, contour.tilt, contour.shortest_period, 4 * math.pi / contour.top).periods.size)


def _band(claims: CappedBook, period: int, tilt: float) -> Complex:
    """The log of the transform, up to where it has died out for good. A large book's does so early."""
    size = _NARROWEST
    worthwhile = claims.book.size > _FEW_STREAMS and claims.book.log_zero < math.log(_DEAD)
    while worthwhile and _WORTH_A_BAND * size < period:
        contour = Contour(tilt, period, size, lattice=True)
        logs = claims.log_transform(contour)
        has_died_out = logs[size // 2 :].real.max() < logs[0].real + math.log(_DEAD)
        if has_died_out and heaviest_atom(claims, tilt) < _DEAD and not _has_ripples(claims, contour):
            return logs
        size *= 4
    return claims.log_transform(Contour(tilt, period, period // 2 + 1, lattice=True))
