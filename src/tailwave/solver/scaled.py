"""A total times a number, which can share its work with other multiples of that total."""

import numpy as np

from tailwave.base.arrays import Real
from tailwave.solver.source import Allocating, Estimate, Need, Reading, Rule, Split


class ScaledSource(Allocating):
    def __init__(self, source: Allocating, factor: float) -> None:
        self.source, self.factor, self.tolerance = source, factor, source.tolerance
        self.samples_a_copula = source.samples_a_copula
        self.step = source.step and source.step * factor
        self.support = source.support[0] * factor, source.support[1] * factor

    @property
    def share_tolerance(self) -> float:
        return self.source.share_tolerance

    def read(self, x: Real, need: Need) -> Reading:
        def own_need(own: Reading) -> tuple[Real, Real]:
            tail, stop_loss = need(self._reading(own))
            return tail, stop_loss / self.factor

        return self._reading(self.source.read(x / self.factor, own_need))

    def mass(self, x: Real) -> Estimate:
        return self.source.mass(x / self.factor)

    def quantile(self, level: float, tolerance: float) -> Estimate:
        return self._amounts(self.source.quantile(level, tolerance))

    def split(self, x: float, rule: Rule, on_point: bool) -> Split:
        return self._split(self.source.split(x / self.factor, lambda own: rule(self._split(own)), on_point))

    def _amounts(self, own: Estimate) -> Estimate:
        return Estimate(*(np.multiply(part, self.factor) for part in own))

    def _reading(self, own: Reading) -> Reading:
        amounts = {name: getattr(own, name) * self.factor for name in ("stop_loss", "stop_loss_error", "atoms")}
        return own._replace(**amounts, density=own.density / self.factor, density_error=own.density_error / self.factor)

    def _split(self, own: Split) -> Split:
        return own._replace(
            above=self._amounts(own.above),
            at=self._amounts(own.at),
            atoms=own.atoms * self.factor,
            density=own.density / self.factor,
            density_error=own.density_error / self.factor,
        )
