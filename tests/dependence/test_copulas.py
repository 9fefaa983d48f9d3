import copy
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailwave as tw
from benchmarks import copula_sweep


def once(claim):
    return tw.Compound(tw.Discrete([1], [1]), claim)


LINES = {"a": once(tw.Lognormal(mu=0, sigma=0.5)), "b": once(tw.Lognormal(mu=1, sigma=0.3))}
BOOK = tw.Portfolio(LINES, copula=tw.GaussianCopula(0.4))


@pytest.mark.filterwarnings("ignore::tailwave.AccuracyWarning")
@pytest.mark.parametrize("seed", [11, 14, 23, 35, 37])
def test_the_truth_is_within_the_stated_error(seed):
    drawn = copula_sweep.draw(seed)
    values, errors = copula_sweep.stated(
        tw.Portfolio(drawn.book.lines, copula=drawn.book.copula, sampling_rtol=5e-3), drawn.level
    )
    truth, doubt = copula_sweep.truth(drawn, values[0], size=512)
    assert (np.abs(values - truth) <= errors + doubt + 1e-7 * values[1]).all()
    assert (errors[:2] <= 5e-3 * values[:2]).all()


def test_lines_that_rank_alike_add_their_capital_whatever_their_sizes_and_tails():
    lines = {"small": once(tw.Lomax(shape=1.2, scale=0.37)), "large": once(tw.Exponential(1e6))}
    book, var = (
        tw.Portfolio(lines, copula=tw.GaussianCopula(1)),
        np.array([0.37 * (200 ** (1 / 1.2) - 1), 1e6 * math.log(200)]),
    )
    assert_allclose(book.euler_allocation(level=0.995), var, rtol=3e-3)
    assert_allclose(book.tvar_allocation(0.995), var + np.array([(var[0] + 0.37) / 0.2, 1e6]), rtol=3e-3)


def test_independence_far_in_the_tail():
    book = tw.Portfolio(dict.fromkeys("abc", once(tw.Exponential(10))), copula=tw.GumbelCopula(1))
    assert_allclose(book.value_at_risk([0.3, 1 - 1e-6]), stats.gamma.ppf([0.3, 1 - 1e-6], 3, scale=10), rtol=1e-3)
    assert (book.sf(-1), book.cdf(math.inf), book.stop_loss(-5)) == (1, 1, 35)


def test_a_lines_table_is_right_where_a_rough_reading_is_not():
    book, lines, *_ = copula_sweep.draw(221)
    scores = np.linspace(0.4, 4, 400)
    assert_allclose(lines[2].sf(book.source.tabulated().margins[2](scores)), stats.norm.sf(scores), rtol=2e-4)


def test_a_tail_moment():
    book = tw.Portfolio(dict.fromkeys("ab", once(tw.Exponential(10))), copula=tw.ClaytonCopula(0))
    assert_allclose(book.tail_moment(40, 2), 600 * stats.gamma.sf(4, 4) / stats.gamma.sf(4, 2), rtol=1e-3)


def test_a_large_fixed_line_does_not_blur_a_small_one():
    book = tw.Portfolio({"a": once(tw.Discrete([1e5], [1])), "b": once(tw.Exponential(1))}, copula=BOOK.copula)
    assert_allclose(book.sf(1e5 + 5), math.exp(-5), rtol=1e-3)


def test_limits_leave_an_atom_at_the_top():
    line = once(tw.Layer(tw.Exponential(1), limit=math.log(2)))
    book = tw.Portfolio({"a": line, "b": line}, copula=tw.GaussianCopula(0.5))
    assert_allclose(book.pmf(math.log(4)), 1 / 4 + math.asin(0.5) / (2 * math.pi), rtol=1e-3)
    assert_allclose([book.value_at_risk(0.9), book.tvar(0.9)], math.log(4), rtol=1e-12)
    assert_allclose(book.tvar_allocation(0.9), math.log(2), rtol=1e-6)


def test_the_moments_and_the_lines_alone():
    means = np.exp([0.125, 1.045])
    covariance = np.outer(means, means) * np.expm1([[0.25, 0.4 * 0.15], [0.4 * 0.15, 0.09]])
    assert_allclose(BOOK.mean(), means.sum(), rtol=1e-14)
    assert_allclose(BOOK.covariance(), covariance, rtol=2e-3)
    assert_allclose(BOOK.variance(), covariance.sum(), rtol=1e-3)
    assert_allclose(BOOK.stand_alone(0.5)["value_at_risk"], [1, math.e], rtol=1e-6)


