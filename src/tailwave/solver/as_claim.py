"""A risk seen as a single claim, which is how annual terms and nested models enter a portfolio."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.severity.discrete import Discrete
from tailwave.severity.lognormal import Lognormal
from tailwave.severity.measure import Measure
from tailwave.severity.pareto import Lomax
from tailwave.severity.severity import Severity
from tailwave.solver.moment_transform import Mixture, upper_moments
from tailwave.solver.quantile import quantile
from tailwave.solver.source import Source
from tailwave.solver.tabulation import ACCURACY, Tabulator, read

_KEPT_TABLES = 8
_MOST_LATTICE_POINTS = 2**20  # a lattice with more in its bulk is treated as a density


class Described(Protocol):
    """How a risk describes itself to the solver."""

    @property
    def source(self) -> Source: ...
    @property
    def mixture(self) -> Mixture: ...
    @property
    def cumulants(self) -> Cumulants: ...
    def draw(self, size: int, rng: np.random.Generator) -> Real: ...


@dataclass(frozen=True, repr=False)
class RiskAsClaim(Severity):
    """A risk with the methods of a claim size."""

    risk: Described

    def __repr__(self) -> str:
        return repr(self.risk)

    @cached_property
    def source(self) -> Source:
        return self.risk.source if self.lattice_step else self.risk.source.for_tabulating()

    @property
    def support(self) -> tuple[float, float]:
        return self.risk.source.support

    @property
    def cumulants(self) -> Cumulants:
        return self.risk.cumulants

    @cached_property
    def lattice_step(self) -> float | None:
        step = self.risk.source.step
        return step if step and min(20 * self.std(), 8 * self.typical) <= _MOST_LATTICE_POINTS * step else None

    @cached_property
    def typical(self) -> float:
        source = self.risk.source
        with np.errstate(all="ignore"):
            positive = float(source.read(np.zeros(1), lambda r: (r.sf / 100, math.inf)).sf[0])
        return (positive > 1e-12 and source.guess(1 - positive / 2)) or source.step or 1.0

    @property
    def periods(self) -> tuple[float, ...]:
        inner = {period for _, hits in self.risk.mixture[0][1] for claim, _ in hits for period in claim.periods}
        return (*inner, self.mean()) if self.std() < 0.3 * self.mean() else tuple(inner)

    @cached_property
    def stand_in(self) -> Severity:
        mean, variance, _ = self.cumulants
        if variance == math.inf:
            return Lomax(shape=1.5, scale=mean / 2) if mean < math.inf else Lomax(shape=0.8, scale=self.typical)
        if variance <= (1e-6 * mean) ** 2:
            return Discrete([mean], [1])
        spread = math.log1p(variance / mean / mean)
        return Lognormal(mu=math.log(mean) - spread / 2, sigma=math.sqrt(spread))

    @cached_property
    def _tables(self) -> dict[tuple[float, float], tuple[float, Measure]]:
        """Parts that have been tabulated, with their floors. Each moment and each cap asks for the same ones."""
        return {}

    def upper_tail(self, x: Real) -> Real:
        return read(self.source, x).sf.reshape(np.shape(x))

    def lower_tail(self, x: Real) -> Real:
        return read(self.source, x).cdf.reshape(np.shape(x))

    def quantiles(self, levels: Real) -> Real:
        with np.errstate(all="ignore"):
            return np.array([quantile(self.risk.source, level).value for level in levels.tolist()])

    def expected_excess(self, x: float) -> float:
        with np.errstate(all="ignore"):
            return float(self.source.read(np.array([x]), lambda r: (math.inf, ACCURACY * r.stop_loss)).stop_loss[0])

    def upper_moment(self, x: float, order: int) -> float:
        return float(upper_moments(self.risk.source, self.risk.mixture, np.array([x]), order).value[0])

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return self.risk.draw(size, rng)

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        zero = Measure.atom(0.0, self.lower_tail(np.zeros(1))) if low < 0 else Measure()
        key = max(low, 0), high
        if (kept := self._tables.get(key)) is None or kept[0] > floor:
            if len(self._tables) >= _KEPT_TABLES:
                self._tables.clear()
            tabulator = Tabulator(self.source, self.lattice_step, self.typical, self.std(), floor)
            kept = self._tables[key] = floor, tabulator.measure(*key)
        return Measure.joined([zero, kept[1]])
