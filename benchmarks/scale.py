"""Time and memory as a table of policies grows, each size in a process of its own. It needs Linux and the extra `dask`.

python -m benchmarks.scale [growth] [spread] [report]
"""

import multiprocessing
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

import tailwave as tw
from benchmarks import jobs
from benchmarks.timing import best_times, peak_megabytes

SIZES = (10**4, 10**5, 10**6)
WORKERS = {"TAILWAVE_THREADS": 1, "OPENBLAS_NUM_THREADS": 1}
"""In the place of Dask's own settings, one of which makes a worker hand back its memory after every array."""


def _warm_up() -> None:
    """Load numba and pandas, which would otherwise count as time per line."""
    jobs.capital_of(jobs.policies(2000))


def _measured(job: Callable, *makers: Callable) -> tuple[float, float]:
    _warm_up()
    arguments = [make() for make in makers]
    start = time.perf_counter()
    job(*arguments)
    return time.perf_counter() - start, peak_megabytes()


def measure(job: Callable, *makers: Callable) -> tuple[float, float]:
    """Seconds, and the peak of the whole process in MB. Making the job's arguments is not timed."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, job, *makers).result()


def growth() -> None:
    print("| table | lines | time | per line, over that of 10,000 | peak memory |\n|---|---|---|---|---|")
    for name in ("plain", "mixed"):
        per_line = []
        for lines in SIZES:
            seconds, megabytes = measure(jobs.capital_of, partial(jobs.policies, lines, name == "mixed"))
            per_line.append(seconds / lines)
            ratio = per_line[-1] / per_line[0]
            print(f"| {name} | {lines:,} | {seconds:.1f} s | {ratio:.2f} | {megabytes:.0f} MB |", flush=True)


class Weighing(Executor):
    """Notes the size of the largest task."""

    def __init__(self, executor: Executor) -> None:
        self.executor, self.largest = executor, 0

    def submit(self, function: Callable, /, *arguments) -> Future:
        self.largest = max(self.largest, len(pickle.dumps((function, arguments))))
        return self.executor.submit(function, *arguments)


def spread() -> None:
    import dask
    from distributed import LocalCluster

    table, found = jobs.policies(SIZES[-1]), []

    def run(name: str, threads: int, executor: Executor | None = None) -> None:
        tw.set_threads(threads)
        start = time.perf_counter()
        with threadpool_limits(threads):
            found.append((jobs.capital_of(table, executor), seconds := time.perf_counter() - start))
        difference = (found[-1][0] / found[0][0] - 1).abs().max()
        print(f"| {name} | {seconds:.1f} s | {found[0][1] / seconds:.2f} | {difference:.0e} |", flush=True)

    print("| on | time | speed-up | largest relative difference |\n|---|---|---|---|")
    _warm_up()
    run("one thread", 1)
    run("two threads", 2)
    local = {"host": "127.0.0.1", "dashboard_address": None}
    dask.config.set({"distributed.nanny.pre-spawn-environ": WORKERS})
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, cluster.get_client() as client:
        client.run(_warm_up)
        run("Dask, two worker processes", 2, executor := Weighing(client.get_executor(pure=False)))
    print(f"\nThe largest task was {executor.largest / 1e3:.0f} kB.")


def report() -> None:
    print("| table of 10,000 lines | run | run --report | ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in ("plain", "mixed"):
            jobs.policies(SIZES[0], name == "mixed").to_csv(file := Path(folder, "book.csv"), index=False)
            command = [sys.executable, "-m", "tailwave", "run", file]
            commands = command, [*command, "--report", file.with_suffix(".html")]
            bare, whole = best_times([partial(subprocess.run, c, check=True, capture_output=True) for c in commands], 2)
            print(f"| {name} | {bare:.1f} s | {whole:.1f} s | {whole / bare:.1f} |", flush=True)


if __name__ == "__main__":
    for part in growth, spread, report:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
            print()
