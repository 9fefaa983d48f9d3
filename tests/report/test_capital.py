"""Capital above the mean, the stand-alone figures and the diversification, as `run` gives them."""

import csv
import json
import math

import pytest
from scipy import integrate, optimize, stats

import tailwave as tw
from tailwave.cli import run
from tailwave.report import tables
from tailwave.report.figures import figures_of
from tests.report.gammas import ONE_CLAIM, SCALE, lines, tvar, var


@pytest.fixture
def model(tmp_path):
    (tmp_path / "m.toml").write_text("levels = [0.995]\n" + lines({"a": 1, "b": 3}))
    return tmp_path / "m.toml"


def test_json_and_csv_have_them_for_the_total_and_each_line(command, model):
    status, out, err = command("run", model, "--format", "json")
    found = json.loads(out)
    rows = csv.DictReader(command("run", model, "--format", "csv")[1].splitlines())
    values = {(row["line"], row["measure"]): float(row["value"]) for row in rows}
    assert (status, err) == (0, "")
    for row, shapes in zip([*found["measures"], *found["allocation"]], [(1, 3), (1,), (3,)], strict=True):
        mean, part = sum(shapes) * SCALE, sum(shapes) / 4
        expected = {"mean": mean, "tvar_above_mean": part * tvar(4) - mean}
        expected["euler_above_mean" if "line" in row else "value_at_risk_above_mean"] = part * var(4) - mean
        for name, measure in ("value_at_risk", var), ("tvar", tvar):
            expected[f"stand_alone_{name}"] = alone = sum(map(measure, shapes))
            expected[f"diversification_{name}"] = alone - part * measure(4)
        assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-6)
        assert {name: values[row.get("line", ""), name] for name in expected} == pytest.approx(expected, rel=1e-6)


def test_the_tables_have_them(command, model):
    out = command("run", model)[1]
    for figure in var(4) - 4 * SCALE, tvar(4) / 4 - SCALE, tvar(3), tvar(1) + tvar(3) - tvar(4):
        assert f" {figure:,.0f}" in out


def test_without_a_mean_there_is_no_capital_above_it(command, model):
    model.write_text(
        f'{model.read_text()}[lines.c]\n{ONE_CLAIM}severity = {{ family = "pareto", shape = 0.5, minimum = 9 }}'
    )
    found = json.loads(command("run", model, "--format", "json")[1], parse_constant=pytest.fail)
    assert [found["measures"][0][name] for name in ("value_at_risk_above_mean", "diversification_tvar")] == [None, None]
    assert found["allocation"][2]["stand_alone_value_at_risk"] == pytest.approx(9 * 200**2)
    assert "VaR alone" in command("run", model)[1]


def test_a_large_book_has_stand_alone_figures_on_request(command, model, monkeypatch):
    assert "alone" not in command("run", model, "--no-stand-alone")[1]
    monkeypatch.setattr(run, "MOST_ALONE", 1)
    _, out, err = command("run", model)
    assert ("alone" in out, "--stand-alone" in err, "less mean" in out) == (False, True, True)
    assert f"{tvar(3):,.0f}" in command("run", model, "--stand-alone")[1]


def test_lines_that_are_only_roughly_known_alone_show_their_error():
    """Each line has one claim. Its VaR is near its limit, which a shared band can only blur."""
    own = {i: tw.Compound(tw.Binomial(n=1, p=1), tw.Layer(tw.Exponential(100), limit=560 + i)) for i in range(40)}
    figures = figures_of(book := tw.Portfolio(own), [0.995], [], {})
    figures.add_stand_alone(book, most=4)
    assert figures.notes == ["the stand-alone figures of all but the 4 largest lines are held only to 5%"]
    table = tables.by_line("tvar", figures.allocation, 4, book.rtol).with_misses()
    place = table.header.index("TVaR alone")
    alone = [100 * (math.log(200) + 1 - 200 * math.exp(-limit / 100)) for limit in range(599, 559, -1)]
    assert [row[place].value for row in table.rows[:3]] == pytest.approx(alone[:3])
    assert (table.rows[3][0], table.header[place + 1]) == ("37 others", "±")
    assert abs(table.rows[3][place].value - sum(alone[3:])) <= table.rows[3][place + 1].value < 400


def test_stand_alone_figures_that_a_shared_treaty_leaves_rough_have_a_note_and_their_errors(command, model):
    """The net total is min(S, 500,000), and each line has its share of that, which is a beta variable."""
    model.write_text(model.read_text() + '[treaties.stop]\nfamily = "stop_loss"\nattachment = 5e5\nlimit = inf\n')
    _, out, err = command("run", model, "--format", "json", "--report", page := model.with_suffix(".html"))
    found = json.loads(out)
    assert (found["warnings"], f"note: {found['notes'][0]}" in err, "warning" in err) == ([], True, False)
    assert "except that under these treaties the stand-alone figures of a" in page.read_text("utf-8")

    def beyond(x):
        within = integrate.quad(lambda s: stats.gamma(4).pdf(s) * (1 - x / s) ** 3, x, 5)[0]
        return within + stats.gamma(4).sf(5) * (1 - x / 5) ** 3 - 0.005

    row = found["allocation"][0]
    assert (
        abs(row["stand_alone_value_at_risk"] - SCALE * optimize.brentq(beyond, 1, 5))
        < row["stand_alone_value_at_risk_error"]
    )
    assert page.read_text("utf-8").count("<th>±</th>") == 4
