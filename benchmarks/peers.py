"""The peers' side of the benchmark jobs, and the table of ratios. `benchmarks.compare` sets up its environment."""

import os
import platform
import subprocess
import sys
import warnings
from functools import partial
from importlib.metadata import version
from itertools import product
from pathlib import Path

import aggregate
import gemact
import numpy as np
import prospicio
from aggregate._frequency import Frequency
from numpy.testing import assert_allclose
from scipy import special, stats

from benchmarks import jobs, scale
from benchmarks.timing import best_times
from tailwave.transform import fft

STEP, SIZE = 1 / 32, 2**20


def lambert(theta: float, z: np.ndarray) -> np.ndarray:
    return special.lambertw(-theta * np.exp(-theta) * z)


class GeneralizedPoisson(Frequency):
    """The generalized Poisson for aggregate, by its mean and with theta as `freq_a`."""

    freq_name = "generalized_poisson"

    def _build(self) -> None:
        return None

    def freq_moms(self, n: float) -> tuple[float, float, float]:
        variance, third = n / (1 - self.freq_a) ** 2, n * (1 + 2 * self.freq_a) / (1 - self.freq_a) ** 4
        return n, variance + n * n, third + 3 * variance * n + n**3

    def freq_pgf(self, n: float, z: np.ndarray) -> np.ndarray:
        theta = self.freq_a
        return np.exp(-n * (1 - theta) / theta * (lambert(theta, z) + theta))


def aggregate_on_a_fine_grid(poisson: bool = False) -> tuple[float, float]:
    count = {"freq_name": "poisson"} if poisson else {"freq_name": "generalized_poisson", "freq_a": 0.5}
    total = aggregate.Aggregate("motor", exp_en=100, sev_name="lognorm", sev_a=2, sev_scale=1, **count)
    total.update(log2=20, bs=STEP, normalize=False)
    return total.q(0.999), total.tvar(0.999)


def aggregate_book(kind: str, with_terms: bool = False, **options: bool) -> aggregate.Portfolio:
    def claim(shape: float, scale: float) -> dict[str, object]:
        own = jobs.claim_of(kind, shape, scale)
        terms = {f"exp_{key}": value for key, value in jobs.terms_of(shape, scale).items()} | {"sev_conditional": False}
        if kind == "lognormal":
            family = {"sev_name": "lognorm", "sev_a": own.sigma, "sev_scale": np.exp(own.mu)}
        else:
            family = {"sev_name": kind, "sev_a": own.shape, "sev_scale": own.scale}
        return family | terms if with_terms else family

    lines = [
        aggregate.Aggregate(f"L{i}", exp_en=mean, freq_name="generalized_poisson", freq_a=theta, **claim(*sizes))
        for i, (mean, theta, *sizes) in enumerate(jobs.line_parameters(100))
    ]
    book = aggregate.Portfolio("book", lines)
    book.update(log2=16, bs=0.25, **{"normalize": False} | options)
    return book


def aggregate_wang_allocation() -> np.ndarray:
    book = aggregate_book("gamma", normalize=True, remove_fuzz=True)  # without these its Wang weights are NaN
    prices = book.price(0.995, aggregate.Distortion("wang", 0.4), allocation="linear").df
    return prices["P"].droplevel(0)[[f"L{i}" for i in range(100)]].to_numpy()


def wang() -> None:
    difference = np.abs(aggregate_wang_allocation() / jobs.wang_allocation() - 1).max()
    assert difference < 1e-2
    times = best_times([aggregate_wang_allocation, jobs.wang_allocation], 2)
    row(f"I, whose lines agree to {difference:.0e}", "aggregate", *times)


def aggregate_allocations(kind: str, with_terms: bool = False) -> np.ndarray:
    book = aggregate_book(kind, with_terms)
    row = book.density_df.loc[book.q(0.995)]
    return np.array([[row[f"{column}_L{i}"] for i in range(100)] for column in ("exgta", "exeqa")])


def gemact_on_a_fine_grid() -> tuple[float, float]:
    """It has no TVaR, and is not charged for one."""
    model = gemact.LossModel(
        gemact.Severity(dist="lognormal", par={"shape": 2, "scale": 1}),
        gemact.Frequency(dist="poisson", par={"mu": 100}),
        aggr_loss_dist_method="fft",
        sev_discr_method="massdispersal",
        sev_discr_step=STEP,
        n_sev_discr_nodes=SIZE,
        n_aggr_dist_nodes=SIZE,
    )
    return float(model.ppf(0.999)), np.nan


def prospicio_on_a_fine_grid() -> tuple[float, float]:
    kinds = prospicio.distributions
    claims, _ = kinds.Grid.rounding(kinds.Lognormal(0, 2), STEP, SIZE)
    total, _ = prospicio.aggregate.fft(kinds.Poisson(100), claims, SIZE)
    return total.quantile(0.999), total.tvar(0.999)


