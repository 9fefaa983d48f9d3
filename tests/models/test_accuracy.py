"""Models that are hard for a transform, against answers worked out in other ways."""

import itertools
import math
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import tailwave as tw
from benchmarks import exact
from tests.frequency.families import sichel

ONE = tw.Discrete([1], [1])


@pytest.mark.parametrize("count", [tw.Poisson(50), tw.NegativeBinomial(n=0.05, p=1e-4)], ids=repr)
def test_nearly_constant_claims_make_a_comb_that_is_not_smoothed_away(count):
    n, weights = exact.negative_binomial(0.05, 1e-4, 40) if count.mean() > 50 else exact.generalized_poisson(50, 0)
    x = [60.3, 70.1] if count.mean() == 50 else [500.3]
    truth = exact.GammaSeries(weights, 1e4 * n, 1e-4)
    assert_allclose(
        tw.Compound(count, tw.Gamma(shape=1e4, scale=1e-4)).sf(x), [truth.sf(point) for point in x], rtol=1e-6
    )


def test_losses_that_are_nearly_multiples_of_something_ripple_too():
    """The truth is Panjer's recursion, in blocks as long as the least loss, since no term of a block needs another."""
    values = 1234 * np.array([2, 3, 5, 7, 4, 9]) + np.array([0, 1, -2, 3, 1, -1])
    x, pmf = np.array([450_100, 450_500, 451_000]), np.zeros(2**19)
    pmf[0] = math.exp(-60)
    for start in range(1, x[-1] + 1, values.min()):
        s = np.arange(start, start + values.min())
        pmf[s] = 60 / values.size * sum(value * pmf[s - value] * (s >= value) for value in values) / s
    assert_allclose(tw.Compound(tw.Poisson(60), tw.Empirical(values)).cdf(x), np.cumsum(pmf)[x], rtol=1e-9)


def test_atoms_off_any_lattice_are_counted_one_by_one():
    values, chances = np.sqrt([2, 3, 50]), np.array([0.5, 0.3, 0.2])
    counts = np.array(list(itertools.product(range(25), repeat=3)))
    order = np.argsort(counts @ values)
    totals, masses = (counts @ values)[order], stats.poisson.pmf(counts, 3 * chances).prod(axis=1)[order]
    total = tw.Compound(tw.Poisson(3), tw.Discrete(values, chances))
    var = totals[np.searchsorted(np.cumsum(masses), 0.99)]
    assert_allclose(total.value_at_risk(0.99), var, rtol=1e-12)
    assert_allclose(
        total.cte(level=0.99), np.average(totals[totals > var + 1e-9], weights=masses[totals > var + 1e-9]), rtol=1e-6
    )
    assert_allclose(total.pmf(values[0] + 2 * values[1]), stats.poisson.pmf([1, 2, 0], 3 * chances).prod(), rtol=1e-6)


def test_a_long_list_of_losses_with_few_claims_a_year():
    losses = np.random.default_rng(5).lognormal(0, 1, 300)
    pairs = np.add.outer(losses, losses).ravel()
    outcomes = np.concatenate([[0], losses, pairs])
    masses = np.concatenate([[0.49], np.full(300, 0.42 / 300), np.full(pairs.size, 0.09 / pairs.size)])
    total = tw.Compound(tw.Binomial(n=2, p=0.3), tw.Empirical(losses))
    order = np.argsort(outcomes)
    assert_allclose(
        total.value_at_risk(0.995), outcomes[order][np.searchsorted(np.cumsum(masses[order]), 0.995)], rtol=1e-6
    )
    assert_allclose(total.sf(3), masses[outcomes > 3].sum(), rtol=1e-6)


