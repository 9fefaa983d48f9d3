"""Maximum likelihood in bounded coordinates, with standard errors from the observed information."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Real, Seed
from tailwave.base.display import html_table
from tailwave.base.errors import InputError
from tailwave.fitting.redrawn import resampled, with_parameters

_STEP = 1e-4  # of the differences that give the information


@dataclass(frozen=True)
class Fit:
    """A fitted distribution.

    Attributes
    ----------
    parameters, standard_errors
        By name. The errors are NaN where the optimum is on the boundary or the data do not pin it down.
    on_boundary
        Whether the likelihood is highest at the edge of the family's range.
    """

    distribution: Any
    parameters: Mapping[str, float]
    standard_errors: Mapping[str, float]
    log_likelihood: float
    on_boundary: bool
    _covariance: Real | None = field(default=None, repr=False, compare=False, kw_only=True)

    def draws(self, size: int, rng: Seed = None) -> list[Any]:
        """Distributions that the same data might as well have given.

        Parameters are drawn in proportion to their likelihood. Empirical losses are resampled.
        """
        generator = np.random.default_rng(rng)
        drawn = self.drawn_parameters(checks.whole("size", size, at_least=1), generator)
        return [resampled(with_parameters(self.distribution, values), generator) for values in drawn]

    def drawn_parameters(self, size: int, rng: np.random.Generator) -> list[dict[str, float]]:
        raise NotImplementedError

    def with_error(self, figure: Callable[..., float]) -> tuple[float, float]:
        """A function of the parameters, and its standard error or NaN."""
        value, covariance = figure(**self.parameters), self._covariance
        if covariance is None:
            return value, math.nan
        steps = zip(self.parameters.items(), 1e-3 * np.sqrt(np.diag(covariance)), strict=False)
        slopes = np.array([(figure(**{**self.parameters, name: x + step}) - value) / step for (name, x), step in steps])
        return value, math.sqrt(max(slopes @ covariance @ slopes, 0))

    @property
    def aic(self) -> float:
        """Akaike's criterion. Lower is better."""
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    def _repr_html_(self) -> str:
        rows = ([name, f"{x:.6g}", f"{self.standard_errors[name]:.2g}"] for name, x in self.parameters.items())
        title = f"{type(self.distribution).__name__}: AIC {self.aic:.2f}" + ", on the boundary" * self.on_boundary
        return html_table(title, rows, ["parameter", "estimate", "standard error"])


class Search(NamedTuple):
    """Coordinates of about unit scale in which to look for a family's parameters.

    Before the data they are taken to be all equally likely, unless there is a `log_prior`.
    """

    parameters: Callable[..., dict[str, float]]
    starts: Sequence[Sequence[float]]
    bounds: Sequence[tuple[float, float]]
    log_prior: Callable[..., float] | None = None


class Problem(NamedTuple):
    """`size` is the number of observations."""

    log_likelihood: Callable[..., float]
    search: Search
    size: float

    def cost(self, point: Real) -> float:
        """Less the log-likelihood of one observation."""
        with np.errstate(all="ignore"):
            value = -self.log_likelihood(**self.search.parameters(*point)) / self.size
        return value if math.isfinite(value) else 1e100

    def parameters(self, point: Real) -> dict[str, float]:
        return {name: float(value) for name, value in self.search.parameters(*point).items()}

    def optimum(self) -> Real:
        from scipy import optimize

        def from_start(start: Any, spread: float) -> Any:
            start = np.clip(start, low, high)
            simplex = np.vstack([start, start + np.diag(np.where(start + spread < high, spread, -spread))])
            options = {"xatol": 1e-8, "fatol": 1e-13, "maxfev": 1500, "initial_simplex": simplex}
            return optimize.minimize(self.cost, start, method="Nelder-Mead", bounds=self.search.bounds, options=options)

        low, high = np.transpose(self.search.bounds)
        rough = min((from_start(start, 0.2) for start in self.search.starts), key=lambda found: found.fun)
        best = from_start(rough.x, 0.01)  # a simplex can collapse against a bound, so it is opened once more
        if best.fun >= 1e100:
            raise InputError("no member of this family gives all of the data a positive probability")
        return np.asarray(best.x)

    def is_on_boundary(self, point: Real) -> bool:
        low, high = np.transpose(self.search.bounds)
        return bool((np.minimum(point - low, high - point) < 2 * _STEP).any())

    def covariance(self, point: Real) -> Real | None:
        """That of the coordinates, unless the optimum is on the boundary or the data do not pin it down."""
        if self.is_on_boundary(point):
            return None
        steps, cost = _STEP * np.eye(point.size), self.cost
        corners = [
            [cost(point + a + b) - cost(point + a - b) - cost(point - a + b) + cost(point - a - b) for a in steps]
            for b in steps
        ]
        information = np.array(corners) / (4 * _STEP**2)
        return np.linalg.inv(information) / self.size if np.linalg.eigvalsh(information).min() >= 1e-7 else None


def maximise(problem: Problem) -> Fit:
    """The optimum, as a fit whose distribution is still to be built. Errors are carried over by the delta method."""
    parameters = problem.parameters(point := problem.optimum())
    errors, covariance = np.full(point.size, np.nan), problem.covariance(point)
    if covariance is not None:
        ends = [
            [[*problem.parameters(point + step).values()] for step in _STEP * k * np.eye(point.size)] for k in (1, -1)
        ]
        jacobian = (np.array(ends[0]) - ends[1]) / (2 * _STEP)
        errors = np.sqrt(np.diag(covariance := jacobian.T @ covariance @ jacobian))
    by_name, height = dict(zip(parameters, errors.tolist(), strict=True)), -problem.cost(point) * problem.size
    return Fit(None, parameters, by_name, height, problem.is_on_boundary(point), _covariance=covariance)
