"""Claims under a limit and a deductible, with a row to a line, so that a table of them is computed as one."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.base.arrays import SMALLEST, Real, times
from tailwave.base.distribution import Cumulants
from tailwave.severity.continuous import Continuous
from tailwave.severity.curves import Curves, graded_edges
from tailwave.severity.measure import Measure
from tailwave.severity.payout import UNSEEN, Paid, Payout
from tailwave.severity.severity import Severity
from tailwave.special.lattice import SAME_POINT


@dataclass(frozen=True)
class PaidStack(Severity):
    """``share * min(max(claim - attachment, 0), limit)`` of a stack of continuous claims on all of (0, inf).

    The terms are columns. Either every row has a limit, or none has.
    """

    claim: Continuous
    attachment: Real
    limit: Real
    share: Real

    @classmethod
    def of(cls, members: Sequence[Any]) -> "PaidStack":
        terms = np.array([(own.payout.attachment, own.payout.limit, own.payout.inside) for own in members])
        return cls(members[0].claim.stack([member.claim for member in members]), *terms.T[..., None])

    @cached_property
    def _tops(self) -> Real:
        return self.share * self.limit

    @property
    def stack_key(self) -> Hashable:
        return self.claim.stack_key, self.support[1] < math.inf

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, float(self._tops.max())

    @property
    def heaviness(self) -> Any:
        return self.claim.heaviness

    @property
    def own_breaks(self) -> Real:
        return self._tops

    @cached_property
    def typical(self) -> Real:
        return np.asarray(np.minimum(self.share * np.maximum(self.claim.typical, self.attachment / 8), self._tops))

    @cached_property
    def cumulants(self) -> Cumulants:
        with np.errstate(all="ignore"):
            return Cumulants.from_moments(*self._upper_moments(0.0, np.arange(1, 4)).T[..., None])

    def stack_member(self, row: int) -> Paid:
        attachment, limit, share = (column[row, 0].item() for column in (self.attachment, self.limit, self.share))
        return Paid(self.claim.stack_member(row), Payout(attachment, limit, inside=share, outside=0.0))

    def _claim_at(self, y: Real | float) -> Any:
        """The least claim above the attachment that pays y, or that reaches the limit."""
        return self.attachment + np.minimum(y / self.share, self.limit)

    def upper_tail(self, x: Real) -> Real:
        return np.where(x * (1 + SAME_POINT) >= self._tops, 0.0, self.claim.upper_tail(self._claim_at(x)))

    def lower_tail(self, x: Real) -> Real:
        return np.where(x * (1 + SAME_POINT) >= self._tops, 1.0, self.claim.lower_tail(self._claim_at(x)))

    def atoms(self, low: float, high: float) -> tuple[Real, Real]:
        """The probabilities have a row to a line."""
        values = np.unique(np.append(self._tops, 0.0) if self.attachment.any() else self._tops)
        values = values[(values > low * (1 + SAME_POINT)) & (values <= high * (1 + SAME_POINT)) & (values < math.inf)]
        nothing, whole = self.claim.lower_tail(self.attachment), self.claim.upper_tail(self.attachment + self.limit)
        return values, np.where(values == 0, nothing, np.where(values == self._tops, whole, 0.0))

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        atoms, low, high = Measure(*self.atoms(low, high)), max(low, 0.0), min(high, self.support[1], 1e300)
        if high <= low:
            return atoms
        unit = min(float(self.typical.min()), high)
        edges = graded_edges(low, high, 0.0, unit, math.inf)
        smooth_within = float((self.share * self.attachment).min()) / 2  # of zero, which is that far from the claim's
        edges = np.union1d(edges[edges > smooth_within], np.clip(np.append(self._tops, low), low, high))
        return Measure.joined([atoms, self._curves.on_panels(edges, floor, 0.0, unit)])

    @property
    def _curves(self) -> Curves:
        """Those of the density alone, so that the tails stay level from the limit on."""
        return Curves(
            lambda y: self.claim.lower_tail(self._claim_at(y)),
            lambda y: self.claim.upper_tail(self._claim_at(y)),
            self.share * (self.claim.typical - self.attachment),
            lambda y: self.claim.log_density(self._claim_at(y)) - np.log(self.share),
        )

    def expected_excess(self, x: float) -> Real:
        if self.support[1] == math.inf:
            return np.asarray(self.share * self.claim.expected_excess(self._claim_at(x)))
        if not x:
            return np.asarray(self.cumulants.mean)
        return self._summed_above(x, lambda y: y[:, None] - x)

    def upper_moment(self, x: float, order: int) -> Real:
        return self._upper_moments(x, np.array([order]))

    def _upper_moments(self, x: float, orders: Any) -> Real:
        """As (rows, orders). Under a limit they are summed, since the claim's own moments may not exist."""
        if self.support[1] < math.inf:
            return self._summed_above(x, lambda y: y[:, None] ** orders)
        least = self._claim_at(x)
        own = [self.claim.upper_tail(least), *(self.claim.upper_moment(least, k + 1) for k in range(orders.max()))]
        found = []
        for order in orders.tolist():
            terms = (times(math.comb(order, k) * (-self.attachment) ** (order - k), own[k]) for k in range(order + 1))
            found.append(np.where(own[order] < math.inf, self.share**order * sum(terms), math.inf))
        return np.hstack(found)

    def _summed_above(self, x: float, functions: Any) -> Real:
        floor = max(UNSEEN * float(self.upper_tail(np.array(x)).max()), SMALLEST)
        positions, weights = self.measure(x, math.inf, floor).points()
        return np.asarray(weights @ functions(positions) + 0 * self.share)

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        raise NotImplementedError("claims are drawn line by line")


def stacked(members: Sequence[Any]) -> Severity:
    """The stack of claim sizes that agree in their `stack_key`."""
    stack: Severity = PaidStack.of(members) if isinstance(members[0], Paid) else members[0].stack(members)
    return stack
