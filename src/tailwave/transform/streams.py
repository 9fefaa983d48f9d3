"""Streams of events, independent but for factors, and the blocks of like ones that are computed as one."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tailwave.base.arrays import Integers, Real, times
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError
from tailwave.frequency.argument import Argument
from tailwave.frequency.count import Count
from tailwave.frequency.factors import Driven, Factor, Factors, Frequency, Loadings, own_count
from tailwave.severity.discrete import Discrete
from tailwave.severity.discretize import on_lattice
from tailwave.severity.divided import Divided
from tailwave.severity.joint import RowTotal
from tailwave.severity.paid_stack import stacked
from tailwave.severity.severity import Severity

LINES_PER_BLOCK = 512
"""Enough for NumPy's overhead not to matter, and few enough for a block's arrays to stay in the cache."""

_BREAKS_PER_BLOCK = 48  # different limits, which then take about as many panels as the claims themselves


class Hit(NamedTuple):
    """One of the independent amounts that make up an event, and the lines that it falls on."""

    claim: Severity
    lines: tuple[int, ...]


class Stream(NamedTuple):
    """A random number of events."""

    frequency: Frequency
    hits: tuple[Hit, ...]

    def on_line(self, line: int) -> "Stream":
        """The same events, with all that they cost falling on one line."""
        return Stream(self.frequency, tuple(Hit(_undivided(claim), (line,)) for claim, _ in self.hits))

    def with_factors(self, changed: Mapping[Factor, Factor]) -> "Stream":
        """With other factors in the place of some."""
        return Stream(self.frequency.changed(changed), self.hits) if isinstance(self.frequency, Driven) else self

    @property
    def cumulants(self) -> Cumulants:
        """In a year when every factor is 1."""
        event = Cumulants.of_sum(hit.claim.cumulants for hit in self.hits)
        return own_count(self.frequency).cumulants.compounded(event)


@dataclass(frozen=True)
class Block:
    """One stream, or a stack of one-line streams of the same families, with a row to each.

    Attributes
    ----------
    lines
        For each of the `claims`, the lines that its rows, or its proportions, belong to. Rows may share one.
    loadings
        The rows' weights on the factors. What is summed over the rows comes as their parts.
    """

    count: Count
    claims: tuple[Severity, ...]
    lines: tuple[Integers, ...]
    loadings: Loadings

    @classmethod
    def of(cls, streams: Sequence[Stream]) -> "Block":
        frequencies, hits = [stream.frequency for stream in streams], streams[0].hits
        counts, loadings = list(map(own_count, frequencies)), Factors.of(frequencies).loadings(frequencies)
        if len(streams) == 1:
            return cls(
                counts[0], tuple(hit.claim for hit in hits), tuple(np.array(hit.lines) for hit in hits), loadings
            )
        claims = [stream.hits[0].claim for stream in streams]
        lines = np.array([stream.hits[0].lines[0] for stream in streams])
        return cls(counts[0].stack(counts), (stacked(claims),), (lines,), loadings)

    @cached_property
    def rows(self) -> int:
        return len(self.loadings.weights)

    def among(self, factors: Factors) -> "Block":
        """With a part to each of these factors, which include its own."""
        return self if factors == self.loadings.factors else replace(self, loadings=self.loadings.among(factors))

    @cached_property
    def events(self) -> Real:
        """The expected count of each row, as a column."""
        own = self.by_row(self.count.cumulants.mean if self.rows > 1 else self.count.mean())
        return np.asarray(own * self.loadings.means)

    @property
    def is_once_at_most(self) -> bool:
        """Whether it is one stream that has no more than one event."""
        return self.rows == 1 and self.count.support[1] <= 1

    def by_row(self, values: Any) -> Real:
        """A claim's answer to a question, whether a number or a stack's rows, as (rows, answers)."""
        return np.reshape(values, (self.rows, -1))

    def count_of(self, row: int) -> Count:
        return self.count.stack_member(row) if self.rows > 1 else self.count

    def stream(self, row: int) -> Stream:
        frequency = self.loadings.on(self.count_of(row), row)
        if self.rows > 1:
            return Stream(frequency, (Hit(self.claims[0].stack_member(row), (int(self.lines[0][row]),)),))
        hits = (Hit(claim, tuple(lines.tolist())) for claim, lines in zip(self.claims, self.lines, strict=True))
        return Stream(frequency, tuple(hits))

    def streams(self) -> Iterator[Stream]:
        return map(self.stream, range(self.rows))

    def means(self) -> list[Real]:
        """The expected total of each line that each claim falls on."""
        with np.errstate(all="ignore"):
            sizes = [c.expected_excess(0.0) if self.rows > 1 or c.is_tabulated else c.mean() for c in self.claims]
        totals = (times(self.events, self.by_row(size))[:, 0] for size in sizes)
        return [times(total, claim.proportions_beyond(0)) for total, claim in zip(totals, self.claims, strict=True)]

    def cumulants(self, rough: bool) -> Real:
        """Those of its total, as (parts, 3). The `rough` ones are good enough to guess a quantile by."""
        if self.rows > 1 and self.claims[0].lattice_step and not rough:  # these are sums over the points, row by row
            return self.loadings.parts(np.array([stream.cumulants for stream in self.streams()]))
        event = Cumulants.of_sum(claim.rough_cumulants if rough else claim.cumulants for claim in self.claims)
        return self.loadings.parts(np.reshape(self.count.cumulants.compounded(event), (3, -1)).T)

    def support(self) -> tuple[float, float]:
        """The least and the greatest of its total."""
        least, most = self.count.support
        if self.rows == 1:
            smallest, largest = np.sum([claim.support for claim in self.claims], axis=0).tolist()
            return float(least * smallest), float(most * largest if largest else 0.0)
        smallest, largest = self.claims[0].support
        may_be_zero = not (np.any(least) and self.claims[0].lattice_step)  # off a lattice, stacked claims start at 0
        if may_be_zero and np.max(most) * largest == math.inf:
            return 0.0, math.inf
        low, high = np.sum([Block.of([stream]).support() for stream in self.streams()], axis=0).tolist()
        return low, high

    def log_zeros(self) -> Real:
        """For each row, the log of the probability that it costs nothing in a year when every factor is 1."""
        log_none: Any = 0.0
        for claim in self.claims:
            some = self.by_row(claim.upper_tail(np.zeros(1)))
            none = self.by_row(claim.lower_tail(np.zeros(1))) if (some > 0.5).any() else 1.0
            with np.errstate(divide="ignore"):
                log_none = log_none + np.where(some > 0.5, np.log(none), np.log1p(-some))
        return self.count.log_pgf(Argument.real(log_none)).reshape(-1)

    def some(self, rows: Integers) -> "Block":
        """Two or more rows of a stack."""
        claim, lines = self.claims[0].stack_rows(rows), self.lines[0][rows]
        return Block(self.count.stack_rows(rows), (claim,), (lines,), self.loadings.rows(rows))

    def on_lattice(self, step: float, method: str) -> "Block":
        """A stack with its claims moved onto the lattice."""
        return replace(self, claims=(on_lattice(self.claims[0], step, method),))

    def parts(self) -> Iterator["Block"]:
        """A stack of any height as blocks of lines that can share their panels.

        Lines of one limit go together. Among those, strips of like tails are cut into blocks of like sizes, with
        about as many strips as blocks to a strip.
        """
        breaks = self.claims[0].own_breaks if self.rows > _BREAKS_PER_BLOCK else None
        if breaks is None and self.rows <= LINES_PER_BLOCK:
            yield self
            return
        (claim,), start = self.claims, 0
        ranks = np.zeros(self.rows) if breaks is None else np.unique(breaks[:, 0], return_inverse=True)[1]
        with np.errstate(all="ignore"):
            by_tail = np.argsort(np.argsort(np.ravel(claim.heaviness)))  # each row's rank
        strips = by_tail // (LINES_PER_BLOCK * math.ceil(math.sqrt(self.rows / LINES_PER_BLOCK)))
        order = np.lexsort((np.ravel(claim.typical), strips, ranks))
        ranks = ranks[order]
        while start < self.rows:
            end = min(start + LINES_PER_BLOCK, int(np.searchsorted(ranks, ranks[start] + _BREAKS_PER_BLOCK)))
            chosen, start = order[start:end], end
            yield self.some(chosen) if chosen.size > 1 else Block.of([self.stream(int(chosen[0]))])


def _undivided(claim: Severity) -> Severity:
    return (
        Discrete(*claim.table) if isinstance(claim, RowTotal) else claim.total if isinstance(claim, Divided) else claim
    )


def stack_key(stream: Stream) -> Hashable | None:
    """Streams that agree in this can be stacked."""
    families = own_count(stream.frequency).stack_key, stream.hits[0].claim.stack_key
    return families if all(families) and len(stream.hits) == 1 else None


def grouped(streams: Sequence[Stream]) -> list[Block]:
    """With all like streams in one stack."""
    groups: dict[Hashable, list[Stream]] = defaultdict(list)
    for index, stream in enumerate(streams):
        groups[stack_key(stream) or index].append(stream)
    return [Block.of(group) for group in groups.values()]


def discretized(streams: Sequence[Stream], step: float, method: str) -> list[Stream]:
    """The streams with every claim moved onto the lattice."""

    def moved(hit: Hit) -> Hit:
        claim = hit.claim
        if isinstance(claim, Divided):
            raise InputError(
                "events with secondary uncertainty on several lines, and covers across lines, cannot be put on a grid "
                "line by line. For the total's grid, make the portfolio the one line of another"
            )
        return Hit(
            claim.on_lattice(step, method) if isinstance(claim, RowTotal) else on_lattice(claim, step, method),
            hit.lines,
        )

    return [Stream(count, tuple(map(moved, hits))) for count, hits in streams]
