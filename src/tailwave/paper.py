"""Tables 1 to 9 of Faroughi, Li & Ren (2024), computed afresh, beside the figures that they print.

Source: "Generalized Poisson random variable: its distributional properties and actuarial applications", Annals of
Actuarial Science, doi:10.1017/S1748499524000198.
"""

import time
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.frequency.generalized_poisson import GeneralizedPoisson
from tailwave.frequency.poisson import Poisson
from tailwave.frequency.zero_modified import ZeroTruncated
from tailwave.models.compound import Compound
from tailwave.models.portfolio import Portfolio
from tailwave.severity.discrete import Discrete
from tailwave.simulation import Simulation
from tailwave.special.random_sums import random_sums

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["table"]

TITLES = {
    1: "Tail probabilities and CTE of the compound generalized Poisson, by four methods",
    2: "P(X > 100) by four methods",
    3: "E[X | X > 100] by four methods",
    4: "Tail probabilities and CTE of the compound Poisson",
    5: "The portfolio of three compound generalized Poisson risks",
    6: "CTE allocation, generalized Poisson counts",
    7: "CTE allocation, Poisson counts",
    8: "Euler allocation, generalized Poisson counts",
    9: "Euler allocation, Poisson counts",
}

_WRONG_ROW = (
    "The paper's FFT row of CTEs is off, by up to 0.12, and its recursive row is right: E[X | X > 100] is "
    "126.949588, not 127.068243. Its simulated rows are random, as are ours."
)
_TIMES = "The paper's times are from its authors' laptop; ours are for all ten thresholds, on this machine."
NOTES = {1: _WRONG_ROW, 2: _TIMES, 3: f"{_WRONG_ROW} {_TIMES}", 6: "The paper cuts P(S > 50) = 0.86762 to 0.867."}

_POINTS = np.arange(10, 101, 10)
_METHODS = ("FFT", "branching", "inversion", "recursive")
_SIMULATED = 10**6
_CLAIMS = ((0.7, 0.2, 0.1), (0.3, 0.5, 0.2), (0.3, 0.5, 0.2))
_COUNTS = ((5, 0.5), (7.5, 0.5), (7.5, 0.625))

PRINTED: dict[int, dict[str, str]] = {
    1: {
        "P(X > x), FFT": "0.945 0.836 0.694 0.548 0.417 0.308 0.223 0.159 0.111 0.078",
        "P(X > x), branching": "0.945 0.838 0.694 0.549 0.418 0.307 0.221 0.158 0.110 0.078",
        "P(X > x), inversion": "0.946 0.837 0.694 0.550 0.418 0.308 0.223 0.159 0.111 0.078",
        "P(X > x), recursive": "0.945 0.836 0.694 0.548 0.417 0.308 0.223 0.159 0.111 0.078",
        "E[X | X > x], FFT": "52.91 57.74 64.32 72.03 80.44 89.31 98.49 107.88 117.42 127.06",
        "E[X | X > x], branching": "52.91 57.65 64.31 71.90 80.19 89.18 98.48 107.82 117.48 127.01",
        "E[X | X > x], inversion": "52.88 57.69 64.33 71.88 80.30 89.16 98.30 107.51 117.23 126.54",
        "E[X | X > x], recursive": "52.91 57.73 64.30 72.00 80.39 89.25 98.41 107.79 117.32 126.95",
    },
    2: {
        "value": "0.077637 0.077819 0.077487 0.077637",
        "standard error": "nan 0.000827 0.000734 nan",
        "seconds": "0.01 16.23 19.40 9.14",
    },
    3: {
        "value": "127.068243 127.013518 126.955244 126.949588",
        "standard error": "nan 0.269607 0.299739 nan",
        "seconds": "0.01 23.51 20.53 10.30",
    },
    4: {
        "P(X > x)": "0.997 0.971 0.878 0.698 0.470 0.266 0.127 0.051 0.018 0.005",
        "E[X | X > x]": "50.46 51.36 54.00 58.70 65.08 72.60 80.87 89.61 98.68 107.96",
    },
    5: {
        "lam": "5 7.5 7.5",
        "theta": "0.5 0.5 0.625",
        "P(C = 1)": "0.7 0.3 0.3",
        "P(C = 2)": "0.2 0.5 0.5",
        "P(C = 3)": "0.1 0.2 0.2",
        "mean count": "10 15 20",
        "variance of the count": "40 60 142",
    },
    6: {
        "share of X1": "0.174 0.174 0.174 0.173 0.171 0.168 0.163 0.158 0.152 0.146",
        "share of X2": "0.354 0.354 0.354 0.353 0.352 0.348 0.344 0.338 0.330 0.322",
        "share of X3": "0.472 0.472 0.472 0.474 0.478 0.484 0.493 0.504 0.517 0.532",
        "E[S | S > s]": "80.50 80.57 81.13 82.92 86.45 91.66 98.20 105.72 113.93 122.63",
        "P(S > s)": "1.000 0.999 0.989 0.950 0.867 0.742 0.593 0.446 0.318 0.217",
    },
    7: {
        "share of X1": "0.174 0.174 0.174 0.174 0.174 0.173 0.172 0.170 0.168 0.166",
        "share of X2": "0.354 0.354 0.354 0.354 0.354 0.354 0.355 0.356 0.357 0.357",
        "share of X3": "0.472 0.472 0.472 0.472 0.472 0.472 0.473 0.474 0.475 0.477",
        "E[S | S > s]": "80.50 80.50 80.50 80.51 80.72 81.96 85.36 91.08 98.45 106.80",
        "P(S > s)": "1.00 1.00 1.00 1.00 0.993 0.944 0.776 0.488 0.216 0.066",
    },
    8: {
        "share of X1": "0.272 0.245 0.230 0.218 0.208 0.199 0.190 0.182 0.173 0.165",
        "share of X2": "0.382 0.390 0.391 0.388 0.385 0.380 0.374 0.366 0.358 0.349",
        "share of X3": "0.346 0.365 0.379 0.393 0.407 0.421 0.436 0.452 0.469 0.486",
        "P(S = s)": "9.8e-06 2.9e-04 1.9e-03 5.7e-03 1.0e-02 1.4e-02 1.5e-02 1.4e-02 1.2e-02 8.8e-03",
    },
    9: {
        "share of X1": "0.271 0.232 0.212 0.199 0.191 0.184 0.179 0.174 0.171 0.168",
        "share of X2": "0.312 0.329 0.338 0.343 0.347 0.350 0.352 0.354 0.355 0.357",
        "share of X3": "0.417 0.439 0.450 0.457 0.463 0.466 0.469 0.472 0.474 0.476",
        "P(S = s)": "6.6e-13 4.4e-09 1.6e-06 9.4e-05 1.5e-03 9.0e-03 2.4e-02 3.1e-02 2.2e-02 9.6e-03",
    },
}


