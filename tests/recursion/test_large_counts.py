"""A billion claims on a step so coarse that nearly all of them are zero."""

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import tailwave as tw
from tailwave.recursion import methods

CLAIM, STEP, SIZE = tw.Gamma(shape=2, scale=3), 6e7, 256
POSITIVE = 6 / STEP
"""Keeping its mean, each claim becomes one step with this probability, and the total is the thinned count."""


def write(path, lam):
    path.write_text(
        f'[lines.a]\nfrequency = {{ family = "poisson", lam = {lam} }}\n'
        'severity = { family = "gamma", shape = 2, scale = 3 }\n'
    )
    return path


@pytest.mark.parametrize("method", ["fft", "recursion"])
@pytest.mark.parametrize(
    ("count", "thinned"),
    [
        (tw.Poisson(1e9), stats.poisson(100)),
        (tw.Binomial(n=2 * 10**9, p=0.5), stats.binom(2 * 10**9, POSITIVE / 2)),
        (tw.NegativeBinomial(n=5, p=5e-9), stats.nbinom(5, 5e-9 / (5e-9 + (1 - 5e-9) * POSITIVE))),
    ],
)
def test_the_grid_has_the_probabilities_of_the_thinned_count(count, thinned, method):
    grid = tw.Compound(count, CLAIM).on_grid(step=STEP, size=SIZE, method=method)
    np.testing.assert_allclose(grid.probabilities, thinned.pmf(np.arange(SIZE)), rtol=0, atol=1e-13)


def test_a_generalized_poisson_starts_from_its_closed_form():
    with mp.workdps(50):
        root = -2 * mp.lambertw(-(1 - mp.mpf(6) / STEP) / 2 * mp.exp(-mp.mpf(1) / 2))
        expected = float(mp.exp(5e8 * (root - 1)))
    model = tw.Compound(tw.GeneralizedPoisson(lam=5e8, theta=0.5), CLAIM)
    found = model.on_grid(step=STEP, size=SIZE, method="recursion").probabilities[0]
    assert found == pytest.approx(expected, rel=1e-12, abs=0)


def test_claims_beyond_the_array_count_where_their_probability_is_given():
    found = methods.compound(tw.Poisson(1e12), np.array([1 - 3e-12, 2e-12, 0, 0]), "recursion", positive=3e-12)
    np.testing.assert_allclose(found, np.exp(-1) * stats.poisson.pmf(np.arange(4), 2), rtol=1e-13)


def test_a_recursion_that_cannot_start_says_so():
    with pytest.raises(tw.InputError, match="starting sums do not end"):
        tw.Compound(tw.Sichel(mu=1e9, beta=1e8, lam=0.5), CLAIM).on_grid(step=STEP, size=SIZE, method="recursion")


def test_check_agrees_on_a_billion_claims_and_says_that_it_did_not_simulate(command, tmp_path):
    status, out, _ = command("check", write(tmp_path / "model.toml", 1e9))
    assert status == 0
    assert "FFT and recursion" in out
    assert "No simulation was run" in out


@pytest.mark.parametrize(("lam", "options"), [(1e12, ()), (1e9, ("--samples", 1000))])
def test_check_refuses_what_cannot_be_simulated(command, tmp_path, lam, options):
    status, _, err = command("check", write(tmp_path / "model.toml", lam), *options)
    assert status == 2
    assert "1e+10" in err


def test_claims_beyond_the_grid_are_not_taken_for_zeros():
    """Rounded down, a Lomax claim is k steps or more with probability (1 + k step)^-1.5."""
    model = tw.Compound(tw.Poisson(1e9), tw.Lomax(shape=1.5, scale=1))
    found = model.on_grid(step=1e6, size=8, discretization="floor", method="recursion").probabilities
    one, two = 1e9 * (1 + np.array([1e6, 2e6])) ** -1.5
    np.testing.assert_allclose(found[:2], np.exp(-one) * np.array([1, one - two]), rtol=1e-12)
