"""Streams under some covers, as independent groups; and the net's moments."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError
from tailwave.frequency.factors import Factor, factors_of
from tailwave.transform.annual.bases import AT_ZERO, Powers
from tailwave.transform.annual.cover import Cover, State, states_of
from tailwave.transform.annual.group import Group
from tailwave.transform.annual.points import events_of
from tailwave.transform.book import Book
from tailwave.transform.streams import Stream

_FINE = {0: 1, 1: 1024, 2: 64}  # steps to a limit for the moments, by the most axes of a box
_CIRCLE, _RADIUS = 8, 0.05  # the points from which derivatives are taken, and their distance over the deviation
_OF_A_MEAN = 1e-5  # the error in the lines' shares of a recovery, for their means
_FAR = 1e100  # claims are followed so far for their moments


class Year:
    """The net of some streams under some covers, which all see the same losses."""

    def __init__(self, streams: Sequence[Stream], covers: Sequence[Cover], lines: int) -> None:
        self.covers, self.gross = covers, Book(streams, lines)
        tied: list[tuple[list[Stream], set[int | Factor]]] = []
        for stream in streams:
            lines_hit = {line for hit in stream.hits for line in hit.lines}
            own: set[int | Factor] = {place for place, cover in enumerate(covers) if cover.lines & lines_hit}
            own.update(factors_of(stream.frequency))
            same = [group for group in tied if group[1] & own or group[1] == own]
            tied = [group for group in tied if all(group is not other for other in same)]
            tied.append(([stream, *(s for group in same for s in group[0])], own.union(*(g[1] for g in same))))
        self._tied = [(own, [cover for place, cover in enumerate(covers) if place in ties]) for own, ties in tied]
        self.states = [states_of(own) for _, own in self._tied]
        unlimited = {line for c in covers if c.limit == c.cap == math.inf and c.share == 1 for line in c.lines}
        if np.isinf(self.gross.means[list(unlimited)]).any():
            raise InputError(
                "claims with no mean cannot be netted of an unlimited layer beside annual terms: give it a limit"
            )

    @cached_property
    def most_shift(self) -> float:
        """The most by which a state's net can be below the sum over its events."""
        return max(-sum(state.shifts) for states in self.states for state in states)

    @cached_property
    def most_axes(self) -> int:
        return max(len(box) for states in self.states for state in states for box in state.boxes)

    def groups(self, reach: float, step: float, fineness: int, share_error: float) -> list[tuple[Group, list[State]]]:
        """With claims in as much detail as a net up to `reach` needs, on a lattice of this step."""
        return [
            (self._group(place, reach, step, fineness, share_error), states) for place, states in enumerate(self.states)
        ]

    def _group(self, place: int, reach: float, step: float, fineness: int, share_error: float = _OF_A_MEAN) -> Group:
        streams, covers = self._tied[place]
        knots = [sum(x for x in cover[1:5] if x < math.inf) for cover in covers]
        slope = min((1 - c.share for c in covers if c.limit == math.inf and c.share < 1), default=1.0)
        top = min(sum(knots) + 1.1 * reach / slope, _FAR)
        finest = min(
            (x / fineness for c in covers for x in (c.limit, c.deductible or c.cap) if c.is_annual), default=step
        )
        return Group(events_of(streams, covers, top, min(step, finest)), covers, fineness, share_error)

    @cached_property
    def line_means(self) -> Real:
        means = np.zeros(self.gross.lines)
        for group, states in self.groups(
            self.gross.largest_typical, math.inf, _FINE.get(self.most_axes, 8), _OF_A_MEAN
        ):
            means[group.lines] += sum(group.expected(state, AT_ZERO, by_line=True)[1:, 0].real for state in states)
        return np.where(np.isinf(self.gross.means), np.inf, means)

    @cached_property
    def cumulants(self) -> Cumulants:
        return Cumulants.of_sum(map(self._cumulants_of, range(len(self._tied))))

    def _cumulants_of(self, place: int) -> Cumulants:
        """The derivatives of the net's moment generating function, by Cauchy's formula."""
        streams, covers = self._tied[place]
        gross = Book(streams, self.gross.lines).cumulants
        if not covers or not 0 < gross.mean < math.inf:
            return gross
        is_unlimited = any(c.limit == c.cap == math.inf and c.share == 1 for c in covers)
        reach = 1e3 * self.gross.largest_typical if is_unlimited and gross.third == math.inf else _FAR
        group, order = (
            self._group(place, reach, math.inf, _FINE.get(self.most_axes, 8)),
            3 if is_unlimited else int(np.isfinite(gross).sum()),
        )
        mean = sum(group.mean(state, AT_ZERO) for state in self.states[place])
        sizes = [abs(x) ** (1 / k) for k, x in enumerate(gross, 1) if x < math.inf and k > 1]
        u = (
            _RADIUS
            / max([*sizes, self.most_shift, gross.mean / 1e3, self.gross.largest_typical])
            * np.exp(2j * np.pi * np.arange(_CIRCLE) / _CIRCLE)
        )
        parts = (
            group.expected(s, Powers(u, order), False)[0] * np.exp(u * (sum(s.shifts) - mean))
            for s in self.states[place]
        )
        terms = np.fft.fft(np.log(sum(parts))).real / _CIRCLE
        higher = (math.factorial(k) * float(terms[k] / u[0].real ** k) if k <= order else math.inf for k in (2, 3))
        return Cumulants(mean, *higher)
