"""The periods with which a total may ripple, found from its claims as they are under a cap and a tilt."""

from collections.abc import Iterator

import numpy as np

from tailwave.base.arrays import Real
from tailwave.special.lattice import shared_step
from tailwave.special.panels import gauss_nodes
from tailwave.special.periods import near_periods
from tailwave.transform import tilting
from tailwave.transform.capped import CappedBook
from tailwave.transform.claims import CappedClaim
from tailwave.transform.lumps import more_events

_NARROW = 1.0  # x times the density, from which claims keep their phase over a period of x: a cv below about 0.4
_MOST_SEARCHED = 6  # claim sizes searched one by one, beside all together. A ripple needs every line in phase.
_MOST_POOLED = 2**20  # positions; the lines that have more between them are represented by the first
_NEXT_SCALE = 8  # times the median: claims above that are searched again alone
_RARE = 1e-10  # an expected number of claims too small for its ripple to matter
_MOST_STEPS = 8  # of the claims' own lattices, beside the one that they share


def ripple_periods(claims: CappedBook, tilt: float) -> Real:
    """Rising periods, in the book's units. They are only candidates: `Ripples` says how strong each can be."""
    narrow: list[tuple[Real, Real]] = []
    steps: set[float | None] = set()
    found: set[float] = set()
    for block in claims.blocks():
        if sum(positions.size for positions, _ in narrow) > _MOST_POOLED:
            break
        for claim in block.claims:
            positions, weights = _narrow_part(claim, tilt)
            if positions.size:
                narrow.append((positions, block.tilted_events(tilt)[:, 0] @ weights))
                steps.add(claim.claim.lattice_step)
            found.update(claim.below.error.periods)
    own = [step for step in steps if step]
    found.update(step / claims.unit for step in [*sorted(own)[-_MOST_STEPS:], shared_step(own) or np.inf])
    if narrow and (factor := more_events(claims, tilt)) > 1:
        narrow = [(positions, factor * expected) for positions, expected in narrow]
    searched = sorted(narrow, key=lambda part: -part[1].sum())[:_MOST_SEARCHED]
    if len(narrow) > 1:
        searched.append((np.concatenate([x for x, _ in narrow]), np.concatenate([w for _, w in narrow])))
    found.update(period for part in searched for scale in _by_scale(*part) for period in near_periods(*scale))
    return np.array(sorted(found - {np.inf}))


def _narrow_part(claim: CappedClaim, tilt: float) -> tuple[Real, Real]:
    """The positions and tilted weights (rows, positions) of its atoms above zero and of its narrow peaks."""
    below = claim.below
    positions, weights = below.points()
    weights = tilting.tilted(positions, weights, claim.beyond, tilt)[1]
    atom_width = 1.0 if claim.claim.is_smooth else 0.0  # on a lattice, a smooth claim's atoms stand for its density
    widths = np.append(np.full(below.values.size, atom_width), gauss_nodes(below.starts, below.ends)[1])
    peaks = weights * positions > _NARROW * widths
    chosen = peaks.any(axis=0)
    return positions[chosen], (weights * peaks)[:, chosen]


def _by_scale(positions: Real, expected: Real) -> Iterator[tuple[Real, Real]]:
    """All these claims in rising order, then those that are large beside most of them, and so on."""
    order = np.argsort(positions)
    positions, expected = positions[order], expected[order]
    while expected.sum() > _RARE:
        yield positions, expected
        running = np.cumsum(expected)
        large = positions > _NEXT_SCALE * positions[np.searchsorted(running, running[-1] / 2)]
        positions, expected = positions[large], expected[large]
