"""Claims under a limit and a deductible, with a row to a line, so that a table of them is computed as one."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.base.arrays import Real, times
from tailwave.base.distribution import Cumulants
from tailwave.severity.continuous import Continuous
from tailwave.severity.curves import Curves, graded_edges
from tailwave.severity.measure import Measure
from tailwave.severity.payout import Paid, Payout, floor_for_moments
from tailwave.severity.severity import Severity
from tailwave.special.lattice import SAME_POINT

_FAINT = 1e-12  # of the likeliest row's chance of a payout. Such rows need a floor of their own for their moments.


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
        """The claim's median. Above a high attachment, what is paid grows with the attachment instead."""
        return np.asarray(np.minimum(self.share * np.maximum(self.claim.typical, self.attachment / 8), self._tops))

    @cached_property
    def cumulants(self) -> Cumulants:
        with np.errstate(all="ignore"):
            return Cumulants.from_moments(*self._upper_moments(0.0, [1, 2, 3]).T[..., None])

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
        # A claim's density is singular only at zero, so above an attachment the panels need not close in on anything.
        smooth_within = float((self.share * self.attachment).min()) / 2
        edges = np.union1d(edges[edges > smooth_within], np.clip(np.append(self._tops, low), low, high))
        return Measure.joined([atoms, self._curves.on_panels(edges, floor, 0.0, unit)])

    @property
    def _curves(self) -> Curves:
        """The curves without the atom at the limit, so that the tails stay level from there on."""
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
        return self._summed_above(x, x, [1])

    def upper_moment(self, x: float, order: int) -> Real:
        return self._upper_moments(x, [order])

    def _upper_moments(self, x: float, orders: list[int]) -> Real:
        """As (rows, orders). Under a limit they are summed, since the claim's own moments may not exist."""
        if self.support[1] < math.inf:
            return self._summed_above(x, 0.0, orders)
        least = self._claim_at(x)
        own = [self.claim.upper_tail(least), *(self.claim.upper_moment(least, k + 1) for k in range(orders[-1]))]
        found = []
        for order in orders:
            terms = (times(math.comb(order, k) * (-self.attachment) ** (order - k), own[k]) for k in range(order + 1))
            found.append(np.where(own[order] < math.inf, self.share**order * sum(terms), math.inf))
        return np.hstack(found)

    def _summed_above(self, x: float, centre: float, orders: list[int]) -> Real:
        """E[(payout - centre)^order; payout > x] as (rows, orders), for rising orders."""
        tails = self.upper_tail(np.array(x))[:, 0]
        floor = floor_for_moments(float(tails.max()), float(max(self.typical.min(), x)), self.support[1])
        positions, terms = self.measure(x, math.inf, floor).points()
        found = np.zeros((tails.size, len(orders)))
        for order in range(1, orders[-1] + 1):
            terms = terms * (positions - centre)  # a power alone may overflow where it has no weight
            if order in orders:
                found[:, orders.index(order)] = terms.sum(axis=1)
        if not x and (faint := np.flatnonzero((tails > 0) & (tails < _FAINT * tails.max()))).size:
            found[faint] = self.stack_rows(faint)._summed_above(x, centre, orders)
        return found

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        raise NotImplementedError("claims are drawn line by line")


def stacked(members: Sequence[Any]) -> Severity:
    """The stack of claim sizes that agree in their `stack_key`."""
    stack: Severity = PaidStack.of(members) if isinstance(members[0], Paid) else members[0].stack(members)
    return stack
