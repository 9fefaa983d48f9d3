import math
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import tailwave as tw


def table_of(rates, a, b, exposure, shares=0.25):
    events = stats.beta(np.array(a), np.array(b), scale=np.array(exposure))
    losses = {"a": shares * events.mean(), "b": (1 - np.array(shares)) * events.mean()}
    return tw.EventTable(rates, losses, events.std(), exposure), events


@pytest.mark.parametrize(
    ("a", "b"), [([2, 0.3, 5], [7, 40, 20]), ([0.5, 2, 1], [0.5, 0.8, 1]), ([1e4, 300, 2], [9e4, 300, 1e4])]
)
def test_the_largest_event_has_the_tail_of_its_betas(a, b):
    rates = np.array([0.3, 0.05, 0.01])
    table, events = table_of(rates, a, b, [1e6, 2.5e7, 4e8])
    largest = tw.Portfolio(shocks=[table]).largest_event()

    def sf(x):
        return -math.expm1(-rates @ events.sf(x))

    assert_allclose(largest.sf(x := [10, 9.99e4, 9.9e5, 1.24e7]), list(map(sf, x)), rtol=1e-8)
    var, points = largest.value_at_risk(0.995), sorted([1e6, 2.5e7, *events.ppf(0.01), *events.ppf(0.99)])
    excess = integrate.quad(sf, var, 4e8, points=[p for p in points if p > var], epsabs=0, limit=200)[0]
    assert largest.tvar(0.995) == pytest.approx(var + excess / 0.005, rel=1e-6)


def test_lines_share_the_tail_as_they_share_each_event():
    """The same total, and the same allocation, come from events that each fall wholly on one line."""
    rates, shapes, exposure, shares = np.array([0.3, 0.05]), ([2, 3], [7, 5]), [10, 60], np.array([0.9, 0.2])
    table, _ = table_of(rates, *shapes, exposure, shares)
    claims = [stats.beta(a, b, scale=scale) for a, b, scale in zip(*shapes, exposure, strict=True)]
    parts = {"a": rates * shares, "b": rates * (1 - shares)}
    same = tw.Portfolio(
        {line: tw.Compound(tw.Poisson(own.sum()), tw.Mixture(claims, own / own.sum())) for line, own in parts.items()}
    )
    book, treaties = tw.Portfolio(shocks=[table]), {"x": tw.ExcessOfLoss(limit=10, attachment=5)}
    assert_allclose(book.tvar_allocation(0.995), same.tvar_allocation(0.995), rtol=2e-6)
    assert_allclose(book.euler_allocation(level=0.995), same.euler_allocation(level=0.995), rtol=2e-6)
    assert_allclose(*(tw.Reinsured(gross, treaties).tvar_allocation(0.995) for gross in (book, same)), rtol=2e-6)
    squares = rates * [claim.moment(2) for claim in claims]
    assert book.covariance().loc["a", "b"] == pytest.approx(squares @ (shares * (1 - shares)))
    assert book.line("a").variance() == pytest.approx(squares @ shares**2)
    assert abs(book.simulate(10**5, rng=1).tvar(0.9).value / book.tvar(0.9) - 1) < 0.03
    assert pickle.loads(pickle.dumps(book)) == book == eval(repr(book), vars(tw))


def test_certain_events_stay_atoms_among_uncertain_ones():
    book = tw.Portfolio(
        shocks=[tw.EventTable([0.01, 0.002, 0.1], {"a": [50, 9, 0], "b": [20, 1, 0]}, [0, 3, 0], [70, 40, 0])]
    )
    assert book.value_at_risk(0.995) == 70
    assert book.pmf(70) == pytest.approx(0.01 * math.exp(-0.012))
    assert_allclose(book.euler_allocation(level=0.995), [50, 20])


def test_the_largest_event_of_a_shock_is_its_total_over_the_lines():
    shock = tw.Shock(tw.Poisson(0.2), {"a": tw.Gamma(shape=2, scale=5), "b": tw.Gamma(shape=1, scale=5)})
    book = tw.Portfolio({"a": tw.Compound(tw.Binomial(n=3, p=0.5), tw.Layer(tw.Exponential(4), limit=12))}, [shock])

    def cdf(x):
        return math.exp(-0.2 * stats.gamma.sf(x, 3, scale=5)) * (1 - 0.5 * math.exp(-x / 4) * (x < 12)) ** 3

    largest, table = book.largest_event(), book.exceedance([200])
    assert_allclose([*largest.cdf([0, 5, 12, 30]), 0.995], list(map(cdf, [0, 5, 12, 30, table.oep[200]])), rtol=1e-8)
    assert largest.pmf(12) == pytest.approx(cdf(12) - cdf(12 - 1e-11))
    assert largest.mean() == pytest.approx(integrate.quad(lambda x: 1 - cdf(x), 0, 300, points=[12])[0])
    assert largest.sample(10**5, rng=1).mean() == pytest.approx(largest.mean(), rel=0.02)
    assert table.aep[200] == book.value_at_risk(0.995)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0.1, -0.1], {"a": [1, 2]}), "row 2 .*rate must be finite and not negative"),
        (([0.1, 0.1], {"a": [1, 2]}, [0.5, 5], [10, 10]), "row 2 .*no beta.*below 4"),
        (([0.1], {"a": [20]}, [0], [10]), "row 1 .*above the exposure"),
        (([0.1], {"a": [1]}, [0.5]), "both std and exposure"),
        (([0.1, 0.2], {"a": [1]}), "each of the 2 rates"),
    ],
)
def test_a_bad_table_names_the_row(arguments, cause):
    with pytest.raises(tw.InputError, match=cause):
        tw.EventTable(*arguments)


def test_columns_in_different_orders_are_refused():
    rates, losses = pd.Series([0.1, 0.01], ["x", "y"]), pd.DataFrame({"a": [1000, 1]}, ["y", "x"])
    with pytest.raises(tw.InputError, match="different orders"):
        tw.EventTable(rates, losses)
    assert tw.Portfolio(shocks=[tw.EventTable(rates, losses.reindex(rates.index))]).mean() == pytest.approx(10.1)
