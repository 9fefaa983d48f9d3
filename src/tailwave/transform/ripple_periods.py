"""The periods with which a total may ripple, found from its claims as they are under a cap and a tilt."""

from collections.abc import Iterator

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.severity.measure import Measure
from tailwave.special.lattice import shared_step
from tailwave.special.panels import gauss_nodes
from tailwave.special.periods import near_periods
from tailwave.transform import tilting
from tailwave.transform.blocks import CappedBlock, Tilt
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
    for parts in claims.map(_narrow_parts, claims.under(tilt), light_will_do=lambda light: _is_broad(light, tilt)):
        if sum(positions.size for positions, _ in narrow) > _MOST_POOLED:
            break
        for positions, expected, step, periods in parts:
            if positions.size:
                narrow.append((positions, expected))
                steps.add(step)
            found.update(periods)
    own = [step for step in steps if step]
    found.update(step / claims.unit for step in [*sorted(own)[-_MOST_STEPS:], shared_step(own) or np.inf])
    if narrow and (factor := more_events(claims, tilt)) > 1:
        narrow = [(positions, factor * expected) for positions, expected in narrow]
    searched = sorted(narrow, key=lambda part: -part[1].sum())[:_MOST_SEARCHED]
    if len(narrow) > 1:
        searched.append((np.concatenate([x for x, _ in narrow]), np.concatenate([w for _, w in narrow])))
    found.update(period for part in searched for scale in _by_scale(*part) for period in near_periods(*scale))
    return np.array(sorted(found - {np.inf}))


def _narrow_parts(block: CappedBlock, tilt: Tilt) -> list[tuple[Real, Real, float | None, tuple[float, ...]]]:
    """For each claim size: its narrow positions, the claims expected at each, its step, and its table's periods."""
    found = []
    for claim in block.claims:
        positions, weights = (np.zeros(0), np.zeros(0)) if claim.highest else _narrow_part(claim, tilt.size)
        expected = block.tilted_events(tilt)[:, 0] @ weights if positions.size else positions
        found.append((positions, expected, claim.claim.lattice_step, claim.below.error.periods))
    return found


def _is_broad(light: CappedBlock, tilt: float) -> bool:
    """Whether a lightened block shows that none of its rows has a narrow part."""
    claim = light.claims[0]
    if not claim.highest:
        return False
    positions, weights = claim.highest.points()
    least_scale = claim.log_mgf(np.array([tilt])).min() if tilt < 0 else 0.0
    return not _peaks(claim, claim.highest, positions, weights * np.exp(tilt * positions - least_scale)).any()


def _peaks(claim: CappedClaim, measure: Measure, positions: Real, weights: Real) -> Array:
    atom_width = 1.0 if claim.claim.is_smooth else 0.0  # on a lattice, a smooth claim's atoms stand for its density
    widths = np.append(np.full(measure.values.size, atom_width), gauss_nodes(measure.starts, measure.ends)[1])
    return weights * positions > _NARROW * widths


def _narrow_part(claim: CappedClaim, tilt: float) -> tuple[Real, Real]:
    """The positions and tilted weights (rows, positions) of its atoms above zero and of its narrow peaks."""
    below = claim.below
    positions, weights = below.points()
    weights = tilting.tilted(positions, weights, claim.beyond, tilt)[1]
    peaks = _peaks(claim, below, positions, weights)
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
