"""Where to sample: normal variables shifted towards each likely way of reaching a tail, with weights that undo it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from tailwave.base.arrays import Integers, Real
from tailwave.dependence.copulas import Coupling
from tailwave.solver.copula.margin import Margin
from tailwave.special.by_score import FURTHEST

_PILOT, _MOST_ROUNDS, _ELITE = 2**13, 12, 0.1
_UNSHIFTED, _ALONG = 1 / 16, 1 / 4  # shares of the sample: as it comes, and with one line far out beside the rest
_MOST_ALONE = 0.85  # of the rest, for the lines that reach the tail by themselves
_UNLIKELY = 1e-4  # of a line's share: what it gets by reaching the tail alone, below which that has no shift
_STRIDE = 1.75  # between the scores at which a heavy line is sampled
_SHIFT_CELLS = 2**13  # shifts times normal variables
_NEWTON_STEPS, _NUDGE = 8, 1e-3


@dataclass(frozen=True)
class Lines:
    """The lines' amounts as a function of independent normal variables."""

    coupling: Coupling
    margins: Sequence[Margin]

    def amounts(self, z: Real) -> Real:
        """From (years, normals) to (lines, years)."""
        scores = np.ascontiguousarray(self.coupling.scores(z).T)
        return np.array([margin(own) for margin, own in zip(self.margins, scores, strict=True)])

    def nearest(self, start: Real, lines: Integers, scores: Real) -> Real:
        """For each of these lines, about the nearest point to `start` at which it has that score."""
        size, points = start.size, np.tile(start, (lines.size, 1))
        for _ in range(_NEWTON_STEPS if lines.size else 0):
            nudged = points[:, None] + _NUDGE * np.eye(size + 1, size, -1)
            found = self.coupling.scores(nudged.reshape(-1, size)).reshape(lines.size, size + 1, -1)
            own = np.clip(found[np.arange(lines.size), :, lines], -FURTHEST, FURTHEST)
            slopes = (own[:, 1:] - own[:, :1]) / _NUDGE
            rise = scores - own[:, 0] + (slopes * (points - start)).sum(axis=1)
            target = start + slopes * (rise / np.maximum((slopes**2).sum(axis=1), 0.1))[:, None]
            points += 0.6 * (np.clip(target, -FURTHEST, FURTHEST) - points)
        return points


@dataclass(frozen=True)
class Design:
    """A mixture of unit normals, centred on the `shifts` (shifts, normals), in these `shares`."""

    shifts: Real
    shares: Real

    @cached_property
    def _mirrors(self) -> Real:
        """Each turns the first axis, along which Sobol points are most even, to the direction of its shift."""
        normals = self.shifts - np.linalg.norm(self.shifts, axis=1)[:, None] * np.eye(1, self.shifts.shape[1])
        lengths = np.linalg.norm(normals, axis=1)[:, None]
        return np.asarray(normals / np.where(lengths > 1e-9, lengths, np.inf))

    def points(self, uniforms: Real) -> tuple[Real, Real]:
        """Normal variables and their weights. The first column of `uniforms` chooses the shift."""
        chosen = np.searchsorted(np.cumsum(self.shares)[:-1], uniforms[:, 0])
        z, mirrors = special.ndtri(uniforms[:, 1:]), self._mirrors[chosen]
        z += self.shifts[chosen] - 2 * np.einsum("ij,ij->i", z, mirrors)[:, None] * mirrors
        return z, 1 / (np.exp(z @ self.shifts.T - (self.shifts**2).sum(axis=1) / 2) @ self.shares)


def design_for(lines: Lines, tail: float) -> Design:
    """For the worst `tail` of outcomes, or for all if that is 1.

    The common shift is the mean of the normal variables in that tail, found by small samples that work their way out
    to it (the cross-entropy method of Rubinstein, 1997).
    """
    normals, rng = lines.coupling.normals, np.random.default_rng(0)
    common = np.zeros(normals)
    if tail == 1:
        return _mixed(lines, common, math.inf, tail)
    design, settled = _mixed(lines, common, max(float(m(-special.ndtri(tail))) for m in lines.margins), tail), 0
    for _ in range(_MOST_ROUNDS):
        z, weights = design.points(rng.random((_PILOT, 1 + normals)))
        order = np.argsort(-(totals := lines.amounts(z).sum(axis=0)))
        within = min(int(np.searchsorted(np.cumsum(weights[order]), tail * _PILOT)), _PILOT - 1)
        edge, x = totals[order[[max(within, int(_ELITE * _PILOT)), within]]]
        elite = totals > edge if totals.max() > edge else totals >= edge
        common = np.average(z[elite], axis=0, weights=weights[elite])
        design = _mixed(lines, common, x, tail)
        if (settled := settled + (edge == x)) == 2:
            break
    return design


def _mixed(lines: Lines, common: Real, x: float, tail: float) -> Design:
    """With shifts for the lines that may pass x alone, and for those whose own tails weigh in their shares."""
    most = max(_SHIFT_CELLS // common.size // 2, 2)
    (alone, chances, parts), heavy = _alone(lines, x, tail, most), _far_out(lines, common, x, most)
    of_heavy = np.full(len(heavy), _ALONG / max(len(heavy), 4))
    sizes = np.sqrt(chances + parts / 4)
    of_alone = sizes / max(sizes.sum(), 1e-300) * min(float(np.linalg.norm(sizes)), 1) * _MOST_ALONE
    of_tail = (1 - _UNSHIFTED - of_heavy.sum()) * np.append(1 - of_alone.sum(), of_alone)
    return Design(np.vstack([0 * common, heavy, common, alone]), np.concatenate([[_UNSHIFTED], of_heavy, of_tail]))


def _alone(lines: Lines, x: float, tail: float, most: int) -> tuple[Real, Real, Real]:
    """Points at which one line takes the total past x while the others are as usual.

    With them come their chances over `tail`, and about what part of that line's share they make up.
    """
    origin = np.zeros(lines.coupling.normals)
    usual = lines.amounts(origin[None])[:, 0]
    pairs = zip(lines.margins, np.maximum(x - usual.sum() + usual, usual), strict=True)
    scores = np.array([margin.score_above(needed) for margin, needed in pairs])
    chances = special.ndtr(-scores) / tail
    means = np.array([margin(special.ndtri(np.linspace(0.005, 0.995, 100))).mean() for margin in lines.margins])
    parts = np.nan_to_num(chances / (chances + means / x))
    places = np.argsort(-parts)[: min(most, int((parts > _UNLIKELY).sum()))]
    return lines.nearest(origin, places, np.maximum(scores[places], 0)), chances[places], parts[places]


def _far_out(lines: Lines, common: Real, x: float, most: int) -> Real:
    """Points from the common one outwards in one line, as far as where most of that line's variance comes from."""
    found, steps = [], np.linspace(0, 8, 65)
    for line, (margin, start) in enumerate(zip(lines.margins, lines.coupling.scores(common[None])[0], strict=True)):
        peak = steps[np.argmax(np.minimum(margin(start + steps), x) * np.exp(-(steps**2) / 4))]
        found += [(step, line, start + step) for step in np.arange(_STRIDE, peak + 0.25, _STRIDE)]
    _, places, scores = np.reshape(sorted(found)[:most], (-1, 3)).T
    return lines.nearest(common, places.astype(np.int64), scores)
