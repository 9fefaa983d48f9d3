import pickle
from pathlib import Path

import pandas as pd
import pytest

import tailwave as tw
from tailwave.files.model_file import open_model

LINE = '[lines.a]\nfrequency = { family = "poisson", lam = 2 }\nseverity = { family = "gamma", shape = 2, scale = 3 }\n'
BOOK = tw.Portfolio({"a": tw.Compound(tw.Poisson(2), tw.Gamma(shape=2, scale=3))})
TABLE = {
    "Line": ["motor", "fire"],
    "frequency": ["generalized_poisson", "Poisson"],
    "lam": [50, 3],
    "theta": [0.5, None],
    "severity": ["gamma", "lomax"],
    "shape": [2, 2.5],
    "scale": [1.125, 400],
    "limit": [None, 1000],
}


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "model.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tw.read_model(tmp_path / "model.toml")

    return read


def test_a_file_of_format_1_opens_whole():
    file = open_model(Path(__file__).with_name("format_1.toml"))
    assert (file.title, file.levels, file.thresholds, file.portfolio.rtol) == ("Format 1", (0.9, 0.99), (50,), 1e-7)
    lines = dict(file.portfolio.lines)
    mixture, tail = lines.pop("mixture"), tw.GeneralizedPareto(shape=0.25, scale=2, threshold=4)
    gross = tw.Compound(tw.Poisson(4), tw.Layer(tw.Gamma(shape=2, scale=1.5), limit=6))
    assert lines == {
        "empirical": tw.Compound(tw.GeneralizedPoisson(lam=2, theta=0.5), tw.Empirical([1.5, 3])),
        "spliced": tw.Compound(
            tw.ZeroModified(tw.NegativeBinomial(n=2, p=0.5), p0=0.5),
            tw.Spliced(tw.Empirical([1, 2, 4]), tail, threshold=4, tail_probability=0.1),
        ),
        "net of a stop-loss": tw.Retained(gross, attachment=10, limit=20, share=0.9),
    }
    parts = [tw.Discrete([0, 5], [0.5, 0.5]), tw.Truncated(tw.Lognormal(mu=0, sigma=1), threshold=1)]
    assert (mixture.frequency.mean(), mixture.severity) == (3, tw.Mixture(parts, [0.25, 0.75]))
    assert file.portfolio.shocks == (
        tw.Shock(tw.Binomial(n=2, p=0.1), {"empirical": tw.Exponential(3), "mixture": tw.Weibull(shape=1.5, scale=2)}),
        tw.Shock(tw.Poisson(0.5), tw.Joint({"spliced": [1.5, 3], "contents": [2, 0.5]})),
        tw.Shock(tw.Poisson(0.25), tw.Joint({"contents": [1, 2], "mixture": [3, 0]}, [0.75, 0.25])),
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_by_notepad_opens(read, encoding):
    assert read(f"# Bâtiment\n{LINE}".replace("\n", "\r\n").encode(encoding)) == BOOK


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("levles = [0.9]\n" + LINE, "'levles'.*'levels'"),
        ("levels = [99.5]\n" + LINE, r"0\.995"),
        ("format = 2\n" + LINE, "format 2.*upgrade"),
        (LINE.replace("lam", "lamda"), r"lines\.a\.frequency.*'lamda'.*'lam'"),
        (LINE.replace("gamma", "gama"), "'gama'.*'gamma'"),
        (LINE.replace(", scale = 3", ""), "scale must be given"),
        (LINE.replace("lam = 2", "lam = -2"), "lam.*-2"),
        (LINE.replace("lam = 2", "lam = \"__import__('os')\""), "lam must be a number"),
        (LINE.replace('"poisson"', "\u201cpoisson\u201d"), "straight quotation marks"),
        (LINE.replace('"gamma", shape = 2, scale = 3', '"empirical", file = "no.csv", column = "x"'), "cannot read"),
        ("", "at least one line"),
        ("x = " + "[" * 5000 + "]" * 5000, "limit of 16 levels"),
        ("x" + ".x" * 5000 + " = 1", "limit of 16 levels"),
        ("[lines]\na = " + '{ family = "layer", x = ' * 20 + "{}" + " }" * 20, "limit of 16 levels"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_names_the_cause(read, content, cause):
    with pytest.raises(tw.InputError, match=cause):
        read(content)


def test_a_table_of_lines_is_a_portfolio_as_a_frame_or_a_file(tmp_path):
    expected = tw.Portfolio(
        {
            "motor": tw.Compound(tw.GeneralizedPoisson(lam=50, theta=0.5), tw.Gamma(shape=2, scale=1.125)),
            "fire": tw.Compound(tw.Poisson(3), tw.Layer(tw.Lomax(shape=2.5, scale=400), limit=1000)),
        }
    )
    pd.DataFrame(TABLE).to_csv(tmp_path / "lines.csv", sep=";", decimal=",")
    assert tw.read_model(pd.DataFrame(TABLE)) == tw.read_model(tmp_path / "lines.csv") == expected


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"Line": ["a", "a"]}, "row 2.*twice"),
        ({"theta": [0.5, 0.5]}, "row 2: theta is no parameter"),
        ({"theta": [1.5, None]}, "row 1: theta"),
        ({"limitt": [1, 2]}, "did you mean 'limit'"),
        ({"limit": ["large", None]}, "must be a number"),
    ],
)
def test_a_bad_table_of_lines_names_the_row(change, cause):
    with pytest.raises(tw.InputError, match=cause):
        tw.read_model(pd.DataFrame(TABLE | change))


