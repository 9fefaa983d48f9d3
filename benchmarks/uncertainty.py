"""Whether the intervals hold the truth and sound fits pass their tests; and what draws and derivatives cost.

    python -m benchmarks.uncertainty coverage [--listings 200] [--years 10]
    python -m benchmarks.uncertainty speed [DANISH.csv]

The unit of time is one NumPy rfft and irfft of 2^21 points.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import tailwave as tw
from benchmarks.dependence import lines
from benchmarks.timing import best_times
from tailwave.cli import app
from tailwave.files.model_file import open_model
from tailwave.fitting.experience import Experience
from tailwave.fitting.judgement import Judgement
from tailwave.fitting.periods import Periods
from tailwave.report.uncertainty import intervals

LEVEL, DRAWS = 0.995, 100
MODELS = [
    ("generalized_poisson", tw.GeneralizedPoisson(lam=30, theta=0.4), "lognormal", tw.Lognormal(mu=8, sigma=1.2)),
    ("negative_binomial", tw.NegativeBinomial(n=10, p=0.1), "gamma", tw.Gamma(shape=1.5, scale=2000)),
    ("poisson", tw.Poisson(40), "lomax", tw.Lomax(shape=3, scale=20_000)),
    ("generalized_poisson", tw.GeneralizedPoisson(lam=60, theta=0.5), "empirical", tw.Lognormal(mu=8, sigma=0.8)),
]


def trial(model: tuple, years: int, rng: np.random.Generator) -> tuple[float, float, bool]:
    """The ends of the 90% interval for VaR from one simulated listing, and whether its fit warned."""
    frequency, count, severity, claim = model
    places = np.repeat(np.arange(years), count.sample(years, rng))
    losses, none = claim.sample(places.size, rng).round(2), np.zeros(places.size)
    past = Experience(Periods("year", 1, years), losses, none, none + np.inf, losses, places, np.ones(years))
    line = Judgement(past, frequency, severity, None)
    pairs = zip(line.count.draws(DRAWS, rng), line.size.fit.draws(DRAWS, rng), strict=True)
    figures = [tw.Compound(*pair, rtol=1e-3).answers.at_level("value_at_risk", LEVEL).value for pair in pairs]
    return *np.quantile(figures, [0.05, 0.95], method="weibull"), bool(line.warnings)


def coverage(listings: int, years: int, models: list[int]) -> None:
    print("| count | claim size | holds the true VaR | truth above | fits that warn |\n|---|---|---|---|---|")
    for model in map(MODELS.__getitem__, models):
        truth = tw.Compound(model[1], model[3]).value_at_risk(LEVEL)
        low, high, warned = np.transpose([trial(model, years, np.random.default_rng(k)) for k in range(listings)])
        shares = (f"{own.mean():.1%}" for own in ((low <= truth) & (truth <= high), truth > high, warned))
        print(f"| {model[0]} | {model[2]} | {' | '.join(shares)} |", flush=True)


def speed(listing: str | None) -> None:
    own, signal = lines(100), np.random.default_rng(0).random(2**21)
    jobs = [lambda name=name: getattr(tw.Portfolio(own), name)(LEVEL) for name in ("tvar_allocation", "sensitivities")]
    unit, allocation, derivatives = best_times([lambda: np.fft.irfft(np.fft.rfft(signal)), *jobs], rounds=5)
    print(f"All the derivatives of 100 lines: {derivatives / allocation:.1f} times their allocation")
    for severity in ("empirical", "spliced") if listing else ():
        with tempfile.TemporaryDirectory() as folder:
            options = ["--amount", "Loss", "--date", "Date", "--threshold", "1", "--severity", severity]
            app(["fit", str(listing), *options, "--output", path := f"{folder}/model.toml"], standalone_mode=False)
            file, start = open_model(Path(path)), time.perf_counter()
        intervals(file.portfolio, file.fitted, [0.99, LEVEL])
        print(f"200 draws of the {severity} model, at two levels: {(time.perf_counter() - start) / unit:.0f} units")


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.uncertainty")
    parser.add_argument("what", choices=["coverage", "speed"])
    parser.add_argument("listing", nargs="?", help="the Danish fire losses, with the columns Date and Loss")
    parser.add_argument("--listings", type=int, default=200)
    parser.add_argument("--years", type=int, default=10)
    parser.add_argument("--models", type=int, nargs="+", default=range(len(MODELS)), help="which of them, from 0")
    given = parser.parse_args()
    coverage(given.listings, given.years, given.models) if given.what == "coverage" else speed(given.listing)
