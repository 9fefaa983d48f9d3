"""The Consul count."""

from dataclasses import dataclass

from tailwave.base import checks
from tailwave.frequency.binomial import Binomial
from tailwave.frequency.count import Count
from tailwave.frequency.lagrangian import SingleFamily


@dataclass(frozen=True, kw_only=True)
class Consul(SingleFamily):
    """One claim and all that it leads to, when each causes a binomial number of others.

    Parameters
    ----------
    m
        How many others a claim can cause, a whole number of at least 1.
    p
        The probability of each, above 0 and below 1 / m.
    """

    m: int
    p: float

    def __post_init__(self) -> None:
        m = checks.whole("m", self.m, at_least=1)
        self._set(m=m, p=checks.number("p", self.p, above=0, below=1 / m))

    @property
    def offspring_count(self) -> Count:
        return Binomial(n=self.m, p=self.p)
