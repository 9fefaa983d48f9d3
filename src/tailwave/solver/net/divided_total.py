"""A total as one claim that is divided among its lines.

E[X; T in dt] is E[X] times the law of the total with X weighted by its size (Faroughi, Li & Ren, 2024, Remark 2).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailwave import simulation
from tailwave.base.arrays import Real
from tailwave.severity.divided import Divided
from tailwave.severity.measure import Measure
from tailwave.severity.severity import Severity
from tailwave.solver.as_claim import TotalAsClaim
from tailwave.solver.moment_transform import one_term_biased
from tailwave.transform.streams import Stream

_LEFT_OUT = 1e-10  # of a line's chance beyond a point, where the integral for it stops
_STRIDE = 16.0  # the factor by which that integral goes on


@dataclass(frozen=True, eq=False)
class DividedTotal(Divided):
    """Of streams whose hits each fall on one of the `lines`, and have means."""

    streams: Sequence[Stream]
    lines: tuple[int, ...]

    @cached_property
    def total(self) -> Severity:
        return TotalAsClaim(tuple(stream.on_line(0) for stream in self.streams))

    @cached_property
    def _biased(self) -> list[tuple[Real, Severity]]:
        """For each hit, its mean in the place of its line, and the total with it weighted by size."""
        terms = one_term_biased(self.streams)
        return [(mean * np.equal(self.lines, line), TotalAsClaim(tuple(streams))) for mean, line, streams in terms]

    def by_line(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        rows, parts = len(self.lines), []
        for means, total in self._biased if high > low else ():
            own = total.measure(low, high, max(floor, 1e-40), detail)
            shares = replace(own, error=Measure().error).times(1.0, -1)
            atoms, masses = means[:, None] * shares.probabilities, means[:, None, None] * shares.masses
            parts.append(replace(own, probabilities=atoms, masses=masses))
        empty = Measure()
        return Measure.joined(
            [replace(empty, probabilities=np.zeros((rows, 0)), masses=empty.masses.repeat(rows, 0)), *parts]
        )

    def beyond(self, x: float, power: int) -> Real:
        amounts = np.asarray(sum(means * total.sf(x) for means, total in self._biased))
        if power:
            return amounts
        if (found := self._chances.get(x)) is None:
            found, end = 0 * amounts, x
            while end < self.support[1] and amounts.sum() > _LEFT_OUT * end * found.sum() and end < 1e250:
                start, end = end, _STRIDE * max(end, self.typical / 4)
                found = found + self.by_line(start, end, _LEFT_OUT**2 * float(self.sf(x))).points()[1].sum(axis=1)
                amounts = self.beyond(end, 1)
            self._chances[x] = found
        return found

    @cached_property
    def _chances(self) -> dict[float, Real]:
        return {}

    def draw_lines(self, size: int, rng: np.random.Generator) -> Real:
        return simulation.by_line(self.streams, max(self.lines) + 1, size, rng)[:, list(self.lines)]
