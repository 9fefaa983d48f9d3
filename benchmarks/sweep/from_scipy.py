"""Kinds of model whose claims are scipy's distributions: shifted, concentrated, bounded or discrete."""

from scipy import stats

import tailwave as tw
from benchmarks import exact
from benchmarks.sweep.case import Case, Generator, draw_modest_count, lattice_tolerance, log_uniform
from benchmarks.sweep.narrow import draw_level


def scipy_continuous(rng: Generator) -> Case:
    scale, pick = log_uniform(rng, 1e-3, 1e9), rng.random()
    shift = float(f"{scale * log_uniform(rng, 0.1, 1e5):.3g}")
    if pick < 0.4:
        count, counts = draw_modest_count(rng, 0.01, 10, wildest=0.3)
        shift = shift if pick < 0.25 else 0.0
        claim, truth = stats.uniform(shift, scale), exact.UniformSeries(counts, shift, scale)
        return Case(tw.Compound(count, claim), truth, levels=draw_level(rng))
    count, (n, weights) = draw_modest_count(rng, 0.01, 1000, wildest=0.7)
    if pick < 0.55:
        shape, claim = 1.0, stats.expon(shift, scale)
    elif pick < 0.8:
        claim = stats.gamma(shape := log_uniform(rng, 0.5, 30), loc=shift, scale=scale)
    else:
        shift, claim = 0.0, stats.gamma(shape := log_uniform(rng, 300, 1e5), scale=scale)
    truth = exact.GammaSeries(weights, n * shape, scale, n * shift)
    return Case(tw.Compound(count, claim), truth, levels=draw_level(rng))


def scipy_discrete(rng: Generator) -> Case:
    pick = rng.random()
    count, counts = draw_modest_count(rng, 0.01, 5 if pick < 0.25 else 50, wildest=0.3)
    shift = round(log_uniform(rng, 1, 1e5)) if rng.random() < 0.5 else 0
    if pick < 0.25:
        width = round(log_uniform(rng, 2, 3e6))
        claim, truth = stats.randint(shift, shift + width), exact.WholeUniformSeries(counts, shift, width)
    elif pick < 0.5:
        p = log_uniform(rng, 1e-5, 0.9)
        claim, truth = stats.geom(p, loc=shift), exact.WholeSeries(counts, 1, p, shift + 1)
    elif pick < 0.75:
        size, p = log_uniform(rng, 0.3, 100), log_uniform(rng, 1e-4, 0.9)
        claim, truth = stats.nbinom(size, p, loc=shift), exact.WholeSeries(counts, size, p, shift)
    else:
        mean = log_uniform(rng, 0.1, 1e4)
        claim, truth = stats.poisson(mean, loc=shift), exact.WholeSeries(counts, mean, shift=shift)
    return Case(tw.Compound(count, claim), truth, lattice_tolerance(claim.mean(), truth, 1), levels=draw_level(rng))