@pytest.mark.parametrize(
    ("copula", "tau"),
    [
        (tw.StudentCopula(0.5, df=0.5), 1 / 3),
        (tw.GumbelCopula(1.001), 0.001),
        (tw.GumbelCopula(50), 0.98),
        (tw.ClaytonCopula(98), 0.98),
        (tw.ClaytonCopula(1e-6, survival=True), 0),
    ],
)
def test_simulated_years_have_the_margins_and_the_rank_correlation(copula, tau):
    years = tw.Portfolio(LINES, copula=copula).draw_lines(20_000, np.random.default_rng(0))
    assert stats.kstest(years[:, 0], stats.lognorm(0.5).cdf).pvalue > 1e-3
    assert abs(stats.kendalltau(*years.T).statistic - tau) < 0.02 * (1 - tau) ** 0.5


def test_a_figure_does_not_depend_on_what_was_asked_before():
    fresh, used = pickle.loads(pickle.dumps(BOOK)), copy.copy(BOOK)
    used.euler_allocation(level=0.995)
    assert_allclose(fresh.tvar(0.99), used.tvar(0.99), rtol=1e-8)  # the lines themselves are held to 1e-6


def test_a_tolerance_out_of_reach_is_said_to_be(monkeypatch):
    monkeypatch.setattr("tailwave.solver.copula.sample._MOST_YEARS", 1)
    with pytest.warns(tw.AccuracyWarning, match="sampling_rtol"):
        tw.Portfolio(LINES, copula=tw.GaussianCopula(0.4), sampling_rtol=1e-5).sf(8)


def test_a_labelled_matrix_is_matched_by_name():
    names, nan = ["c", "b", "a"], math.nan
    frame = pd.DataFrame([[1, nan, nan], [0.1, 1, nan], [0.2, 0.4, 1]], names, names)
    book = tw.Portfolio(LINES, copula=(copula := tw.GaussianCopula(frame)))
    assert_allclose(book.value_at_risk(0.9), BOOK.value_at_risk(0.9), rtol=1e-7)
    assert eval(repr(copula), vars(tw)) == copula == pickle.loads(pickle.dumps(copula))


def test_the_nearest_correlation_is_that_of_higham_2002():
    given = [[1, 1, 0], [1, 1, 1], [0, 1, 1]]
    with pytest.raises(tw.InputError, match=r"least eigenvalue is -0\.4142"):
        tw.Portfolio(lines := LINES | {"c": LINES["a"]}, copula=tw.GaussianCopula(given))
    mended = tw.nearest_correlation(given)
    assert_allclose([*mended.matrix[0], mended.distance], [1, 0.7607, 0.1573, 0.5278], atol=1e-4)
    assert tw.Portfolio(lines, copula=tw.GaussianCopula(mended)).sample(3).shape == (3,)
    assert tw.nearest_correlation(mended.matrix).largest_change == 0


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: tw.GaussianCopula(50), "at most 1"),
        (lambda: tw.GaussianCopula([[1, 0.2], [0.3, 1]]), "other way round it is 0.3"),
        (lambda: tw.GaussianCopula([[4, 0.2], [0.2, 1]]), "from -1 to 1"),
        (lambda: tw.Portfolio(LINES, copula=tw.GaussianCopula(np.eye(3))), "3 rows, but there are 2 lines"),
        (lambda: tw.Portfolio(LINES, copula=tw.GaussianCopula({"a": {"B": 0.5}})), "no line 'b'"),
        (lambda: tw.Portfolio(LINES, [tw.EventTable([1], {"a": [1]})], copula=BOOK.copula), "no shocks or factors"),
        (lambda: tw.Reinsured(BOOK, {"half": tw.QuotaShare(0.5)}), "Reinsure each line"),
        (lambda: BOOK.bounds(0.99), "no sure bounds"),
        (BOOK.largest_event, "separate events"),
    ],
)
def test_bad_input_is_refused(build, words):
    with pytest.raises(tw.InputError, match=words):
        build()
