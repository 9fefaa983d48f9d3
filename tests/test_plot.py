import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import tailwave as tw

ONE = tw.Discrete([1], [1])
EXPONENTIAL = tw.Compound(ONE, tw.Exponential(10))


@pytest.fixture
def ax():
    ax = Figure().subplots()
    yield ax
    ax.figure.savefig(io.BytesIO(), format="svg")


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_distribution_has_the_probabilities_and_marks_var_and_tvar(ax):
    assert tw.plot.distribution(EXPONENTIAL, 0.99, ax=ax) is ax
    bars, edges, _ = ax.patches[0].get_data()
    assert bars == pytest.approx(np.diff(stats.expon(scale=10).cdf(edges)), abs=2e-6)
    assert [line.get_xdata()[0] for line in ax.lines] == pytest.approx(10 * np.log(100) + np.array([0, 10]))


def test_a_lattice_has_a_bar_on_each_point(ax):
    bars, edges, _ = tw.plot.distribution(tw.Compound(tw.Poisson(4), ONE), ax=ax).patches[0].get_data()
    assert bars == pytest.approx(stats.poisson(4).pmf(edges[1:] - 0.5), abs=2e-6)


def test_exceedance_overlays_models_on_log_axes(ax):
    tw.plot.exceedance({"$a$": EXPONENTIAL, "_b": tw.Compound(ONE, tw.Pareto(shape=2, minimum=1))}, ax=ax)
    (periods, losses), (pareto_periods, pareto_losses) = (line.get_data() for line in ax.lines)
    assert losses == pytest.approx(10 * np.log(periods), abs=0.01)
    assert pareto_losses == pytest.approx(np.sqrt(pareto_periods), rel=1e-3)
    assert (ax.get_xscale(), ax.get_yscale(), labels(ax)) == ("log", "log", ["$a$", "_b"])


@pytest.mark.parametrize("rule", ["cte", "euler"])
def test_many_lines_become_the_largest_and_the_others(ax, rule):
    book = tw.Portfolio({f"L{i}": tw.Compound(tw.Poisson(i), tw.Exponential(1)) for i in range(1, 101)})
    tw.plot.allocation(book, rule=rule, most=3, ax=ax)
    assert labels(ax) == ["L100", "L99", "98 others"]
    for line, rate in zip(ax.lines, (100, 99, 4851), strict=True):  # with equal claims, shares follow the rates
        assert line.get_ydata() == pytest.approx(100 * rate / 5050, rel=1e-5)


def test_counts_set_the_observed_beside_the_fitted(ax):
    tw.plot.counts(tw.fit_frequency([0, 1, 2], [80, 15, 5], family="poisson"), ax=ax)
    assert [bar.get_height() for bar in ax.patches] == [80, 15, 5]
    assert ax.lines[0].get_ydata()[:2] == pytest.approx(100 * stats.poisson(0.25).pmf([0, 1]), rel=1e-6)


def test_a_tail_sets_the_losses_beside_the_fit(ax):
    observed, fitted = tw.plot.tail(tw.fit_severity([1, 2, 3, 6], "exponential"), ax=ax).lines
    assert observed.get_xydata().tolist() == [[6, 0.25], [3, 0.5], [2, 0.75], [1, 1]]
    assert fitted.get_ydata() == pytest.approx(np.exp(-fitted.get_xdata() / 3), rel=1e-5)


@pytest.mark.parametrize("name", tw.plot.__all__)
def test_something_else_than_a_model_or_a_fit_gets_a_message(name):
    with pytest.raises(tw.InputError, match="must be"):
        getattr(tw.plot, name)([1, 2])


def test_a_notebook_shows_a_small_table_in_which_names_stay_text():
    line = tw.Compound(tw.Poisson(2), tw.Empirical(np.arange(1000)))
    html = tw.Portfolio({f"<i>{i}": line for i in range(100)})._repr_html_()
    assert html.count("<tr>") == 13
    for text in "&lt;i&gt;0", "Empirical(1,000 values from 0 to 999)", "89 others", "mean 99,900.0":
        assert text in html
    assert "Poisson(lam=2)" in line._repr_html_()


def test_curves_that_coincide_can_all_be_seen(ax):
    tw.plot.exceedance(dict.fromkeys("abc", EXPONENTIAL), ax=ax)
    widths = [line.get_linewidth() for line in ax.lines]
    assert widths[0] > widths[1] + 1 > widths[2] + 2
    assert [line.is_dashed() for line in ax.lines] == [False, True, True]
