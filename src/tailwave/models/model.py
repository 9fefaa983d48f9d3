"""What the models that users build have beyond their measures."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tailwave import simulation
from tailwave.base import checks, limits
from tailwave.base.arrays import Real, Seed
from tailwave.base.display import html_table
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError
from tailwave.frequency.table import constant
from tailwave.models import description, nesting
from tailwave.models.allocations import Allocations
from tailwave.models.cases import Cases
from tailwave.models.grid import Grid
from tailwave.models.nesting import Nesting
from tailwave.models.parameters import Path
from tailwave.models.risk import Risk
from tailwave.models.sensitivities import derivatives, label_of
from tailwave.models.whole import Whole
from tailwave.risk.bounds import Bounds, bracket
from tailwave.severity.severity import Severity
from tailwave.solver import moment_transform
from tailwave.solver.as_claim import claim_of
from tailwave.solver.source import Estimate, Source
from tailwave.transform.streams import Hit, Stream

if TYPE_CHECKING:
    import pandas as pd


class Model(Risk):
    """A risk as stated, before any discretisation."""

    @property
    @abstractmethod
    def nesting(self) -> Nesting:
        """How deep and how large it is, with all that stands inside it."""

    @property
    def has_events(self) -> bool:
        """Whether its streams are its own claims and shocks, and not a year's total in their place."""
        return False

    @property
    def cases(self) -> Cases | None:
        """The models that its year is one of, under scenarios or a severity factor."""
        return None

    @property
    def whole(self) -> Whole | None:
        """How it is worked out, if not from its streams."""
        return self.cases

    def inflated(self, inflation: Any) -> "Model":
        """With all its claims multiplied."""
        raise InputError(f"a severity factor cannot reach the claims of a {type(self).__name__}")

    @cached_property
    def as_claim(self) -> Severity:
        return self.whole.as_claim if self.whole else claim_of(self.mixture)

    def upper_moments(self, x: Real, order: int) -> Estimate:
        return self.whole.upper_moments(x, order) if self.whole and order > 1 else super().upper_moments(x, order)

    @cached_property
    def streams(self) -> list[Stream]:
        return [Stream(constant(1), (Hit(self.as_claim, (0,)),))]

    def variance(self) -> float:
        """The variance, or infinity where there is none."""
        if self.whole:
            self.whole.warn_of_moment(2)
        return super().variance()

    def skewness(self) -> float:
        """The third central moment over the cube of the standard deviation, or infinity without one."""
        if self.whole:
            self.whole.warn_of_moment(3)
        return super().skewness()

    def _repr_html_(self) -> str:
        moments = zip(("mean", "standard deviation"), description.moments(self), strict=True)
        return html_table(type(self).__name__, [*description.arguments(self).items(), *moments])

    def bounds(self, level: float) -> Bounds:
        """Pairs (low, high) that must hold the true ``value_at_risk`` and ``tvar``.

        They come from moving every claim down and up to a fine lattice, so they are about the expected count
        times that step apart: much wider than the figures' estimated errors, but resting on no estimate.
        """
        given = checks.level(level)
        if self.cases and self.cases.law.is_continuous:
            raise InputError("a continuous severity factor has no sure bounds; summary gives the figures' errors")
        if self.source.samples_a_copula:
            raise InputError(
                "under a copula the figures are sampled, and have no sure bounds; summary gives their errors"
            )
        with np.errstate(all="ignore"):
            return bracket(self.streams, given, self.answers.at_level("value_at_risk", given).value)

    def sensitivities(self, level: float) -> "pd.DataFrame":
        """The derivatives of ``value_at_risk`` and ``tvar`` by each parameter.

        A row is named by the parameter's path, such as ``frequency.lam``, and in a portfolio by (line, parameter).
        Where VaR is an atom it stays put as a rate changes a little. The derivatives of an infinite TVaR are NaN.
        """
        import pandas as pd

        parameters, found = derivatives(self, checks.level(level))
        labels = [label_of(own.path) for own in parameters]
        index: pd.Index[Any] = pd.MultiIndex.from_tuples(labels, names=["line", "parameter"])
        index = index.get_level_values(1) if all(line is None for line, _ in labels) else index
        return pd.DataFrame(found.value, index=index, columns=["value_at_risk", "tvar"])

    def stream_at(self, path: Path) -> tuple[Any, Path, Stream] | None:
        """The compound or shock that holds a parameter, the path within it, and its stream in this model's book."""
        return None

    def on_grid(self, *, step: float, size: int, discretization: str = "mean", method: str = "fft") -> Grid:
        """The distribution of this model with its claims discretised, to match a table or another tool.

        Parameters
        ----------
        step, size
            The grid is 0, step, ..., (size - 1) step.
        discretization
            ``"mean"``, ``"round"``, ``"floor"`` or ``"ceil"``; see `discretize`.
        method
            ``"fft"``; ``"recursion"`` for the soundest recursion for the count; or one of ``"panjer"``,
            ``"ambagaspitiya"``, ``"goovaerts-kaas"``, ``"hesselager"`` and ``"wang-sobrero"``.
        """
        return Grid(self, step, size, discretization, method)

    def simulate(self, size: int, rng: Seed = None) -> simulation.Simulation:
        """`size` simulated outcomes, whose measures come with standard errors."""
        size = checks.whole("size", size, at_least=2)
        lines = self.line_names if isinstance(self, Allocations) else ("total",)
        limits.cells(size * len(lines), "the simulation")
        return simulation.Simulation(self.draw_lines(size, np.random.default_rng(rng)), lines)

    def draw_lines(self, size: int, rng: np.random.Generator) -> Real:
        """`size` outcomes, as (size, lines)."""
        if whole := self.cases or self.whole:
            return whole.draw_lines(size, rng)
        return simulation.by_line(self.streams, len(self.line_names) if isinstance(self, Allocations) else 1, size, rng)

    def size_biased(self, order: int = 1) -> "Model":
        """The moment transform: the risk whose probabilities are weighted by S^order."""
        return SizeBiased(self, checks.whole("order", order, at_least=1))


@dataclass(frozen=True, repr=False)
class SizeBiased(Model):
    """The moment transform of a risk."""

    risk: Model
    order: int

    def __post_init__(self) -> None:
        _ = self.nesting
        moment, _ = moment_transform.transformed(self.risk.mixture, self.order)
        if not 0 < moment < math.inf:
            raise InputError(f"the transform of order {self.order} does not exist: that moment is {moment:g}")

    def __repr__(self) -> str:
        return f"{self.risk!r}.size_biased({self.order})"

    @cached_property
    def nesting(self) -> Nesting:
        return nesting.of_lines([self.risk.nesting])

    @cached_property
    def mixture(self) -> moment_transform.Mixture:
        return moment_transform.transformed(self.risk.mixture, self.order)[1]

    @cached_property
    def source(self) -> Source:
        return moment_transform.as_source(self.mixture, self.risk.source.tolerance)

    @cached_property
    def cumulants(self) -> Cumulants:
        return moment_transform.cumulants(self.mixture)

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        counts = rng.multinomial(size, [weight for weight, _ in self.mixture])
        parts = [simulation.totals(streams, n, rng) for n, (_, streams) in zip(counts, self.mixture, strict=True)]
        return rng.permutation(np.concatenate(parts))
