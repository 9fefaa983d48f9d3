"""Where a distribution lies, roughly."""

import math

import numpy as np

from tailwave.solver.source import Source

_ROUGH = 0.05  # the tolerance of the quantiles
_NARROW = 1.5  # a high amount over the usual one, below which their difference needs better quantiles


class Landmarks:
    """The `usual` amount of a risk in a year with any loss, a `high` one, their `levels`, and a `spread` between."""

    def __init__(self, source: Source) -> None:
        chance = float(source.read(np.zeros(1), lambda r: (_ROUGH * r.sf, math.inf)).sf[0])
        floor = 0.0 if source.last == math.inf else 2 * float(source.read(np.array([source.last]), _any).sf[0])
        self.levels = levels = [1 - max(chance / odds, 1e-15, min(floor, 0.999)) for odds in (2, 1000)]
        self.usual, self.high = (float(source.quantile(level, _ROUGH).value) for level in levels)
        if self.high < _NARROW * self.usual:
            self.usual, self.high = (float(source.quantile(level, _ROUGH**4).value) for level in levels)
        self.usual = self.usual or self.high or 1.0
        self.spread = max(self.high - self.usual, 0) / 3 or (source.support[1] > source.support[0]) * self.usual


def _any(_: object) -> tuple[float, float]:
    return 1e-16, math.inf
