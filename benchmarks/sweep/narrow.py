"""Kinds of model whose total is a comb: narrow claims far from zero, and claims near the multiples of a period."""

import numpy as np

import tailwave as tw
from benchmarks import exact
from benchmarks.sweep.case import Case, Generator, draw_count, draw_modest_count, lattice_tolerance, log_uniform
from benchmarks.sweep.listed import FFT_DEEPEST, draw_listed_count

MULTIPLES = [(1, 2), (2, 3), (5, 7), (3, 10), (7, 11), (1, 2, 3), (2, 3, 5), (4, 6, 9)]


def draw_level(rng: Generator) -> tuple[float]:
    """A level in the upper tail. Its quantile lies in a tooth of the comb, where a point drawn at random would not."""
    return (1 - log_uniform(rng, 1e-4, 0.5),)


def narrow(rng: Generator) -> Case:
    """A gamma or a shifted exponential with a coefficient of variation down to 1e-6."""
    count, (n, weights) = draw_count(rng, *((0.01, 10) if rng.random() < 0.5 else (10, 2e4)), depth=70, wildest=0.7)
    mean, cv = log_uniform(rng, 1e-3, 1e9), log_uniform(rng, 1e-6, 0.03)
    if rng.random() < 0.6:
        shape, scale = float(round(cv**-2)), mean * cv**2
        claim, truth = tw.Gamma(shape=shape, scale=scale), exact.GammaSeries(weights, n * shape, scale)
    else:
        claim = tw.GeneralizedPareto(shape=0, scale=mean * cv, threshold=mean)
        truth = exact.GammaSeries(weights, n, mean * cv, n * mean)
    return Case(tw.Compound(count, claim), truth, levels=draw_level(rng))


def near_lattice(rng: Generator) -> Case:
    """Narrow gammas of one scale near multiples of a period, mixed in one line or on two lines."""
    separate = rng.random() < 0.4
    multiples = np.array(MULTIPLES[rng.integers(5 if separate else len(MULTIPLES))])
    period, scale = round(log_uniform(rng, 1e3, 1e9)), log_uniform(rng, 1e-6, 1e3)
    offsets = rng.normal(size=multiples.size) * np.sqrt(period) * rng.choice([0, 0.3, 3])
    shapes = multiples * period + np.rint(offsets)
    claims = [tw.Gamma(shape=shape, scale=scale) for shape in shapes.tolist()]
    if separate:
        (first, first_counts), (second, second_counts) = (draw_modest_count(rng, 0.3, 40) for _ in range(2))
        rows, weights = exact.independent(first_counts, second_counts)
        truth, shares = exact.gamma_lines(weights, rows * shapes, scale)
        model = tw.Portfolio({"first": tw.Compound(first, claims[0]), "second": tw.Compound(second, claims[1])})
        return Case(model, truth, shares=shares, levels=draw_level(rng))
    count, counts = draw_modest_count(rng, 0.5, 80 if multiples.size == 2 else 10, wildest=0.3)
    chances = rng.dirichlet(np.full(multiples.size, 3))
    rows, weights = exact.split(counts, chances)
    totals, weights = exact.merged(rows @ shapes, weights)
    truth = exact.GammaSeries(weights, totals, scale)
    return Case(tw.Compound(count, tw.Mixture(claims, chances)), truth, levels=draw_level(rng))


def near_multiples(rng: Generator) -> Case:
    """Whole amounts within a few units of multiples of a period: several with a short period, or a few with any."""
    step = float(rng.choice([1, 1, 0.01, 100]))
    if rng.random() < 0.4:
        count, pgf, log_slope = draw_listed_count(rng, log_uniform(rng, 3, 80))
        size = rng.integers(4, 9)
        values = round(log_uniform(rng, 50, 1500)) * rng.integers(1, 10, size) + rng.integers(-3, 4, size)
        total, _ = exact.by_fft([exact.ListedLine(values, pgf, log_slope)])
        truth = exact.on_lattice(total, step)
        return Case(tw.Compound(count, tw.Empirical(values * step)), truth, 1e-9, FFT_DEEPEST, levels=draw_level(rng))
    multiples = np.array(MULTIPLES[rng.integers(len(MULTIPLES))])
    values = round(log_uniform(rng, 100, 1e7)) * multiples + rng.integers(-3, 4, multiples.size)
    count, counts = draw_modest_count(rng, 0.5, 200 if multiples.size == 2 else 20, wildest=0.3)
    chances = rng.dirichlet(np.full(multiples.size, 3))
    rows, weights = exact.split(counts, chances)
    points, weights = exact.merged(rows @ values, weights)
    model, truth = tw.Compound(count, tw.Discrete(values * step, chances)), exact.AtomsPlus(points * step, weights)
    return Case(model, truth, lattice_tolerance(values @ chances, truth, step), levels=draw_level(rng))
