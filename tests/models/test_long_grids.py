"""Grids on which a density stands for most of a claim's points."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailwave as tw

SIZE = 2**15


def lomax_on_the_lattice(method, points):
    """With shape 3 and scale 300. The tail at each point is exact, so only the last probability is left out."""
    k = np.arange(points)
    if method == "mean":
        tails = 150 * ((1 + k / 300) ** -2.0 - (1 + (k + 1) / 300) ** -2.0)
    else:
        tails = (1 + (k + {"round": 0.5, "floor": 1, "ceil": 0}[method]) / 300) ** -3.0
    return -np.diff(tails, prepend=1)


@pytest.mark.parametrize("method", ["mean", "round", "floor", "ceil"])
def test_the_tail_of_heavy_claims_against_a_damped_fft(method):
    damping = np.exp(-8 / SIZE * np.arange(SIZE))
    claims = np.fft.rfft(lomax_on_the_lattice(method, SIZE) * damping, 4 * SIZE)
    masses = np.fft.irfft(np.exp(20 * (claims - 1)))[:SIZE] / damping
    grid = tw.Compound(tw.Poisson(20), tw.Lomax(shape=3, scale=300)).on_grid(step=1, size=SIZE, discretization=method)
    x = np.array([2500, 4000, 9000])
    assert_allclose([grid.sf(x), grid.pmf(x)], [1 - np.cumsum(masses)[x], masses[x]], rtol=1e-9)
    assert grid.value_at_risk(0.999) == np.searchsorted(np.cumsum(masses), 0.999)


@pytest.mark.parametrize("size", [2**18, 300_001])
def test_every_probability_of_geometric_claims(size):
    """Rounded down, an exponential claim is geometric, and a sum of those is negative binomial."""
    model, n = tw.Compound(tw.Poisson(6), tw.Exponential(9000)), np.arange(1, 70)[:, None]
    points = np.append(np.arange(1, size, 997), [size // 32 - 1, size // 32, size - 1])
    expected = (stats.poisson.pmf(n, 6) * stats.nbinom.pmf(points, n, -np.expm1(-1 / 9000))).sum(axis=0)
    found = model.on_grid(step=1, size=size, discretization="floor").probabilities
    assert (np.abs(found[points] - expected) < np.where(points < size // 2, 1e-15, 1e-13)).all()
