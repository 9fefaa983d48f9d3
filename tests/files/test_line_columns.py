"""A table's lines are held as columns, and must behave as the dict that they stand for."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tailwave as tw
from benchmarks import jobs


def written_out(table):
    def line(row):
        count = tw.Poisson(row.lam) if np.isnan(row.theta) else tw.GeneralizedPoisson(lam=row.lam, theta=row.theta)
        if row.severity == "lognormal":
            claim = tw.Lognormal(mu=row.mu, sigma=row.sigma)
        else:
            claim = {"lomax": tw.Lomax, "gamma": tw.Gamma}[row.severity](shape=row.shape, scale=row.scale)
        return tw.Compound(count, tw.Layer(claim, limit=row.limit, attachment=row.attachment))

    return tw.Portfolio({row.line: line(row) for row in table.itertuples()})


@pytest.fixture
def table():
    table = jobs.policies(90, mixed=True)
    table.loc[table.index[table.frequency == "generalized_poisson"][:2], ["lam", "theta"]] = [[3, -0.2], [1, 0]]
    return table


def test_it_equals_hashes_prints_and_pickles_as_the_dict(table, tmp_path):
    book, plain = tw.read_model(table), written_out(table)
    table.to_csv(tmp_path / "book.csv", index=False)
    assert book == plain == pickle.loads(pickle.dumps(book)) == tw.read_model(tmp_path / "book.csv")
    assert (hash(book), repr(book)) == (hash(plain), repr(plain))
    assert book.lines["P3"] is book.line("P3")


def test_it_does_not_change_with_the_frame(table):
    book, plain = tw.read_model(table), written_out(table)
    table.loc[:, "lam"] = 99.0
    assert book == plain


@pytest.mark.parametrize(
    "figure",
    [
        lambda book: book.tvar_allocation(0.995),
        lambda book: book.covariance(),
        lambda book: book.bounds(0.99),
        lambda book: tw.compare_counts(book, 0.99)[["value_at_risk", "tvar"]],
        lambda book: tw.Layer(book, attachment=6e5, limit=2e5).mean(),
        lambda book: book.on_grid(step=2000, size=2048).euler_allocation(level=0.9),
        lambda book: tw.Portfolio(book.lines, [tw.Shock(tw.Poisson(1), {"P0": tw.Exponential(1e4)})]).tvar(0.9),
    ],
)
def test_it_gives_the_figures_of_the_dict(table, figure):
    assert_allclose(figure(tw.read_model(table)), figure(written_out(table)), rtol=1e-7)


def test_a_seed_draws_the_same_years(table):
    assert_array_equal(tw.read_model(table).sample(20, rng=1), written_out(table).sample(20, rng=1))


def test_an_executor_changes_nothing():
    table = jobs.policies(1500)
    with ThreadPoolExecutor(2) as pool:
        assert_allclose(jobs.capital_of(table, pool), jobs.capital_of(table), rtol=1e-11)


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({(70, "sigma"): 0, (41, "lam"): 0}, "row 42: lam must be a finite number above 0, got 0"),
        ({(70, "theta"): 1, (80, "theta"): 7}, "row 71: theta must be .* below 1, got 1"),
        ({(5, "mu"): 300, (3, "lam"): -1}, "row 4: lam must be"),
        ({(9, "line"): "P2", (10, "lam"): 0}, "row 10: line 'P2' is named twice"),
        ({(99, "sigma"): np.nan}, "row 100: sigma must be given"),
        ({(7, "mu"): np.inf}, "row 8: column 'mu' must be a number, but is 'inf'"),
    ],
)
def test_the_first_bad_row_is_named(faults, message):
    table = jobs.policies(100)
    for place, value in faults.items():
        table.loc[place] = value
    with pytest.raises(tw.InputError, match=message):
        tw.read_model(table)


def test_a_count_that_must_be_whole_is_checked_between_its_extremes():
    table = pd.DataFrame({"line": list("abcde"), "n": [1, 9, 2.5, 4, 3]})
    with pytest.raises(tw.InputError, match="row 3: n must be a whole number"):
        tw.read_model(table.assign(frequency="binomial", p=0.1, severity="exponential", scale=1))


def test_a_frame_loses_its_blank_row_and_its_total():
    table = jobs.policies(20)
    ending = pd.DataFrame({"line": [None, "Total"], "lam": [np.nan, table.lam.sum()]})
    assert tw.read_model(pd.concat([table, ending], ignore_index=True)) == tw.read_model(table)


@pytest.mark.parametrize("names", [["motor", "fire", "marine"], ["motor", "fire", "Motor total"]])
def test_a_row_that_names_its_families_is_no_total(names):
    table = pd.DataFrame({"line": names, "lam": [1, 2, 3], "limit": [500, 500, None]})
    book = tw.read_model(table.assign(frequency="poisson", severity="gamma", shape=2, scale=100))
    assert list(book.lines) == names


@pytest.mark.parametrize(("index", "drop"), [("line", False), (["severity", "line"], True)])
def test_the_names_may_stand_in_the_index(table, index, drop):
    assert tw.read_model(table.set_index(index, drop=drop)) == written_out(table)
