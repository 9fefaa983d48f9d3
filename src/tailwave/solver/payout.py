"""The distribution of what some terms pay, read off the distribution of what they apply to."""

import math

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Real, times
from tailwave.severity.payout import Payout
from tailwave.severity.severity import Severity
from tailwave.solver.source import Estimate, Need, Reading, Source
from tailwave.special.lattice import SAME_POINT

_TIGHT = 1e-11  # for figures that will be subtracted from each other
_FOR_DIFFERENCES = 0.01  # of the tolerance, for stop-losses whose difference may be a twenty-fifth of them
_FLOOR = 1e-30  # of a table that is read only for its error
_FORMULA_ROUNDING = 1e-13  # relative, in a claim's own stop-loss


class PayoutSource(Source):
    """A rising function of a loss.

    Parameters
    ----------
    paid
        The same as a claim size. It gives the stop-loss by quadrature, where a
        difference of the loss's own stop-losses would cancel.
    """

    def __init__(self, loss: Source, payout: Payout, paid: Severity) -> None:
        self.loss, self.payout, self.paid = loss, payout, paid
        self.tolerance, self.step = loss.tolerance, None
        low, high = payout(np.array(loss.support))
        self.support = float(low), float(high)

    def read(self, y: Real, need: Need) -> Reading:
        x = np.where(y < 0, -1, self.payout.inverse(y))
        share = self.tolerance / 4
        loss = self.loss.read(x, lambda r: (share * np.minimum(r.sf, r.cdf), math.inf))
        mass = np.where(self._on_flat(y), self._flat_mass(y).value, loss.mass)
        nothing = np.zeros(y.size)
        found = Reading(loss.cdf, loss.sf, loss.error, nothing, nothing, mass, nothing, nothing, loss.unlisted)
        if np.isinf(need(found)[1]).all():
            return found
        return found._replace(**dict(zip(("stop_loss", "stop_loss_error"), self._stop_loss(x, y), strict=True)))

    def mass(self, y: Real) -> Estimate:
        flat = self._on_flat(y)
        table = np.array(self._flat_mass(y))
        table[:, ~flat] = self.loss.mass(np.where(y < 0, -1, self.payout.inverse(y))[~flat])
        return Estimate(*table)

    def quantile(self, level: float, tolerance: float) -> Estimate:
        own = tolerance
        for _ in range(2):  # taking off an attachment magnifies the relative error
            x, error = self.loss.quantile(level, own)
            low, paid, high = self.payout(np.array([x - error, x, x + error])).tolist()
            if (error := max(high - paid, paid - low)) <= tolerance * paid:
                break
            own = max(tolerance * paid / x, _TIGHT)
        return Estimate(paid, error)

    def _on_flat(self, y: Real) -> Array:
        levels = np.array([piece.first for piece in self.payout.pieces if not piece.slope])
        return np.asarray((np.abs(y[:, None] - levels) <= SAME_POINT * levels).any(axis=1))

    def _flat_mass(self, y: Real) -> Estimate:
        mass, error = np.zeros((2, y.size))
        for start, end, slope, first, _ in self.payout.pieces:
            if not slope and (here := np.abs(y - first) <= SAME_POINT * first).any():
                ends = self.loss.read(
                    np.array([start or -1, end]), lambda r: (_TIGHT * np.minimum(r.sf, r.cdf), math.inf)
                )
                between = ends.sf[0] - ends.sf[1] if ends.sf[0] < 0.5 else ends.cdf[1] - ends.cdf[0]
                mass[here], error[here] = max(between, 0) + ends.mass[0], ends.error.sum()
        return Estimate(mass, error)

    def _stop_loss(self, x: Real, y: Real) -> tuple[Real, Real]:
        value, error = np.maximum(-y, 0), np.zeros(y.size)
        for start, end, slope, _, _ in self.payout.pieces:
            if slope and (used := x < end).any():
                points = np.append(np.maximum(x[used], start), end)
                loss = self.loss.read(points, lambda r: (math.inf, _FOR_DIFFERENCES * self.tolerance * r.stop_loss))
                value[used] += slope * (loss.stop_loss[:-1] - loss.stop_loss[-1])
                rounding = 4 * EPSILON * np.nan_to_num(loss.stop_loss, posinf=0) + loss.stop_loss_error
                error[used] += slope * (rounding[:-1] + rounding[-1])
        for index in np.flatnonzero(~(error <= self.tolerance / 4 * value)):
            value[index], error[index] = self._integral(max(y[index], 0))
            value[index] += max(-y[index], 0)
        return value, error

    def _integral(self, y: float) -> Estimate:
        """The stop-loss as an integral, whose error is that of the table it is taken from."""
        value = float(self.paid.expected_excess(y))
        table = self.paid.measure(y, min(self.support[1], 4 * y + self.paid.typical), _FLOOR)
        return Estimate(
            value, max(table.error.relative, _TIGHT) * value + table.error.displacement if value < math.inf else 0.0
        )


class ClaimSource(Source):
    """A single claim, whose own formulas are exact to rounding."""

    def __init__(self, claim: Severity, tolerance: float) -> None:
        self.claim, self.tolerance, self.step, self.support = claim, tolerance, None, claim.support

    def read(self, x: Real, need: Need) -> Reading:
        nothing = np.zeros(x.size)
        cdf, sf, mass = self.claim.cdf(x), self.claim.sf(x), self.mass(x).value
        found = Reading(cdf, sf, nothing, nothing, nothing, mass, nothing, nothing, nothing)
        if np.isinf(need(found)[1]).all():
            return found
        above = np.array([self.claim.expected_excess(max(point, 0)) if point < math.inf else 0 for point in x])
        return found._replace(
            stop_loss=above + np.maximum(-x, 0),
            stop_loss_error=times(_FORMULA_ROUNDING, np.nan_to_num(above, posinf=0)),
        )

    def mass(self, x: Real) -> Estimate:
        masses = [self.claim.mass_at(p) if 0 <= p < math.inf else 0 for p in x]
        return Estimate(np.array(masses, float), np.zeros(x.size))

    def quantile(self, level: float, tolerance: float) -> Estimate:
        return Estimate(float(self.claim.ppf(level)), 0.0)
