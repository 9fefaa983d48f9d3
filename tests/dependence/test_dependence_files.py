import json

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

import tailwave as tw

LINES = "".join(
    f'[lines.{name}]\nfrequency = {{ family = "poisson", lam = 4 }}\n'
    f'severity = {{ family = "exponential", scale = 10 }}\n'
    for name in ("motor", "fire", "third_party")
)
MATRIX = [[1, 0.25, -0.1], [0.25, 1, 0.5], [-0.1, 0.5, 1]]
FROM_A_FILE = '[copula]\nfamily = "gaussian"\ncorrelation = { file = "matrix.csv" }\n'


@pytest.fixture
def model(tmp_path):
    def write(more, matrix=""):
        (tmp_path / "matrix.csv").write_text(matrix, "utf-8")
        (path := tmp_path / "model.toml").write_text(LINES + more)
        return path

    return write


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (",motor,fire,third_party\nmotor,1,.25,-.1\nfire,.25,1,.5\nthird_party,-.1,.5,1\n", ""),
        (
            "2025\n\nLine;Third party;Motor;Fire\nFire;0,5;0,25;1\nMotor;-0,1;1;\nThird party;1;;\nOK\n",
            "",
        ),
        (",motor,fire\nfire,25%,\nthird_party,(10%),50%\n", ""),
        (",motor,life,fire,third_party\nmotor,1,.9,.25,-.1\nlife,,1,.9,.9\nfire,,,1,.5\nthird_party,,,,1\n", ""),
        ('"motor" "fire" "third_party"\n"motor" 1 .25 -.1\n"fire" .25 1 .5\n"third_party" -.1 .5 1\n', ""),
        ("fire,motor,third_party\n1,.25,.5\n.25,1,-.1\n.5,-.1,1\n", ""),
        ("fire,1\nmotor,.25,1\nthird_party,.5,-.1,1\n", ""),
        ("line,other,rho\nmotor,fire,.25\nthird_party,fire,.5\nmotor,third_party,-.1\n", ""),
        ("1,.25,-.1\n.25,1,.5\n-.1,.5,1\n", "no labels"),
        (",motor,fire,third_party\nmotor,100,25,-10\nfire,25,100,50\nthird_party,-10,50,100\n", "percentages"),
        (",motor,fire,third_party\nmotor,1,0,0\nfire,.25,1,0\nthird_party,-.1,.5,1\n", "only zeros"),
    ],
)
def test_a_matrix_as_people_keep_it(model, text, note):
    book = tw.read_model(model(FROM_A_FILE, text))
    assert_allclose(book.copula.correlation.among(book.line_names), MATRIX)
    assert note in " ".join(book.notes)


def test_a_matrix_in_a_workbook(model, tmp_path):
    workbook, names = openpyxl.Workbook(), ["Motor", "Fire", "Third party"]
    for row in ["Matrix"], [], [None, None, *names], *([None, n, *MATRIX[k][: k + 1]] for k, n in enumerate(names)):
        workbook.active.append(row)
    workbook.save(tmp_path / "matrix.xlsx")
    assert_allclose(tw.read_model(model(FROM_A_FILE.replace("csv", "xlsx"))).copula.correlation.matrix, MATRIX)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",motor,fire,liability\nmotor,1,,\nfire,.2,1,\nliability,.1,.5,1\n", "no line 'third_party'"),
        (",x,y,z\nx,1,,\ny,.2,1,\nz,.1,.5,1\n", "no line 'motor'"),
        (
            ",motor,fire,third_party\nmotor,1,,\nfire,.2,1,\nthird_party,,.5,1\n",
            "'motor' with 'third_party' is missing",
        ),
        (",motor,fire,third_party\nmotor,1,,\nfire,high,1,\nthird_party,0,.5,1\n", "row 3: .* 'high'"),
        (",motor,fire,third_party\nmotor,1,,\nfire,1,1,\nthird_party,0,1,1\n", "eigenvalue is -0.4142"),
        ("1,.5\n.5,1\n", "there are 3 lines"),
    ],
)
def test_a_faulty_matrix_is_refused(model, text, words):
    with pytest.raises(tw.InputError, match=words):
        tw.read_model(model(FROM_A_FILE, text))


def test_a_matrix_is_mended_on_request(model):
    book = tw.read_model(model('[copula]\nfamily = "student_copula"\ndf = 3\ncorrelation = -0.6\nnearest = true\n'))
    assert_allclose(book.copula.correlation.matrix, 1.5 * np.eye(3) - 0.5)
    assert "none moved by more than 0.1" in book.notes[0]


FACTOR = '[factors.weather]\nfamily = "frequency_factor"\ncv = 0.5\nlines = ["motor", "fire"]\n'
SCENARIO = '[[scenarios]]\nname = "drought"\nprobability = 0.1\nlines.fire.frequency.lam = 14\n'


def test_a_scenario_changes_only_what_it_names(model):
    book = tw.read_model(model(FACTOR + SCENARIO + "factors.weather.cv = 0.2\n"))
    usual, drought = book.portfolios
    assert book.probabilities == (0.9, 0.1)
    assert drought.lines["fire"] == tw.Compound(tw.Poisson(14), tw.Exponential(10)) != usual.lines["fire"]
    assert drought.factors["weather"] == tw.FrequencyFactor(cv=0.2, lines=["motor", "fire"])


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (SCENARIO.replace("0.1", "0.6") * 2, "add up to 1.2"),
        (SCENARIO.replace("fire", "fier"), "drought: lines.fier"),
        (SCENARIO.replace("[[scenarios]]", "[scenarios]"), "double brackets"),
        (FACTOR.replace("cv", "sd"), "factors.weather: unknown key 'sd'"),
    ],
)
def test_faulty_dependence_is_refused(model, more, words):
    with pytest.raises(tw.InputError, match=words):
        tw.read_model(model(more))


def test_a_run_states_the_dependence_its_correlations_and_what_it_adds(model, command, tmp_path):
    path, page = model(FACTOR), tmp_path / "report.html"
    status, out, _ = command("run", path, "--level", 0.99, "--format", "json", "--report", page)
    found = json.loads(out)
    assert (status, found["dependence"][0]["source"]) == (0, "weather")
    assert_allclose([row["correlation"] for row in found["correlations"]], [400 / 1200, 0, 0], atol=1e-12)
    independent = tw.Compound(tw.Poisson(12), tw.Exponential(10)).tvar(0.99)
    added = {row["part"]: row["tvar"] for row in found["added"]}
    assert_allclose(added["added"], found["measures"][0]["tvar"] - independent, rtol=1e-5)
    assert "How the lines move together" in page.read_text("utf-8")
    assert f"With the factors, TVaR is {added['added']:.3f} higher than for the book without" in page.read_text("utf-8")
    assert "motor,,,fire,correlation,0.333" in command("run", path, "--format", "csv")[1]


def test_scenarios_under_treaties_are_run_and_checked(model, command):
    path = model(SCENARIO + '[treaties.half]\nfamily = "quota_share"\nshare = 0.5\n')
    status, out, _ = command("run", path, "--level", 0.99, "--compare-counts")
    assert (status, "net mean 65.0000" in out, "drought alone" in out) == (0, True, True)
    assert command("check", path, "--samples", 20_000)[0] == 0
