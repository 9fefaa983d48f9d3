"""Listings are simulated from known models, with one thing wrong at a time."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailwave as tw
from tailwave.files.model_file import open_model

YEARS = np.arange(2011, 2021)
LOGNORMAL = tw.Lognormal(mu=8, sigma=1)


def listing(claim=LOGNORMAL, counts=None):
    rng = np.random.default_rng(3)
    years = np.repeat(YEARS, rng.poisson(60, YEARS.size) if counts is None else counts)
    return pd.DataFrame({"year": years, "loss": claim.sample(years.size, rng).round(2)})


@pytest.fixture
def fit(command, tmp_path):
    """Gives the model's one line, the warnings, and all that was printed."""

    def fit(claims, *options, status=0):
        claims.to_csv(path := tmp_path / "claims.csv", index=False)
        more = "--output", (output := tmp_path / "model.toml"), "--force"
        found, out, err = command("fit", path, "--amount", "loss", "--year", "year", *more, *options)
        assert found == status, err
        warnings = " ".join(row for row in err.splitlines() if row.startswith("warning"))
        return None if status else tw.read_model(output).lines["claims"], warnings, out + err

    return fit


def test_a_sound_fit_has_no_warning_and_a_page(fit, tmp_path):
    line, warnings, printed = fit(listing(), "--severity", "best", "--report", page := tmp_path / "fit.html")
    assert (type(line.severity), warnings) == (tw.Lognormal, "")
    assert f"{float(f'{line.tvar(0.995):.3g}'):,.0f}" in printed
    assert "spliced" in printed
    assert page.read_text("utf-8").count("<img") == 6


@pytest.mark.parametrize(
    ("claims", "options", "words"),
    [
        (
            listing(tw.Pareto(shape=1.05, minimum=100)),
            "--severity pareto --threshold 100",
            "within two standard errors",
        ),
        (listing(tw.Truncated(LOGNORMAL, threshold=3000)), "", "--threshold 30"),
        (listing(tw.Layer(LOGNORMAL, limit=20_000)), "", "--limit 20000"),
        (listing().replace({listing()["loss"][0]: 999_999_999}), "", "one claim, of 999,999,999"),
        (listing(), "--severity exponential", "loses to lognormal by"),
        (listing(tw.Gamma(shape=0.5, scale=1000)), "--severity lognormal", "times the observed"),
        (listing(counts=[60] * 9 + [140]), "--frequency poisson", "in 2020 is all but impossible"),
        (listing(counts=[1, 0, 0, 90, 1, 0, 0, 2, 0, 1]), "", "the count's theta"),
    ],
)
def test_a_doubtful_fit_warns_and_the_model_file_repeats_it(fit, command, tmp_path, claims, options, words):
    assert words in fit(claims, *options.split())[1]
    found = json.loads(command("run", tmp_path / "model.toml", "--level", 0.5, "--format", "json")[1])
    assert words in " ".join(found["warnings"])
    assert found["source"].startswith(f"claims.csv: {len(claims)} claims")


def test_a_threshold_and_a_limit_that_are_given_bring_no_warning(fit):
    claims = listing(tw.Layer(tw.Truncated(LOGNORMAL, threshold=3000), limit=20_000))
    assert fit(claims, "--threshold", 3000, "--limit", 20_000, "--severity", "lognormal")[1] == ""


def test_rounded_amounts_are_no_threshold_but_rising_ones_are_noted(fit):
    assert "threshold" not in fit(listing().assign(loss=lambda own: np.ceil(own["loss"] / 2000) * 2000))[1]
    assert "sizes rise" in fit(listing().assign(loss=lambda own: own["loss"] * 1.1 ** (own["year"] - 2011)))[2]


def test_best_passes_over_a_family_that_fails(fit):
    line, _, printed = fit(listing(tw.Pareto(shape=1.05, minimum=100)), "--severity", "best", "--threshold", 100)
    assert next(row for row in printed.splitlines() if row.startswith("  pareto")).endswith("fails")
    assert not isinstance(line.severity, tw.Pareto)


