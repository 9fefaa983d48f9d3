"""The Poisson-beta count."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from tailwave.base import checks
from tailwave.base.arrays import Integers
from tailwave.frequency.count import Count
from tailwave.frequency.table import CutShort, Table


@dataclass(frozen=True, kw_only=True)
class PoissonBeta(CutShort):
    """A Poisson count whose mean v has a density in proportion to v^(alpha - 1) (mu - v)^(beta - 1) on (0, mu).

    Parameters
    ----------
    mu
        Above 0, and at most 1,000,000.
    alpha, beta
        Both above 0.
    """

    mu: float
    alpha: float
    beta: float

    def __post_init__(self) -> None:
        self._set(mu=checks.number("mu", self.mu, above=0, at_most=1e6))
        self._set(alpha=checks.number("alpha", self.alpha, above=0), beta=checks.number("beta", self.beta, above=0))

    @property
    def missing_mass(self) -> float:
        return 1e-320

    @cached_property
    def computed_as(self) -> Count:
        """By Willmot's recurrence run downwards, its stable direction, from beyond where anything is left."""
        mu, alpha, beta = self.mu, self.alpha, self.beta
        ratios, ratio = [], 0.0
        for n in range(int(mu + 45 * math.sqrt(mu) + 350), 1, -1):
            ratio = mu * (n - 2 + alpha) / ((n - 1) * (n - 2 + mu + alpha + beta - n * ratio))
            ratios.append(ratio)
        steps = np.log(ratios[::-1])
        mode = int(np.append(0, np.cumsum(steps)).argmax())  # summing outwards from it keeps the logs small
        logs = np.concatenate([-np.cumsum(steps[:mode][::-1])[::-1], [0], np.cumsum(steps[mode:])])
        return Table.of(np.arange(logs.size, dtype=float), special.softmax(logs))

    def falling_moment(self, order: int) -> float:
        return math.prod(self.mu * (self.alpha + k) / (self.alpha + self.beta + k) for k in range(order))

    def reduced_count(self, order: int) -> Count:
        return replace(self, alpha=self.alpha + order)

    def draw(self, size: int, rng: np.random.Generator) -> Integers:
        return rng.poisson(self.mu * rng.beta(self.alpha, self.beta, size))
