"""The probabilities of a discrete scipy distribution, as a table or as a series.

Only its pmf is used. scipy's own tails may be 1 - cdf or a sum from the first value at each point, and its moments
can be finite where they do not exist.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from tailwave.base.arrays import SMALLEST, Real
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError
from tailwave.frequency import sums
from tailwave.special.gamma_ratio import log_gamma_ratio
from tailwave.special.scipy_objects import ScipyView
from tailwave.special.series import peak, series

LONGEST_TABLE = 2**21
"""The most values that are tabulated on either side of the likeliest. A longer table has a slow pgf."""

INDEX_SLACK = 1e-7
"""How exactly a tail's index can be read off two far values."""

_SHORT_TABLE = 256
_MISSING = 1e-9  # the tolerance on a lattice: probabilities that add up no better have lost some values
_ROUNDED = 1e-6  # where no value can be lost, what scipy's logs of gamma functions may leave in the total
_FAR = np.array([2.0**k for k in range(4, 101)])  # where the index is read: out to where a power is pure
_STEEPEST_POWER = 100  # an exponential tail is steeper than 250 before it underflows


@dataclass(frozen=True, repr=False)
class ScipyTerms:
    """The number of steps by which a discrete scipy distribution exceeds its least value."""

    view: ScipyView

    def __repr__(self) -> str:
        return repr(self.view)

    @cached_property
    def _unshifted(self) -> ScipyView:
        """With a fractional `loc`, scipy misses its own values by rounding."""
        return self.view.located(0)

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self._unshifted.support
        return 0.0, high - low

    def table(self) -> tuple[Real, Real] | None:
        """The distribution's own values and their probabilities, or None if too many are above `SMALLEST`."""
        least, last = self._unshifted.support[0], self.support[1]
        centre = self._mode if last > _SHORT_TABLE else 0.0
        limits = np.array([k for k in (centre - LONGEST_TABLE, centre + LONGEST_TABLE) if 0 < k < last])
        reach = _SHORT_TABLE
        while reach <= LONGEST_TABLE:
            steps = np.arange(max(centre - reach, 0), min(centre + reach, last) + 1)
            at_start, at_end = steps[0] == 0, steps[-1] == last
            outermost = np.append(steps[: 0 if at_start else 2], steps[steps.size if at_end else -2 :])
            if (self._unshifted.density(least + outermost) < SMALLEST).all():
                probabilities = self._unshifted.density(least + steps)
                total = float(probabilities.sum())
                if abs(total - 1) <= (_ROUNDED if at_start and at_end else _MISSING):
                    return self.view.support[0] + steps, probabilities / total
                if at_start and at_end:
                    raise self._not_adding_up(total)
            elif reach == _SHORT_TABLE and (self._unshifted.density(least + limits) >= SMALLEST).any():
                break
            reach *= 2
        return None

    def _not_adding_up(self, total: float) -> InputError:
        return InputError(
            f"the probabilities that scipy gives for {self!r} could not be added up to 1, but to {total:.12g}. "
            "Give its values and their probabilities in a Discrete"
        )

    def log_probability(self, n: Real) -> Real:
        """Between whole numbers, the parabola through the logs at the three nearest."""
        match self._family:
            case "betanbinom", {"n": successes, "a": a, "b": b}:
                return _log_beta_negative_binomial(n, successes, a, b)
            case "yulesimon", {"alpha": a}:
                return _log_beta_negative_binomial(n, 1, a, 1)
            case "zipf", {"a": a}:
                return np.asarray(-a * np.log1p(n) - math.log(special.zeta(a)))
        least = self._unshifted.support[0]
        if (n == np.rint(n)).all():
            return np.nan_to_num(self._unshifted.log_pmf(least + n), nan=-np.inf, neginf=-np.inf)
        nearest = np.clip(np.rint(n), 1, self.support[1] - 1)
        before, at, after = self._unshifted.log_pmf(least + nearest + np.array([[-1], [0], [1]]))
        t = n - nearest
        with np.errstate(invalid="ignore"):
            logs = at + t * (after - before) / 2 + t * t * (after - 2 * at + before) / 2
        return np.where(np.isfinite(logs), logs, -np.inf)

    @cached_property
    def _family(self) -> tuple[str, dict[str, float]]:
        return self.view.family()

    @cached_property
    def _index(self) -> float:
        """The order from which moments are infinite."""
        if self.support[1] < math.inf:
            return math.inf
        logs = self.log_probability(_FAR)
        known = np.flatnonzero(logs > math.log(SMALLEST))
        if known.size < 2:
            return math.inf
        index = float(logs[known[-1] - 1] - logs[known[-1]]) / math.log(2) - 1
        return index if 0 < index < _STEEPEST_POWER else math.inf

    def _sum(self, first: float, last: float, order: int, centre: float = 0.0) -> float:
        """The sum of |k - centre|^order P(N = k) from `first` to `last`."""
        if last == math.inf and order and self._index <= order + INDEX_SLACK:
            return math.inf

        def log_term(k: Real) -> Real:
            return np.asarray(self.log_probability(k) + special.xlogy(order, np.abs(k - centre)))

        with np.errstate(all="ignore"):
            return series(log_term, first, last, smooth=True, past=self._mode)

    @cached_property
    def _mode(self) -> float:
        return peak(self.log_probability, 0, self.support[1])

    def upper_sum(self, n: float, order: int, upto: float = math.inf) -> float:
        """The sum of k^order P(N = k) over n < k <= upto, or infinity."""
        _ = self.cumulants  # which checks that the probabilities add up
        return self._sum(n + 1, min(upto, self.support[1]), order)

    @cached_property
    def cumulants(self) -> Cumulants:
        """From the moments about the likeliest value. Probabilities that do not add up are refused here."""
        mode, last = self._mode, self.support[1]
        total, *moments = (
            self._sum(mode + 1, last, k, mode) + (-1) ** k * self._sum(0, mode, k, mode) for k in range(4)
        )
        if not abs(total - 1) <= _MISSING:
            raise self._not_adding_up(total)
        return Cumulants.from_moments(*moments)._replace(mean=mode + moments[0])

    def mean(self) -> float:
        return self.cumulants.mean

    def std(self) -> float:
        return math.sqrt(self.cumulants.variance)

    def both_tails(self, n: Real) -> tuple[Real, Real]:
        """P(N <= n) and P(N > n) at whole numbers."""
        cdf = (n >= self.support[1]).astype(float)
        sf, inside = 1 - cdf, (n >= 0) & (n < self.support[1])
        if inside.any():
            with np.errstate(all="ignore"):
                cdf[inside], sf[inside] = np.clip(sums.tails(self, n[inside], smooth=True), 0, 1)
        return cdf, sf


def _log_beta_negative_binomial(k: Real, n: float, a: float, b: float) -> Real:
    """log P(N = k) of scipy's ``betanbinom``, whose own formula loses a digit for each digit of k."""
    constant = log_gamma_ratio(np.array(n), a) - special.betaln(a, b)
    return np.asarray(constant + log_gamma_ratio(k + 1, n - 1) - log_gamma_ratio(k + b, n + a))
