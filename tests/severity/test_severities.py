import math
import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import tailwave as tw

ONE = tw.Discrete([1], [1])
NAMED = [
    (tw.Exponential(scale=3), stats.expon(scale=3)),
    (tw.Gamma(shape=0.4, scale=3), stats.gamma(0.4, scale=3)),
    (tw.Lognormal(mu=1, sigma=0.8), stats.lognorm(0.8, scale=math.e)),
    (tw.Lomax(shape=4.5, scale=3), stats.lomax(4.5, scale=3)),
    (tw.Pareto(shape=3.5, minimum=2), stats.pareto(3.5, scale=2)),
    (tw.Weibull(shape=0.6, scale=3), stats.weibull_min(0.6, scale=3)),
    (tw.Burr(shape1=3, shape2=1.5, scale=3), stats.burr12(1.5, 3, scale=3)),
    (tw.LogLogistic(shape=4.5, scale=3), stats.burr12(4.5, 1, scale=3)),
    (tw.InverseGaussian(mu=3, shape=2), stats.invgauss(1.5, scale=2)),
    *((tw.GeneralizedPareto(shape=c, scale=3, threshold=1), stats.genpareto(c, 1, 3)) for c in (0.2, 0, -0.3)),
]


@pytest.mark.parametrize(("ours", "theirs"), NAMED, ids=lambda x: type(x).__name__)
def test_a_named_family_is_scipys(ours, theirs):
    x, levels = np.array([-1, 0, 0.01, 2.5, 9, 200]), np.array([1e-6, 0.3, 0.999])
    assert_allclose([ours.sf(x), ours.cdf(x)], [theirs.sf(x), theirs.cdf(x)], rtol=1e-12)
    assert_allclose(ours.ppf(levels), theirs.ppf(levels), rtol=1e-11)
    assert_allclose([ours.mean(), ours.variance(), ours.skewness()], theirs.stats("mvs"), rtol=1e-11)
    for order in (1, 2, 3):
        want = integrate.quad(lambda t, k=order: k * t ** (k - 1) * theirs.sf(t), 0, 7, points=[1, 2], epsrel=1e-12)[0]
        assert_allclose(ours.limited_moment(7, order), want, rtol=1e-10)
    assert stats.kstest(ours.sample(5000, rng=1), theirs.cdf).pvalue > 0.001
    assert eval(repr(ours), vars(tw)) == ours == pickle.loads(pickle.dumps(ours))


@pytest.mark.parametrize("shape", [0.5, 1, 2])
def test_limited_moments_exist_where_whole_ones_do_not(shape):
    claim = tw.Lomax(shape=shape, scale=3)
    want = integrate.quad(lambda t: 2 * t * (1 + t / 3) ** -shape, 0, 50)[0]
    assert claim.moment(2) == math.inf
    assert_allclose(claim.limited_moment(50, 2), want, rtol=1e-10)


@pytest.mark.parametrize(
    "given",
    [
        stats.burr12(2, 3, scale=1e6),
        stats.fisk(4),
        stats.invgamma(5, scale=1e-6),
        stats.triang(0.3, 2, 5),
        stats.beta(0.5, 0.5),
        stats.uniform(1, 2),
        stats.gamma(2, loc=5),
        stats.halfnorm(),
        stats.loglaplace(5),
        stats.rv_histogram(([1, 4, 2], [0, 1, 2.5, 7]), density=False)(),
    ],
    ids=lambda given: given.dist.name,
)
def test_one_claim_from_scipy_has_scipys_distribution(given):
    total = tw.Compound(ONE, given)
    levels = np.array([0.001, 0.4, 0.995])
    assert_allclose([total.mean(), total.variance()], given.stats("mv"), rtol=1e-9)
    assert_allclose(total.value_at_risk(levels), given.ppf(levels), rtol=1e-6)
    assert_allclose(total.tvar(0.9), 10 * integrate.quad(given.isf, 0, 0.1, epsrel=1e-10, epsabs=0)[0], rtol=1e-6)


