"""Books as users have them: in money, with limits and lists of claims, and with lines of very different sizes."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import tailwave as tw
from benchmarks import exact

ONCE = tw.Discrete([1], [1])
COUNTS = np.arange(1, 300)
CHANCES = stats.poisson.pmf(COUNTS, 100)


def small_line(scale):
    return tw.Compound(tw.Poisson(100), tw.Gamma(shape=2, scale=scale))


def small_tail(y, scale, order=0):
    """E[T^order; T > y] for that line."""
    weights = CHANCES * (2 * COUNTS * scale) ** order
    return weights @ special.gammaincc(2 * COUNTS + order, max(y, 0) / scale)


@pytest.mark.parametrize("scale", [1000, 10, 0.05])
def test_a_small_line_on_top_of_a_catastrophe(scale):
    book = tw.Portfolio({"cat": tw.Compound(tw.Poisson(0.01), tw.Discrete([1e7], [1])), "small": small_line(scale)})
    cats = np.arange(12)
    chances = stats.poisson.pmf(cats, 0.01)

    def tails(y, order):
        return np.array([small_tail(y - 1e7 * (k - 1), scale, order) for k in cats])

    above = optimize.brentq(lambda y: chances @ tails(y, 0) - 0.005, 0, 1000 * scale, xtol=1e-12 * scale)
    shares = np.array([1e7 * (cats * chances) @ tails(above, 0), chances @ tails(above, 1)]) / 0.005
    assert_allclose(book.value_at_risk(0.995), 1e7 + above, rtol=1e-6)
    assert_allclose(book.tvar_allocation(0.995), shares, rtol=1e-6)
    assert_allclose(book.euler_allocation(level=0.995), [1e7, above], rtol=1e-6)


@pytest.mark.parametrize("annual", [False, True], ids=["on the claim", "on the year"])
@pytest.mark.parametrize("scale", [100, 0.1])
def test_a_small_line_on_top_of_a_limit(annual, scale):
    """The large claim is exponential, so below its limit it integrates against a gamma in closed form."""
    limit, mean, claim = 5e6, 2e6, tw.Exponential(2e6)
    large = (
        tw.Layer(tw.Compound(ONCE, claim), limit=limit) if annual else tw.Compound(ONCE, tw.Layer(claim, limit=limit))
    )

    def tail(y):
        tilted = special.gammaincc(2 * COUNTS, y * (1 / scale - 1 / mean)) * (1 - scale / mean) ** (-2.0 * COUNTS)
        return math.exp(-(limit + y) / mean) * (CHANCES @ tilted)

    above = optimize.brentq(lambda y: tail(y) - 0.005, 0, 1000 * scale)
    book = tw.Portfolio({"large": large, "small": small_line(scale)})
    assert_allclose(book.value_at_risk(0.995), limit + above, rtol=1e-6)
    assert_allclose(book.sf(limit + above), 0.005, rtol=1e-6)


def test_a_small_line_on_top_of_a_fixed_cost():
    book = tw.Portfolio({"cost": tw.Compound(ONCE, tw.Discrete([2.5e8], [1])), "small": small_line(10)})
    above = optimize.brentq(lambda y: small_tail(y, 10) - 0.005, 0, 1e4)
    assert_allclose(book.tvar_allocation(0.995), [2.5e8, small_tail(above, 10, order=1) / 0.005], rtol=1e-6)


@pytest.mark.parametrize(
    ("claim", "quantile"),
    [
        (tw.GeneralizedPareto(shape=0.1, scale=1, threshold=1e3), 1e3 + 10 * (200**0.1 - 1)),
        (stats.argus(1, loc=1, scale=1e6), stats.argus(1, loc=1, scale=1e6).ppf(0.995)),
        (stats.gamma(2, loc=1e6), 1e6 + special.gammainccinv(2, 0.005)),
    ],
)
def test_one_claim_that_starts_far_from_zero_or_ends_abruptly(claim, quantile):
    assert_allclose(tw.Compound(ONCE, claim).value_at_risk(0.995), quantile, rtol=1e-6)


@pytest.mark.parametrize("deviations", [4.6, 8, 30])
@pytest.mark.parametrize("shape", [2e5, 1e9])
def test_the_lower_tail_of_a_very_narrow_gamma(shape, deviations):
    x = shape - deviations * math.sqrt(shape)
    with mp.workdps(40):
        peak = (shape - 1) * mp.log(x) - x
        cuts = [x - k * 4 * math.sqrt(shape) / deviations for k in range(20, -1, -1)]
        area = mp.quad(lambda t: mp.exp((shape - 1) * mp.log(t) - t - peak), cuts)
        expected = float(area * mp.exp(peak - mp.loggamma(shape)))
    assert_allclose(tw.Gamma(shape=shape, scale=1).cdf(x), expected, rtol=1e-12)


@pytest.fixture
def lists_in_cents():
    """Two lines of at most two claims each, and every outcome of the pair with its probability."""
    losses = np.random.default_rng(3).lognormal(12, 1, (2, 24)).round(2)
    lines = {
        name: tw.Compound(tw.Binomial(n=2, p=0.5), tw.Empirical(own)) for name, own in zip("ab", losses, strict=True)
    }
    first, second = (np.add.outer(*[np.append(0, own)] * 2).ravel() for own in losses)
    chances = np.outer(*[np.append(0.5, np.full(24, 0.5 / 24))] * 2).ravel()
    outcomes = np.reshape(np.meshgrid(first, second), (2, -1))
    return tw.Portfolio(lines), outcomes, np.outer(chances, chances).ravel()


def test_lists_of_claims_in_cents(lists_in_cents):
    book, outcomes, chances = lists_in_cents
    totals = outcomes.sum(axis=0).round(2)
    order = np.argsort(-totals)
    var = totals[order][np.searchsorted(np.cumsum(chances[order]), 0.005)]
    weights = chances * (totals > var)
    weights += (0.005 - weights.sum()) * chances * (totals == var) / chances[totals == var].sum()
    assert_allclose(book.value_at_risk(0.995), var, rtol=1e-6)
    assert_allclose(book.tvar_allocation(0.995), outcomes @ weights / 0.005, rtol=1e-6)


def test_an_euler_allocation_that_jumps_from_atom_to_atom_says_what_to_use_instead():
    losses = np.random.default_rng(3).lognormal(9, 1, (2, 100)).round(2)
    book = tw.Portfolio({i: tw.Compound(tw.Poisson(2), tw.Empirical(own)) for i, own in enumerate(losses)})
    with pytest.warns(tw.AccuracyWarning, match="no useful meaning here.*Use tvar_allocation instead"):
        shares = book.euler_allocation(level=0.995)
    assert_allclose(shares.sum(), book.value_at_risk(0.995))


def test_an_atom_under_terms_on_terms():
    """Two claims of 1 or 2 are 2, 3 or 4. Up to 3 is kept, and the layer above 3 pays 1 a quarter of the time."""
    gross = [tw.Compound(tw.Discrete([2], [1]), tw.Discrete([1, 2], [0.5, 0.5])) for _ in range(2)]
    book = tw.Portfolio({"kept": tw.Retained(gross[0], attachment=3), "paid": tw.Layer(gross[1], attachment=3)})
    assert_allclose(book.pmf([2, 3, 4]), [0.25 * 0.75, 0.25 * 0.25 + 0.75 * 0.75, 0.75 * 0.25], rtol=1e-9)


def test_a_vast_count_of_claims_that_nearly_all_cost_nothing():
    total = tw.Compound(tw.Poisson(1e20), tw.Discrete([0, 1], [1, 3e-20]))
    assert_allclose(total.sf([2, 30]), stats.poisson.sf([2, 30], 3), rtol=1e-9)


def test_an_annual_deductible_on_a_light_tailed_line_beside_another():
    """By the two gamma series, and a quadrature over the line's total above the deductible."""
    first, second = (exact.generalized_poisson(lam, 0) for lam in (20, 50))
    other, gross = exact.GammaSeries(first[1], first[0], 5), exact.GammaSeries(second[1], 2 * second[0], 1)
    above = integrate.quad(lambda y: gross.pdf(75 + y) * other.sf(205 - y), 0, 205, epsabs=0, epsrel=1e-10)[0]
    line = tw.Retained(tw.Compound(tw.Poisson(50), tw.Gamma(shape=2, scale=1)), limit=75)
    book = tw.Portfolio({"other": tw.Compound(tw.Poisson(20), tw.Exponential(5)), "net": line})
    assert_allclose(book.sf(205), gross.cdf(75) * other.sf(205) + above + gross.sf(280), rtol=1e-6)


