"""Lines that are computed together, against the sums that define them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import tailwave as tw
from benchmarks import exact
from tailwave.transform import capped

LINES = 120
RATES, SCALES, LIMITS, DEDUCTIBLES, SHARES = (
    np.random.default_rng(0).uniform([1, 100, 50, 0, 0.2], [4, 900, 3000, 400, 1], (LINES, 5)).T
)


def layered(claims, limits=LIMITS):
    terms = zip(claims, limits, DEDUCTIBLES, SHARES, strict=True)
    layers = (tw.Layer(claim, limit=limit, attachment=start, share=share) for claim, limit, start, share in terms)
    return tw.Portfolio(dict(enumerate(map(tw.Compound, map(tw.Poisson, RATES), layers))))


@pytest.mark.parametrize("kept", [0, 2**24])
@pytest.mark.parametrize(
    "limits", [LIMITS, np.round(LIMITS, -3) + 500, np.full(LINES, np.inf)], ids=["own", "few", "no"]
)
def test_layers_of_exponential_claims_by_their_characteristic_function(limits, kept, monkeypatch):
    """Gil-Pelaez's integral by the midpoint rule. A deductible only thins such claims."""
    monkeypatch.setattr(capped, "_KEPT_MASSES", kept)
    book = layered(map(tw.Exponential, SCALES), limits)
    step = 0.05 / book.std()
    omega = step * (np.arange(400) + 0.5)
    rates, scales = (RATES * np.exp(-DEDUCTIBLES / SCALES))[:, None], (SHARES * SCALES)[:, None]
    tops, decay = np.minimum(SHARES * limits, 1e6)[:, None], 1 / scales - 1j * omega
    below = -np.expm1(-decay * tops) / decay
    total = np.exp((rates * 1j * omega * below).sum(axis=0))
    by_size = rates * (below + 1j * omega * (below - tops * np.exp(-decay * tops)) / decay)

    def above(x, weight, transform):
        return weight / 2 + step / np.pi * ((transform * np.exp(-1j * omega * x)).imag / omega).sum(axis=-1)

    means = (rates * scales * -np.expm1(-tops / scales))[:, 0]
    var = optimize.brentq(lambda x: above(x, 1, total) - 0.005, means.sum(), 2 * means.sum(), xtol=1e-9)
    assert_allclose([book.mean(), book.value_at_risk(0.995)], [means.sum(), var], rtol=1e-9)
    assert_allclose(book.tvar_allocation(0.995), above(var, means, by_size * total) / 0.005, rtol=1e-8)


FAMILIES = {
    "lognormal": (lambda s: tw.Lognormal(mu=np.log(s), sigma=1.1), lambda s: stats.lognorm(1.1, scale=s)),
    "lomax": (lambda s: tw.Lomax(shape=0.9, scale=s), lambda s: stats.lomax(0.9, scale=s)),
    "gamma": (lambda s: tw.Gamma(shape=0.4, scale=s), lambda s: stats.gamma(0.4, scale=s)),
    "weibull": (lambda s: tw.Weibull(shape=1.7, scale=s), lambda s: stats.weibull_min(1.7, scale=s)),
}


@pytest.mark.parametrize(("ours", "theirs"), FAMILIES.values(), ids=FAMILIES)
def test_the_moments_of_layers_are_the_integrals_of_their_tails(ours, theirs):
    def moment(order):
        def integrand(t):
            return order * (SHARES * LIMITS) ** order * t ** (order - 1) * theirs(SCALES).sf(DEDUCTIBLES + t * LIMITS)

        return RATES @ integrate.quad_vec(integrand, 0, 1, epsrel=1e-12)[0]

    book = layered(map(ours, SCALES))
    assert_allclose(
        [book.mean(), book.variance(), book.skewness()], [moment(1), moment(2), moment(3) / moment(2) ** 1.5], rtol=1e-9
    )


