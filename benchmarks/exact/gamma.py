"""Totals that are mixtures of shifted gammas."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from benchmarks.exact.counts import NEGLIGIBLE, Counts, split
from benchmarks.exact.law import distance

LARGE_SHAPE = 1e5
"""Above this scipy cuts its series short, and two terms of Temme's expansion are good to 1e-14."""


def _eta(shape: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The signed root of 2 (mu - log(1 + mu)), where y = shape (1 + mu). The tails are 0 before mu is clipped."""
    mu = np.clip((y - shape) / shape, -0.2, 0.2)
    return mu * np.sqrt(2 * np.polyval([(-1) ** k / (k + 2) for k in range(20, -1, -1)], mu))


def incomplete_gamma(shape: np.ndarray, y: np.ndarray, upper: bool) -> np.ndarray:
    """The regularised incomplete gamma function, at large shapes by Temme's expansion (DLMF 8.12)."""
    shape, y = np.broadcast_arrays(shape, y)
    values = ((y < shape) == upper).astype(float)
    underflows = (y - shape) ** 2 > 1500 * np.maximum(y, shape)
    small, large = ~underflows & (shape <= LARGE_SHAPE), ~underflows & (shape > LARGE_SHAPE)
    values[small] = (special.gammaincc if upper else special.gammainc)(shape[small], y[small])
    if large.any():
        a, sign = shape[large], 1 if upper else -1
        eta = _eta(a, y[large])
        series = np.polyval([1 / 2835, 1 / 864, -2 / 135, 1 / 12, -1 / 3], eta) - (1 / 540 + eta / 288) / a
        correction = series * np.exp(-a * eta**2 / 2) / np.sqrt(2 * np.pi * a)
        values[large] = special.ndtr(-sign * eta * np.sqrt(a)) + sign * correction
    return values


def gamma_kernel(shape: np.ndarray, y: np.ndarray) -> np.ndarray:
    """y^shape exp(-y) / Gamma(shape), which is y times the density. It is 0 unless both are positive."""
    shape, y = np.broadcast_arrays(shape, y)
    values, inside = np.zeros(y.shape), (y > 0) & (shape > 0)
    small, large = inside & (shape <= LARGE_SHAPE), inside & (shape > LARGE_SHAPE)
    values[small] = np.exp(shape[small] * np.log(y[small]) - y[small] - special.gammaln(shape[small]))
    a = shape[large]
    values[large] = np.sqrt(a / (2 * np.pi)) * np.exp(-a * _eta(a, y[large]) ** 2 / 2 - 1 / (12 * a))
    return values


@dataclass
class GammaSeries:
    """With each weight, a shift plus a gamma of this shape (nothing, if the shape is zero)."""

    weights: np.ndarray
    shapes: np.ndarray
    scale: float
    shifts: np.ndarray | float = 0.0

    def _reduced(self, x: float) -> np.ndarray:
        return np.broadcast_to(distance(x, self.shifts) / self.scale, self.shapes.shape)

    def _terms(self, y: np.ndarray, upper: bool) -> np.ndarray:
        values, smooth = ((y < 0) == upper).astype(float), (y >= 0) & (self.shapes > 0)
        values[smooth] = incomplete_gamma(self.shapes[smooth], y[smooth], upper)
        return values

    def sf(self, x: float) -> float:
        return float(self.weights @ self._terms(self._reduced(x), upper=True))

    def cdf(self, x: float) -> float:
        return float(self.weights @ self._terms(self._reduced(x), upper=False))

    def stop_loss(self, x: float) -> float:
        y = self._reduced(x)
        terms = (self.shapes - y) * self._terms(y, upper=True) + gamma_kernel(self.shapes, y)
        return self.scale * float(self.weights @ terms)

    def pmf(self, x: float) -> float:
        return float(self.weights @ ((self._reduced(x) == 0) & (self.shapes == 0)))

    def pdf(self, x: float) -> float:
        y = self._reduced(x)
        return float(self.weights @ (gamma_kernel(self.shapes, y) / np.where(y > 0, y, 1))) / self.scale


def atom_or_gamma(counts: Counts, atom: float, chance: float, shape: float, scale: float) -> GammaSeries:
    """Claims that are `atom` with this chance, and otherwise gamma."""
    n, atoms = (grid.ravel() for grid in np.meshgrid(counts[0], np.arange(counts[0][-1] + 1), indexing="ij"))
    weights = np.repeat(counts[1], int(counts[0][-1]) + 1) * stats.binom.pmf(atoms, n, chance)
    kept = weights > 0
    return GammaSeries(weights[kept], (n - atoms)[kept] * shape, scale, atoms[kept] * atom)


def amounts_or_gamma(
    counts: Counts, amounts: np.ndarray, step: float, chance: float, shape: float, scale: float
) -> GammaSeries:
    """Claims that with this chance are on a lattice, with the probabilities `amounts`, and otherwise gamma."""
    rows, weights = split(counts, np.array([chance, 1 - chance]))
    joint = np.zeros(rows.max(axis=0) + 1)
    joint[tuple(rows.T)] = weights
    total, power = np.zeros(((len(joint) - 1) * (amounts.size - 1) + 1, joint.shape[1])), np.ones(1)
    for by_gammas in joint:
        total[: power.size] += np.outer(power, by_gammas)
        power = np.convolve(power, amounts)
    steps, gammas = np.nonzero(total > NEGLIGIBLE)
    return GammaSeries(total[steps, gammas], gammas * shape, scale, steps * step)


def gamma_portfolio(lines: list[tuple[Counts, int]], scale: float) -> tuple[GammaSeries, list[GammaSeries]]:
    """Lines of gamma claims with whole shapes and one scale.

    Returns the total, and for each line the measure E[line; S in dx], whose `sf` is E[line; S > x].
    """
    phases = [np.bincount((n * shape).astype(int), weights) for (n, weights), shape in lines]

    def product(arrays: list[np.ndarray]) -> np.ndarray:
        result = np.ones(1)
        for array in arrays:
            result = np.convolve(result, array)
        return result

    total = product(phases)
    shapes = np.arange(total.size, dtype=float)
    shares = [product([*phases[:i], own * np.arange(own.size), *phases[i + 1 :]]) for i, own in enumerate(phases)]
    return GammaSeries(total, shapes, scale), [GammaSeries(share * scale, shapes + 1, scale) for share in shares]


def gamma_lines(weights: np.ndarray, shapes: np.ndarray, scale: float) -> tuple[GammaSeries, list[GammaSeries]]:
    """The same for lines that, with each weight, are gammas with the shapes in that row."""
    total = shapes.sum(axis=1)
    shares = [GammaSeries(weights * own * scale, total + 1, scale) for own in shapes.T]
    return GammaSeries(weights, total, scale), shares
