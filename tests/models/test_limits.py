"""What is out of reach is refused with its limit, and what is just within reach is answered."""

import math

import numpy as np
import pytest
from scipy import stats

import tailwave as tw
from tailwave.base import limits
from tailwave.special import random_sums

GAMMA, COIN = tw.Gamma(shape=2, scale=3), tw.Discrete([1, 2], [0.5, 0.5])


def compound(claim=GAMMA, lam=2):
    return tw.Compound(tw.Poisson(lam), claim)


def under_terms(risk):
    return tw.Portfolio({"old": tw.Layer(risk, attachment=1, limit=30), "new": compound(COIN)})


def nested(start, wrap, levels):
    for _ in range(levels):
        start = wrap(start)
    return start


@pytest.mark.parametrize(
    "count",
    [tw.Poisson(1e300), tw.NegativeBinomial(n=5, p=1e-200), tw.GeneralizedPoisson(lam=1e308, theta=0.9)],
)
def test_an_absurd_count_is_refused_wherever_it_stands(count):
    line = tw.Compound(count, GAMMA)
    for model in line, tw.Portfolio({"a": line}), tw.Portfolio(shocks=[tw.Shock(count, {"a": GAMMA})]):
        with pytest.raises(tw.InputError, match=r"too many claims: the limit is 1e\+24"):
            model.value_at_risk(0.99)


def test_an_absurd_count_still_has_its_moments():
    assert tw.Portfolio({"a": compound(lam=1e300)}).mean() == pytest.approx(6e300)


def test_a_vast_negative_binomial_gives_the_quantile_of_its_gamma_mixing():
    model = tw.Compound(tw.NegativeBinomial(n=5, p=5e-100), GAMMA)
    assert model.value_at_risk(0.995) == pytest.approx(stats.gamma(5, scale=6e100 / 5).ppf(0.995), rel=1e-6)