@pytest.mark.parametrize(("method", "edge"), [("round", 0.5), ("floor", 1), ("ceil", 0)])
@pytest.mark.parametrize(("ours", "theirs"), FAMILIES.values(), ids=FAMILIES)
def test_layers_on_a_grid_against_a_plain_fft(ours, theirs, method, edge):
    step, size = 20, 2**14
    cells = step * (np.arange(size) + edge)
    tails = theirs(SCALES[:, None]).sf(DEDUCTIBLES[:, None] + cells[:200] / SHARES[:, None])
    claims = -np.diff(tails * (cells[:200] < (SHARES * LIMITS)[:, None]), prepend=1)
    total = np.exp(RATES @ (np.fft.rfft(claims, size) - 1))
    masses = np.fft.irfft(total)
    parts = RATES[:, None] * np.fft.irfft(np.fft.rfft(step * np.arange(200) * claims, size) * total)
    place = np.searchsorted(np.cumsum(masses), 0.995)
    grid = layered(map(ours, SCALES)).on_grid(step=step, size=size, discretization=method)
    assert grid.value_at_risk(0.995) == step * place
    expected = parts[:, place + 1 :].sum(axis=1) / masses[place + 1 :].sum()
    assert_allclose(grid.cte_allocation(level=0.995), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("level", [0.3, 0.995])
def test_the_stand_alone_capital_of_lines_whose_sizes_differ_a_millionfold(level):
    lams, shapes, scales = np.geomspace(0.003, 40, 40), np.resize([0.5, 2, 7, 90], 40), np.resize([1e-2, 1e4, 30], 40)
    rows = list(zip(lams, shapes, scales, strict=True))
    lines = [tw.Compound(tw.GeneralizedPoisson(lam=a, theta=0.3), tw.Gamma(shape=b, scale=c)) for a, b, c in rows]
    book, expected = tw.Portfolio(dict(enumerate(lines))), []
    for lam, shape, scale in rows:
        counts, chances = exact.generalized_poisson(lam, 0.3)
        law = exact.GammaSeries(chances, counts * shape, scale)
        var = exact.quantile(law, level)
        expected.append([lam / 0.7 * shape * scale, var, exact.tvar(law, level, var)])
    assert_allclose(book.stand_alone(level), expected, rtol=1e-6)
    for found, truth in zip(book.roughly_alone(level), np.transpose(expected)[1:], strict=True):
        assert (np.abs(found.value - truth) <= found.error + 1e-12 * truth).all()
        assert (found.error < 1e-6 * truth + 1e-300).sum() >= 25


def test_a_line_under_a_shock_is_not_taken_for_its_own_claims_alone():
    lines = {i: tw.Compound(tw.Poisson(2), tw.Exponential(1)) for i in range(20)}
    book = tw.Portfolio(lines, [tw.Shock(tw.Poisson(3), {0: tw.Exponential(1)})])
    laws = [exact.GammaSeries(*exact.generalized_poisson(lam, 0)[::-1], 1) for lam in (5, 2)]
    assert_allclose(book.stand_alone(0.99).value_at_risk[:2], [exact.quantile(law, 0.99) for law in laws], rtol=1e-6)


def test_a_remote_deductible_keeps_its_mean_beside_none():
    layers = (tw.Layer(tw.Exponential(1), limit=10, attachment=start) for start in [0] * 15 + [100])
    book = tw.Portfolio({i: tw.Compound(tw.Poisson(1), layer) for i, layer in enumerate(layers)})
    assert_allclose(book.stand_alone(0.99)["mean"][15], np.exp(-100) - np.exp(-110), rtol=1e-9)


@pytest.mark.parametrize("lines", [1, 2])
@pytest.mark.parametrize(
    ("claim", "limit", "second"),
    [(tw.Gamma(shape=2, scale=1), 1e300, 6), (tw.Lomax(shape=2.1, scale=1), 1e30, 2 / 0.11 - 20 * 1e30**-0.1)],
)
def test_a_limit_that_stands_for_none_leaves_the_variance(claim, limit, second, lines):
    book = tw.Portfolio({i: tw.Compound(tw.Poisson(1), tw.Layer(claim, limit=limit)) for i in range(lines)})
    assert_allclose(book.variance(), lines * second, rtol=1e-9)


def test_the_atoms_of_a_stack_in_which_one_row_never_reaches_its_limit():
    claims = tw.Layer(tw.Exponential(10), limit=7.5), tw.Layer(tw.Exponential(1e-3), limit=7.5)
    book = tw.Portfolio({i: tw.Compound(tw.Poisson(0.3), claim) for i, claim in enumerate(claims)})
    assert_allclose(book.pmf(15), np.exp(-0.6) * (0.3 * np.exp(-0.75)) ** 2 / 2, rtol=1e-9)


def test_the_tail_at_a_limit_beside_a_row_whose_claims_are_all_far_larger():
    claims = tw.Layer(tw.Gamma(shape=21, scale=0.6), limit=15), tw.Layer(tw.Gamma(shape=200, scale=1.4), limit=1000)
    book = tw.Portfolio({i: tw.Compound(tw.Poisson(0.02), claim) for i, claim in enumerate(claims)})
    n = np.arange(2, 8)
    within = stats.poisson.cdf(1, 0.02) + stats.poisson.pmf(n, 0.02) @ stats.gamma.cdf(15, 21 * n, scale=0.6)
    assert_allclose(book.sf(15), 1 - np.exp(-0.02) * within, rtol=1e-6)
