"""Kinds of model whose claims are a list of past losses in cents."""

from typing import Any

import numpy as np

import tailwave as tw
from benchmarks import exact
from benchmarks.sweep.case import Case, Generator, draw_gamma_line, lattice_tolerance, log_uniform
from benchmarks.sweep.scales import atoms_beside

CENT = 0.01

FFT_DEEPEST = 1e-4
"""The smallest tail probability that a plain FFT gives to a tenth of a lattice's tolerance."""


def draw_listed_count(rng: Generator, mean: float) -> tuple[Any, exact.Pgf, exact.Pgf]:
    """A count whose pgf is cheap on millions of points, that pgf, and its logarithm's slope."""
    if (pick := rng.random()) < 0.6:
        return tw.Poisson(mean), lambda z: np.exp(mean * (z - 1)), lambda z: np.full(z.shape, mean)
    if pick < 0.85:
        n = int(mean / rng.uniform(0.3, 3)) + 1
        count, power = tw.NegativeBinomial(n=n, p=n / (n + mean)), -n
    else:
        power = int(mean * rng.uniform(2.2, 4)) + 2
        count = tw.Binomial(n=power, p=mean / power)
    return count, lambda z: (1 + mean / power * (z - 1)) ** power, lambda z: mean / (1 + mean / power * (z - 1))


def draw_losses(rng: Generator, most: int) -> np.ndarray:
    """From 20 to `most` lognormal losses with a median of about 1."""
    return rng.lognormal(0, rng.uniform(0.4, 1.5), round(log_uniform(rng, 20, most)))


def in_cents(losses: np.ndarray, cents: float) -> np.ndarray:
    return np.maximum(np.rint(losses * cents), 1).astype(int)


def cents(rng: Generator) -> Case:
    """One or two lines, sometimes beside a gamma line, with amounts small enough for an FFT on every cent."""
    counts = [draw_listed_count(rng, log_uniform(rng, 0.3, 50)) for _ in range(1 + (rng.random() < 0.35))]
    losses = [draw_losses(rng, 1000) * log_uniform(rng, 0.2, 5) for _ in counts]
    lines = [exact.ListedLine(own, *count[1:]) for own, count in zip(losses, counts, strict=True)]
    unit = 2.0 ** rng.choice([20, 21, 22, 23], p=[0.55, 0.4, 0.04, 0.01]) / exact.extent(lines)
    for line in lines:
        line.values = in_cents(line.values, unit)
    models = {
        f"listed {i}": tw.Compound(count[0], tw.Empirical(line.values / 100))
        for i, (count, line) in enumerate(zip(counts, lines, strict=True))
    }
    total, moments = exact.by_fft(lines)
    points = np.arange(total.size) / 100
    if rng.random() < 0.25:
        # The gamma line has at most 45 phases a year on average, so its scale is at least a block.
        size = max(float(points @ total) * log_uniform(rng, 0.01, 1), 50 * exact.BLOCK * CENT)
        models["gamma"], law = draw_gamma_line(rng, size, whole=True)
        truth, tolerance = exact.LatticePlus(points, total, law), 1e-6
        shares = [exact.LatticePlus(points, own * CENT, law) for own in moments]
        shares.append(exact.LatticePlus(points, total, law.moment()))
    else:
        truth = exact.AtomsPlus(points, total)
        tolerance = lattice_tolerance(max(own.values.mean() for own in lines), truth, CENT)
        shares = [exact.AtomsPlus(points, own * CENT) for own in moments] if len(lines) > 1 else []
    model = tw.Portfolio(models) if shares else models["listed 0"]
    return Case(model, truth, tolerance, FFT_DEEPEST, shares=shares, many_atoms=True, listed=True, noisy=True)


def large_cents(rng: Generator) -> Case:
    """Amounts in the millions, with so few claims in a year that every total can be listed."""
    trials, most = [((2,), 500), ((3,), 70), ((1, 1), 400), ((2, 1), 60)][rng.integers(4)]
    lines, atoms, law, median = {}, [], None, log_uniform(rng, 3e5, 5e6)
    for i, n in enumerate(trials):
        values, p = in_cents(draw_losses(rng, most), median * 100), log_uniform(rng, 0.3 / n, 0.9)
        lines[f"listed {i}"] = tw.Compound(tw.Binomial(n=n, p=p), tw.Empirical(values / 100))
        atoms.append(exact.enumerated(exact.binomial(n, p), values))
    if rng.random() < 0.25:
        lines["gamma"], law = draw_gamma_line(rng, median * log_uniform(rng, 1e-4, 0.1), whole=True)
    case = atoms_beside(lines, atoms, CENT, law)
    case.many_atoms = case.listed = True
    if len(lines) == 1:
        case.model, case.shares = lines["listed 0"], ()
    return case
