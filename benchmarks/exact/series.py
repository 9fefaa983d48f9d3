"""Totals of claims whose n-fold sum has a closed form, summed over n."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from benchmarks.exact.counts import Counts
from benchmarks.exact.gamma import incomplete_gamma
from benchmarks.exact.law import SAME_POINT


@dataclass
class InverseGaussianSeries:
    """n claims of mean m and shape k total an inverse Gaussian of mean n m and shape n^2 k."""

    counts: Counts
    mean: float
    shape: float

    def _parts(self, x: float) -> tuple[np.ndarray, ...]:
        n, weights = (column[self.counts[0] > 0] for column in self.counts)
        mean, root = n * self.mean, n * np.sqrt(self.shape / max(x, 1e-30 * self.mean))
        near, far = root * (x / mean - 1), root * (x / mean + 1)
        return weights, mean, near, np.exp(-near * near / 2) * special.erfcx(far / np.sqrt(2)) / 2

    def sf(self, x: float) -> float:
        weights, _, near, mirror = self._parts(x)
        return float(weights @ (special.ndtr(-near) - mirror))

    def cdf(self, x: float) -> float:
        weights, _, near, mirror = self._parts(x)
        return float(weights @ (special.ndtr(near) + mirror) + self.counts[1][self.counts[0] == 0].sum())

    def stop_loss(self, x: float) -> float:
        weights, mean, near, mirror = self._parts(x)
        return float(weights @ ((mean - x) * special.ndtr(-near) + (mean + x) * mirror))


@dataclass
class LevySeries:
    """n Levy claims total a Levy variable of n^2 times the scale."""

    counts: Counts
    scale: float

    def sf(self, x: float) -> float:
        return float(self.counts[1] @ special.erf(self.counts[0] * np.sqrt(self.scale / 2 / (x or 1e-200))))

    def cdf(self, x: float) -> float:
        return float(self.counts[1] @ special.erfc(self.counts[0] * np.sqrt(self.scale / 2 / (x or 1e-200))))

    def stop_loss(self, x: float) -> float:
        return np.inf


@dataclass
class WholeSeries:
    """Claims of `shift` plus a Poisson of mean `size` or, with `p`, a negative binomial of that size."""

    counts: Counts
    size: float
    p: float | None = None
    shift: int = 0

    def _beyond_shifts(self, x: float) -> np.ndarray:
        return math.floor(x * (1 + SAME_POINT)) - self.counts[0] * self.shift

    def _tails(self, k: np.ndarray, upper: bool, biased: bool = False) -> np.ndarray:
        """P(K > k) or P(K <= k) for each count. Biased by size and less 1, a negative binomial's size grows by 1."""
        values, inside = ((k < 0) == upper).astype(float), (k >= 0) & (self.counts[0] > 0)
        sizes, k = self.counts[0][inside] * self.size, k[inside]
        if self.p is None:
            values[inside] = incomplete_gamma(k + 1, sizes, not upper)
        else:
            values[inside] = (special.betaincc if upper else special.betainc)(sizes + biased, k + 1, self.p)
        return values

    def sf(self, x: float) -> float:
        return float(self.counts[1] @ self._tails(self._beyond_shifts(x), upper=True))

    def cdf(self, x: float) -> float:
        return float(self.counts[1] @ self._tails(self._beyond_shifts(x), upper=False))

    def stop_loss(self, x: float) -> float:
        (n, weights), k = self.counts, self._beyond_shifts(x)
        mean = self.size if self.p is None else self.size * (1 - self.p) / self.p
        above = n * mean * self._tails(k - 1, upper=True, biased=True)
        return float(weights @ (above - (x - n * self.shift) * self._tails(k, upper=True)))


@dataclass
class UniformSeries:
    """Claims uniform from `low` over this width, by Irwin and Hall's alternating sum in exact integers."""

    counts: Counts
    low: float
    width: float

    def _lower(self, n: int, y: float, order: int) -> float:
        """For a sum U of n standard uniforms, P(U <= y) at order 0 and E[max(y - U, 0)] at order 1."""
        if y >= n:
            return y - n / 2 if order else 1.0
        top, bottom = y.as_integer_ratio()
        terms = ((-1) ** k * math.comb(n, k) * (top - k * bottom) ** (n + order) for k in range(math.ceil(y)))
        return sum(terms) / (math.factorial(n + order) * bottom ** (n + order))

    def _terms(self, x: float) -> list[tuple[int, float, float]]:
        return [(int(n), float((x - n * self.low) / self.width), p) for n, p in zip(*self.counts, strict=True)]

    def sf(self, x: float) -> float:
        return sum(p * self._lower(n, n - y, 0) for n, y, p in self._terms(x) if n)

    def cdf(self, x: float) -> float:
        return sum(p * self._lower(n, y, 0) for n, y, p in self._terms(x))

    def stop_loss(self, x: float) -> float:
        return self.width * sum(p * self._lower(n, n - y, 1) for n, y, p in self._terms(x))


@dataclass
class WholeUniformSeries:
    """Claims equally likely to be any of `width` whole numbers from `low`, by de Moivre's sum in exact integers."""

    counts: Counts
    low: int
    width: int

    def _lower(self, n: int, k: int, order: int) -> float:
        """For a sum U of n claims less their `low`, P(U <= k) at order 0 and E[max(k + 1 - U, 0)] at order 1."""
        if k >= (most := n * (self.width - 1)):
            return k + 1 - most / 2 if order else 1.0
        terms = (
            (-1) ** j * math.comb(n, j) * math.comb(k - j * self.width + n + order, n + order)
            for j in range(k // self.width + 1)
        )
        return sum(terms) / self.width**n

    def _terms(self, x: float) -> list[tuple[int, int, float]]:
        whole = math.floor(x * (1 + SAME_POINT))
        return [(int(n), whole - int(n) * self.low, p) for n, p in zip(*self.counts, strict=True)]

    def _upper(self, x: float, order: int) -> float:
        return sum(p * self._lower(n, n * (self.width - 1) - k - 1, order) for n, k, p in self._terms(x))

    def sf(self, x: float) -> float:
        return self._upper(x, 0)

    def cdf(self, x: float) -> float:
        return sum(p * self._lower(n, k, 0) for n, k, p in self._terms(x))

    def stop_loss(self, x: float) -> float:
        return self._upper(x, 1) - (x - math.floor(x * (1 + SAME_POINT))) * self.sf(x)
