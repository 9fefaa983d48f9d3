"""One treaty's terms in the form that all treaties share, and the states in which a year can leave some of them."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple, TypeAlias

from tailwave.severity.payout import Payout


class Cover(NamedTuple):
    """It takes a layer of each event's total over its `lines`, an annual layer of their sum, and a share of that."""

    lines: frozenset[int]
    attachment: float = 0.0
    limit: float = math.inf
    deductible: float = 0.0
    cap: float = math.inf
    share: float = 1.0

    @property
    def is_annual(self) -> bool:
        return self.deductible > 0 or self.cap < math.inf

    @property
    def takes_whole_events(self) -> bool:
        return self.attachment == 0 and self.limit == math.inf

    @property
    def left_of_the_year(self) -> Payout:
        """What it leaves of the layer's losses."""
        return Payout(self.deductible, self.cap, inside=1 - self.share, outside=1.0)

    def scaled(self, factor: float) -> "Cover":
        return self._replace(**{name: factor * getattr(self, name) for name in self._fields[1:5]})


Box: TypeAlias = frozenset[tuple[int, float]]
"""The years in which the losses of some covers, given by their places, are each at most an amount."""


class State(NamedTuple):
    """The years in which each cover leaves `slopes` times its losses plus `shifts`, as a signed sum of boxes."""

    slopes: tuple[float, ...]
    shifts: tuple[float, ...]
    boxes: dict[Box, int]


def states_of(covers: Sequence[Cover]) -> list[State]:
    """Those that are possible. A tower has few, since a higher layer is never fuller than a lower one."""

    def joined(states: list[State], place: int) -> list[State]:
        found = []
        for state, (start, end, slope, first, _) in product(states, covers[place].left_of_the_year.pieces):
            sides = [({(place, end)} if end < math.inf else set(), 1), *[({(place, start)}, -1)] * (start > 0)]
            boxes = Counter[Box]()
            for (box, count), (side, sign) in product(state.boxes.items(), sides):
                boxes[_reduced(box | side, covers)] += count * sign
            if kept := {box: count for box, count in boxes.items() if count}:
                found.append(State((*state.slopes, slope), (*state.shifts, first - slope * start), kept))
        return found

    return reduce(joined, range(len(covers)), [State((), (), {frozenset(): 1})])


def _reduced(box: Box, covers: Sequence[Cover]) -> Box:
    """Without the sides that others imply."""

    def implies(lower: Cover, most: float, upper: Cover, its_most: float) -> bool:
        is_above = lower.lines == upper.lines and lower.attachment < upper.attachment and upper.limit < math.inf
        return is_above and most / lower.limit <= its_most / upper.limit * (1 + 1e-12)

    return frozenset(
        (j, most) for j, most in box if not any(implies(covers[i], other, covers[j], most) for i, other in box)
    )
