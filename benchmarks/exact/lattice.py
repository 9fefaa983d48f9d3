"""Totals of claims on the whole numbers: by the defining sum, by enumeration, and by a plain FFT on every point."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import fft

from benchmarks.exact.counts import NEGLIGIBLE, Counts

Atoms = tuple[np.ndarray, np.ndarray]
"""Increasing points and their weights."""

Pgf = Callable[[np.ndarray], np.ndarray]

GROUP, LIFT = 32, 2.0**500
"""The counts that one convolution covers, and a factor that keeps its products clear of slow subnormal numbers."""

WRAPPED = 1e-16
"""The probability that may lie beyond an FFT's last point."""


def lattice_sum(counts: Counts, claim: np.ndarray, size: int | None = None) -> np.ndarray:
    """The defining sum of P(N = n) times the n-fold convolution, whose terms are all positive."""
    n, weights = counts
    total = np.zeros(1)
    for weight in np.bincount(n.astype(int), weights)[::-1]:
        total = np.convolve(total, claim)[:size]
        total[0] += weight
    return total


def long_lattice_sum(counts: Counts, claim: np.ndarray, floor: float) -> np.ndarray:
    """The same for thousands of claims, a group of counts at a time, dropping terms below `floor`."""
    pmf, powers = np.bincount(counts[0].astype(int), counts[1]), np.zeros((GROUP + 1, GROUP * (claim.size - 1) + 1))
    powers[0, 0] = 1
    for n in range(GROUP):
        powers[n + 1] = np.convolve(powers[n], claim)[: powers.shape[1]]
    total, power, start = np.zeros((pmf.size + GROUP) * claim.size), np.full(1, LIFT), 0
    for first in range(0, pmf.size, GROUP):
        group = pmf[first : first + GROUP]
        if group.max() > floor:
            terms = np.convolve(power, (LIFT * group) @ powers[: group.size])
            total[start : start + terms.size] += terms
        power = np.convolve(power, powers[-1])
        kept = np.flatnonzero(power * pmf[first:].max() > floor * LIFT)
        if not kept.size:
            break
        power, start = power[kept[0] : kept[-1] + 1], start + kept[0]
    return np.trim_zeros(total, "b") / LIFT**2


def merged(points: np.ndarray, weights: np.ndarray) -> Atoms:
    """The distinct points in order, each with its total weight."""
    distinct, index = np.unique(points.ravel(), return_inverse=True)
    return distinct, np.bincount(index, weights.ravel())


def compound_atoms(counts: Counts, values: np.ndarray, chances: np.ndarray) -> Atoms:
    """The totals that are not negligible, for claims of small whole values."""
    total = lattice_sum(counts, np.bincount(values, chances))
    points = np.flatnonzero(total > NEGLIGIBLE)
    return points, total[points]


def enumerated(counts: Counts, values: np.ndarray) -> Atoms:
    """Every total of a few claims, which are equally likely to be any of these whole values."""
    claim, power = merged(values, np.full(values.size, 1 / values.size)), (np.zeros(1, int), np.ones(1))
    points, weights = [], []
    for n, weight in enumerate(np.bincount(counts[0].astype(int), counts[1])):
        power = added(power, claim) if n else power
        points.append(power[0])
        weights.append(weight * power[1])
    return merged(np.concatenate(points), np.concatenate(weights))


def added(first: Atoms, second: Atoms) -> Atoms:
    """The convolution of two sets of atoms."""
    weights = np.outer(first[1], second[1])
    kept = weights > NEGLIGIBLE * weights.sum()
    return merged(np.add.outer(first[0], second[0])[kept], weights[kept])


def atom_lines(lines: list[Atoms]) -> tuple[Atoms, list[Atoms]]:
    """The total of independent lines, and for each line E[line; S = s]."""
    shares = [reduce(added, lines[:i] + lines[i + 1 :], (x, x * p)) for i, (x, p) in enumerate(lines)]
    return reduce(added, lines), shares


@dataclass
class ListedLine:
    """Claims that are equally likely to be any of these values, with the count's pgf and its logarithm's slope."""

    values: np.ndarray
    pgf: Pgf
    log_slope: Pgf


def extent(lines: list[ListedLine]) -> float:
    """A point beyond which the total has less probability than `WRAPPED`, by Chernoff's inequality."""
    tilts = np.geomspace(1e-3, 30, 60) / max(line.values.max() for line in lines)
    logs = np.zeros(tilts.size)
    with np.errstate(all="ignore"):
        for line in lines:
            z = np.exp(np.outer(tilts, line.values)).mean(axis=1)
            logs += np.where(line.log_slope(z) > 0, np.log(line.pgf(z)), np.inf)
    return float(np.min((logs - np.log(WRAPPED)) / tilts))


def by_fft(lines: list[ListedLine]) -> tuple[np.ndarray, list[np.ndarray]]:
    """P(S = s) at every whole s, and each line's E[line; S = s]. Sums of the first are good to about 1e-14."""
    size = fft.next_fast_len(int(extent(lines)) + 1, real=True)
    claims = [np.bincount(line.values) / line.values.size for line in lines]
    transforms = [fft.rfft(claim, size) for claim in claims]
    whole = reduce(np.multiply, [line.pgf(z) for line, z in zip(lines, transforms, strict=True)])
    total = fft.irfft(whole, size)
    if len(lines) == 1:
        return total, [total * np.arange(size)]
    return total, [
        fft.irfft(whole * line.log_slope(z) * fft.rfft(claim * np.arange(claim.size), size), size)
        for line, claim, z in zip(lines, claims, transforms, strict=True)
    ]