def recipe_on_a_fine_grid() -> tuple[float, float]:
    """Plain NumPy and scipy: real transforms, padded twice over."""
    x = STEP * np.arange(SIZE)
    claims = np.diff(special.ndtr(np.log(x + STEP / 2) / 2), prepend=0)
    total = np.fft.irfft(np.exp(100 * (np.fft.rfft(claims, 2 * SIZE) - 1)))[:SIZE]
    place = np.searchsorted(np.cumsum(total), 0.999)
    return x[place], x[place] + total[place:] @ (x[place:] - x[place]) / 0.001


def recipe_for_the_papers_example(lam: float = 5, theta: float = 0.5) -> np.ndarray:
    """Section 5.1.2 of the paper, with its equations (18) and (19), on 2^12 points."""
    x = np.arange(2**12)
    claims = stats.poisson.pmf(x, 5) * (x > 0) / -np.expm1(-5)
    z, weighted = np.fft.fft(claims), np.fft.fft(x * claims)
    w = lambert(theta, z)
    total = np.exp(-lam / theta * (w + theta))
    biased = -lam / theta * w / (1 + w) * total * weighted / z
    sf, above = (
        spectrum[0].real - np.cumsum(np.fft.ifft(spectrum).real)[jobs.THRESHOLDS] for spectrum in (total, biased)
    )
    return np.array([sf, above / sf])


def bare_ffts(data: np.ndarray = np.ones((1, SIZE))) -> None:  # noqa: B008
    fft.backward(fft.forward(data, 2 * SIZE)[0], 2 * SIZE)


def process(*arguments: str) -> None:
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def row(job: str, peer: str, theirs: float, ours: float) -> None:
    def shown(seconds: float) -> str:
        return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"

    print(f"| {job} | {peer} | {shown(theirs)} | {shown(ours)} | {theirs / ours:.3g} |", flush=True)


def main() -> None:
    warnings.simplefilter("ignore")
    versions = ", ".join(f"{name} {version(name)}" for name in ("aggregate", "gemact", "prospicio", "numpy", "scipy"))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {versions}\n")
    print("| job | beside | theirs | tailwave | ratio |\n|---|---|---|---|---|")

    assert jobs.on_a_fine_grid()[0] == aggregate_on_a_fine_grid()[0]
    assert_allclose(jobs.without_a_grid(), [5882.9325, 9498.5096], rtol=1e-6)
    whole = lambda: jobs.on_a_fine_grid(probabilities=True)  # noqa: E731
    theirs, bare, a, a_whole, b = best_times(
        [aggregate_on_a_fine_grid, bare_ffts, jobs.on_a_fine_grid, whole, jobs.without_a_grid], 5
    )
    row("A", "aggregate", theirs, a)
    row("A", "two bare FFTs of 2^21", bare, a)
    row("A, and all 2^20 probabilities", "aggregate", theirs, a_whole)
    row("B", "aggregate's A", theirs, b)

    for kind, with_terms in (*product(("lomax", "lognormal"), (True, False)), ("gamma", False)):
        pair = partial(aggregate_allocations, kind, with_terms), partial(jobs.allocations, 100, 2**16, kind, with_terms)
        # The peer leaves out the tail beyond its grid, which shows in the CTE of heavy claims.
        assert_allclose(*(job() for job in pair), rtol=1e-6 if kind == "gamma" or with_terms else 0.02)
        theirs, c = best_times(pair, 2)
        row(f"C, {kind} claims{' with terms' * with_terms}", "aggregate", theirs, c)
    for size in (2**21, None):
        seconds, megabytes = scale.measure(partial(jobs.allocations, 10_000, size))
        row(f"D, {'on the' if size else 'no'} grid: {megabytes:.0f} MB", "aggregate's C", theirs, seconds)
    seconds, megabytes = scale.measure(jobs.capital_of, partial(jobs.policies, 10**6))
    row(f"H: {megabytes:.0f} MB", "aggregate's C", theirs, seconds)

    peers = {
        "aggregate": lambda: aggregate_on_a_fine_grid(poisson=True),
        "gemact": gemact_on_a_fine_grid,
        "prospicio": prospicio_on_a_fine_grid,
        "NumPy and scipy": recipe_on_a_fine_grid,
    }
    for peer in peers.values():  # gemact puts the claims beyond its grid on the last point, and lets them wrap round
        assert_allclose(peer()[0], jobs.on_a_fine_grid(poisson=True)[0], rtol=0.01 if peer is peers["gemact"] else 1e-5)
    *times, e = best_times([*peers.values(), lambda: jobs.on_a_fine_grid(poisson=True)], 3)
    for name, seconds in zip(peers, times, strict=True):
        row("E", name, seconds, e)

    assert_allclose(jobs.papers_example(), recipe_for_the_papers_example(), rtol=1e-6)
    row("F", "the paper's recipe", *best_times([recipe_for_the_papers_example, jobs.papers_example], 7))
    model = str(Path(__file__).parent.parent / "examples/paper.toml")
    times = best_times([lambda: process("-c", "import aggregate"), lambda: process("-m", "tailwave", "run", model)], 3)
    row("G", "`import aggregate`", *times)
    wang()


if __name__ == "__main__":
    main()
