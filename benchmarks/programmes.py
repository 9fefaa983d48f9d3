"""Drawn books under drawn programmes, beside a plain simulation that uses nothing of tailwave's.

python -m benchmarks.programmes [--first 0] [--programmes 200] [--years 1000000] [--verbose]
"""

import argparse
import math
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import tailwave as tw

LINES, LEVEL = ["fire", "motor", "marine"], 0.99
DEVIATIONS = 4.5
Draw = Callable[[np.random.Generator, int], np.ndarray]


class Stream(NamedTuple):
    """`amounts` draws events, as (events, lines)."""

    counts: Draw
    amounts: Draw


def _count(rng: np.random.Generator, mean: float) -> tuple[object, Draw]:
    if rng.random() < 0.5:
        return tw.Poisson(mean), lambda r, n: r.poisson(mean, n)
    return tw.NegativeBinomial(n=mean, p=0.5), lambda r, n: r.negative_binomial(mean, 0.5, n)


def _claim(rng: np.random.Generator, unit: float) -> tuple[object, Draw]:
    kind, scale = rng.integers(5), unit * rng.choice([0.05, 0.5, 1.0])
    listed = np.ceil(rng.lognormal(0, 1, 300) * scale * 100) / 100 if kind == 3 else unit * np.array([0.5, 1, 2, 6])
    return [
        (tw.Gamma(shape=2, scale=scale), lambda r, n: r.gamma(2, scale, n)),
        (tw.Lomax(shape=4.5, scale=4 * scale), lambda r, n: 4 * scale * r.pareto(4.5, n)),
        (
            tw.Layer(tw.Lognormal(mu=math.log(scale), sigma=1.2), limit=8 * unit),
            lambda r, n: np.minimum(scale * r.lognormal(0, 1.2, n), 8 * unit),
        ),
        *[(tw.Empirical(listed), lambda r, n: r.choice(listed, n))] * 2,
    ][kind]


def _on(draws: dict[str, Draw]) -> Draw:
    return lambda r, n: np.column_stack([draws[line](r, n) if line in draws else np.zeros(n) for line in LINES])


def _shock(rng: np.random.Generator, unit: float) -> tuple[object, Stream]:
    if rng.random() < 0.5:
        (count, counts), claims = _count(rng, 0.4), {line: _claim(rng, 2 * unit) for line in LINES[:2]}
        shock = tw.Shock(count, {line: claim for line, (claim, _) in claims.items()})
        return shock, Stream(counts, _on({line: draw for line, (_, draw) in claims.items()}))
    rates, means = rng.uniform(0, 0.03, 40), (unit * rng.lognormal(0, 1, (40, 3)) * [1, 0.5, 0]).round(2)
    totals, is_uncertain = means.sum(axis=1), rng.random() < 0.5

    def amounts(r: np.random.Generator, n: int) -> np.ndarray:  # a beta(1.3, 11.7) has a mean of 0.1
        return means[r.choice(40, n, p=rates / rates.sum())] * (10 * r.beta(1.3, 11.7, (n, 1)) if is_uncertain else 1)

    spread = {"std": 10 * totals * math.sqrt(0.09 / 14), "exposure": 10 * totals} if is_uncertain else {}
    table = tw.EventTable(rates, dict(zip(LINES[:2], means.T, strict=False)), **spread)
    return table, Stream(lambda r, n: r.poisson(rates.sum(), n), amounts)


def _treaties(rng: np.random.Generator, unit: float) -> dict[str, object]:
    def lines() -> list[str] | None:
        return [None, None, LINES[:2], LINES[2:], LINES[:1]][rng.integers(5)]

    found, covered, attachment = {}, lines(), unit * rng.choice([1, 2, 3])
    if rng.random() < 0.25:
        found["first quota"] = tw.QuotaShare(0.2, lines=lines())
    for layer in range(rng.choice([0, 1, 1, 1, 2, 3])):
        limit = unit * rng.choice([1, 2, 5])
        found[f"layer {layer}"] = tw.ExcessOfLoss(
            limit=limit,
            attachment=attachment,
            aggregate_deductible=unit * (rng.random() < 0.3 and not layer),
            reinstatements=[None, [], [1], [1, 0.5]][rng.integers(4)],
            share=rng.choice([1, 1, 0.75]),
            lines=covered,
        )
        attachment += limit
    if rng.random() < 0.3:
        found["quota"] = tw.QuotaShare(0.3)
    if rng.random() < 0.4 or not found:
        found["stop"] = tw.StopLoss(
            limit=unit * rng.choice([4, 30]),
            attachment=unit * rng.choice([5, 12]),
            share=rng.choice([1, 0.9]),
            lines=lines(),
        )
    return found


def drawn(seed: int) -> tuple[tw.Reinsured, list[Stream]]:
    rng = np.random.default_rng(seed)
    unit, lines, streams, shocks = rng.choice([1.0, 1e6]), {}, [], []
    for line in LINES:
        (count, counts), (claim, draw) = _count(rng, rng.choice([0.5, 2, 4])), _claim(rng, unit)
        lines[line] = tw.Compound(count, claim)
        streams.append(Stream(counts, _on({line: draw})))
    if rng.random() < 0.5:
        shock, stream = _shock(rng, unit)
        shocks, streams = [shock], [*streams, stream]
    return tw.Reinsured(tw.Portfolio(lines, shocks), _treaties(rng, unit)), streams


