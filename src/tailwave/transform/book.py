"""What the engine is given: independent streams of events, grouped into blocks that are computed as one."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tailwave.base.arrays import Integers, Real, times
from tailwave.base.distribution import Cumulants
from tailwave.frequency.argument import Argument
from tailwave.frequency.count import Count
from tailwave.severity.discrete import Discrete
from tailwave.severity.discretize import on_lattice
from tailwave.severity.joint import RowTotal
from tailwave.severity.severity import Severity
from tailwave.special.lattice import shared_step

LINES_PER_BLOCK = 256
"""Enough for NumPy's overhead not to matter, and few enough for a block's arrays to stay in the cache."""

_MOST_EVENTS = 1e12  # stands for the expected number of a count without a mean


class Hit(NamedTuple):
    """One of the independent amounts that make up an event, and the lines that it falls on."""

    claim: Severity
    lines: tuple[int, ...]


class Stream(NamedTuple):
    """A random number of events."""

    frequency: Count
    hits: tuple[Hit, ...]

    def on_line(self, line: int) -> "Stream":
        """The same events, with all that they cost falling on one line."""
        claims = [Discrete(*c.table) if isinstance(c, RowTotal) else c for c, _ in self.hits]
        return Stream(self.frequency, tuple(Hit(claim, (line,)) for claim in claims))

    @property
    def cumulants(self) -> Cumulants:
        return self.frequency.cumulants.compounded(Cumulants.of_sum(hit.claim.cumulants for hit in self.hits))


@dataclass(frozen=True)
class Block:
    """One stream, or a stack of one-line streams of the same families, with a row to each.

    Attributes
    ----------
    count, counts
        The counts as one stack, and one by one.
    events
        The expected count of each row, as a column.
    lines
        For each of the `claims`, the lines that its rows, or its proportions, belong to. Rows may share one.
    """

    count: Count
    counts: tuple[Count, ...]
    events: Real
    claims: tuple[Severity, ...]
    lines: tuple[Integers, ...]

    @classmethod
    def of(cls, streams: Sequence[Stream]) -> "Block":
        count, hits = streams[0]
        counts = tuple(stream.frequency for stream in streams)
        events = np.array([[member.mean()] for member in counts])
        if len(streams) == 1:
            return cls(
                count,
                counts,
                events,
                tuple(hit.claim for hit in hits),
                tuple(np.array(hit.lines) for hit in hits),
            )
        claim = hits[0].claim.stack([stream.hits[0].claim for stream in streams])
        lines = np.array([stream.hits[0].lines[0] for stream in streams])
        return cls(count.stack(counts), counts, events, (claim,), (lines,))

    @property
    def rows(self) -> int:
        return len(self.events)

    def by_row(self, values: Any) -> Real:
        """A claim's answer to a question, whether a number or a stack's rows, as (rows, answers)."""
        return np.reshape(values, (self.rows, -1))


class Book:
    """The total of some streams, and its lines. A `step` that is given must be one that all claims lie on."""

    def __init__(
        self, streams: Sequence[Stream], lines: int, step: float | None = None, executor: Executor | None = None
    ) -> None:
        self.executor = executor
        if step:
            self.step = step
        self.streams = [stream for stream in streams if stream.frequency.support[1] > 0]
        self.lines = lines

    @cached_property
    def blocks(self) -> list[Block]:
        groups: dict[Hashable, list[Stream]] = defaultdict(list)
        for index, stream in enumerate(self.streams):
            family = stream.frequency.stack_key, stream.hits[0].claim.stack_key
            groups[family if all(family) and len(stream.hits) == 1 else index].append(stream)
        blocks = []
        for group in groups.values():
            if len(group) > LINES_PER_BLOCK:  # lines of one size can share their panels
                group.sort(key=lambda stream: stream.hits[0].claim.typical)
            blocks += [Block.of(group[i : i + LINES_PER_BLOCK]) for i in range(0, len(group), LINES_PER_BLOCK)]
        return blocks

    @cached_property
    def step(self) -> float | None:
        """The step of the lattice that the total lies on, if there is one."""
        step = shared_step(claim.lattice_step for block in self.blocks for claim in block.claims)
        return 1.0 if step == math.inf else step

    @property
    def unit(self) -> float:
        """The money in one unit of the routes' amounts."""
        return self.step or 1.0

    @cached_property
    def largest_typical(self) -> float:
        """The largest of the claims' typical sizes."""
        return max((float(np.max(claim.typical)) for block in self.blocks for claim in block.claims), default=0.0)

    @cached_property
    def expected_claims(self) -> float:
        """Their number, in all streams together."""
        return float(sum(np.nan_to_num(b.events, posinf=_MOST_EVENTS).sum() * len(b.claims) for b in self.blocks))

    @cached_property
    def has_unbounded_count(self) -> bool:
        """Whether the total has no greatest value even when its claims are capped."""
        return any(count.support[1] == math.inf for count, _ in self.streams)

    @cached_property
    def least_claims(self) -> Real:
        """For each line, a size that none of its claims is below."""
        least = np.full(self.lines, np.inf)
        for block in self.blocks:
            for claim, lines in zip(block.claims, block.lines, strict=True):
                np.minimum.at(least, lines, claim.support[0] if block.rows == 1 else 0.0)
        return least

    @cached_property
    def rounding(self) -> float:
        """The absolute error that the counts leave in the log of the total's transform."""
        return sum(block.count.pgf_rounding for block in self.blocks)

    @cached_property
    def means(self) -> Real:
        """The expected total of each line."""
        means = np.zeros(self.lines)
        for block in self.blocks:
            for claim, lines in zip(block.claims, block.lines, strict=True):
                with np.errstate(all="ignore"):
                    own = block.by_row(
                        claim.expected_excess(0.0) if block.rows > 1 or claim.is_tabulated else claim.mean()
                    )
                np.add.at(means, lines, times(times(block.events, own)[:, 0], claim.proportions_beyond(0)))
        return means

    @cached_property
    def cumulants(self) -> Cumulants:
        return Cumulants.of_sum([Cumulants(0, 0, 0), *(stream.cumulants for stream in self.streams)])

    @cached_property
    def rough_cumulants(self) -> Cumulants:
        """Good enough to guess a quantile by, and without a mean exactly if the total has none."""
        events = (Cumulants.of_sum(hit.claim.rough_cumulants for hit in hits) for _, hits in self.streams)
        terms = (count.cumulants.compounded(event) for (count, _), event in zip(self.streams, events, strict=True))
        return Cumulants.of_sum([Cumulants(0, 0, 0), *terms])

    @cached_property
    def support(self) -> tuple[float, float]:
        low = high = 0.0
        for count, hits in self.streams:
            least, most = count.support
            for claim, _ in hits:
                smallest, largest = claim.support
                low, high = low + float(least * smallest), high + float(most * largest if largest else 0.0)
        return low, high

    @cached_property
    def log_zero(self) -> float:
        """log P(S = 0)."""
        total, zero = 0.0, np.zeros(1)
        for block in self.blocks:
            log_none = sum(
                np.log(block.by_row(claim.lower_tail(zero)))
                if np.all(claim.upper_tail(zero) > 0.5)
                else np.log1p(-block.by_row(claim.upper_tail(zero)))
                for claim in block.claims
            )
            total += float(block.count.log_pgf(Argument.real(log_none)).sum())
        return total

    def off_lattice(self) -> "Book":
        """The same book, with no account taken of a lattice that it may lie on."""
        book = Book(self.streams, self.lines, executor=self.executor)
        book.step = None
        return book

    def covariance(self) -> Real:
        """The lines' covariance matrix."""
        matrix = np.zeros((self.lines, self.lines))
        for count, hits in self.streams:
            lines = [line for hit in hits for line in hit.lines]
            means = np.concatenate([hit.claim.line_moments[0] for hit in hits])
            np.add.at(matrix, np.ix_(lines, lines), times(count.variance(), times(means[:, None], means)))
            for claim, own in hits:
                matrix[np.ix_(own, own)] += times(count.mean(), claim.line_moments[1])
        return matrix

    def end(self, top: bool) -> tuple[float, Real]:
        """The probability of the least or the greatest total, and what each line then has."""
        amounts = np.zeros(self.lines)
        if not self.support[top]:
            return math.exp(self.log_zero), amounts
        probability = 1.0
        for count, hits in self.streams:
            chance, sizes = 1.0, [claim.support[top] for claim, _ in hits]
            for (claim, lines), size in zip(hits, sizes, strict=True):
                chance *= claim.mass_at(size)
                amounts[list(lines)] += times(count.support[top], size * claim.proportions(np.array([size]))[:, 0])
            events = count.support[top]
            probability *= count.pmf(events) * chance**events if any(sizes) else count.pgf(chance)
        return probability, amounts


def discretized(streams: Sequence[Stream], step: float, method: str) -> list[Stream]:
    """The streams with every claim moved onto the lattice."""

    def moved(hit: Hit) -> Hit:
        claim = hit.claim
        return Hit(
            claim.on_lattice(step, method) if isinstance(claim, RowTotal) else on_lattice(claim, step, method),
            hit.lines,
        )

    return [Stream(count, tuple(map(moved, hits))) for count, hits in streams]