@pytest.mark.parametrize("shape", [0.7, 1.3, 3])
def test_two_pareto_claims_to_the_level_1_less_1e_8(shape):
    claim = stats.lomax(shape)
    var = tw.Compound(tw.Discrete([2], [1]), tw.Lomax(shape=shape, scale=1)).value_at_risk(1 - 1e-8)
    half = integrate.quad(
        lambda y: claim.sf(var - math.expm1(y)) * shape * math.exp(-shape * y), 0, math.log1p(var / 2), epsabs=0
    )
    assert_allclose(2 * half[0] + claim.sf(var / 2) ** 2, 1 - (1 - 1e-8), rtol=1e-6)


@pytest.mark.parametrize("level", [0.2, 0.995])
def test_lines_that_differ_in_size_by_ten_thousand(level):
    """The small line is one exponential claim, so conditioning on it leaves the gamma series."""
    n, weights = exact.generalized_poisson(1, 0.2)
    large = exact.GammaSeries(weights, n, 1e4)
    book = tw.Portfolio(
        {
            "large": tw.Compound(tw.GeneralizedPoisson(lam=1, theta=0.2), tw.Exponential(1e4)),
            "small": tw.Compound(ONE, tw.Exponential(1)),
        }
    )
    var = book.value_at_risk(level)

    def tail(power):
        pieces = (0, min(var, 80)), (min(var, 80), 80)
        return sum(
            integrate.quad(lambda y: y**power * math.exp(-y) * large.sf(var - y), *p, epsabs=0)[0] for p in pieces
        )

    assert_allclose([tail(0), book.tvar_allocation(level)["small"]], [1 - level, tail(1) / (1 - level)], rtol=1e-6)


def test_a_limit_on_claims_whose_density_is_infinite_at_zero():
    total = tw.Compound(tw.Discrete([2], [1]), tw.Layer(tw.Gamma(shape=0.4, scale=1), limit=0.5))
    assert_allclose(total.cdf(0.5), special.gammainc(0.8, 0.5), rtol=1e-6)
    assert_allclose(total.pmf(1), special.gammaincc(0.4, 0.5) ** 2, rtol=1e-9)
    assert total.value_at_risk(0.99) == 1


def test_a_tighter_tolerance_is_met():
    n, weights = exact.generalized_poisson(3, 0.5)
    total = tw.Compound(tw.GeneralizedPoisson(lam=3, theta=0.5), tw.Gamma(shape=0.4, scale=1), rtol=1e-10)
    assert_allclose(total.sf(9), exact.GammaSeries(weights, 0.4 * n, 1).sf(9), rtol=1e-10)


def test_a_figure_out_of_reach_comes_with_a_warning_that_covers_its_error():
    """Without a radius a custom count cannot be tilted, so its far tail is lost in rounding."""
    count = tw.CustomCount(generating_function=lambda z: np.exp(3 * (z - 1)), factorial_moments=(3, 9, 27))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = tw.Compound(count, ONE).sf(22)
    (warning,) = caught
    assert (warning.category, warning.filename) == (tw.AccuracyWarning, __file__)
    assert abs(value - stats.poisson.sf(22, 3)) < float(str(warning.message).split("off by ")[1].split()[0])


def test_the_bounds_hold_the_heavy_tailed_benchmark_and_are_narrow():
    bounds = tw.Compound(tw.Poisson(100), tw.Lognormal(mu=0, sigma=2)).bounds(0.999)
    for (low, high), truth in zip(bounds, (5853.060, 9470.707), strict=True):
        assert low < truth < high < 1.03 * low


@pytest.mark.parametrize(
    ("count", "least", "chance"),
    [
        (tw.Borel(0.5).size_biased(), 1, 0.5 * math.exp(-0.5)),
        (tw.Poisson(2).size_biased().size_biased(2), 2, math.exp(-2) / 2),
        (tw.Lagrangian(initial=tw.Binomial(n=3, p=1), offspring=tw.Poisson(0.2)), 3, math.exp(-0.6)),
        (tw.Lagrangian(initial=ONE, offspring=tw.ZeroModified(tw.Logarithmic(0.3), p0=0.7)), 1, 0.7),
    ],
    ids=repr,
)
def test_a_tiny_total_comes_from_the_fewest_claims_of_a_count_built_from_others(count, least, chance):
    total = tw.Compound(count, tw.Gamma(shape=6, scale=1))
    assert_allclose(total.cdf(1e-3), chance * special.gammainc(6 * least, 1e-3), rtol=1e-6)


