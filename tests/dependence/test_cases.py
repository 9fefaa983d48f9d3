"""Severity factors and scenarios, against gamma series that are averaged by quadrature."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import tailwave as tw

N = np.arange(50)
Z, WEIGHTS = special.roots_hermitenorm(80)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def lognormal(cv):
    spread = math.log1p(cv**2)
    return np.exp(Z * math.sqrt(spread) - spread / 2)


def line(lam, scale=100):
    return tw.Compound(tw.Poisson(lam), tw.Exponential(scale))


def upper(lam, scale, x, order=0):
    """E[S^order; S > x] of a `line`."""
    terms = special.poch(N[1:], order) * special.gammaincc(N[1:] + order, (x / np.asarray(scale))[..., None])
    return np.asarray(scale) ** order * (terms @ stats.poisson.pmf(N[1:], lam))


def inflated(lines, chosen=None, cv=0.2, **more):
    return tw.Portfolio(lines, factors={"inflation": tw.SeverityFactor(cv=cv, lines=chosen or list(lines))}, **more)


def test_a_factor_on_every_line():
    book, scales = inflated({"a": line(2), "b": line(3)}), 100 * lognormal(0.2)
    var = book.value_at_risk(0.995)
    assert_allclose(WEIGHTS @ upper(5, scales, var), 0.005, rtol=1e-5)
    assert_allclose(
        book.tvar_allocation(0.995), WEIGHTS @ upper(5, scales, var, 1) / 0.005 * np.array([0.4, 0.6]), 1e-5
    )
    assert_allclose(book.euler_allocation(total=900), [360, 540], rtol=1e-6)
    assert_allclose(book.tail_moment(900, 2), WEIGHTS @ upper(5, scales, 900, 2) / book.sf(900), rtol=2e-6)
    assert_allclose(book.covariance(), 1.04 * np.diag([4e4, 6e4]) + 0.04 * np.outer([200, 300], [200, 300]), rtol=1e-9)
    assert_allclose(WEIGHTS @ upper(2, scales, book.stand_alone(0.9).loc["a", "value_at_risk"]), 0.1, rtol=1e-5)
    assert_allclose(book.largest_event().cdf(400), WEIGHTS @ np.exp(-5 * np.exp(-400 / scales)), rtol=1e-6)
    assert pickle.loads(pickle.dumps(book)).value_at_risk(0.995) == var


def test_a_factor_on_one_line_and_on_its_part_of_a_shock():
    fixed = tw.Compound(tw.Discrete([1], [1]), tw.Discrete([250.25], [1]))
    book = inflated({"a": line(2), "b": fixed}, ["a"], shocks=[tw.Shock(tw.Poisson(1), {"a": tw.Exponential(100)})])
    beyond, mean = (WEIGHTS @ upper(3, 100 * lognormal(0.2), 1000, order) for order in (0, 1))
    assert_allclose(book.cte_allocation(threshold=1250.25), [mean / beyond, 250.25], rtol=1e-6)
    value, error = book.simulate(100_000, 0).sf(1250.25)
    assert abs(value - beyond) < 4 * error


def test_claims_are_inflated_before_their_limits_and_treaties():
    scales, once = 100 * lognormal(0.3), tw.Discrete([1], [1])
    book = inflated({"a": tw.Compound(once, tw.Layer(tw.Exponential(100), attachment=50, limit=200))}, cv=0.3)
    assert_allclose(
        [book.sf(100), book.pmf(200), book.sf(200)], [*np.exp(-np.outer([150, 250], 1 / scales)) @ WEIGHTS, 0]
    )
    net = tw.Reinsured(inflated({"a": line(2)}, cv=0.3), {"layer": tw.ExcessOfLoss(limit=math.inf, attachment=150)})
    assert_allclose(net.ceded["layer"].mean(), 2 * WEIGHTS @ (scales * np.exp(-150 / scales)), rtol=1e-6)
    assert_allclose(net.cdf(100), WEIGHTS @ (1 - upper(2, scales, 100)), rtol=1e-6)


def test_two_lognormal_factors_on_the_same_lines_and_a_listed_one():
    factors = {name: tw.SeverityFactor(cv=0.2, lines="a") for name in "xy"}
    factors["z"] = tw.SeverityFactor(distribution=tw.Discrete([1, 2], [0.9, 0.1]), lines="a")
    scales = 100 * np.outer([1, 2], lognormal(math.sqrt(1.04**2 - 1)))
    assert_allclose(tw.Portfolio({"a": line(2)}, factors=factors).sf(900), [0.9, 0.1] @ upper(2, scales, 900) @ WEIGHTS)


def test_a_portfolio_with_a_factor_may_be_a_line():
    book = tw.Portfolio(
        {"inner": inflated({"a": line(2)}), "fixed": tw.Compound(tw.Discrete([1], [1]), tw.Discrete([7], [1]))}
    )
    assert_allclose(book.sf(707), WEIGHTS @ upper(2, 100 * lognormal(0.2), 700), rtol=1e-6)


def test_scenarios_match_lines_by_name():
    usual, worse = tw.Portfolio({"a": line(2), "b": line(3)}), tw.Portfolio({"c": line(1, 200), "a": line(4, 200)})
    book = tw.Scenarios([usual, worse], [0.9, 0.1])
    chances, shares = np.array([0.9, 0.1]), np.array([[0.4, 0.6, 0], [0.8, 0, 0.2]])
    beyond, mean = (chances * upper(5, [100.0, 200.0], 1500, order) for order in (0, 1))
    assert_allclose(book.cte_allocation(threshold=1500), mean @ shares / beyond.sum(), rtol=1e-6)
    assert_allclose(book.line("b").sf(500), 0.9 * upper(3, 100.0, 500), rtol=1e-6)
    assert_allclose(book.covariance().loc["b", "c"], -0.9 * 300 * 0.1 * 200, rtol=1e-12)
    assert_allclose(tw.Reinsured(book, {"half": tw.QuotaShare(0.5)}).sf(750), beyond.sum(), rtol=1e-6)
    value, error = book.simulate(100_000, 0).tvar_allocation(0.9)
    assert (np.abs(value - book.tvar_allocation(0.9)) < 4 * error).all()
    assert pickle.loads(pickle.dumps(book)) == book == eval(repr(book), vars(tw))


def test_scenarios_on_whole_amounts_split_the_atom_at_var():
    book = tw.Scenarios([tw.Compound(tw.Poisson(lam), tw.Discrete([1], [1])) for lam in (3, 9)], [0.98, 0.02])
    pmf = [0.98, 0.02] @ stats.poisson.pmf(N, [[3], [9]])
    var = np.argmax(pmf.cumsum() >= 0.995)
    assert book.value_at_risk(0.995) == var
    assert_allclose(book.tvar_allocation(0.995), var + pmf @ np.maximum(N - var, 0) / 0.005, rtol=1e-9)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: tw.Scenarios([line(1), line(2)], [0.5, 0.4]), "add up to 1"),
        (lambda: tw.Scenarios([line(1), tw.Portfolio({"a": line(1), "b": line(1)})], [0.5, 0.5]), "names its own"),
        (lambda: tw.SeverityFactor(lines=["a"]), "exactly one"),
        (lambda: tw.SeverityFactor(cv=0.1, lines={"a": 0.5}), "without weights"),
        (lambda: tw.SeverityFactor(distribution=tw.Discrete([0, 2], [0.5, 0.5]), lines="a"), "above 0"),
        (lambda: inflated({"a": line(1)}).joint_on_grid(step=1, size=4), "simulate can"),
        (
            lambda: tw.Portfolio(
                dict.fromkeys("abc", line(1)), factors={k: tw.SeverityFactor(cv=0.1, lines=k) for k in "abc"}
            ),
            "the limit is 2",
        ),
    ],
)
def test_bad_input_is_refused(build, words):
    with pytest.raises(tw.InputError, match=words):
        build()


def test_whole_amounts_under_a_continuous_factor_are_summed_exactly():
    lines = {
        name: tw.Compound(tw.Poisson(lam), tw.Discrete([size], [1])) for name, lam, size in (("a", 3, 10), ("b", 2, 7))
    }
    book, sigma = inflated(lines, cv=0.01), math.sqrt(math.log1p(1e-4))
    amounts = np.reshape(np.meshgrid(10 * N, 7 * N, indexing="ij"), (2, -1))[:, 1:]
    chances, totals = np.outer(stats.poisson.pmf(N, 3), stats.poisson.pmf(N, 2)).ravel()[1:], amounts.sum(axis=0)
    z = np.log(book.value_at_risk(0.995) / totals) / sigma + sigma / 2
    assert_allclose(chances @ stats.norm.sf(z), 0.005, rtol=1e-5)
    assert_allclose(book.tvar_allocation(0.995), amounts @ (chances * stats.norm.sf(z - sigma)) / 0.005, rtol=1e-5)
    at = chances * stats.norm.pdf(z)
    assert_allclose(book.euler_allocation(level=0.995) / book.value_at_risk(0.995), amounts / totals @ at / at.sum())
    assert_allclose([book.pmf(0), book.stop_loss(0)], [math.exp(-5), 44], rtol=1e-9)


def test_a_layer_that_only_a_rare_inflation_reaches():
    book = inflated({"a": tw.Compound(tw.Poisson(10), tw.Layer(stats.uniform(0, 100), attachment=140))}, cv=0.1)
    factor = stats.lognorm(math.sqrt(math.log(1.01)), scale=1.01**-0.5)
    assert_allclose(book.mean(), factor.expect(lambda f: (100 * f - 140) ** 2 / (20 * f), lb=1.4, epsabs=0), rtol=1e-6)


def test_a_heavy_factor_takes_away_the_moments_that_it_lacks():
    factor = tw.SeverityFactor(distribution=tw.Pareto(shape=2.5, minimum=1), lines="a")
    book = tw.Portfolio({"a": line(5, 1)}, factors={"f": factor})
    assert_allclose([book.variance(), book.skewness()], [5 * 35 - (25 / 3) ** 2, math.inf], rtol=1e-8)


def test_a_scenario_on_a_fine_lattice_does_not_hold_up_the_search_for_var():
    book = tw.Scenarios([tw.Compound(tw.Poisson(3), tw.Empirical([12.34, 99.99])), line(3, 1000)], [0.9, 0.1])
    assert_allclose(upper(3, 1000.0, book.value_at_risk(0.995)), 0.05, rtol=1e-5)
