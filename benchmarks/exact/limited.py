"""Exponential claims with a limit, far into the tail."""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext
from itertools import accumulate

from benchmarks.exact.counts import Counts
from benchmarks.exact.law import SAME_POINT

DIGITS = 60


def _beyond(weights: list[Decimal]) -> list[Decimal]:
    """For each index, the sum of the weights from there on."""
    return list(accumulate(reversed(weights)))[::-1]


def _poisson_sum(coefficients: list[Decimal], y: Decimal) -> Decimal:
    """The sum over j of coefficients[j] y^j exp(-y) / j!."""
    total = Decimal(0)
    for j in range(len(coefficients), 0, -1):
        total = total * y / j + coefficients[j - 1]
    return total * (-y).exp()


@dataclass
class LimitedExponentials:
    """Exponential claims of mean 1 with a limit, by inclusion and exclusion in 60 digits.

    A claim's transform is e + (1 - e) / (1 + s), where e = exp(-limit (1 + s)). Expanding the n-th power gives
    signed weights on multiples of the limit plus Erlang variables.
    """

    counts: Counts
    limit: float

    def __post_init__(self) -> None:
        with localcontext(prec=DIGITS):
            pmf = {int(n): Decimal(p) for n, p in zip(*self.counts, strict=True) if p > 1e-32}
            weights = [[Decimal(0)] * (max(pmf) + 2) for _ in range(max(pmf) + 1)]
            for n, p in pmf.items():
                for phases in range(n + 1):
                    common = p * math.comb(n, phases)
                    for k in range(phases + 1):
                        weights[n - phases + k][phases] += common * ((-1) ** k * math.comb(phases, k))
            self.rows = []
            for shifts, row in enumerate(weights):
                shift = shifts * Decimal(self.limit)
                factor = (-shift).exp()
                tails = _beyond([factor * weight for weight in row])
                self.rows.append((shift, tails[0], tails[1:], _beyond(tails[1:])))

    def _sum(self, x: float, stop_loss: bool) -> Decimal:
        total = Decimal(0)
        for shift, mass, tails, excesses in self.rows:
            if (y := Decimal(x) - shift) >= -SAME_POINT * x:
                total += _poisson_sum(excesses if stop_loss else tails, max(y, Decimal(0)))
            else:
                total += excesses[0] - mass * y if stop_loss else mass
        return total

    def sf(self, x: float) -> float:
        with localcontext(prec=DIGITS):
            return float(self._sum(x, stop_loss=False))

    def cdf(self, x: float) -> float:
        with localcontext(prec=DIGITS):
            return float(sum(mass for _, mass, _, _ in self.rows) - self._sum(x, stop_loss=False))

    def stop_loss(self, x: float) -> float:
        with localcontext(prec=DIGITS):
            return float(self._sum(x, stop_loss=True))
