"""Kinds of model whose claims are all of about one size, over wide ranges of counts, units and tail probabilities."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

import tailwave as tw
from benchmarks import exact
from benchmarks.sweep.case import Case, Generator, draw_count, log_uniform


def gamma(rng: Generator) -> Case:
    count, counts = draw_count(rng, 1e-6, 1e7, depth=85)
    n, weights = exact.thinned(counts)
    shape, scale = log_uniform(rng, 0.1, 300), log_uniform(rng, 1e-6, 1e12)
    claim = tw.Gamma(shape=shape, scale=scale) if rng.random() < 0.7 else stats.chi2(2 * shape, scale=scale / 2)
    return Case(tw.Compound(count, claim), exact.GammaSeries(weights, n * shape, scale), deepest=1e-25)


def far_tails(rng: Generator) -> Case:
    count, (n, weights) = draw_count(rng, 1e-3, 1e4, depth=740, wildest=0.9)
    shape, scale = log_uniform(rng, 0.3, 10), log_uniform(rng, 1e-6, 1e12)
    truth = exact.GammaSeries(weights, n * shape, scale)
    return Case(tw.Compound(count, tw.Gamma(shape=shape, scale=scale)), truth, deepest=1e-250)


def inverse_gaussian(rng: Generator) -> Case:
    count, counts = draw_count(rng, 1e-6, 1e7, depth=50)
    mean, spread = log_uniform(rng, 1e-6, 1e12), log_uniform(rng, 0.02, 30)
    truth = exact.InverseGaussianSeries(exact.thinned(counts), mean, mean / spread)
    return Case(tw.Compound(count, stats.invgauss(spread, scale=mean / spread)), truth)


def levy(rng: Generator) -> Case:
    count, counts = draw_count(rng, 1e-6, 1e7, depth=50)
    scale = log_uniform(rng, 1e-6, 1e12)
    return Case(
        tw.Compound(count, stats.levy(scale=scale)), exact.LevySeries(exact.thinned(counts), scale), deepest=1e-8
    )


def lattice(rng: Generator) -> Case:
    deep = rng.random() < 0.3
    count, counts = draw_count(
        rng, 1e-2 if deep else 1e-6, 300, depth=700 if deep else 120, wildest=0.5 if deep else 0.8
    )
    values = np.unique(rng.integers(0, 6 if deep else 25, rng.integers(1, 7)) + np.array([[0], [1]])[rng.integers(2)])
    values = values if values[-1] else values + 1
    probabilities, step = (
        rng.dirichlet(np.ones(values.size)),
        float(rng.choice([1, 0.1, 2500, 1e-6, 1e12, 0.37])),
    )
    deepest = 1e-250 if deep else 1e-25
    truth = exact.on_lattice(exact.long_lattice_sum(counts, np.bincount(values, probabilities), deepest * 1e-18), step)
    return Case(tw.Compound(count, tw.Discrete(values * step, probabilities)), truth, 1e-9, deepest)


def atom_or_gamma(rng: Generator) -> Case:
    count, counts = draw_count(rng, 1e-3, 100, depth=70, wildest=0.5)
    shape, scale, chance = log_uniform(rng, 0.3, 10), log_uniform(rng, 1e-6, 1e12), rng.uniform(0.01, 0.99)
    atom = shape * scale * log_uniform(rng, 0.1, 30)
    claim = tw.Mixture([tw.Discrete([atom], [1]), tw.Gamma(shape=shape, scale=scale)], [chance, 1 - chance])
    truth = exact.atom_or_gamma(counts, atom, chance, shape, scale)
    return Case(tw.Compound(count, claim), truth, points=(atom, 2 * atom))


def limited(rng: Generator) -> Case:
    lam, theta = log_uniform(rng, 1e-3, 5), rng.uniform(0, 0.15)
    limit, attachment = log_uniform(rng, 0.1, 8), float(rng.choice([0, rng.uniform(0, 2)]))
    n, weights = exact.generalized_poisson(lam, theta)
    paid = weights @ stats.binom.pmf(n, n[:, None], np.exp(-attachment))  # the claims above the attachment
    claim = tw.Layer(tw.Exponential(1), limit=limit, attachment=attachment)
    model = tw.Compound(tw.GeneralizedPoisson(lam=lam, theta=theta), claim)
    return Case(model, exact.LimitedExponentials((n, paid), limit), points=(limit, 3 * limit))


def portfolio(rng: Generator) -> Case:
    scale, deep = log_uniform(rng, 1e-6, 1e12), rng.random() < 0.3
    drawn = [draw_count(rng, 0.05, 1000, 700 if deep else 120, wildest=0.6) for _ in range(rng.integers(2, 5))]
    shapes = rng.integers(1, 4, len(drawn)).tolist()
    lines = {f"L{i}": tw.Compound(drawn[i][0], tw.Gamma(shape=k, scale=scale)) for i, k in enumerate(shapes)}
    total, shares = exact.gamma_portfolio([(drawn[i][1], k) for i, k in enumerate(shapes)], scale)
    return Case(tw.Portfolio(lines), total, deepest=1e-250 if deep else 1e-25, shares=shares, smooth=True)


@dataclass
class LayerOf:
    """What an annual layer pays, from the exact total."""

    total: exact.GammaSeries
    attachment: float
    limit: float

    def sf(self, y: float) -> float:
        return self.total.sf(self.attachment + y) if y < self.limit * (1 - 1e-12) else 0.0

    def cdf(self, y: float) -> float:
        return self.total.cdf(self.attachment + y) if y < self.limit * (1 - 1e-12) else 1.0

    def stop_loss(self, y: float) -> float:
        start, end = self.attachment + min(y, self.limit), self.attachment + self.limit
        return self.total.stop_loss(start) - self.total.stop_loss(end)


def annual_layer(rng: Generator) -> Case:
    count, (n, weights) = draw_count(rng, 0.5, 1e4, wildest=0.8)
    shape, scale = log_uniform(rng, 0.3, 10), log_uniform(rng, 1e-6, 1e12)
    total = tw.Compound(count, tw.Gamma(shape=shape, scale=scale))
    attachment, limit = (
        max(total.mean() + rng.uniform(-1, 2) * total.std(), 0),
        rng.uniform(0.5, 5) * total.std(),
    )
    layer = tw.Layer(total, limit=limit, attachment=attachment)
    truth = LayerOf(exact.GammaSeries(weights, n * shape, scale), attachment, limit)
    return Case(layer if rng.random() < 0.5 else tw.Portfolio({"layer": layer}), truth)
