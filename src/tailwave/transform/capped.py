"""A book whose claims are capped, and the transform of its total.

A claim above x makes the total exceed x whatever its size. So a cap above x changes no probability at x, and
takes a known amount, `excess`, from each tail expectation. In return every claim has a moment generating
function, so that even a power tail can be tilted. For the lower tail such claims can be dropped altogether.

Where the other claims are all but sure to add up to some `base`, the same holds of a claim above x - base. In a
large book that cap is a few standard deviations and not the whole mean, which allows a far stronger tilt.
"""

import copy
import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from tailwave.base.arrays import Complex, Real
from tailwave.base.progress import tracked
from tailwave.special.threads import in_order, side_by_side
from tailwave.transform.blocks import CappedBlock, Outline
from tailwave.transform.book import Block, Book
from tailwave.transform.contour import Contour

Result = TypeVar("Result")

_STAGES = {"log_mgf": "planning", "log_transform": "transform", "shares": "allocation"}
_IN_FLIGHT = 512  # blocks handed to an executor at a time
_THREADED_ROWS = 64  # to a block, on average
_KEPT_MASSES = 2**24  # the claims of a larger book are worked out again for each pass, to bound memory


@dataclass(frozen=True)
class _Recipe:
    """How to cap a block, wherever that is done."""

    cap: float
    floor: float
    step: float | None
    detail: float
    dropping: bool

    def capped(self, block: Block) -> CappedBlock:
        capped = CappedBlock.of(block, self.cap, self.floor, self.step, self.detail)
        return capped.dropping() if self.dropping else capped

    def apply(self, block: Block, method: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
        with np.errstate(all="ignore"):
            return method(self.capped(block), *arguments)


class CappedBook:
    """All blocks of a book under one cap, less the claims' tails of less probability than `floor`.

    The cap and the base are in money. Amounts coming out are in steps on a lattice, as is the `reach`, below which
    the cap changes no probability. Tabulated claims are asked to be faithful up to the frequency `detail`.
    """

    def __init__(self, book: Book, cap: float, floor: float, detail: float = 0.0, base: float = 0.0) -> None:
        self.book, self.cap, self.floor, self.detail, self.base = book, cap, floor, detail, base
        self.unit, self.reach = book.unit, (base + cap) / book.unit
        self._dropping = False
        self._kept: list[CappedBlock] = []
        self._light: list[CappedBlock] = []
        self._results: dict[Hashable, tuple[Hashable, Any]] = {}
        self.outline = Outline.of_sum(list(self.map(CappedBlock.outline) if book.executor else self._first_pass()))

    def _first_pass(self) -> Iterator[Outline]:
        """Keeps each block whole while there is room, and after that only what planning needs of it."""

        def outlined(block: Block) -> tuple[CappedBlock, Outline]:
            return (capped := self._recipe.capped(block)), capped.outline()

        held, blocks = 0, self.book.blocks
        for capped, outline in tracked(self._here(outlined, blocks), len(blocks), "claim sizes"):
            if held < _KEPT_MASSES:
                self._kept.append(capped)
            else:
                self._light.append(capped.lightened())
            held += sum(claim.below.size for claim in capped.claims)
            yield outline

    @cached_property
    def dropping(self) -> "CappedBook":
        """The same with the claims above the cap left out, which cannot then drown a small lower tail."""
        if not self.outline.reached:
            return self
        twin = copy.copy(self)
        twin.left_out = self.left_out  # which a book without its capped claims could not work out
        twin._dropping, twin._kept = True, [block.dropping() for block in self._kept]
        twin._light = [block.dropping() for block in self._light]
        return twin

    def with_detail(self, frequency: float) -> "CappedBook":
        """The same with its tabulated claims faithful up to a frequency, as far as they can be made so."""
        if frequency <= max(self.outline.detail, self.detail):
            return self
        finer = CappedBook(self.book, self.cap, self.floor, frequency, self.base)
        return finer.dropping if self._dropping else finer

    def kept(self, function: Callable[..., Result], *arguments: Hashable) -> Result:
        """A costly function of these claims, whose last result is remembered."""
        key = function, self._dropping
        last = self._results.get(key)
        if last is None or last[0] != arguments:
            last = self._results[key] = arguments, function(self, *arguments)
        return cast(Result, last[1])

    def blocks(self) -> Iterator[CappedBlock]:
        """Each block, in this process."""
        return map(self._block, range(len(self.book.blocks)))

    def map(self, method: Callable[..., Result], *arguments: Any) -> Iterator[Result]:
        """A method's result for each block, in order, so that sums over them do not depend on where they ran."""
        places = range(len(self.book.blocks))
        if self.book.executor:
            results = self._far(method, arguments)
        else:
            results = self._here(lambda place: method(self._block(place), *arguments), places)
        return tracked(results, len(places), _STAGES.get(method.__name__, "claim sizes"))

    def _block(self, place: int) -> CappedBlock:
        return self._kept[place] if place < len(self._kept) else self._recipe.capped(self.book.blocks[place])

    def _here(self, work: Callable[[Any], Result], items: Iterable[Any]) -> Iterator[Result]:
        """On several threads, if the blocks are stacks of enough lines for arithmetic to outweigh the interpreter."""
        is_large = len(self.book.streams) >= _THREADED_ROWS * len(self.book.blocks) > _THREADED_ROWS
        return side_by_side(work, items) if is_large else map(work, items)

    @property
    def _recipe(self) -> "_Recipe":
        return _Recipe(self.cap, self.floor, self.book.step, self.detail, self._dropping)

    def _far(self, method: Callable[..., Result], arguments: tuple[Any, ...]) -> Iterator[Result]:
        """Each task carries all that it needs, so an executor can repeat it when a worker is lost."""
        assert self.book.executor
        submit, recipe = self.book.executor.submit, self._recipe
        return in_order((submit(recipe.apply, block, method, arguments) for block in self.book.blocks), _IN_FLIGHT)

    @cached_property
    def left_out(self) -> float:
        """A bound on the probability of the claims that the floor leaves out, and of those capped too low."""
        missing = sum(block.count.missing_mass for block in self.book.blocks)
        return 2 * self.floor * self.book.expected_claims + missing + self._capped_too_low

    @cached_property
    def _capped_too_low(self) -> float:
        """Chernoff's bound on some claim being capped while the others add up to less than the base."""
        if not (self.base and self.outline.reached):
            return 0.0
        mean, variance, _ = self.book.rough_cumulants
        tilt = (self.base - mean) / variance * self.unit
        logs, capped = np.sum(list(self._planning(CappedBlock.capped_claims, tilt)), axis=0)
        return float(np.nan_to_num(capped * np.exp(logs - tilt * self.base / self.unit), nan=1.0))

    @cached_property
    def excess(self) -> Real:
        """What the cap takes from the expected total of each line."""
        excess = self._by_line(CappedBlock.excess) if self.outline.reached else np.zeros(self.book.lines)
        if self.book.rough_cumulants.mean == math.inf:
            excess[np.isinf(self.book.means)] = np.inf
        return excess / self.unit

    @cached_property
    def means(self) -> Real:
        """The expected capped total of each line."""
        return self._by_line(CappedBlock.means)

    def _by_line(self, method: Callable[[CappedBlock], list[Real]]) -> Real:
        totals = np.zeros(self.book.lines)
        for block, result in zip(self.book.blocks, self.map(method), strict=True):
            for lines, values in zip(block.lines, result, strict=True):
                np.add.at(totals, lines, values)
        return totals

    def log_mgf(self, tilts: Real) -> Real:
        """About log E e^(tilt S) at each tilt, or infinity where that diverges."""
        return np.asarray(sum(self._planning(CappedBlock.log_mgf, tilts)))

    def _planning(self, method: Callable[..., Result], *arguments: Any) -> Iterator[Result]:
        """`map`, for a method that needs only the claims' sketches."""
        if self.book.executor:
            return self.map(method, *arguments)
        return self._here(lambda block: method(block, *arguments), self._kept + self._light)

    def log_transform(self, contour: Contour) -> Complex:
        """log E e^(uS) along the contour."""
        return np.asarray(sum(self.map(CappedBlock.log_transform, contour)))

    def shares(self, contour: Contour, kernels: Complex | None) -> tuple[Complex, Real]:
        """`CappedBlock.shares` by line."""
        columns = contour.size if kernels is None else kernels.shape[1]
        products, means = np.zeros((self.book.lines, columns), complex), np.zeros(self.book.lines)
        for block, result in zip(self.book.blocks, self.map(CappedBlock.shares, contour, kernels), strict=True):
            for lines, (product, mean) in zip(block.lines, result, strict=True):
                if lines.size == 1:  # for which `add.at` is ten times slower
                    products[lines[0]] += product[0]
                else:
                    np.add.at(products, lines, product)
                np.add.at(means, lines, mean)
        return products, means
