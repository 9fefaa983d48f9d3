import csv
import json

import pytest

GROSS = """levels = [0.9]
[lines.a]
frequency = { family = "binomial", n = 2, p = 0.5 }
severity = { family = "discrete", values = [10, 30], probabilities = [0.5, 0.5] }
"""
TREATY = '[treaties."=cat"]\nfamily = "excess_of_loss"\nattachment = 10\nlimit = 20\nreinstatements = []\n'
"""A claim is 30 with a chance of 1/4 in each of two tries, so the layer pays 20 with a chance of 7/16."""


@pytest.fixture
def files(tmp_path):
    (tmp_path / "gross.toml").write_text(GROSS)
    (tmp_path / "net.toml").write_text(GROSS + TREATY)
    return tmp_path / "gross.toml", tmp_path / "net.toml"


def test_run_gives_gross_ceded_and_net_and_the_treaty(command, files):
    found = json.loads(command("run", files[1], "--format", "json", "--return-period", 10)[1])
    parts = [(row["part"], row["mean"], row["tvar"]) for row in found["parts"]]
    assert parts == [
        ("gross", 20, pytest.approx(52.5)),
        ("ceded to =cat", pytest.approx(8.75), 20),
        ("net", pytest.approx(11.25), pytest.approx(32.5)),
    ]
    figures = {
        "expected_recovery": 8.75,
        "premium": 8.75,
        "rate_on_line": 7 / 16,
        "attaches": 7 / 16,
        "exhausts": 7 / 16,
    }
    assert found["treaties"] == [pytest.approx({"treaty": "=cat"} | figures)]
    assert [found["savings"][0][name] for name in ("tvar_saved", "tvar_saved_above_mean")] == pytest.approx([20, 11.25])
    assert [(row["aep"], row["oep"]) for row in found["exceedance"]] == [(40, 30), (20, None)]
    assert ",'=cat,expected_recovery,8.7" in command("run", files[1], "--format", "csv")[1]


def test_the_report_and_the_check_take_treaties(command, files, tmp_path):
    status, out, err = command("run", files[1], "--report", tmp_path / "r.html", "--compare-counts")
    assert (status, "warning" in err, "rate on line" in out) == (0, False, True)
    assert "Gross, ceded and net" in (tmp_path / "r.html").read_text("utf-8")
    assert "The methods agree" in command("check", files[1])[1]


def test_compare_sets_models_side_by_side_in_each_format(command, files):
    assert "net TVaR at 90% 52.5000 32.5000" in " ".join(command("compare", *files)[1].split())
    found = json.loads(command("compare", *files, "--format", "json")[1])
    assert [(row["model"], row["premium"]) for row in found["models"]] == [("gross", 0), ("net", pytest.approx(8.75))]
    rows = csv.DictReader(command("compare", *files, "--format", "csv")[1].splitlines())
    assert [float(row["value"]) for row in rows if row["measure"] == "tvar_saved"] == pytest.approx([0, 20])
    assert command("compare", files[0])[0] == command("compare", *files, "--return-period", 1)[0] == 2
