"""Timing jobs side by side, and the memory that they took."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path


def best_times(jobs: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """The shortest time of each job. They take turns, and a quick one runs as often as fits in a tenth of a second."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            turn = time.perf_counter()
            while (start := time.perf_counter()) < turn + 0.1:
                job()
                best[index] = min(best[index], time.perf_counter() - start)
    return best


def peak_megabytes() -> float:
    """That of this process, under Linux. getrusage would report the parent's peak, which a child inherits."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
