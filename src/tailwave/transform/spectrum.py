"""The transform of a total along one contour, and its inversion through a window of frequencies.

With M(u) = E e^(uS) and a positive tilt, the mean of M(u) e^(-ux) k(u) over the contour is the density for
k = 1, P(S > x) for k = 1 / u, and E[max(S - x, 0)] for k = 1 / u^2. A negative tilt gives the lower tail's
counterparts. These three are the rows of every inversion, in the order `TAIL`, `STOP_LOSS`, `DENSITY`.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import EPSILON, Complex, Real
from tailwave.special.elementary import exp, expm1
from tailwave.transform import fft, waves
from tailwave.transform.atoms import NO_ATOMS, Atoms
from tailwave.transform.capped import CappedBook
from tailwave.transform.contour import Contour

TAIL, STOP_LOSS, DENSITY = range(3)

_ROUNDING = 16 * EPSILON  # in each term of a sum over the contour, which has passed through about that many operations
_KEPT_CELLS = 2**19  # lines times frequencies, up to which the lines' own spectra are kept for the next point: 8 MB
_LOST = EPSILON / 64
_CANCELS_WITHIN = 30  # two logs this close have a difference of exponentials that needs expm1


class Probe(NamedTuple):
    """A point at which to invert, and the weight of each frequency."""

    x: float
    window: Real


class Spectrum:
    """M(u) / e^shift along a contour, less an atom at zero and some listed ones.

    Parameters
    ----------
    log_zero
        The log of the atom at zero that is taken off.
    shift
        By default log M(tilt), so that the tilted total is 1.

    Attributes
    ----------
    remainder
        What is left of the transform.
    size
        The modulus of the transform at frequency zero, once the atom at zero is taken off.
    """

    def __init__(self, claims: CappedBook, contour: Contour, log_zero: float, shift: float | None = None) -> None:
        self.claims, self.contour, self.listed = claims, contour, NO_ATOMS
        self._lines: tuple[Complex, Real] | None = None
        self._parts = claims.log_parts(contour)
        self._logs = logs = claims.book.factors.total(self._parts)
        self.shift = shift = float(logs[0].real) if shift is None else shift
        if abs(shift - log_zero) < _CANCELS_WITHIN:
            self.remainder = expm1(logs - log_zero) * math.exp(log_zero - shift)
        else:
            self.remainder = exp(logs - shift) - np.exp(log_zero - shift)
        self.size = float(abs(self.remainder[0]))
        self.modulus = np.exp(logs.real - shift)
        blur = np.where(self.modulus > 0, self.modulus * (np.abs(logs) + claims.book.rounding / EPSILON), 0)
        kernels = np.abs(contour.kernels) * (contour.omega >= contour.bottom)
        self._rounding = _ROUNDING * np.linalg.norm(kernels * (self.size + blur), axis=1, keepdims=True)
        self._line_rounding = _ROUNDING * np.linalg.norm(kernels[::2] * (self.modulus + blur), axis=1, keepdims=True)

    def take_off(self, listed: Atoms) -> None:
        """Remove these tilted atoms from the `remainder`. Only the route that made the spectrum may call this."""
        self.listed = listed
        if listed.positions.size:
            self.remainder -= waves.transform(self.contour, listed.positions, listed.weights)[0]

    def untilt(self, x: Real | float) -> Real:
        """The factor that turns tilted probability at x into probability."""
        return np.asarray(np.exp(self.shift - self.contour.tilt * x))

    def rounding(self, x: Real) -> Real:
        """The rounding error of each row at each x."""
        return np.asarray(self._rounding * self.untilt(x))

    def through(self, window: Real | float, rough: bool = False) -> "Inversion":
        """The inversion with these weights on the frequencies. A `rough` one serves only to estimate an error."""
        return Inversion(self, waves.Series(self.contour, self.contour.kernels, self.remainder * window, rough))

    def by_line(self, probes: Sequence[Probe], listed: Atoms) -> tuple[Complex, Real, Real]:
        """The tail and the density of each line's E[line; S in dx], less its `listed` atoms, as (probes, 2, lines).

        With them come their rounding errors at the first probe (2, lines), and the lines' tilted means.
        """
        contour = self.contour
        columns = [
            contour.kernels[::2] * (window * waves.at_point(contour, x) * self.untilt(x)) for x, window in probes
        ]
        kernels = np.vstack(columns).T
        if self.claims.book.lines * contour.size > _KEPT_CELLS:
            live = self._live
            weights = kernels[: live.size] * exp(self._logs[: live.size] - self.shift)[:, None]
            sums, means = self.claims.shares(live, weights, self._parts)
            for line, spectrum in self._listed_by_line(listed):
                sums[line] -= spectrum @ kernels
        else:
            spectra, means = self._lines = self._lines or self._line_spectra(listed)
            sums = spectra @ kernels
        return sums.T.reshape(len(probes), 2, -1), self._line_rounding * np.abs(means) * self.untilt(probes[0].x), means

    @property
    def _live(self) -> Contour:
        """The contour, up to where the total's transform is lost in rounding for good."""
        last = int(np.flatnonzero(~(self.modulus < _LOST * min(self.size, 1))).max(initial=0))
        return replace(self.contour, size=min(fft.fast_length(last + 1), self.contour.size))

    def _line_spectra(self, listed: Atoms) -> tuple[Complex, Real]:
        live, spectra = self._live, np.zeros((self.claims.book.lines, self.contour.size), complex)
        ratios, means = self.claims.shares(live, None, self._parts)
        np.multiply(ratios, exp(self._logs[: live.size] - self.shift), out=spectra[:, : live.size])
        for line, spectrum in self._listed_by_line(listed):
            spectra[line] -= spectrum
        return spectra, means

    def _listed_by_line(self, listed: Atoms) -> Iterator[tuple[int, Complex]]:
        used = np.flatnonzero(listed.weights[1:].any(axis=1))
        for start in range(0, used.size, chunk := max(_KEPT_CELLS // self.contour.size, 1)):
            lines = used[start : start + chunk]
            yield from zip(
                lines, waves.transform(self.contour, listed.positions, listed.weights[1 + lines]), strict=True
            )


class Inversion(NamedTuple):
    """A function of x with the three rows. The real part is the figure, and the modulus its envelope."""

    spectrum: Spectrum
    series: waves.Series

    def __call__(self, x: Real) -> Complex:
        return self.series(x) * self.spectrum.untilt(x)
