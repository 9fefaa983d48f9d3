"""What policy and reinsurance terms make of a claim: a continuous, rising, piecewise linear function of it."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tailwave.base.arrays import SMALLEST, Real, times
from tailwave.severity.continuous import Continuous
from tailwave.severity.discrete import Discrete, Finite
from tailwave.severity.measure import Measure
from tailwave.severity.protocol import BELOW_ZERO
from tailwave.severity.severity import Severity
from tailwave.special.lattice import SAME_POINT, common_step, multiples, shared_step

_UNSEEN, _UNSEEN_MOMENT = 1e-40, 1e-16  # the shares of a tail, and of its third moment, that may be left out


def floor_for_moments(tail: float, typical: float, top: float) -> float:
    """The probability that may be left out of a `tail` whose claims can reach from a `typical` size up to `top`."""
    return max(tail * min(_UNSEEN, _UNSEEN_MOMENT * min(typical / top, 1) ** 3 if top else 1), SMALLEST)


class Piece(NamedTuple):
    """On (start, end] the payout rises at `slope`, from `first` to `last`."""

    start: float
    end: float
    slope: float
    first: float
    last: float


@dataclass(frozen=True)
class Payout:
    """A payout of zero at zero, with one slope below the attachment and above the layer and another within."""

    attachment: float
    limit: float
    inside: float
    outside: float

    @cached_property
    def pieces(self) -> list[Piece]:
        pieces: list[Piece] = []
        start = first = 0.0
        for width, slope in (
            (self.attachment, self.outside),
            (self.limit, self.inside),
            (math.inf, self.outside),
        ):
            if width > 0 and start < math.inf:
                pieces.append(Piece(start, start + width, slope, first, first + float(times(slope, width))))
                start, first = pieces[-1].end, pieces[-1].last
        return pieces

    def __call__(self, x: Any) -> Any:
        result = np.zeros(np.shape(x))
        for start, end, slope, first, last in self.pieces:
            result = np.where(x >= end, last, np.where(x > start, first + times(slope, x - start), result))
        return result[()]

    def inverse(self, y: Real) -> Real:
        """The largest claim that pays at most y."""
        result = np.zeros(np.shape(y))
        for start, end, slope, first, _ in self.pieces:
            reached = y * (1 + SAME_POINT) >= first
            result = np.where(reached, start + np.maximum(y - first, 0) / slope if slope else end, result)
        return result

    def step(self, claim_step: float | None) -> float | None:
        """The step of a lattice that holds the payouts of claims on this one."""
        if claim_step is None or claim_step == math.inf:
            return claim_step
        cuts = [claim_step, self.attachment, self.limit]
        finest = common_step(np.array([cut for cut in cuts if cut < math.inf]))
        slopes = [slope for slope in (self.inside, self.outside) if slope]
        return finest and shared_step(finest * slope for slope in slopes)

    def of(self, claim: Severity) -> Severity:
        """The distribution of the payout."""
        if not isinstance(claim, Finite):
            return Paid(claim, self)
        values, probabilities = claim.table
        paid, step = self(values), self.step(claim.lattice_step)
        # Taking off the attachment leaves rounding errors that would hide the lattice.
        return Discrete(multiples(np.rint(paid / step), step) if step and step < math.inf else paid, probabilities)


@dataclass(frozen=True)
class Paid(Severity):
    """The distribution of a payout. Each flat piece becomes an atom."""

    claim: Severity
    payout: Payout

    @property
    def stack_key(self) -> Hashable | None:
        is_layer = isinstance(self.claim, Continuous) and self.claim.stack_key and not self.payout.outside
        return (self.claim.stack_key, self.payout.limit < math.inf) if is_layer and self.payout.inside else None

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self.payout(np.array(self.claim.support))
        return float(low), float(high)

    @cached_property
    def lattice_step(self) -> float | None:
        return math.inf if self.support[1] == 0 else self.payout.step(self.claim.lattice_step)

    @property
    def tolerance(self) -> float:
        return self.claim.tolerance

    @cached_property
    def typical(self) -> float:
        attachment = self.payout.attachment
        return float(self.payout(attachment + max(self.claim.typical, attachment / 8))) or 1.0

    @cached_property
    def stand_in(self) -> Severity:
        return self.payout.of(self.claim.stand_in) if self.claim.is_tabulated else self

    @cached_property
    def _whole(self) -> Measure:
        """Of a payout that has a limit, for all its moments to share."""
        return self.measure(0.0, self.support[1], floor_for_moments(float(self.sf(0.0)), self.typical, self.support[1]))

    def upper_tail(self, x: Real) -> Real:
        return np.asarray(self.claim.sf(self.payout.inverse(x)))

    def lower_tail(self, x: Real) -> Real:
        return np.asarray(self.claim.cdf(self.payout.inverse(x)))

    def quantiles(self, levels: Real) -> Real:
        return np.asarray(self.payout(self.claim.quantiles(levels)))

    def measure(self, low: float, high: float, floor: float, detail: float = 0.0) -> Measure:
        lowest, highest = self.payout.inverse(np.array([low, high])).tolist()
        parts = [Measure()]
        for start, end, slope, first, _ in self.payout.pieces:
            bottom, top = max(start or BELOW_ZERO, lowest if low >= 0 else BELOW_ZERO), min(end, highest)
            if top > bottom and slope:
                parts.append(self.claim.measure(bottom, top, floor, detail * slope).moved(start, first, slope))
            elif top > bottom:
                parts.append(Measure.atom(first, self.claim.between(bottom, top)))
        return Measure.joined(parts)

    def _stop_loss_by_pieces(self, x: float) -> float | None:
        """From the claim's own stop-losses, unless their differences cancel."""
        least = float(self.payout.inverse(np.array(x)))
        rising = [piece for piece in self.payout.pieces if piece.slope and piece.end > least]
        spans = np.reshape([(max(piece.start, least), piece.end) for piece in rising], (-1, 2))
        above = np.reshape([self.claim.expected_excess(y) if y < math.inf else 0.0 for y in spans.flat], (-1, 2))
        with np.errstate(invalid="ignore"):
            whole, beyond = np.array([piece.slope for piece in rising]) @ above
            return float(whole - beyond) if whole - beyond >= 1e-2 * whole else None

    def upper_moment(self, x: float, order: int) -> float:
        if order == 1 and self.is_tabulated and (excess := self._stop_loss_by_pieces(x)) is not None:
            return excess + x * float(self.sf(x))  # a risk's table is slower than this, and less accurate
        start, _, slope, first, last = self.payout.pieces[-1]
        floor = floor_for_moments(float(self.sf(x)), max(self.typical, x), 0.0 if slope else last)
        if not slope:
            return (self.measure(x, last, floor) if x else self._whole).moment(order)
        # Far beyond the last knot the payout is slope * claim + shift, with a shift too small to cancel much.
        far = max(4 * start, float(self.payout.inverse(np.array(x))))
        shift = first - slope * start
        moments = [float(self.claim.sf(far))] + [self.claim.upper_moment(far, k + 1) for k in range(order)]
        if moments[-1] == math.inf:
            return math.inf
        beyond = sum(math.comb(order, k) * slope**k * shift ** (order - k) * m for k, m in enumerate(moments))
        return float(beyond + self.measure(x, float(self.payout(far)), floor).moment(order))

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return np.asarray(self.payout(self.claim.draw(size, rng)))
