"""The Borel count."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tailwave.base import checks
from tailwave.base.arrays import Array
from tailwave.frequency.argument import Argument
from tailwave.frequency.count import Count
from tailwave.frequency.lagrangian import SingleFamily
from tailwave.frequency.poisson import Poisson
from tailwave.special import lambert


@dataclass(frozen=True)
class Borel(SingleFamily):
    """The count with P(N = n) = (n theta)^(n - 1) exp(-n theta) / n! from n = 1 on.

    It is one claim and all that it leads to, when each causes a Poisson number of others.

    Parameters
    ----------
    theta
        The mean of that Poisson number, strictly between 0 and 1.
    """

    theta: float

    def __post_init__(self) -> None:
        self._set(theta=checks.number("theta", self.theta, above=0, below=1))

    @property
    def offspring_count(self) -> Count:
        return Poisson(self.theta)

    @cached_property
    def log_radius(self) -> Any:
        return lambert.log_radius(self.theta)

    def _complement(self, at: Argument) -> Array:
        return lambert.borel_complement(at.w, self.theta)
