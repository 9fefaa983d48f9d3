import base64
import datetime
import hashlib
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import tailwave as tw
from tailwave.base.errors import warn_inaccurate
from tailwave.report import cells
from tests.report.gammas import ONE_CLAIM, SCALE, lines, tvar, var

NAME = "_<b>$5 & $6</b> 火"
NOTHING = f'[lines.b]\n{ONE_CLAIM}severity = {{ family = "empirical", losses = [0] }}\n'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.fixture
def report(command, tmp_path):
    def report(model, *options):
        (tmp_path / "m.toml").write_text('title = "<script>x</script>"\n' + model, "utf-8")
        assert command("run", tmp_path / "m.toml", "--report", tmp_path / "report.html", *options)[0] == 0
        return Page((tmp_path / "report.html").read_text("utf-8"))

    return report


def line(severity):
    return f"[lines.a]\n{ONE_CLAIM}severity = {{ {severity} }}\n"


def test_the_page_holds_the_figures_needs_nothing_else_and_keeps_text_as_text(report):
    page = report(lines({NAME: 1, "b": 3}))
    for figure in tvar(4), tvar(4) / 4, tvar(3), tvar(1) + tvar(3) - tvar(4), tvar(4) / 4 - SCALE, var(4, 0.999):
        assert f"{figure:,.0f}" in page.texts
    assert {NAME, "<script>x</script>", "gamma with shape 3 and scale 100,000"} <= set(page.texts)
    assert not page.tags & {"script", "b", "link"}
    assert not [text for text in page.texts if "CTE" in text or "±" in text]
    pictures = [base64.b64decode(re.fullmatch(r"data:image/svg\+xml;base64,(.*)", link)[1]) for link in page.links]
    assert len(pictures) == 3
    assert NAME in ElementTree.fromstring(pictures[2]).itertext()


def test_it_says_when_and_from_what_it_was_made(report, tmp_path):
    (tmp_path / "claims.csv").write_bytes(data := b"loss\n1\n2\n")
    before = datetime.date.today()
    texts = report(line('family = "empirical", file = "claims.csv", column = "loss"')).texts
    assert {before.isoformat(), datetime.date.today().isoformat()} & set(texts)
    assert f"tailwave {tw.__version__}" in texts
    assert f"claims.csv (SHA-256 {hashlib.sha256(data).hexdigest()})" in texts
    assert f"m.toml (SHA-256 {hashlib.sha256((tmp_path / 'm.toml').read_bytes()).hexdigest()})" in texts
    assert "The claim sizes are past losses, and allow for none larger than the largest seen." in texts


def test_the_cte_appears_where_it_differs_from_tvar(report):
    texts = report(line(f'family = "empirical", losses = {list(range(1, 11))}') + NOTHING, "--level", 0.75).texts
    assert {"CTE", "9.20000", "9.50000", "CTE by line at 75%"} <= set(texts)


@pytest.mark.parametrize(
    ("severity", "words"),
    [
        ('family = "pareto", shape = 0.5, minimum = 1', "and TVaR are infinite: the tail assumed for a is so heavy"),
        ('family = "pareto", shape = 1.5, minimum = 1', "deviation is infinite: the tail assumed for a is so heavy"),
        ('family = "empirical", losses = [0]', "loss exceeds 0 (VaR)"),
    ],
)
def test_a_total_without_a_mean_a_variance_or_a_loss_is_explained(report, severity, words):
    assert words in " ".join(report(line(severity) + NOTHING).texts)


def test_every_warning_stands_before_the_first_section(report, monkeypatch):
    monkeypatch.setattr(tw.Portfolio, "std", lambda self: warn_inaccurate("it may be off") or 1.0)
    texts = report(lines({"a": 1}) + '[fitted]\nwarnings = ["a poor fit"]\ncautions = ["few years"]').texts
    front = texts[: texts.index("Capital")]
    assert {"it may be off", "from the fit: a poor fit", "Few years."} <= set(front)
    assert "Every figure met" not in " ".join(texts)


def test_a_warning_of_a_further_figure_says_which(report, monkeypatch):
    measures = tw.Compound.answers.func

    def answers(self):
        warn_inaccurate("it may be off")
        return measures(self)

    monkeypatch.setattr(tw.Compound, "answers", property(answers))
    assert "line 'b' alone: it may be off" in report(lines({"a": 1, "b": 3})).texts


@pytest.mark.parametrize(
    ("new", "shown"), [(99.99, "-0.01%"), (100.04, "+0.04%"), (98.5, "-1.5%"), (99.9995, "-0.0005%"), (100, "none")]
)
def test_a_change_shows_its_sign(new, shown):
    assert cells.change(new, 100, 0).text == shown