def test_new_style_scipy_distributions_serve():
    gamma = stats.make_distribution(stats.gamma)(a=2) * 3
    assert_allclose(tw.Compound(tw.Discrete([4], [1]), gamma).sf(60), stats.gamma(8, scale=3).sf(60), rtol=1e-6)
    assert_allclose(
        tw.Compound(tw.Discrete([2], [1]), stats.Uniform(a=0, b=1)).sf([0.5, 1, 1.5]), [0.875, 0.5, 0.125], rtol=1e-6
    )
    if hasattr(stats, "Binomial"):
        total = tw.Compound(tw.Discrete([2], [1]), stats.Binomial(n=5, p=0.3))
        assert_allclose(total.cdf(2.5), stats.binom(10, 0.3).cdf(2), rtol=1e-9)


@pytest.mark.parametrize(
    ("given", "mean", "finite_variance"),
    [
        (stats.pareto(1.5), 3, False),
        (stats.pareto(1.5, loc=1), 4, False),
        (stats.pareto(2, loc=1), 3, False),
        (stats.pareto(1.05, loc=1), 22, False),
        (stats.fisk(1), math.inf, False),
        (stats.fisk(2.5), math.pi / 2.5 / math.sin(math.pi / 2.5), True),
        (stats.halfcauchy(), math.inf, False),
        (stats.levy(), math.inf, False),
        (stats.invweibull(1.5), math.gamma(1 / 3), False),
        (stats.zipf(2.5), 1.9473724663169567, False),
    ],
    ids=lambda x: getattr(getattr(x, "dist", None), "name", ""),
)
def test_moments_that_do_not_exist_are_infinite_whatever_scipy_says(given, mean, finite_variance):
    total = tw.Compound(tw.Poisson(2), given)
    assert_allclose(total.mean(), 2 * mean, rtol=1e-8)
    assert math.isfinite(total.variance()) == finite_variance
    assert math.isfinite(total.value_at_risk(0.99))
    assert math.isfinite(total.tvar(0.99)) == math.isfinite(mean)


def test_a_tail_that_scipy_takes_as_one_less_the_cdf_is_rebuilt_from_the_density():
    class Rough(stats.rv_continuous):
        def _pdf(self, x):
            return 3 / (1 + x) ** 4

        def _cdf(self, x):
            return 1 - (1 + x) ** -3.0

    assert_allclose(tw.Compound(ONE, Rough(a=0)()).sf(1e6), (1 + 1e6) ** -3, rtol=1e-6)


