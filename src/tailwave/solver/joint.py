"""The joint probabilities of some discretised lines, by the FFT or by Vernic's recursions."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.errors import warn_inaccurate
from tailwave.frequency.count import Count
from tailwave.frequency.factors import independent
from tailwave.frequency.generalized_poisson import GeneralizedPoisson
from tailwave.frequency.poisson import Poisson
from tailwave.recursion import methods, vernic
from tailwave.recursion.convolution import convolve, defining_sum
from tailwave.recursion.precision import NotApplicable
from tailwave.severity.discrete import Discrete
from tailwave.severity.joint import RowTotal
from tailwave.solver.by_recursion import claim_array
from tailwave.solver.solver import Solver
from tailwave.transform import joint
from tailwave.transform.book import Book
from tailwave.transform.streams import Hit, Stream

ABSOLUTE_TOLERANCE = 1e-11
"""What each joint probability is held to."""


@dataclass(frozen=True)
class JointSolver:
    """Streams whose claims lie on a lattice of this step, and the points `x` of each line's axis."""

    streams: Sequence[Stream]
    step: float
    x: Sequence[Real]

    def probabilities(self, axes: tuple[int, ...], method: str) -> Real:
        """Those of these lines alone, with an axis to each."""
        sizes = [self.x[axis].size for axis in axes]
        streams = [(independent(count, "a joint grid"), hits) for count, hits in self.streams]
        with np.errstate(all="ignore"):
            events = [(count, parts) for count, hits in streams if (parts := self._parts(hits, axes))]
            return self._by_fft(events, axes, sizes) if method == "fft" else _by_recursion(events, sizes)

    def _parts(self, hits: Sequence[Hit], axes: tuple[int, ...]) -> list[Real]:
        parts = []
        for claim, lines in hits:
            shape = [self.x[axis].size if axis in lines else 1 for axis in axes]
            if not set(lines) & set(axes):
                continue
            if isinstance(claim, RowTotal):
                amounts = [
                    claim.amounts[:, lines.index(axis)] if axis in lines else 0 * claim.probabilities for axis in axes
                ]
                cells = np.rint(np.minimum(np.array(amounts) / self.step, 2.0**40)).astype(np.int64)
                part = np.zeros(shape)
                inside = (shape > cells.T).all(axis=1)
                np.add.at(part, tuple(cells[:, inside]), claim.probabilities[inside])
                parts.append(part)
            else:
                parts.append(claim_array(claim, self.step, max(shape)).reshape(shape))
        return parts

    def _by_fft(self, events: list[joint.Events], axes: tuple[int, ...], sizes: list[int]) -> Real:
        beyond = [self._beyond(axis, length) for axis, length in zip(axes, joint.periods(sizes), strict=True)]
        box, error = joint.probabilities(events, sizes, beyond)
        if not error <= ABSOLUTE_TOLERANCE:
            warn_inaccurate(
                f"joint probabilities may be off by {error:.1g}, which misses the tolerance of {ABSOLUTE_TOLERANCE:g}. "
                "Take a step large enough for the grid to hold most of each line."
            )
        return box

    def _beyond(self, axis: int, length: int) -> float:
        """The probability that a line passes this many steps with claims that are all on its axis, at most."""
        streams = []
        for count, hits in self.streams:
            parts = [
                Discrete(np.append(self.x[axis], 0), np.append(p, max(1 - p.sum(), 0)))
                for p in self._parts(hits, (axis,))
            ]
            streams += [Stream(count, tuple(Hit(part, (0,)) for part in parts))] * bool(parts)
        reading = Solver(Book(streams, 1, self.step), 1e-3).read(
            np.array([(length - 1) * self.step]), lambda r: (r.sf + 1e-20, np.inf)
        )
        return float(np.fmin(reading.sf[0] + reading.error[0], 1))


def _by_recursion(events: list[joint.Events], sizes: list[int]) -> Real:
    """Vernic's section 5.1: the lines' own claims and each stream of common events, convolved."""
    result = np.zeros(sizes)
    result.flat[0] = 1

    def filled(part: Real) -> Real:
        return np.pad(part, [(0, size - length) for size, length in zip(sizes, part.shape, strict=True)])

    own = [
        (count, reduce(convolve, [p.reshape(-1) for p in parts]), parts[0].shape)
        for count, parts in events
        if _one_line(parts)
    ]
    if len(own) == len(sizes) == 2 and [shape.index(1) for *_, shape in own if 1 in shape] == [1, 0]:
        (first, f1, _), (second, f2, _) = own
        if (one := _letters(first, f1)) and (other := _letters(second, f2)):
            with suppress(NotApplicable):
                result, own = vernic.independent_pair((one[0], other[0]), (one[1], other[1]), (f1, f2)), []
    for count, claims, shape in own:
        result = convolve(result, filled(methods.compound(count, claims, "recursion").reshape(shape)))
    for count, parts in events:
        if not _one_line(parts):
            claims = reduce(convolve, map(filled, parts))
            letters = _letters(count, claims)
            result = convolve(
                result, vernic.common_events(*letters, claims) if letters else defining_sum(count, claims)
            )
    return result


def _one_line(parts: list[Real]) -> bool:
    return len({part.shape for part in parts}) == 1 and parts[0].size == max(parts[0].shape)


def _letters(count: Count, claims: Real) -> tuple[float, float] | None:
    """lam and theta, where those recursions apply: to a generalized Poisson count of events that all cost something."""
    if isinstance(count, GeneralizedPoisson) and count.theta >= 0 and not claims.flat[0]:
        return count.lam, count.theta
    return (count.lam, 0.0) if isinstance(count, Poisson) and not claims.flat[0] else None
