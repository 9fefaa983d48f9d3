"""The total of lines under a copula, as a source of readings. Each depth of the tail has a sample aimed at it."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import special

from tailwave.base.arrays import Array, Real
from tailwave.dependence.copulas import Coupling
from tailwave.solver.copula.design import Lines, design_for
from tailwave.solver.copula.estimates import Estimates
from tailwave.solver.copula.margin import Margin
from tailwave.solver.copula.sample import Sample
from tailwave.solver.landmarks import Landmarks
from tailwave.solver.source import UNRESOLVED_SHARE, Allocating, Estimate, Need, Reading, Rule, Source, Split
from tailwave.special.lattice import SAME_POINT, multiples, shared_step

_TAILS = special.ndtr(-np.array([-math.inf, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5]))  # that the samples are aimed at
_BORDERS = special.ndtr(-np.arange(1.0, 8))
_DEPTHS = 3 * [1e-8] + 2 * [1e-12] + 3 * [1e-20]  # of the lines' tables, for each sample
_MISFIT = 1 / 8  # of the tolerance
_SLACK = 2  # measures ask for a quarter of their tolerance, which would take a sample many times the size
_SHARES = 3  # the tolerance of a line's share, over the total's
_MOST_HELD = 2**25


class JoinedSource(Allocating):
    samples_a_copula = True

    def __init__(self, coupling: Coupling, lines: Sequence[Source], means: Callable[[], Real], rtol: float) -> None:
        self.coupling, self.lines, self._means = coupling, lines, means
        self.tolerance = max(rtol, *(line.tolerance for line in lines))
        self.step = shared_step(line.step for line in lines)
        low, high = np.sum([line.support for line in lines], axis=0).tolist()
        self.support = low, high
        self._tables: dict[float, Lines] = {}
        self._samples: dict[int, Sample] = {}

    @property
    def share_tolerance(self) -> float:
        return _SHARES * self.tolerance

    @property
    def held(self) -> float:
        return sum(sample.held for sample in list(self._samples.values()))

    @cached_property
    def _landmarks(self) -> dict[Source, Landmarks]:
        return {line: Landmarks(line) for line in dict.fromkeys(self.lines)}

    @np.errstate(all="ignore")
    def tabulated(self, depth: float = _DEPTHS[0]) -> Lines:
        if depth not in self._tables:
            marks, misfit = self._landmarks, _MISFIT * self.tolerance
            reach = sum(marks[line].high for line in self.lines) * 1e-4 / depth
            margins = {line: Margin(line, own, misfit, depth, reach) for line, own in marks.items()}
            self._tables[depth] = Lines(self.coupling, [margins[line] for line in self.lines])
        return self._tables[depth]

    def growing(self, rung: int) -> Iterator[Estimates]:
        """From ever more years of one sample."""
        if (sample := self._samples.get(rung)) is None:
            lines = self.tabulated(_DEPTHS[rung])
            sample = Sample(lines, design_for(lines, float(_TAILS[rung])))
        self._samples = ({} if self.held - sample.held > _MOST_HELD else self._samples) | {rung: sample}
        return (Estimates(years, sample.lines.margins, self.step) for years in sample.growing())

    def rungs(self, x: Real) -> Array:
        """The sample for each point."""
        found, rung, pending = np.zeros(x.size, int), 2, np.ones(x.size, bool)
        while pending.any() and rung < _TAILS.size:
            reading = next(self.growing(rung)).tails(x[pending])
            found[pending] = _rung_of(reading.sf + reading.mass * (x[pending] >= self.support[1] * (1 - SAME_POINT)))
            pending &= found > rung
            rung += 1
        return found

    def read(self, x: Real, need: Need) -> Reading:
        found, (low, high) = Reading(*np.zeros((9, x.size))), self.support
        is_below, inside = x < low * (1 - SAME_POINT), (x >= low * (1 - SAME_POINT)) & (x <= high * (1 + SAME_POINT))
        inside &= x < math.inf
        found.sf[is_below], found.cdf[~is_below] = 1, 1
        wants_excess = not np.isinf(need(Reading(*np.ones((9, x.size))))[1]).all()
        rungs = np.full(x.size, -1)
        rungs[inside] = self.rungs(x[inside])
        for rung in np.unique(rungs[inside]).tolist():
            own = rungs == rung
            for estimates in self.growing(rung):
                reading = (estimates.reading if wants_excess else estimates.tails)(x[own])
                for column, values in zip(found[:9], reading, strict=False):
                    column[own] = values
                self._at_the_ends(x, found, wants_excess)
                tail, stop_loss = (np.broadcast_to(_SLACK * allowed, x.shape) for allowed in need(found))
                if ((found.error <= tail) & (found.stop_loss_error <= stop_loss))[own].all():
                    break
        self._at_the_ends(x, found, wants_excess)
        return found._replace(atoms=np.unique(x[found.mass > 0]))

    def _at_the_ends(self, x: Real, found: Reading, wants_excess: bool) -> None:
        """What is known there without sampling."""
        is_low, is_high = x <= self.support[0], x >= self.support[1] * (1 - SAME_POINT)
        found.cdf[is_high], found.sf[is_high], found.error[is_high] = 1, 0, 0
        found.stop_loss[is_high] = found.stop_loss_error[is_high] = 0
        if wants_excess and is_low.any():
            found.stop_loss[is_low], found.stop_loss_error[is_low] = self._means().sum() - x[is_low], 0

    def mass(self, x: Real) -> Estimate:
        """An atom's mass is the difference of two tails. On a lattice, one that no year hit may still have some."""
        points = np.append(x, x * (1 - 1e-9) - 1e-300)

        def need(reading: Reading) -> tuple[Real, float]:
            mass = reading.mass[: x.size]
            return np.tile(np.where(mass > 0, self.tolerance / 4 * mass, math.inf), 2), math.inf

        found, places = self.read(points, need), x / (self.step or math.nan)
        may_be_atom = (found.mass[: x.size] > 0) | (np.abs(places - np.rint(places)) <= SAME_POINT * places)
        (cdf, cdf_before), (sf, sf_before) = found.cdf.reshape(2, -1), found.sf.reshape(2, -1)
        mass = np.maximum(np.where(sf < 0.5, sf_before - sf, cdf - cdf_before), 0) * may_be_atom
        return Estimate(mass, np.hypot(*found.error.reshape(2, -1)) * may_be_atom)

    def quantile(self, level: float, tolerance: float) -> Estimate:
        for estimates in self.growing(int(_rung_of(np.array(1 - level)))):
            value, error = estimates.quantile(level)
            if error <= tolerance * value:
                break
        return Estimate(float(multiples(round(value / self.step), self.step)) if self.step else value, error)

    def split(self, x: float, rule: Rule, on_point: bool) -> Split:
        if not self.support[0] * (1 - SAME_POINT) <= x <= min(self.support[1] * (1 + SAME_POINT), 1e300):
            nothing, is_below = np.zeros(len(self.lines)), float(x < self.support[0])
            above = Estimate(self._means() if is_below else nothing, nothing)
            return Split(above, Estimate(nothing, nothing), Estimate(is_below, 0.0), 0.0, 0.0, possible=False)
        for estimates in self.growing(int(self.rungs(np.array([x]))[0])):
            shares, errors = rule(found := estimates.split(x))
            finite = np.nan_to_num(np.abs(shares), posinf=0)
            if (errors <= 0.7 * self.share_tolerance * np.abs(shares) + UNRESOLVED_SHARE * finite.sum()).all():
                break
        return found


def _rung_of(tail: Real) -> Array:
    return np.searchsorted(-_BORDERS, -tail)
