import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from scipy import stats

import tailwave as tw
from tailwave.base.errors import warn_inaccurate
from tailwave.report import tables
from tailwave.report.figures import figures_of

NAME = "_<b>$5 & $6</b> 火"
ONE_CLAIM = 'frequency = { family = "discrete", values = [1], probabilities = [1] }\n'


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
    def report(*severities):
        lines = (f'[lines."{n}"]\n{ONE_CLAIM}severity = {s}\n' for n, s in zip((NAME, "b"), severities, strict=False))
        (tmp_path / "m.toml").write_text('title = "<script>x</script>"\n' + "".join(lines), "utf-8")
        assert command("run", tmp_path / "m.toml", "--report", tmp_path / "report.html")[0] == 0
        return Page((tmp_path / "report.html").read_text("utf-8"))

    return report


def test_the_page_holds_the_figures_needs_nothing_else_and_keeps_text_as_text(report):
    page = report(*(f'{{ family = "gamma", shape = {shape}, scale = 100000 }}' for shape in (1, 3)))

    def tvar(shape):
        return shape * 1e5 * stats.gamma(shape + 1).sf(stats.gamma(shape).ppf(0.995)) / 0.005

    for figure in tvar(4), tvar(4) / 4, tvar(3), tvar(1) + tvar(3) - tvar(4):
        assert f"{figure:,.0f}" in page.texts
    assert {NAME, "<script>x</script>", "Poisson", "Gamma(shape=3, scale=100000)"} <= set(page.texts)
    assert f"Computed by tailwave {tw.__version__}." in page.texts
    assert not page.tags & {"script", "b", "link"}
    pictures = [base64.b64decode(re.fullmatch(r"data:image/svg\+xml;base64,(.*)", link)[1]) for link in page.links]
    assert len(pictures) == 3
    assert NAME in ElementTree.fromstring(pictures[1]).itertext()


@pytest.mark.parametrize(
    ("severity", "shown"),
    [('{ family = "pareto", shape = 0.5, minimum = 1 }', "infinite"), ('{ family = "empirical", losses = [0] }', "0")],
)
def test_a_total_without_a_mean_or_without_a_loss_has_a_page(report, severity, shown):
    assert shown in report(severity, '{ family = "empirical", losses = [0] }').texts


def test_a_warning_is_on_the_page(report, monkeypatch):
    monkeypatch.setattr(tw.Portfolio, "std", lambda self: warn_inaccurate("it may be off") or 1.0)
    assert "it may be off" in report('{ family = "exponential", scale = 1 }').texts


def test_lines_that_are_not_shown_have_their_stand_alone_capital_with_its_error():
    """Each line has one claim. Its worst 0.5% are all at the limit, which a shared band can only blur."""
    lines = {i: tw.Compound(tw.Binomial(n=1, p=1), tw.Layer(tw.Exponential(100), limit=480 + i)) for i in range(40)}
    book = tw.Portfolio(lines)
    table = tables.stand_alone(book, figures_of(book, [0.995], [], {}), 0.995, most=4)
    assert [float(row[2].replace(",", "")) for row in table.rows[:3]] == [519, 518, 517]
    label, error = table.rows[3][0].rstrip(")").split(" (alone +/- ")
    assert label == "37 others"
    assert abs(float(table.rows[3][2].replace(",", "")) - sum(range(480, 517))) <= float(error) < 400
