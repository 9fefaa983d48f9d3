"""A drawn model with its exact answers, and the draws that the kinds of model share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import tailwave as tw
from benchmarks import exact

Generator = np.random.Generator

COARSE_LATTICE, FINEST_LATTICE, SHORT_TOTAL = 2**12, 2**18, 2**19
"""A lattice's tolerance is promised up to the first number of steps to a typical claim, and up to the second if VaR at
0.995 is about 2^20 steps at most. Since that VaR is only estimated, it is demanded here up to the third."""


@dataclass
class Case:
    model: Any
    truth: exact.Law
    tolerance: float = 1e-6
    deepest: float = 1e-10
    """The smallest tail probability at which the truth is still exact."""
    deepest_below: float = 0.0
    """The same for the lower tail alone, where the truth takes it as a complement."""
    shares: Sequence[exact.Measure] = ()
    """For each line of a portfolio, the measure E[line; S in dx]."""
    points: tuple[float, ...] = ()
    """Points to ask about, besides those that every model is asked."""
    levels: tuple[float, ...] = ()
    """Levels likewise. Their quantiles are asked about as points too."""
    smooth: bool = False
    """Whether the total has a density everywhere, so that any point has an Euler allocation."""
    many_atoms: bool = False
    """Whether a warning on an Euler allocation is excused."""
    listed: bool = False
    """Whether a warning on any figure at a given point is excused, as it is for long lists of amounts."""
    noisy: bool = False
    """Whether the truth's single atoms carry the rounding of an FFT."""


def lattice_tolerance(steps: float, truth: exact.Law, step: float) -> float:
    """The tolerance for claims on a lattice of this step, where no line's mean claim is more than so many `steps`."""
    is_short = steps <= FINEST_LATTICE and truth.sf(SHORT_TOTAL * step) <= 0.005
    return 1e-9 if steps <= COARSE_LATTICE or is_short else 1e-6


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.4g}")


def draw_count(
    rng: Generator, low: float, high: float, depth: float = 120, wildest: float = 0.99
) -> tuple[Any, exact.Counts]:
    mean, pick = log_uniform(rng, low, high), rng.random()
    if pick < 0.6:
        theta = float(rng.choice([0, 1e-9, rng.uniform(0, wildest), rng.uniform(0, wildest), wildest]))
        theta = -rng.uniform(0, 0.9) if pick < 0.06 and 4 < mean < 1e5 else theta
        lam = mean * (1 - theta)
        return tw.GeneralizedPoisson(lam=lam, theta=theta), exact.generalized_poisson(lam, theta, depth)
    if pick < 0.8:
        p = log_uniform(rng, 1 - wildest, 0.95)
        return tw.NegativeBinomial(n=mean * p / (1 - p), p=p), exact.negative_binomial(mean * p / (1 - p), p, depth)
    if pick < 0.9 and mean < 1e4:
        trials = int(mean * rng.uniform(1.05, 4)) + 3
        return tw.Binomial(n=trials, p=mean / trials), exact.binomial(trials, mean / trials)
    n, weights = exact.generalized_poisson(mean, 0, depth)
    if n[0] > 0:
        return tw.Poisson(mean), (n, weights)
    return tw.ZeroTruncated(tw.Poisson(mean)), (n[1:], weights[1:] / weights[1:].sum())


def draw_modest_count(rng: Generator, low: float, high: float, wildest: float = 0.4) -> tuple[Any, exact.Counts]:
    """A count with few enough terms to be combined with others."""
    count, counts = draw_count(rng, low, high, depth=70, wildest=wildest)
    return count, exact.trimmed(counts)


def draw_amounts(rng: Generator, most: int, largest: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to `most` different whole amounts from 1 to `largest`, and their chances."""
    values = np.unique(rng.integers(1, largest + 1, rng.integers(1, most + 1)))
    return values, rng.dirichlet(np.full(values.size, 2))


def draw_gamma_line(rng: Generator, mean: float, whole: bool) -> tuple[Any, exact.Gammas]:
    """A line of gamma claims, with a whole shape if need be, whose total is about `mean` in a year with a claim."""
    count, (n, weights) = draw_modest_count(rng, 0.3, 15)
    shape = int(rng.integers(1, 4)) if whole or rng.random() < 0.5 else log_uniform(rng, 0.3, 5)
    scale = float(f"{mean / shape / max(n @ weights, 1):.4g}")
    return tw.Compound(count, tw.Gamma(shape=shape, scale=scale)), exact.Gammas(weights, n * shape, scale)


def level_at(truth: exact.Law, x: float) -> tuple[float, ...]:
    """The level whose VaR is x, unless it is too extreme to ask for."""
    tail = truth.sf(x)
    return (1 - tail,) if 1e-6 < tail < 0.999 else ()
