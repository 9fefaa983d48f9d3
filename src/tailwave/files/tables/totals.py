"""Rows that sum up a table instead of belonging to it.

A row is a total because its numbers add up. Since data add up by chance too, rows that look alike are judged together,
and the less they stand out, the less likely the coincidence must be.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Array, Integers
from tailwave.files.tables import summaries
from tailwave.files.tables.column import Column, Kind
from tailwave.files.tables.looks import Looks
from tailwave.files.tables.sums import TELLING, Match, Numbers

_FEW_TERMS = 3
"""That 10, 20 and 30 stand in three rows says nothing. With more terms, a row that equals them all is in doubt."""
_MOST_PATTERNS, _MOST_COLUMNS, _MOST_STATISTICS = 12, 24, 1000  # which keep the search linear in the table's size


class Doubt(NamedTuple):
    """A row that may be a total. One that `adds_up` looks like data, and one that does not looks like a total."""

    place: int
    adds_up: bool


@dataclass
class Findings:
    """`remarks` are the places of rows that were kept, though they happen to equal the sum of a few above."""

    totals: Array
    statistics: Array
    doubts: list[Doubt] = field(default_factory=list)
    remarks: list[int] = field(default_factory=list)


def find(columns: Sequence[Column], rows: Integers, is_data: Array) -> Findings:
    """`is_data` marks rows that are no totals whatever their numbers. Gaps in `rows` may be the ends of groups."""
    search = _Search(columns, rows, is_data)
    if not is_data.all() and search.readings:
        while search.step():
            pass
        search.explain_a_summary()
        search.explain_the_rest()
    return search.found


class _Direction(NamedTuple):
    """The table read downwards, for totals under their rows, or upwards, for totals above them."""

    order: slice
    readings: list[Numbers]
    gaps: Array

    @property
    def is_upwards(self) -> bool:
        return bool(self.order.step)


class _Search:
    def __init__(self, columns: Sequence[Column], rows: Integers, is_data: Array) -> None:
        self.columns, self.rows, self.is_data, self.looks = columns, rows, is_data, Looks(columns)
        self.found = Findings(np.zeros(rows.size, bool), np.zeros(rows.size, bool))

    @cached_property
    def readings(self) -> list[Numbers]:
        """The columns that could be added up, each in one reading or in both."""
        found = []
        for column in self.columns:
            if column.usual_kind == Kind.NUMBER and not (column.holds_years or column.counts_rows):
                both = column.numbers
                marks = both.decimal or (".," if both.differ.any() else ".")
                found += [Numbers(both.point if mark == "." else both.comma) for mark in marks]
        return found[-_MOST_COLUMNS:]

    @cached_property
    def directions(self) -> list[_Direction]:
        gaps = np.diff(self.rows) > 1
        gaps &= gaps.sum() < 0.6 * gaps.size  # a blank row after every row marks no group
        upwards = [Numbers(np.where(numbers.is_number, numbers.values, np.nan)[::-1]) for numbers in self.readings]
        return [
            _Direction(slice(None), self.readings, np.append(False, gaps)),
            _Direction(slice(None, None, -1), upwards, np.append(False, gaps[::-1])),
        ]

    @property
    def left(self) -> Array:
        return np.asarray(~(self.found.totals | self.found.statistics))

    @property
    def apart(self) -> Array:
        return np.asarray(self.looks.apart & ~self.is_data)

    def step(self) -> bool:
        """Leave out one more set of totals, if there is one. Totals of totals add up only once those are out."""
        self.found.doubts, self.found.remarks = [], []
        return any(self._judge(rows, way) for way in self.directions for rows in self._suspects(way))

    def _suspects(self, way: _Direction) -> Iterator[Array]:
        """Sets of rows: those that stand apart, those of each look, and those that the sums alone point to."""
        free = self.left & ~self.is_data
        if (apart := self.apart & free).any():
            yield apart
        if (odd := self.looks.odd & free).any():
            places = np.flatnonzero(odd[way.order])
            patterns, first = np.unique(self.looks.patterns[way.order][places], return_index=True)
            counted, breaks = (self.left & ~self.apart)[way.order], self._breaks(way, apart)
            leads = np.any([numbers.match(places[first], counted, breaks).adds_up for numbers in way.readings], axis=0)
            leads |= (self.looks.worded | self.apart)[way.order][places[first]]
            yield from (odd & (self.looks.patterns == pattern) for pattern in patterns[leads][:_MOST_PATTERNS])
        for numbers in way.readings:
            chained = np.zeros(free.size, bool)
            chained[way.order][numbers.chain((self.left & ~self.apart)[way.order])] = True
            if chained.any() and (chained <= free).all():
                yield chained

    def _breaks(self, way: _Direction, suspects: Array) -> Array:
        """Where a run may start: after a total, a suspect or a gap."""
        return np.asarray(way.gaps | np.append(False, (suspects | ~self.left)[way.order][:-1]))

    def _best_match(self, suspects: Array, way: _Direction) -> Match:
        """In the column where most add up, with the other rows that stand apart in the sums or out of them."""
        places = np.flatnonzero(suspects[way.order])
        asides = [suspects, suspects | self.apart] if (self.apart & self.left & ~suspects).any() else [suspects]
        matches = (
            numbers.match(places, (self.left & ~aside)[way.order], self._breaks(way, aside))
            for aside in asides
            for numbers in way.readings
        )
        return min(matches, key=lambda m: (-(m.adds_up & (m.terms > 0)).sum(), -m.adds_up.sum(), m.chance.prod()))

    def _judge(self, suspects: Array, way: _Direction) -> bool:
        match, looks = self._best_match(suspects, way), self.looks
        places = np.arange(suspects.size)[way.order][suspects[way.order]]
        adds_up, others = match.adds_up, np.flatnonzero((self.left & ~suspects & ~self.apart)[way.order])
        sums = int((adds_up & (match.terms > 1)).sum())
        if not others.size or not (adds_up & (match.terms > 0)).any():
            return False
        is_telling = match.chance[adds_up].prod() < TELLING
        is_labelled = looks.labelled[places[adds_up]].all()
        covers = (
            match.starts[adds_up].min() <= others[0] and np.flatnonzero(suspects[way.order])[adds_up][-1] > others[-1]
        )
        if self.apart[places].all():
            is_whole = (
                covers and (adds_up | looks.names_a_statistic[places]).all() and (places.size > 1 or others.size == 1)
            )
            is_sure = is_whole or (sums >= max((~adds_up).sum(), 1) and (covers or is_telling))
            totals = places[adds_up & (is_sure | looks.worded[places] | (match.chance < TELLING**2))]
        elif not adds_up.all():
            if is_telling and sums > max((~adds_up).sum(), 1):
                self.found.doubts.append(Doubt(int(places[~adds_up][0]), adds_up=False))
            return False
        else:
            is_bare = all(self._adds_up_in(column, places) for column in self.columns)
            stands_out = looks.odd[places].all() or sums > 1 or is_bare or looks.have_their_own_word(places)
            is_long = match.terms.max() > _FEW_TERMS and not way.is_upwards
            is_sure = (is_telling and stands_out) or (is_labelled and looks.odd[places].all()) or (is_long and is_bare)
            totals = places if covers and is_sure else places[:0]
            if not totals.size and (is_telling or (covers and (is_long or (sums and looks.worded[places].all())))):
                self.found.doubts.append(Doubt(int(places[0]), adds_up=True))
            elif not totals.size and covers and sums and not way.is_upwards:
                self.found.remarks.append(int(places[-1]))
        self.found.totals[totals] = True
        return totals.size > 0

    def _adds_up_in(self, column: Column, places: Integers) -> bool:
        """Whether these rows have nothing in the column, or what may be the sum of all the rest."""
        values = Numbers(np.fmax(*column.numbers)).values
        is_sum = np.isclose(2 * values[places].sum(), values[self.left].sum(), rtol=1e-3) and values.any()
        return bool(is_sum or not column.is_filled[places].any())

    def explain_a_summary(self) -> None:
        """One whose rows do not stand apart."""
        data = self.left & ~self.apart
        places = np.flatnonzero(data)
        for numbers in self.readings:
            for summary in summaries.found_in(numbers, self.looks, places):
                if not self.is_data[own := np.concatenate(summary)].any():
                    data[own], self.found.totals[summary.totals] = False, True
                    for place in summary.others[-_MOST_STATISTICS:]:
                        self.found.statistics[place] = self._is_statistic(int(place), data)
                    unexplained = summary.others[self.left[summary.others]]
                    self.found.doubts = [doubt for doubt in self.found.doubts if doubt.place not in own]
                    self.found.doubts += [Doubt(int(place), adds_up=False) for place in unexplained]
                    self.found.doubts += [Doubt(int(place), adds_up=True) for place in summary.alike]
                    return

    def explain_the_rest(self) -> None:
        """Rows that look like a summary and are no plain total: each is a statistic of the data, or in doubt."""
        looks, free = self.looks, self.left & ~self.is_data
        data = self.left & ~self.apart
        if not data.any():
            return
        first, last = np.flatnonzero(data)[[0, -1]]
        is_outside = (np.arange(data.size) < first) | (np.arange(data.size) > last)
        self._totals_by_group(np.flatnonzero(self.apart & free & is_outside), data)
        is_summary = self.apart & (looks.worded | looks.names_a_statistic | looks.misplaced_word) & free & self.left
        for place in np.flatnonzero(is_summary)[-_MOST_STATISTICS:]:
            self.found.statistics[place] = self._is_statistic(int(place), data)
        beside_summary = np.convolve(~self.left, [1, 0, 1])[1:-1] > 0
        is_largest = np.any([n.values > n.values[data].max() for n in self.readings], axis=0)
        doubtful = looks.labelled | looks.names_a_statistic | is_outside & (looks.worded | beside_summary | is_largest)
        has_number = np.any([numbers.is_number for numbers in self.readings], axis=0)
        doubtful = self.apart & (doubtful | is_outside & looks.misplaced_word & self._follows_a_gap(last))
        doubtful[[first, last]] |= self._is_a_stale_total([first, last], data)
        self.found.doubts += [
            Doubt(int(place), False) for place in np.flatnonzero(doubtful & has_number & free & self.left)
        ]

    def _follows_a_gap(self, last: int) -> Array:
        return np.asarray(self.rows - self.rows[last] > np.maximum(np.arange(self.rows.size) - last, 0))

    def _is_a_stale_total(self, ends: list[int], data: Array) -> Array:
        """An end row that alone is called a total, and is larger than any other."""
        is_alone = self.looks.labelled[ends] & (self.looks.labelled[data].sum() == 1) & (data.sum() > 2)
        return np.asarray(is_alone & np.any([n.values[ends] == n.values[data].max() for n in self.readings], axis=0))

    def _totals_by_group(self, places: Integers, data: Array) -> None:
        """Rows beyond the data that together add up to it, as totals by line under a listing by date do."""
        places = places[~self.looks.names_a_statistic[places]]
        for numbers in self.readings if places.size > 1 else []:
            whole = numbers.values[data].sum(keepdims=True)
            if whole.any() and abs(numbers.values[places].sum() - whole) <= numbers.rounding(whole, int(data.sum())):
                self.found.totals[places[numbers.is_number[places]]] = True

    def _is_statistic(self, place: int, data: Array) -> bool:
        """Of all the data, or of the block above it. Under another name than those known, only a mean is telling."""
        above = np.flatnonzero(data[:place])
        start = np.flatnonzero(~data[: above[-1]]) if above.size else above
        block = slice(start[-1] + 1 if start.size else 0, above[-1] + 1 if above.size else 0)
        found = {numbers.statistic_in(place, rows) for numbers in self.readings for rows in (data, block)} - {None}
        is_beside_a_summary = not self.left[max(place - 1, 0) : place + 2].all()
        is_named = self.looks.names_a_statistic[place] or self.looks.worded[place] or is_beside_a_summary
        return bool(found) and (is_named or "mean" in found)
