"""The least x with P(S <= x) >= level, on atoms, densities and anything in between.

Its error is measured along x: it is the distance to two points that are surely on either side.
"""

import math
from collections.abc import Callable

import numpy as np

from tailwave.base.arrays import EPSILON, Real
from tailwave.base.errors import InputError
from tailwave.solver.source import Estimate, Need, Reading, Source
from tailwave.special.lattice import SAME_POINT, multiples

_MOST_READINGS = 300  # enough to bisect the whole range of a double several times over
_LARGEST = 1e290  # a quantile must leave room for a cap and a period above it
_AIM = 0.6  # of the tolerance, for the reading at the quantile. Points that are surely aside are a little further out.
_COARSEST = 1 / 16  # of the tail: however steep the distribution, TVaR needs to know the tail at VaR this well
_TIES = 30  # times the tolerance: at an atom, the side of the level must be known this well, for the CTE
_MOST_VISITS = 3  # to atoms within the error of a quantile that has been found
_SIDE = 4  # far from the quantile, the error may be the distance from the level over this
_FLAT = 1e-3  # x times the density, over the tail, below which a level is reached by a jump and not by a slope
_CLOSE = 1e-3  # of the tolerance: Newton's method stops here, even if the readings are better
_PROBES = np.array([1.2, 1.5, 2, 4, 16])  # distances at which to look for a sure side, over the estimated error
_ASIDE = 0.98  # of the tolerance: the furthest that those points may be
_PATIENCE, _LEAP = 20, 1e10  # after so many readings with no point above the quantile, x grows by this factor
_LONGEST_STEPS = -30, 2  # of Newton's method, in log x


def search(
    source: Source, level: float, tolerance: float, guess: Callable[[float], float], eager: float = math.inf
) -> Estimate:
    """Newton's method on the log of the smaller tail, kept within a bracket and made to visit the atoms.

    After `eager` readings an atom must be at least halfway to the target, lest a long row of them hold the search up.
    """
    return _Search(source, level, tolerance).run(guess, eager)