@pytest.mark.parametrize("name", ["deductible", "Excess (EUR)", "Selbstbehalt", "AggregateLimit", "sum insured"])
def test_a_column_that_could_change_the_answer_is_refused_until_it_is_ignored(name):
    table = pd.DataFrame(TABLE | {name: [100, 0]})
    with pytest.raises(tw.InputError, match=r"could change the answer.*--ignore-column"):
        tw.read_model(table)
    assert tw.read_model(table, ignore_columns=[name]) == tw.read_model(pd.DataFrame(TABLE))


def test_lambda_is_lam_and_the_notes_are_kept():
    book = tw.read_model(pd.DataFrame(TABLE | {"premium": [7, 9]}).rename(columns={"lam": "lambda"}))
    assert book == tw.read_model(pd.DataFrame(TABLE))
    assert book.notes[0] == "column 'premium' is not used"
    assert "the layer's loss" in pickle.loads(pickle.dumps(book)).notes[1]
    with pytest.raises(tw.InputError, match="gives lam twice"):
        tw.read_model(pd.DataFrame(TABLE | {"lambda": [1, 2]}))


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (LINE + "limit = 50", r'severity = \{ family = "layer", limit = 50, x = .*"retained"'),
        (LINE.replace("scale = 3", "scale = 3, deductible = 5"), 'family = "layer", attachment = 5'),
        (LINE.replace('{ family = "poisson", lam = 2 }', '"poisson"'), r'\{ family = "poisson", lam = \.\.\. \}'),
        (LINE + "levels = [0.9]", "move it above the first heading"),
        (LINE.replace("[lines.a]", ""), r"\[lines.NAME\]"),
    ],
)
def test_an_error_says_what_to_write(read, content, advice):
    with pytest.raises(tw.InputError, match=advice):
        read(content)


def test_moments_stand_for_parameters_in_a_file_and_in_a_table(tmp_path):
    (path := tmp_path / "model.toml").write_text(
        '[lines.fire]\nfrequency = { family = "generalized_poisson", mean = 40, variance = 160 }\n'
        'severity = { family = "gamma", mean = 100, cv = 0.5 }\n'
    )
    (table := tmp_path / "lines.csv").write_text(
        "line,frequency,frequency_mean,frequency_variance,lam,severity,severity_mean,severity_cv\n"
        "fire,generalized_poisson,40,160,,gamma,100,0.5\nmotor,poisson,,,3,exponential,7,\n"
    )
    fire = tw.Compound(tw.GeneralizedPoisson(lam=20, theta=0.5), tw.Gamma(shape=4, scale=25))
    assert tw.read_model(path).lines["fire"] == fire
    assert dict(tw.read_model(table).lines) == {"fire": fire, "motor": tw.Compound(tw.Poisson(3), tw.Exponential(7))}
    path.write_text(path.read_text().replace("cv", "shape"))
    with pytest.raises(tw.InputError, match="either the moments or shape"):
        tw.read_model(path)
