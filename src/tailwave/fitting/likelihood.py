"""Maximum likelihood in bounded coordinates, with standard errors from the observed information."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.display import html_table
from tailwave.base.errors import InputError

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

    @property
    def aic(self) -> float:
        """Akaike's criterion. Lower is better."""
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    def _repr_html_(self) -> str:
        rows = ([name, f"{x:.6g}", f"{self.standard_errors[name]:.2g}"] for name, x in self.parameters.items())
        title = f"{type(self.distribution).__name__}: AIC {self.aic:.2f}" + ", on the boundary" * self.on_boundary
        return html_table(title, rows, ["parameter", "estimate", "standard error"])


class Search(NamedTuple):
    """Coordinates of about unit scale in which to look for a family's parameters."""

    parameters: Callable[..., dict[str, float]]
    starts: Sequence[Sequence[float]]
    bounds: Sequence[tuple[float, float]]


def maximise(log_likelihood: Callable[..., float], search: Search, size: float) -> Fit:
    """The optimum, as a fit whose distribution is still to be built. `size` is the number of observations."""
    from scipy import optimize

    def cost(point: Real) -> float:
        with np.errstate(all="ignore"):
            value = -log_likelihood(**search.parameters(*point)) / size
        return value if math.isfinite(value) else 1e100

    def from_start(start: Any, spread: float) -> Any:
        start = np.clip(start, low, high)
        simplex = np.vstack([start, start + np.diag(np.where(start + spread < high, spread, -spread))])
        options = {"xatol": 1e-8, "fatol": 1e-13, "maxfev": 1500, "initial_simplex": simplex}
        return optimize.minimize(cost, start, method="Nelder-Mead", bounds=search.bounds, options=options)

    low, high = np.transpose(search.bounds)
    rough = min((from_start(start, 0.2) for start in search.starts), key=lambda found: found.fun)
    best = from_start(rough.x, 0.01)  # a simplex can collapse against a bound, so it is opened once more
    if best.fun >= 1e100:
        raise InputError("no member of this family gives all of the data a positive probability")
    parameters = {name: float(value) for name, value in search.parameters(*best.x).items()}
    on_boundary = bool((np.minimum(best.x - low, high - best.x) < 2 * _STEP).any())
    errors = np.full(len(parameters), np.nan) if on_boundary else _errors(cost, search, best.x) / math.sqrt(size)
    return Fit(
        None, parameters, dict(zip(parameters, errors.tolist(), strict=True)), -float(best.fun) * size, on_boundary
    )


def _errors(cost: Callable[[Real], float], search: Search, point: Real) -> Real:
    """For one observation, carried from the coordinates to the parameters by the delta method."""
    steps = _STEP * np.eye(point.size)
    corners = [
        [cost(point + a + b) - cost(point + a - b) - cost(point - a + b) + cost(point - a - b) for a in steps]
        for b in steps
    ]
    information = np.array(corners) / (4 * _STEP**2)
    values = [[list(search.parameters(*(point + sign * step)).values()) for step in steps] for sign in (1, -1)]
    jacobian = (np.array(values[0]) - np.array(values[1])) / (2 * _STEP)
    if np.linalg.eigvalsh(information).min() < 1e-7:
        return np.full(point.size, np.nan)
    return np.asarray(np.sqrt(np.diag(jacobian.T @ np.linalg.solve(information, jacobian))))
