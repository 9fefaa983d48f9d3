"""The questions that one model is asked, and the judging of its answers."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

import tailwave as tw
from benchmarks import exact
from benchmarks.sweep.case import Case, Generator, log_uniform
from benchmarks.sweep.kinds import KINDS, kind_of

BRACKETED = 0.2
"""The share of models that are asked for `bounds`, which is the slowest question."""

POINT_ROUNDING = 4 * np.finfo(float).eps
"""A figure at a point may be off by as much as the truth changes over this relative distance."""

OF_THE_TOTAL = 1e-13
"""A line's allocation may be off by this part of the total, besides the tolerance on its own value."""

NOISY_ATOM, OF_A_NOISY_TOTAL = 1e-8, 1e-9
"""The lightest atom of an FFT that is compared, and the truth's error in an Euler allocation there."""

SLOW_SECONDS = 2.0


@dataclass
class Outcome:
    kind: str
    seed: int
    model: str = ""
    figures: int = 0
    worst: float = 0.0
    """The largest error of a figure without a warning, over its tolerance."""
    engine_seconds: float = 0.0
    truth_seconds: float = 0.0
    """All the time outside the model's methods, which includes drawing it."""
    slowest: float = 0.0
    slow: list[str] = field(default_factory=list)
    misses: list[str] = field(default_factory=list)
    excluded: list[str] = field(default_factory=list)
    """Brackets from `bounds` that leave out the truth."""
    errors: list[str] = field(default_factory=list)
    warned: list[str] = field(default_factory=list)
    excused: list[str] = field(default_factory=list)
    """Warnings on figures that jump at each of very many atoms."""


def where_tail_is(tail: Callable[[float], float], probability: float, start: float, factor: float) -> float:
    """A point, found outwards from `start`, at which a tail is still at least this probability."""
    reached = 1.0
    for _ in range(8):
        for _ in range(40):
            if not 1e-100 < start * factor < 1e100 or (further := tail(start * factor)) < probability:
                break
            start, reached = start * factor, further
            if reached < probability**0.9:
                return start
        factor **= 0.25
    return start


def rounded(x: float) -> float:
    """The round amount that a quantile stands for, if there is one."""
    short = float(f"{x:.12g}")
    return short if abs(short - x) <= 3e-13 * x else x


