"""All the probabilities of a lattice total at once, by one inverse transform."""

import math

import numpy as np

from tailwave.base.arrays import Complex, Real
from tailwave.special.elementary import expm1
from tailwave.transform import fft
from tailwave.transform.book import Book
from tailwave.transform.capped import CappedBook
from tailwave.transform.contour import Contour
from tailwave.transform.lumps import heaviest_atom
from tailwave.transform.ripples import Ripples

_FLOOR = 1e-30
_DEAD = 1e-18  # a transform this small, relative to its value at frequency zero, is not needed
_LIKELY = 30  # the log of the damped total over its atom at zero, below which that atom's rounding would show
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
    """P(S = k step) for k below `size`, each to an absolute error of about 1e-15."""
    assert book.step
    if book.support[1] == 0:
        return np.asarray(np.eye(1, size)[0])
    claims = CappedBook(book, size * book.step, _FLOOR)
    period, tilt = padding(size)
    logs = _band(claims, period, tilt)
    # Where zero is likely it is taken off first, or its rounding would spread over all the other points.
    if logs[0].real - book.log_zero < _LIKELY:
        spectrum, weight = expm1(logs - book.log_zero), book.log_zero
    else:
        spectrum, weight = np.exp(logs - logs[0].real), logs[0].real
    result = fft.backward(spectrum, period, size)
    result *= np.exp(weight - tilt * np.arange(size))
    result[0] = math.exp(book.log_zero)
    return np.maximum(result, 0, out=result)


def _band(claims: CappedBook, period: int, tilt: float) -> Complex:
    """The log of the transform, up to where it has died out for good. A large book's does so early."""
    size = _NARROWEST
    worthwhile = len(claims.book.streams) > _FEW_STREAMS and claims.book.log_zero < math.log(_DEAD)
    while worthwhile and _WORTH_A_BAND * size < period:
        contour = Contour(tilt, period, size, lattice=True)
        logs = claims.log_transform(contour)
        if logs[size // 2 :].real.max() < logs[0].real + math.log(_DEAD):
            ripples = Ripples(claims, tilt, contour.shortest_period, 4 * math.pi / contour.top)
            if heaviest_atom(claims, tilt) < _DEAD and not ripples.periods.size:
                return logs
        size *= 4
    return claims.log_transform(Contour(tilt, period, period // 2 + 1, lattice=True))
