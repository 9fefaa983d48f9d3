"""Against differences of gamma series, which are exact to rounding; and against scaling."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import tailwave as tw

N = np.arange(1, 200)


def capital(chances, shape, scale, level):
    var = optimize.brentq(lambda x: chances @ special.gammaincc(N * shape, x) - (1 - level), 1e-9, 1e3, xtol=1e-14)
    return scale * np.array([var, (chances * N * shape) @ special.gammaincc(N * shape + 1, var) / (1 - level)])


def slopes(figures, *point):
    steps = 1e-5 * np.diag(point)
    return [(figures(*(point + step)) - figures(*(point - step))) / (2 * step.sum()) for step in steps]


def line(lam, claim):
    return tw.Compound(tw.Poisson(lam), claim)


@pytest.mark.parametrize("level", [0.3, 0.995, 1 - 1e-9])
def test_one_compound(level):
    found = line(5, tw.Gamma(shape=1.7, scale=12_345.67)).sensitivities(level)
    expected = slopes(lambda lam, *claim: capital(stats.poisson.pmf(N, lam), *claim, level), 5, 1.7, 12_345.67)
    assert found.index.tolist() == ["frequency.lam", "severity.shape", "severity.scale"]
    assert_allclose(found, expected, rtol=1e-5)


def test_a_frequency_factor_and_the_lines_that_it_drives():
    factors = {"weather": tw.FrequencyFactor(cv=0.3, lines=["a", "b"])}
    found = tw.Portfolio({"a": line(2, tw.Exponential(1)), "b": line(3, tw.Exponential(1))}, factors=factors)
    expected = slopes(lambda lam, cv: capital(stats.nbinom.pmf(N, cv**-2, 1 / (1 + lam * cv**2)), 1, 1, 0.99), 5, 0.3)
    assert_allclose(found.sensitivities(0.99).loc[[("b", "frequency.lam"), ("weather", "cv")]], expected, rtol=1e-5)


def test_a_lines_scale_is_worth_its_allocation_however_small_the_line():
    lines = {"large": line(3, tw.Lomax(shape=1.5, scale=1e6)), "small": line(9, stats.gamma(2, scale=1.0))}
    book = tw.Portfolio(lines, [tw.Shock(tw.Poisson(0.1), {"storm": tw.Weibull(shape=0.7, scale=3e6)})])
    rows = [("large", "severity.scale"), ("small", "severity.scale"), ("shock 1", "severity.storm.scale")]
    expected = np.transpose([book.euler_allocation(level=0.995), book.tvar_allocation(0.995)])
    assert_allclose(book.sensitivities(0.995).loc[rows].to_numpy() * [[1e6], [1], [3e6]], expected, rtol=1e-5)


def test_on_whole_amounts_var_stays_put():
    found = line(4, tw.Discrete([1], [1])).sensitivities(0.99)
    assert_allclose(found, [[0, stats.poisson.sf(stats.poisson.ppf(0.99, 4) - 1, 4) / 0.01]], rtol=1e-7)


def test_a_limit_that_var_sits_on_moves_it():
    one = tw.Compound(tw.Binomial(n=1, p=0.5), tw.Layer(tw.Exponential(100), limit=150))
    assert_allclose(one.sensitivities(0.95).loc["severity.limit"], [1, 1], rtol=1e-6)


def test_treaties_scenarios_and_an_infinite_mean():
    gross = line(5, tw.Exponential(10))
    net = tw.Reinsured(tw.Scenarios([gross, gross], [0.5, 0.5]), {"half": tw.QuotaShare(0.5)})
    assert_allclose(net.sensitivities(0.99).loc["scenario 2"], gross.sensitivities(0.99) / 4, rtol=2e-5)
    heavy = line(2, tw.Lomax(shape=0.9, scale=5))
    assert_allclose(heavy.sensitivities(0.99).loc["severity.scale"], [heavy.value_at_risk(0.99) / 5, math.nan], 1e-5)


def test_a_copula_is_refused():
    book = tw.Portfolio(dict.fromkeys("ab", line(5, tw.Exponential(10))), copula=tw.GumbelCopula(2))
    with pytest.raises(tw.InputError, match="mostly noise"):
        book.sensitivities(0.99)
