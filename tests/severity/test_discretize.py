import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailwave as tw

K = np.arange(60)


@pytest.mark.parametrize(("method", "shift"), [("round", 0.5), ("floor", 1), ("ceil", 0)])
def test_each_point_takes_its_interval_and_the_rest_is_left_out(method, shift):
    cdf = stats.gamma(2, scale=3).cdf((K + shift) / 2)
    assert_allclose(
        tw.discretize(tw.Gamma(shape=2, scale=3), step=0.5, size=60, method=method), np.diff(cdf, prepend=0), rtol=1e-11
    )


def test_keeping_the_mean_is_exact_far_into_the_tail():
    want = np.where(K, np.exp(-3.0 * K) * (2 * math.cosh(3) - 2) / 3, 1 + math.expm1(-3) / 3)
    assert_allclose(tw.discretize(tw.Exponential(1), step=3, size=60), want, rtol=1e-12)


@pytest.mark.parametrize(
    ("method", "want"),
    [
        ("mean", [0.25, 0.25, 0, 0.5]),
        ("round", [0.5, 0, 0, 0.5]),
        ("floor", [0.5, 0, 0, 0.5]),
        ("ceil", [0, 0.5, 0, 0.5]),
    ],
)
def test_an_atom_on_a_point_stays_there_whatever_the_rounding(method, want):
    table = tw.Discrete([0.05, 0.1 + 0.2], [0.5, 0.5])
    for claim in table, tw.Mixture([table], [1]):
        assert_allclose(tw.discretize(claim, step=0.1, size=4, method=method), want, atol=1e-15)


@pytest.mark.parametrize("method", ["mean", "round", "floor", "ceil"])
def test_the_mean_of_a_grid_counts_the_mass_beyond_it(method):
    from scipy.special import zeta

    want = {"mean": 2.0, "round": zeta(1.5, 1.5), "floor": zeta(1.5, 2), "ceil": zeta(1.5, 1)}[method]
    grid = tw.Compound(tw.Poisson(3), tw.Lomax(shape=1.5, scale=1)).on_grid(step=1, size=8, discretization=method)
    assert_allclose([grid.mean(), grid.stop_loss(0)], 3 * want, rtol=1e-10)


@pytest.mark.parametrize("method", ["floor", "round", "ceil"])
@pytest.mark.parametrize(
    "claim",
    [
        tw.GeneralizedPareto(shape=0, scale=0.05, threshold=12995.8),
        tw.GeneralizedPareto(shape=0, scale=20, threshold=12995.3),
        tw.Gamma(shape=1e10, scale=1.00003e-6),
        tw.Mixture([tw.Gamma(shape=1e10, scale=scale) for scale in (0.50002e-6, 1.00003e-6)], [0.5, 0.5]),
    ],
    ids=repr,
)
def test_a_claim_that_is_narrow_beside_the_step_has_the_mean_of_its_points(claim, method):
    edges = np.arange(20_000) + {"floor": 1, "round": 0.5, "ceil": 0}[method]
    grid = tw.Compound(tw.Discrete([1], [1]), claim).on_grid(step=1, size=8, discretization=method)
    assert grid.mean() == pytest.approx(claim.sf(edges).sum(), rel=1e-9)
