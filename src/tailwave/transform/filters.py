"""The smooth filter that closes a band, and the estimate of what it leaves out.

With a smooth filter an inversion converges faster than any power of the band's width wherever the distribution
is smooth near x, whatever it does elsewhere. A jump, a kink or anything else near x that is narrower than the band
resolves shows instead in the top octave: the difference between the filter and that of a band half as wide.
"""

import math

import numpy as np
from scipy import special

from tailwave.base.arrays import Complex, Real
from tailwave.transform.contour import Contour
from tailwave.transform.spectrum import Probe, Spectrum

FLAT_UP_TO = 0.2
"""The share of the band on which the filter is 1."""

FOOTPRINT = 300
"""The distance from a jump, in radians of the band's top frequency, at which the top octave no longer feels it."""

_MIDDLE, _STEEPNESS = 0.6, 13.7  # within 1e-14 of 1 at `FLAT_UP_TO`, and of 0 at the top
_ASIDE = 5.0  # radians of the top frequency. At two points this far to each side, light atoms do not cancel in both.
_SAFETY = 1.5  # an atom of mass m at x gives an error of m / 2, and at each of those points a modulus of 0.2 m


def low_pass(omega: Real, top: float) -> Real:
    """The filter of a band that ends at the frequency `top`."""
    return np.asarray(special.erfc(_STEEPNESS * (omega / top - _MIDDLE)) / 2)


def octave_window(omega: Real, top: float) -> Real:
    """The filter of a band less that of one half as wide."""
    return low_pass(omega, top) - low_pass(omega, top / 2)


def top_octave_probes(contour: Contour) -> Complex:
    """Two weights to each frequency. The moduli of a band's sums with them add up to its estimated error."""
    turns = np.exp(1j * np.outer([-_ASIDE, _ASIDE], contour.omega / contour.top))
    return np.asarray(_SAFETY * octave_window(contour.omega, contour.top) * turns)


class TopOctave:
    """Two complex numbers at each x, whose moduli add up to the estimated error of closing a band at `top`."""

    def __init__(self, spectrum: Spectrum, top: float, window: Real | None = None) -> None:
        omega = spectrum.contour.omega
        self.window = _SAFETY * (octave_window(omega, top) if window is None else window)
        self._inversion, self._aside = spectrum.through(self.window, rough=True), _ASIDE / top

    def __call__(self, x: Real) -> Complex:
        """As (2, rows, x)."""
        both = self._inversion(np.append(x - self._aside, x + self._aside))
        return both.reshape(len(both), 2, -1).transpose(1, 0, 2)

    def probes(self, x: float) -> list[Probe]:
        """The same two for `Spectrum.by_line`."""
        return [Probe(x - self._aside, self.window), Probe(x + self._aside, self.window)]

    def share_above(self, row: int, x: float, error: float) -> float:
        """The share of the period on which the tilted estimate of a row is above what is `error` at x."""
        spectrum, series = self._inversion
        envelope = 2 * np.abs(np.fft.ifft(series.spectra[row], norm="forward"))
        return float(np.mean(envelope * spectrum.untilt(x) > error)) if math.isfinite(error) else 1.0
