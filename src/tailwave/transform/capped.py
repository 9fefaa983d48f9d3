"""A book whose claims are capped, and the transform of its total.

A claim above x makes the total exceed x whatever its size. So a cap above x changes no probability at x, and
takes a known amount, `excess`, from each tail expectation. In return every claim has a moment generating
function, so that even a power tail can be tilted. For the lower tail such claims can be dropped altogether.

Where the other claims are all but sure to add up to some `base`, the same holds of a claim above x - base. In a
large book that cap is a few standard deviations and not the whole mean, which allows a far stronger tilt.
"""

import copy
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from typing import Any, TypeVar, cast

import numpy as np

from tailwave.base.arrays import Complex, Real, added
from tailwave.base.progress import tracked
from tailwave.special.threads import in_order
from tailwave.transform.blocks import CappedBlock, Outline, Tilt
from tailwave.transform.book import Book
from tailwave.transform.claims import Cap
from tailwave.transform.contour import Contour
from tailwave.transform.streams import Block

Result = TypeVar("Result")

_STAGES = {"log_mgf": "planning", "log_transform": "transform", "shares": "allocation"}
_SIZES = "claim sizes"
_IN_FLIGHT = 64  # blocks handed to an executor at a time
_KEPT_MASSES = 2**24  # the claims of a larger book are worked out again for each pass, to bound memory


def _applied(method: Callable[..., Result], cap: Cap, block: Block | CappedBlock, *arguments: Any) -> Result:
    """A method's result on a block, which is capped first if need be. This is the task that an executor gets."""
    with np.errstate(all="ignore"):
        return method(CappedBlock.of(block, cap) if isinstance(block, Block) else block, *arguments)


def _outlined(block: CappedBlock) -> tuple[Outline, CappedBlock]:
    return block.outline(), block


def _outlined_and_light(block: CappedBlock) -> tuple[Outline, CappedBlock]:
    return block.outline(), block.lightened()


