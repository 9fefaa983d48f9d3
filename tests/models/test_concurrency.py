import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tailwave as tw


def on_a_large_grid(lam):
    total = tw.Compound(tw.GeneralizedPoisson(lam=lam, theta=0.4), tw.Lognormal(mu=0, sigma=1))
    return total.on_grid(step=0.01, size=2**16, discretization="round").probabilities


def lines():
    counts = (tw.GeneralizedPoisson(lam=1 + i / 500, theta=0.3) for i in range(900))
    return {i: tw.Compound(count, tw.Gamma(shape=1 + i / 300, scale=2)) for i, count in enumerate(counts)}


def test_eight_threads_on_one_grid_size_get_the_serial_answers():
    rates = list(range(1, 17))
    with ThreadPoolExecutor(8) as pool:
        assert_array_equal(list(pool.map(on_a_large_grid, rates)), [on_a_large_grid(lam) for lam in rates])


def test_threads_can_share_one_model():
    levels = np.linspace(0.05, 0.999, 24)
    shared, alone = (tw.Compound(tw.Poisson(20), tw.Lomax(shape=2, scale=1)) for _ in range(2))
    with ThreadPoolExecutor(8) as pool:
        assert_allclose(list(pool.map(shared.tvar, levels)), alone.tvar(levels), rtol=1e-6)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_pool_works_after_the_parent_has_used_its_threads():
    want = on_a_large_grid(3)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert_allclose(pool.map_async(on_a_large_grid, [3, 3]).get(60), [want, want], rtol=0, atol=1e-15)


def test_the_number_of_threads_does_not_change_the_answers():
    want = on_a_large_grid(3)
    tw.set_threads(1)
    try:
        assert_allclose(on_a_large_grid(3), want, rtol=0, atol=1e-15)
    finally:
        tw.set_threads(None)
    with pytest.raises(ValueError, match="at least 1"):
        tw.set_threads(0)


def test_a_book_too_large_to_keep_gives_the_same_answers(monkeypatch):
    want = tw.Portfolio(lines()).tvar_allocation(0.995)
    monkeypatch.setattr("tailwave.transform.capped._KEPT_MASSES", 1)
    assert_allclose(tw.Portfolio(lines()).tvar_allocation(0.995), want, rtol=1e-7)


def die_once(marker, function, *arguments):
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        return function(*arguments)
    os._exit(1)


class Unlucky(Executor):
    """Kills the worker that first takes its third task."""

    def __init__(self, executor, marker):
        self.executor, self.marker, self.submitted = executor, marker, 0

    def submit(self, function, *arguments):
        self.submitted += 1
        if self.submitted == 3:
            return self.executor.submit(die_once, self.marker, function, *arguments)
        return self.executor.submit(function, *arguments)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_dask_cluster_gives_the_same_answers_although_a_worker_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        cluster.get_client() as client,
    ):
        executor = Unlucky(client.get_executor(pure=False), tmp_path / "died")
        got = tw.Portfolio(lines(), executor=executor).tvar_allocation(0.995)
    assert executor.marker.exists()
    assert_allclose(got, tw.Portfolio(lines()).tvar_allocation(0.995), rtol=1e-10)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_stops_the_command_without_a_traceback(tmp_path):
    rows = (f"L{i},poisson,3,lognormal,{i / 1e4},2,x\n" for i in range(30_000))
    (tmp_path / "book.csv").write_text("line,frequency,lam,severity,mu,sigma,remark\n" + "".join(rows))
    arguments = [sys.executable, "-m", "tailwave", "run", tmp_path / "book.csv"]
    with subprocess.Popen(
        arguments,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "not used" in process.stderr.readline()  # the file is read, and the computing begins
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=30)
    assert (process.returncode, out, "Traceback" in err) == (130, "", False)
