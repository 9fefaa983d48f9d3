"""Nets whose every outcome can be listed, or integrated."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import tailwave as tw

XOL = tw.ExcessOfLoss
CLAIMS = {"a": {1: 0.5, 4: 0.3, 9: 0.2}, "b": {2: 0.7, 7: 0.3}, "c": {1: 0.6, 5: 0.4}}
SHOCK = {"a": {3: 0.6, 8: 0.4}, "b": {1: 0.5, 6: 0.5}}
BOOK = tw.Portfolio(
    {line: tw.Compound(tw.Binomial(n=2, p=0.4), tw.Discrete([*own], [*own.values()])) for line, own in CLAIMS.items()},
    [tw.Shock(tw.Binomial(n=1, p=0.2), {line: tw.Discrete([*own], [*own.values()]) for line, own in SHOCK.items()})],
)
PROGRAMMES = {
    "per event, across lines": {"x": XOL(limit=4, attachment=3, share=0.8), "q": tw.QuotaShare(0.5, lines=["a"])},
    "annual terms on one line": {"x": XOL(limit=4, attachment=3, reinstatements=[], lines=["c"])},
    "annual terms on a line of a shock": {"x": XOL(limit=3, attachment=2, reinstatements=[1], lines=["a"])},
    "annual terms across lines": {"x": XOL(limit=4, attachment=3, aggregate_deductible=2, reinstatements=[1])},
    "a stop-loss": {"s": tw.StopLoss(limit=15, attachment=20)},
    "two stop-losses": {"s": tw.StopLoss(limit=5, attachment=12, share=0.5), "t": tw.StopLoss(limit=4, attachment=22)},
    "a stop-loss on lines apart": {"s": tw.StopLoss(limit=6, attachment=15, lines=["a", "b"])},
    "a stop-loss on a line of a shock": {"s": tw.StopLoss(limit=6, attachment=8, lines=["a", "c"])},
    "all three kinds": {
        "x": XOL(limit=4, attachment=3, reinstatements=[1, 0.5]),
        "q": tw.QuotaShare(0.25),
        "s": tw.StopLoss(limit=2, attachment=11),
    },
    "a tower": {
        "low": XOL(limit=2, attachment=2, reinstatements=[1]),
        "middle": XOL(limit=3, attachment=4, reinstatements=[1], share=0.5),
        "high": XOL(limit=5, attachment=7, reinstatements=[]),
    },
    "a layer and a stop-loss on one line": {
        "x": XOL(limit=2, attachment=2, reinstatements=[], lines=["c"]),
        "s": tw.StopLoss(limit=2, attachment=4, lines=["c"]),
    },
}


def listed_years():
    """Each year's probability, and its events as (years, 7 places, 3 lines)."""
    places = []
    for row, own in enumerate(CLAIMS.values()):
        places += [[(0.6, np.zeros(3)), *((0.4 * p, x * np.eye(3)[row]) for x, p in own.items())]] * 2
    pairs = itertools.product(*(own.items() for own in SHOCK.values()))
    places.append([(0.8, np.zeros(3)), *((0.2 * p * q, np.array([x, y, 0])) for (x, p), (y, q) in pairs)])
    years = list(itertools.product(*places))
    return np.array([math.prod(p for p, _ in year) for year in years]), np.array(
        [[x for _, x in year] for year in years]
    )


CHANCES, EVENTS = listed_years()


def netted(treaties):
    left, paid = EVENTS, {}
    for (name, treaty), before in zip(treaties.items(), [None, *treaties.values()], strict=False):
        if not (isinstance(treaty, XOL) and isinstance(before, XOL)):
            seen = left
        losses, terms = seen * [line in (treaty.lines or CLAIMS) for line in CLAIMS], (0, math.inf)
        if isinstance(treaty, XOL):
            events = losses.sum(axis=2, keepdims=True)
            losses = losses / np.maximum(events, 1e-9) * np.clip(events - treaty.attachment, 0, treaty.limit)
            times = math.inf if treaty.reinstatements is None else 1 + len(treaty.reinstatements)
            terms = treaty.aggregate_deductible, times * treaty.limit
        elif isinstance(treaty, tw.StopLoss):
            terms = treaty.attachment, treaty.limit
        paid[name] = treaty.share * np.clip((year := losses.sum(axis=(1, 2))) - terms[0], 0, terms[1])
        left = left - losses * (paid[name] / np.maximum(year, 1e-9))[:, None, None]
    return left.sum(axis=1), paid


@pytest.mark.parametrize("name", PROGRAMMES)
def test_a_net_has_the_figures_of_its_listed_years(name):
    net, (lines, paid) = tw.Reinsured(BOOK, PROGRAMMES[name]), netted(PROGRAMMES[name])
    totals, level, rtol = lines.sum(axis=1).round(9), 0.99, net.source.tolerance
    var = min(x for x in np.unique(totals) if CHANCES[totals <= x].sum() >= level)
    above, on = CHANCES * (totals > var), CHANCES * (totals == var)
    weights = (above + on / on.sum() * (1 - level - above.sum())) / (1 - level)
    mean, variance = CHANCES @ totals, CHANCES @ (totals - CHANCES @ totals) ** 2
    assert rtol <= (1e-3 if name == "a tower" else 1e-4)
    assert_allclose(
        [net.mean(), net.variance(), net.sf(var - 2.33)], [mean, variance, CHANCES @ (totals > var - 2.33)], rtol
    )
    assert_allclose([net.value_at_risk(level), net.tvar(level)], [var, weights @ totals], rtol)
    assert_allclose(net.tvar_allocation(level), weights @ lines, rtol)
    assert_allclose(net.cte_allocation(level=level), above @ lines / above.sum(), rtol)
    assert_allclose(net.euler_allocation(level=level), on @ lines / on.sum(), rtol)
    assert_allclose([net.ceded[name].mean() for name in paid], [CHANCES @ years for years in paid.values()], rtol)
    assert_allclose(net.line_means, CHANCES @ lines, 10 * rtol)


