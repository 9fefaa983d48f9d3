"""What a total loses through the detail that the tables of its nested risks lack."""

import numpy as np

from tailwave.base.arrays import Real
from tailwave.transform.capped import CappedBook

_DISTANCES = 2.0 ** np.arange(-44, 0.1, 0.5)  # times the cap: how far the rest of the total may carry a flaw
_TILTS = 2.0 ** np.arange(0, 50)  # over the cap
MOVED = 2.0  # radians of a table's highest frequency: how far its filter can move probability


def unresolved_errors(claims: CappedBook, x: Real, density: Real, top: float) -> Real:
    """The errors (3, x) of an inversion that reaches the frequency `top`. There are none up to the tables' own.

    Beyond that, a table's error at y reaches x only if the rest of the total can be x - y. And however large it is,
    it comes from moving probability by no more than the table's resolution.
    """
    detail = claims.outline.detail
    if top <= detail:
        return np.zeros((3, x.size))
    tail = np.zeros(x.size)
    for unresolved, chances in claims.kept(_flaws):
        for start, end, error in unresolved.T:
            places = np.searchsorted(_DISTANCES * claims.cap, x - end, side="right")
            tail = np.maximum(tail, error * chances[places] * (x >= start))
    tail = np.minimum(tail, np.abs(density) * MOVED / detail)
    return np.array([tail, tail / detail, tail * detail * MOVED])


def _flaws(claims: CappedBook) -> list[tuple[Real, Real]]:
    """For each table its unresolved stretches, and Chernoff's bound on the rest passing 0 and each distance."""
    tilts, blocks = _TILTS / claims.cap, list(claims.blocks())
    logs, found = np.array([block.log_mgf(tilts) for block in blocks]), []
    for index, block in enumerate(blocks):
        alone = len(block.claims) == 1 and block.block.is_once_at_most
        for claim in block.claims:
            if claim.below.error.unresolved.size:
                rest = claims.book.factors.total((np.delete(logs, index, axis=0) if alone else logs).sum(axis=0))
                bounds = np.exp((rest - np.outer(_DISTANCES, _TILTS)).min(axis=1, initial=0))
                found.append((claim.below.error.unresolved, np.append(1, bounds) * block.block.events.sum()))
    return found