class CappedBook:
    """All blocks of a book under one cap, less the claims' tails of less probability than `floor`.

    The cap and the base are in money. Amounts coming out are in steps on a lattice, as is the `reach`, below which
    the cap changes no probability. Tabulated claims are asked to be faithful up to the frequency `detail`. Claims
    that are `for_bands` may have a density in the place of a lattice's points, and so cannot give exact lists of atoms.
    """

    def __init__(
        self, book: Book, cap: float, floor: float, detail: float = 0.0, base: float = 0.0, for_bands: bool = False
    ) -> None:
        self.book, self.cap, self.floor, self.detail, self.base = book, cap, floor, detail, base
        self.unit, self.reach = book.unit, (base + cap) / book.unit
        self._cap = Cap(cap, floor, book.step, detail, for_bands)
        self._kept: list[CappedBlock] = []
        self._light: list[CappedBlock] = []
        self.held = 0
        self._results: dict[Hashable, tuple[Hashable, Any]] = {}
        self.outline = Outline.of_sum(list(self._first_pass()))

    def _first_pass(self) -> Iterator[Outline]:
        """Keeps the first blocks whole while there is room, and of the others only what planning needs."""
        blocks = self.book.blocks
        if not self.book.executor:
            for outline, whole in tracked(self._on(blocks, _outlined), len(blocks), _SIZES):
                self._kept.append(whole)
                yield outline
                self.held += sum(claim.below.size for claim in whole.claims)
                if self.held > _KEPT_MASSES:
                    break
        rest = blocks[len(self._kept) :]
        lightened = tracked(self._on(rest, _outlined_and_light), len(rest), _SIZES)
        for own, (outline, light) in zip(rest, lightened, strict=True):
            self._light.append(replace(light, block=own))
            yield outline

    @cached_property
    def dropping(self) -> "CappedBook":
        """The same with the claims above the cap left out, which cannot then drown a small lower tail."""
        if not self.outline.reached:
            return self
        twin = copy.copy(self)
        twin.left_out = self.left_out  # which a book without its capped claims could not work out
        twin._cap, twin._kept = self._cap._replace(drops=True), [block.dropping() for block in self._kept]
        twin._light = [block.dropping() for block in self._light]
        return twin

    def with_detail(self, frequency: float) -> "CappedBook":
        """The same with its tabulated claims faithful up to a frequency, as far as they can be made so."""
        if frequency <= max(self.outline.detail, self.detail):
            return self
        return self._again(frequency, self._cap.for_bands)

    @property
    def pointwise(self) -> "CappedBook":
        """The same with every point of a lattice as an atom."""
        has_stretch = self.book.step and self.outline.has_density
        return self.kept(CappedBook._again, self.detail, False) if has_stretch else self

    def _again(self, detail: float, for_bands: bool) -> "CappedBook":
        again = CappedBook(self.book, self.cap, self.floor, detail, self.base, for_bands)
        return again.dropping if self._cap.drops else again

    def kept(self, function: Callable[..., Result], *arguments: Hashable) -> Result:
        """A costly function of these claims, whose last result is remembered."""
        key = function, self._cap.drops
        last = self._results.get(key)
        if last is None or last[0] != arguments:
            last = self._results[key] = arguments, function(self, *arguments)
        return cast(Result, last[1])

    def blocks(self) -> Iterator[CappedBlock]:
        """Each block, in this process."""
        return chain(self._kept, (CappedBlock.of(light.block, self._cap) for light in self._light))

    def map(
        self, method: Callable[..., Result], *arguments: Any, light_will_do: Callable[[CappedBlock], bool] | None = None
    ) -> Iterator[Result]:
        """A method's result for each block, in order, so that sums over them do not depend on where they ran.

        A block that has not been kept whole is worked out again, unless `light_will_do` says so of it.
        """
        others = (light if light_will_do and light_will_do(light) else light.block for light in self._light)
        results = self._on([*self._kept, *others], method, *arguments)
        return tracked(results, len(self.book.blocks), _STAGES.get(method.__name__, _SIZES))

    def _on(
        self, blocks: Sequence[Block | CappedBlock], method: Callable[..., Result], *arguments: Any
    ) -> Iterator[Result]:
        """An executor gets the blocks that are yet to be capped. Each task has all that it needs to be repeated."""
        apply, executor = partial(_applied, method, self._cap), self.book.executor
        if not executor:
            return self.book.each(lambda block: apply(block, *arguments), blocks)
        tasks = (executor.submit(apply, block, *arguments) for block in blocks if isinstance(block, Block))
        far = in_order(tasks, _IN_FLIGHT)
        near = self.book.each(lambda block: method(block, *arguments), [b for b in blocks if not isinstance(b, Block)])
        return (next(far if isinstance(block, Block) else near) for block in blocks)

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
        logs, capped = (
            self.log_mgf(np.array([tilt]))[0],
            sum(self._planning(CappedBlock.capped_claims, self.under(tilt))),
        )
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
        totals, results = np.zeros(self.book.lines), self.map(method, light_will_do=lambda light: light.block.rows > 1)
        for block, result in zip(self.book.blocks, results, strict=True):
            for lines, values in zip(block.lines, result, strict=True):
                np.add.at(totals, lines, values)
        return totals

    def log_mgf(self, tilts: Real) -> Real:
        """About log E e^(tilt S) at each tilt, or infinity where that diverges."""
        return self.book.factors.total(self._log_mgf(tilts))

    def under(self, tilt: float) -> Tilt:
        """The tilt, with the factors as it leaves them."""
        factors = self.book.factors
        return Tilt(tilt, factors.weighted(self.kept(CappedBook._log_mgf_at, tilt)) if factors else factors)

    def _log_mgf_at(self, tilt: float) -> Real:
        return self._log_mgf(np.array([tilt]))

    def _log_mgf(self, tilts: Real) -> Real:
        return added(self._planning(CappedBlock.log_mgf, tilts))

    def _planning(self, method: Callable[..., Result], *arguments: Any) -> Iterator[Result]:
        return self.map(method, *arguments, light_will_do=lambda _: True)

    def log_transform(self, contour: Contour) -> Complex:
        """log E e^(uS) along the contour."""
        return self.book.factors.total(self.log_parts(contour))

    def log_parts(self, contour: Contour) -> Complex:
        """The same before the factors are averaged over, as (parts, frequencies)."""
        return added(self.map(CappedBlock.log_transform, contour))

    def shares(self, contour: Contour, kernels: Complex | None, log_parts: Complex) -> tuple[Complex, Real]:
        """`CappedBlock.shares` by line."""
        slopes = self.book.factors.slopes(log_parts[:, : contour.size])
        columns = contour.size if kernels is None else kernels.shape[1]
        products, means = np.zeros((self.book.lines, columns), complex), np.zeros(self.book.lines)
        for block, result in zip(self.book.blocks, self.map(CappedBlock.shares, contour, kernels, slopes), strict=True):
            for lines, (product, mean) in zip(block.lines, result, strict=True):
                if lines.size == 1:  # for which `add.at` is ten times slower
                    products[lines[0]] += product[0]
                else:
                    np.add.at(products, lines, product)
                np.add.at(means, lines, mean)
        return products, means
