"""A total that is one of several cases, as under scenarios or a severity factor."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from tailwave.base.arrays import Real, times
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import warn_inaccurate
from tailwave.severity.mixture import Mixture
from tailwave.severity.severity import Severity
from tailwave.solver.laws import Law, Listed, settled
from tailwave.solver.mixture import MixedSource
from tailwave.solver.scaled import ScaledSource
from tailwave.solver.source import ROUGHLY, Allocating, Estimate
from tailwave.solver.source_as_claim import SourceAsClaim
from tailwave.special.random_sums import tallied

_OF_A_MOMENT, _AT_WORST = 1e-10, 1e-6  # the relative error that is aimed at, and the one that brings a warning
_FEW = 16


@dataclass(frozen=True, eq=False)
class Cases:
    """`case` makes the model for a node of the `law`. If each is a `plain` one times a factor, they share its work."""

    law: Law
    case: Callable[[float], Any]
    plain: Any = None

    def mapped(self, change: Callable[[Any], Any]) -> "Cases":
        """With each case changed. A few cases are kept, so that all that is asked of one shares its work."""

        def changed(node: float) -> Any:
            return change(self.case(node))

        is_few = not self.law.is_continuous and len(self.law.kinds) <= _FEW
        return Cases(self.law, cache(changed) if is_few else changed)

    def kinds(self) -> list[Any]:
        """Cases that show all that can differ between cases in kind."""
        return [self.usual if node == self.law.usual else self.case(node) for node in self.law.kinds]

    @cached_property
    def usual(self) -> Any:
        return self.case(self.law.usual)

    @cached_property
    def source(self) -> Allocating:
        if self.plain is None:
            return MixedSource(self.law, lambda node: self.case(node).source)
        return MixedSource(self.law, lambda node: ScaledSource(self.plain.source, self.law.value(node)))

    @cached_property
    def as_claim(self) -> Severity:
        if not isinstance(law := self.law, Listed):
            return SourceAsClaim(self.source, lambda: self.cumulants)
        return Mixture([self.case(node).as_claim for node in law.kinds], law.chances[law.kinds].tolist())

    @cached_property
    def line_means(self) -> Real:
        return self._mean_of(lambda case: case.line_means)

    @cached_property
    def cumulants(self) -> Cumulants:
        centre = self.usual.cumulants.mean

        def about_the_centre(case: Any) -> Real:
            mean, variance, third = case.cumulants
            shift = mean - centre if mean < math.inf else mean
            cubed = third + shift * (3 * variance + shift**2) if third < math.inf else third
            return np.array([mean, variance + shift**2, cubed])

        mean, second, third = self._mean_of(about_the_centre, lambda m: np.append(m[:2], abs(m[2]) + m[1] ** 1.5))
        if mean == math.inf:
            return Cumulants(math.inf, math.inf, math.inf)
        return Cumulants.from_moments(mean - centre, second, third)._replace(mean=float(mean))

    def covariance_matrix(self) -> Real:
        means, lines = self.line_means, self.line_means.size

        def about_the_means(case: Any) -> Real:
            shifts = np.where(means < math.inf, case.line_means - means, 0)
            return np.ravel(case.covariance_matrix() + np.outer(shifts, shifts))

        def sizes(matrix: Real) -> Real:
            deviations = np.sqrt(matrix[:: lines + 1])
            return np.ravel(times(deviations[:, None], deviations))

        return self._mean_of(about_the_means, sizes).reshape(lines, lines)

    def upper_moments(self, x: Real, order: int) -> Estimate:
        ceilings, allowed = np.array([0 * x, np.abs(x) ** order]), self.source.tolerance / 2
        return self._average(lambda case: case.upper_moments(x, order), lambda own: allowed * own, ceilings)

    def draw_lines(self, size: int, rng: np.random.Generator) -> Real:
        """A row to each year, from its own case."""
        nodes, counts = np.unique(self.law.draw(size, rng), return_counts=True)
        with tallied():
            parts = [
                self.case(node).draw_lines(n, rng) for node, n in zip(nodes.tolist(), counts.tolist(), strict=True)
            ]
        return rng.permutation(np.concatenate(parts or [self.usual.draw_lines(0, rng)]))

    def _mean_of(self, figures: Callable[[Any], Real], sizes: Callable[[Real], Real] = np.abs) -> Real:
        """Of figures that each case has exactly. `sizes` gives what their errors are measured against."""
        with np.errstate(all="ignore"):
            ceilings = np.zeros((2, np.size(figures(self.usual))))
            values, errors = self._average(
                lambda case: Estimate(figures(case), ceilings[0]), lambda own: _OF_A_MOMENT * sizes(own), ceilings
            )
            if (worst := np.nanmax(np.append(errors / sizes(values), 0))) > max(_AT_WORST, self.usual.source.tolerance):
                warn_inaccurate(f"the moments under the severity factor may be off by {worst:.1g} of their size")
        return np.asarray(values)

    def _average(self, figures: Callable[[Any], Estimate], allowed: Callable[[Real], Real], ceilings: Real) -> Estimate:
        found: dict[float, Estimate] = {}

        def of_case(node: float, _: Real) -> Estimate:
            return found.get(node) or found.setdefault(node, figures(self.case(node)))

        first = np.full(ceilings.shape[1], ROUGHLY)
        return Estimate(*settled(lambda own: self.law.average(of_case, own, ceilings), first, lambda v, _: allowed(v)))
