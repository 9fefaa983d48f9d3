"""A model's repr is the call that builds it, whichever of its parts are scipy's."""

import numpy as np
import pytest
import scipy
from scipy import stats

import tailwave as tw

CLAIM, COUNT = stats.lomax(np.float64(2.5), scale=400), stats.nbinom(3, 0.5)
LINE = tw.Compound(COUNT, CLAIM)
MODELS = [
    LINE,
    tw.Compound(stats.rv_discrete(values=([0, 2], [0.25, 0.75])), stats.expon),
    tw.Layer(CLAIM, limit=100),
    tw.Retained(LINE, attachment=100),
    tw.Mixture([CLAIM], [1]),
    tw.Spliced(stats.gamma(2), CLAIM, threshold=3),
    tw.Truncated(CLAIM, threshold=3),
    tw.ZeroTruncated(COUNT),
    tw.ZeroModified(COUNT, p0=0.5),
    tw.BasicLagrangian(stats.poisson(0.5)),
    tw.Lagrangian(initial=COUNT, offspring=stats.poisson(0.5)),
    tw.Portfolio({"a": LINE}, [tw.Shock(COUNT, {"a": CLAIM})]),
    tw.Portfolio({"a": LINE}, factors={"f": tw.SeverityFactor(distribution=stats.gamma(9, scale=0.2), lines=["a"])}),
    tw.Reinsured(tw.Scenarios([LINE, LINE], [0.5, 0.5]), {"quota": tw.QuotaShare(0.2)}),
]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_a_repr_builds_the_model_again(model):
    assert eval(repr(model), vars(tw) | {"scipy": scipy}).mean() == pytest.approx(model.mean(), rel=1e-12)


class Triangle(stats.rv_continuous):
    def _cdf(self, x):
        return x * x


@pytest.mark.parametrize(
    ("claim", "shown"),
    [
        (CLAIM, "scipy.stats.lomax(2.5, scale=400)"),
        (Triangle(a=0, b=1)(scale=2), "Triangle()(scale=2)"),
        (stats.rv_histogram(([1, 2], [0, 1, 2]), density=False), "scipy.stats.rv_histogram(<from 0 to 2>)"),
        (stats.Uniform(a=0.0, b=1.0), "Uniform(a="),
    ],
)
def test_no_kind_of_scipy_distribution_shows_an_address(claim, shown):
    book = tw.Portfolio({"a": tw.Compound(COUNT, tw.Layer(claim, limit=1))}, [tw.Shock(COUNT, {"a": claim})])
    assert repr(book).count(shown) == 2
    assert " at 0x" not in repr(book) + book._repr_html_() + repr(book.line("a").largest_event())
