"""The bivariate generalized Poisson count, as Vernic compounds it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base import checks
from tailwave.base.arrays import Integers, Real, Seed, shaped_like
from tailwave.base.errors import InputError
from tailwave.base.value import Value
from tailwave.frequency.count import Count
from tailwave.frequency.generalized_poisson import GeneralizedPoisson
from tailwave.frequency.table import constant
from tailwave.models.compound import Compound
from tailwave.models.portfolio import Portfolio
from tailwave.models.risk import DEFAULT_RTOL
from tailwave.models.shock import Shock


@dataclass(frozen=True, kw_only=True)
class BivariateGeneralizedPoisson(Value):
    """The pair (M1 + M3, M2 + M3) of independent generalized Poisson counts.

    Parameters
    ----------
    lam, theta
        Three each: those of M1, of M2 and of the common M3. A `lam` of zero leaves that count out.
    """

    lam: tuple[float, float, float]
    theta: tuple[float, float, float]

    def __post_init__(self) -> None:
        for name in ("lam", "theta"):
            values = checks.points(name, getattr(self, name))
            if values.shape != (3,):
                raise InputError(f"{name} must be three numbers, got {values.tolist()}")
            self._set(**{name: tuple(values.tolist())})
        _ = self._parts

    @cached_property
    def _parts(self) -> list[Count]:
        pairs = zip(self.lam, self.theta, strict=True)
        return [GeneralizedPoisson(lam=lam, theta=theta) if lam else constant(0) for lam, theta in pairs]

    @classmethod
    def from_counts(
        cls, first: ArrayLike, second: ArrayLike, *, common_theta: bool = False
    ) -> "BivariateGeneralizedPoisson":
        """Moment estimates from paired counts.

        M3 is matched to the covariance and to E[(N1 - mean)^2 (N2 - mean)], which are its second and third
        cumulants. With `common_theta` the three share one theta, matched to the two variances together.
        """
        x, y = checks.counts("first", first), checks.counts("second", second)
        if x.size != y.size or x.size < 3:
            raise InputError(f"first and second must be equally long, with at least 3 pairs, got {x.size} and {y.size}")
        dx, dy = x - x.mean(), y - y.mean()
        covariance = float(np.mean(dx * dy))
        if covariance <= 0:
            raise InputError(f"the counts must have a positive covariance for a common part, got {covariance:.6g}")
        if common_theta:
            size = math.sqrt((x.var() + y.var()) / (x.mean() + y.mean()))
        else:  # the third cumulant over the second is 3 size^2 - 2 size, where size = 1 / (1 - theta)
            size = (1 + math.sqrt(max(1 + 3 * float(np.mean(dx * dx * dy)) / covariance, 0))) / 3
        shared = covariance / size**2
        moments = [(n.mean() - shared, n.var() - covariance) for n in (x, y)] + [(shared, covariance)]
        try:
            parts = [
                GeneralizedPoisson.from_moments(mean=m, variance=m * size**2 if common_theta else v) for m, v in moments
            ]
        except InputError as error:
            hint = "" if common_theta else "; try common_theta=True"
            raise InputError(f"no bivariate generalized Poisson has these moments ({error}){hint}") from None
        one, two, both = parts
        return cls(lam=(one.lam, two.lam, both.lam), theta=(one.theta, two.theta, both.theta))

    def pmf(self, n1: ArrayLike, n2: ArrayLike) -> Any:
        """P(N1 = n1, N2 = n2): equation (2.3) of Vernic (2001). The arguments broadcast."""
        try:
            first, second = np.broadcast_arrays(checks.points("n1", n1), checks.points("n2", n2))
        except ValueError as error:
            raise InputError(str(error)) from None
        one, two, both = self._parts
        result = np.zeros(first.size)
        for index, (a, b) in enumerate(zip(first.flat, second.flat, strict=True)):
            k, common = both.terms(1e-320, min(a, b)) if 0 <= min(a, b) < math.inf else (np.zeros(0), np.zeros(0))
            result[index] = common @ (one.pmf(a - k) * two.pmf(b - k))
        return shaped_like(first, result)

    def mean(self) -> Real:
        """The two means."""
        one, two, both = (part.mean() for part in self._parts)
        return np.array([one + both, two + both])

    def variance(self) -> Real:
        """The two variances."""
        return np.diag(self.covariance()).copy()

    def covariance(self) -> Real:
        """The covariance matrix. Off its diagonal stands the variance of M3."""
        one, two, both = (part.variance() for part in self._parts)
        return np.diag([one, two]) + both

    def sample(self, size: int, rng: Seed = None) -> Integers:
        """`size` pairs, as (size, 2)."""
        generator = np.random.default_rng(rng)
        one, two, both = (part.sample(size, generator) for part in self._parts)
        return np.column_stack([one + both, two + both])

    def poisson_distance_bound(self) -> float:
        """A bound on the summed differences from the bivariate Poisson of the same means: Vernic (2001), (5.3).

        It holds for the counts and for their compounds, whatever the claim sizes.
        """
        if min(self.theta) < 0:
            raise InputError(f"the bound needs infinitely divisible counts, so no theta below 0, got {self.theta}")
        return 2 * sum(lam * (1 / (1 - t) - math.exp(-t)) for lam, t in zip(self.lam, self.theta, strict=True))

    def compound(self, severities: Mapping[Any, Any], rtol: float = DEFAULT_RTOL) -> Portfolio:
        """The two lines with these counts, and independent claims of these sizes by line."""
        if not isinstance(severities, Mapping) or len(severities) != 2:
            raise InputError("severities must be a dict of two severities by line")
        lines = {
            name: Compound(part, claim) for (name, claim), part in zip(severities.items(), self._parts, strict=False)
        }
        return Portfolio(lines, [Shock(self._parts[2], severities)], rtol)
