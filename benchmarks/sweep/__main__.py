"""The sweep's command: its findings, a table by kind, and an exit status."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.sweep import KINDS, Outcome, examine

MOST_WARNED = 1 / 200
"""The largest share of models that may warn, not counting the warnings that are excused."""

LONGEST_MODEL = 500
COUNTED = ("models", "figures", "silent misses", "brackets missed", "exceptions", "models warned", "models excused")
MEASURED = ("worst error / tolerance", "slowest figure", "engine, a model", "truth, a model")


def findings(outcome: Outcome, verbose: bool) -> list[str]:
    """Lines on what went wrong with one model, if anything did."""
    found = {"silent miss": outcome.misses, "bracket missed": outcome.excluded, "exception": outcome.errors}
    if verbose:
        found |= {"warned": outcome.warned, "excused": outcome.excused, "slow": outcome.slow}
    lines = [f"    {label}: {text}" for label, texts in found.items() for text in texts]
    model = outcome.model[:LONGEST_MODEL] + "..." * (len(outcome.model) > LONGEST_MODEL)
    return [f"seed {outcome.seed} ({outcome.kind}): {model}", *lines] if lines else []


def row(name: str, outcomes: list[Outcome]) -> str:
    counts = [
        (1, o.figures, len(o.misses), len(o.excluded), len(o.errors), bool(o.warned), bool(o.excused)) for o in outcomes
    ]
    worst, slowest = np.max([(o.worst, o.slowest) for o in outcomes], axis=0)
    engine, truth = np.mean([(o.engine_seconds, o.truth_seconds) for o in outcomes], axis=0)
    cells = [name, *np.sum(counts, axis=0), f"{worst:.1g}", f"{slowest:.1f} s", f"{engine:.2f} s", f"{truth:.2f} s"]
    return f"| {' | '.join(map(str, cells))} |"


def table(outcomes: list[Outcome]) -> list[str]:
    heads = ("kind", *COUNTED, *MEASURED)
    by_kind = {kind.replace("_", " "): [o for o in outcomes if o.kind == kind] for kind in KINDS} | {"all": outcomes}
    rows = [row(name, own) for name, own in by_kind.items() if own]
    return [f"| {' | '.join(heads)} |", "|---" * len(heads) + "|", *rows]


def failed(outcomes: list[Outcome]) -> bool:
    warned = sum(bool(outcome.warned) for outcome in outcomes)
    return warned > MOST_WARNED * len(outcomes) or any(o.misses or o.excluded or o.errors for o in outcomes)


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.sweep", description="Drawn models against exact answers.")
    parser.add_argument("--models", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--kind", choices=KINDS, metavar="NAME", help="draw only this kind: %(choices)s")
    parser.add_argument("--verbose", action="store_true", help="also print warnings and slow figures")
    parser.add_argument("--workers", type=int, default=1, help="processes to use")
    options = parser.parse_args()
    outcomes, seeds = [], range(options.first, options.first + options.models)
    with ProcessPoolExecutor(options.workers) as pool:
        for outcome in (pool.map if options.workers > 1 else map)(partial(examine, kind=options.kind), seeds):
            outcomes.append(outcome)
            for line in findings(outcome, options.verbose):
                print(line, flush=True)
    print(*table(outcomes), sep="\n")
    return int(failed(outcomes))


if __name__ == "__main__":
    raise SystemExit(main())
