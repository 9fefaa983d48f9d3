"""The likeliest years that are made of atoms alone, listed one by one with their nets.

A lattice spreads an atom that is not on it over its neighbours. A table of a few events in cents is all such atoms.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Array, Integers, Real
from tailwave.frequency.count import Count
from tailwave.frequency.factors import Driven, Factors, clusters
from tailwave.severity.joint import RowTotal
from tailwave.special.lattice import SAME_POINT
from tailwave.transform.annual.cover import Cover
from tailwave.transform.annual.points import under_covers
from tailwave.transform.streams import Hit, Stream

_MOST_YEARS, _MOST_CELLS = 2**18, 2**23  # of one product of two lists: its years, and their amounts
_MOST_EVENTS, _MOST_PRODUCTS = 200, 1000
_LEAST_CHANCE = 1e-18
_HOPELESS = 1e-12  # once years of this probability are dropped, the list will not be whole
_HEAVY = 1e-7  # and then only those of this probability are of use


class Outcomes(NamedTuple):
    """Rising nets with their probabilities, and E[line; that net] as (nets, lines)."""

    nets: Real
    chances: Real
    by_line: Real

    @property
    def missing(self) -> float:
        """The probability of all the years that are not listed."""
        return abs(1 - math.fsum(self.chances))


class _Years(NamedTuple):
    """`amounts` is (years, 1 + covers, lines): the gross, and each cover's losses.

    Each atom of a claim has a random key, and a year has the sum of its atoms' keys, whatever their order.
    """

    keys: Integers
    chances: Real
    amounts: Real

    def where(self, kept: Array) -> "_Years":
        return _Years(self.keys[kept], self.chances[kept], self.amounts[kept])

    def times(self, chance: float) -> "_Years":
        return self._replace(chances=self.chances * chance)


def outcomes_of(streams: Sequence[Stream], covers: Sequence[Cover], lines: int, top: float) -> Outcomes:
    """With the claims' atoms up to `top`."""
    lister = _Lister(covers, lines, top)
    years = lister.nothing
    for count, hits in streams:
        if years.keys.size and not isinstance(count, Driven):
            years = lister.product(years, lister.stream(count, hits))
    for part in lister.under_factors([stream for stream in streams if isinstance(stream.frequency, Driven)]):
        years = lister.product(years, part)
    return _netted(years, covers)


