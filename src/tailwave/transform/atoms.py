"""The atoms of a total, listed one by one.

A transform cannot resolve a jump, so the heavy atoms are taken out of it and counted directly. That is exact
for any list, whole or not: what is not listed stays in the transform, where its effect shows in the error.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.frequency.argument import Argument
from tailwave.frequency.count import Count
from tailwave.frequency.factors import clusters
from tailwave.frequency.table import Table
from tailwave.special.lattice import SAME_POINT, common_step, multiples
from tailwave.transform import fft
from tailwave.transform.blocks import CappedBlock
from tailwave.transform.capped import CappedBook

_MOST_EVENTS = 4096  # in a listed total, not counting events that cost nothing
_CALL = 2000  # the fixed cost of a convolution, in pairs
_CONVOLUTIONS, _LEAST_CALLS = 4, 400  # a list may cost this many of the largest convolutions, or of the smallest
_LONGEST_DENSE = 2**22  # points times lines of a convolution on a lattice
_MOST_WEIGHTS = 2**24  # pairs times lines of any other, which is 130 MB
_PRODUCTS_PER_PAIR = 256  # of a dense convolution, that cost as much as one pair of a sparse one
_FFT_ROUNDING = 1e-15  # over the heaviest atom: anything lighter from a transform is noise
_NO_CHANCE = 1e-250  # of an event costing nothing, beside its costing something: the odds would overflow
_WIDEST_COUNT = 2**17  # counts to either side of the mean that are summed over
_MANY_TERMS = 12  # the log of that number: each may be so far below the floor and their sum still reach it
_LEAST_PRODUCT = 1e-16  # over the largest, of those that are kept once some must be dropped


@dataclass(frozen=True)
class Atoms:
    """Rising positions, with their probabilities in the first row and E[line; that total] in any others."""

    positions: Real
    weights: Real

    @classmethod
    def of_zero(cls, rows: int, probability: float = 1.0) -> "Atoms":
        return cls(np.zeros(1), np.eye(rows, 1) * probability)

    def where(self, kept: Array) -> "Atoms":
        return Atoms(self.positions[kept], self.weights[:, kept])

    def at(self, x: Real) -> Real:
        """The weights at each x, zero where there is no atom."""
        if not self.positions.size:
            return np.zeros((len(self.weights), x.size))
        places = np.minimum(np.searchsorted(self.positions, x * (1 - SAME_POINT)), self.positions.size - 1)
        return np.asarray(self.weights[:, places] * (np.abs(self.positions[places] - x) <= SAME_POINT * x))

    def beyond(self, x: Real, above: bool) -> Real:
        """The summed weights of the atoms above each x, or at and below it."""
        if not self.positions.size:
            return np.zeros((len(self.weights), x.size))
        places = np.searchsorted(self.positions, x * (1 + SAME_POINT), side="right")
        if x.size == 1:
            return np.asarray(self.weights[:, slice(places[0], None) if above else slice(places[0])].sum(1)[:, None])
        running = np.zeros((len(self.weights), self.positions.size + 1), np.longdouble)
        np.cumsum(self.weights[:, ::-1] if above else self.weights, axis=1, dtype=np.longdouble, out=running[:, 1:])
        return running[:, self.positions.size - places if above else places].astype(float)


NO_ATOMS = Atoms(np.zeros(0), np.zeros((1, 0)))


class _Cluster(NamedTuple):
    """The tilted atoms of one cluster of a stream's events, and the rate of its clusters in each part."""

    atoms: Atoms
    rates: Real
    tilted_rates: Real


