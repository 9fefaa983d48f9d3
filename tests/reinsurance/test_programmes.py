import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tailwave as tw
from benchmarks import programmes

XOL = tw.ExcessOfLoss
FIRE = tw.Compound(tw.GeneralizedPoisson(lam=2, theta=0.2), tw.Lomax(shape=3.5, scale=250))
BOOK = tw.Portfolio({"fire": FIRE, "motor": tw.Compound(tw.Poisson(50), tw.Gamma(shape=2, scale=3))})
RISK = XOL(limit=200, attachment=100, reinstatements=[1], lines=["fire"])


@pytest.mark.parametrize("seed", [4, 8, 28, 30, 32])
def test_a_drawn_programme_agrees_with_a_plain_simulation(seed):
    assert programmes.faults(*programmes.drawn(seed), size=200_000) == []


def test_what_can_only_be_sampled_says_how_far_off_it_may_be():
    net, streams = programmes.drawn(0)
    with pytest.warns(tw.AccuracyWarning, match="tolerance of 0.001|2,000,000 simulated years"):
        assert programmes.faults(net, streams, 200_000) == []


@pytest.mark.parametrize(
    "last", [tw.QuotaShare(0.25), tw.StopLoss(limit=300, attachment=600), XOL(limit=5, attachment=9, lines="motor")]
)
def test_gross_less_ceded_is_net_and_the_simulation_agrees(last):
    net = tw.Reinsured(BOOK, {"risk": RISK, "last": last})
    assert net.line_means.sum() == pytest.approx(
        BOOK.mean() - sum(risk.mean() for risk in net.ceded.values()), rel=1e-5
    )
    for risk in net, net.ceded["last"], net.ceded["risk"]:
        value, error = risk.simulate(50_000, rng=1).tvar(0.9)
        assert abs(risk.tvar(0.9) - value) < 4.5 * error + 1e-9 * value
    assert pickle.loads(pickle.dumps(net)) == net == eval(repr(net), vars(tw))


def test_a_net_can_be_a_line_or_under_terms_or_reinsured_again():
    own = tw.Reinsured(FIRE, {"risk": XOL(limit=200, attachment=100, reinstatements=[1])})
    whole, nested = tw.Reinsured(BOOK, {"risk": RISK}), tw.Portfolio({"fire": own, "motor": BOOK.lines["motor"]})
    assert nested.source.tolerance == 1e-4
    assert_allclose(nested.tvar_allocation(0.99), whole.tvar_allocation(0.99), rtol=2e-4)
    assert_allclose(whole.stand_alone(0.99)["tvar"], [own.tvar(0.99), BOOK.lines["motor"].tvar(0.99)], rtol=2e-4)
    assert tw.Layer(own, attachment=300).mean() == pytest.approx(own.stop_loss(300), rel=2e-4)
    assert tw.Reinsured(whole, {"q": tw.QuotaShare(0.5)}).tvar(0.99) == pytest.approx(whole.tvar(0.99) / 2, rel=2e-4)
    assert whole.without("risk") == BOOK
    assert tw.compare_counts(whole, 0.99).loc[("poisson", 0.99), "tvar"] < whole.tvar(0.99)


def test_a_net_without_annual_terms_has_grids_bounds_covariances_and_a_largest_event():
    net = tw.Reinsured(BOOK, {"risk": XOL(limit=200, attachment=100)})
    same = tw.Portfolio(
        {n: tw.Compound(x.frequency, tw.Retained(x.severity, limit=200, attachment=100)) for n, x in BOOK.lines.items()}
    )
    for figure in (
        lambda risk: risk.on_grid(step=1, size=2048).tvar_allocation(0.99),
        lambda risk: risk.bounds(0.99),
        lambda risk: risk.covariance(),
        lambda risk: risk.exceedance([5, 100]),
        lambda risk: risk.tail_moment(500, 2),
    ):
        assert_allclose(figure(net), figure(same), rtol=1e-9)


def test_claims_with_no_mean_have_a_net_var_and_no_tvar():
    wild = tw.Compound(tw.Binomial(n=1, p=0.5), tw.Lomax(shape=0.9, scale=1))
    net = tw.Reinsured(wild, {"x": XOL(limit=20, attachment=10, reinstatements=[])})
    assert net.value_at_risk(0.995) == pytest.approx(100 ** (1 / 0.9) - 1 - 20, rel=1e-4)
    assert net.tvar(0.995) == net.mean() == np.inf
    assert tw.Reinsured(wild, {"x": XOL(limit=np.inf, attachment=10)}).mean() == pytest.approx(5 * (11**0.1 - 1))


def test_all_can_be_ceded():
    net = tw.Reinsured(BOOK, {"q": tw.QuotaShare(1), "s": tw.StopLoss(limit=5, attachment=1)})
    assert (net.mean(), net.tvar(0.99), net.ceded["s"].mean(), *net.tvar_allocation(0.99)) == (0, 0, 0, 0, 0)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: {"a": XOL(limit=5, attachment=1), "b": XOL(limit=5, attachment=4)}, "'a' and 'b' overlap"),
        (lambda: {"a": tw.QuotaShare(0.5, lines=["fyre"])}, "treaty 'a': unknown line 'fyre'; did you mean 'fire'"),
        (lambda: {"a": tw.Layer(FIRE, limit=5)}, "treaty 'a' must be"),
        (lambda: {"a": tw.QuotaShare(25)}, "did you mean 0.25"),
        (lambda: {"a": XOL(limit=5, attachment=1, reinstatements=2)}, r"Write \[1\]"),
        (lambda: {"a": XOL(limit=5, attachment=1, reinstatements=[-1])}, "premium rate"),
        (lambda: {"a": tw.StopLoss(limit=0, attachment=1)}, "limit"),
    ],
)
def test_a_bad_programme_names_the_cause(build, cause):
    with pytest.raises(tw.InputError, match=cause):
        tw.Reinsured(BOOK, build())


def test_what_has_no_events_takes_no_layer():
    book = tw.Portfolio({"fire": tw.Layer(FIRE, limit=900), "motor": BOOK.lines["motor"]})
    with pytest.raises(tw.InputError, match=r"treaty 'x'.*line 'fire' is under annual terms"):
        tw.Reinsured(book, {"x": XOL(limit=5, attachment=9)})
    with pytest.raises(tw.InputError, match="separate events"):
        book.largest_event()
    assert list(tw.Reinsured(book, {"x": XOL(limit=5, attachment=9, lines=["motor"])}).exceedance(10)) == [
        "aep",
        "aep_tvar",
    ]