def simulated(streams: list[Stream], treaties: dict, size: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The net by year and line, and what each treaty pays in each year."""
    rng = np.random.default_rng(1)
    own_years = [np.repeat(np.arange(size), stream.counts(rng, size)) for stream in streams]
    left = np.vstack([stream.amounts(rng, years.size) for stream, years in zip(streams, own_years, strict=True)])
    years, paid, seen, in_tower = np.concatenate(own_years), {}, left, False
    for name, treaty in treaties.items():
        is_layer = isinstance(treaty, tw.ExcessOfLoss)
        seen, in_tower = seen if is_layer and in_tower else left, is_layer
        losses = seen * [treaty.lines is None or line in treaty.lines for line in LINES]
        start, width = (treaty.attachment, treaty.limit) if isinstance(treaty, tw.StopLoss) else (0, math.inf)
        if is_layer:
            events = losses.sum(axis=1, keepdims=True)
            losses = losses * np.clip(events - treaty.attachment, 0, treaty.limit) / np.maximum(events, 1e-300)
            start = treaty.aggregate_deductible
            width = math.inf if treaty.reinstatements is None else treaty.limit * (1 + len(treaty.reinstatements))
        year = np.bincount(years, losses.sum(axis=1), size)
        paid[name] = treaty.share * np.clip(year - start, 0, width)
        left = left - losses * (paid[name] / np.maximum(year, 1e-300))[years, None]
    return np.column_stack([np.bincount(years, line, size) for line in left.T]), paid


def faults(net: tw.Reinsured, streams: list[Stream], size: int) -> list[str]:
    """The figures that are further from the simulation than its error and their tolerance allow."""
    (lines, paid), var, found = simulated(streams, net.treaties, size), net.value_at_risk(LEVEL), []
    totals, slack = lines.sum(axis=1), 2 * net.source.tolerance
    above, on = totals > var * (1 + 1e-9), np.abs(totals - var) <= 1e-9 * var
    at_var = lines[on if on.sum() > 20 else np.argsort(np.abs(totals - var))[: size // 2000]].mean(axis=0)
    weights = above + (on * (1 - LEVEL - above.mean()) / on.mean() if on.sum() > 20 else 0)
    parts = (at_var + (lines - at_var) * weights[:, None] / (1 - LEVEL)).T
    figures = [("mean", net.mean(), totals), ("variance", net.variance(), (totals - totals.mean()) ** 2)]
    figures += [("TVaR", net.tvar(LEVEL), var + np.maximum(totals - var, 0) / (1 - LEVEL))]
    figures += [(name, net.ceded[name].mean(), years) for name, years in paid.items()]
    figures += zip(LINES, net.tvar_allocation(LEVEL), parts, strict=True)
    for name, ours, years in figures:
        error = years.std() / math.sqrt(size) + np.abs(totals).max() / size
        error += lines[on].std(axis=0).max() / math.sqrt(on.sum()) if on.sum() > 20 and name in LINES else 0
        error += (
            totals.std()
            / math.sqrt(size // 2000)
            * abs(1 - above.mean() / (1 - LEVEL))
            * (name in LINES and on.sum() <= 20)
        )
        if not abs(ours - years.mean()) <= DEVIATIONS * error + slack * ours:
            found.append(f"{name} is {ours:.8g}, and was simulated as {years.mean():.8g} +/- {error:.2g}")
    error = DEVIATIONS * math.sqrt((1 - LEVEL) / size)
    if not np.mean(totals > var * (1 + slack)) - error <= 1 - LEVEL <= np.mean(totals >= var * (1 - slack)) + error:
        found.append(f"VaR is {var:.8g}, and was simulated as {np.quantile(totals, LEVEL):.8g}")
    return found


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.programmes")
    for name, usual in ("first", 0), ("programmes", 200), ("years", 10**6):
        parser.add_argument(f"--{name}", type=int, default=usual)
    parser.add_argument("--verbose", action="store_true")
    options, rows = parser.parse_args(), []
    for seed in range(options.first, options.first + options.programmes):
        net, streams = drawn(seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            start = time.perf_counter()
            net.tvar_allocation(LEVEL), net.value_at_risk(LEVEL), net.tvar(LEVEL)
            seconds, wrong = time.perf_counter() - start, faults(net, streams, options.years)
        is_sampled = type(net.source).__name__ == "SampledLoss"
        rows.append((is_sampled, bool(caught), bool(wrong and not caught), seconds))
        if options.verbose:
            print(
                seed,
                type(net.source).__name__,
                f"{seconds:.1f} s",
                *wrong,
                *{str(w.message)[:110] for w in caught},
                flush=True,
            )
    print("| nets | number | that warn | that disagree in silence | median time | worst |\n|---|---|---|---|---|---|")
    for name, is_sampled in ("computed", 0), ("sampled", 1):
        if (own := np.array([row[1:] for row in rows if row[0] == is_sampled])).size:
            times = f"{np.median(own[:, 2]):.1f} s | {own[:, 2].max():.0f} s"
            print(f"| {name} | {len(own)} | {own[:, 0].sum():.0f} | {own[:, 1].sum():.0f} | {times} |")


if __name__ == "__main__":
    main()
