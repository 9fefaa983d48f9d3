import csv
import io
import json
import subprocess
import sys

import pytest
from scipy import stats

from tailwave.report import model_risk

ONE_CLAIM = 'frequency = { family = "discrete", values = [1], probabilities = [1] }\n'
GAMMAS = "".join(
    f'[lines."{name}"]\n{ONE_CLAIM}severity = {{ family = "gamma", shape = {shape}, scale = 10 }}\n'
    for name, shape in (("=1+1", 1), ("fire", 3))
)
VAR = stats.gamma(4, scale=10).ppf(0.99)
TVAR = 40 * stats.gamma(5, scale=10).sf(VAR) / 0.01


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.toml").write_text(GAMMAS)
    return tmp_path / "model.toml"


def test_json_has_the_measures_and_their_allocation(command, model):
    status, out, err = command("run", model, "--level", 0.99, "--threshold", 50, "--format", "json")
    found = json.loads(out)
    assert (status, err) == (0, "")
    assert [found["measures"][0][name] for name in ("value_at_risk", "tvar", "cte")] == pytest.approx([VAR, TVAR, TVAR])
    assert [row["tvar"] for row in found["allocation"]] == pytest.approx([TVAR / 4, 3 * TVAR / 4])
    assert [row["euler"] for row in found["allocation"]] == pytest.approx([VAR / 4, 3 * VAR / 4])
    assert found["thresholds"][0]["sf"] == pytest.approx(stats.gamma(4, scale=10).sf(50))


def test_the_table_shows_the_figures_with_their_shares(command, model):
    out = command("run", model, "--level", 0.99)[1]
    for text in f"{VAR:.3f}", f"{TVAR:.3f}", "25.0%", "75.0%", "+/-":
        assert text in out


def test_csv_keeps_a_formula_as_text(command, model):
    rows = list(csv.DictReader(io.StringIO(command("run", model, "--level", 0.99, "--format", "csv")[1])))
    assert {row["line"] for row in rows} == {"", "'=1+1", "fire"}
    assert (rows[0]["measure"], float(rows[0]["value"])) == ("value_at_risk", pytest.approx(VAR))


def test_an_infinite_tvar_is_still_valid_json(command, model):
    model.write_text(f'[lines.a]\n{ONE_CLAIM}severity = {{ family = "pareto", shape = 0.5, minimum = 1 }}')
    found = json.loads(command("run", model, "--format", "json")[1], parse_constant=pytest.fail)["measures"][0]
    assert (found["value_at_risk"], found["tvar"]) == (pytest.approx(10_000), "Infinity")


def test_other_counts_of_the_same_mean_are_shown_on_request(command, model):
    model.write_text(
        '[lines.a]\nfrequency = { family = "generalized_poisson", lam = 10, theta = 0.5 }\n'
        'severity = { family = "discrete", values = [1], probabilities = [1] }'
    )
    rows = json.loads(command("run", model, "--level", 0.99, "--compare-counts", "--format", "json")[1])["other_counts"]
    found = {row["counts"]: row["value_at_risk"] for row in rows}
    assert found["poisson"] == stats.poisson(20).ppf(0.99)
    assert found["negative_binomial"] == stats.nbinom(20 / 3, 0.25).ppf(0.99)


def test_a_long_book_shows_its_largest_lines_and_the_others(command, tmp_path):
    rows = "".join(f"L{i},poisson,{i},exponential,1\n" for i in range(1, 61))
    (tmp_path / "lines.csv").write_text("line,frequency,lam,severity,scale\n" + rows)
    out = command("run", tmp_path / "lines.csv", "--level", 0.99)[1]
    assert "21 others" in out
    assert "L22 " in out
    assert "L21 " not in out


@pytest.mark.parametrize(
    ("options", "cause"),
    [(["--level", 99.5], "0.995"), (["--report", "claims.csv"], ".html"), (["--report", "no/such.html"], "no folder")],
)
def test_bad_input_is_one_message_and_status_2(command, model, options, cause):
    status, out, err = command("run", model, *options)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_a_small_job_loads_nothing_heavy(root):
    script = (
        "import atexit, sys; from tailwave.cli import main; atexit.register(lambda: print(*sys.modules)); "
        "main(['run', 'examples/paper.toml'])"
    )
    out = subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True, check=True).stdout
    assert "TVaR" in out
    assert not {"pandas", "numba", "matplotlib", "scipy.stats", "jinja2"} & set(out.split())


def test_the_other_counts_are_built_once_for_the_output_and_the_report(command, root, tmp_path, monkeypatch):
    built, variants = [], model_risk.variants
    monkeypatch.setattr(model_risk, "variants", lambda model: built.append(model) or variants(model))
    status, out, _ = command("run", root / "examples/paper.toml", "--compare-counts", "--report", tmp_path / "r.html")
    assert (status, len(built)) == (0, 1)
    assert "negative binomial" in out.lower()
