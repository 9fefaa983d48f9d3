"""The sweep's truths against second methods, and its judge against answers that are known to be wrong."""

import math
import warnings

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailwave as tw
from benchmarks import exact, sweep
from benchmarks.sweep.__main__ import failed
from benchmarks.sweep.case import Case
from benchmarks.sweep.examination import Examination


def poisson(mean):
    return exact.trimmed(exact.generalized_poisson(mean, 0))


def gamma_line(mean, shape, scale):
    n, weights = poisson(mean)
    return exact.Gammas(weights, n * shape, scale)


def var_and_tvar(law, level=0.995):
    var = exact.quantile(law, level)
    return var, exact.tvar(law, level, var)


def test_two_scales_give_the_figures_of_a_double_gamma_series():
    n, weights = poisson(0.01)
    law = exact.AtomsPlus(n * 1e7, weights, gamma_line(10, 2, 1000))
    assert_allclose(var_and_tvar(law), [10019327.846894532, 10125746.310421435], rtol=1e-10)
    assert_allclose(law.sf(10019328), 0.004999921577518532, rtol=1e-10)


def test_limits_and_edges_give_the_figures_of_adaptive_quadrature():
    claims, _ = exact.beside(exact.limited_claims(poisson(0.02), 1e7, 5e6), 1e7, gamma_line(10, 2, 1000))
    year, _ = exact.beside(exact.annual_layer(poisson(0.5)[1], 2e6, 2e6, 0), 2e6, gamma_line(3, 2, 1000))
    edge, _ = exact.beside(exact.shifted_claims(exact.binomial(1, 0.006), 1e5), 1000, gamma_line(3, 2, 1))
    assert_allclose(
        [exact.quantile(claims, 0.995), exact.quantile(year, 0.995), edge.sf(100003)],
        [5021217.451545722, 2015733.262298393, 0.0059974842884963995],
        rtol=1e-10,
    )


def test_a_small_lines_share_beside_a_retention_is_the_integral_that_defines_it():
    """One exponential loss of mean 1,000, less a layer of 500 above 800, and one of mean 1."""
    small = exact.Gammas(np.ones(1), np.ones(1), 1)
    law, shares = exact.beside(exact.annual_retained(np.array([0, 1.0]), 1000, 500, 800), 1000, small)

    def tail(power):
        below = mp.quad(lambda t: t**power * mp.exp(-t - (1302 - t) / 1000), [0, 2])
        return float(below + mp.quad(lambda t: t**power * mp.exp(-t - (802 - t) / 1000), [2, 10, 100]))

    found = exact.tvar_allocation(law, shares, 1 - tail(0), exact.quantile(law, 1 - tail(0)))
    assert_allclose([law.sf(802), found[1]], [tail(0), tail(1) / tail(0)], rtol=1e-10)


def test_limited_claims_in_doubles_agree_with_sixty_digits():
    law, _ = exact.beside(exact.limited_claims(poisson(1), 1, 0.4), 1, exact.NOTHING)
    digits = exact.LimitedExponentials(poisson(1), 0.4)
    for x in (0.1, 0.8, 3.1):
        assert_allclose([law.sf(x), law.stop_loss(x)], [digits.sf(x), digits.stop_loss(x)], rtol=1e-9)


@pytest.mark.parametrize("shape", [3e4, 2e5, 1e12])
def test_a_narrow_gamma_agrees_with_quadrature_of_its_density(shape):
    law, x = exact.GammaSeries(np.ones(1), np.array([shape]), 1), shape + 3 * math.sqrt(shape)
    with mp.workdps(40):
        a, ends = mp.mpf(shape), [x + k * math.sqrt(shape) for k in (0, 2, 12)]

        def density(y):
            return mp.exp((a - 1) * mp.log(y) - y - mp.loggamma(a))

        want = [density(mp.mpf(x)), mp.quad(density, ends), mp.quad(lambda y: (y - x) * density(y), ends)]
    assert_allclose([law.pdf(x), law.sf(x), law.stop_loss(x)], np.array(want, float), rtol=1e-9)


def test_a_near_lattice_gives_the_figures_of_two_independent_poissons():
    rows, weights = exact.split(poisson(30), np.array([0.5, 0.5]))
    law = exact.GammaSeries(weights, rows @ [2e5, 3e5], 1)
    assert_allclose(var_and_tvar(law), [11304492.21993757, 11859533.51743095], rtol=1e-10)


@pytest.mark.parametrize(
    ("series", "claim"),
    [
        (exact.WholeSeries(poisson(2), 1, 0.3, 3), stats.geom(0.3, loc=2)),
        (exact.WholeSeries(poisson(2), 2.5, 0.4), stats.nbinom(2.5, 0.4)),
        (exact.WholeSeries(poisson(2), 3.5, shift=4), stats.poisson(3.5, loc=4)),
        (exact.WholeUniformSeries(poisson(2), 2, 7), stats.randint(2, 9)),
    ],
    ids=["geom", "nbinom", "poisson", "randint"],
)
def test_discrete_series_agree_with_the_defining_sum(series, claim):
    law = exact.on_lattice(exact.lattice_sum(poisson(2), claim.pmf(np.arange(150))), 1)
    for x in (0, 7, 20.5, 70):
        for figure in ("sf", "cdf", "stop_loss"):
            assert_allclose(getattr(series, figure)(x), getattr(law, figure)(x), rtol=1e-10)


def test_uniform_claims_agree_with_scipys_splines():
    n, weights = poisson(2)
    for x in (4.0, 11.3, 38.0):
        want = weights[1:] @ stats.irwinhall.sf((x - 3 * n[1:]) / 2, n[1:])
        assert_allclose(exact.UniformSeries((n, weights), 3, 2).sf(x), want, rtol=1e-10)


