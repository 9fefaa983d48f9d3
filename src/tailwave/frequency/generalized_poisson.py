"""The generalized Poisson count of Consul & Jain (1973)."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.base import checks, limits
from tailwave.base.arrays import Array, Integers, Real, Seed
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError
from tailwave.frequency import sums
from tailwave.frequency.argument import Argument
from tailwave.frequency.branching import Branching
from tailwave.frequency.count import Count
from tailwave.frequency.poisson import Poisson
from tailwave.frequency.table import Delegating, Table
from tailwave.special import lambert
from tailwave.special.elementary import exp
from tailwave.special.log_terms import log_poisson


@dataclass(frozen=True, kw_only=True)
class GeneralizedPoisson(Delegating):
    """The count with P(N = n) = lam (lam + n theta)^(n - 1) exp(-lam - n theta) / n!.

    Its mean is lam / (1 - theta) and its variance lam / (1 - theta)^3. The letters are those of Faroughi,
    Li & Ren (2024).

    Parameters
    ----------
    lam
        The rate, above 0.
    theta
        The dispersion, with max(-1, -lam / 4) < theta < 1. Zero gives the Poisson. Below zero the formula
        holds while lam + n theta > 0, and does not quite add up to 1; it is then normalised, and the
        moments are those of the normalised table.
    """

    lam: float
    theta: float

    def __post_init__(self) -> None:
        lam = checks.number("lam", self.lam, above=0)
        self._set(lam=lam, theta=checks.number("theta", self.theta, above=max(-1, -lam / 4), below=1))

    @classmethod
    def from_moments(
        cls, *, mean: float, variance: float | None = None, cv: float | None = None
    ) -> "GeneralizedPoisson":
        """The generalized Poisson whose formulas give this mean, and this variance or coefficient of variation."""
        mean, variance = checks.moments(mean, variance, cv)
        root = math.sqrt(mean / variance)
        if 1 - root <= max(-1, -mean * root / 4):
            least = mean * max(0.5, 1 - mean / 4) ** 2
            raise InputError(f"variance must be above {least:.12g} for a mean of {mean:.12g}, got {variance:.12g}")
        return cls(lam=mean * root, theta=1 - root)

    @property
    def stack_key(self) -> Hashable | None:
        return GeneralizedPoisson if self.theta >= 0 else None

    @property
    def panjer_pair(self) -> tuple[float, float] | None:
        return self.computed_as.panjer_pair if self.theta == 0 else None

    @classmethod
    def of_columns(cls, **columns: Any) -> Any:
        return _PoissonBranching.of_columns(**columns)

    @cached_property
    def computed_as(self) -> Count:
        if self.theta > 0:
            return _PoissonBranching(self.lam, self.theta)
        if self.theta == 0:
            return Poisson(self.lam)
        # The Lambert-W pgf is another function here, so the table stands in for it.
        with np.errstate(all="ignore"):
            return Table.of(*sums.terms(_PoissonBranching(self.lam, self.theta), 1e-322, self.support[1]))

    @property
    def support(self) -> tuple[float, float]:
        end = self.lam / -self.theta if self.theta < 0 else math.inf
        return 0, math.ceil(end * (1 - 1e-15)) - 1 if end < math.inf else end

    @cached_property
    def _log_total(self) -> float:
        """The log of what the formula adds up to."""
        if self.theta >= 0:
            return 0.0
        centre = np.array([float(round(self.mean()))])
        return float((_log_formula(centre, self.lam, self.theta) - self.computed_as.log_probability(centre))[0])

    def log_probability(self, n: Real) -> Real:
        return _log_formula(n, self.lam, self.theta) - self._log_total

    def sample(self, size: int, rng: Seed = None, *, method: str = "branching") -> Integers:
        """`size` independent counts, by either method of Faroughi, Li & Ren's section 5.1.3.

        ``"branching"`` draws generation after generation and needs no probabilities. ``"inversion"`` searches the
        distribution function; it is used in any case for a negative theta, which has no branching process.
        """
        if checks.one_of("method", method, ("branching", "inversion")) == "branching":
            return super().sample(size, rng)
        limits.drawn_count(self.mean())
        return Count.draw(self, limits.sample_size(size), np.random.default_rng(rng))

    def draw(self, size: int, rng: np.random.Generator) -> Integers:
        return self.computed_as.draw(size, rng)


@dataclass(frozen=True)
class _PoissonBranching(Branching):
    """The generalized Poisson as Poisson(lam) founders with Poisson(theta) offspring each."""

    lam: float
    theta: float

    @property
    def first_generation(self) -> Count:
        return Poisson(self.lam)

    @property
    def offspring_count(self) -> Count:
        return Poisson(self.theta)

    @property
    def support(self) -> tuple[float, float]:
        return 0, math.inf

    pgf_rounding = missing_mass = 0.0

    def stack_member(self, row: int) -> GeneralizedPoisson:
        member = super().stack_member(row)
        return GeneralizedPoisson(lam=member.lam, theta=member.theta)

    @cached_property
    def log_radius(self) -> Any:
        return lambert.log_radius(self.theta)

    @property
    def cumulants(self) -> Cumulants:
        size = 1 / (1 - self.theta)
        return Cumulants(self.lam * size, self.lam * size**3, self.lam * (1 + 2 * self.theta) * size**5)

    def log_probability(self, n: Real) -> Real:
        return _log_formula(n, self.lam, self.theta)

    @cached_property
    def _constants(self) -> Real:
        return lambert.constants_of(self.theta)

    def _complement(self, at: Argument) -> Array:
        return lambert.borel_complement(at.w, self.theta, self._constants)

    def log_pgf(self, at: Argument) -> Array:
        """Equation (1) of Faroughi, Li & Ren, as -lam (1 - t)."""
        u = self._complement(at)
        u *= -self.lam
        return u

    def pgf_slope(self, at: Argument) -> Array:
        """lam dt/dz = lam exp(-theta u) / (1 - theta t). The paper's equation (9) divides by z, which may be 0."""
        theta_u = self.theta * self._complement(at)
        return self.lam * exp(at.scale - theta_u) / ((1 - self.theta) + theta_u)


def _log_formula(n: Real, lam: float, theta: float) -> Real:
    """lam / (lam + n theta) times a Poisson term, which keeps its accuracy at large n."""
    return np.asarray(log_poisson(n, lam + n * theta) - np.log1p(n * theta / lam))
