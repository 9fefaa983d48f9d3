"""Books of so many claims that they are capped far below the total."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import tailwave as tw
from benchmarks import exact

LINES, EACH = 40, 250
COUNTS, CHANCES = exact.generalized_poisson(LINES * EACH, 0)


def attritional(claim):
    return {i: tw.Compound(tw.Poisson(EACH), claim) for i in range(LINES)}


@pytest.mark.parametrize("level", [0.02, 0.995, 1 - 1e-7])
@pytest.mark.parametrize("shape", [2.2, 3.5])
def test_one_heavy_claim_on_many_small_ones(shape, level):
    """Conditioning on the heavy claim leaves a gamma series. Beyond `far` the small ones cannot matter."""
    small, heavy = exact.GammaSeries(CHANCES, COUNTS, 1), stats.lomax(shape, scale=60)
    lines = attritional(tw.Exponential(1)) | {
        "heavy": tw.Compound(tw.Discrete([1], [1]), tw.Lomax(shape=shape, scale=60))
    }
    book = tw.Portfolio(lines)
    x, share = book.value_at_risk(level), book.tvar_allocation(level)["heavy"]
    near, far = max(x - 12_000, 0), x - 8000

    def tail(order):
        inner = integrate.quad(lambda y: y**order * heavy.pdf(y) * small.sf(x - y), near, far, epsabs=0, epsrel=1e-10)
        return inner[0] + heavy.sf(far) * (far + (60 + far) / (shape - 1)) ** order

    assert_allclose([tail(0), share], [1 - level, tail(1) / tail(0)], rtol=1e-6)


def test_rare_whole_losses_above_the_cap_on_a_lattice():
    lines = attritional(tw.Discrete([1], [1])) | {"rare": tw.Compound(tw.Poisson(1e-4), tw.Discrete([7000], [1]))}
    rare, x = np.arange(8), np.array([9800, 10_250, 10_500])
    chances = stats.poisson.pmf(rare, 1e-4)
    tails = np.array([[CHANCES[point - 7000 * k < COUNTS].sum() for k in rare] for point in x])
    book = tw.Portfolio(lines)
    assert_allclose(book.sf(x), tails @ chances, rtol=1e-9)
    assert_allclose(
        book.cte_allocation(threshold=x)["rare"], tails @ (7000 * rare * chances) / (tails @ chances), rtol=1e-9
    )


def test_a_total_that_can_fall_far_below_its_mean_is_not_capped_too_low():
    """One year in a thousand the large line fails to come, and a rare loss then does not reach the threshold."""
    lines = attritional(tw.Discrete([1], [1])) | {
        "usual": tw.Compound(tw.Binomial(n=1, p=0.999), tw.Discrete([9000], [1])),
        "rare": tw.Compound(tw.Binomial(n=1, p=1e-4), tw.Discrete([8000], [1])),
    }
    outcomes = [(0, 0.001 * (1 - 1e-4)), (8000, 0.001 * 1e-4), (9000, 0.999 * (1 - 1e-4)), (17_000, 0.999 * 1e-4)]
    expected = sum(chance * CHANCES[19_300 - amount < COUNTS].sum() for amount, chance in outcomes)
    assert_allclose(tw.Portfolio(lines).sf(19_300), expected, rtol=1e-9)


def test_threads_give_the_very_same_allocation():
    def allocation(threads):
        tw.set_threads(threads)
        try:
            lines = {i: tw.Compound(tw.Poisson(2), tw.Lognormal(mu=i / 700, sigma=1)) for i in range(1500)}
            return tw.Portfolio(lines).tvar_allocation(0.995)
        finally:
            tw.set_threads(None)

    assert_allclose(allocation(2), allocation(1), rtol=1e-12)
