"""Choosing the tilt and the period for a question about the total near x.

Rounding errors in an inversion are in proportion to E e^(tilt (S - x)), which is least at the saddle point and
there about as small as the tail itself. What a period lets wrap round is bounded by the same function at other
tilts (Chernoff's inequality). The plan is the tilt near the saddle point that needs the shortest period.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailwave.base.arrays import Real
from tailwave.transform.capped import CappedBook

_COARSE = 2.0 ** np.arange(-2, 18)  # tilts times x
_BETWEEN = np.arange(1, 14) / 14  # where tilts are tried between the neighbours of the best
_MOST_ROUNDS = 12  # each narrows the search sevenfold
_STRONGEST = 2.0**50  # tilt times x, beyond which rounding x would change e^(tilt x)
_UNDERFLOWED = -2000.0  # the log of a tail so far below the least double that no better tilt matters
_LARGEST_LOG, _ONLY_THE_UNIT = 700, -30  # of a transform: that of a double, and one that is nothing beside 1
_SAME_TILT = 1e-13  # relatively
_FLAT = 2.0  # the search ends when the neighbours' log of the rounding is within this of the best
_LONGEST_PERIOD = 32  # times x; a damped transform needs about a tenth of that

# The log of the factor by which rounding may exceed its least, and of that by which wrap-around is below the tail.
_USUAL, _STRICT = (3.0, 30.0), (0.5, 56.0)
_LATTICE_DEPTH = 16  # added to the second, as a lattice is held to more digits, and so is each of its points


@dataclass(frozen=True)
class Plan:
    """A tilt and a period for the point x, with the values of log E e^(tilt S) from which they were chosen.

    `upper` says that P(S > x) is computed and P(S <= x) follows from it, not the other way round.
    """

    x: float
    tilt: float
    period: float
    upper: bool
    tilts: Real
    log_mgf: Real

    def beyond_reach(self, floor: float) -> float:
        """A total that is passed with a probability of at most `floor`, by Chernoff's inequality."""
        rising = self.tilts > 0
        return float(((self.log_mgf[rising] - math.log(floor)) / self.tilts[rising]).min(initial=math.inf))

    @cached_property
    def _sides(self) -> list[tuple[Real, Real]]:
        """For the copies from the left and from the right: the tilts that bound them, and those bounds at 0."""
        sides = []
        for beside in (self.tilts < self.tilt, self.tilts > self.tilt):
            usable = beside & (self.tilts * self.tilt >= 0)
            damping = np.abs(self.tilts[usable] - self.tilt) * self.period
            sides.append((self.tilts[usable], self.log_mgf[usable] - damping - np.log(-np.expm1(-damping))))
        return sides

    def wrapped(self, x: Real) -> Real:
        """A bound on the probability that wraps round onto each x."""
        right = _bound(x, *self._sides[1])
        # No total is negative, so within the first period what comes from the left is nothing, or is known.
        if (is_first := x < self.period).all():
            return right
        return right + np.where(is_first, 0, np.inf if self.upper and self.tilt < 0 else _bound(x, *self._sides[0]))

    def copies(self, x: Real) -> Real:
        """Under a positive tilt, the summed weights of x - period, x - 2 period, ..., if they are all below zero."""
        return np.where(x < self.period, 1 / np.expm1(self.tilt * self.period), 0)

    def chernoff(self, x: float) -> float:
        """The log of a bound on the tail at x."""
        own_side = (self.tilts > 0) == self.upper
        return float((self.log_mgf - x * self.tilts)[own_side].min(initial=0))


def _bound(x: Real, tilts: Real, logs: Real) -> Real:
    return np.asarray(np.exp((logs - x[:, None] * tilts).min(axis=1, initial=np.inf)))