class Lister:
    """Convolves the atoms of the claims, under a tilt and scaled so that the whole tilted total is 1.

    Parameters
    ----------
    floor
        Products below this are dropped.
    pairs
        The most products in one convolution; above it the lightest are dropped too. All convolutions together
        get four times as many.
    upto
        Totals above this are not wanted. If it is finite only positive terms are ever added, so that each
        probability has relative accuracy.

    Attributes
    ----------
    heaviest_dropped
        The heaviest product that was dropped to stay within `pairs`. Zero means that the list is whole.
    """

    def __init__(self, claims: CappedBook, tilt: float, floor: float, pairs: int, upto: float = math.inf) -> None:
        self.claims, self.tilt, self.floor, self.upto = claims, tilt, floor, upto
        self.pairs = min(pairs, _MOST_WEIGHTS // (1 + claims.book.lines))
        self.heaviest_dropped = 0.0

    def atoms(self, by_line: bool) -> Atoms:
        """The list, which has the same atoms with a row to each line as without."""
        self._rows = 1 + by_line * self.claims.book.lines
        self._work = max(_CONVOLUTIONS * self.pairs, _LEAST_CALLS * _CALL)
        total, driven = Atoms.of_zero(self._rows), []
        for block in self.claims.blocks():
            scale, log_atomic, parts = _tilted_atoms(block, self.tilt)
            weights = block.block.loadings.weights
            if not (any(positions.any() for positions, _ in parts) or weights[:, 1:].any()):
                total = replace(total, weights=total.weights * np.exp(block.log_share(scale, log_atomic)[0]))
                continue
            for row in range(block.block.rows):
                count, event = block.block.count_of(row), self._event(block, row, parts)
                if weights[row, 1:].any():
                    driven.append(self._cluster(count, float(scale[row, 0]), event, weights[row]))
                else:
                    total = self._convolve(total, self._compound(count, float(scale[row, 0]), event), self._floor)
        for part in self._under_factors(driven) if driven else ():
            total = self._convolve(total, part, self._floor)
        return total

    def _cluster(self, count: Count, scale: float, event: Atoms, weights: Real) -> _Cluster:
        rate, size = clusters(count)
        growth = float(np.exp(size.log_pgf(Argument.real(scale)).real[0]))
        atoms = event if size.support[1] == 1 else self._compound(size, scale, event)
        return _Cluster(atoms, rate * weights, rate * weights * growth)

    def _under_factors(self, driven: list[_Cluster]) -> Iterator[Atoms]:
        """The clusters that one factor brings are independent of the others, and negative binomial in number."""
        rates, tilted = np.sum([own[1:] for own in driven], axis=0)
        for part, count in self.claims.book.factors.cluster_counts(rates):
            mixed = [replace(atoms, weights=atoms.weights * own[part] / tilted[part]) for atoms, _, own in driven]
            yield self._compound(count, float(np.log(tilted[part] / rates[part])), _merged(mixed))

    @property
    def _floor(self) -> float:
        """Once some atoms have been dropped, there is no use in listing lighter ones."""
        return max(self.floor, self.heaviest_dropped)

    def _event(self, block: CappedBlock, row: int, parts: list[tuple[Real, Real]]) -> Atoms:
        event = Atoms.of_zero(self._rows)
        for index, (positions, probabilities) in enumerate(parts):
            weights = np.zeros((self._rows, positions.size))
            weights[0] = probabilities[row]
            if self._rows > 1:
                lines = block.block.lines[index][slice(row, row + 1) if block.block.rows > 1 else slice(None)]
                weights[1 + lines] = weights[0] * positions * block.claims[index].proportions()[:, : positions.size]
            claim = _merged([Atoms(positions, weights)])
            event = self._convolve(event, claim, 0.0) if index else claim
        return event

    def _compound(self, count: Count, scale: float, event: Atoms) -> Atoms:
        costly = event.where(event.positions > 0)
        zero, positive = float(event.weights[0, event.positions == 0].sum()), float(costly.weights[0].sum())
        most = self.upto / costly.positions[0] if costly.positions.size else 0
        chances = _costly_events(count, scale, zero, positive, self.floor, most)
        if chances is None:
            self.heaviest_dropped = 1.0
            return event.where(np.zeros(0, int))
        costly = replace(costly, weights=costly.weights / positive)
        power, terms = Atoms.of_zero(self._rows), [Atoms.of_zero(self._rows, chances[0])]
        for chance, still_to_come in zip(chances[1:], np.cumsum(chances[:0:-1])[::-1], strict=True):
            if still_to_come <= self._floor or not power.positions.size:
                break
            power = self._convolve(power, costly, self._floor / still_to_come, still_to_come)
            terms.append(replace(power, weights=power.weights * chance).where(power.weights[0] * chance > self._floor))
            if sum(term.positions.size for term in terms[1:]) > self.pairs:
                terms = [_merged(terms)]
        return _merged(terms)

    def _convolve(self, a: Atoms, b: Atoms, floor: float, importance: float = 1.0) -> Atoms:
        if not (a.positions.size and b.positions.size):
            return a.where(np.zeros(0, int))
        count = a.positions.size * b.positions.size
        if self._work < -_LEAST_CALLS * _CALL:  # a book of very many lines
            self.heaviest_dropped = 1.0
            return a.where(np.zeros(0, int))
        if count > 4 * _CALL and self._work > 0 and (dense := self._on_lattice(a, b)) is not None:
            return dense.where((dense.weights[0] > floor) & (dense.positions <= self.upto))
        order = np.argsort(-b.weights[0])
        lightness = -b.weights[0, order]
        allowed = max(min(self.pairs, self._work), a.positions.size, b.positions.size)
        while (partners := np.searchsorted(lightness, -floor / a.weights[0])).sum() > allowed:
            floor = max(4 * floor, _LEAST_PRODUCT * a.weights[0].max() * -lightness[0], 1e-320)
            self.heaviest_dropped = max(self.heaviest_dropped, floor * importance)
        i = np.repeat(np.arange(partners.size), partners)
        j = order[np.arange(i.size) - np.repeat(np.cumsum(partners) - partners, partners)]
        self._work -= i.size + _CALL
        weights = a.weights[:, i] * b.weights[0, j]
        weights[1:] += a.weights[0, i] * b.weights[1:, j]
        result = Atoms(a.positions[i] + b.positions[j], weights)
        return _merged([result.where(result.positions <= self.upto)])

    def _on_lattice(self, a: Atoms, b: Atoms) -> Atoms | None:
        """The convolution as one of dense arrays, if the atoms lie on a lattice where that is cheaper."""
        step = common_step(np.append(a.positions - a.positions[0], b.positions - b.positions[0]))
        step = step or common_step(np.append(a.positions, b.positions))
        if step is None or step == math.inf:
            return None
        cells = [np.rint((x.positions - x.positions[0]) / step).astype(np.int64) for x in (a, b)]
        length = int(cells[0][-1] + cells[1][-1]) + 1
        exact = self.upto < math.inf
        cost = (
            cells[0][-1] * cells[1][-1] // _PRODUCTS_PER_PAIR + length // 8 if exact else length // 2
        )  # in pairs, as measured
        if length * self.claims.book.lines > _LONGEST_DENSE or cost > min(
            a.positions.size * b.positions.size, self._work
        ):
            return None
        self._work -= int(cost) + _CALL
        x, y = (np.array([np.bincount(c, row) for row in z.weights], float) for c, z in zip(cells, (a, b), strict=True))
        if exact:
            weights = np.array([np.convolve(row, y[0]) for row in x])
            weights[1:] += np.reshape([np.convolve(row, x[0]) for row in y[1:]], (-1, length))
        else:
            padded = fft.fast_length(length)
            fx, fy = fft.forward(x, padded), fft.forward(y, padded)
            product = fx * fy[0]
            product[1:] += fx[0] * fy[1:]
            weights = np.array([fft.backward(row, padded, length) for row in product])
            weights[:, weights[0] < _FFT_ROUNDING * weights[0].max()] = 0
        first = round((a.positions[0] + b.positions[0]) / step, 6)
        positions = (
            multiples(first + np.arange(length), step)
            if first % 1 == 0
            else a.positions[0] + b.positions[0] + step * np.arange(length)
        )
        return Atoms(positions, weights)


def log_only_atoms(claims: CappedBook, tilt: float, least: float = -math.inf) -> float:
    """The log of the tilted probability that no claim comes from a density, or a bound once that is below `least`."""
    factors = claims.under(tilt).factors
    parts = np.zeros(1 + len(factors))
    for block in claims.blocks():
        if any(claim.below.starts.size for claim in block.claims):
            parts += block.log_share(*_tilted_atoms(block, tilt)[:2])[:, 0]
            if factors.total(parts) < least:
                break
    return float(factors.total(parts))


def _tilted_atoms(block: CappedBlock, tilt: float) -> tuple[Real, Real, list[tuple[Real, Real]]]:
    """log E e^(tilt C) for an event, the log of its tilted chance of being an atom, and each claim's atoms."""
    found = [claim.tilted_atoms(tilt) for claim in block.claims]
    log_atomic = np.sum([np.log(weights.sum(axis=1, keepdims=True)) for *_, weights in found], axis=0)
    return (
        np.sum([scale for scale, *_ in found], axis=0),
        log_atomic,
        [(x, weights) for _, x, weights in found],
    )


def _costly_events(
    count: Count, scale: float, zero: float, positive: float, floor: float, most_costly: float
) -> Real | None:
    """The tilted probability that 0, 1, 2, ... events are positive atoms and all the others cost nothing."""
    if not positive:
        return np.exp(np.diff(count.log_pgf(Argument.real(scale + np.log([1, zero])))))
    zero *= zero > _NO_CHANCE * positive
    log_z, log_floor = scale + math.log(zero + positive), math.log(floor) - _MANY_TERMS
    log_whole = float(count.log_pgf(Argument.real(scale))[0])
    mean = float(np.nan_to_num(count.pgf_slope(Argument.real(log_z))[0], posinf=0))
    share, (least, most) = positive / (zero + positive), count.support
    if min(mean * share, most_costly) > _MOST_EVENTS:
        return None
    reach = max(most - least, 16.0) if isinstance(count, Table) else 16.0  # a table may have gaps
    while mean + reach < most and (mean + reach) * share < _MOST_EVENTS and reach < _WIDEST_COUNT:
        n = np.floor(mean + reach) - np.arange(8)
        if (count.logpmf(n) + n * log_z - log_whole).max() < log_floor:
            break
        reach *= 2
    n = np.arange(max(math.floor(mean - reach), least), min(mean + reach, most) + 1e-9)
    logs = count.logpmf(n) + n * log_z - log_whole
    if zero == 0:
        return np.bincount(n.astype(np.int64), np.exp(logs), minlength=1).astype(float)
    n, logs = n[logs > log_floor], logs[logs > log_floor]
    chances, logs = [], logs + n * (math.log1p(-share) if share < 0.5 else math.log(zero / (zero + positive)))
    for costly in range(int(min(n.max(initial=0), most_costly)) + 1):  # binomial thinning, a term at a time
        chances.append(np.exp(logs).sum())
        if chances[-1] < floor and costly > mean * share:
            break
        logs = logs + np.log(np.maximum(n - costly, 0) / (costly + 1) * (positive / zero))
    return np.array(chances)


def _merged(lists: list[Atoms]) -> Atoms:
    positions = np.concatenate([atoms.positions for atoms in lists])
    weights = np.hstack([atoms.weights for atoms in lists])
    order = np.argsort(positions, kind="stable")
    order = order[weights[0, order] > 0]
    positions = positions[order]
    firsts = np.flatnonzero(np.diff(positions, prepend=-1) > SAME_POINT / 4 * positions)
    return Atoms(
        positions[firsts],
        np.add.reduceat(weights[:, order], firsts, axis=1) if firsts.size else weights[:, order],
    )
