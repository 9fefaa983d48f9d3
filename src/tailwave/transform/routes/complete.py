"""The complete transform of a total on a lattice.

Domain: any lattice whose period fits the budget. Error: no truncation, only noise.
"""

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.transform import fft
from tailwave.transform.atoms import NO_ATOMS
from tailwave.transform.capped import CappedBook
from tailwave.transform.plan import Plan
from tailwave.transform.routes.route import LineSums, Sums
from tailwave.transform.routes.tilted import Tilted
from tailwave.transform.spectrum import DENSITY, Probe

_MANY_POINTS = 256  # from which one inverse FFT is faster than a sum for each


class Complete:
    """All the frequencies of a lattice. The density is the probability of each point."""

    follows_plan = True

    def __init__(self, claims: CappedBook, plan: Plan) -> None:
        self.upper, self.atoms = plan.upper, NO_ATOMS
        self._tilted = Tilted(claims, plan, self.frequencies(plan))
        self._inversion = self._tilted.spectrum.through(1.0)

    @staticmethod
    def frequencies(plan: Plan) -> int:
        """How many it takes."""
        return int(plan.period) // 2 + 1

    def covers(self, x: Real) -> Array:
        return self._tilted.covers(x)

    def unlisted(self, x: Real) -> Real:
        return np.zeros(x.size)

    def read(self, x: Real) -> Sums:
        values = self._by_fft(x) if x.size > _MANY_POINTS else self._inversion(x).real
        inverted = Sums(values, np.zeros((0, *values.shape), complex), self._tilted.spectrum.rounding(x))
        return self._tilted.totals(x, inverted, NO_ATOMS)

    def split(self, x: float) -> LineSums:
        found = self._tilted.spectrum.by_line([Probe(x, np.ones(1))], NO_ATOMS)
        return self._tilted.lines(x, self.read(np.array([x])), *found, NO_ATOMS)

    def _by_fft(self, x: Real) -> Real:
        spectrum, series = self._inversion
        length, weights = int(spectrum.contour.period), spectrum.contour.kernels[DENSITY].real
        cells = x.astype(np.int64) % length
        return np.array([fft.backward(row / weights, length)[cells] for row in series.spectra]) * spectrum.untilt(x)