def make_plan(claims: CappedBook, x: float, upper: bool, strict: bool) -> Plan:
    """The plan for x. A strict one spends a longer period on less rounding and less wrap-around."""
    ladder = _Ladder(claims, x, upper)
    ladder.explore(1 if ladder.upper else -1)
    plan = ladder.best(strict)
    if ladder.upper and plan.period > _LONGEST_PERIOD * x:  # the count's pgf ends at or just beyond 1, so damp instead
        ladder.explore(-1)
        plan = ladder.best(strict)
    return plan


class _Ladder:
    """The tilts tried so far, in rising order, and the finite or infinite log E e^(tilt S) at each."""

    def __init__(self, claims: CappedBook, x: float, upper: bool) -> None:
        self.claims, self.x, self.upper = claims, x, upper
        self.tilts, self.log_mgf = np.zeros(1), np.zeros(1)

    def explore(self, sign: int) -> None:
        """Bracket the cheapest tilt of this sign, then close in until its neighbours cost little more."""
        self._add(sign * _COARSE / self.x)
        for _ in range(_MOST_ROUNDS):
            own = np.flatnonzero(self.tilts * sign > 0)[::sign]
            tilts, costs = self.tilts[own], self._costs()[1][own]
            best = int(costs.argmin())
            if best >= own.size - 2 and abs(tilts[-1]) * self.x < _STRONGEST and costs[best] > _UNDERFLOWED:
                self._add(tilts[-1] * 8 * _COARSE)
                continue
            low, high = max(best - 1, 0), min(best + 1, own.size - 1)
            if (
                costs[best] == np.inf
                or costs[best] < _UNDERFLOWED
                or max(costs[low], costs[high]) < costs[best] + _FLAT
            ):
                return
            self._add(tilts[low] + (tilts[high] - tilts[low]) * _BETWEEN)

    def best(self, strict: bool) -> Plan:
        allowance, depth = _STRICT if strict else _USUAL
        depth += _LATTICE_DEPTH if self.claims.book.step else 0
        finite = np.isfinite(self.log_mgf)
        tilts, log_mgf = self.tilts[finite], self.log_mgf[finite]
        sizes, costs = (values[finite] for values in self._costs())
        cheap = np.flatnonzero(costs <= costs.min() + allowance)
        own, gaps = tilts[cheap, None], tilts - tilts[cheap, None]
        needs = np.maximum(log_mgf - tilts * self.x - sizes[costs.argmin()] + depth, depth / 2) / np.abs(gaps)
        left, right = (np.where(side & (tilts * own >= 0), needs, np.inf).min(axis=1) for side in (gaps < 0, gaps > 0))
        left = np.minimum(np.where((own[:, 0] < 0) & self.upper, np.inf, left), 2 * self.x)
        periods = np.maximum(left, right)
        best = int(periods.argmin())
        return Plan(self.x, float(own[best, 0]), float(periods[best]), self.upper, tilts, log_mgf)

    def _costs(self) -> tuple[Real, Real]:
        """The log of the transform's size, less its unit for the upper tail, and of the rounding that it brings."""
        sizes = self.log_mgf - self.tilts * self.x
        if self.upper:
            sizes += np.log(np.abs(np.expm1(-np.minimum(self.log_mgf, _LARGEST_LOG))))
            sizes = np.where(self.log_mgf < _ONLY_THE_UNIT, -self.tilts * self.x, sizes)
        costs = sizes - np.log(np.abs(self.tilts) * self.x)
        return sizes, np.where(np.isfinite(costs), costs, math.inf)

    def _add(self, tilts: Real) -> None:
        """A tilt that is another but for rounding would pass for its neighbour, and end the search too soon."""
        tilts = tilts[(np.abs(tilts[:, None] - self.tilts) > _SAME_TILT * np.abs(self.tilts)).all(axis=1)]
        if tilts.size:
            self.tilts, firsts = np.unique(np.append(self.tilts, tilts), return_index=True)
            self.log_mgf = np.append(self.log_mgf, self.claims.log_mgf(tilts))[firsts]
