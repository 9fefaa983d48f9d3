import re

import pytest
from scipy import stats

import tailwave as tw
from tailwave.files import families
from tailwave.files.model_file import open_model
from tailwave.report import words
from tests.frequency.families import FAMILIES

LINE = tw.Compound(tw.Poisson(3), tw.Exponential(1234567.89))
PYTHON = re.compile(r"\w\(|=|[][{}_]|0x")


@pytest.mark.parametrize(
    ("part", "said"),
    [
        (tw.GeneralizedPoisson(lam=210, theta=0.65), "generalized Poisson with lambda 210 and theta 0.65"),
        (stats.fisk(2.5, scale=3e4), "the fisk distribution of SciPy with scale 30,000 and c 2.5"),
        (
            tw.Layer(LINE.severity, limit=5e6, attachment=5, share=0.3),
            "exponential with scale 1,234,567.89; with a deductible of 5, a limit of 5,000,000 and a share of 30%",
        ),
        (
            tw.Retained(tw.Discrete([7], [1]), attachment=5, share=0.3),
            "always 7; less 30% of everything in excess of 5",
        ),
        (
            tw.ExcessOfLoss(limit=4e6, attachment=1e6, reinstatements=[1, 0.5], share=0.9, lines=["fire"]),
            "excess of loss, 4,000,000 in excess of 1,000,000 for each event; 2 reinstatements at 100% and 50%; "
            "90% placed; on fire",
        ),
        (
            tw.ExcessOfLoss(limit=4, attachment=1, aggregate_deductible=2, reinstatements=[]),
            "excess of loss, 4 in excess of 1 for each event; an annual aggregate deductible of 2; no reinstatement; "
            "on all lines",
        ),
        (tw.ClaytonCopula(2, survival=True), "survival Clayton copula with theta 2"),
        (tw.RangeVaR(low=0.9, high=1), "range VaR with low 0.9 and high 1"),
    ],
)
def test_a_part_reads_as_its_terms(part, said):
    assert words.of(part) == said


def test_no_count_that_a_file_can_name_reads_like_python():
    counts = [count for count, *_ in FAMILIES if type(count) in families.FAMILIES.values()]
    assert len(counts) > 15
    assert not [said for said in map(words.of, counts) if PYTHON.search(said)]


def test_nothing_in_a_file_of_every_key_reads_like_python(root):
    book = open_model(root / "tests/files/format_1.toml").portfolio
    said = [text for part in (*book.lines.values(), *book.shocks) for text in words.count_and_size(part)]
    assert len(said) == 14
    assert not list(filter(PYTHON.search, said))


def test_a_scenario_is_told_by_what_it_changes():
    usual = tw.Portfolio({"a": LINE, "b": LINE})
    worse = tw.Portfolio({"a": LINE, "b": tw.Compound(tw.Poisson(5), LINE.severity)})
    assert words.scenario(worse, usual, 0.02).endswith("probability of 2%; the count of b is Poisson with lambda 5")
