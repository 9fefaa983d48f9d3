"""Treaties in order on one book: what each sees and what they leave, computed where it can be, or else sampled."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, combinations, groupby

import numpy as np

from tailwave import simulation
from tailwave.base import checks
from tailwave.base.arrays import Array, Real
from tailwave.base.errors import InputError
from tailwave.reinsurance.treaties import ExcessOfLoss, Treaty
from tailwave.reinsurance.years import Years, simulated
from tailwave.solver.net.left import Left
from tailwave.solver.sampled import SampledLoss
from tailwave.transform.annual.cover import Cover
from tailwave.transform.streams import Stream

Tower = dict[Hashable, Cover]
"""Layers that all see the same losses, or one other treaty."""

_MOST_YEARS, _LEAST_YEARS, _MOST_DRAWS = 2_000_000, 10_000, 4e7  # of a loss that is sampled: a few seconds


def towers_of(treaties: Mapping[Hashable, Treaty], line_names: Sequence[Hashable]) -> list[Tower]:
    places, towers = {name: place for place, name in enumerate(line_names)}, []
    for is_layer, run in groupby(treaties.items(), lambda item: isinstance(item[1], ExcessOfLoss)):
        covers = {name: treaty.cover(_places(name, treaty, places)) for name, treaty in run}
        towers += [_without_overlap(covers)] if is_layer else [{name: cover} for name, cover in covers.items()]
    return towers


def _places(name: Hashable, treaty: Treaty, places: Mapping[Hashable, int]) -> frozenset[int]:
    for line in treaty.lines or ():
        if line not in places:
            raise InputError(
                f"treaty {name!r}: unknown line {line!r}; {checks.suggestion(str(line), list(map(str, places)))}"
            )
    return frozenset(places.values() if treaty.lines is None else (places[line] for line in treaty.lines))


def _without_overlap(tower: Tower) -> Tower:
    for (name, low), (other, high) in combinations(sorted(tower.items(), key=lambda item: item[1].attachment), 2):
        if low.lines & high.lines and low.attachment + low.limit > high.attachment * (1 + 1e-12):
            raise InputError(
                f"treaties {name!r} and {other!r} overlap: the first runs to {low.attachment + low.limit:.12g}, and "
                f"the second attaches at {high.attachment:.12g}. Neighbouring layers form a tower on the same loss. "
                "For one that applies to what the other leaves, reinsure the net of that one"
            )
    return tower


@dataclass(frozen=True, eq=False)
class Programme:
    """`towers` apply to the `streams` in order. The lines in `years` are under annual terms of their own."""

    streams: Sequence[Stream]
    lines: int
    rtol: float
    towers: Sequence[Tower]
    years: frozenset[int]

    @cached_property
    def _stages(self) -> list[Left | None]:
        """The gross, and what is left after each tower."""
        gross: Left | None = Left(self.streams, self.lines, self.rtol, years=self.years)
        return list(accumulate(self.towers, lambda left, tower: left and left.after([*tower.values()]), initial=gross))

    @cached_property
    def net(self) -> Left | SampledLoss:
        return self._stages[-1] or self._sampled(lambda found: found.net, self._no_mean)

    def line(self, place: int) -> Left | SampledLoss:
        """The net of one line."""
        own = (left := self._stages[-1]) and left.scaled(frozenset([place]), 1.0, 0.0)
        return own or self._sampled(lambda found: found.net[:, [place]], self._no_mean[[place]])

    def subject(self, stage: int, name: Hashable) -> Left | SampledLoss:
        """The year's losses to a treaty of this tower, before its annual terms."""
        cover, column = self.towers[stage][name], sum(map(len, self.towers[:stage])) + [*self.towers[stage]].index(name)
        no_mean = np.array([cover.limit == math.inf and self._no_mean[list(cover.lines)].any()])
        own = (left := self._stages[stage]) and left.subject(cover)
        return own or self._sampled(lambda found: found.subjects[:, [column]], no_mean)

    def simulated(self, size: int, rng: np.random.Generator) -> Years:
        return simulated(self.streams, [[*tower.values()] for tower in self.towers], self.lines, size, rng)

    @cached_property
    def _no_mean(self) -> Array:
        return np.isinf(Left(self.streams, self.lines, self.rtol).line_means)

    @cached_property
    def _sample(self) -> Years:
        """One for all that is sampled, with a fixed seed."""
        draws = simulation.draws_per_outcome(self.streams, _LEAST_YEARS) + self.lines
        return self.simulated(int(np.clip(_MOST_DRAWS / draws, _LEAST_YEARS, _MOST_YEARS)), np.random.default_rng(0))

    def _sampled(self, column: Callable[[Years], Real], no_mean: Array) -> SampledLoss:
        finite = int(np.isfinite(Left(self.streams, self.lines, self.rtol).cumulants).sum())
        return SampledLoss(lambda: column(self._sample), no_mean, finite, self.rtol)