def test_inflation_and_exposure_bring_the_past_to_the_year_modelled(fit, tmp_path):
    claims, years = listing(counts=np.arange(10, 110, 10)), np.append(YEARS, 2022)
    pd.DataFrame({"Year": years, "Policies": (years - 2010) * 1000}).to_csv(policies := tmp_path / "e.csv", index=False)
    pd.DataFrame({"CPI": 1.05 ** (years - 2000), "Year": years}).to_csv(index := tmp_path / "i.csv", index=False)
    for inflation in "5%", index:
        line, *_ = fit(
            claims, "--inflation", inflation, "--exposure", policies, "--for-year", 2022, "--frequency", "poisson"
        )
        assert_allclose(line.frequency.lam, 120, rtol=1e-6)
        assert_allclose(line.severity.losses, np.sort(claims["loss"] * 1.05 ** (2022 - claims["year"])), rtol=1e-12)
    assert "no exposure for 2010" in fit(claims, "--exposure", policies, "--first", 2010, status=2)[2]
    assert "percent sign" in fit(claims, "--inflation", 5, status=2)[2]
    assert "near the years" in fit(claims, "--inflation", "5%", "--for-year", 22, status=2)[2]
    for rates in "3%", 1.08, np.resize([1.5, 0.4, 7.9], years.size), 1.05 ** (2022 - years):
        pd.DataFrame({"Year": years, "Inflation": rates}).to_csv(index, index=False)
        assert "looks like yearly rates" in fit(claims, "--inflation", index, status=2)[2]


def test_a_threshold_is_inflated_with_the_claims(fit):
    claims = listing(tw.Truncated(LOGNORMAL, threshold=3000))
    line, *_ = fit(claims, "--threshold", 3000, "--inflation", "10%", "--frequency", "poisson")
    kept = claims["loss"] * 1.1 ** (2021 - claims["year"]) >= 3000 * 1.1**10
    assert_allclose([line.frequency.lam, line.severity.losses.size], [kept.sum() / 10, kept.sum()], rtol=1e-6)


def test_each_claim_has_its_own_deductible_and_limit(fit):
    claims, rng = listing(counts=[300] * 10), np.random.default_rng(0)
    claims = claims.assign(excess=rng.choice([0, 2000, 5000], 3000), cover=rng.choice([np.nan, 10_000], 3000))
    paid = claims.assign(loss=np.fmin(claims["loss"] - claims["excess"], claims["cover"]).round(2)).query("loss > 0")
    line, warnings, _ = fit(paid, "--deductible", "excess", "--limit", "cover", "--severity", "lognormal")
    assert_allclose([line.frequency.mean() / 300, line.severity.mu - 7, line.severity.sigma], 1, rtol=0.06)
    assert warnings == ""
    assert "Choose a family" in fit(paid, "--deductible", "excess", status=2)[2]


def test_intervals_and_predictive_figures_are_those_of_the_stored_draws(fit, command, tmp_path):
    fit(listing(), "--severity", "gamma", "--frequency", "poisson")
    path, page = tmp_path / "model.toml", tmp_path / "report.html"
    options = "--level", 0.99, "--uncertainty", "--sensitivities", "--format", "json", "--report", page
    found = json.loads(command("run", path, *options)[1])
    count, size = (own["values"] for own in tomllib.loads(path.read_text())["fitted"]["draws"])
    n, (row,) = np.arange(1, 160)[:, None], found["measures"]

    def beyond(x):
        return (stats.poisson.pmf(n, count["lam"]) * stats.gamma.sf(x, n * size["shape"], scale=size["scale"])).sum(
            axis=0
        )

    assert_allclose(beyond(row["predictive_value_at_risk"]).mean(), 0.01, rtol=2e-3)
    assert_allclose([(beyond(x) > 0.01).sum() for x in row["value_at_risk_interval"]], [190.5, 9.5], atol=1)
    assert [own["parameter"] for own in found["sensitivities"]] == ["frequency.lam", "severity.shape", "severity.scale"]
    assert all(
        words in page.read_text("utf-8")
        for words in ("90% from", "a step down and up", "90% interval", "count, lambda", "from the fit")
    )


def test_draws_follow_terms_that_are_added_but_not_a_parameter_that_is_changed(fit, command, tmp_path):
    line, *_ = fit(listing(), "--severity", "lognormal")
    text = (path := tmp_path / "model.toml").read_text()
    layer = '[lines.claims.severity]\nfamily = "layer"\nlimit = 9000\n[lines.claims.severity.x]'
    path.write_text(text.replace("[lines.claims.severity]", layer))
    drawn = (file := open_model(path)).fitted.model(file.portfolio, 0).lines["claims"].severity
    assert (drawn.limit, drawn.x == line.severity) == (9000, False)
    path.write_text(text.replace(repr(line.severity.mu), "9", 1))
    assert "no longer has" in command("run", path, "--uncertainty")[2]
    path.write_text(text[: text.index("[fitted]")])
    assert "no record" in command("run", path, "--uncertainty")[2]