def table(number: int) -> "pd.DataFrame":
    """One of Tables 1 to 9, with a row for each quantity from ``"tailwave"`` and one from the ``"paper"``.

    The title is in ``attrs["title"]``, and what is to be said of the printed figures in ``attrs["note"]``.
    The simulations have a million outcomes and a fixed seed.
    """
    import pandas as pd

    if checks.whole("number", number, at_least=1) not in TITLES:
        raise InputError(f"the paper has Tables 1 to 9, got {number}")
    rows = {}
    for (quantity, printed), ours in zip(PRINTED[number].items(), _computed(number), strict=True):
        rows[quantity, "tailwave"], rows[quantity, "paper"] = list(ours), list(map(float, printed.split()))
    columns = _METHODS if number in (2, 3) else ("X1", "X2", "X3") if number == 5 else _POINTS.tolist()
    index = pd.MultiIndex.from_tuples(list(rows), names=["quantity", "source"])
    frame = pd.DataFrame(list(rows.values()), index=index, columns=list(columns))
    frame.attrs |= {"title": f"Table {number}. {TITLES[number]}", "note": NOTES.get(number, "")}
    return frame


def _computed(number: int) -> list[Any]:
    if number == 1:
        return [_example(method)[0][row] for row in (0, 1) for method in _METHODS]
    if number in (2, 3):
        figures, seconds = zip(*map(_example, _METHODS), strict=True)
        return [[own[row, -1] for own in figures] for row in (number - 2, number)] + [seconds]
    if number == 4:
        total = Compound(Poisson(10), ZeroTruncated(Poisson(5)))
        return [total.sf(_POINTS), total.cte(threshold=_POINTS)]
    counts = [GeneralizedPoisson(lam=lam, theta=theta) for lam, theta in _COUNTS]
    if number == 5:
        moments = [[count.mean() for count in counts], [count.variance() for count in counts]]
        return [*np.transpose(_COUNTS), *np.transpose(_CLAIMS), *moments]
    book = Portfolio(
        {
            f"X{i}": Compound(Poisson(count.mean()) if number % 2 else count, Discrete([1, 2, 3], claims))
            for i, (count, claims) in enumerate(zip(counts, _CLAIMS, strict=True), 1)
        }
    )
    if number < 8:
        cte = book.cte(threshold=_POINTS)
        return [*(book.cte_allocation(threshold=_POINTS).to_numpy().T / cte), cte, book.sf(_POINTS)]
    return [*(book.euler_allocation(total=_POINTS).to_numpy().T / _POINTS), book.pmf(_POINTS)]


@cache
def _example(method: str) -> tuple[Real, float]:
    """Example 1 by one method: rows of tail probabilities, CTEs and their standard errors, and the time taken."""
    start = time.perf_counter()
    count, claim = GeneralizedPoisson(lam=5, theta=0.5), ZeroTruncated(Poisson(5))
    if method in ("FFT", "recursive"):
        total: Any = Compound(count, claim)
        total = total if method == "FFT" else total.on_grid(step=1, size=101, method="ambagaspitiya")
        figures = [total.sf(_POINTS), total.cte(threshold=_POINTS), *np.full((2, _POINTS.size), np.nan)]
    else:
        rng = np.random.default_rng([2024, _METHODS.index(method)])
        totals = random_sums(count.sample(_SIMULATED, rng, method=method), claim.sample, rng)
        outcomes = Simulation(totals[:, None], ["total"])
        measures: list[Callable[[float], Any]] = [outcomes.sf, lambda x: outcomes.cte(threshold=x)]
        found = np.array([[measure(x) for x in _POINTS.tolist()] for measure in measures])
        figures = [*found[..., 0], *found[..., 1]]
    return np.array(figures), time.perf_counter() - start
