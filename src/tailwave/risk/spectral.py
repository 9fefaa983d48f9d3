"""The distorted mean, and the weights that it and the percentile layers put on the totals."""

import math
from functools import cached_property

import numpy as np

from tailwave.base.arrays import Real
from tailwave.risk.layers import LEAST_TAIL, Layers, Tail, Weight
from tailwave.solver.source import Estimate
from tailwave.special.lattice import SAME_POINT
from tailwave.special.panels import gauss_nodes

_ON_THE_EDGE = 1e-6  # an integrand that falls as a power this near to 1 / x is taken to diverge
_NEGLIGIBLE = 0.01  # of the tolerance


class Integral:
    """That of `weight` of the tail, from 0 up to any point as far as `upto`."""

    def __init__(self, tail: Tail, weight: Weight, upto: float) -> None:
        self.tail, self.weight, self.upto = tail, weight, min(upto, tail.source.support[1])
        self.rungs = rungs = tail.ladder(self.upto)
        tails, errors, _ = tail.read(rungs, lambda *_: np.array(0.01))
        heights, widths = weight(tails), np.diff(rungs)
        self.layers = Layers(tail, weight, float(np.sqrt(heights[:-1] * heights[1:]) @ widths) or tail.marks.usual)
        most = np.maximum(weight(np.minimum(tails + errors, 1))[:-1], heights[1:]) * widths
        beyond = np.append(np.cumsum(most[::-1])[::-1], 0)
        last = int((beyond > _NEGLIGIBLE * tail.tolerance * self.layers.size).sum())
        edges = np.union1d(rungs[: last + 1], tail.heavy_atoms[tail.heavy_atoms < rungs[last]])
        values, own = self.layers.between(edges[:-1], edges[1:])
        self._x, self._sums, self._error = edges, np.append(0, np.cumsum(values)), float(own.sum() + beyond[last])

    def up_to(self, x: Real) -> Real:
        """At points up to the last rung."""
        x = np.minimum(x, self._x[-1])
        before = np.searchsorted(self._x, x, "right") - 1
        return np.asarray(self._sums[before] + self.layers.between(self._x[before], x).value)

    def whole(self, power: float) -> Estimate:
        """`power` is that of the weight near 0. A power tail goes on by its asymptote; any other is in doubt."""
        within, (before, end) = float(self._sums[-1]), np.append(0, self.rungs)[-2:]
        if end >= self.upto:
            return Estimate(within, self._error)
        if not power and self.upto == math.inf:
            return Estimate(math.inf, 0.0)
        (earlier, tail), (_, error), _ = self.layers.tails(np.array([before, end]))
        index = self.tail.index_at(self.rungs.tolist())
        if index and index * power <= 1 + _ON_THE_EDGE and self.upto == math.inf:
            return Estimate(math.inf, 0.0)
        if not power and tail <= LEAST_TAIL:
            return Estimate(within + float(self.weight(np.array([tail]))[0]) * (self.upto - end), self._error)
        if index:
            rest, other = (self._along(end, tail, index + k * 1e-8, power) for k in (0, -1))
            return Estimate(within + rest, self._error + abs(other - rest) + rest * error / tail)
        if error > tail / 2 and len(self.rungs) > 3:  # the last stride that could be read
            (earlier, tail), (before, end) = self.layers.tails(self.rungs[-3:-1])[0], self.rungs[-3:-1]
        slope = math.log(earlier / tail) / math.log(end / before) if before else 0.0
        is_lost = tail <= LEAST_TAIL and power > 0.1
        return Estimate(
            within, self._error + (0.0 if is_lost else self._along(end, tail, slope, power, self.rungs[-1]))
        )

    def _along(self, start: float, tail: float, index: float, power: float, skipped: float = 0.0) -> float:
        """The integral under a tail that falls as a power from `start`, without the part up to `skipped`."""
        low, most = math.log(max(skipped / start, 1)), math.log(self.upto / start)
        high = max(min(most, math.log(tail / 1e-300) / index if index > 0 else math.inf, 600 - math.log(start)), low)
        edges = low + (high - low) * np.linspace(0, 1, 65) ** 2
        logs, weights = (own.ravel() for own in gauss_nodes(edges[:-1], edges[1:]))
        heights = start * np.exp(np.append(logs, high)) * self.weight(tail * np.exp(-index * np.append(logs, high)))
        if high >= most or not heights[-1]:
            return float(heights[:-1] @ weights)
        fall = index * power - 1
        rest = heights[-1] * (-np.expm1(-fall * (most - high)) / fall if fall else most - high)
        return float(heights[:-1] @ weights + rest)


class Weights:
    """How much of a `figure` rests on the totals above each point. From `assets` on, each weighs as much."""

    figure: Estimate

    def __init__(self, integral: Integral, assets: float) -> None:
        self.integral, self.tail, self.assets = integral, integral.tail, assets

    def above(self, x: Real) -> Real:
        tails, is_within = self.integral.layers.tails(x)[0], x < self.assets * (1 - 4 * SAME_POINT)
        found = tails * (self._at_the_assets if not is_within.all() else 0)
        found[is_within] = self._within(x[is_within], tails[is_within])
        return np.asarray(np.maximum(found, 0))

    @cached_property
    def _at_the_assets(self) -> float:
        raise NotImplementedError

    def _within(self, x: Real, tails: Real) -> Real:
        raise NotImplementedError


class Distorted(Weights):
    """Each total weighs itself times its distorted probability."""

    def __init__(self, tail: Tail, weight: Weight, power: float, assets: float) -> None:
        super().__init__(Integral(tail, weight, assets), assets)
        self.figure = self.integral.whole(power)

    def _within(self, x: Real, tails: Real) -> Real:
        return np.asarray(self.figure.value - self.integral.up_to(x) + x * self.integral.weight(tails))

    @cached_property
    def _at_the_assets(self) -> float:
        tail, _, mass = self.integral.layers.tails(np.array([self.assets]))
        reaching = np.minimum(tail + mass, 1)
        return float(self.assets * self.integral.weight(reaching)[0] / reaching[0]) if reaching[0] else 0.0


class Percentile(Weights):
    """Each layer up to VaR is shared by the totals above it, as their probabilities are."""

    def __init__(self, tail: Tail, var: Estimate) -> None:
        super().__init__(Integral(tail, lambda s: 1 / np.maximum(s, LEAST_TAIL) * (s > 0), var.value), var.value)
        self.figure = var

    def _within(self, x: Real, tails: Real) -> Real:
        return np.asarray(self.assets - x + tails * self.integral.up_to(x))

    @cached_property
    def _at_the_assets(self) -> float:
        return float(self.integral.up_to(np.array([self.assets]))[0])
