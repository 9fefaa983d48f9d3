"""Claims as weighted points, each with what it costs its lines and each cover."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Integers, Real
from tailwave.frequency.factors import Frequency
from tailwave.frequency.poisson import Poisson
from tailwave.severity.divided import Divided
from tailwave.severity.joint import RowTotal, normalised
from tailwave.severity.measure import RADIANS_PER_PANEL
from tailwave.severity.severity import Severity
from tailwave.special.panels import NODES
from tailwave.transform.annual.cover import Cover
from tailwave.transform.streams import Hit, Stream

_FLOOR, _FLOOR_OF_A_TABLE = 1e-200, 1e-30  # a power tail's moments need the first; a risk's table is dear
_NODES_TO_A_STEP = 2


@dataclass(frozen=True)
class Points:
    """`amounts` is (lines, points), and `losses` is (covers, lines, points): each line's part of each cover's layer."""

    weights: Real
    lines: Integers
    amounts: Real
    losses: Real

    @cached_property
    def layers(self) -> Real:
        """The `losses` of all lines together."""
        return np.asarray(self.losses.sum(axis=1))

    def total_kept(self, slopes: Sequence[float]) -> Real:
        return np.asarray(self.amounts.sum(axis=0) - (1 - np.array(slopes)) @ self.layers)

    def kept(self, slopes: Sequence[float]) -> Real:
        """What each line has, if each cover leaves this share of its layer."""
        return np.asarray(self.amounts - np.tensordot(1 - np.array(slopes), self.losses, 1))


class Events(NamedTuple):
    """A stream. Each of an event's independent `hits` is a mixture of some sets of points."""

    frequency: Frequency
    hits: list[list[Points]]


def events_of(streams: Sequence[Stream], covers: Sequence[Cover], top: float, step: float) -> list[Events]:
    """Claims above `top` are one point at their mean. Poisson streams are merged, since they then need one pgf.

    `step` is the detail that is wanted, or infinity.
    """
    found = [Events(count, [[_points(hit, covers, top, step)] for hit in hits]) for count, hits in streams]
    plain = [events for events in found if type(events.frequency) is Poisson and len(events.hits) == 1]
    if len(plain) < 2:
        return found
    rate = sum(events.frequency.mean() for events in plain)
    parts = [replace(hits[0][0], weights=hits[0][0].weights * count.mean() / rate) for count, hits in plain]
    return [Events(Poisson(rate), [parts]), *(events for events in found if all(events is not p for p in plain))]


def _points(hit: Hit, covers: Sequence[Cover], top: float, step: float) -> Points:
    claim, lines = hit
    if isinstance(claim, RowTotal):
        weights, amounts = claim.probabilities / claim.probabilities.sum(), claim.amounts.T
    else:
        knots = {knot for c in covers if c.lines.intersection(lines) for knot in (c.attachment, c.attachment + c.limit)}
        positions, parts = _nodes(claim, sorted({0.0, top} | {knot for knot in knots if knot < top}), step)
        weights = parts.sum(axis=0)
        amounts = positions * np.divide(parts, weights, out=np.full(parts.shape, 1 / len(parts)), where=weights != 0)
    return under_covers(weights, amounts, lines, covers)


def under_covers(weights: Real, amounts: Real, lines: Sequence[int], covers: Sequence[Cover]) -> Points:
    """Events with these `amounts`, as (lines, points)."""
    losses = np.zeros((len(covers), *amounts.shape))
    for cover, own in zip(covers, losses, strict=True):
        covered = amounts * np.isin(lines, list(cover.lines))[:, None]
        own[:] = normalised(covered) * np.clip(covered.sum(axis=0) - cover.attachment, 0, cover.limit)
    return Points(weights, np.array(lines), amounts, losses)


def _nodes(claim: Severity, edges: list[float], step: float) -> tuple[Real, Real]:
    """Positions, and their probabilities with a row to a line. No panel lies across an edge."""
    floor, top = _FLOOR_OF_A_TABLE if claim.is_tabulated else _FLOOR, edges[-1]
    measure = claim.by_line if isinstance(claim, Divided) else claim.measure
    found = []
    for low, high in pairwise(edges):
        detail = min(1 / step, 2**18 / (high - low))
        part = measure(low, high, floor, detail)
        found.append(part.points(RADIANS_PER_PANEL * _NODES_TO_A_STEP / NODES * detail))
    nothing, beyond = float(claim.cdf(0.0)), float(claim.sf(top))
    excess = float(claim.expected_excess(top)) / beyond if beyond else 0.0
    shares = claim.proportions_beyond(top) if beyond else np.zeros(len(found[0][1]))
    ends = np.column_stack([np.full(shares.size, nothing / shares.size), beyond * shares])
    found.append((np.array([0.0, top + (excess if excess < math.inf else 0)]), ends))
    return np.concatenate([x for x, _ in found]), np.hstack([weights for _, weights in found])
