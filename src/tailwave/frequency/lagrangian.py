"""Lagrangian counts: all the claims that follow from a first generation (Hesselager's terms)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.frequency.branching import Branching
from tailwave.frequency.coefficients import FromPgf
from tailwave.frequency.conversion import as_count
from tailwave.frequency.count import Count
from tailwave.frequency.table import constant


class SingleFamily(Branching):
    """One claim and all its descendants."""

    @property
    def first_generation(self) -> Count:
        return constant(1)

    def log_probability(self, n: Real) -> Real:
        """P(M_1 + ... + M_n = n - 1) / n, where the M are offspring counts."""
        return np.asarray(self.offspring_count.log_sum_pmf(n, n - 1) - np.log(n))


@dataclass(frozen=True, repr=False)
class BasicLagrangian(FromPgf, SingleFamily):
    """One claim and all that it leads to, when each claim causes a random number of others.

    Parameters
    ----------
    offspring
        The count that one claim causes directly. Its mean must be below 1.
    """

    offspring: Any

    def __post_init__(self) -> None:
        self._set(offspring=_subcritical(self.offspring))

    @property
    def offspring_count(self) -> Count:
        return as_count(self.offspring)

    @property
    def _formulas(self) -> type[Count]:
        return SingleFamily if self.offspring_count.panjer_pair else FromPgf

    def log_probability(self, n: Real) -> Real:
        return self._formulas.log_probability(self, n)

    def summed_tails(self, n: Real) -> tuple[Real, Real]:
        return self._formulas.summed_tails(self, n)


@dataclass(frozen=True, kw_only=True, repr=False)
class Lagrangian(FromPgf, Branching):
    """A random number of first claims and all that they lead to.

    Parameters
    ----------
    initial
        The count of first claims.
    offspring
        The count that one claim causes directly. Its mean must be below 1.
    """

    initial: Any
    offspring: Any

    def __post_init__(self) -> None:
        self._set(initial=as_count(self.initial, "initial"), offspring=_subcritical(self.offspring))

    @property
    def first_generation(self) -> Count:
        return as_count(self.initial)

    @property
    def offspring_count(self) -> Count:
        return as_count(self.offspring)


def _subcritical(candidate: Any) -> Count:
    offspring = as_count(candidate, "offspring")
    if not offspring.mean() < 1:
        raise InputError(f"offspring must have a mean below 1, or claims never stop, got {offspring.mean():.12g}")
    return offspring
