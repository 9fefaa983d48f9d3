import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailwave as tw
from benchmarks import exact
from tailwave.base import progress
from tests.frequency import families

ONE, N = tw.Discrete([1], [1]), np.arange(200)
GP = tw.GeneralizedPoisson(lam=2.5, theta=0.6)
POSITIVE = [[0, 0.1, 0.6, 0.3], [0, 0, 0.2, 0, 0, 0.8]]
WITH_ZERO = [*POSITIVE, [0.2, 0.1, 0.4, 0, 0.3]]
SUNDT = tw.RecurrentCount(b=[0, 1], a=[[2.5, 0.5], [-0.5, 0]])  # Poisson(1) plus negative binomial(3, 1/2)

CASES = [
    *((method, GP, families.LONG, POSITIVE) for method in ("ambagaspitiya", "goovaerts-kaas")),
    ("hesselager", GP, families.LONG, WITH_ZERO),
    ("ambagaspitiya", tw.GeneralizedNegativeBinomial(a=2.5, b=3.2, alpha=0.2), families.gnb(2.5, 3.2, 0.2), POSITIVE),
    ("hesselager", tw.GeneralizedNegativeBinomial(a=2.5, b=3.2, alpha=0.2), families.gnb(2.5, 3.2, 0.2), WITH_ZERO),
    ("hesselager", tw.Consul(m=3, p=0.3), lambda n: n and stats.binom.pmf(n - 1, 3 * n, 0.3) / n, WITH_ZERO),
    ("panjer", tw.Binomial(n=30, p=0.95), stats.binom(30, 0.95).pmf, WITH_ZERO),
    ("panjer", tw.Logarithmic(0.6), stats.logser(0.6).pmf, WITH_ZERO),
    (
        "panjer",
        tw.ZeroTruncated(tw.NegativeBinomial(n=0.3, p=0.5)),
        families.modified(stats.nbinom(0.3, 0.5).pmf, 0),
        WITH_ZERO,
    ),
    ("wang-sobrero", tw.Sichel(mu=2.5, beta=1.5, lam=-0.6), families.sichel(2.5, 1.5, -0.6), WITH_ZERO),
    ("wang-sobrero", tw.PoissonBeta(mu=2.5, alpha=3.2, beta=1.5), families.poisson_beta(2.5, 3.2, 1.5), WITH_ZERO),
    ("wang-sobrero", tw.PoissonInverseGamma(mu=2.5, alpha=0.7), families.inverse_gamma(2.5, 0.7), WITH_ZERO),
    (
        "wang-sobrero",
        tw.PoissonGeneralizedPareto(mu=2.5, alpha=3.2, beta=1.5),
        families.generalized_pareto(2.5, 3.2, 1.5),
        WITH_ZERO,
    ),
    ("wang-sobrero", tw.RecurrentCount(b=[0, 5, 1], a=[[56, -15, 1]]), stats.hypergeom(20, 7, 8).pmf, WITH_ZERO),
    ("wang-sobrero", SUNDT, np.convolve(stats.poisson.pmf(N, 1), stats.nbinom.pmf(N, 3, 0.5)).__getitem__, WITH_ZERO),
    ("wang-sobrero", tw.Poisson(3), stats.poisson(3).pmf, WITH_ZERO),
]


@pytest.mark.parametrize(("method", "count", "pmf", "claims"), CASES, ids=[f"{m} {c!r}"[:50] for m, c, *_ in CASES])
def test_each_recursion_gives_the_defining_sum_where_doubles_would_blow_up(method, count, pmf, claims):
    weights = np.array([float(pmf(n)) for n in N.tolist()])
    for claim in claims:
        grid = tw.Compound(count, tw.Discrete(range(len(claim)), claim)).on_grid(step=1, size=81, method=method)
        assert_allclose(
            grid.probabilities, exact.lattice_sum((N, weights), np.array(claim), 81), rtol=1e-10, atol=1e-300
        )


@pytest.mark.parametrize("method", ["ambagaspitiya", "hesselager"])
def test_starts_that_underflow_do_not_lose_the_answer(method):
    for lam, theta, n in (3, 0.95, 900), (800, 0.1, 890):
        grid = tw.Compound(tw.GeneralizedPoisson(lam=lam, theta=theta), ONE).on_grid(step=1, size=n + 1, method=method)
        assert_allclose(grid.probabilities[n], float(families.generalized_poisson(lam, theta)(n)), rtol=1e-9)


def test_panjer_starts_from_a_mean_of_ten_thousand():
    grid = tw.Compound(tw.Poisson(1e4), ONE).on_grid(step=1, size=10_500, method="panjer")
    assert_allclose(grid.probabilities[[7000, 10_000]], stats.poisson.pmf([7000, 10_000], 1e4), rtol=1e-9)


@pytest.mark.parametrize("method", ["ambagaspitiya", "goovaerts-kaas", "hesselager"])
def test_the_recursive_allocations_are_tables_6_and_8(paper_book, method):
    grid = paper_book.on_grid(step=1, size=101, method=method)
    assert_allclose(grid.cte_allocation(threshold=100) / 122.63, [0.146, 0.322, 0.532], atol=5e-4)
    assert_allclose(grid.euler_allocation(total=100) / 100, [0.165, 0.349, 0.486], atol=5e-4)
    assert_allclose(grid.tvar_allocation(0.5), paper_book.tvar_allocation(0.5), rtol=1e-9)


def test_a_method_that_does_not_apply_says_which_ones_do():
    with pytest.raises(
        ValueError, match=r"for other counts\. These do: 'fft', 'recursion', 'hesselager', 'ambagaspitiya'"
    ):
        tw.Compound(GP, ONE).on_grid(step=1, size=9, method="panjer")
    with pytest.raises(ValueError, match=r"needs claims above zero\. These do: 'fft', 'recursion', 'hesselager'$"):
        tw.Compound(GP, tw.Exponential(1)).on_grid(step=1, size=9, method="goovaerts-kaas")


def test_a_recursion_that_would_take_too_long_is_refused():
    with pytest.raises(ValueError, match="times its budget"):
        tw.Compound(GP, ONE).on_grid(step=1, size=10**6, method="hesselager")


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_in_a_terminal(monkeypatch, capsys, terminal):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    tw.Compound(tw.Poisson(2), ONE).on_grid(step=1, size=50, method="panjer")
    assert ("Panjer's recursion:" in capsys.readouterr().err) == terminal
