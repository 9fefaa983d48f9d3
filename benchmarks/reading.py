"""Time and memory of `tailwave fit` as a listing grows, each size in a process of its own. It needs Linux.

python -m benchmarks.reading
"""

import contextlib
import io
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import scale
from tailwave.cli import main as command


def write_listing(path: Path, claims: int) -> None:
    rng = np.random.default_rng(0)
    dates = np.datetime64("2004-01-01") + np.sort(rng.integers(7305, size=claims))
    pd.DataFrame({"Date": dates, "Loss": rng.lognormal(8, 1.5, claims).round(2)}).to_csv(path, index=False)


def fit(path: Path) -> None:
    arguments = ["fit", str(path), "--amount", "Loss", "--date", "Date", "--output", str(path.with_suffix(".toml"))]
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        try:
            command(arguments)
        except SystemExit as stop:
            if stop.code:
                raise


def main() -> None:
    print("| claims | time | per claim, over that of 100,000 | peak memory |\n|---|---|---|---|")
    per_claim = []
    with tempfile.TemporaryDirectory() as folder:
        for claims in 100_000, 1_000_000:
            write_listing(path := Path(folder, f"{claims}.csv"), claims)
            seconds, megabytes = scale.measure(partial(fit, path))
            per_claim.append(seconds / claims)
            print(f"| {claims:,} | {seconds:.1f} s | {per_claim[-1] / per_claim[0]:.2f} | {megabytes:.0f} MB |")


if __name__ == "__main__":
    main()
