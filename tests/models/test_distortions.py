import json
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import tailwave as tw


def once(claim, chance=1.0):
    return tw.Compound(tw.Binomial(n=1, p=chance), claim)


def line(lam, scale):
    return tw.Compound(tw.Poisson(lam), tw.Exponential(scale))


BODOFF = tw.Portfolio({"wind": once(tw.Discrete([99], [1]), 0.2), "quake": once(tw.Discrete([100], [1]), 0.05)})
TWO = {"a": line(3, 10), "b": line(1, 40)}


def test_bodoffs_first_thought_experiment():
    """Mildenhall & Major (2022), section 15.3, as quoted in the guide of the prospicio package."""
    prices = BODOFF.pricing(tw.CostOfCapital(0.1), level=0.99)
    assert_allclose(prices["expected_loss"], [19.3075, 4.5025, 23.81], atol=5e-5)
    assert_allclose(prices["premium"], [18.4568, 12.2796, 30.7364], atol=5e-5)
    assert_allclose(prices.loc["total", ["capital", "return"]], [69.2636, 0.1], atol=5e-5)
    assert_allclose(
        BODOFF.percentile_layer_allocation(0.99) - prices["expected_loss"][:2], [61.2191, 14.9709], atol=1e-4
    )
    wang = tw.Wang.calibrated(BODOFF, premium=prices.loc["total", "premium"], assets=100)
    assert_allclose(wang.shift, 0.209615, atol=5e-7)
    assert_allclose(BODOFF.distortion_allocation(wang, 100), [23.9277, 6.8087], atol=5e-5)
    assert_allclose(BODOFF.distortion_allocation(tw.ProportionalHazard(0.82156), 100), [23.0517, 7.6844], atol=5e-5)


@pytest.mark.parametrize("assets", [math.inf, 12.5, 12])
@pytest.mark.parametrize("g", [tw.ProportionalHazard(0.5), tw.DualPower(3), lambda s: math.sin(math.pi * s / 2)])
def test_whole_amounts_against_the_defining_sum(g, assets):
    book = tw.Portfolio({k: tw.Compound(tw.Poisson(2), tw.Discrete([k], [1])) for k in (1, 3)})
    a, b = (own.ravel() for own in np.indices((60, 60)))
    chances, totals = stats.poisson.pmf(a, 2) * stats.poisson.pmf(b, 2), a + 3 * b
    states = np.minimum(totals, assets)
    _, places = np.unique(states, return_inverse=True)
    masses = np.bincount(places, chances)
    weights = -np.diff([g(min(s, 1)) for s in np.cumsum(masses[::-1])[::-1]], append=0) / masses
    expected = [a, 3 * b] / np.maximum(totals, 1) @ (states * chances * weights[places])
    assert_allclose(book.distortion_allocation(g, assets), expected, rtol=1e-8)


@pytest.mark.parametrize("chance", [1, 0.5])
def test_a_line_a_millionth_the_size_against_quadrature(chance):
    book, b = tw.Portfolio({"small": once(tw.Exponential(1)), "large": once(tw.Exponential(1e6), chance)}), 1e-6

    def small_line(x):
        """Its amount times the density of the total, distorted by the root."""
        tail = chance * (math.exp(-b * x) - b * math.exp(-x)) / (1 - b) + (1 - chance) * math.exp(-x)
        beside = b * math.exp(-b * x) * special.gammainc(2, (1 - b) * x) / (1 - b) ** 2
        return (chance * beside + (1 - chance) * x * math.exp(-x)) / (2 * math.sqrt(tail))

    expected = integrate.quad(small_line, 0, 1e8, points=[1, 50, 1e6, 1e7], epsrel=1e-10)[0]
    assert_allclose(book.distortion_allocation(tw.ProportionalHazard(0.5))["small"], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("shape", "r", "value"), [(3, 0.4, 5), (2, 0.5, math.inf), (2, 0.501, 500), (0.9, 1, math.inf)]
)
def test_a_power_tail_is_followed_to_its_end(shape, r, value):
    assert_allclose(once(tw.Lomax(shape=shape, scale=1)).distorted_mean(tw.ProportionalHazard(r)), value, rtol=1e-6)


