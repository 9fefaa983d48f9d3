"""Covers without annual terms, applied to each event. A function gives None where the result is no such streams."""

import math
from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from tailwave.base.arrays import Real
from tailwave.frequency.table import constant
from tailwave.severity.discrete import Finite
from tailwave.severity.divided import Divided, PaidDivided
from tailwave.severity.joint import RowTotal, normalised
from tailwave.severity.payout import Payout
from tailwave.severity.severity import Severity
from tailwave.solver.as_claim import TotalAsClaim
from tailwave.solver.net.divided_total import DividedTotal
from tailwave.transform.annual.cover import Cover
from tailwave.transform.streams import Hit, Stream

_MOST_ROWS = 200_000  # of a table of all the ways in which an event's claims can combine


def event_total(stream: Stream) -> Severity:
    """The size of one event, over all its lines."""
    return _joined(stream.on_line(0).hits).claim


def whole_events(streams: Sequence[Stream], covers: Sequence[Cover]) -> list[Stream] | None:
    """With the claims of one event that fall under a cover made one hit, which that cover takes whole."""
    found = []
    for count, hits in streams:
        taken = {tuple(place for place, hit in enumerate(hits) if c.lines.intersection(hit.lines)) for c in covers} - {
            ()
        }
        places = [place for own in taken for place in own]
        joined = [_joined([hits[place] for place in own]) for own in sorted(taken) if _can_join(hits, own)]
        if len(set(places)) < len(places) or len(joined) < len(taken):
            return None
        for claim, lines in joined:
            if isinstance(claim, Divided) and any(
                c.lines.intersection(lines) and not c.lines.issuperset(lines) for c in covers
            ):
                return None
        found.append(Stream(count, (*joined, *(hit for place, hit in enumerate(hits) if place not in places))))
    return found


def net_of(streams: Sequence[Stream], covers: Sequence[Cover]) -> list[Stream] | None:
    """What some covers, which all see the same losses, leave of each event."""
    whole = whole_events(streams, covers)
    return None if whole is None else _streams((count, [_net(hit, covers) for hit in hits]) for count, hits in whole)


def layer_of(streams: Sequence[Stream], cover: Cover) -> list[Stream] | None:
    """A cover's layer of each event, all on line 0."""
    own = scaled(streams, cover.lines, inside=1.0, outside=0.0)
    if own is None or cover.takes_whole_events:
        return own and [stream.on_line(0) for stream in own]
    layer = Payout(cover.attachment, cover.limit, inside=1.0, outside=0.0)
    return [Stream(stream.frequency, (Hit(layer.of(event_total(stream)), (0,)),)) for stream in own]


def scaled(streams: Sequence[Stream], lines: frozenset[int], inside: float, outside: float) -> list[Stream] | None:
    """With the claims of these lines multiplied by one factor, and those of the others by another."""

    def hits_of(stream: Stream) -> Iterable[Hit | None]:
        factors = (np.array([inside if line in lines else outside for line in hit.lines]) for hit in stream.hits)
        return (_scaled(hit, own) for hit, own in zip(stream.hits, factors, strict=True) if own.any())

    return _streams((stream.frequency, list(hits_of(stream))) for stream in streams)


def annual_total(streams: Sequence[Stream], payout: Payout) -> Stream | None:
    """A payout on the total of some streams, as one event that is shared among their lines."""
    lines = sorted({line for stream in streams for hit in stream.hits for line in hit.lines})
    if len(lines) == 1:
        claim = payout.of(TotalAsClaim(tuple(stream.on_line(0) for stream in streams)))
    elif all(len(hit.lines) == 1 and hit.claim.mean() < math.inf for stream in streams for hit in stream.hits):
        claim = PaidDivided(DividedTotal(tuple(streams), tuple(lines)), payout)
    else:
        return None
    return Stream(constant(1), (Hit(claim, tuple(lines)),))


def _streams(parts: Iterable[tuple]) -> list[Stream] | None:  # type: ignore[type-arg]
    found = [Stream(count, tuple(hits)) for count, hits in parts if hits]
    return None if any(hit is None for stream in found for hit in stream.hits) else found


def _scaled(hit: Hit, factors: Real) -> Hit | None:
    claim, lines = hit
    if (factors == 1).all():
        return hit
    if isinstance(claim, RowTotal):
        return Hit(RowTotal(claim.amounts * factors, claim.probabilities), lines)
    if isinstance(claim, Divided) and (own := claim.scaled(factors)):
        return Hit(own, lines)
    return None if np.ptp(factors) else Hit(_paid(claim, Payout(0.0, math.inf, float(factors[0]), 0.0)), lines)


def _net(hit: Hit, covers: Sequence[Cover]) -> Hit | None:
    claim, lines = hit
    own = sorted((cover for cover in covers if cover.lines.intersection(lines)), key=lambda cover: -cover.attachment)
    if not isinstance(claim, RowTotal):  # from the top down, so that each layer finds its attachment where it was
        return Hit(reduce(_paid, (Payout(c.attachment, c.limit, 1 - c.share, 1.0) for c in own), claim), lines)
    left = claim.amounts.copy()
    for cover in own:
        covered = claim.amounts * np.isin(lines, list(cover.lines))
        layer = np.clip(covered.sum(axis=1) - cover.attachment, 0, cover.limit)
        left -= cover.share * (normalised(covered.T) * layer).T
    if (left < -1e-12 * claim.amounts).any():
        return None
    return Hit(RowTotal(np.where(left > 1e-13 * claim.amounts, left, 0), claim.probabilities), lines)


def _paid(claim: Severity, payout: Payout) -> Severity:
    return PaidDivided(claim, payout) if isinstance(claim, Divided) else payout.of(claim)


def _can_join(hits: Sequence[Hit], places: Sequence[int]) -> bool:
    """Shares are worked out from each claim weighted by its size, which needs a mean."""
    own = [hits[place] for place in places]
    if len(own) == 1 or len({line for hit in own for line in hit.lines}) == 1 or _is_short_table(own):
        return True
    return all(len(lines) == 1 and claim.mean() < math.inf for claim, lines in own)


def _is_short_table(hits: Sequence[Hit]) -> bool:
    sizes = (
        c.probabilities.size if isinstance(c, RowTotal) else c.table[0].size if isinstance(c, Finite) else math.inf
        for c, _ in hits
    )
    return math.prod(sizes) <= _MOST_ROWS


def _joined(hits: Sequence[Hit]) -> Hit:
    """The independent claims of one event as one."""
    if len(hits) == 1:
        return hits[0]
    lines, once = tuple(sorted({line for hit in hits for line in hit.lines})), (Stream(constant(1), tuple(hits)),)
    if not _is_short_table(hits):
        return Hit(TotalAsClaim((once[0].on_line(0),)) if len(lines) == 1 else DividedTotal(once, lines), lines)
    amounts, chances = np.zeros((1, len(lines))), np.ones(1)
    for claim, own in hits:
        assert isinstance(claim, Finite)
        rows, weights = (
            (claim.amounts, claim.probabilities)
            if isinstance(claim, RowTotal)
            else (claim.table[0][:, None], claim.table[1])
        )
        amounts = (amounts[:, None] + rows @ np.equal.outer(own, lines)).reshape(-1, len(lines))
        chances = np.outer(chances, weights).reshape(-1)
    return Hit(RowTotal(amounts, chances), lines)