def test_many_round_losses_beside_a_small_line():
    millions = np.random.default_rng(0).integers(1, 1000, 40)
    masses = exact.lattice_sum(exact.generalized_poisson(2, 0), np.bincount(millions) / 40)
    atom = int(np.searchsorted(np.cumsum(masses), 0.99))
    above = optimize.brentq(lambda y: masses[atom + 1 :].sum() + masses[atom] * small_tail(y, 10) - 0.01, 0, 1e4)
    book = tw.Portfolio({"round": tw.Compound(tw.Poisson(2), tw.Empirical(1e6 * millions)), "small": small_line(10)})
    assert_allclose(book.euler_allocation(level=0.99), [1e6 * atom, above], rtol=1e-6)


def test_tvar_is_sure_at_a_level_that_leaves_var_anywhere_in_a_gap():
    """The worst 1% are the years with the event."""
    line = tw.Compound(tw.ZeroModified(tw.Poisson(20), p0=0.9), tw.Lognormal(mu=math.log(3.7), sigma=0.8))
    book = tw.Portfolio({"line": line}, [tw.Shock(tw.Binomial(n=1, p=0.01), tw.Joint({"event": [579 * 3.7]}))])
    assert_allclose(book.tvar(0.99), 2142.3 + line.mean(), rtol=1e-6)


def test_round_losses_under_annual_terms_beside_a_small_line():
    millions = np.array([758, 735, 702, 614, 133, 720, 712, 352])
    masses = exact.lattice_sum(exact.generalized_poisson(0.5, 0), np.bincount(millions) / 8)
    gross = int(np.searchsorted(np.cumsum(masses), 0.999))
    above = optimize.brentq(lambda y: masses[gross + 1 :].sum() + masses[gross] * small_tail(y, 1) - 0.001, 0, 1e3)
    net = tw.Retained(tw.Compound(tw.Poisson(0.5), tw.Empirical(1e6 * millions)), attachment=2e7, limit=4e7)
    shares = tw.Portfolio({"net": net, "small": small_line(1)}).euler_allocation(level=0.999)
    assert_allclose(shares, [1e6 * (gross - 40), above], rtol=1e-6)
