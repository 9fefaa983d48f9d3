import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tailwave as tw
from benchmarks import exact
from tailwave.risk import allocation
from tailwave.solver.planner import Planner
from tailwave.solver.work import FULL_BUDGET


@pytest.mark.parametrize("level", [0.3, 0.995])
@pytest.mark.parametrize("name", ["paper", "book", "catastrophe"])
def test_the_lines_add_up_to_the_total_before_they_are_rescaled(root, name, level):
    book, whole = (tw.read_model(root / f"examples/{name}.toml") for _ in range(2))
    var, rtol = book.answers.at_level("value_at_risk", level), book.source.tolerance
    with np.errstate(all="ignore"):
        assert_allclose(allocation.tvar(book.source, level, var).value.sum(), whole.tvar(level), rtol=rtol)
        assert_allclose(allocation.cte(book.source, var.value).value.sum(), whole.cte(threshold=var.value), rtol=rtol)


def test_the_lines_densities_add_up_to_x_times_the_totals(root):
    """The Euler allocation is their proportions, so it would add up whatever they were."""
    book, x = tw.read_model(root / "examples/book.toml"), 60_000.0
    with np.errstate(all="ignore"):
        sums = next(Planner(book.source.book, FULL_BUDGET).works(x)).band(2048).split(x)
    assert_allclose(sums.values[1].sum(), x * (book.sf(x - 1) - book.sf(x + 1)) / 2, rtol=1e-6)


def test_rescaling_counts_as_an_error():
    shares = allocation.adding_up(allocation.Shares(np.array([1.0, 3.0]), np.zeros(2)), total=5)
    assert_allclose(shares[:2], [[1.25, 3.75], [0.25, 0.75]])


def test_a_scalar_gives_a_series_and_a_sequence_a_frame(paper_book):
    assert list(paper_book.tvar_allocation(0.9).index) == ["X1", "X2", "X3"]
    frame = paper_book.cte_allocation(threshold=[10, 20])
    assert (list(frame.index), list(frame.columns)) == ([10, 20], ["X1", "X2", "X3"])
    assert pickle.loads(pickle.dumps(paper_book)) == paper_book == eval(repr(paper_book), vars(tw))


def test_the_tvar_allocation_splits_the_atom_at_var():
    """Two coins, worth 1 and 2. The worst 40% are the total 3 and three fifths of the total 2."""
    book = tw.Portfolio(
        {name: tw.Compound(tw.Binomial(n=1, p=0.5), tw.Discrete([x], [1])) for name, x in (("a", 1), ("b", 2))}
    )
    assert_allclose(book.tvar_allocation([0.1, 0.6, 0.9]), [[0.5 / 0.9, 1 / 0.9], [0.625, 2], [1, 2]], rtol=1e-9)
    assert_allclose(book.euler_allocation(total=[0, 1, 2, 3]), [[0, 0], [1, 0], [0, 2], [1, 2]], atol=1e-12)
    for total in (1.5, 4, -1):
        with pytest.raises(ValueError, match="cannot condition"):
            book.euler_allocation(total=total)


def test_a_line_without_a_mean_takes_infinite_capital_and_the_others_do_not():
    book = tw.Portfolio(
        {
            "wild": tw.Compound(tw.Poisson(1), tw.Lomax(shape=0.8, scale=1)),
            "tame": tw.Compound(tw.Poisson(2), tw.Exponential(1)),
        }
    )
    wild, tame = book.tvar_allocation(0.9999)
    assert wild == math.inf
    assert tame == pytest.approx(2, rel=1e-3)


def test_the_euler_allocation_at_an_atom_is_that_of_the_atom():
    book = tw.Portfolio(
        {
            name: tw.Compound(tw.Poisson(1), tw.Layer(tw.Exponential(5), limit=x))
            for name, x in (("a", 2), ("b", math.pi))
        }
    )
    assert_allclose(book.euler_allocation(total=4 + math.pi), [4, math.pi], rtol=1e-9)


def test_many_lines_are_stacked_and_still_right():
    shapes, counts = [1 + i % 2 for i in range(600)], [(1 + i % 3, 0.1 + 0.1 * (i % 5)) for i in range(600)]
    book = tw.Portfolio(
        {
            i: tw.Compound(tw.GeneralizedPoisson(lam=lam, theta=t), tw.Gamma(shape=k, scale=7))
            for i, ((lam, t), k) in enumerate(zip(counts, shapes, strict=True))
        }
    )
    # Generalized Poissons of one theta add up, so twenty copies of thirty lines are thirty lines.
    merged = [
        (exact.generalized_poisson(20 * lam, t, 50), k) for (lam, t), k in zip(counts[:30], shapes[:30], strict=True)
    ]
    total, shares = exact.gamma_portfolio(merged, 7)
    var = book.value_at_risk(0.995)
    assert_allclose(total.sf(var), 0.005, rtol=1e-6)
    assert_allclose(book.tvar_allocation(0.995), np.tile([share.sf(var) / 0.1 for share in shares], 20), rtol=1e-6)


def test_a_portfolio_can_be_a_line(paper_book):
    lines = paper_book.lines
    nested = tw.Portfolio({"first": tw.Portfolio({k: lines[k] for k in ("X1", "X2")}), "X3": lines["X3"]})
    flat = paper_book.tvar_allocation(0.99)
    assert_allclose(nested.tvar_allocation(0.99), [flat["X1"] + flat["X2"], flat["X3"]], rtol=1e-9)


def test_simulated_measures_lie_within_their_standard_errors(paper_book):
    outcomes = paper_book.simulate(100_000, rng=4)
    for (value, error), want in [
        (outcomes.mean(), 80.5),
        (outcomes.sf(100), 0.216787),
        (outcomes.cte(threshold=100), 122.632),
        (outcomes.tvar(0.995), 197.3727),
        (outcomes.tvar_allocation(0.995), [20.2225, 48.1571, 128.9930]),
    ]:
        assert (np.abs(value - np.array(want)) < 4 * error).all()


def test_standard_errors_are_the_spread_of_repeated_simulations(paper_book):
    runs = [paper_book.simulate(3000, rng=seed) for seed in range(80)]
    for name in ("value_at_risk", "tvar", "tvar_allocation"):
        values, errors = np.moveaxis([getattr(run, name)(0.95) for run in runs], 1, 0)
        assert_allclose(errors.mean(axis=0), values.std(axis=0), rtol=0.25)


@pytest.mark.parametrize("level", [0.3, 0.995])
def test_streams_of_the_same_families_on_one_line_all_count(level):
    """Poisson streams with the same claims merge into one, and share every total in proportion to their rates."""
    claim = tw.Lomax(shape=2, scale=10)
    a, b, c = (tw.Compound(tw.Poisson(rate), claim) for rate in (1, 2, 4))
    book = tw.Portfolio({"ab": tw.Portfolio({"a": a, "b": b}), "c": c}, [tw.Shock(tw.Poisson(3), {"c": claim})])
    tvar = tw.Compound(tw.Poisson(10), claim).tvar(level)
    assert_allclose(book.tvar_allocation(level), [0.3 * tvar, 0.7 * tvar], rtol=2e-6)
    assert_allclose(book.stand_alone(level)["tvar"]["c"], tw.Compound(tw.Poisson(7), claim).tvar(level), rtol=2e-6)
