"""Distortions on totals that lie in a few atoms or narrow clusters, against the defining sum over their outcomes."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import tailwave as tw

WANG, WORST = tw.Wang(0.5), tw.RangeVaR(low=0.99, high=1)


def line(count, *amounts):
    return tw.Compound(count, tw.Empirical(amounts))


def once(claim, chance=1.0):
    return tw.Compound(tw.Binomial(n=1, p=chance), claim)


def by_definition(outcomes, chances, g, assets):
    """`outcomes` are (outcomes, lines). Totals that are equal to a millionth of a cent are one state."""
    totals = outcomes.sum(axis=1)
    paid = np.minimum(totals, assets)
    places = np.unique(paid.round(8), return_inverse=True)[1]
    masses = np.bincount(places, chances)
    reached = np.append(1, np.minimum(np.cumsum(masses[::-1])[::-1], 1)[1:])
    weights = -np.diff(g(reached), append=0) / masses
    return (paid * chances * weights[places]) @ (outcomes / np.where(totals, totals, 1)[:, None])


@pytest.mark.parametrize(
    ("large", "g", "assets"),
    [(300, WANG, math.inf), (300, WORST, math.inf), (1e6, WORST, math.inf), (1e6, WANG, 1e6 + 2)],
)
def test_small_claims_on_top_of_a_large_fixed_loss(large, g, assets):
    book = tw.Portfolio({"small": line(tw.Poisson(3), 1), "large": line(tw.Poisson(0.1), large)})
    a, b = (own.ravel() for own in np.indices((40, 20)))
    expected = by_definition(np.c_[a, large * b], stats.poisson.pmf(a, 3) * stats.poisson.pmf(b, 0.1), g, assets)
    assert_allclose(book.distortion_allocation(g, assets), expected, rtol=1e-8 if large < 1e3 else 1e-6)


def test_continuous_claims_on_top_of_a_large_fixed_loss():
    """The clusters are far apart, so the rank of a total is by the large losses first and then by the small line."""
    small, counts = tw.Compound(tw.Poisson(3), tw.Exponential(2)), np.arange(1, 40)

    def at(x):
        chances, large = stats.poisson.pmf(counts, 3), np.arange(12)
        tails = stats.poisson.sf(large, 0.1) + stats.poisson.pmf(large, 0.1) * (
            chances @ stats.gamma.sf(x, counts, scale=2)
        )
        return np.sum(WANG(tails) - WANG(stats.poisson.sf(large, 0.1)))

    book = tw.Portfolio({"small": small, "large": line(tw.Poisson(0.1), 1000)})
    assert_allclose(book.distortion_allocation(WANG)["small"], integrate.quad(at, 0, 200, epsrel=1e-10)[0], rtol=1e-6)


@pytest.mark.parametrize(
    ("lines", "g", "assets"),
    [
        ([(1, 1, [100, 200]), (1, 0.5, [130])], WANG, 150),
        ([(1, 1, [10, 20]), (1, 0.5, [13])], tw.DualPower(1), 10),
        ([(2, 1, [21]), (2, 1, [17])], WANG, 44.01),
        ([(1, 0.5, [0.2]), (1, 0.5, [0.7])], WANG, 0.5),
        ([(1, 0.5, [29683.85, 99031.78]), (2, 1, [91017.36]), (1, 1, [9488.1])], tw.DualPower(3), 290554.6),
        ([(2, 0.5, [71669.36]), (2, 0.01, [35653.87, 7348.57]), (2, 1, [6842.64])], WANG, 85354.64),
        ([(2, 0.1, [47781.93, 68065.35]), (2, 0.01, [18476.48]), (1, 1, [98399.22, 70803.5])], WANG, math.inf),
        ([(2, 0.01, [22]), (1, 0.1, [1e4, 1.8e5]), (2, 0.01, [15, 20])], tw.RangeVaR(low=0.9, high=0.995), math.inf),
        ([(1, 0.01, [1.6e7, 2.1e7]), (1, 0.1, [14, 6]), (2, 0.01, [1.8e7, 9e6])], tw.ProportionalHazard(0.5), 7.86e6),
    ],
)
def test_a_few_policies_with_fixed_amounts(lines, g, assets):
    book, years = tw.Portfolio({k: line(tw.Binomial(n=n, p=p), *x) for k, (n, p, x) in enumerate(lines)}), []
    for n, p, amounts in lines:
        policy = [(0, 1 - p)] * (p < 1) + [(x, p / len(amounts)) for x in amounts]
        years.append(
            [(sum(x for x, _ in own), math.prod(q for _, q in own)) for own in itertools.product(policy, repeat=n)]
        )
    table = np.array(list(itertools.product(*years)))
    expected = by_definition(table[..., 0], table[..., 1].prod(axis=1), g, assets)
    assert_allclose(book.distortion_allocation(g, assets), expected, rtol=1e-6)
    assert_allclose(book.distorted_mean(g, assets), expected.sum(), rtol=1e-6)


@pytest.mark.parametrize(
    ("claim", "law"),
    [(tw.Exponential(100), stats.expon(scale=100)), (tw.Lomax(shape=0.8, scale=100), stats.lomax(0.8, scale=100))],
)
def test_assets_below_every_total_are_shared_by_the_mean_proportion(claim, law):
    book = tw.Portfolio({"fixed": once(tw.Empirical([50])), "other": once(claim)})
    assert_allclose(book.distortion_allocation(WANG, 30)["fixed"], 30 * law.expect(lambda y: 50 / (50 + y)), rtol=1e-6)


def test_a_tiny_line_has_its_part_of_the_lowest_percentile_layers():
    book = tw.Portfolio({"large": once(tw.Empirical([16e6]), 0.1), "tiny": once(tw.Empirical([500]), 0.01)})
    beside = 0.001 * 500 / (16e6 + 500)
    expected = 500 * (0.009 + beside) / 0.109 + (16e6 - 500) * beside / 0.1
    assert_allclose(book.percentile_layer_allocation(0.99)["tiny"], expected, rtol=1e-6)


def test_assets_beyond_the_least_probability_give_a_warning():
    """The cost of capital puts a weight on reaching them, and how the lines would share such a total is not known."""
    book = tw.Portfolio({"a": line(tw.Poisson(3), 1), "b": line(tw.Poisson(0.5), 2)})
    with pytest.warns(tw.AccuracyWarning, match="distortion_allocation"):
        assert_allclose(book.distortion_allocation(tw.CostOfCapital(0.1), 400).sum(), 44 / 1.1, rtol=1e-8)


def test_a_tiny_line_keeps_its_power_tail():
    tiny, large = tw.Lomax(shape=1.2, scale=1), tw.Gamma(shape=2, scale=1e6)
    book = tw.Portfolio({"tiny": tw.Compound(tw.Poisson(2), tiny), "large": tw.Compound(tw.Poisson(5), large)})
    assert_allclose(book.distortion_allocation(tw.DualPower(1)), [10, 1e7], rtol=1e-6)


def test_wang_on_a_tail_with_barely_a_mean_says_that_it_is_not_sure():
    with pytest.warns(tw.AccuracyWarning, match="may be off by 8 "):
        found = once(tw.Lomax(shape=1.02, scale=1)).distorted_mean(tw.Wang(0.3))
    assert abs(found - 2432.752) < 8  # by mpmath, in the normal score


@pytest.mark.parametrize("shape", [1.5, 1.02])
def test_a_formula_that_loses_small_probabilities_keeps_the_tail(shape):
    found = once(tw.Lomax(shape=shape, scale=1)).distorted_mean(lambda s: 1 - (1 - s) ** 2)
    assert_allclose(found, 2 / (shape - 1) - 1 / (2 * shape - 1), rtol=1e-6)
