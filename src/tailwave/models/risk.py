"""The measures that every risk offers."""

import math
from abc import ABC, abstractmethod
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base import checks, limits
from tailwave.base.arrays import Real, Seed, shaped_like
from tailwave.base.distribution import Distribution
from tailwave.risk import measures
from tailwave.risk.answers import Answers
from tailwave.risk.distortions import as_distortion, checked_assets
from tailwave.risk.spectral import Distorted
from tailwave.solver import moment_transform
from tailwave.solver.source import Estimate, Source
from tailwave.transform.streams import Stream

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_RTOL = 1e-6
TIGHTEST_RTOL = 1e-10
"""Claim densities are held to 1e-11, so a tighter tolerance could never be met."""


class Risk(Distribution, ABC):
    """A random loss.

    A scalar argument gives a float, and a sequence an array of its shape. Levels are confidence levels in
    (0, 1). A figure that could not be brought within tolerance comes with an `AccuracyWarning`.
    """

    @property
    @abstractmethod
    def source(self) -> Source:
        """Where its readings come from."""

    @property
    @abstractmethod
    def streams(self) -> list[Stream]:
        """The independent streams of events that it is the total of."""

    @abstractmethod
    def draw(self, size: int, rng: np.random.Generator) -> Real:
        """`size` simulated totals."""

    def sf(self, x: ArrayLike) -> Any:
        """P(S > x)."""
        return self._at_points("sf", "x", x)

    def cdf(self, x: ArrayLike) -> Any:
        """P(S <= x)."""
        return self._at_points("cdf", "x", x)

    def pmf(self, x: ArrayLike) -> Any:
        """P(S = x), which is zero wherever there is no atom."""
        return self._at_points("pmf", "x", x)

    def stop_loss(self, x: ArrayLike) -> Any:
        """E[max(S - x, 0)]."""
        return self._at_points("stop_loss", "x", x)

    def value_at_risk(self, level: ArrayLike) -> Any:
        """The least x with P(S <= x) >= level."""
        return self._at_levels("value_at_risk", level)

    def ppf(self, level: ArrayLike) -> Any:
        """The same as `value_at_risk`, under scipy's name."""
        return self.value_at_risk(level)

    def tvar(self, level: ArrayLike) -> Any:
        """The mean of VaR over the levels above this one. It splits an atom at VaR, and is coherent."""
        return self._at_levels("tvar", level)

    def cte(self, *, threshold: ArrayLike | None = None, level: ArrayLike | None = None) -> Any:
        """E[S given S > threshold], or the same at the VaR of a level.

        This is the CTE of Faroughi, Li & Ren (2024) and of actuar. It exceeds TVaR where VaR is an atom.
        """
        checks.exactly_one(threshold=threshold, level=level)
        if threshold is not None:
            return self._at_points("cte", "threshold", threshold)
        assert level is not None
        return self._at_levels("cte", level)

    def tail_moment(self, x: ArrayLike, order: int = 1) -> Any:
        """E[S^order given S > x], or infinity where that moment does not exist."""
        order = checks.whole("order", order, at_least=1)
        measure = partial(measures.tail_moment, upper_moments=partial(self.upper_moments, order=order))
        return self._at_points("tail_moment", "x", x, measure)

    def upper_moments(self, x: Real, order: int) -> Estimate:
        """E[S^order; S > x]."""
        return moment_transform.upper_moments(self.source, self.mixture, x, order)

    def distorted_mean(self, distortion: Any, assets: float = math.inf) -> float:
        """The integral of g(P(S > x)) from 0 to `assets`, or infinity where that diverges."""
        return self.answers.distorted_mean(self.distorted(distortion, assets), assets)

    def distorted(self, distortion: Any, assets: float, by_line: bool = False) -> Distorted:
        def moment(order: int) -> float:
            return self.mean() if order == 1 else self.cumulants[order - 1]

        return self.answers.distorted(as_distortion(distortion), checked_assets(assets), moment, by_line)

    def summary(self, levels: ArrayLike = (0.99, 0.995)) -> "pd.DataFrame":
        """VaR, TVaR and CTE, a row to a level, each beside its estimated absolute error.

        The CTE is NaN where VaR is the largest possible total, so that there is nothing to condition on.
        """
        import pandas as pd

        given = checks.levels(levels).reshape(-1)
        columns = [name + suffix for name in ("value_at_risk", "tvar", "cte") for suffix in ("", "_error")]
        rows = [self.answers.summary_row(level) for level in given.tolist()]
        return pd.DataFrame(rows, index=pd.Index(given, name="level"), columns=columns, dtype=float)

    def sample(self, size: int, rng: Seed = None) -> Real:
        """`size` simulated totals."""
        return self.draw(limits.sample_size(size), np.random.default_rng(rng))

    @property
    def mixture(self) -> moment_transform.Mixture:
        """The totals that it is one of, with their probabilities."""
        return [(1.0, self.streams)]

    @cached_property
    def answers(self) -> Answers:
        """Its figures, with their errors."""
        return Answers(self.source)

    def _points(self, name: str, values: ArrayLike) -> Real:
        return checks.points(name, values)

    def _at_points(self, name: str, argument: str, x: ArrayLike, measure: Any = None) -> Any:
        given = self._points(argument, x)
        return shaped_like(given, self.answers.at_points(name, given.reshape(-1), measure).value)

    def _at_levels(self, name: str, level: ArrayLike) -> Any:
        given = checks.levels(level)
        return shaped_like(given, self.answers.at_levels(name, given.reshape(-1)).value)


def checked_rtol(rtol: Any) -> float:
    return checks.number("rtol", rtol, at_least=TIGHTEST_RTOL, below=1)