def test_a_custom_pgf_that_cancels_near_zero_misleads_no_lower_tail():
    count = tw.CustomCount(
        generating_function=lambda z: (np.exp(z) - 1) / (np.e - 1), factorial_moments=[np.e / (np.e - 1)] * 3
    )
    assert_allclose(tw.Compound(count, tw.Pareto(shape=2, minimum=1)).cdf(1.01), (1 - 1.01**-2) / (np.e - 1), rtol=1e-6)


@pytest.mark.parametrize(
    "count", [tw.GeneralizedPoisson(lam=1.5, theta=0.3), tw.Sichel(mu=2, beta=1, lam=0.5)], ids=repr
)
def test_a_line_of_round_amounts_beside_a_smooth_one_has_an_euler_allocation(count):
    amounts = exact.lattice_sum(exact.generalized_poisson(6, 0), np.bincount([9, 15, 22], [0.5, 0.3, 0.2]))
    x, n = np.arange(amounts.size) / 4, np.arange(1, 150)
    joint = amounts * (stats.gamma.pdf(40.1 - x[:, None], 1.2 * n, scale=0.8) @ count.pmf(n))
    lines = {
        "round": tw.Compound(tw.Poisson(6), tw.Discrete([2.25, 3.75, 5.5], [0.5, 0.3, 0.2])),
        "smooth": tw.Compound(count, tw.Gamma(shape=1.2, scale=0.8)),
    }
    assert_allclose(tw.Portfolio(lines).euler_allocation(total=40.1)["round"], joint @ x / joint.sum(), rtol=1e-6)


def test_a_count_whose_pgf_ends_close_to_the_saddle_point():
    claim = np.bincount([0, 2, 8], [0.297738, 0.659371, 0.042891])
    total = tw.Compound(tw.NegativeBinomial(n=0.72, p=0.72), tw.Discrete(np.arange(9) / 2, claim))
    truth = exact.lattice_sum(exact.negative_binomial(0.72, 0.72, 400), claim)
    assert_allclose(total.sf(191.5), truth[384:].sum(), rtol=1e-9)


def test_a_sichel_count_near_its_radius():
    count, n = tw.Sichel(mu=2, beta=3, lam=-1), np.arange(1, 900)
    truth = np.array([float(sichel(2, 3, -1)(k)) for k in n]) @ special.gammaincc(2 * n, 900)
    assert_allclose(tw.Compound(count, tw.Gamma(shape=2, scale=1)).sf(900), truth, rtol=1e-6)


def test_a_total_that_starts_far_from_zero_on_a_fine_lattice():
    total = tw.Compound(tw.Binomial(n=3, p=1), tw.Pareto(shape=3, minimum=1))
    grid = total.on_grid(step=1 / 512, size=2**14, discretization="floor")
    assert_allclose(grid.cdf(3), (1 - (513 / 512) ** -3) ** 3, rtol=1e-9)
    low, high = total.bounds(0.6).value_at_risk
    assert low < total.value_at_risk(0.6) < high < 1.01 * low


@pytest.mark.parametrize(("method", "mean"), [("ceil", 1.5), ("floor", 0.5), ("round", 1)])
def test_a_bounded_claim_has_its_mean_on_a_coarse_grid(method, mean):
    grid = tw.Compound(ONE, stats.uniform(0, 2)).on_grid(step=1, size=8, discretization=method)
    assert_allclose(grid.mean(), mean, rtol=1e-12)


@pytest.mark.parametrize("level", [1 - 1e-13, 1 - 1e-15, 1 - 2**-53])
def test_levels_at_the_last_digits_of_a_double(level):
    assert_allclose(tw.Compound(ONE, tw.Exponential(1)).value_at_risk(level), -math.log(1 - level), rtol=1e-6)
