"""A distribution that is one of several, chosen at random."""

from collections.abc import Sequence

import numpy as np

from tailwave.base.arrays import Real
from tailwave.solver.quantile import search
from tailwave.solver.source import Estimate, Need, Reading, Source
from tailwave.special.lattice import shared_step

_ROUGHLY = 0.01  # the tolerance of the quantile from which the search starts


class MixedSource(Source):
    """Each part is read to the relative accuracy asked of the whole, which a weighted sum preserves."""

    def __init__(self, parts: Sequence[tuple[float, Source]]) -> None:
        self.parts = parts
        self.tolerance = max(part.tolerance for _, part in parts)
        self.step = shared_step(part.step for _, part in parts)
        self.support = min(part.support[0] for _, part in parts), max(part.support[1] for _, part in parts)

    def read(self, x: Real, need: Need) -> Reading:
        def own_need(own: Reading) -> tuple[Real, Real]:
            tail, stop_loss = need(own)
            strict = np.minimum(tail, self.tolerance / 4 * np.minimum(own.sf, own.cdf))
            return np.where(np.isinf(tail), tail, strict), stop_loss

        readings = [(weight, part.read(x, own_need)) for weight, part in self.parts]
        sums = sum(weight * np.array(reading[:-1]) for weight, reading in readings)
        atoms = np.unique(np.concatenate([reading.atoms for _, reading in readings]))
        return Reading(*np.asarray(sums))._replace(atoms=atoms)

    def mass(self, x: Real) -> Estimate:
        return Estimate(*np.asarray(sum(weight * np.array(part.mass(x)) for weight, part in self.parts)))

    def quantile(self, level: float, tolerance: float) -> Estimate:
        likeliest = max(self.parts, key=lambda pair: pair[0])[1]
        return search(self, level, tolerance, lambda level: likeliest.quantile(level, _ROUGHLY).value)
