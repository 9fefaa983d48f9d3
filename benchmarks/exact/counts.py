"""Claim counts as arrays of values and probabilities."""

import numpy as np
from scipy import special, stats

Counts = tuple[np.ndarray, np.ndarray]

NEGLIGIBLE = 1e-24
"""Terms lighter than this are dropped from a sum that is compared only in tails above 1e-10."""


def generalized_poisson(lam: float, theta: float, depth: float = 120) -> Counts:
    """Values and probabilities down to about e^(-depth), from the ratios of neighbours in extended precision."""
    mean, sd = lam / (1 - theta), np.sqrt(lam / (1 - theta) ** 3)
    decay = theta - 1 - np.log(theta) if theta > 0.01 else 3.0
    low, high = max(0, int(mean - np.sqrt(2 * depth) * sd)), mean + np.sqrt(2 * depth) * sd + depth / decay
    end = int(min(high + 20, lam / -theta - 1e-9 if theta < 0 else np.inf)) + 1
    if low >= 40_000:  # so far from zero every series here is smooth in n, and Stirling's formula is exact
        n = np.arange(low, end, int(np.sqrt(low) / 50), dtype=np.longdouble)
        gap = lam + n * theta - n
        logs = (n - 1) * np.log1p(gap / n) - gap - 1.5 * np.log(n) - 1 / (12 * n)
        weights = np.exp((logs - logs.max()).astype(float))
        return n.astype(float), weights / weights.sum()
    n = np.arange(low, end, dtype=np.longdouble)
    rate = lam + n[:-1] * theta
    return _from_ratios(n, np.log(rate / (n[:-1] + 1)) + n[:-1] * np.log1p(theta / rate) - theta)


def negative_binomial(shape: float, p: float, depth: float = 120) -> Counts:
    mean, sd = shape * (1 - p) / p, np.sqrt(shape * (1 - p)) / p
    low, high = (
        max(0, int(mean - np.sqrt(2 * depth) * sd)),
        mean + np.sqrt(2 * depth) * sd - depth / np.log1p(-p),
    )
    n = np.arange(low, int(high) + 20, dtype=np.longdouble)
    return _from_ratios(n, np.log((shape + n[:-1]) / (n[:-1] + 1) * (1 - p)))


def binomial(trials: int, p: float) -> Counts:
    n = np.arange(trials + 1, dtype=np.longdouble)
    return _from_ratios(n, np.log((trials - n[:-1]) / (n[:-1] + 1) * p / (1 - p)))


def _from_ratios(n: np.ndarray, log_ratios: np.ndarray) -> Counts:
    logs = np.append(0, np.cumsum(log_ratios))
    weights = np.exp(logs - logs.max())
    stride = max(int(np.sqrt(n[0]) / 100), 1)  # so far from zero every series here is smooth in n
    return n[::stride].astype(float), (weights[::stride] / weights[::stride].sum()).astype(float)


def thinned(counts: Counts) -> Counts:
    """Fewer counts that give the same sum of any terms that are smooth in n over a distance of sqrt(n) / 20.

    The step doubles gradually, once sqrt(n) is 40 steps. On each stretch the sum is then the trapezoid rule for a
    smooth function, whose error is far below rounding.
    """
    n, weights = counts
    if n.size < 2 or n[1] - n[0] > 1:
        return counts
    factors, step = np.ones(n.size), 2
    while (start := (40 * step) ** 2) < n[-1]:
        on = slice(int(max(start - n[0], 0) + -max(start, n[0]) % (step // 2)), None, step // 2)
        factors[on] *= 1 + np.where(n[on] % step, -1, 1) * special.ndtr(10 * (n[on] / start - 2))
        step *= 2
    kept = factors > 0
    return n[kept], (weights * factors)[kept]


def trimmed(counts: Counts) -> Counts:
    """The counts that are not negligible."""
    kept = counts[1] > NEGLIGIBLE
    return counts[0][kept], counts[1][kept]


def split(counts: Counts, chances: np.ndarray) -> Counts:
    """The ways that claims fall into classes with these chances: a row of numbers by class, and its probability."""
    rows, weights = counts[0].astype(int)[:, None], counts[1]
    for i, chance in enumerate(chances[:-1]):
        row, taken = np.nonzero(np.arange(rows[:, -1].max() + 1) <= rows[:, -1:])
        weights = weights[row] * stats.binom.pmf(taken, rows[row, -1], chance / chances[i:].sum())
        rows = np.column_stack([rows[row, :-1], taken, rows[row, -1] - taken])
        rows, weights = trimmed((rows, weights))
    return rows, weights


def independent(first: Counts, second: Counts) -> Counts:
    """The pairs of two independent counts: a row for each, and its probability."""
    i, j = np.nonzero(np.outer(first[1], second[1]) > NEGLIGIBLE)
    return np.column_stack([first[0][i], second[0][j]]), first[1][i] * second[1][j]
