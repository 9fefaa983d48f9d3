"""tailwave's side of the benchmark jobs. Each builds its model anew, so that no earlier work answers."""

from concurrent.futures import Executor

import numpy as np
import pandas as pd

import tailwave as tw

THRESHOLDS = np.arange(10, 101, 10)


def motor(poisson: bool = False) -> tw.Compound:
    count = tw.Poisson(100) if poisson else tw.GeneralizedPoisson(lam=50, theta=0.5)
    return tw.Compound(count, tw.Lognormal(mu=0, sigma=2))


def on_a_fine_grid(poisson: bool = False, probabilities: bool = False) -> tuple[float, float]:
    grid = motor(poisson).on_grid(step=1 / 32, size=2**20, discretization="round")
    if probabilities:
        assert grid.probabilities.size == 2**20
    return grid.value_at_risk(0.999), grid.tvar(0.999)


def without_a_grid() -> tuple[float, float]:
    model = motor()
    return model.value_at_risk(0.999), model.tvar(0.999)


def line_parameters(lines: int) -> list[list[float]]:
    """The mean count, theta, and the shape and scale of gamma claims."""
    return np.random.default_rng(0).uniform([1, 0.1, 1, 1], [5, 0.6, 4, 5], (lines, 4)).tolist()


def claim_of(kind: str, shape: float, scale: float) -> object:
    """A claim with the gamma's mean. The lognormal has its variance too, and the Lomax a tail index of 3 to 6."""
    if kind == "lognormal":
        sigma = np.log1p(1 / shape) ** 0.5
        return tw.Lognormal(mu=np.log(shape * scale) - sigma**2 / 2, sigma=sigma)
    if kind == "lomax":
        return tw.Lomax(shape=shape + 2, scale=shape * scale * (shape + 1))
    return tw.Gamma(shape=shape, scale=scale)


def terms_of(shape: float, scale: float) -> dict[str, float]:
    """A deductible of about a quarter of the mean claim, and a limit of about twenty times it, in whole amounts."""
    return {"attachment": np.ceil(shape * scale / 4), "limit": np.ceil(20 * shape * scale)}


def book_of(lines: int, kind: str = "gamma", with_terms: bool = False) -> tw.Portfolio:
    def line(mean: float, theta: float, *sizes: float) -> tw.Compound:
        claim = tw.Layer(claim_of(kind, *sizes), **terms_of(*sizes)) if with_terms else claim_of(kind, *sizes)
        return tw.Compound(tw.GeneralizedPoisson(lam=mean * (1 - theta), theta=theta), claim)

    return tw.Portfolio({f"L{i}": line(*row) for i, row in enumerate(line_parameters(lines))})


def wang_allocation() -> np.ndarray:
    book = book_of(100)
    return book.distortion_allocation(tw.Wang(0.4), book.value_at_risk(0.995)).to_numpy()


def allocations(lines: int, size: int | None, kind: str = "gamma", with_terms: bool = False) -> np.ndarray:
    book = book_of(lines, kind, with_terms)
    book = book.on_grid(step=0.25, size=size, discretization="round") if size else book
    return np.array([book.cte_allocation(level=0.995), book.euler_allocation(level=0.995)])


def policies(lines: int, mixed: bool = False) -> pd.DataFrame:
    """Generalized Poisson policies with lognormal claims; or a `mixed` table of families, limits and deductibles."""
    rng = np.random.default_rng(0)
    numbers = rng.uniform([0.05, 0, 7, 0.6], [2, 0.5, 9, 1.3], (lines, 4))
    table = pd.DataFrame(numbers, columns=["lam", "theta", "mu", "sigma"])
    table = table.assign(line=[f"P{i}" for i in range(lines)], frequency="generalized_poisson", severity="lognormal")
    if mixed:
        is_poisson, family = rng.random(lines) < 0.5, rng.choice(["lognormal", "lomax", "gamma"], lines)
        table.loc[is_poisson, ["frequency", "theta"]] = "poisson", np.nan
        table = table.assign(severity=family, shape=3 * table.sigma, scale=np.exp(table.mu))
        table.loc[family == "lognormal", ["shape", "scale"]] = table.loc[family != "lognormal", ["mu", "sigma"]] = (
            np.nan
        )
        table["limit"] = rng.choice([5e4, 1e5, 2.5e5, 5e5, 1e6, 5e6], lines)
        table["attachment"] = rng.choice([0, 250, 500, 1000], lines)
    return table


def capital_of(table: pd.DataFrame, executor: Executor | None = None) -> pd.Series:
    book = tw.read_model(table)
    return (tw.Portfolio(book.lines, executor=executor) if executor else book).tvar_allocation(0.995)


def papers_example() -> np.ndarray:
    total = tw.Compound(tw.GeneralizedPoisson(lam=5, theta=0.5), tw.ZeroTruncated(tw.Poisson(5)))
    return np.array([total.sf(THRESHOLDS), total.cte(threshold=THRESHOLDS)])
