import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import tailwave as tw
from benchmarks import exact
from tests.frequency.families import generalized_poisson

ONE = tw.Discrete([1], [1])
MOTOR = tw.Compound(tw.GeneralizedPoisson(lam=50, theta=0.5), tw.Lognormal(mu=0, sigma=2))


def test_probabilities_match_the_defining_sum_in_high_precision_down_to_1e_115():
    with mp.workdps(30):
        pmf = generalized_poisson(5, 0.5)
        # With claims of 1 or 2, a total of x from n claims has x - n twos.
        want = [
            mp.fsum(
                pmf(n) * mp.binomial(n, x - n) * mp.mpf(0.75) ** (x - n) / 4 ** (2 * n - x)
                for n in range((x + 1) // 2, x + 1)
            )
            for x in (0, 1, 7, 60, 700, 2400)
        ]
    total = tw.Compound(tw.GeneralizedPoisson(lam=5, theta=0.5), tw.Discrete([1, 2], [0.25, 0.75]))
    assert want[-1] < 1e-115
    assert_allclose(total.pmf([0, 1, 7, 60, 700, 2400]), np.array(want, float), rtol=1e-9)


@pytest.mark.parametrize("values", [np.arange(1.0, 11), 0.1 * np.arange(1, 11), np.sqrt(np.arange(2.0, 12))])
def test_the_quantiles_of_ten_equally_likely_values_are_exact(values):
    total = tw.Compound(ONE, tw.Empirical(values))
    assert_allclose(total.value_at_risk([0.1, 0.3, 0.7, 0.8, 0.8 + 1e-9, 0.95]), values[[0, 2, 6, 7, 8, 9]], rtol=1e-14)


def test_tvar_splits_an_atom_and_cte_does_not():
    total = tw.Compound(ONE, tw.Empirical([0, 1, 1, 1, 2, 3, 4, 8, 12, 25]))
    assert_allclose([total.tvar(0.85), total.cte(level=0.85), total.tvar(0.95)], [62 / 3, 25, 25], rtol=1e-9)
    assert math.isnan(total.summary(0.95)["cte"].item())


def test_totals_that_cannot_occur_have_no_probability():
    total = tw.Compound(tw.Poisson(1), tw.Discrete([3, 5, 1000], [0.5, 0.25, 0.25]))
    assert total.pmf([-1, 1, 2, 3.5, 4, 7]).tolist() == [0] * 6
    want = exact.lattice_sum(
        exact.generalized_poisson(1, 0, depth=700), np.bincount([3, 5, 1000], [0.5, 0.25, 0.25]), 301
    )
    assert_allclose(total.pmf(np.arange(301)), want, rtol=1e-9)


def test_outside_the_support_the_answers_are_plain():
    total = tw.Compound(tw.Discrete([2], [1]), stats.uniform(1, 2))
    x = [-np.inf, -3, 0, 2, 6, 7, np.inf]
    assert total.sf(x).tolist() == [1, 1, 1, 1, 0, 0, 0]
    assert_allclose(total.stop_loss(x), [np.inf, 7, 4, 2, 0, 0, 0])
    assert_allclose(total.cte(threshold=[-np.inf, -3, 1]), 4)
    assert (MOTOR.cdf(0), MOTOR.pmf(0), MOTOR.pmf(1)) == pytest.approx(
        (math.exp(-50), math.exp(-50), 0), rel=1e-12, abs=0
    )


@pytest.mark.parametrize(
    "nothing",
    [tw.Compound(tw.Poisson(3), tw.Discrete([0], [1])), tw.Compound(tw.Discrete([0], [1]), tw.Exponential(1))],
)
def test_a_total_that_is_always_zero(nothing):
    assert (nothing.mean(), nothing.sf(0), nothing.pmf(0), nothing.value_at_risk(0.99), nothing.tvar(0.99)) == (
        0,
        0,
        1,
        0,
        0,
    )
    assert nothing.on_grid(step=1, size=3).probabilities.tolist() == [1, 0, 0]
    assert nothing.bounds(0.9) == ((0, 0), (0, 0))


def test_a_scalar_gives_a_float_and_a_sequence_its_shape():
    for measure in MOTOR.sf, MOTOR.pmf, MOTOR.stop_loss, MOTOR.tvar, MOTOR.ppf, MOTOR.tail_moment:
        assert type(measure(0.5)) is float
        assert measure([[0.5], [0.6]]).shape == (2, 1)
        assert measure([]).shape == (0,)


def test_the_heavy_tailed_benchmark():
    """Poisson(100) x lognormal(0, 2), whose figures come from extrapolating very fine grids."""
    summary = tw.Compound(tw.Poisson(100), tw.Lognormal(mu=0, sigma=2)).summary([0.999]).loc[0.999]
    assert_allclose(summary[["value_at_risk", "tvar", "cte"]], [5853.0601, 9470.7069, 9470.7069], rtol=1e-7)
    assert 0 < summary["tvar_error"] < 1e-6 * summary["tvar"]


def test_exact_moments():
    m1, m2, m3 = (math.exp(2 * k * k) for k in (1, 2, 3))
    third = 100 * (m3 - 3 * m1 * m2 + 2 * m1**3) + 3 * 400 * m1 * (m2 - m1**2) + 3200 * m1**3
    variance = 100 * (m2 - m1**2) + 400 * m1**2
    assert_allclose([MOTOR.mean(), MOTOR.variance(), MOTOR.skewness()], [100 * m1, variance, third / variance**1.5])


def test_answers_do_not_depend_on_what_was_asked_before():
    questions = [
        ("sf", 1e7),
        ("cdf", 20),
        ("tvar", 0.9),
        ("value_at_risk", 1 - 1e-8),
        ("stop_loss", 700),
        ("cdf", 1e-3),
    ]
    fresh = [getattr(pickle.loads(pickle.dumps(MOTOR)), name)(x) for name, x in questions]
    for order in questions, questions[::-1]:
        model = pickle.loads(pickle.dumps(MOTOR))
        answers = {question: getattr(model, question[0])(question[1]) for question in order}
        assert_allclose([answers[question] for question in questions], fresh, rtol=1e-6)


def test_a_model_is_an_immutable_value_that_pickles_without_its_work():
    MOTOR.tvar(0.99)
    assert eval(repr(MOTOR), vars(tw)) == MOTOR == pickle.loads(pickle.dumps(MOTOR))
    assert len({MOTOR, eval(repr(MOTOR), vars(tw))}) == 1
    assert len(pickle.dumps(MOTOR)) < 500
    with pytest.raises(AttributeError):
        MOTOR.rtol = 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: MOTOR.value_at_risk(99.5), "did you mean 0.995"),
        (lambda: MOTOR.tvar([0.5, 1]), "strictly between 0 and 1, got 1"),
        (lambda: MOTOR.sf(math.nan), "x must not be NaN"),
        (lambda: MOTOR.cte(), "exactly one of threshold= and level="),
        (lambda: tw.Compound(ONE, ONE).cte(threshold=1), "never above 1"),
        (lambda: tw.Compound(tw.Poisson(1), ONE).cte(threshold=1e4), "its probability is below"),
        (lambda: tw.Compound(ONE, ONE, rtol=0), "rtol must be"),
        (lambda: MOTOR.on_grid(step=1, size=2**40), "GB of memory; the limit is"),
    ],
)
def test_bad_questions_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@given(
    lam=st.floats(0.01, 30),
    theta=st.floats(0, 0.7),
    weights=st.lists(st.integers(0, 9), min_size=2, max_size=7).filter(lambda w: sum(w[1:])),
    level=st.floats(0.01, 0.999999),
)
def test_lattice_measures_match_the_defining_sum(lam, theta, weights, level):
    claim = np.divide(weights, sum(weights))
    pmf = exact.lattice_sum(exact.generalized_poisson(lam, theta, depth=60), claim)
    x, total = (
        np.arange(pmf.size),
        tw.Compound(tw.GeneralizedPoisson(lam=lam, theta=theta), tw.Discrete(range(claim.size), claim)),
    )
    var = np.searchsorted(np.cumsum(pmf), level)
    assert total.value_at_risk(level) == var
    assert_allclose(total.tvar(level), var + pmf @ np.maximum(x - var, 0) / (1 - level), rtol=1e-9)
    assert_allclose(total.cte(level=level), np.average(x[var + 1 :], weights=pmf[var + 1 :]), rtol=1e-9)
    assert_allclose(total.pmf(x[: var + 3]), pmf[: var + 3], rtol=1e-9)
    assert total.on_grid(step=1, size=4 * var + 200).probabilities.min() >= 0


def test_an_atom_beyond_a_gap_in_a_table_of_counts_is_found():
    sizes, once = tw.Discrete([1, 3], [0.5, 0.5]), tw.Discrete([1], [1])
    gapped = tw.Compound(tw.Discrete([0, 3, 20], [0.2, 0.79, 0.01]), sizes)
    others = {
        "fixed": tw.Compound(once, tw.Discrete([2], [1])),
        "smooth": tw.Compound(tw.Poisson(2), tw.Exponential(1)),
    }
    book = tw.Portfolio({"gapped": gapped} | others)
    assert book.value_at_risk(0.995) == 44
    assert book.pmf(44) == pytest.approx(0.01 * math.comb(20, 11) / 2**20 * math.exp(-2), rel=1e-9)
