"""Where to sample: normal variables shifted towards each likely way of reaching a tail, with weights that undo it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from tailwave.base.arrays import Array, Integers, Real
from tailwave.dependence.copulas import Coupling
from tailwave.solver.copula.margin import Margin
from tailwave.special.by_score import FURTHEST

_PILOT, _MOST_ROUNDS, _ELITE = 2**13, 12, 0.1
_UNSHIFTED, _ALONG = 1 / 16, 1 / 4  # shares of the sample: as it comes, and with one line far out beside the rest
_UNLIKELY = 1e-4  # of the tail: a line's chance of reaching it alone, below which that gets no shift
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
        return np.asarray(normals / np.maximum(np.linalg.norm(normals, axis=1), 1e-9)[:, None] * _is_long(normals))

    def points(self, uniforms: Real) -> tuple[Real, Real]:
        """Normal variables and their weights. The first column of `uniforms` chooses the shift."""
        chosen = np.searchsorted(np.cumsum(self.shares)[:-1], uniforms[:, 0])
        z, mirrors = special.ndtri(uniforms[:, 1:]), self._mirrors[chosen]
        z += self.shifts[chosen] - 2 * np.einsum("ij,ij->i", z, mirrors)[:, None] * mirrors
        return z, 1 / (np.exp(z @ self.shifts.T - (self.shifts**2).sum(axis=1) / 2) @ self.shares)


def _is_long(vectors: Real) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=1)[:, None] > 1e-9)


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
    origin, most = 0 * common, max(_SHIFT_CELLS // common.size // 2, 2)
    usual = lines.amounts(origin[None])[:, 0]
    needed = np.array(
        [m.score_above(max(x - usual.sum() + own, own)) for m, own in zip(lines.margins, usual, strict=True)]
    )
    chances = special.ndtr(-needed) / tail
    alone = np.argsort(-chances)[: min(most, int((chances > _UNLIKELY).sum()))]
    of_alone = (
        np.sqrt(chances[alone]) / max(np.sqrt(chances[alone]).sum(), 1e-300) * min(chances.sum() ** 0.5, 1) * 0.75
    )
    heavy, scores = _far_out(lines, common, x, most)
    of_heavy = np.full(heavy.size, _ALONG / max(heavy.size, 4))
    left = 1 - _UNSHIFTED - of_heavy.sum()
    shifts = (
        origin,
        common,
        lines.nearest(origin, alone, needed[alone].clip(0) + 0.25),
        lines.nearest(common, heavy, scores),
    )
    return Design(
        np.vstack(shifts), np.concatenate([[_UNSHIFTED, left * (1 - of_alone.sum())], left * of_alone, of_heavy])
    )


def _far_out(lines: Lines, common: Real, x: float, most: int) -> tuple[Integers, Real]:
    """Lines, and scores up to that from which most of their variance comes, given the common shift."""
    found, steps = [], np.linspace(0, 8, 65)
    for line, (margin, start) in enumerate(zip(lines.margins, lines.coupling.scores(common[None])[0], strict=True)):
        peak = steps[np.argmax(np.minimum(margin(start + steps), x) * np.exp(-(steps**2) / 4))]
        found += [(step, line, start + step) for step in np.arange(_STRIDE, peak + 0.25, _STRIDE)]
    _, places, scores = np.reshape(sorted(found)[:most], (-1, 3)).T
    return places.astype(np.int64), scores
