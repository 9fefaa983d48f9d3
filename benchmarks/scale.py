"""Time and memory as a book grows, each size in a process of its own. It needs Linux.

python -m benchmarks.scale
"""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

from benchmarks import jobs
from benchmarks.timing import peak_megabytes


def _measured(job, *arguments) -> tuple[float, float]:
    jobs.allocations(600, None)  # loads numba and pandas, which would otherwise count as time per line
    start = time.perf_counter()
    job(*arguments)
    return time.perf_counter() - start, peak_megabytes()


def measure(job, *arguments) -> tuple[float, float]:
    """Seconds, and the peak of the whole process in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, job, *arguments).result()


def main() -> None:
    print("| lines | grid | time | per line, over that of 1,000 lines | peak memory |\n|---|---|---|---|---|")
    for size in (None, 2**24):
        per_line = []
        for lines in (1000, 10_000, 100_000):
            seconds, megabytes = measure(jobs.allocations, lines, size)
            per_line.append(seconds / lines)
            grid = "2^24 steps of 0.25" if size else "none"
            print(f"| {lines:,} | {grid} | {seconds:.2f} s | {per_line[-1] / per_line[0]:.2f} | {megabytes:.0f} MB |")


if __name__ == "__main__":
    main()
