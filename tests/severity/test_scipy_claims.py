"""scipy's distributions and our counts as claim sizes, when they are shifted, narrow, wide or heavy."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import tailwave as tw
from tailwave.severity.conversion import as_severity
from tailwave.severity.from_scipy import ScipyContinuous
from tailwave.special.scipy_objects import ScipyView

ONE = tw.Discrete([1], [1])
INF = math.inf
FISK_MEAN = math.pi / 3 / math.sin(math.pi / 3)


@pytest.mark.parametrize(
    ("given", "mean", "variance", "has_third"),
    [
        (stats.gamma(2, loc=1000), 1002, 2, True),
        (stats.pareto(2.5, loc=1e6), 1e6 + 5 / 3, 20 / 9, False),
        (stats.pareto(2, loc=-1), 1, INF, False),
        (stats.halfnorm(1e6, 2), 1e6 + math.sqrt(8 / math.pi), 4 - 8 / math.pi, True),
        (stats.uniform(1e6, 1), 1e6 + 0.5, 1 / 12, True),
        (stats.fisk(3, loc=1e6), 1e6 + FISK_MEAN, 2 * FISK_MEAN - FISK_MEAN**2, False),
        (stats.halfcauchy(1e6), INF, INF, False),
        (stats.invgamma(1e4 + 1), 1e-4, 1e-8 / 9999, True),
        (stats.invgauss(1e-6), 1e-6, 1e-18, True),
        (stats.truncnorm(-1e4, INF, loc=2e4), 2e4, 1, True),
        (stats.make_distribution(stats.invgamma)(a=3) * 2 + 1e6, 1e6 + 1, 1, False),
        (stats.exp(stats.Normal(mu=0, sigma=8)), math.exp(32), math.exp(128), True),
        (stats.truncate(stats.Normal(mu=0, sigma=1), lb=0), math.sqrt(2 / math.pi), 1 - 2 / math.pi, True),
    ],
    ids=range(13),
)
def test_a_continuous_claim_has_just_the_moments_that_exist(given, mean, variance, has_third):
    claim = as_severity(given)
    assert_allclose([claim.mean(), claim.moment(1), claim.variance()], [mean, mean, variance], rtol=1e-9)
    assert math.isfinite(claim.moment(3)) == math.isfinite(claim.skewness()) == has_third


def test_a_shift_costs_a_tail_no_digits():
    claim = as_severity(stats.gamma(2, loc=1e6))
    assert_allclose([claim.sf(1e6 + 50), claim.expected_excess(1e6 + 50)], np.array([51, 52]) / math.e**50, rtol=1e-12)
    assert_allclose(claim.limited_moment([5, 1e6 + 1]) - [0, 1e6], [5, 2 - 3 / math.e], rtol=1e-9)
    assert_allclose(ScipyContinuous(ScipyView(stats.gamma(2, loc=1000))).cumulants, [1002, 2, 4], rtol=1e-9)


def test_shifted_claims_add_up_to_a_shifted_gamma():
    total = tw.Compound(tw.Discrete([4], [1]), stats.gamma(2, loc=5))
    assert_allclose(total.value_at_risk(0.995), 20 + special.gammaincinv(8, 0.995), rtol=1e-6)


@pytest.mark.parametrize(
    ("given", "mean", "variance"),
    [
        (stats.geom(1e-9), 1e9, 1e18 - 1e9),
        (stats.geom(0.25, loc=0.1), 4.1, 12),
        (stats.poisson(1e9, loc=7), 1e9 + 7, 1e9),
        (stats.randint(0, 10**9), (1e9 - 1) / 2, (1e18 - 1) / 12),
        (stats.randint(-5, 5, loc=10.1), 9.6, 99 / 12),
        (stats.betanbinom(20, 1.5, 20), 800, INF),
        (stats.yulesimon(3, loc=10**6), 1e6 + 1.5, 9 / 4),
        (stats.zipf(3, loc=0.3), 0.3 + special.zeta(2) / special.zeta(3), INF),
        (stats.zipf(2), INF, INF),
        (stats.poisson_binom([0.1, 0.5, 0.9], loc=2), 3.5, 0.43),
        (tw.CustomCount(generating_function=lambda z: np.exp(3 * z - 3), factorial_moments=(3, 9, 27)), 3, 3),
        (tw.Poisson(1e6), 1e6, 1e6),
        (tw.Binomial(n=10**9, p=1 - 2**-40), 1e9 * (1 - 2**-40), 1e9 * 2**-40),
        (tw.ZeroModified(tw.Poisson(1e5), p0=0.5), 5e4, 5e4 + 2.5e9),
        (tw.ZeroTruncated(tw.Discrete([0, 1, 1001], [0.5, 0.499, 0.001])), 3, 1996),
    ],
    ids=range(15),
)
def test_a_discrete_claim_is_not_cut(given, mean, variance):
    claim = as_severity(given)
    assert_allclose([claim.mean(), claim.expected_excess(0.0), claim.variance()], [mean, mean, variance], rtol=1e-10)
    assert_allclose(claim.moment(2), variance + mean**2, rtol=1e-10)


@pytest.mark.parametrize("p0", [0.5, 1e-5])
def test_a_modified_zero_and_the_values_far_from_it_are_all_listed(p0):
    values, probabilities = as_severity(tw.ZeroModified(tw.Poisson(1e5), p0=p0)).atoms(-1, INF)
    assert_allclose([probabilities[0], probabilities.sum(), values @ probabilities], [p0, 1, 1e5 * (1 - p0)], 1e-10)


def test_a_discrete_power_tail_is_right_however_far_out():
    n = np.array([0, 10, 1e4, 1e7, 1e12, 1e40])
    zipf = as_severity(stats.zipf(2.5, loc=0.1))
    assert_allclose(zipf.sf(n + 0.1), special.zeta(2.5, n + 1) / special.zeta(2.5), rtol=1e-11)
    with mp.workdps(60):
        want = [float(1.5 * mp.beta(mp.mpf(k) + 1, 1.5)) for k in n]
    assert_allclose(as_severity(stats.yulesimon(1.5)).sf(n), want, rtol=1e-11)
    heavy, limit = as_severity(stats.zipf(2)), 1e9
    below = special.digamma(limit + 1) + np.euler_gamma
    assert_allclose(heavy.limited_moment(limit), (below + limit * special.zeta(2, limit + 1)) / special.zeta(2), 1e-11)


def test_a_power_tail_is_found_in_a_family_that_is_not_known_by_name():
    class Cubic(stats.rv_discrete):
        def _pmf(self, k):
            return 4 / (k * (k + 1.0) * (k + 2))

    claim = as_severity(Cubic(a=1)())
    assert_allclose([claim.mean(), claim.variance(), claim.sf(1e8)], [2, INF, 2 / (1e8 + 1) / (1e8 + 2)], rtol=1e-10)


def test_geometric_claims_add_up_to_negative_binomials():
    n = np.arange(1, 60)
    want = stats.poisson.pmf(n, 3) @ stats.nbinom.sf(12_000 - n, n, 1e-3)
    assert_allclose(tw.Compound(tw.Poisson(3), stats.geom(1e-3)).sf(12_000), want, rtol=1e-9)


def test_wide_shifted_and_array_valued_counts_are_right():
    thinned = tw.Discrete([0, 1], [1 - 1e-6, 1e-6])
    kept = 1 - 1e-6
    want = kept**4 * 1e-6 / (1 - kept * kept)
    assert_allclose(tw.Compound(stats.geom(1e-6, loc=3), thinned).cdf(0), want, rtol=1e-9)
    assert_allclose(tw.Compound(stats.poisson(2, loc=3), ONE).cdf([2, 3, 4]), np.array([0, 1, 3]) / math.e**2, 1e-9)
    assert_allclose(tw.Compound(stats.poisson_binom([0.1, 0.5, 0.9]), ONE).cdf([0, 1, 2]), [0.045, 0.5, 0.955], 1e-9)


@pytest.mark.parametrize("count", [tw.NegativeBinomial(n=0.5, p=0.1), tw.Logarithmic(0.9), tw.Borel(0.6)], ids=repr)
def test_a_count_serves_as_a_claim_under_terms_and_on_a_grid(count):
    k = np.arange(1000)
    p = count.pmf(k)
    for claim, mean in (
        (count, k @ p),
        (tw.Layer(count, attachment=2, limit=10), np.clip(k - 2, 0, 10) @ p),
        (tw.Truncated(count, threshold=3), k[4:] @ p[4:] / p[4:].sum()),
        (tw.Mixture([count, ONE], [0.5, 0.5]), (k @ p + 1) / 2),
    ):
        total = tw.Compound(tw.Poisson(3), claim)
        assert_allclose([total.mean(), total.on_grid(step=1, size=64).mean()], 3 * mean, rtol=1e-9)


def test_what_cannot_be_done_is_refused():
    class Half(stats.rv_discrete):
        def _pmf(self, k):
            return 0.5 / (k * (k + 1.0))

    for call, words in (
        (lambda: tw.Compound(stats.zipf(2.5), ONE), "too long to tabulate"),
        (lambda: tw.Compound(stats.geom(0.5, loc=0.5), ONE), "whole values only, got 1.5"),
        (lambda: tw.Compound(ONE, stats.poisson_binom([[0.1, 0.2], [0.3, 0.4]])), "one distribution"),
        (lambda: as_severity(stats.randint(0, 10**9)).atoms(0, INF), "too many to tabulate"),
        (lambda: tw.Compound(ONE, Half(a=1)()).mean(), "could not be added up to 1, but to 0.5"),
    ):
        with pytest.raises(tw.InputError, match=words):
            call()
