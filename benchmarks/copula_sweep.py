"""How often the true figure lies within the stated error, on drawn books under copulas.

    python -m benchmarks.copula_sweep [--books 200] [--first 0] [--verbose]

A truth is worked out on two grids, and is left out if they differ by more than a quarter of the stated error.
"""

import argparse
import math
import time
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import tailwave as tw
from benchmarks.exact import copulas
from benchmarks.exact.copulas import Line

_KINDS = "VaR", "TVaR", "TVaR allocation", "Euler allocation"


class Drawn(NamedTuple):
    book: tw.Portfolio
    lines: list[Line]
    given: copulas.Given
    level: float
    is_whole: bool


def gamma_line(lam: float, shape: float, scale: float) -> tuple[tw.Compound, Line]:
    n = np.arange(1, int(lam + 12 * lam**0.5 + 25))[:, None]
    chances = stats.poisson.pmf(n[:, 0], lam)
    line = Line(
        lambda x: chances @ stats.gamma.sf(x, n * shape, scale=scale),
        lambda x: (chances @ (n * shape * scale * stats.gamma.sf(x, n * shape + 1, scale=scale))).item(),
    )
    return tw.Compound(tw.Poisson(lam), tw.Gamma(shape=shape, scale=scale)), line


def lomax_line(chance: float, shape: float, scale: float) -> tuple[tw.Compound, Line]:
    def sf(x: Any) -> Any:
        return chance * (1 + x / scale) ** -shape

    risk = tw.Compound(tw.Binomial(n=1, p=chance), tw.Lomax(shape=shape, scale=scale))
    return risk, Line(sf, lambda x: sf(x) * (x + (x + scale) / (shape - 1)))


def lognormal_line(chance: float, sigma: float, scale: float) -> tuple[tw.Compound, Line]:
    line = Line(
        lambda x: chance * stats.norm.sf(np.log(x / scale) / sigma),
        lambda x: chance * scale * math.exp(sigma**2 / 2) * stats.norm.sf(math.log(x / scale) / sigma - sigma),
    )
    return tw.Compound(tw.Binomial(n=1, p=chance), tw.Lognormal(mu=math.log(scale), sigma=sigma)), line


def whole_line(lam: float, amount: int) -> tuple[tw.Compound, Line]:
    line = Line(
        lambda x: stats.poisson.sf(x / amount, lam), lambda x: amount * lam * stats.poisson.sf(x / amount - 1, lam)
    )
    return tw.Compound(tw.Poisson(lam), tw.Discrete([amount], [1])), line


def draw(seed: int) -> Drawn:
    """Two to six lines. Half of those with one claim at most are zero in most years."""
    rng, is_whole = np.random.default_rng(seed), seed % 7 == 0

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(math.log(low), math.log(high))))

    def line() -> tuple[tw.Compound, Line]:
        chance, scale = between(0.02, 0.5) if rng.random() < 0.5 else 1.0, between(1e4, 1e5)
        match 3 if is_whole else rng.integers(3):
            case 0:
                return gamma_line(lam := between(0.1, 100), between(1, 4), scale / lam**0.5)
            case 1:
                return lomax_line(chance, between(1.2, 4), scale)
            case 2:
                return lognormal_line(chance, rng.uniform(0.3, 2), scale)
        return whole_line(between(0.1, 20), int(rng.integers(1, 6)))

    risks, lines = zip(*(line() for _ in range(rng.integers(2, 7))), strict=True)
    loadings, theta, df = rng.uniform(-0.3, 0.9, len(lines)), between(0.3, 3), between(3, 12)
    matrix = np.where(np.eye(len(lines)), 1, np.outer(loadings, loadings))
    copula, given = [
        lambda: (tw.GaussianCopula(matrix), copulas.gaussian(loadings)),
        lambda: (tw.StudentCopula(matrix, df=df), copulas.student(loadings, df)),
        lambda: (tw.GumbelCopula(1 + theta), copulas.gumbel(1 + theta)),
        lambda: (tw.ClaytonCopula(theta, survival=True), copulas.clayton(theta, True)),
        lambda: (tw.ClaytonCopula(theta), copulas.clayton(theta, False)),
    ][seed % 5]()
    level = float(rng.choice([0.9, 0.99, 0.995, 0.995, 0.999]))
    return Drawn(tw.Portfolio(dict(enumerate(risks)), copula=copula), list(lines), given, level, is_whole)


def stated(book: tw.Portfolio, level: float) -> Any:
    """The values and errors, in the order of `copulas.capital`."""
    answers, given = book.answers, np.array([level])
    totals = [answers.at_levels(name, given) for name in ("value_at_risk", "tvar")]
    shares = [answers.allocations(rule, "level", given, len(book.lines)) for rule in ("tvar", "euler")]
    return np.hstack([np.reshape(found, (2, -1)) for found in totals + shares])


def truth(drawn: Drawn, var: float, size: int = 2048) -> tuple[Any, Any]:
    """The figures, and how far they moved from a grid half as fine."""
    if drawn.is_whole or not var:
        step, size = (1, int(1.5 * var) + 16) if drawn.is_whole else (1e-6, 4)
        found = copulas.capital(drawn.lines, drawn.given, drawn.level, step, size, whole=True)
        return found, 0 * found
    coarse, fine = (copulas.capital(*drawn[1:4], 1.1 * var / n, n) for n in (size, 2 * size))
    return fine, np.abs(fine - coarse)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.copula_sweep")
    parser.add_argument("--books", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--verbose", action="store_true", help="print a line for each book")
    options, rows = parser.parse_args(), []
    for seed in range(options.first, options.first + options.books):
        drawn, start = draw(seed), time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            values, errors = stated(drawn.book, drawn.level)
        seconds, (true, doubt) = time.perf_counter() - start, truth(drawn, values[0])
        kinds, errors = np.repeat(range(4), [1, 1, *2 * [len(drawn.lines)]]), errors + 1e-7 * values[1]
        ratios = np.abs(values - true) / errors
        warned = errors > np.where(kinds < 2, 1e-3, 3e-3) * values + 2e-7 * values[1]
        rows.append(np.column_stack([kinds, doubt <= errors / 4, ratios, warned]))
        if options.verbose:
            marks = (f"{r:.1f}{'?' * (not sure)}{'!' * int(w)}" for _, sure, r, w in rows[-1])
            print(seed, type(drawn.book.copula).__name__, drawn.level, f"{seconds:.1f} s", *marks, flush=True)
    kinds, is_sure, ratios, warned = np.vstack(rows).T
    print("| figure | number | that warn | with a sure truth | within the error | worst, in errors |\n|" + 6 * "---|")
    for kind, name in enumerate(_KINDS):
        own, sure = kinds == kind, ratios[(kinds == kind) & (is_sure > 0)]
        print(
            f"| {name} | {own.sum()} | {warned[own].sum():.0f} | {sure.size} | {(sure <= 1).sum()} | {sure.max():.2f} |"
        )


if __name__ == "__main__":
    main()
