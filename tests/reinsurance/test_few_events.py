"""Nets of a few events in cents, which are all heavy atoms, beside a sum over each event's own Poisson count."""

import itertools
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailwave as tw

XOL = tw.ExcessOfLoss
LEVEL = 0.99


def by_counts(rates, losses, layers, counts):
    """The years in rising order of their nets: their probabilities, and their nets by line."""
    chances, totals = stats.poisson.pmf(counts, rates).prod(axis=1), losses.sum(axis=1)
    nets = counts @ losses
    for layer in layers:
        own = counts @ (losses * (np.clip(totals - layer.attachment, 0, layer.limit) / totals)[:, None])
        subject = own.sum(axis=1, keepdims=True)
        paid = layer.share * np.minimum(subject, layer.limit * (1 + len(layer.reinstatements)))
        nets = nets - own * paid / np.maximum(subject, 1e-9)
    order = np.argsort(nets.sum(axis=1))
    return chances[order], nets[order]


def net_of(rates, losses, layers):
    table = tw.EventTable(rates, dict(enumerate(losses.T)))
    return tw.Reinsured(tw.Portfolio(shocks=[table]), dict(enumerate(layers)))


@pytest.mark.parametrize(
    ("rates", "losses", "layers"),
    [
        (
            [0.5, 1.2],
            [[1234567.89], [2654321.01]],
            [XOL(attachment=1e6, limit=4e5, reinstatements=[1, 1]), XOL(attachment=14e5, limit=1e6, reinstatements=[])],
        ),
        (
            [0.5, 0.02, 1.2],
            [[3477516.45, 0], [984092.72, 5000000.03], [602934.37, 3000000.5]],
            [XOL(attachment=1e6, limit=4e5, share=0.85, reinstatements=[1, 1])],
        ),
        ([0.1, 0.02], [[1234567.89], [7654321.01]], [XOL(attachment=1e6, limit=5e6, reinstatements=[1])]),
    ],
)
def test_a_few_events_are_listed_exactly(rates, losses, layers):
    losses, counts = np.array(losses), np.array(list(itertools.product(range(25), repeat=len(rates))))
    (chances, lines), net = by_counts(rates, losses, layers, counts), net_of(rates, losses, layers)
    totals = lines.sum(axis=1)
    var = totals[np.searchsorted(np.cumsum(chances), LEVEL)]
    above, at = totals > var + 1e-4, np.abs(totals - var) <= 1e-4
    assert net.value_at_risk(LEVEL) == pytest.approx(var, rel=1e-12)
    assert net.pmf(var) == pytest.approx(chances[at].sum(), rel=1e-9)
    assert net.tvar(LEVEL) == pytest.approx(var + chances @ np.maximum(totals - var, 0) / (1 - LEVEL), rel=1e-9)
    assert_allclose(net.cte_allocation(level=LEVEL), np.average(lines[above], 0, chances[above]), rtol=1e-9)
    assert_allclose(net.euler_allocation(level=LEVEL), np.average(lines[at], 0, chances[at]), rtol=1e-9)
    stopped = tw.Reinsured(net, {"stop": tw.StopLoss(limit=1.5e6, attachment=1.3e6)})
    left = totals - np.clip(totals - 1.3e6, 0, 1.5e6)
    assert stopped.variance() == pytest.approx(chances @ (left - chances @ left) ** 2, rel=1e-9)


def test_heavy_atoms_among_too_many_to_list_are_not_missed_in_silence():
    """The 300 rare events move the figures by less than 1e-5, but keep the list from being whole."""
    rates, losses = [0.5, 0.02, 1.2], np.array([[3477516.45], [5984092.72], [3602934.37]])
    layers = [XOL(attachment=1e6, limit=4e5, share=0.85, reinstatements=[1, 1])]
    chances, lines = by_counts(rates, losses, layers, np.array(list(itertools.product(range(25), repeat=3))))
    totals, rare = lines[:, 0], np.random.default_rng(0).uniform(1e5, 2e5, (300, 1)).round(2)
    var = totals[np.searchsorted(np.cumsum(chances), LEVEL)]
    net = net_of([*rates, *[1e-8] * 300], np.vstack([losses, rare]), layers)
    assert net.value_at_risk(LEVEL) == pytest.approx(var, rel=1e-4)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cte = net.cte(level=LEVEL)
    above = totals > var + 1e-4
    assert caught or cte == pytest.approx(np.average(totals[above], 0, chances[above]), rel=1e-4)


@pytest.mark.parametrize("claims", [1, 3])
def test_a_count_that_is_never_zero(claims):
    gross = tw.Compound(tw.Discrete([claims], [1]), tw.Discrete([1, 3], [0.5, 0.5]))
    net = tw.Reinsured(gross, {"layer": tw.ExcessOfLoss(limit=2, attachment=1, reinstatements=[1])})
    assert net.value_at_risk([0.5, 0.995]).tolist() == [claims, claims + 2 * (claims > 2)]
