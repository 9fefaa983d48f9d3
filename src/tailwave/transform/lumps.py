"""How lumpy a total is whose atoms are too many to list, reckoned as if each amount had a Poisson count of its own."""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy import special

from tailwave.base.arrays import Real
from tailwave.special.periods import SEARCHED_CYCLES
from tailwave.transform.atoms import log_only_atoms
from tailwave.transform.capped import CappedBook
from tailwave.transform.contour import Contour

_WEIGHTLESS = -60.0  # the log of a probability that no tolerance can notice
_FIRST_AMOUNTS = 64  # of a claim size. They often show that all atoms of the total are weightless.
_SPARSE = 3.0  # the log of the transform's mean square over its typical one, from which its peaks can miss an octave
_DEVIATIONS = 3


def heaviest_atom(claims: CappedBook, tilt: float) -> float:
    """About the heaviest atom amid the tilted total."""
    log_weight, of_amounts = 0.0, (float(np.log(special.i0e(n)).sum()) for _, n in _tilted_counts(claims, tilt))
    for term in chain(log_only_atoms(claims, tilt), of_amounts):
        if not (log_weight := log_weight + term) > _WEIGHTLESS:
            return 0.0
    return math.exp(log_weight)


def more_events(claims: CappedBook, tilt: float) -> float:
    """How many times the tilted number of events it takes, at least, to reach half the cap; or else 1.

    A count whose pgf ends just beyond 1 cannot be tilted far, and leaves the tilted total well short of the point.
    """
    reach = 0.0
    for block in claims.blocks():
        largest = sum(float(claim.sketch[0].max(initial=0)) for claim in block.claims)
        if (reach := reach + largest * float(block.tilted_events(tilt).sum())) > claims.cap / claims.unit / 2:
            return 1.0
    return claims.cap / claims.unit / 2 / reach if reach and not claims.outline.reached else 1.0


class ChancePeaks:
    """Where a few dozen amounts each occur often, the transform is nothing but for peaks where their phases agree.

    Those can lie anywhere beyond a band, and leave its top octave empty. But their mean square is the sum of the
    squares of the total's atoms (Parseval), and they act as shot noise of that power.
    """

    def __init__(self, claims: CappedBook, tilt: float) -> None:
        found = [(np.broadcast_to(x, n.shape).reshape(-1), n.reshape(-1)) for x, n in _tilted_counts(claims, tilt)]
        amounts, counts = np.hstack([np.zeros((2, 1)), *found])
        counts *= more_events(claims, tilt)
        log_power = float(np.log(special.i0e(2 * counts)).sum())
        self._power = self._searched = 0.0
        if log_power + 2 * counts.sum() > _SPARSE:
            self._power = math.exp(log_power + 2 * sum(log_only_atoms(claims, tilt)))
            self._searched = 2 * math.pi * SEARCHED_CYCLES * (counts @ amounts) / (counts @ amounts**2)

    def errors(self, density: Real, contour: Contour, top: float, most: float) -> Real:
        """Those (3, x) of a tilted inversion up to `top`, if the power of its unlisted atoms is at `most` so much.

        The peaks that the search for ripples would have found are not counted.
        """
        start = max(top, self._searched)
        beyond = max(1 - start / contour.highest, 0)
        size = _DEVIATIONS * np.sqrt(min(self._power, most) * np.abs(density) * beyond)
        in_tail = 1 / math.sqrt(math.pi * start)
        return np.outer([in_tail, in_tail / start, contour.step], size)


def _tilted_counts(claims: CappedBook, tilt: float) -> Iterator[tuple[Real, Real]]:
    """Some amounts at a time, and how often each is expected (rows, amounts). The last that are rare are left out."""
    for block in claims.blocks():
        events = block.tilted_events(tilt)
        for claim in block.claims:
            start, unseen, scale = 0, events.sum(), claim.log_mgf(np.array([tilt]))
            while start < claim.below.values.size and unseen > 1:
                part = slice(start, start := 2 * start + _FIRST_AMOUNTS)
                values, chances = claim.below.values[part], claim.below.probabilities[:, part]
                counts = events * np.exp(np.log(chances) + tilt * values - scale)
                unseen -= counts.sum()
                yield values, counts * (values > 0)
