"""Simulated years under a programme, event by event. It shares no numerics with the transforms."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tailwave import simulation
from tailwave.base import limits
from tailwave.base.arrays import Integers, Real
from tailwave.frequency.factors import drawn_counts
from tailwave.special.random_sums import DRAWS_AT_A_TIME, tallied
from tailwave.transform.annual.cover import Cover
from tailwave.transform.streams import Stream


class Years(NamedTuple):
    """The net, as (years, lines), and each cover's losses before its annual terms, as (years, covers)."""

    net: Real
    subjects: Real


class _Events(NamedTuple):
    """Those of one stream: each one's year, and its amounts as (events, lines)."""

    years: Integers
    lines: list[int]
    amounts: Real


def simulated(
    streams: Sequence[Stream], towers: Sequence[Sequence[Cover]], lines: int, size: int, rng: np.random.Generator
) -> Years:
    draws = simulation.draws_per_outcome(streams, size)
    with tallied() as tally:
        tally.afford(size * draws)
        at_a_time = max(int(4 * DRAWS_AT_A_TIME / (draws + lines)), 1)
        sizes = [min(at_a_time, size - start) for start in range(0, size, at_a_time)] or [0]
        batches = [_netted(list(_drawn(streams, own, rng)), towers, lines, own) for own in sizes]
    return Years(*map(np.concatenate, zip(*batches, strict=True)))


def _drawn(streams: Sequence[Stream], size: int, rng: np.random.Generator) -> Iterator[_Events]:
    for drawn, (_, hits) in zip(drawn_counts([count for count, _ in streams], size, rng), streams, strict=True):
        counts = drawn.astype(np.int64)
        limits.cells(int(counts.sum(dtype=float)), "a simulation of the events under treaties")
        years = np.repeat(np.arange(size), counts)
        amounts = np.hstack([claim.draw_lines(years.size, rng) for claim, _ in hits])
        yield _Events(years, [line for hit in hits for line in hit.lines], amounts)


def _netted(streams: list[_Events], towers: Sequence[Sequence[Cover]], lines: int, size: int) -> Years:
    """A year's recovery is shared among its events as their losses to the layer, and within an event as its lines'."""
    subjects, net = [], np.zeros((size, lines))
    for tower in towers:
        recoveries = []
        for cover in tower:
            losses = [(events, _layer(events, cover)) for events in streams if cover.lines.intersection(events.lines)]
            subjects.append(
                year := sum((np.bincount(e.years, own.sum(axis=1), size) for e, own in losses), np.zeros(size))
            )
            paid = cover.share * np.clip(year - cover.deductible, 0, cover.cap) / np.where(year > 0, year, 1)
            recoveries += [(events, own * paid[events.years, None]) for events, own in losses]
        for events, recovered in recoveries:
            events.amounts[:] -= recovered
    for events in streams:
        for line, amounts in zip(events.lines, events.amounts.T, strict=True):
            net[:, line] += np.bincount(events.years, amounts, size)
    return Years(net, np.array(subjects, float).reshape(len(subjects), size).T)


def _layer(events: _Events, cover: Cover) -> Real:
    covered = events.amounts * np.isin(events.lines, list(cover.lines))
    totals = covered.sum(axis=1, keepdims=True)
    return np.asarray(covered / np.where(totals > 0, totals, 1) * np.clip(totals - cover.attachment, 0, cover.limit))
