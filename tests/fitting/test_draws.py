"""Against the posteriors that have a closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailwave as tw

LEVELS = [0.05, 0.5, 0.95]


def test_a_poisson_rate_is_gamma():
    rates = [own.lam for own in tw.fit_frequency([1, 0, 4, 2], family="poisson").draws(4000, 0)]
    assert_allclose(np.quantile(rates, LEVELS), stats.gamma.ppf(LEVELS, 7, scale=1 / 4), rtol=0.06)


@pytest.mark.parametrize("size", [12, 5000])
def test_a_lognormal_mean_is_student(size):
    logs = np.random.default_rng(0).normal(8, 1.2, size)
    mu = np.array([own.mu for own in tw.fit_severity(np.exp(logs)).draws(4000, 0)])
    assert_allclose(np.quantile((mu - logs.mean()) / stats.sem(logs), LEVELS), stats.t.ppf(LEVELS, size - 1), atol=0.15)


def test_losses_that_stand_for_themselves_are_resampled():
    losses = np.random.default_rng(0).lognormal(8, 1, 300).round(2)
    means = [own.mean() for own in tw.fit_severity(losses, "empirical").draws(500, 0)]
    assert_allclose(np.std(means), stats.sem(losses), rtol=0.1)
    fit = tw.fit_severity(losses, "spliced")
    assert_allclose(np.std([own.tail_probability for own in fit.draws(300, 0)]), (0.09 / 300) ** 0.5, rtol=0.15)
    assert fit.draws(2, 5) == fit.draws(2, 5) != fit.draws(2, 6)


def test_the_share_of_zeros_is_drawn_and_a_fit_on_its_boundary_has_draws():
    zeros = [own.cdf(0) for own in tw.fit_severity([0] * 20 + list(range(1, 81)), "gamma").draws(500, 0)]
    assert_allclose([np.mean(zeros), np.std(zeros)], [0.2, 0.04], atol=0.006)
    fit = tw.fit_frequency([5, 5, 6, 5, 4, 5], family="negative_binomial")
    assert fit.on_boundary
    assert 1.1 < np.median([own.variance() / own.mean() for own in fit.draws(200, 0)]) < 2


@pytest.mark.parametrize(
    "truth",
    [tw.Burr(shape1=2, shape2=1.5, scale=900), tw.LogLogistic(shape=2, scale=9), tw.InverseGaussian(mu=9, shape=4)],
)
def test_each_loss_may_have_its_own_threshold_and_limit(truth):
    rng = np.random.default_rng(1)
    losses, threshold = truth.sample(4000, rng), rng.choice([0, *truth.ppf([0.3, 0.6])], 4000)
    seen, family = losses > threshold, {"Burr": "burr", "LogLogistic": "log_logistic"}.get(type(truth).__name__)
    fit = tw.fit_severity(losses[seen], family or "inverse_gaussian", threshold=threshold[seen], limit=truth.ppf(0.97))
    assert all(abs(x - getattr(truth, name)) < 3 * fit.standard_errors[name] for name, x in fit.parameters.items())


def test_low_counts_are_shown_apart_however_long_the_tail():
    table = tw.fit_frequency([0, 1, 2, 3, 400], [900, 80, 15, 4, 1]).counts()
    assert table["observed"].iloc[:3].to_dict() == {"0": 900, "1": 80, "2": 15}
    assert_allclose(table.sum(), 1000)
