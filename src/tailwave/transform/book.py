"""What the engine is given: the streams of a total, and what can be said of it without a transform."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from tailwave.base.arrays import Real, added, times
from tailwave.base.distribution import Cumulants
from tailwave.frequency.argument import Argument
from tailwave.frequency.factors import Driven, Factors, own_count
from tailwave.special.lattice import shared_step
from tailwave.special.threads import side_by_side
from tailwave.transform.streams import Block, Stream, discretized, grouped
from tailwave.transform.streams import Hit as Hit  # released pickles name it here

Result = TypeVar("Result")

_THREADED_ROWS = 24  # to a block, on average
_MOST_EVENTS = 1e12  # stands for the expected number of a count without a mean


class Book:
    """The total of some streams, and its lines. A `step` that is given must be one that all claims lie on.

    Parameters
    ----------
    stacks
        Further streams that come as columns, and may be too many to make an object of each.

    Attributes
    ----------
    size
        The number of all its streams.
    """

    def __init__(
        self,
        streams: Sequence[Stream],
        lines: int,
        step: float | None = None,
        executor: Executor | None = None,
        stacks: Sequence[Block] = (),
    ) -> None:
        self.lines, self.executor, self._stacks = lines, executor, stacks
        if step:
            self.step = step
        self._listed = [stream for stream in streams if stream.frequency.support[1] > 0]
        self.size = len(self._listed) + sum(stack.rows for stack in stacks)

    @cached_property
    def streams(self) -> list[Stream]:
        """Each one as an object, for the work that cannot be done a block at a time."""
        return self._listed + [stream for stack in self._stacks for stream in stack.streams()]

    @cached_property
    def blocks(self) -> list[Block]:
        return [part.among(self.factors) for stack in (*grouped(self._listed), *self._stacks) for part in stack.parts()]

    @cached_property
    def factors(self) -> Factors:
        """Those that drive its counts."""
        of_stacks = (factor for stack in self._stacks for factor in stack.loadings.factors)
        return Factors(dict.fromkeys([*Factors.of(stream.frequency for stream in self._listed), *of_stacks]))

    def given_nothing_from(self, other: "Book") -> "Book":
        """In the years when another book, which may share its factors, has no loss."""
        changed = dict(zip(other.factors, other.factors.weighted(other._log_zeros), strict=True))
        if changed.keys().isdisjoint(self.factors):
            return self
        stacks = [
            replace(s, loadings=replace(s.loadings, factors=Factors(changed.get(f, f) for f in s.loadings.factors)))
            for s in self._stacks
        ]
        return Book([stream.with_factors(changed) for stream in self._listed], self.lines, stacks=stacks)

    def where(self, is_wanted: Callable[[Stream], bool]) -> "Book":
        """With only the streams of some families."""
        stacks = [stack for stack in self._stacks if is_wanted(stack.stream(0))]
        return Book(list(filter(is_wanted, self._listed)), self.lines, stacks=stacks)

    def on_lattice(self, step: float, method: str) -> "Book":
        """With every claim moved onto the lattice."""
        stacks = [stack.on_lattice(step, method) for stack in self._stacks]
        return Book(discretized(self._listed, step, method), self.lines, step, self.executor, stacks)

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
    def tolerance(self) -> float:
        """The loosest of the claims' own."""
        return max((claim.tolerance for block in self.blocks for claim in block.claims), default=0.0)

    @cached_property
    def expected_claims(self) -> float:
        """Their number, in all streams together."""
        return float(sum(np.nan_to_num(b.events, posinf=_MOST_EVENTS).sum() * len(b.claims) for b in self.blocks))

    @cached_property
    def has_unbounded_count(self) -> bool:
        """Whether the total has no greatest value even when its claims are capped."""
        return any(np.max(block.count.support[1]) == math.inf for block in self.blocks)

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
        for block, parts in zip(self.blocks, self.each(Block.means, self.blocks), strict=True):
            for lines, part in zip(block.lines, parts, strict=True):
                np.add.at(means, lines, part)
        return means

    @cached_property
    def cumulants(self) -> Cumulants:
        return self._cumulants(rough=False)

    @cached_property
    def rough_cumulants(self) -> Cumulants:
        """Good enough to guess a quantile by, and without a mean exactly if the total has none."""
        return self._cumulants(rough=True)

    def _cumulants(self, rough: bool) -> Cumulants:
        with np.errstate(all="ignore"):
            parts = [
                np.zeros((1 + len(self.factors), 3)),
                *self.each(lambda block: block.cumulants(rough), self.blocks),
            ]
            return self.factors.cumulants(np.sum(parts, axis=0))

    def each(self, work: Callable[[Any], Result], items: Iterable[Any]) -> Iterator[Result]:
        """`map` with an item to a block: on several threads, if arithmetic will outweigh the interpreter."""
        is_large = self.size >= _THREADED_ROWS * len(self.blocks) > _THREADED_ROWS
        return side_by_side(work, items) if is_large else map(work, items)

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = zip((0.0, 0.0), *(block.support() for block in self.blocks), strict=True)
        return sum(low), sum(high)

    @cached_property
    def log_zero(self) -> float:
        """log P(S = 0)."""
        return float(self.factors.total(self._log_zeros))

    @cached_property
    def _log_zeros(self) -> Real:
        own = (block.loadings.parts(block.log_zeros()) for block in self.blocks)
        return added([np.zeros(1 + len(self.factors)), *own])

    def off_lattice(self) -> "Book":
        """The same book, with no account taken of a lattice that it may lie on."""
        book = Book(self._listed, self.lines, executor=self.executor, stacks=self._stacks)
        book.step = None
        return book

    def covariance(self) -> Real:
        """The lines' covariance matrix."""
        matrix = np.zeros((self.lines, self.lines))
        loadings = self.factors.loadings([stream.frequency for stream in self.streams])
        driven = np.zeros((len(self.factors), self.lines))
        for (frequency, hits), weights in zip(self.streams, loadings.weights, strict=True):
            lines = [line for hit in hits for line in hit.lines]
            means, count = np.concatenate([hit.claim.line_moments[0] for hit in hits]), own_count(frequency)
            variance = count.variance() * (weights @ self.factors.means)
            np.add.at(matrix, np.ix_(lines, lines), times(variance, times(means[:, None], means)))
            np.add.at(driven.T, lines, times(means[:, None], count.mean() * weights[1:]))
            for claim, own in hits:
                matrix[np.ix_(own, own)] += times(frequency.mean(), claim.line_moments[1])
        for variance, means in zip(self.factors.variances[1:], driven, strict=True):
            matrix += variance * times(means[:, None], means)
        return matrix

    def end(self, top: bool) -> tuple[float, Real]:
        """The probability of the least or the greatest total, and what each line then has."""
        amounts = np.zeros(self.lines)
        if not self.support[top]:
            return math.exp(self.log_zero), amounts
        probability, driven = 1.0, np.zeros(1 + len(self.factors))
        for count, hits in self.streams:
            chance, sizes = 1.0, [claim.support[top] for claim, _ in hits]
            for (claim, lines), size in zip(hits, sizes, strict=True):
                chance *= claim.mass_at(size)
                amounts[list(lines)] += times(count.support[top], size * claim.proportions(np.array([size]))[:, 0])
            events = count.support[top]
            if isinstance(count, Driven):  # its least is no event, and it has a greatest only if they cost nothing
                at = Argument.real(-math.inf if any(sizes) or not chance else math.log(chance))
                driven += self.factors.loadings([count]).parts(count.count.log_pgf(at).real)
            else:
                probability *= count.pmf(events) * chance**events if any(sizes) else count.pgf(chance)
        return probability * math.exp(self.factors.total(driven)), amounts
