"""Lines on one risk are independent, and where that is likely a mistake the portfolio says so."""

import copy
import pickle

import pytest

import tailwave as tw

CLAIM = tw.Discrete([1, 2], [0.5, 0.5])
GROSS, OTHER = tw.Compound(tw.Poisson(2), CLAIM), tw.Compound(tw.Poisson(3), CLAIM)
BOOK = tw.Portfolio({"x": GROSS, "y": OTHER})
NET, CEDED = tw.Retained(GROSS, attachment=4), tw.Layer(GROSS, attachment=4)
TREATY = tw.Reinsured(GROSS, {"x": tw.ExcessOfLoss(limit=1, attachment=1)})


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (NET, CEDED),
        (TREATY, TREATY.ceded["x"]),
        (GROSS, TREATY.ceded["x"]),
        (GROSS, CEDED),
        (CEDED, GROSS),
        (CEDED, tw.Layer(CEDED, limit=1)),
        (BOOK, CEDED),
        (tw.Layer(BOOK, limit=5), GROSS),
        (tw.Layer(BOOK, limit=5), tw.Retained(BOOK, limit=5)),
        (tw.Portfolio({"x": NET}), tw.Portfolio({"x": CEDED})),
    ],
)
def test_one_risk_under_different_terms_warns_once_at_the_caller(first, second):
    with pytest.warns(UserWarning, match="lines 'a' and 'b' .* independent") as caught:
        tw.Portfolio({"else": tw.Compound(tw.Poisson(2), CLAIM), "a": first, "b": second, "c": second})
    assert [(warning.category, warning.filename) for warning in caught] == [(UserWarning, __file__)]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (GROSS, GROSS),
        (CEDED, CEDED),
        (GROSS, BOOK),
        (CEDED, tw.Portfolio({"x": CEDED})),
        (NET, tw.Layer(copy.copy(GROSS), attachment=4)),
        (CEDED, tw.Compound(tw.Poisson(1), GROSS)),
        (tw.Compound(tw.Poisson(1), tw.Layer(CLAIM, limit=1)), tw.Compound(tw.Poisson(1), tw.Retained(CLAIM, limit=1))),
    ],
)
def test_ordinary_independent_lines_do_not_warn(first, second):
    tw.Portfolio({"a": first, "b": second, "else": tw.Layer(tw.Compound(tw.Poisson(2), CLAIM), limit=3)})


def test_the_lines_stay_independent_and_the_warning_is_not_repeated():
    gross = tw.Compound(tw.Discrete([2], [1]), CLAIM)  # 2, 3 or 4, with chances of 1/4, 1/2 and 1/4
    lines = {"net": tw.Retained(gross, attachment=3), "ceded": tw.Layer(gross, attachment=3)}
    with pytest.warns(UserWarning, match="use that risk itself"):
        book = tw.Portfolio(lines, [tw.Shock(tw.Discrete([0], [1]), {"net": CLAIM})])
    assert book.sf(3) == pytest.approx(3 / 4 * 1 / 4)
    book.line("net")
    tw.compare_counts(book, [0.9])
    tw.Portfolio({"a": book, "b": book})
    pickle.loads(pickle.dumps(book))


def test_equal_lines_of_a_model_file_do_not_warn(tmp_path):
    risk = '{ frequency = { family = "poisson", lam = 2 }, severity = { family = "exponential", scale = 1 } }'
    path = tmp_path / "model.toml"
    path.write_text("".join(f'[lines.{x}]\nfamily = "{x}"\nlimit = 3\nx = {risk}\n' for x in ("layer", "retained")))
    assert len(tw.read_model(path).lines) == 2
