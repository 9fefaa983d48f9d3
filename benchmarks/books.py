"""Time, memory and warnings on drawn books. It needs Linux.

    python -m benchmarks.books GENERATOR.py [--books 300] [--first 0] [--verbose]

The file's `draw(seed)` gives a portfolio. The unit of time is one NumPy rfft and irfft of 2^21 points, timed again
beside each book.
"""

import argparse
import runpy
import time
import warnings
from collections.abc import Callable

import numpy as np

import tailwave as tw
from benchmarks.timing import best_times, peak_megabytes

LEVEL = 0.995


def capital(book: tw.Portfolio) -> object:
    return book.value_at_risk(LEVEL), book.tvar(LEVEL), book.tvar_allocation(LEVEL)


def bounds(book: tw.Portfolio) -> object:
    return book.bounds(LEVEL)


JOBS = {"VaR, TVaR and the TVaR allocation": capital, "`bounds`": bounds}


def timed(job: Callable[[tw.Portfolio], object], book: tw.Portfolio) -> tuple[float, bool]:
    """Seconds, and whether it warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        start = time.perf_counter()
        job(book)
        return time.perf_counter() - start, bool(caught)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.books")
    parser.add_argument("generator", help="a Python file with a function draw(seed)")
    parser.add_argument("--books", type=int, default=300)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--verbose", action="store_true", help="print a line for each book")
    options = parser.parse_args()
    draw, signal = runpy.run_path(options.generator)["draw"], np.random.default_rng(0).random(2**21)
    for seed in range(3):  # loads numba and pandas, which no one book should pay for
        capital(draw(seed))
    units, found = [], []
    for seed in range(options.first, options.first + options.books):
        units += best_times([lambda: np.fft.irfft(np.fft.rfft(signal))], rounds=2)
        found.append(np.array([timed(job, draw(seed)) for job in JOBS.values()]) / [units[-1], 1])
        if options.verbose:
            print(seed, *(f"{ratio:.1f}{' warned' * int(warned)}" for ratio, warned in found[-1]), flush=True)
    print("| question | books that warn | median time | 95% | worst |\n|---|---|---|---|---|")
    for name, (ratios, warned) in zip(JOBS, np.transpose(found, (1, 2, 0)), strict=True):
        cells = (f"{ratio:.1f}" for ratio in np.quantile(ratios, [0.5, 0.95, 1]))
        print(f"| {name} | {warned.sum():.0f} | {' | '.join(cells)} |")
    print(f"The unit was about {1e3 * np.median(units):.0f} ms, and the process's peak {peak_megabytes():.0f} MB.")


if __name__ == "__main__":
    main()
