"""The atoms of a total that lies on few of its lattice's points, as a few fixed amounts in cents do.

A cell is parted at the mean of the totals in it. That mean is the atom if there is only one, and else lies between
them, so each atom takes about two readings however fine the lattice is. Where noise in that mean leaves a cell
with all its probability, it is halved instead.
"""

import math
from collections.abc import Callable

import numpy as np

from tailwave.base.arrays import Real
from tailwave.solver.source import ROUGHLY, Reading, Source

_LUMPY, _WINDOW = 1e-3, 2e-6  # of the tail at a quantile: what lies this near to it, relatively, if it is an atom
_ALL = 1 - 1e-7  # of a cell's probability
_MOST_ROUNDS, _MOST_CELLS = 60, 400
_PATIENCE = 32  # cells, by which one with a single atom must have been found


def lone_atoms(source: Source, levels: list[float], tolerance: float, snapped: Callable[[Real], Real]) -> Real:
    """Those that are heavy enough to matter. There are none unless the quantile at one of the `levels` is an atom."""
    step = source.step or 0.0

    def read(x: Real) -> Reading:
        return source.read(x, lambda found: (tolerance * found.sf + tolerance**2 / 100, ROUGHLY))

    def tails(x: Real, found: Reading) -> Real:
        """The points, P(S > x) and E[S; S > x]."""
        return np.array([x, found.sf, x * found.sf + found.stop_loss])

    quantiles = np.array([source.quantile(level, _WINDOW / 2).value for level in levels])
    before, after = (read(quantiles * (1 + side * _WINDOW)).sf for side in (-1, 1))
    lows = tails(zero := np.zeros(1), read(zero))
    if not (before - after > _LUMPY * before).any() or lows[2, 0] == math.inf:
        return np.zeros(0)
    highs, atoms, was = np.array([[math.inf], [0], [0]]), list[float](), np.full(1, math.inf)
    for _ in range(_MOST_ROUNDS):
        matters = lows[1] - highs[1] > tolerance / 10 * np.sqrt(lows[1])
        lows, highs, was = lows[:, matters], highs[:, matters], was[matters]
        if not 0 < was.size <= (_MOST_CELLS - len(atoms) if atoms else _PATIENCE):
            break
        chances, amounts = lows[1:] - highs[1:]
        is_stuck = (chances > _ALL * was) & (highs[0] < math.inf)
        centres = np.where(is_stuck, (lows[0] + highs[0]) / 2, amounts / chances + step / 2)
        x = snapped(np.clip(centres, lows[0] + step, highs[0]))
        is_atom = ((found := read(x)).mass >= _ALL * chances) | (highs[0] - lows[0] < 1.5 * step)
        atoms += x[is_atom].tolist()
        if (at_the_end := ~is_atom & (x >= highs[0])).any():
            found = read(x := np.where(at_the_end, snapped(x - step / 2), x))
        middles, was = tails(x, found)[:, ~is_atom], np.tile(chances[~is_atom], 2)
        lows, highs = np.hstack([lows[:, ~is_atom], middles]), np.hstack([middles, highs[:, ~is_atom]])
    return np.array(atoms)
