"""scipy's warnings are kept from the user, and nobody else's."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import tailwave as tw


def exponential_that(act):
    class Claim(stats.rv_continuous):
        def _pdf(self, x):
            return np.exp(-x)

        def _cdf(self, x):
            return -np.expm1(-x)

        def _sf(self, x):
            act()
            return np.exp(-x)

    return tw.Truncated(Claim(a=0)(), threshold=0)


def test_scipys_warnings_do_not_reach_the_user_even_as_errors():
    warnings.simplefilter("error")
    claim = exponential_that(lambda: warnings.warn("overflow", RuntimeWarning, stacklevel=1))
    assert claim.mean() == pytest.approx(1, rel=1e-12)


def test_threads_leave_the_filters_as_they_were_though_scipy_sets_its_own():
    def act():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            threading.Event().wait(0.001)

    claim, before = exponential_that(act), list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(claim.sf, range(40)))
    assert warnings.filters == before
    assert found == pytest.approx(np.exp(-np.arange(40)), rel=1e-12)


def test_a_thread_inside_scipy_swallows_no_warning_of_another():
    armed, inside, released = threading.Event(), threading.Event(), threading.Event()
    claim = exponential_that(lambda: armed.is_set() and (inside.set(), released.wait(10)))
    warnings.simplefilter("error")
    armed.set()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(claim.sf, 1)
        try:
            assert inside.wait(10)
            with pytest.raises(tw.AccuracyWarning):
                warnings.warn("off", tw.AccuracyWarning, stacklevel=1)
        finally:
            released.set()