def test_run_refuses_an_absurd_count(command, tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(
        '[lines.a]\nfrequency = { family = "generalized_poisson", lam = 1e300, theta = 0.5 }\n'
        'severity = { family = "gamma", shape = 2, scale = 3 }\n'
    )
    status, _, err = command("run", path)
    assert status == 2
    assert "too many claims" in err


@pytest.mark.parametrize(
    ("claim", "wrap", "levels", "limit"),
    [
        (GAMMA, compound, 4, 3),
        (GAMMA, under_terms, 4, 3),
        (GAMMA, lambda x: compound(tw.Layer(x, limit=50)), 4, 3),
        (GAMMA, lambda x: compound(tw.Mixture([x, GAMMA], [0.5, 0.5])), 4, 3),
        (GAMMA, lambda x: tw.Portfolio(shocks=[tw.Shock(tw.Poisson(1), {"a": x})]), 4, 3),
        (COIN, compound, 9, 8),
        (COIN, under_terms, 21, 20),
    ],
)
def test_risks_tabulated_too_deep_inside_each_other_are_refused(claim, wrap, levels, limit):
    with pytest.raises(tw.InputError, match=f"the limit for this model is {limit} levels"):
        nested(compound(claim), wrap, levels).tvar(0.99)


def test_even_the_mean_under_many_annual_terms_is_refused():
    with pytest.raises(tw.InputError, match="is 3 levels"):
        nested(compound(), lambda x: tw.Portfolio({"all": under_terms(x)}), 10).mean()


def test_a_deep_compound_still_has_its_mean():
    assert nested(compound(), compound, 40).mean() == pytest.approx(6 * 2**41)


def test_a_lattice_may_be_nested_deeper_than_a_density():
    model = nested(compound(COIN), lambda x: tw.Portfolio({"a": tw.Layer(x, attachment=1, limit=8)}), 4)
    assert model.sf(0) == pytest.approx(
        sum(stats.poisson.pmf(twos, 1) * stats.poisson.sf(4 - 2 * twos, 1) for twos in range(40)), rel=1e-8
    )


@pytest.mark.parametrize(
    "wrap", [compound, under_terms, tw.Layer, lambda x: tw.Retained(x, limit=1), lambda x: tw.Portfolio({"a": x})]
)
def test_thousands_of_levels_are_refused_as_they_are_built(wrap):
    with pytest.raises(tw.InputError, match="the limit is 300 levels"):
        nested(compound(), wrap, 5000)


def test_the_deepest_portfolio_that_can_be_built_is_answered():
    model = nested(compound(tw.Discrete([1], [1])), lambda x: tw.Portfolio({"a": x}), limits.MOST_LEVELS)
    assert model.sf(3) == pytest.approx(stats.poisson.sf(3, 2))


def test_a_portfolio_that_doubles_at_each_level_is_refused():
    with pytest.raises(tw.InputError, match="the limit is 5,000,000"):
        nested(compound(), lambda x: tw.Portfolio({"a": x, "b": x}), 40)


@pytest.mark.parametrize(
    "sample",
    [
        tw.Poisson(2).sample,
        lambda size: tw.GeneralizedPoisson(lam=2, theta=0.3).sample(size, method="inversion"),
        tw.BivariateGeneralizedPoisson(lam=(1, 1, 1), theta=(0, 0, 0)).sample,
        GAMMA.sample,
        tw.Layer(GAMMA, limit=1).sample,
        compound().sample,
        compound().simulate,
        compound().size_biased().sample,
        compound().on_grid(step=1, size=8).sample,
        tw.Portfolio({"a": compound()}).sample,
    ],
)
def test_a_sample_too_large_for_memory_is_refused(sample):
    with pytest.raises(tw.InputError, match="the limit is"):
        sample(10**12)


@pytest.mark.parametrize(
    "model",
    [
        compound(lam=1e8),
        tw.Portfolio(dict.fromkeys(range(100), compound(lam=1e6))),
        compound(compound(lam=1e4), lam=1e4),
        compound(tw.Layer(compound(lam=1e4), limit=5), lam=1e4),
        tw.Compound(tw.PoissonInverseGamma(mu=1, alpha=0.2), GAMMA),
    ],
)
def test_a_simulation_of_too_many_claims_is_refused(model):
    for simulate in model.sample, model.simulate:
        with pytest.raises(tw.InputError, match=r"the limit is 1e\+10"):
            simulate(1000, rng=1)
    assert compound().sample(5).size == 5


def test_a_mean_that_is_owed_to_the_far_tail_does_not_bar_a_simulation():
    count = tw.PoissonInverseGamma(mu=1, alpha=1 + 1e-9)
    assert count.mean() > 1e8
    assert tw.Compound(count, GAMMA).sample(1000, rng=1).size == 1000


def test_a_nested_simulation_is_judged_by_all_its_batches(monkeypatch):
    monkeypatch.setattr(random_sums, "DRAWS_AT_A_TIME", 1000)
    model = compound(compound(lam=10), lam=100)  # 100 outcomes take 10,000 inner totals of 10 claims each
    monkeypatch.setattr(limits, "MOST_DRAWS", 150_000)
    assert model.sample(100, rng=1).mean() == pytest.approx(6000, rel=0.05)
    monkeypatch.setattr(limits, "MOST_DRAWS", 80_000)
    with pytest.raises(tw.InputError, match="would draw"):
        model.sample(100, rng=1)


def test_a_count_beyond_the_integers_is_not_drawn():
    for thing in tw.Poisson(1e300), compound(lam=1e300), tw.GeneralizedPoisson(lam=6e18, theta=0.5):
        with pytest.raises(tw.InputError, match=r"the limit is 9e\+18"):
            thing.sample(1)


def test_a_large_count_with_modified_zeros_is_drawn():
    counts = tw.ZeroModified(tw.Poisson(1e12), p0=0.25).sample(10_000, rng=1)
    assert np.mean(counts == 0) == pytest.approx(0.25, abs=5 * math.sqrt(0.25 * 0.75 / 10_000))
    assert stats.kstest((counts[counts > 0] - 1e12) / 1e6, "norm").pvalue > 1e-6


def test_a_quantile_beyond_the_range_of_a_double_is_refused():
    with pytest.raises(tw.InputError, match="too large to compute"):
        compound(tw.Lomax(shape=0.001, scale=1), lam=5).value_at_risk(0.99)
