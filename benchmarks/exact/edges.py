"""Lines of Erlang claims under limits and thresholds, as signed sums of shifted Erlang mixtures.

An exponential phase has no memory, so what lies beyond a limit is again an Erlang mixture, which is subtracted there.
That cancels: probabilities are good to about 1e-15 in absolute terms.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from benchmarks.exact.counts import Counts
from benchmarks.exact.law import SAME_POINT
from benchmarks.exact.sums import Gammas, TwoGammas

Pieces = list[tuple[float, np.ndarray]]
"""Shifts, each with its weights on 0, 1, 2, ... exponential phases of the line's scale."""


def limited_claims(counts: Counts, scale: float, limit: float, attachment: float = 0.0) -> Pieces:
    """Exponential claims in a layer. One that reaches it is a phase, with its part beyond the limit moved there."""
    reaches, exhausts = np.exp(-attachment / scale), np.exp(-(attachment + limit) / scale)
    pmf = np.bincount(counts[0].astype(int), counts[1])
    total = np.zeros((pmf.size, pmf.size))
    for weight in pmf[::-1]:
        before, total = total, (1 - reaches) * total
        total[:, 1:] += reaches * before[:, :-1]
        total[1:] += exhausts * before[:-1]
        total[1:, 1:] -= exhausts * before[:-1, :-1]
        total[0, 0] += weight
    return [(limits * limit, phases) for limits, phases in enumerate(total)]


def shifted_claims(counts: Counts, threshold: float) -> Pieces:
    """Claims that are the threshold plus one phase."""
    return [(n * threshold, np.append(np.zeros(int(n)), weight)) for n, weight in zip(*counts, strict=True)]


def _excess(phases: np.ndarray, y: float) -> np.ndarray:
    """The weights on the phases that remain after y scales, for totals that exceed that."""
    k = np.arange(phases.size)
    return stats.poisson.pmf(k - k[:, None], min(y, 1e6)) @ phases * (k > 0)


def _with_atom(weight: float, phases: np.ndarray) -> np.ndarray:
    return np.append(weight, phases[1:])


def annual_layer(phases: np.ndarray, scale: float, limit: float, attachment: float) -> Pieces:
    """What a layer pays of a total with these weights on its number of phases."""
    start, end = _excess(phases, attachment / scale), _excess(phases, (attachment + limit) / scale)
    return [(0.0, _with_atom(1 - start.sum(), start)), (limit, _with_atom(end.sum(), -end))]


def annual_retained(phases: np.ndarray, scale: float, limit: float, attachment: float) -> Pieces:
    """What that layer leaves."""
    start, end = _excess(phases, attachment / scale), _excess(phases, (attachment + limit) / scale)
    return [(0.0, phases), (attachment, _with_atom(start.sum() - end.sum(), end - start))]


@dataclass
class ShiftedParts:
    """The sum of some measures, each moved up by its shift."""

    parts: list[tuple[float, TwoGammas]]

    def _near(self, figure: str, x: float) -> float:
        gaps = [(0.0 if abs(x - shift) <= SAME_POINT * x else x - shift, part) for shift, part in self.parts]
        return float(sum(getattr(part, figure)(np.array([y]))[0] for y, part in gaps if 0 <= y <= part.reach))

    def _above(self, x: float) -> list[tuple[float, TwoGammas]]:
        return [(shift, part) for shift, part in self.parts if shift - x > SAME_POINT * x]

    def sf(self, x: float) -> float:
        return sum(part.mass for _, part in self._above(x)) + self._near("sf", x)

    def cdf(self, x: float) -> float:
        return sum(part.mass for _, part in self.parts) - self.sf(x)

    def stop_loss(self, x: float) -> float:
        return sum((shift - x) * part.mass + part.mean for shift, part in self._above(x)) + self._near("stop_loss", x)

    def pmf(self, x: float) -> float:
        return sum(part.at_zero for shift, part in self.parts if abs(x - shift) <= SAME_POINT * x)

    def pdf(self, x: float) -> float:
        return self._near("pdf", x)


def beside(pieces: Pieces, scale: float, small: Gammas) -> tuple[ShiftedParts, list[ShiftedParts]]:
    """The total of such a line and a small one of whole shapes and a smaller scale, and the two lines' shares."""

    def summed(pieces: Pieces, small: Gammas) -> ShiftedParts:
        parts = [(shift, Gammas(phases, np.arange(phases.size), scale)) for shift, phases in pieces if phases.any()]
        return ShiftedParts([(shift, TwoGammas(part, small)) for shift, part in parts])

    moments = [(shift, shift * np.append(p, 0) + scale * np.append(0, p * np.arange(p.size))) for shift, p in pieces]
    return summed(pieces, small), [summed(moments, small), summed(pieces, small.moment())]