def test_a_premium_allows_for_the_reinstatements():
    net = tw.Reinsured(BOOK, {"x": XOL(limit=3, attachment=2, reinstatements=[1, 0.5], share=0.4)})
    year = np.clip(EVENTS.sum(axis=2) - 2, 0, 3).sum(axis=1)
    reinstated = np.clip(year, 0, 3) + 0.5 * np.clip(year - 3, 0, 3)
    assert net.premiums()["x"] == pytest.approx(0.4 * CHANCES @ np.minimum(year, 9) / (1 + CHANCES @ reinstated / 3))


def test_two_continuous_claims_under_a_layer_with_no_reinstatement():
    """Each is exponential, and the layer is 2 xs 1."""
    net = tw.Reinsured(
        tw.Compound(tw.Discrete([2], [1]), tw.Exponential(1)), {"x": XOL(limit=2, attachment=1, reinstatements=[])}
    )

    def sf(x):
        def given(first):  # the net rises with the second claim, and is flat while the layer has room
            room, kept = 2 - np.clip(first - 1, 0, 2), first - np.clip(first - 1, 0, 2)
            return math.exp(-first - max(x - kept, 0) - room * (x - kept >= 1))

        return integrate.quad(
            given, 0, 60, points=[1, 3, *(p for p in (x - 1, x, x + 1, x + 2) if p > 0)], epsabs=1e-13
        )[0]

    var = net.value_at_risk(0.995)
    assert_allclose([net.sf(1.5), net.sf(2.2), net.sf(4), 0.005], [sf(1.5), sf(2.2), sf(4), sf(var)], rtol=1e-4)
    assert net.tvar(0.995) == pytest.approx(var + integrate.quad(sf, var, 50)[0] / 0.005, rel=1e-4)
    assert net.value_at_risk(1 - sf(2) - 0.01) == 2  # both claims are in the layer, and it pays all of them


def test_a_cover_across_the_continuous_lines_of_a_shock():
    shock = tw.Shock(tw.Binomial(n=1, p=0.3), {"a": tw.Exponential(1), "b": tw.Exponential(3)})
    net = tw.Reinsured(tw.Portfolio(shocks=[shock]), {"x": XOL(limit=4, attachment=2)})

    def of_line_a(total):
        own = integrate.quad(lambda a: a * math.exp(-a - (total - a) / 3) / 3, 0, total, epsabs=0)[0]
        return 0.3 * own * (total - np.clip(total - 2, 0, 4)) / total

    var = net.value_at_risk(0.995)
    assert 0.3 * (1.5 * math.exp(-(var + 4) / 3) - 0.5 * math.exp(-var - 4)) == pytest.approx(0.005, rel=5e-6)
    assert net.tvar_allocation(0.995)["a"] == pytest.approx(
        integrate.quad(of_line_a, var + 4, 150)[0] / 0.005, rel=1e-6
    )
    assert net.line_means[0] == pytest.approx(integrate.quad(of_line_a, 0, 150, points=[2, 6])[0], rel=1e-6)


@pytest.mark.parametrize(("limit", "share"), [(5, 1), (5, 0.5), (40, 1)])
def test_a_stop_loss_on_gamma_lines(limit, share):
    """Given the counts, the total is gamma and independent of the lines' shares of it."""
    lines = {
        "a": tw.Compound(tw.Poisson(3), tw.Gamma(shape=1, scale=1)),
        "b": tw.Compound(tw.Poisson(0.5), tw.Gamma(shape=6, scale=1)),
    }
    net = tw.Reinsured(tw.Portfolio(lines), {"s": tw.StopLoss(limit=limit, attachment=12, share=share)})
    n, m = (counts.ravel()[1:] for counts in np.meshgrid(np.arange(40), np.arange(20)))
    chances, shapes, var = (
        stats.poisson.pmf(n, 3) * stats.poisson.pmf(m, 0.5),
        n + 6 * m,
        tw.Portfolio(lines).value_at_risk(0.99),
    )

    def of_line_a(total):
        return (total - share * np.clip(total - 12, 0, limit)) * (chances * n / shapes) @ stats.gamma.pdf(total, shapes)

    if limit < 40:
        expected = integrate.quad(of_line_a, var, 200, epsabs=1e-13)[0] / 0.01
    else:  # VaR is the attachment, and any total in the layer is as likely as another to be in the tail
        inside, beyond = (chances @ stats.gamma.sf(x, shapes) for x in (12, 52))
        parts = [integrate.quad(of_line_a, *ends, epsabs=1e-13)[0] for ends in ((12, 52), (52, 200))]
        expected = (parts[1] + parts[0] * (0.01 - beyond) / (inside - beyond)) / 0.01
    assert net.tvar_allocation(0.99)["a"] == pytest.approx(expected, rel=1e-6)
