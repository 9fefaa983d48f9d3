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
from tailwave.solver.laws import Law, Listed, Scored, settled
from tailwave.solver.mixture import MixedSource
from tailwave.solver.scaled import ScaledSource
from tailwave.solver.scaled_lattice import ScaledLattice
from tailwave.solver.source import ROUGHLY, Allocating, Estimate
from tailwave.solver.source_as_claim import SourceAsClaim
from tailwave.special.random_sums import tallied

_OF_A_MOMENT, _AT_WORST = 1e-10, 1e-6  # the relative error that is aimed at, and the one that brings a warning
_FEW, _NODES = 16, 40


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

    @property
    def size(self) -> int:
        """About how many books it takes to answer a question."""
        own = _NODES if self.law.is_continuous else len(self.law.kinds)
        return own * int(self.usual.cases.size if self.usual.cases else 1)

    @cached_property
    def usual(self) -> Any:
        return self.case(self.law.usual)

    @cached_property
    def source(self) -> Allocating:
        if self.plain is None:
            return MixedSource(self.law, lambda node: self.case(node).source)
        if isinstance(self.law, Scored) and (
            exact := ScaledLattice.of(self.plain.source, self.law.factor, self.law.rtol)
        ):
            return exact
        return MixedSource(self.law, lambda node: ScaledSource(self.plain.source, self.law.value(node)))

    @cached_property
    def as_claim(self) -> Severity:
        if not isinstance(law := self.law, Listed):
            return SourceAsClaim(self.source, lambda: self.cumulants)
        return Mixture([self.case(node).as_claim for node in law.kinds], law.chances[law.kinds].tolist())

    @property
    def line_means(self) -> Real:
        return self._checked("means", self._line_means)

    @cached_property
    def _line_means(self) -> Estimate:
        return self._mean_of(lambda case: case.line_means)

    @property
    def cumulants(self) -> Cumulants:
        mean, second, third = self._moments.value.tolist()
        self.warn_of_moment(1)
        if mean == math.inf:
            return Cumulants(math.inf, math.inf, math.inf)
        return Cumulants.from_moments(mean - self.usual.cumulants.mean, second, third)._replace(mean=mean)

    def warn_of_moment(self, order: int) -> None:
        if order > 1 and self.usual.whole:
            self.usual.whole.warn_of_moment(order)
        self._checked("moments", Estimate(*(part[:order] for part in self._moments)))

    @cached_property
    def _moments(self) -> Estimate:
        """The mean, and the next two about the usual case's mean."""
        centre = self.usual.cumulants.mean

        def about_the_centre(case: Any) -> Real:
            mean, variance, third = case.cumulants
            shift = mean - centre if mean < math.inf else mean
            cubed = third + shift * (3 * variance + shift**2) if third < math.inf else third
            return np.array([mean, variance + shift**2, cubed])

        return self._mean_of(about_the_centre, lambda m: np.append(m[:2], abs(m[2]) + m[1] ** 1.5))

    def covariance_matrix(self) -> Real:
        means, lines = self.line_means, self.line_means.size

        def about_the_means(case: Any) -> Real:
            shifts = np.where(means < math.inf, case.line_means - means, 0)
            return np.ravel(case.covariance_matrix() + np.outer(shifts, shifts))

        def sizes(matrix: Real) -> Real:
            deviations = np.sqrt(matrix[:: lines + 1])
            return np.ravel(times(deviations[:, None], deviations))

        return self._checked("covariances", self._mean_of(about_the_means, sizes)).reshape(lines, lines)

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

    def _checked(self, name: str, found: Estimate) -> Real:
        if (worst := np.nanmax(np.append(found.error, 0))) > max(_AT_WORST, self.law.rtol):
            warn_inaccurate(f"the {name} under the severity factor may be off by {worst:.1g} of their size")
        return np.array(found.value)

    @np.errstate(all="ignore")
    def _mean_of(self, figures: Callable[[Any], Real], sizes: Callable[[Real], Real] = np.abs) -> Estimate:
        """Of figures that each case has exactly. The errors are given as parts of the figures' `sizes`."""
        ceilings = np.zeros((2, np.size(figures(self.usual))))
        aim = _OF_A_MOMENT if self.plain or getattr(self.usual, "has_events", False) else _AT_WORST / 4
        values, errors = self._average(
            lambda case: Estimate(figures(case), ceilings[0]), lambda own: aim * sizes(own), ceilings
        )
        return Estimate(values, errors / sizes(values))

    def _average(self, figures: Callable[[Any], Estimate], allowed: Callable[[Real], Real], ceilings: Real) -> Estimate:
        of_case = cache(lambda node: np.array(figures(self.case(node))))
        diverges = self.law.diverges(lambda node: of_case(node)[0])

        def average(own: Real) -> tuple[Real, Real]:
            return self.law.average(lambda node, _: tuple(np.where(diverges, np.inf, of_case(node))), own, ceilings)

        return Estimate(*settled(average, np.full(ceilings.shape[1], ROUGHLY), lambda values, _: allowed(values)))
