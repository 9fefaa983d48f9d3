"""The distorted mean, and the weights that it and the percentile layers put on the totals."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from tailwave.base.arrays import Real
from tailwave.risk.distortions import Distortion
from tailwave.risk.layers import LEAST_TAIL, Layers, Tail, Weight, as_known
from tailwave.solver.source import Estimate
from tailwave.special.lattice import SAME_POINT
from tailwave.special.panels import gauss_nodes

_ON_THE_EDGE = 1e-6  # an integrand that falls as a power this near to 1 / x is taken to diverge
_NEGLIGIBLE = 0.01  # of the tolerance
_SECANTS = 16


class Integral:
    """That of `weight` of the tail, from 0 up to any point as far as `upto`. The weight bends at the tails `kinks`.

    It is to be divided into parts as small as `least` of it, and the far tail may all belong to one of those.
    """

    def __init__(
        self,
        tail: Tail,
        weight: Weight,
        upto: float,
        least: float,
        kinks: Sequence[float] = (),
        may_diverge: bool = False,
    ) -> None:
        self.tail, self.weight, self.upto = tail, weight, min(upto, tail.source.support[1])
        self.rungs = rungs = tail.ladder(self.upto, weight, may_diverge, least)
        points = np.array([tail.source.quantile(1 - own, tail.source.tolerance).value for own in kinks])
        self.kinks = points[points < rungs[-1]]
        tails, errors, _ = tail.read(rungs, lambda x, _: np.where(x <= tail.marks.usual, 0.01, as_known()))
        heights, widths = weight(tails), np.diff(rungs)
        self.layers = Layers(
            tail, weight, float(np.sqrt(heights[:-1] * heights[1:]) @ widths) or tail.marks.usual, least
        )
        most = np.maximum(weight(np.minimum(tails + errors, 1))[:-1], heights[1:]) * widths
        beyond = np.append(np.cumsum(most[::-1])[::-1], 0)
        last = int((beyond > _NEGLIGIBLE * tail.tolerance * self.layers.size * least).sum())
        edges = np.union1d(rungs, np.append(tail.heavy_atoms, self.kinks))
        edges = edges[edges <= rungs[last]]
        values, own = self.layers.between(edges[:-1], edges[1:])
        self._x, self._sums, self._error = edges, np.append(0, np.cumsum(values)), float(own.sum() + beyond[last])

    def up_to(self, x: Real) -> Real:
        """At points up to the last rung."""
        x = np.minimum(x, self._x[-1])
        before = np.searchsorted(self._x, x, "right") - 1
        return np.asarray(self._sums[before] + self.layers.between(self._x[before], x).value)

    def whole(self, power: float, is_heavy: bool) -> Estimate:
        """`power` is that of the weight near 0. A power tail goes on by its asymptote; any other is in doubt."""
        within, (before, end) = float(self._sums[-1]), np.append(0, self.rungs)[-2:]
        if end >= self.upto:
            return Estimate(within, self._error)
        (earlier, tail), (_, error), _ = self.tail.read(np.array([before, end]), as_known)
        index = self.tail.index_at(self.rungs.tolist())
        if index and index.value * power <= 1 + _ON_THE_EDGE and self.upto == math.inf:
            return Estimate(math.inf, 0.0)
        if not power:
            least, most = self.weight(np.array([LEAST_TAIL, tail + error])) * (self.upto - end)
            return Estimate(within + least, self._error + most - least)
        if index:
            tail, error, _ = self.layers.tails(np.array([end]))[:, 0]
            rest, other = (self._along(end, tail, index.value + k * index.error, power) for k in (0, -1))
            doubt = rest.error + abs(other.value - rest.value) + rest.value * error / tail
            return Estimate(within + rest.value, self._error + doubt)
        if is_heavy and self.upto == math.inf:
            return Estimate(within, math.inf)
        if error > tail / 2 and len(self.rungs) > 3:  # the last stride that could be read
            (earlier, tail), (before, end) = self.tail.read(self.rungs[-3:-1], as_known)[0], self.rungs[-3:-1]
        slope = math.log(earlier / tail) / math.log(end / before) if before else 0.0
        is_lost = tail <= LEAST_TAIL and power > 0.1
        return Estimate(
            within, self._error + (0.0 if is_lost else sum(self._along(end, tail, slope, power, self.rungs[-1])))
        )

    def _along(self, start: float, tail: float, index: float, power: float, skipped: float = 0.0) -> Estimate:
        """The integral under a tail that falls as a power from `start`, without the part up to `skipped`.

        Past the least double, the weight goes on as its `power`. One such as Wang's may not have come to that yet.
        """
        low, most = math.log(max(skipped / start, 1)), math.log(self.upto / start)
        high = max(min(most, math.log(tail / 1e-300) / index if index > 0 else math.inf, 600 - math.log(start)), low)
        edges = low + (high - low) * np.linspace(0, 1, 65) ** 2
        logs, weights = (own.ravel() for own in gauss_nodes(edges[:-1], edges[1:]))
        heights = start * np.exp(np.append(logs, high)) * self.weight(tail * np.exp(-index * np.append(logs, high)))
        if high >= most or not heights[-1]:
            return Estimate(float(heights[:-1] @ weights), 0.0)

        def rest(fall: float) -> float:
            return float(heights[-1] * (-np.expm1(-fall * (most - high)) / fall if fall else most - high))

        final = index * power - 1
        present = math.log(heights[-2] / heights[-1]) / (high - logs[-1]) if high > logs[-1] else final
        return Estimate(float(heights[:-1] @ weights) + rest(final), abs(rest(present) - rest(final)))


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

    def swing(self, start: float, end: float) -> float:
        """About how far the weight of a unit of loss can vary among the totals between two points, relatively."""
        return min(end / start - 1, 1) if start >= self.assets else self._swing_within(np.array([start, end]))

    def _swing_within(self, x: Real) -> float:
        return 1.0

    @cached_property
    def _at_the_assets(self) -> float:
        raise NotImplementedError

    def _within(self, x: Real, tails: Real) -> Real:
        raise NotImplementedError


class Distorted(Weights):
    """Each total weighs itself times its distorted probability.

    `moment` gives the total's first three cumulants by their order. One that is infinite shows a power tail, which must
    then be found, however well it is hidden. `least` is as for an `Integral`.
    """

    def __init__(self, tail: Tail, g: Distortion, assets: float, moment: Callable[[int], float], least: float) -> None:
        power, is_open = g.power_at_zero, min(assets, tail.source.support[1]) == math.inf
        orders = (order for order in (1, 2, 3) if is_open and 0 < power <= 1 and (order - 1) * power < 1)
        lacking = next((order for order in orders if moment(order) == math.inf), math.inf)
        if lacking * power <= 1 or (is_open and not power):
            self.figure = Estimate(math.inf, 0.0)
            return
        may_diverge = lacking < math.inf or (is_open and 3 * power < 1)
        super().__init__(Integral(tail, g, assets, least, g.kinks, may_diverge), assets)
        self.figure = self.integral.whole(power, is_heavy=lacking < math.inf)

    def _within(self, x: Real, tails: Real) -> Real:
        return np.asarray(self.figure.value - self.integral.up_to(x) + x * self.integral.weight(tails))

    def _swing_within(self, x: Real) -> float:
        high, low = self.integral.layers.tails(x)[0].tolist()
        rises = np.diff(self.integral.weight(np.linspace(low, high, _SECANTS + 1)))
        return min(float(np.ptp(rises) / rises.mean()), 1.0) if rises.sum() > 0 else 0.0

    @cached_property
    def _at_the_assets(self) -> float:
        tail, _, mass = self.integral.layers.tails(np.array([self.assets]))
        reaching = np.minimum(tail + mass, 1)
        return float(self.assets * self.integral.weight(reaching)[0] / reaching[0]) if reaching[0] else 0.0


class Percentile(Weights):
    """Each layer up to VaR is shared by the totals above it, as their probabilities are."""

    def __init__(self, tail: Tail, var: Estimate, least: float) -> None:
        super().__init__(Integral(tail, lambda s: 1 / np.maximum(s, LEAST_TAIL) * (s > 0), var.value, least), var.value)
        self.figure = var

    def _within(self, x: Real, tails: Real) -> Real:
        return np.asarray(self.assets - x + tails * self.integral.up_to(x))

    @cached_property
    def _at_the_assets(self) -> float:
        return float(self.integral.up_to(np.array([self.assets]))[0])