def test_a_mixture_and_a_splice_weight_their_parts():
    mixture = tw.Mixture([tw.Exponential(2), stats.uniform(0, 4), tw.Discrete([3], [1])], [0.5, 0.3, 0.2])
    assert_allclose([mixture.mean(), mixture.sf(3)], [2.2, 0.5 * math.exp(-1.5) + 0.075], rtol=1e-12)
    assert mixture.ppf(0.7) == 3
    spliced = tw.Spliced(tw.Exponential(1), tw.Lomax(shape=3, scale=2), threshold=2, tail_probability=0.1)
    body_mean = 1 - 2 / math.expm1(2)
    assert_allclose([spliced.sf(6), spliced.mean()], [0.1 / 8, 0.9 * body_mean + 0.1 * 4], rtol=1e-11)
    for claim in mixture, spliced:
        assert_allclose(tw.Compound(ONE, claim).sf([1, 2, 3, 5]), claim.sf([1, 2, 3, 5]), rtol=1e-6)
        assert abs(claim.sample(40_000, rng=1).mean() - claim.mean()) < 5 * claim.std() / 200


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("Discrete([1, 2], [0.5, 0.4])", "add up to 0.9"),
        ("Discrete([1, 2], [1])", "must have 2 entries"),
        ("Discrete([-1], [1])", "not negative, got -1"),
        ("Empirical([])", "non-empty"),
        ("Empirical([1, float('nan')])", "at position 1"),
        ("Empirical(['a'])", "sequence of numbers"),
        ("Compound(Poisson(1), stats.norm())", "must not take negative values"),
        ("Compound(Poisson(1), stats.gamma(-1))", "scipy does not allow"),
        ("Compound(Poisson(1), stats.gamma)", "needs its parameters"),
        ("Compound(Poisson(1), [1, 2])", "use Empirical"),
        ("Compound(Gamma(shape=1, scale=1), Poisson(1))", "frequency must be a count"),
        ("Spliced(Exponential(1), stats.uniform(), threshold=2)", "tail has no claims above"),
        ("Layer(Exponential(1), limit=0)", "limit must be a number above 0"),
        ("discretize(Exponential(1), step=1, size=4, method='rounding')", "did you mean 'round'"),
        ("discretize(Exponential(1), step=1, size=10**12)", "the limit is 33,554,432"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        eval(call, vars(tw) | {"stats": stats})


@pytest.mark.parametrize(
    "claim", [stats.geninvgauss(2.3, 1.5), stats.burr(10.5, 4.3)], ids=["by quadrature", "in logs"]
)
def test_a_scipy_tail_that_is_a_rough_complement_comes_from_the_density(claim):
    total = tw.Compound(tw.Discrete([1], [1]), claim)
    x = claim.ppf(0.995)
    assert_allclose([total.mean(), total.tvar(0.995)], [claim.mean(), claim.expect(lb=x) / 0.005], rtol=1e-6)
    assert tw.Compound(tw.GeneralizedPoisson(lam=10, theta=0.4), claim).value_at_risk(0.995) > 10 * claim.mean()


@pytest.mark.parametrize(
    ("mu", "shape", "x"), [(1, 1e-6, 1e7), (1, 1e-12, 50), (1, 2, 300), (5, 1e4, 6), (1e6, 3e5, 2e8)]
)
def test_the_far_tail_of_an_inverse_gaussian(mu, shape, x):
    with mpmath.workdps(60):
        root, ratio = mpmath.sqrt(mpmath.mpf(shape) / x), mpmath.mpf(x) / mu
        near, far = (
            mpmath.ncdf(root * (1 - ratio)),
            mpmath.exp(2 * mpmath.mpf(shape) / mu) * mpmath.ncdf(-root * (1 + ratio)),
        )
        expected = [float(near - far), float(mu * (near + far) - x * (near - far))]
    total = tw.Compound(ONE, claim := tw.InverseGaussian(mu=mu, shape=shape))
    assert_allclose(claim.sf(x), expected[0], rtol=1e-11)
    assert_allclose([total.sf(x), total.stop_loss(x)], expected, rtol=1e-6)


def test_lines_of_the_newer_families_are_computed_together_as_they_are_apart():
    claims = [tw.Burr(shape1=k, shape2=1.5, scale=k) for k in (1, 2)] + [
        tw.LogLogistic(shape=k, scale=2) for k in (2, 3)
    ]
    claims += [tw.InverseGaussian(mu=k, shape=1) for k in (1, 2)]
    theirs = [stats.burr12(1.5, k, scale=k) for k in (1, 2)] + [stats.burr12(k, 1, scale=2) for k in (2, 3)]
    theirs += [stats.invgauss(k) for k in (1, 2)]
    ours, expected = (
        tw.Portfolio({k: tw.Compound(tw.Poisson(2), c) for k, c in enumerate(x)}) for x in (claims, theirs)
    )
    assert_allclose(ours.tvar_allocation(0.99), expected.tvar_allocation(0.99), rtol=2e-6)


@pytest.mark.parametrize(
    "kind",
    [
        *(tw.Gamma, tw.Lognormal, tw.Weibull, tw.Lomax, tw.Pareto, tw.GeneralizedPareto, tw.LogLogistic),
        *(tw.InverseGaussian, tw.GeneralizedPoisson, tw.NegativeBinomial),
    ],
)
def test_a_family_is_given_by_its_moments(kind):
    for spread in {"cv": 1.5}, {"variance": 3600}:
        member = kind.from_moments(mean=40, **spread)
        assert_allclose([member.mean(), member.std()], [40, 60], rtol=1e-10)
    with pytest.raises(tw.InputError, match="exactly one"):
        kind.from_moments(mean=40)
