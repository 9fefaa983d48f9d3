"""The largest event of a period. P(largest <= x) is the product of each count's pgf at its event's P(C <= x)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailwave.base import limits
from tailwave.base.arrays import SMALLEST, Real, times
from tailwave.base.errors import InputError
from tailwave.frequency.argument import Argument
from tailwave.frequency.factors import Factors, Frequency, Loadings, drawn_counts, own_count
from tailwave.severity.discrete import Finite
from tailwave.severity.measure import Measure
from tailwave.severity.severity import Severity
from tailwave.severity.table_error import TableError
from tailwave.special import panels
from tailwave.special.lattice import SAME_POINT, shared_step
from tailwave.special.random_sums import DRAWS_AT_A_TIME

_ALONE = 1e-13  # a tail below which two such events in a period can be left out
_LOWEST = 2.0**-40  # of a typical claim: where the first panel ends


@dataclass(frozen=True, eq=False)
class Largest(Severity):
    """Of some counts of events, each with the size of one event. It is 0 in a period with none."""

    events: Sequence[tuple[Frequency, Severity]]

    @cached_property
    def support(self) -> tuple[float, float]:
        low = max(claim.support[0] * (count.support[0] > 0) for count, claim in self.events)
        return low, max(claim.support[1] if count.support[1] else 0.0 for count, claim in self.events)

    @cached_property
    def lattice_step(self) -> float | None:
        return shared_step(claim.lattice_step for _, claim in self.events)

    @cached_property
    def typical(self) -> float:
        return max(float(claim.typical) for _, claim in self.events)

    @cached_property
    def _loadings(self) -> Loadings:
        counts = [count for count, _ in self.events]
        return Factors.of(counts).loadings(counts)

    def _log_lower(self, x: Real) -> Real:
        parts = np.zeros((1 + len(self._loadings.factors), np.size(x)))
        with np.errstate(all="ignore"):
            for (count, claim), weights in zip(self.events, self._loadings.weights, strict=True):
                logs = np.log1p(-(above := claim.upper_tail(np.ravel(x))))
                logs[above > 0.5] = np.log(claim.lower_tail(np.ravel(x)[above > 0.5])) if (above > 0.5).any() else 0
                parts += times(weights[:, None], own_count(count).log_pgf(Argument.real(logs)).real)
        return self._loadings.factors.total(parts).reshape(np.shape(x))

    def upper_tail(self, x: Real) -> Real:
        return np.asarray(-np.expm1(self._log_lower(x)))

    def lower_tail(self, x: Real) -> Real:
        return np.asarray(np.exp(self._log_lower(x)))

    def atoms(self, low: float, high: float) -> tuple[Real, Real]:
        values = np.unique(np.concatenate([[0.0], *(claim.atoms(0.0, high)[0] for _, claim in self.events)]))
        values = values[(values > low * (1 + SAME_POINT)) & (np.diff(values, prepend=-1) > 4 * SAME_POINT * values)]
        after, before = self._log_lower(values), self._log_lower(values * (1 - 4 * SAME_POINT))
        with np.errstate(invalid="ignore"):
            masses = np.nan_to_num(np.exp(after) * -np.expm1(np.where(values > 0, before, -np.inf) - after))
        return values[masses > 0], masses[masses > 0]

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        values, masses = self.atoms(low, high)
        found, low, high = Measure(values, masses[None]), max(low, 0.0), self.reach(floor, high)
        if high <= low or self.lattice_step or all(isinstance(claim, Finite) for _, claim in self.events):
            return found
        unit = min(min(float(claim.typical) for _, claim in self.events), high)
        octaves = unit * 2 ** np.arange(math.log2(_LOWEST), math.log2(high / unit))
        edges = np.concatenate([[low, high], octaves, values, *(claim.support for _, claim in self.events)])
        edges = np.unique(edges[(edges >= low) & (edges <= high)])
        edges = edges[np.diff(edges, prepend=-1) > 100 * SAME_POINT * edges]

        def sample(nodes: Real) -> tuple[Real, Real]:
            logs = self._log_lower(np.minimum(nodes, nodes[:, -1:] * (1 - 4 * SAME_POINT)))  # short of an atom there
            tails = np.where(logs[:, :1] < -1, np.exp(logs), np.expm1(logs))
            return tails[None], floor + 8 * SAME_POINT * np.abs(tails[:, 0])

        starts, ends, density, error = panels.resolve(edges[:-1], edges[1:], sample, 0.0, unit)
        return replace(found, starts=starts, ends=ends, masses=density, error=TableError(error))

    def upper_moment(self, x: float, order: int) -> float:
        far = self.reach(_ALONE * float(self.sf(x)) + SMALLEST, math.inf)
        if (far := max(far, x)) < self.support[1] and any(count.mean() == math.inf for count, _ in self.events):
            raise InputError("the moments of the largest event are not computed for a count without a mean")
        beyond = sum(times(count.mean(), claim.upper_moment(far, order)) for count, claim in self.events)
        return self.measure(x, far, SMALLEST).moment(order) + float(beyond)

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        found = np.zeros(size)
        counts = drawn_counts([count for count, _ in self.events], size, rng)
        for drawn, (_, claim) in zip(counts, self.events, strict=True):
            left = drawn.astype(np.int64)
            limits.draws(float(left.sum(dtype=float)))
            while (years := np.flatnonzero(left)).size:
                taken = np.minimum(left[years], max(DRAWS_AT_A_TIME // years.size, 1))
                most = np.maximum.reduceat(claim.draw(int(taken.sum()), rng), np.cumsum(taken) - taken)
                found[years], left[years] = np.maximum(found[years], most), left[years] - taken
        return found
