"""The distribution of what some terms pay, read off the distribution of what they apply to."""

import math
from collections.abc import Callable

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Real, times
from tailwave.severity.payout import Payout
from tailwave.severity.severity import Severity
from tailwave.solver.source import Estimate, Need, Reading, Source
from tailwave.special.lattice import SAME_POINT

_TIGHT = 1e-11  # for figures that will be subtracted from each other
_FOR_DIFFERENCES = 0.01  # of the tolerance, for stop-losses whose difference may be a twenty-fifth of them
_ROUGHLY = 0.01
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
        self.samples_a_copula = loss.samples_a_copula
        low, high = payout(np.array(loss.support))
        self.support = float(low), float(high)

    @property
    def held(self) -> float:
        return self.loss.held

    def read(self, y: Real, need: Need) -> Reading:
        x = np.where(y < 0, -1, self.payout.inverse(y))
        nothing = np.zeros(y.size)

        def tail_need(own: Reading) -> tuple[Real, float]:
            asked = need(own._replace(stop_loss=nothing, mass=nothing, density=nothing))[0]
            smaller = np.minimum(own.sf, own.cdf)
            return np.clip(asked, self.tolerance / 4 * smaller, _ROUGHLY * smaller), math.inf

        loss = self.loss.read(x, tail_need)
        mass = np.where(self._on_flat(y), self._flat_mass(y, _ROUGHLY).value, loss.mass)
        found = Reading(loss.cdf, loss.sf, loss.error, nothing, nothing, mass, nothing, nothing, loss.unlisted)
        flats = [piece.first for piece in self.payout.pieces if not piece.slope]
        found = found._replace(atoms=np.unique([*flats, *self.payout(loss.atoms)]))
        if np.isinf(need(found)[1]).all():
            return found
        value, error = self._stop_loss(
            x, y, lambda value: need(found._replace(stop_loss=value))[1] + self.tolerance / 1e3 * value
        )
        return found._replace(stop_loss=value, stop_loss_error=error)

    def mass(self, y: Real) -> Estimate:
        flat = self._on_flat(y)
        table = np.array(self._flat_mass(y, self.tolerance / 8))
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

    def _flat_mass(self, y: Real, tolerance: float) -> Estimate:
        def need(ends: Reading) -> tuple[Real, float]:
            return np.maximum(_TIGHT * np.minimum(ends.sf, ends.cdf), tolerance * _between(ends)), math.inf

        mass, error = np.zeros((2, y.size))
        for start, end, slope, first, _ in self.payout.pieces:
            if not slope and (here := np.abs(y - first) <= SAME_POINT * first).any():
                ends = self.loss.read(np.array([start or -1, end]), need)
                mass[here], error[here] = _between(ends), ends.error.sum()
        return Estimate(mass, error)

    def _stop_loss(self, x: Real, y: Real, allowed: Callable[[Real], Real]) -> tuple[Real, Real]:
        """A sum of differences of the loss's stop-losses. A rough reading tells how well those must be known."""
        rising = [piece for piece in self.payout.pieces if piece.slope]
        ends = np.reshape([(np.clip(x, p.start, p.end), np.full(x.size, p.end)) for p in rising], (-1, x.size))
        slopes = np.outer([piece.slope for piece in rising], [1, -1]).reshape(-1, 1) * np.repeat(
            ends[::2] < ends[1::2], 2, 0
        )
        points, places = np.unique(np.where(slopes != 0, ends, np.inf), return_inverse=True)
        places = places.reshape(ends.shape)

        def to_each_point(errors: Real) -> tuple[float, Real]:
            np.minimum.at(least := np.full(points.size, np.inf), places, np.broadcast_to(errors, places.shape))
            return math.inf, least

        def summed(loss: Reading) -> tuple[Real, Real]:
            rounding = 4 * EPSILON * np.nan_to_num(loss.stop_loss, posinf=0) + loss.stop_loss_error
            value = times(slopes, loss.stop_loss[places]).sum(axis=0) + np.maximum(-y, 0)
            return value, times(np.abs(slopes), rounding[places]).sum(axis=0)

        def largest(loss: Reading) -> Real:
            return np.asarray(loss.stop_loss[places].max(axis=0, initial=0))

        value, error = summed(self.loss.read(points, lambda r: to_each_point(_ROUGHLY * largest(r))))
        each = allowed(np.nan_to_num(np.maximum(value - error, 0))) / np.maximum(np.abs(slopes).sum(axis=0), 1)
        least = _FOR_DIFFERENCES * self.tolerance
        value, error = summed(self.loss.read(points, lambda r: to_each_point(np.maximum(each, least * largest(r)))))
        for index in np.flatnonzero(~(error <= allowed(value))):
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


def _between(ends: Reading) -> float:
    """The probability from one point to another, both included."""
    return float(max(ends.sf[0] - ends.sf[1] if ends.sf[0] < 0.5 else ends.cdf[1] - ends.cdf[0], 0) + ends.mass[0])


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