class Examination:
    def __init__(self, case: Case, outcome: Outcome) -> None:
        self.case, self.outcome = case, outcome
        self.sf, self.cdf = cache(case.truth.sf), cache(case.truth.cdf)

    def ask(self, method: str, keyword: str | None, value: float, excused: bool = False) -> tuple[str, Any]:
        """The question in words, and the model's answer: None if it warned or failed."""
        outcome, call, answer = self.outcome, getattr(self.case.model, method), None
        name, start = f"{method}({f'{keyword}=' if keyword else ''}{value})", time.perf_counter()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("error")
            warnings.simplefilter("always", tw.AccuracyWarning)
            try:
                answer = call(**{keyword: value}) if keyword else call(value)
            except Exception as error:
                outcome.errors.append(f"{name}: {error!r}")
        seconds = time.perf_counter() - start
        outcome.figures += 1
        outcome.engine_seconds += seconds
        outcome.slowest = max(outcome.slowest, seconds)
        outcome.slow += [f"{name}: {seconds:.1f} s"] * (seconds > SLOW_SECONDS)
        (outcome.excused if excused else outcome.warned).extend(f"{name}: {warning.message}" for warning in caught)
        return name, None if caught else answer

    def hold(self, asked: tuple[str, Any], want: Any, floor: float = OF_THE_TOTAL, leeway: Any = 0.0) -> None:
        """Record an answer's error. An allocation is also allowed `floor` times its total."""
        name, got = asked
        if got is None:
            return
        got = np.asarray(got)
        allowed = self.case.tolerance * np.abs(want) + leeway + (floor * np.sum(want) if np.ndim(want) else 0)
        with np.errstate(all="ignore"):
            error = np.max(np.where(got == want, 0, np.abs(got - want) / allowed))
        self.outcome.worst = max(self.outcome.worst, error)
        if not error <= 1:
            self.outcome.misses.append(f"{name}: {got.tolist()}, should be {np.asarray(want).tolist()}")

    def hold_at(
        self, asked: tuple[str, Any], truth: Callable[[float], Any], x: float, floor: float = OF_THE_TOTAL
    ) -> None:
        """The same for a figure at a point, allowing for the rounding of the point where that could matter."""
        got, want, leeway = asked[1], truth(x), 0.0
        if got is not None and not np.allclose(got, want, rtol=self.case.tolerance / 10, atol=0):
            leeway = np.abs(truth(x * (1 + POINT_ROUNDING)) - truth(x * (1 - POINT_ROUNDING))) / 2
        self.hold(asked, want, floor, leeway)

    def holds_quantile(self, low: float, high: float, level: float) -> bool:
        """Whether the quantile is between these, of a level that is within 1e-9 of this one's smaller tail."""
        if level > 0.5:
            tail = 1 - level
            return self.sf(high) <= tail * (1 + 1e-9) and (low <= 0 or self.sf(low) >= tail * (1 - 1e-9))
        return self.cdf(high) >= level * (1 - 1e-9) and (low <= 0 or self.cdf(low) <= level * (1 + 1e-9))

    def at_level(self, level: float, bounds: bool) -> float:
        """Judge VaR, TVaR and its allocation, and return the true quantile."""
        case, tolerance = self.case, self.case.tolerance
        name, got = self.ask("value_at_risk", None, level)
        var = exact.quantile(case.truth, level, got or 1.0)
        if got is not None:
            low, high = got * (1 - tolerance), got * (1 + tolerance)
            # Where the cdf is flat at the level, the level's last digits decide the quantile and any such VaR is right.
            if low <= var <= high or not self.holds_quantile(low, high, level):
                self.hold((name, got), var)
        tvar = exact.tvar(case.truth, level, var)
        self.hold(self.ask("tvar", None, level), tvar)
        if case.shares:
            want = exact.tvar_allocation(case.truth, case.shares, level, var)
            self.hold(self.ask("tvar_allocation", None, level), want)
        if bounds and (found := self.ask("bounds", None, level)[1]):
            (low, high), (least, most) = found.value_at_risk, found.tvar
            inside = least * (1 - 1e-10) <= tvar <= most * (1 + 1e-10)
            if not (inside and self.holds_quantile(low * (1 - 1e-11), high, level)):
                self.outcome.excluded.append(f"{found}, but VaR is {var} and TVaR {tvar}")
        return var

    def at_point(self, x: float) -> None:
        """Judge both tails, the CTE and its allocation, where the truth is exact."""
        case, sf = self.case, self.sf
        if self.cdf(x) >= max(case.deepest, case.deepest_below):
            self.hold_at(self.ask("cdf", None, x, case.listed), self.cdf, x)
        if sf(x) < case.deepest:
            return
        self.hold_at(self.ask("sf", None, x, case.listed), sf, x)
        self.hold_at(self.ask("cte", "threshold", x, case.listed), lambda y: y + case.truth.stop_loss(y) / sf(y), x)
        if case.shares:
            asked = self.ask("cte_allocation", "threshold", x, case.listed)
            self.hold_at(asked, lambda y: np.array([share.sf(y) for share in case.shares]) / sf(y), x)

    def at_total(self, x: float) -> None:
        """Judge the Euler allocation, if the total is not too improbable for the truth to resolve."""
        case, truth = self.case, self.case.truth
        atom = truth.pmf(x)
        if case.smooth:
            resolved = self.sf(x) >= case.deepest
        elif atom:
            resolved = atom >= (NOISY_ATOM if case.noisy else case.deepest)
        else:
            resolved = x * truth.pdf(x) >= case.deepest
        if resolved:
            asked = self.ask("euler_allocation", "total", x, case.many_atoms)
            floor = OF_A_NOISY_TOTAL if case.noisy else OF_THE_TOTAL
            self.hold_at(asked, lambda y: exact.euler_allocation(truth, case.shares, y), x, floor)

    def far_points(self, rng: Generator, middle: float) -> list[float]:
        """A point far out in each tail."""
        case = self.case
        upper, lower = (log_uniform(rng, case.deepest, max(case.deepest**0.5, 1e-4)) for _ in range(2))
        lower = max(lower, case.deepest_below, self.cdf(0) * 1.5)
        return [where_tail_is(self.sf, upper, middle, 4), where_tail_is(self.cdf, lower, middle, 1 / 4)]

    def run(self, rng: Generator, bounds: bool) -> None:
        case = self.case
        usual = (0.995, float(rng.uniform(0.01, 0.99)), 1 - max(log_uniform(rng, 1e-8, 1e-3), case.deepest * 1.37))
        quantiles = [self.at_level(level, bounds and level == 0.995) for level in (*usual, *case.levels)]
        likely = [rounded(x) for x in (quantiles[0], *quantiles[len(usual) :]) if x]
        far = self.far_points(rng, rounded(middle)) if (middle := next(filter(None, quantiles), 0)) else []
        for x in dict.fromkeys([*case.points, *likely, *far]):
            self.at_point(x)
        for x in (likely + far if case.smooth else likely) if case.shares else []:
            self.at_total(x)


def examine(seed: int, kind: str | None = None, bounds: bool | None = None) -> Outcome:
    """Draw a model and judge its answers. The seed decides its kind and whether to ask for `bounds`, unless given."""
    start, rng = time.perf_counter(), np.random.default_rng(seed)
    outcome = Outcome(kind or kind_of(seed), seed)
    if bounds is None:
        bounds = np.random.default_rng([seed, 1]).random() < BRACKETED
    try:
        case = KINDS[outcome.kind](rng)
        outcome.model = " ".join(repr(case.model).split())
        Examination(case, outcome).run(rng, bounds)
    except Exception as error:
        outcome.errors.append(f"in drawing the model or in its truth: {error!r}")
    outcome.truth_seconds = time.perf_counter() - start - outcome.engine_seconds
    return outcome
