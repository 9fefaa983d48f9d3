"""How far a claim size held as atoms and panels may be from the claim size itself."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tailwave.base.arrays import Real


@dataclass(frozen=True)
class TableError:
    """A claim size with formulas has only a `relative` error. One that is tabulated from a band may have them all.

    Attributes
    ----------
    relative
        The relative error in its probabilities.
    displacement
        The amount by which its probability may have moved, on average.
    detail
        The frequency up to which its transform is right.
    unresolved
        Where it lacks finer detail, as rows of starts, ends, and the error in its distribution function there.
    periods
        Those with which the true claim size ripples, but which are too short for the table to show.
    """

    relative: float = 0.0
    displacement: float = 0.0
    detail: float = math.inf
    unresolved: Real = field(default_factory=lambda: np.zeros((3, 0)))
    periods: tuple[float, ...] = ()

    @classmethod
    def of_sum(cls, parts: Sequence["TableError"]) -> "TableError":
        """Of the sum of some measures."""
        if len(parts := [part for part in parts if part is not EXACT]) < 2:
            return parts[0] if parts else EXACT
        return cls(
            max(part.relative for part in parts),
            sum(part.displacement for part in parts),
            min(part.detail for part in parts),
            np.hstack([part.unresolved for part in parts]),
            tuple({period for part in parts for period in part.periods}),
        )

    def times(self, weight: float, power: int = 0) -> "TableError":
        """Of the measure with each probability multiplied by `weight` and by that power of its claim size."""
        if self is EXACT:
            return self
        starts, ends, errors = self.unresolved
        displacement = self.displacement * (1.0 if power else weight)
        unresolved = np.array([starts, ends, errors * weight * ends**power])
        return replace(self, displacement=displacement, unresolved=unresolved)

    def moved(self, source: float, target: float, slope: float) -> "TableError":
        """Of the measure's image under the line of this slope that takes `source` to `target`."""
        if self is EXACT:
            return self
        unresolved = np.vstack([target + slope * (self.unresolved[:2] - source), self.unresolved[2:]])
        periods = tuple(slope * period for period in self.periods)
        return TableError(self.relative, slope * self.displacement, self.detail / slope, unresolved, periods)


EXACT = TableError()
