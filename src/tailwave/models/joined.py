"""The total of lines under a copula."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError, warn_inaccurate
from tailwave.dependence.copulas import Copula, Coupling
from tailwave.models.model import Model
from tailwave.severity.severity import Severity
from tailwave.solver.copula.estimates import Estimates
from tailwave.solver.copula.source import JoinedSource
from tailwave.solver.source import Estimate
from tailwave.solver.source_as_claim import SourceAsClaim
from tailwave.special.lattice import SAME_POINT

MOST_LINES = 500

_AT_A_TIME = 2**20  # amounts that are simulated
_NOT_ROUND = 2**0.1  # so that no atom of a line is likely to lie there


def joined(copula: Copula, lines: Mapping[Hashable, Model], rtol: float) -> "Joined | None":
    """None for a single line, which has nothing to be joined to."""
    if len(lines) > MOST_LINES:
        raise InputError(
            f"a copula takes at most {MOST_LINES} lines, got {len(lines):,}. Group them in portfolios and join those, "
            "or use factors, which take any number"
        )
    coupling = copula.coupling(list(lines))
    return Joined(coupling, list(lines.values()), rtol) if len(lines) > 1 else None


@dataclass(frozen=True, eq=False)
class Joined:
    """The lines' own moments are exact, and only what they have in common is sampled."""

    coupling: Coupling
    lines: Sequence[Model]
    rtol: float

    @cached_property
    def source(self) -> JoinedSource:
        return JoinedSource(self.coupling, [line.source for line in self.lines], lambda: self.line_means, self.rtol)

    @cached_property
    def as_claim(self) -> Severity:
        return SourceAsClaim(self.source, lambda: self.cumulants)

    @cached_property
    def line_means(self) -> Real:
        return np.array([line.mean() for line in self.lines])

    @cached_property
    def _variances(self) -> Real:
        return np.array([line.variance() for line in self.lines])

    def _sampled(
        self, figure: Callable[[Estimates], Estimate], sizes: Callable[[Real], Real], rung: int = 0
    ) -> Estimate:
        """From as many years as it takes to bring the errors within the tolerance of their `sizes`."""
        with np.errstate(all="ignore"):
            for estimates in self.source.growing(rung):
                values, errors = figure(estimates)
                if not np.any(errors > self.source.tolerance * sizes(values)):
                    break
        return Estimate(values, errors)

    @cached_property
    def covariances(self) -> Estimate:
        """That of two lines is NaN if either has no variance."""
        is_finite = self._variances < math.inf
        centres, scales = np.where(is_finite, self.line_means, 0), np.sqrt(self._variances)

        def figure(estimates: Estimates) -> Estimate:
            values, errors = estimates.products(centres)
            unseen = np.sqrt(np.abs(self._variances - np.diag(values)))  # far out in a heavy tail
            known, own = np.outer(is_finite, is_finite), np.eye(centres.size, dtype=bool)
            errors = np.where(known & ~own, errors + np.outer(unseen, unseen), 0)
            return Estimate(np.where(own, self._variances, np.where(known, values, np.nan)), errors)

        return self._sampled(figure, lambda _: np.outer(scales, scales))

    def covariance_matrix(self) -> Real:
        (values, errors), scales = self.covariances, np.sqrt(self._variances)
        with np.errstate(all="ignore"):
            worst = np.nan_to_num(errors / np.outer(scales, scales)).max()
        if worst > self.source.share_tolerance:
            warn_inaccurate(
                f"the covariances under the copula are sampled, and as correlations may be off by {worst:.1g}"
            )
        return np.array(values)

    @cached_property
    def cumulants(self) -> Cumulants:
        mean = math.fsum(self.line_means)
        if self._variances.max() == math.inf:
            return Cumulants(mean, math.inf, math.inf)
        return Cumulants(mean, max(float(self.covariances.value.sum()), 0.0), self._third.value)

    @cached_property
    def _third(self) -> Estimate:
        if (own := np.array([line.cumulants.third for line in self.lines])).max() == math.inf:
            return Estimate(math.inf, 0.0)

        def shared(totals: Real, amounts: Real) -> Real:
            return np.asarray((totals - self.line_means.sum()) ** 3 - ((amounts.T - self.line_means) ** 3).sum(axis=1))

        value, error = self._sampled(lambda e: e.moment(shared), lambda _: 10 * self.covariances.value.sum() ** 1.5)
        return Estimate(float(own.sum() + value), float(error))

    def warn_of_moment(self, order: int) -> None:
        """If the variance, or the third moment, is less sure than a share is held to."""
        variance = self.cumulants.variance
        if 0 < variance < math.inf:
            error = self.covariances.error.sum() if order == 2 else self._third.error / 10
            if (relative := error / variance ** (order / 2)) > self.source.share_tolerance:
                size = f"{relative:.1g} of its size" if order == 2 else f"{10 * relative:.1g}"
                name = "variance" if order == 2 else "skewness"
                warn_inaccurate(f"the {name} under the copula is sampled, and may be off by {size}")

    def upper_moments(self, x: Real, order: int) -> Estimate:
        found = [self._upper_moment(point, order) for point in np.maximum(x, 0).tolist()]
        return Estimate(*np.reshape(found, (-1, 2)).T)

    def _upper_moment(self, x: float, order: int) -> Estimate:
        """Where one line alone is well above x, its own power is exact."""
        far = _NOT_ROUND * x
        exact, error = np.sum([line.upper_moments(np.array([far]), order) for line in self.lines], axis=0)[:, 0]
        if exact == math.inf:
            return Estimate(math.inf, 0.0)

        def rest(totals: Real, amounts: Real) -> Real:
            above = totals > x * (1 + 100 * SAME_POINT)
            return np.asarray(totals**order * above - (amounts**order * (amounts > far)).sum(axis=0))

        rung = int(self.source.rungs(np.array([x]))[0])
        value, noise = self._sampled(lambda estimates: estimates.moment(rest), lambda own: (own + exact) / 2.5, rung)
        return Estimate(exact + value, error + noise)

    def draw_lines(self, size: int, rng: np.random.Generator) -> Real:
        lines, at_a_time = self.source.tabulated(), _AT_A_TIME // len(self.lines)
        sizes = [min(at_a_time, size - start) for start in range(0, size, at_a_time)] or [0]
        with np.errstate(all="ignore"):
            return np.vstack([lines.amounts(rng.standard_normal((n, self.coupling.normals))).T for n in sizes])