class _Lister:
    """Its floor rises as far as it must to keep the lists short."""

    def __init__(self, covers: Sequence[Cover], lines: int, top: float) -> None:
        self.covers, self.top, self.rng = covers, top, np.random.default_rng(0)
        self.nothing = _Years(np.zeros(1, np.int64), np.ones(1), np.zeros((1, 1 + len(covers), lines)))
        self.most = min(_MOST_YEARS, _MOST_CELLS // self.nothing.amounts.size)
        self.floor, self.products = _LEAST_CHANCE, 0

    def stream(self, count: Count, hits: Sequence[Hit]) -> _Years:
        event = self.nothing
        for hit in hits:
            event = self.product(event, self._claim(hit))
        return self._compound(count, event)

    def under_factors(self, streams: Sequence[Stream]) -> Iterator[_Years]:
        """Independent parts of some driven streams: the clusters of events that each factor brings."""
        counts = [count for count, _ in streams]
        loadings, own = Factors.of(counts).loadings(counts), list(map(clusters, counts))
        rates = loadings.weights * np.reshape([rate for rate, _ in own], (-1, 1))
        lists = [self.stream(size, hits) for (_, size), (_, hits) in zip(own, streams, strict=True)]
        for part, count in loadings.factors.cluster_counts(rates.sum(axis=0)):
            chances = rates[:, part] / rates[:, part].sum()
            yield self._compound(count, _merged([years.times(p) for years, p in zip(lists, chances, strict=True) if p]))

    def _compound(self, count: Count, event: _Years) -> _Years:
        power, numbers = self.nothing, np.arange(_MOST_EVENTS, dtype=float)
        chances = np.exp(count.logpmf(numbers))
        found = [power.times(chances[0])]
        for chance, still_to_come in zip(chances[1:], np.cumsum(chances[:0:-1])[::-1], strict=True):
            if still_to_come <= self.floor or not power.keys.size:
                break
            power = self.product(power, event, still_to_come)
            found.append(power.times(chance).where(power.chances * chance > self.floor))
            if sum(years.keys.size for years in found) > self.most:
                found = [self.product(self.nothing, _merged(found))]
        return _merged(found)

    def product(self, a: _Years, b: _Years, importance: float = 1.0) -> _Years:
        """The sums of two independent lists, which will count with at most this probability."""
        self.products += 1
        if self.products > _MOST_PRODUCTS:
            return a.where(np.zeros(0, int))
        order = np.argsort(-b.chances)
        lightness, weights = -b.chances[order], np.maximum(importance * a.chances, 1e-280)
        while (partners := np.searchsorted(lightness, -self.floor / weights)).sum() > self.most:
            self.floor = 4 * self.floor if self.floor < _HOPELESS else max(4 * self.floor, _HEAVY)
        i = np.repeat(np.arange(partners.size), partners)
        j = order[np.arange(i.size) - np.repeat(np.cumsum(partners) - partners, partners)]
        return _merged([_Years(a.keys[i] + b.keys[j], a.chances[i] * b.chances[j], a.amounts[i] + b.amounts[j])])

    def _claim(self, hit: Hit) -> _Years:
        claim, lines = hit
        if isinstance(claim, RowTotal):
            chances, amounts = claim.probabilities / claim.probabilities.sum(), claim.amounts
        else:
            is_plain = len(lines) == 1 and not (claim.is_tabulated or claim.is_smooth)
            values, chances = claim.atoms(0.0, self.top) if is_plain else np.zeros((2, 0))
            chances, amounts = np.append(chances, claim.cdf(0.0)), np.outer(np.append(values, 0), np.ones(len(lines)))
        likeliest = np.argsort(-chances)[: self.most]
        points = under_covers(chances[likeliest], amounts[likeliest].T, lines, self.covers)
        own = np.zeros((likeliest.size, *self.nothing.amounts.shape[1:]))
        own[:, :, list(lines)] = np.concatenate([[points.amounts], points.losses]).transpose(2, 0, 1)
        keys = self.rng.integers(2**63, size=likeliest.size) * own.any(axis=(1, 2))
        return _Years(keys, points.weights, own)


def _merged(lists: list[_Years]) -> _Years:
    keys, chances, amounts = map(np.concatenate, zip(*lists, strict=True))
    keys, first, places = np.unique(keys, return_index=True, return_inverse=True)
    return _Years(keys, np.bincount(places, chances, keys.size).astype(float), amounts[first])


def _netted(years: _Years, covers: Sequence[Cover]) -> Outcomes:
    gross = years.amounts[:, 0]
    kept = gross.copy()
    for place, cover in enumerate(covers, 1):
        subject = years.amounts[:, place].sum(axis=1, keepdims=True)
        paid = cover.share * np.clip(subject - cover.deductible, 0, cover.cap)
        kept -= years.amounts[:, place] * paid / np.where(subject > 0, subject, 1)
    kept *= np.abs(kept) > SAME_POINT * gross  # what rounding leaves of a loss that is wholly recovered
    order = np.argsort(nets := kept.sum(axis=1))
    nets, chances = nets[order], years.chances[order]
    firsts = np.flatnonzero(np.diff(nets, prepend=-1) > SAME_POINT * nets)
    weights = np.add.reduceat(chances[:, None] * np.column_stack([np.ones(nets.size), kept[order]]), firsts)
    return Outcomes(nets[firsts], weights[:, 0], weights[:, 1:])
