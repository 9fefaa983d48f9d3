"""What every claim size distribution can do, given the few methods that define it."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base import checks, limits
from tailwave.base.arrays import SMALLEST, Real, Seed, shaped_like, times
from tailwave.base.distribution import Cumulants, Distribution
from tailwave.frequency.sums import reaches
from tailwave.severity.protocol import BELOW_ZERO, ClaimProtocol
from tailwave.special.lattice import SAME_POINT

# Taking off an attachment magnifies the rounding in an amount, so atoms are sought near it and then compared.
_NEARBY, _SAME_AFTER_TERMS = 1e-5, 1e3 * SAME_POINT
_LADDER = 2.0 ** np.arange(-24, 40.1, 0.25)


class Severity(Distribution, ClaimProtocol):
    """A distribution of claim sizes, on [0, inf)."""

    @abstractmethod
    def upper_moment(self, x: float, order: int) -> Any:
        """E[C^order; C > x] for x >= 0 and an order of at least 1, or infinity."""

    @abstractmethod
    def draw(self, size: int, rng: np.random.Generator) -> Real: ...

    @cached_property
    def cumulants(self) -> Cumulants:
        with np.errstate(all="ignore"):
            return Cumulants.from_moments(*(self.upper_moment(0.0, order) for order in (1, 2, 3)))

    @property
    def stand_in(self) -> "Severity":
        """A claim that is quick to ask and good enough to guess a quantile by. It has a mean if this one has."""
        return self

    @property
    def is_tabulated(self) -> bool:
        """Whether it comes from a risk, whose table is costly enough to need a rough stand-in."""
        return self.stand_in is not self

    @property
    def rough_cumulants(self) -> Cumulants:
        return self.stand_in.cumulants

    def atoms(self, low: float, high: float) -> tuple[Real, Real]:
        """The atoms in (low, high] and their probabilities."""
        measure = self.measure(low, high, SMALLEST)
        return measure.values, measure.probabilities[0]

    def mass_at(self, x: float) -> float:
        """P(C = x) for a finite x >= 0."""
        values, probabilities = self.atoms(x * (1 - _NEARBY) if x else BELOW_ZERO, x)
        return float(probabilities[values >= x * (1 - _SAME_AFTER_TERMS)].sum())

    @property
    def line_moments(self) -> tuple[Real, Real]:
        """The means of what a claim costs the lines that it hits, and their covariance matrix."""
        return np.array([self.mean()]), np.array([[self.variance()]])

    def draw_lines(self, size: int, rng: np.random.Generator) -> Real:
        """`size` claims, divided among those lines (size, lines)."""
        return self.draw(size, rng)[:, None]

    def expected_excess(self, x: float) -> Any:
        """E[max(C - x, 0)] for x >= 0."""
        return np.maximum(self.upper_moment(x, 1) - x * self.upper_tail(np.array(x)), 0)

    def lower_moment(self, x: float, order: int) -> Any:
        """E[C^order; C <= x]."""
        return self.measure(0, x, SMALLEST).moment(order)

    def between(self, low: float, high: float) -> float:
        """P(low < C <= high), from the smaller tail."""
        upper = self.sf([low, high])
        return max(float(upper[0] - upper[1] if upper[0] < 0.5 else np.diff(self.cdf([low, high]))[0]), 0.0)

    def reach(self, floor: float, high: float) -> float:
        """A point with less than `floor` of probability beyond it, or `high` if that comes first."""
        high = min(high, self.support[1], 1e300)
        start = float(np.max(self.typical))
        while start * _LADDER[0] < high:
            ladder = start * _LADDER[np.searchsorted(_LADDER, 0.5) : np.searchsorted(_LADDER, high / start)]
            for rungs in (ladder[:40], ladder[40:]):
                beyond = (np.atleast_2d(self.upper_tail(rungs)) < floor).all(axis=0)
                if beyond.any():
                    return float(rungs[beyond.argmax()])
            start *= float(_LADDER[-1])
        return high

    def sf(self, x: ArrayLike) -> Any:
        """P(C > x)."""
        return self._evaluate(self.upper_tail, x, below=1.0)

    def cdf(self, x: ArrayLike) -> Any:
        """P(C <= x)."""
        return self._evaluate(self.lower_tail, x, below=0.0)

    def ppf(self, level: ArrayLike) -> Any:
        """The least x with P(C <= x) >= level."""
        given = checks.levels(level)
        return shaped_like(given, self.quantiles(given.reshape(-1)))

    def moment(self, order: int) -> float:
        """E[C^order], or infinity where it does not exist."""
        order = checks.whole("order", order)
        with np.errstate(all="ignore"):
            return float(self.upper_moment(0.0, order)) if order else 1.0

    def limited_moment(self, limit: ArrayLike, order: int = 1) -> Any:
        """E[min(C, limit)^order]."""
        given, order = checks.points("limit", limit), checks.whole("order", order, at_least=1)
        limits = [checks.number("limit", x, at_least=0, below=None) for x in given.flat]
        with np.errstate(all="ignore"):
            below = [self.lower_moment(x, order) if x < math.inf else self.moment(order) for x in limits]
            return shaped_like(given, np.add(below, times(np.power(limits, order), self.sf(limits))))

    def sample(self, size: int, rng: Seed = None) -> Real:
        """`size` independent claims."""
        return self.draw(limits.sample_size(size), np.random.default_rng(rng))

    def quantiles(self, levels: Real) -> Real:
        """By bisection on the bits of a double, which are in the order of its values."""
        support = np.minimum(self.support, 1e308).view(np.int64)
        low, high = np.full(levels.shape, support[0]), np.full(levels.shape, support[1])
        while (low < high).any():
            middle = low + (high - low) // 2
            reached = reaches(self.cdf(middle.view(float)), self.sf(middle.view(float)), levels)
            low, high = np.where(reached, low, middle + 1), np.where(reached, middle, high)
        found: Real = high.view(float)
        atoms = np.sort(np.append(self.atoms(BELOW_ZERO, found.max(initial=0) * 1.001)[0], np.inf))
        nearest = atoms[np.searchsorted(atoms, found * (1 - 4 * SAME_POINT))]
        return np.where(nearest <= found * (1 + 4 * SAME_POINT), nearest, found)

    @staticmethod
    def _evaluate(function: Any, x: ArrayLike, below: float) -> Any:
        given = checks.points("x", x)
        flat = given.reshape(-1)
        result = np.where(flat < 0, below, 1 - below)
        inside = (flat >= 0) & (flat < math.inf)
        with np.errstate(all="ignore"):
            result[inside] = np.clip(function(flat[inside]), 0, 1)
        return shaped_like(given, result)