def test_a_tiny_heavy_line_makes_it_infinite_and_finite_assets_do_not():
    book = tw.Portfolio({"a": line(3, 1e6), "b": once(tw.Lomax(shape=1.5, scale=1e-6))})
    assert book.distorted_mean(lambda s: s**0.6) == book.distorted_mean(tw.CostOfCapital(0.1)) == math.inf
    with pytest.raises(tw.InputError, match="finite assets"):
        book.distortion_allocation(tw.ProportionalHazard(0.6))
    assert_allclose(line(3, 1).distorted_mean(tw.CostOfCapital(0.1), 1e6), (3 + 1e5) / 1.1, rtol=1e-6)


def test_lines_without_a_mean_have_percentile_layers():
    book = tw.Portfolio(dict.fromkeys("ab", once(tw.Lomax(shape=0.8, scale=1))), rtol=1e-4)
    assert_allclose(book.percentile_layer_allocation(0.9), book.value_at_risk(0.9) / 2, rtol=1e-4)


@pytest.mark.parametrize(
    "book",
    [
        tw.Portfolio(TWO, [tw.Shock(tw.Poisson(0.1), dict.fromkeys(TWO, tw.Exponential(50)))]),
        tw.Portfolio(TWO).on_grid(step=4, size=256),
        tw.Portfolio(TWO, factors={"f": tw.FrequencyFactor(cv=0.3, lines=["a", "b"])}),
        tw.Scenarios([tw.Portfolio(TWO), tw.Portfolio({"b": line(3, 40)})], [0.9, 0.1]),
        tw.Reinsured(tw.Portfolio(TWO), {"layer": tw.ExcessOfLoss(limit=50, attachment=30)}),
        tw.Portfolio(TWO, copula=tw.GaussianCopula(0.5), sampling_rtol=2e-2),
    ],
    ids=["shock", "grid", "factor", "scenarios", "net", "copula"],
)
def test_a_range_of_var_is_a_difference_of_tvars_on_every_model(book):
    expected = (0.1 * book.tvar_allocation(0.9) - 0.02 * book.tvar_allocation(0.98)) / 0.08
    rtol = max(book.source.share_tolerance, 2e-6)
    assert_allclose(book.distortion_allocation(tw.RangeVaR(low=0.9, high=0.98)), expected, rtol=rtol)


def test_the_rules_side_by_side():
    book = tw.Portfolio(TWO)
    rules, var = book.allocations(0.99), book.value_at_risk(0.99)
    assert_allclose(rules.sum(), [book.tvar(0.99), *[var] * 4], rtol=1e-12)
    assert_allclose(rules["covariance"], var * np.array([600, 3200]) / 3800, rtol=1e-12)
    alone = np.array([own.value_at_risk(0.99) for own in TWO.values()])
    assert_allclose(rules["stand_alone"], var * alone / alone.sum(), rtol=2e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: BODOFF.distorted_mean(lambda s: 2 * s), "rise from 0"),
        (lambda: BODOFF.distorted_mean(0.3), "such as Wang"),
        (lambda: tw.Wang.calibrated(BODOFF, premium=20), "at least the expected loss"),
        (lambda: tw.DualPower.calibrated(BODOFF, premium=101, assets=100), "below the assets"),
        (lambda: BODOFF.pricing(tw.Wang(0.3)), "exactly one"),
        (lambda: BODOFF.pricing(tw.Wang(0.3), level=0.5), "no assets"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(tw.InputError, match=words):
        call()


def test_a_model_file_and_the_command_line_reach_them(command, root, tmp_path):
    path, page = root / "examples/wind_and_quake.toml", tmp_path / "report.html"
    found = json.loads(command("run", path, "--format", "json", "--report", page)[1])
    assert_allclose([row["premium"] for row in found["pricing"]], [18.4568, 12.2796, 30.7364], atol=5e-5)
    assert_allclose([row["percentile_layer"] for row in found["rules"]], [80.5266, 19.4734], atol=5e-5)
    assert "<td>10.0%</td>" in page.read_text("utf-8")
    assert (
        "wind,,Wang with shift 0.209616,premium,23.927"
        in command("run", path, "--distortion", "wang:premium=30.7364", "--format", "csv")[1]
    )
    assert "like wang:0.3" in command("run", path, "--distortion", "wang:high")[2]
