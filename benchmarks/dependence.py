"""What factors and copulas cost, beside the independent book and beside plain simulation.

    python -m benchmarks.dependence

The unit of time is one NumPy rfft and irfft of 2^21 points.
"""

import copy
import time

import numpy as np

import tailwave as tw
from benchmarks.copula_sweep import stated
from benchmarks.timing import best_times

LEVEL = 0.995
YEARS, REPLICATES = 200_000, 16


def lines(size: int) -> dict[int, tw.Compound]:
    """Clustered counts and lognormal claims, every other line with a limit."""
    rng, found = np.random.default_rng(size), {}
    for place in range(size):
        count = tw.GeneralizedPoisson(lam=rng.uniform(5, 100), theta=rng.uniform(0, 0.5))
        claim = tw.Lognormal(mu=rng.uniform(8, 9.5), sigma=rng.uniform(0.6, 1.4))
        found[place] = tw.Compound(count, tw.Layer(claim, limit=1e6) if place % 2 else claim)
    return found


def capital(book: tw.Portfolio) -> object:
    return book.value_at_risk(LEVEL), book.tvar(LEVEL), book.tvar_allocation(LEVEL), book.euler_allocation(level=LEVEL)


def factors() -> None:
    own, weights = lines(1000), np.random.default_rng(0).dirichlet(np.ones(4), 1000)
    three = {k: tw.FrequencyFactor(cv=cv, lines=dict(enumerate(weights[:, k]))) for k, cv in enumerate([0.1, 0.2, 0.3])}
    jobs = [lambda given=given: capital(tw.Portfolio(own, factors=given)) for given in ({}, three)]
    without, driven = best_times(jobs, rounds=5)
    print(
        f"Three frequency factors on 1,000 lines: {driven / without:.2f} times the independent book ({without:.2f} s)"
    )


def plain(book: tw.Portfolio, rng: np.random.Generator) -> list[float]:
    """The same figures from unweighted years. It is given our tables of the lines, and a wide window for Euler's."""
    amounts = book.draw_lines(YEARS, rng)
    order, beyond = np.argsort(-(totals := amounts.sum(axis=1))), round(YEARS * (1 - LEVEL))
    var, tail, near = (
        totals[order[beyond]],
        amounts[order[:beyond]].mean(axis=0),
        amounts[order[beyond // 3 : 3 * beyond]],
    )
    return [var, tail.sum(), *tail, *(near.mean(axis=0) * var / near.mean(axis=0).sum())]


def copula() -> None:
    own, signal = lines(20), np.random.default_rng(0).random(2**21)

    def book() -> tw.Portfolio:
        return tw.Portfolio({k: copy.copy(line) for k, line in own.items()}, copula=tw.StudentCopula(0.3, df=4))

    unit, ours = best_times([lambda: np.fft.irfft(np.fft.rfft(signal)), lambda: capital(book())], rounds=3)
    (values, errors), rng, start = stated(joined := book(), LEVEL), np.random.default_rng(0), time.perf_counter()
    noise = 4 * np.std([plain(joined, rng) for _ in range(REPLICATES)], axis=0, ddof=1)  # four deviations, as ours are
    each, tolerances = (
        (time.perf_counter() - start) / REPLICATES,
        values * np.repeat([1e-3, 3e-3], [2, values.size - 2]),
    )
    print(f"Twenty lines under a Student copula: {ours / unit:.0f} units ({ours:.1f} s)")
    print(f"  the largest error is {(errors / tolerances).max():.2f} of its tolerance")
    for name, chosen in ("VaR alone", slice(1)), ("all the figures", slice(None)):
        slower = each * ((noise / tolerances)[chosen] ** 2).max() / ours
        print(f"  plain simulation would take {slower:,.0f} times as long to meet the tolerance of {name}")


if __name__ == "__main__":
    capital(tw.Portfolio(lines(3), copula=tw.StudentCopula(0.3, df=5)))  # loads what no one book should pay for
    factors()
    copula()
