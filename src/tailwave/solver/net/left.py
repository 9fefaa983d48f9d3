"""What some treaties leave of a book, in the one form that can be computed: events, then layers, then stop-losses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.frequency.table import constant
from tailwave.severity.discrete import Discrete
from tailwave.severity.payout import Payout
from tailwave.severity.severity import Severity
from tailwave.solver.as_claim import TotalAsClaim
from tailwave.solver.net import events
from tailwave.solver.net.annual import AnnualSource
from tailwave.solver.net.stopped import StoppedSource
from tailwave.solver.payout import PayoutSource
from tailwave.solver.solver import solver_for
from tailwave.solver.source import Allocating, Source
from tailwave.solver.source_as_claim import SourceAsClaim
from tailwave.transform.annual.cover import Cover
from tailwave.transform.annual.year import Year
from tailwave.transform.book import Book
from tailwave.transform.streams import Hit, Stream

_MOST_AXES = 3
_NOTHING = Stream(constant(1), (Hit(Discrete([0], [1]), (0,)),))


@dataclass(frozen=True, eq=False)
class Left:
    """A method gives None where its result has no such form, and can only be simulated.

    Attributes
    ----------
    streams
        The events, net of all that applies to each on its own.
    covers
        Towers in which some layer has annual terms. Those on common lines see the same losses.
    stops
        What is then left of the year's total.
    years
        Lines whose stream stands for their whole year.
    """

    streams: Sequence[Stream]
    lines: int
    rtol: float
    covers: tuple[Cover, ...] = ()
    stops: tuple[Payout, ...] = ()
    years: frozenset[int] = frozenset()

    def after(self, tower: Sequence[Cover]) -> "Left | None":
        """Net of some layers that all see these losses, or of one quota share or stop-loss."""
        first, is_annual = tower[0], any(cover.is_annual for cover in tower)
        if len(tower) == 1 and first.takes_whole_events:
            return self._after_stop_loss(first) if is_annual else self.scaled(first.lines, 1 - first.share, 1.0)
        under_annual_terms = self.years.union(*(cover.lines for cover in self.covers))
        if self.stops or any(cover.lines & under_annual_terms for cover in tower):
            return None
        if is_annual:
            return self._with_covers(tower)
        return None if (streams := events.net_of(self.streams, tower)) is None else replace(self, streams=streams)

    def scaled(self, lines: frozenset[int], inside: float, outside: float) -> "Left | None":
        """With these lines multiplied by one factor, and the others by another. Later terms scale with their lines."""
        if self.stops:
            whole = Payout(0.0, math.inf, inside, 0.0)
            return replace(self, stops=(*self.stops, whole)) if lines >= self._lines_hit else None
        if any(cover.lines & lines and cover.lines & self._lines_hit - lines for cover in self.covers):
            return None
        factors = [inside if cover.lines & lines else outside for cover in self.covers]
        covers = tuple(cover.scaled(factor) for cover, factor in zip(self.covers, factors, strict=True) if factor)
        streams = events.scaled(self.streams, lines, inside, outside)
        return None if streams is None else replace(self, streams=streams, covers=covers)

    def subject(self, cover: Cover) -> "Left | None":
        """A cover's losses for the year, before its annual terms and its share."""
        own = self if cover.lines >= self._lines_hit else self.scaled(cover.lines, 1.0, 0.0)
        if own is None or own.covers or own.stops or own.years & cover.lines:
            return own if cover.takes_whole_events else None
        return None if (streams := events.layer_of(own.streams, cover)) is None else Left(streams, 1, self.rtol)

    def _with_covers(self, tower: Sequence[Cover]) -> "Left | None":
        if (streams := events.whole_events(self.streams, covers := (*self.covers, *tower))) is None:
            return None
        left = replace(self, streams=streams, covers=covers)
        return left if left._year.most_axes <= _MOST_AXES else None

    def _after_stop_loss(self, cover: Cover) -> "Left | None":
        if cover.lines >= self._lines_hit:
            return replace(self, stops=(*self.stops, cover.left_of_the_year))
        own, others = (self.scaled(cover.lines, inside, 1 - inside) for inside in (1.0, 0.0))
        if own is None or others is None:
            return None
        shares_no_event = len(own.streams) + len(others.streams) == len(self.streams)
        is_apart = shares_no_event and set(own.book.factors).isdisjoint(others.book.factors)
        if is_apart and own.covers and len(own._lines_hit) == 1:
            total = Stream(constant(1), (Hit(cover.left_of_the_year.of(own.as_claim), tuple(own._lines_hit)),))
            return replace(others, streams=[*others.streams, total], years=self.years | cover.lines)
        if (
            is_apart
            and own.streams
            and not own.covers
            and (year := events.annual_total(own.streams, cover.left_of_the_year))
        ):
            return replace(others, streams=[*others.streams, year], years=self.years | cover.lines)
        return None if own.covers else self._with_covers([cover]) if own.streams else self

    @property
    def has_events(self) -> bool:
        """Whether the streams are all of it, and are separate events."""
        return not (self.covers or self.stops or self.years & self._lines_hit)

    @cached_property
    def _lines_hit(self) -> frozenset[int]:
        return frozenset(line for stream in self.streams for hit in stream.hits for line in hit.lines)

    @cached_property
    def book(self) -> Book:
        """That of the streams."""
        return Book(self.streams or [_NOTHING], self.lines)

    @cached_property
    def _year(self) -> Year:
        return Year(self.book.streams, self.covers, self.lines)

    @cached_property
    def _on_lattices(self) -> AnnualSource:
        return AnnualSource(self._year, self.rtol)

    @cached_property
    def _stages(self) -> list[tuple[Source, Severity]]:
        """Before the stop-losses and after each."""
        found = [self._before_the_stops()]
        for payout in self.stops:
            claim = payout.of(found[-1][1])
            found.append((PayoutSource(found[-1][0], payout, claim), claim))
        return found

    def _before_the_stops(self) -> tuple[Source, Severity]:
        if not self.covers:
            total = TotalAsClaim(tuple(stream.on_line(0) for stream in self.book.streams))
            return solver_for(self.book, self.rtol), total
        if listed := self._on_lattices.listed:
            nets, chances, _ = listed.outcomes
            return listed, Discrete(nets, chances / chances.sum())
        return self._on_lattices, SourceAsClaim(self._on_lattices, lambda: self._year.cumulants)

    @cached_property
    def source(self) -> Allocating:
        gross, total = cast(Allocating, self._stages[0][0]), self._stages[-1][0]
        return StoppedSource(total, gross, self.stops, lambda: self._on_lattices) if self.stops else gross

    @property
    def as_claim(self) -> Severity:
        return self._stages[-1][1]

    @property
    def cumulants(self) -> Cumulants:
        return self.as_claim.cumulants if self.covers or self.stops else self.book.cumulants

    @cached_property
    @np.errstate(all="ignore")
    def line_means(self) -> Real:
        if self.stops:
            return np.asarray(self.source.split(-1.0, lambda split: split.above, on_point=False).above.value)
        return self._year.line_means if self.covers else self.book.means
