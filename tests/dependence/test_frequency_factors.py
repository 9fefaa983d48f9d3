"""Against the defining sum: given a gamma factor, Poisson counts are together negative multinomial."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import tailwave as tw

N = np.arange(160)
A, B = np.meshgrid(N, N, indexing="ij")
CV, LAM = 0.5, (4.0, 2.0)
FACTORS = {"weather": tw.FrequencyFactor(cv=CV, lines={"a": 1, "b": 0.25})}


@pytest.fixture(scope="module")
def counts():
    shape, driven = 1 / CV**2, LAM[0] + LAM[1] / 4
    both = stats.nbinom.pmf(A + B, shape, shape / (shape + driven)) * stats.binom.pmf(A, A + B, LAM[0] / driven)
    return both @ stats.poisson.pmf(B - A, 0.75 * LAM[1])


def book(first, second, **more):
    lines = {"a": tw.Compound(tw.Poisson(LAM[0]), first), "b": tw.Compound(tw.Poisson(LAM[1]), second)}
    return tw.Portfolio(lines, factors=FACTORS, **more)


WHOLE = book(tw.Discrete([1], [1]), tw.Discrete([3], [1]))


def test_whole_amounts_have_every_measure_and_allocation(counts):
    total, lines = A + 3 * B, np.array([A, 3 * B])
    for x in 0, 7, 30, 90:
        above, at = counts * (total > x), counts * (total == x)
        assert_allclose([WHOLE.sf(x), WHOLE.pmf(x)], [above.sum(), at.sum()], rtol=1e-9)
        assert_allclose(WHOLE.cte_allocation(threshold=x), (lines * above).sum(axis=(1, 2)) / above.sum(), rtol=1e-9)
        assert_allclose(WHOLE.euler_allocation(total=x), (lines * at).sum(axis=(1, 2)) / at.sum(), rtol=1e-9)
        assert_allclose(WHOLE.tail_moment(x, 2), (total**2 * above).sum() / above.sum(), rtol=1e-9)
    assert_allclose(WHOLE.covariance(), np.cov(lines.reshape(2, -1), aweights=counts.ravel(), ddof=0), rtol=1e-12)
    assert_allclose(WHOLE.skewness(), (counts * (total - 10) ** 3).sum() / WHOLE.std() ** 3, rtol=1e-10)
    assert_allclose(WHOLE.on_grid(step=1, size=64).probabilities, np.bincount(total.flat, counts.flat)[:64], atol=1e-14)
    assert_allclose(WHOLE.largest_event().cdf(1), counts[:, 0].sum(), rtol=1e-12)


def test_a_line_alone_keeps_its_factors(counts):
    alone = WHOLE.stand_alone(0.99)["value_at_risk"]
    assert alone.tolist() == [k * np.argmax(counts.sum(axis=axis).cumsum() >= 0.99) for k, axis in ((1, 1), (3, 0))]


@pytest.mark.parametrize("scale", [50.0, 1.23e6])
def test_gamma_claims(counts, scale):
    model = book(tw.Exponential(scale), tw.Gamma(shape=2, scale=scale))
    x = model.value_at_risk(0.995) / scale
    assert_allclose((counts * special.gammaincc(A + 2 * B, x)).sum(), 0.005, rtol=1e-5)
    shares = (np.array([A, 2 * B]) * counts * special.gammaincc(A + 2 * B + 1, x)).sum(axis=(1, 2)) * scale / 0.005
    assert_allclose(model.tvar_allocation(0.995), shares, rtol=1e-5)
    low, high = model.bounds(0.995).tvar
    assert low < shares.sum() < high


def test_shocks_keep_their_rates_and_treaties_apply(counts):
    shocked = book(tw.Discrete([1], [1]), tw.Discrete([3], [1]), shocks=[tw.EventTable([0.1], {"a": [1], "b": [1]})])
    beyond = sum(stats.poisson.pmf(k, 0.1) * counts[A + 3 * B + 2 * k > 25].sum() for k in range(15))
    assert_allclose(shocked.sf(25), beyond, rtol=1e-9)
    net = tw.Reinsured(WHOLE, {"layer": tw.ExcessOfLoss(limit=2, attachment=1, reinstatements=[0])})
    assert_allclose(net.sf(15), counts[A + 3 * B - np.minimum(2 * B, 4) > 15].sum(), rtol=1e-4)


def test_one_portfolio_as_two_lines_has_two_sets_of_factors():
    twice = tw.Portfolio({"one": WHOLE, "two": WHOLE})
    assert_allclose(twice.covariance(), WHOLE.variance() * np.eye(2), rtol=1e-12)


def test_a_table_of_lines_is_driven_as_its_lines_are():
    table = pd.DataFrame({"line": ["a", "b"], "frequency": "poisson", "lam": LAM, "severity": "gamma"})
    lines = tw.read_model(table.assign(shape=[1, 2], scale=50)).lines
    expected = book(tw.Exponential(50), tw.Gamma(shape=2, scale=50)).tvar_allocation(0.99)
    assert_allclose(tw.Portfolio(lines, factors=FACTORS).tvar_allocation(0.99), expected, rtol=2e-6)


def test_clustered_counts_are_simulated_under_the_factor():
    counts = {"a": tw.GeneralizedPoisson(lam=5, theta=0.4), "b": tw.NegativeBinomial(n=3, p=0.4)}
    model = tw.Portfolio({name: tw.Compound(n, tw.Exponential(1)) for name, n in counts.items()}, factors=FACTORS)
    assert_allclose(model.covariance().loc["a", "b"], CV**2 * 0.25 * 5 / 0.6 * 4.5, rtol=1e-12)
    value, error = model.simulate(100_000, 0).tvar_allocation(0.95)
    assert (np.abs(value - model.tvar_allocation(0.95)) < 4 * error).all()


def test_a_factor_with_next_to_no_variance_changes_nothing():
    for cv in 0, 1e-9:
        model = tw.Portfolio(WHOLE.lines, factors={"f": tw.FrequencyFactor(cv=cv, lines=["a"])})
        assert_allclose(model.line("a").sf(12), stats.poisson.sf(12, 4), rtol=1e-9)


def test_it_is_pickled_and_printed_whole():
    assert pickle.loads(pickle.dumps(WHOLE)) == WHOLE == eval(repr(WHOLE), vars(tw)) != tw.Portfolio(WHOLE.lines)


@pytest.mark.parametrize(
    ("line", "weights", "words"),
    [
        (tw.Compound(tw.Binomial(n=3, p=0.5), tw.Exponential(1)), [1], "no rate to multiply"),
        (tw.Compound(tw.GeneralizedPoisson(lam=5, theta=-0.1), tw.Exponential(1)), [1], "no rate to multiply"),
        (tw.Layer(WHOLE, limit=10), [1], "annual terms"),
        (WHOLE, [1], "factors of its own"),
        (WHOLE.lines["a"], [0.7, 0.6], "add up to 1.3"),
    ],
)
def test_what_cannot_be_driven_is_refused(line, weights, words):
    with pytest.raises(tw.InputError, match=words):
        tw.Portfolio({"a": line}, factors={k: tw.FrequencyFactor(cv=1, lines={"a": w}) for k, w in enumerate(weights)})


def test_a_misspelt_line_and_a_recursion_are_refused():
    with pytest.raises(tw.InputError, match="did you mean 'motor'"):
        tw.Portfolio({"motor": WHOLE}, factors={"f": tw.FrequencyFactor(cv=1, lines=["moter"])})
    with pytest.raises(tw.InputError, match="frequency factors"):
        WHOLE.on_grid(step=1, size=8, method="recursion")