class _Search:
    """The quantile is above `low`, and at most `high`. `sure_high` leaves out points that only tie with the level."""

    def __init__(self, source: Source, level: float, tolerance: float) -> None:
        self.source, self.level, self.tolerance = source, level, tolerance
        self.upper, self.tail = level > 0.5, min(level, 1 - level)
        self.low, self.high = source.support
        self.sure_high, self.step = self.high, source.step or 0.0

    def run(self, guess: Callable[[float], float], eager: float) -> Estimate:
        x, stride, before, visits = min(self.low, self.source.last), 0.0, math.inf, 0
        for count in range(_MOST_READINGS):
            reading = self.source.read(np.array([x]), self._need(x))
            if np.isnan(reading.sf[0] + reading.error[0]):
                return Estimate(x, math.inf)
            if (found := self._conclusion(x, reading, is_least=count == 0)) is not None:
                within = reading.atoms[(reading.atoms > self.low) & (reading.atoms < self.high)]
                within = within[np.abs(within - x) > SAME_POINT * x]
                if not (found.error and within.size and (visits := visits + 1) <= _MOST_VISITS):
                    return found
                x = float(within[np.abs(within - found.value).argmin()])
                continue
            self._require_room(reading)
            short = float(self._shortfall(reading)[0])
            target = self._newton(x, short, float(reading.density[0])) if count else guess(self.level)
            if count and not abs(short) < abs(before) / 2:  # it is creeping or bouncing
                longer = x + math.copysign(2 * stride, short)
                target = (max if short > 0 else min)(target, longer) if short * before > 0 else math.nan
            if count > _PATIENCE and self.high == math.inf:
                target = max(target, _LEAP * x)
            if not self.low < target < self.high:
                target = self._middle(x)
            target = self._visit(min(target, self.source.last, _LARGEST), x, reading.atoms, count < eager)
            x, stride, before = (target, abs(target - x), short) if count else (target, 0.0, math.inf)
        distance = x or 1.0
        while self.sure_high == math.inf and x + distance <= min(_LARGEST, self.source.last):
            self._probe(x, np.array([distance]), self._to_tell_the_side)
            distance *= 4
        return Estimate(x, self.sure_high - self.low)

    def _shortfall(self, reading: Reading) -> Real:
        """The level less P(S <= x)."""
        return reading.sf - self.tail if self.upper else self.tail - reading.cdf

    def _need(self, x: float) -> Need:
        def need(reading: Reading) -> tuple[Real, float]:
            on_slope = np.minimum(_AIM * self.tolerance * x * reading.density, _COARSEST * self.tail)
            near = np.where(reading.mass > 0, np.clip(on_slope, self._tie_width / 4, _TIES * self._tie_width), on_slope)
            short = self._shortfall(reading)
            clear = np.minimum(np.abs(short), np.abs(short + reading.mass))
            return np.maximum(near, clear / _SIDE), math.inf

        return need

    def _to_tell_the_side(self, reading: Reading) -> tuple[Real, float]:
        return np.abs(self._shortfall(reading)) / _PROBES[0], math.inf

    @property
    def _tie_width(self) -> float:
        """A level this near to an atom's cumulative probability may be taken for that probability."""
        return min(self.tolerance, self.source.tolerance) * self.tail

    def _conclusion(self, x: float, reading: Reading, is_least: bool) -> Estimate | None:
        """The quantile if this reading settles it. Otherwise it narrows the bracket."""
        short, error = float(self._shortfall(reading)[0]), float(reading.error[0])
        mass, density = float(reading.mass[0]), float(reading.density[0])
        # A level within rounding of an atom's cumulative probability is that probability: 0.1 eight times is 0.8.
        unsure = error + (EPSILON / 2 if self.upper else 4 * EPSILON * self.level)
        rise = _AIM * self.tolerance * x * (density - float(reading.density_error[0]))
        can_tie = (mass or (x * density < _FLAT * self.tail and rise < unsure)) and error <= self._tie_width
        tie = unsure if can_tie else 0.0
        if is_least and short <= tie:
            return Estimate(x, 0.0) if can_tie or error <= -short else self._enclosed(x, math.inf)
        if short <= tie < short + mass and (can_tie or min(-short, short + mass) > error):
            return Estimate(x, 0.0)
        close = max(error + EPSILON * self.tail, _CLOSE * self.tolerance * min(self.tail, x * density))
        if not (can_tie or is_least) and -mass - close <= short <= close:
            shift = (max(short, 0) + min(short + mass, 0)) / density if density > 0 else 0.0
            centre = x + shift if self.low < x + shift < self.high else x
            return self._enclosed(self._snapped(centre), (error + EPSILON * self.tail) / density if density else x)
        if short > tie:
            self.low = x
        else:
            self.high, self.sure_high = x, x if short + mass < -tie else self.sure_high
        if self.high - self.low <= max(1.5 * self.step, 4 * EPSILON * self.low) and self.low < self.source.last:
            return Estimate(self.high, 0.0) if self.step else self._enclosed(self.high, self.high - self.low)
        return None

    def _enclosed(self, x: float, blur: float) -> Estimate | None:
        """x with its distance from sure points on both sides, or None if it proves to be outside the bracket."""
        least = max(4 * EPSILON * x, self.step)
        allowed = max(_ASIDE * self.tolerance * x, least)
        self._probe(x, np.clip(_PROBES * blur, least, allowed), lambda r: (math.inf, math.inf))
        distance = allowed
        while self.low <= x <= self.sure_high and self._distance(x) > distance / _ASIDE:
            self._probe(x, np.array([distance]), self._to_tell_the_side)
            if self._distance(x) > distance / _ASIDE:
                distance *= 2
            if not 0 < distance < _LARGEST or x + distance > self.source.last:
                break
        return Estimate(x, self._distance(x)) if self.low <= x <= self.sure_high else None

    def _distance(self, x: float) -> float:
        return max(x - self.low - self.step, self.sure_high - x)

    def _probe(self, x: float, distances: Real, need: Need) -> None:
        """Narrow the bracket by those points at these distances from x whose side is sure."""
        points = np.array([self._snapped(point) for point in np.append(x - distances, x + distances)])
        points = np.unique(points[(points > self.low) & (points < self.sure_high) & (points <= self.source.last)])
        if points.size:
            reading = self.source.read(points, need)
            short = self._shortfall(reading)
            self.sure_high = float(points[short < -reading.error].min(initial=self.sure_high))
            self.low = float(points[(short > reading.error) & (points < self.sure_high)].max(initial=self.low))
            self.high = min(self.high, self.sure_high) if self.high > self.low else self.sure_high

    def _require_room(self, reading: Reading) -> None:
        if self.low >= self.source.last:
            raise InputError(
                f"the {self.level:.12g} quantile lies beyond the grid, which ends at {self.source.last:.12g} with "
                f"{reading.sf[0]:.3g} of probability left. Take a larger size or step"
            )
        if self.low >= _LARGEST:
            raise InputError(
                f"the {self.level:.12g} quantile lies beyond {_LARGEST:g}, which is too large to compute. "
                "Check the shape of the claims' tail"
            )

    def _newton(self, x: float, short: float, density: float) -> float:
        """A step with both axes in logs, which suits power tails and light ones alike."""
        now = self.tail + short if self.upper else self.tail - short
        if not (x * density > 0 and now > 0):
            return math.nan
        change = math.log(now / self.tail) * now / (x * density) * (1 if self.upper else -1)
        return x * math.exp(min(max(change, _LONGEST_STEPS[0]), _LONGEST_STEPS[1]))

    def _middle(self, x: float) -> float:
        low, high = self.low, self.high
        if high == math.inf:
            return 2 * max(low, x) or 1.0
        return math.sqrt(low) * math.sqrt(high) if 0 < 4 * low < high else low + (high - low) / 2

    def _snapped(self, x: float) -> float:
        return float(multiples(round(x / self.step), self.step)) if self.step else float(x)

    def _visit(self, target: float, x: float, atoms: Real, is_eager: bool) -> float:
        """The lattice point at the target, or a known atom in the bracket that is nearer to it than x is."""
        if self.step:
            return self._snapped(min(max(target, self.low + self.step), self.high - self.step))
        margin = 10 * SAME_POINT
        atoms = atoms[(atoms > self.low * (1 + margin)) & (atoms < self.high * (1 - margin))]
        if self.high == self.source.support[1] != x:
            atoms = np.append(atoms, self.high)
        nearest = float(atoms[np.abs(atoms - target).argmin()]) if atoms.size else math.inf
        reach = abs(target - x) / (1 if is_eager else 2)
        return nearest if abs(nearest - target) <= reach and nearest != x else target
