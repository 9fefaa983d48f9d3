"""A total under stop-losses, whose lines keep their shares of it."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from tailwave.base.arrays import Real
from tailwave.severity.payout import Payout
from tailwave.solver.net.annual import AnnualSource
from tailwave.solver.source import UNRESOLVED_SHARE, Allocating, Estimate, Need, Reading, Rule, Source, Split
from tailwave.special.lattice import SAME_POINT

_STRIDE = 8.0  # the factor that one lattice spans of an integral
_AIM, _MINOR = 0.7, 0.2  # of the tolerance: for an allocation, and at first for each part of an integral
_APART = 0.1  # about how far the lines' shares at one total are from those at others, relatively
_BESIDE = 0.2  # of what lies in and beyond a flat piece: how large the tail that is asked about is first taken to be
_TRIES = 3
_JUST_BELOW = 1 - 1e-9


class StoppedSource(Allocating):
    """Line i has X_i h(S) / S, where h is the payouts one after another.

    By parts, E[X_i h(S) / S; S > s] is A(s) h(s) / s plus the integral of A(t) (h(t) / t)' from s on, where A(t) is
    E[X_i; S > t]. That integrand has no atoms to tell apart, so a coarse lattice gives it.

    Parameters
    ----------
    total, gross
        The sources of h(S) and of S.
    lattices
        Gives another source of S, for the integrals.
    """

    def __init__(
        self, total: Source, gross: Allocating, payouts: Sequence[Payout], lattices: Callable[[], AnnualSource]
    ) -> None:
        self.total, self.gross, self.payouts, self.lattices = total, gross, payouts, lattices
        self.tolerance, self.step, self.support = total.tolerance, None, total.support
        knots = {self._inverse(piece.start, n) for n, payout in enumerate(payouts) for piece in payout.pieces}
        self._knots = sorted({0.0, *knots} - {math.inf})

    def read(self, x: Real, need: Need) -> Reading:
        return self.total.read(x, need)

    def mass(self, x: Real) -> Estimate:
        return self.total.mass(x)

    def quantile(self, level: float, tolerance: float) -> Estimate:
        return self.total.quantile(level, tolerance)

    def split(self, x: float, rule: Rule, on_point: bool) -> Split:
        """How well the parts must be known shows only once they are put together."""
        strictness = 1.0
        for _ in range(_TRIES):
            shares, errors = rule(found := self._split(x, on_point, strictness))
            finite = np.nan_to_num(np.abs(shares), posinf=0)
            allowed = _AIM * (self.tolerance * finite + UNRESOLVED_SHARE * finite.sum()) + 1e-300
            if not 1 < (ratio := np.max(errors * (finite > 0) / allowed)) < math.inf:
                break
            strictness *= min(max(2 * ratio, 4), 100)
        return found

    def _split(self, x: float, on_point: bool, strictness: float) -> Split:
        """Where the payout is flat, the net has an atom that is made of all the totals from `least` to `most`."""
        most = self._inverse(x) if x >= 0 else -1.0
        least = self._inverse(x * _JUST_BELOW) if x > 0 else most
        if most <= least * (1 + 1e-6):
            gross, above = self._above(most, on_point, strictness, None)
            kept, slope = x / most if most > 0 else 0.0, self._slope(max(most, 0))
            at, density = Estimate(gross.at.value * kept, gross.at.error * kept), gross.density / (slope or 1)
            return gross._replace(above=above, at=at, density=density, atoms=self._paid(gross.atoms))
        before, from_there = self._above(least, False, strictness, 0.0)
        gross, above = self._above(most, False, strictness, _BESIDE * np.nan_to_num(from_there.value, posinf=0))
        amounts = np.nan_to_num(np.maximum(from_there.value - above.value, 0), posinf=0)
        mass = before.sf.value - gross.sf.value
        shares = x * amounts / (amounts.sum() or 1)
        unsure = sum(
            part.above.error * x / at + part.sf.error * np.abs(part.at.value * x / at - shares)
            for part, at in ((before, least), (gross, most))
        )
        errors = np.where(
            np.isfinite(above.value), (from_there.error + above.error + np.nan_to_num(unsure)) / (mass or 1e-300), x
        )
        beside = np.abs(gross.at.value * x / most - shares) * gross.sf.error if most < math.inf else 0
        return Split(
            Estimate(above.value, above.error + beside), Estimate(shares, errors), gross.sf, mass, 0.0, mass > 0
        )

    def _above(self, s: float, on_point: bool, strictness: float, floor: Real | float | None) -> tuple[Split, Estimate]:
        """The gross's split at s, and each line's E[net; S > s].

        At the edge of a flat piece the tail matters too, and errors are set beside the result plus a `floor`.
        """

        def rule(split: Split) -> Estimate:
            if on_point:
                return split.at
            by_tail = 0 if floor is None else _APART * split.at.value * split.sf.error
            return Estimate(
                split.above.value + (0 if floor is None else floor), strictness * (split.above.error + by_tail)
            )

        gross, s = self.gross.split(min(s, 1e300), rule, on_point) if s < math.inf else self._nothing(), max(s, 0.0)
        amounts = np.nan_to_num(gross.above.value, posinf=0)
        kept = float(self._paid(np.array(s))) / s if 0 < s < math.inf else self._slope(0.0)
        value, error = kept * amounts, kept * gross.above.error
        scale = value + (0 if floor is None else floor)
        allowed = _MINOR / strictness * (self.tolerance * scale + UNRESOLVED_SHARE * scale.sum())
        for start, end in pairwise([*self._knots, math.inf]):
            shift = float(self._paid(np.array(start))) - self._slope(start) * start
            if end > s and abs(shift) > SAME_POINT * start and amounts.any():
                part = self._integral(max(start, s), end, allowed / abs(shift), amounts)
                value, error = value - shift * part.value, error + abs(shift) * part.error
        no_mean = np.isinf(gross.above.value)
        return gross, Estimate(
            np.where(no_mean, np.inf, value), np.where(no_mean & (self._slope(self._knots[-1]) == 0), np.inf, error)
        )

    def _integral(self, low: float, high: float, allowed: Real, amounts: Real) -> Estimate:
        """That of A(t) / t^2. It stops where the rest is small: a part that ends at t leaves at most A(t) / t."""
        value, error, high = 0 * amounts, 0 * amounts, min(high, self.gross.support[1])
        while low < high:
            end = min(_STRIDE * low, high)
            part = self.lattices().integral(low, end, allowed)
            own = np.where(amounts > 0, part, 0)
            value, error, most = value + own[0], error + own[1], np.abs(own[0]) / (end / low - 1)
            if (low := end) < high and ((most <= allowed).all() or (np.abs(own[0]) <= own[1]).all()):
                return Estimate(value, error + most)
        return Estimate(value, error)

    def _nothing(self) -> Split:
        lines = 0 * self.gross.split(-1.0, lambda split: split.above, False).at.value
        return Split(Estimate(lines, lines), Estimate(lines, lines), Estimate(0.0, 0.0), 0.0, 0.0, False)

    def _paid(self, x: Real) -> Real:
        return np.asarray(reduce(lambda amount, payout: payout(amount), self.payouts, x))

    def _inverse(self, y: float, payouts: int | None = None) -> float:
        """The largest total of which the first so many payouts leave at most y."""
        return float(reduce(lambda amount, payout: payout.inverse(amount), self.payouts[:payouts][::-1], np.array(y)))

    def _slope(self, x: float) -> float:
        """Just above x."""
        slope = 1.0
        for payout in self.payouts:
            slope *= next(piece.slope for piece in payout.pieces if x * (1 + SAME_POINT) < piece.end)
            x = float(payout(np.array(x)))
        return slope