def test_the_fft_and_its_blocks_agree_with_enumeration():
    values = np.random.default_rng(1).integers(1, 20_000, (2, 30))
    lines = [exact.ListedLine(own, lambda z: (0.7 + 0.3 * z) ** 2, lambda z: 0.6 / (0.7 + 0.3 * z)) for own in values]
    total, moments = exact.by_fft(lines)
    listed, shares = exact.atom_lines([exact.enumerated(exact.binomial(2, 0.3), own) for own in values])
    small = gamma_line(2, 1, exact.BLOCK)
    for dense, atoms in (total, listed), (moments[0], shares[0]):
        assert_allclose(dense[atoms[0]], atoms[1], rtol=1e-9, atol=1e-14)
        blocks, direct = exact.LatticePlus(np.arange(dense.size), dense, small), exact.AtomsPlus(*atoms, small)
        for figure in ("sf", "pdf", "stop_loss"):
            assert_allclose(getattr(blocks, figure)(41_000.3), getattr(direct, figure)(41_000.3), rtol=1e-10)


def test_the_long_lattice_sum_is_the_defining_sum_down_to_its_floor():
    counts, claim = exact.generalized_poisson(8, 0.5, 700), np.array([0.1, 0, 0.6, 0.3])
    assert_allclose(
        exact.long_lattice_sum(counts, claim, 1e-268)[:5000], exact.lattice_sum(counts, claim, 5000), rtol=1e-11
    )


@pytest.mark.parametrize("mean", [10, 5e4])
def test_a_thinned_count_gives_the_same_series(mean):
    counts = exact.generalized_poisson(mean * 0.02, 0.98, 85)
    full, thin = (exact.GammaSeries(weights, 300 * n, 1 / 300) for n, weights in (counts, exact.thinned(counts)))
    assert thin.weights.size < full.weights.size / 3
    for x in (9000.3, 12_800.5, 51_234.1, 2e5):
        assert_allclose([thin.sf(x), thin.cdf(x)], [full.sf(x), full.cdf(x)], rtol=1e-11)


def test_an_atom_at_var_is_split_between_the_lines_in_proportion():
    """Of the worst 30%, 10% has both losses, and 20% is from the 50% with one: the first in four cases of five."""
    lines = [(np.array([0, 1]), np.array([0.5, 0.5])), (np.array([0, 1]), np.array([0.8, 0.2]))]
    total, shares = exact.atom_lines(lines)
    law, shares = exact.AtomsPlus(*total), [exact.AtomsPlus(*share) for share in shares]
    found = exact.tvar_allocation(law, shares, 0.7, exact.quantile(law, 0.7))
    assert_allclose(found, np.array([0.1 + 0.2 * 0.8, 0.1 + 0.2 * 0.2]) / 0.3, rtol=1e-12)


@pytest.mark.parametrize("kind", list(sweep.KINDS)[list(sweep.KINDS).index("two_scales") :])
def test_a_drawn_models_truth_agrees_with_simulating_the_model(kind):
    case = sweep.KINDS[kind](np.random.default_rng(3))
    by_line = case.model.simulate(10_000, rng=1).by_line
    totals = by_line.sum(axis=1)
    for x in (*case.points, *np.quantile(totals, [0.5, 0.95])):
        if (beyond := totals > x * (1 + 1e-12)).sum() > 100:
            outcomes = np.column_stack([beyond, np.maximum(totals - x, 0), by_line * beyond[:, None]])
            want = np.array([case.truth.sf(x), case.truth.stop_loss(x), *(share.sf(x) for share in case.shares)])
            errors = np.abs(outcomes.mean(axis=0)[: want.size] - want)
            assert (errors <= 5 * outcomes.std(axis=0)[: want.size] / 100 + 1e-3 * want).all()


class Exponential:
    """The answers for one exponential claim, with one method's off by this factor."""

    def __init__(self, wrong, factor, warns=False):
        self.wrong, self.factor, self.warns = wrong, factor, warns

    def __getattr__(self, method):
        def answer(x=None, threshold=None):
            if self.warns and method == self.wrong:
                warnings.warn("rough", tw.AccuracyWarning, stacklevel=1)
            figures = {
                "value_at_risk": lambda: stats.expon.ppf(x),
                "tvar": lambda: stats.expon.ppf(x) + 1,
                "cte": lambda: threshold + 1,
                "sf": lambda: stats.expon.sf(x),
                "cdf": lambda: stats.expon.cdf(x),
            }
            return figures[method]() * (self.factor if method == self.wrong else 1)

        return answer


def judged(model):
    outcome = sweep.Outcome("exponential", 0)
    Examination(Case(model, exact.GammaSeries(np.ones(1), np.ones(1), 1)), outcome).run(np.random.default_rng(0), False)
    return outcome


@pytest.mark.parametrize("method", ["value_at_risk", "tvar", "cte", "sf", "cdf"])
def test_the_sweep_fails_a_figure_just_outside_its_tolerance_and_no_other(method):
    assert not failed([judged(Exponential(method, 1 + 0.9e-6))])
    for factor in (1 + 1.1e-6, math.nan):
        assert {miss.partition("(")[0] for miss in judged(Exponential(method, factor)).misses} == {method}


def test_the_sweep_fails_an_exception_and_more_than_one_warning_in_200_models():
    right, warned = judged(Exponential("sf", 1)), judged(Exponential("sf", 2, warns=True))
    assert not failed([warned, *[right] * 199])
    assert failed([warned, *[right] * 198])
    assert failed([judged(Exponential("sf", None))])
