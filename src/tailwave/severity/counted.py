"""Counts used as claim sizes."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.base import limits
from tailwave.base.arrays import SMALLEST, Real
from tailwave.base.distribution import Cumulants
from tailwave.frequency import sums
from tailwave.frequency.argument import Argument
from tailwave.frequency.count import Count
from tailwave.severity.measure import Measure
from tailwave.severity.severity import Severity
from tailwave.severity.shifted import shifted_moment
from tailwave.special.lattice import SAME_POINT, common_step

_MOST_ROUNDING = 0.25  # of a step: however large an amount is, it is not taken for the next point
_STRIDE_GROWTH = 1.5  # so a search for the end of a tail overshoots it by about half at most
_STEEPEST_TILT = 4.0  # for a pgf without a singularity; it bounds a small count within 200 of its mean
_TILT_SHARES = 0.9 * 2.0 ** -np.arange(0, 24, 2)  # of the steepest, down to what suits a mean of 1e15


class UnitSteps(Severity):
    """Claims of `origin` plus a random whole number."""

    @property
    @abstractmethod
    def origin(self) -> float: ...

    @property
    @abstractmethod
    def steps(self) -> sums.Summable:
        """The distribution of that whole number N."""

    @abstractmethod
    def summed(self, n: float, order: int, upto: float = math.inf) -> float:
        """E[N^order; n < N <= upto] for n >= 0 and an order of at least 1, or infinity."""

    @property
    def most_steps(self) -> float:
        """A number that N exceeds with less probability than `SMALLEST`."""
        return math.inf

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.steps.support
        return self.origin + float(low), self.origin + float(high)

    @cached_property
    def lattice_step(self) -> float | None:
        return common_step(np.array([self.origin, 1.0])) if self.origin % 1 else 1.0

    @cached_property
    def typical(self) -> float:
        return max(self.mean() if self.mean() < math.inf else self.origin, 1.0)

    @property
    def cumulants(self) -> Cumulants:
        return self.steps.cumulants._replace(mean=self.origin + self.steps.mean())

    def _steps_upto(self, x: Any) -> Any:
        """The greatest N whose claim is at most x."""
        return np.floor(x - self.origin + np.minimum(x * SAME_POINT, _MOST_ROUNDING))

    def _tails(self, x: Real | float) -> list[Real]:
        n = self._steps_upto(np.ravel(x))
        tails = self.steps.both_tails(np.where(n < self.most_steps, n, math.inf))
        return [tail.reshape(np.shape(x)) for tail in tails]

    def reach(self, floor: float, high: float) -> float:
        """A rung at a time, since each may be a long sum. Beyond what can be tabulated the rungs are ever wider."""
        high = min(high, self.support[1], self.origin + self.most_steps, 1 / SMALLEST)
        if floor <= SMALLEST and self.most_steps < math.inf:
            return high
        steps = max(self.typical - self.origin, 1.0)
        stride = min(self.std(), steps) + 1
        while self.origin + steps < high and self.upper_tail(np.array(self.origin + steps)) >= floor:
            growth = _STRIDE_GROWTH if steps < sums.MOST_TERMS else steps / sums.MOST_TERMS + _STRIDE_GROWTH
            steps, stride = steps + stride, growth * stride
        return min(self.origin + steps, high)

    def lower_tail(self, x: Real) -> Real:
        return self._tails(x)[0]

    def upper_tail(self, x: Real) -> Real:
        return self._tails(x)[1]

    def quantiles(self, levels: Real) -> Real:
        return self.origin + sums.quantiles(self.steps, levels)

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        with np.errstate(all="ignore"):
            first, last = self._steps_upto(low) + 1, min(self._steps_upto(high), self.most_steps)
            n, probabilities = sums.terms(self.steps, floor, last, first)
        return Measure(self.origin + n, probabilities[None])

    def upper_moment(self, x: float, order: int) -> float:
        n = max(float(self._steps_upto(x)), 0.0)
        above = self.sf(x) if self.origin else 0.0  # without an origin it is not needed
        return shifted_moment(self.origin, order, above, lambda k: self.summed(n, k))

    def lower_moment(self, x: float, order: int) -> float:
        n = float(self._steps_upto(x))
        return shifted_moment(self.origin, order, self.cdf(x), lambda k: self.summed(0, k, n))


@dataclass(frozen=True, repr=False)
class Counted(UnitSteps):
    """Claims of `shift` plus 0, 1, 2, ... with the probabilities of a count."""

    count: Count
    shift: float = 0.0

    def __repr__(self) -> str:
        return f"{self.count!r} + {self.shift:.12g}" if self.shift else repr(self.count)

    @property
    def origin(self) -> float:
        return self.shift

    @property
    def steps(self) -> Count:
        return self.count

    @cached_property
    def most_steps(self) -> float:
        """By Chernoff's bound. It spares a count whose terms are costly the questions about amounts far beyond it."""
        if not (log_radius := min(float(self.count.log_radius), _STEEPEST_TILT)) > 0:
            return math.inf
        tilts = log_radius * _TILT_SHARES
        with np.errstate(all="ignore"):
            bounds = (self.count.log_pgf(Argument.real(tilts)).real - math.log(SMALLEST)) / tilts
        return float(np.ceil(bounds[bounds > 0].min(initial=math.inf)))

    def summed(self, n: float, order: int, upto: float = math.inf) -> float:
        if upto == math.inf and self.count.factorial_moment(order) == math.inf:
            return math.inf
        with np.errstate(all="ignore"):
            return sums.upper_sum(self.count, n, order, min(upto, self.most_steps))

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        limits.drawn_count(self.count.mean())
        return np.asarray(self.shift + self.count.draw(size, rng), float)
