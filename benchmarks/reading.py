"""Reading a million claims beside `pandas.read_csv`, and the whole of `tailwave fit` on them. It needs Linux.

python -m benchmarks.reading
"""

import contextlib
import io
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import tailwave as tw
from benchmarks import scale
from benchmarks.timing import best_times
from tailwave.cli import main as command

CLAIMS = 1_000_000
FILES = {
    "date and amount": (["Date", "Loss"], {}),
    "reference, date, line and amount": (["Claim", "Date", "Line", "Loss"], {}),
    "the same, with semicolons and decimal commas": (["Claim", "Date", "Line", "Loss"], {"sep": ";", "decimal": ","}),
}


def listing() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    dates = np.datetime64("2004-01-01") + np.sort(rng.integers(7305, size=CLAIMS))
    columns = {"Claim": [f"C{i:07}" for i in range(CLAIMS)], "Line": rng.choice(["Fire", "Motor"], CLAIMS)}
    return pd.DataFrame(columns | {"Date": dates, "Loss": rng.lognormal(8, 1.5, CLAIMS).round(2)})


def fit(path: Path) -> None:
    options = ["--amount", "Loss", "--date", "Date", "--output", str(path.with_suffix(".toml")), "--force"]
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        try:
            command(["fit", str(path), *options])
        except SystemExit as stop:
            if stop.code:
                raise


def main() -> None:
    print("| columns | `pandas.read_csv` | `read_table` | our time over theirs |\n|---|---|---|---|")
    claims = listing()
    with tempfile.TemporaryDirectory() as folder:
        for name, (columns, habits) in FILES.items():
            claims[columns].to_csv(path := Path(folder, "claims.csv"), index=False, **habits)
            jobs = partial(pd.read_csv, path, parse_dates=["Date"], **habits), partial(tw.read_table, path)
            theirs, ours = best_times(jobs, rounds=3)
            print(f"| {name} | {theirs:.2f} s | {ours:.2f} s | {ours / theirs:.1f} |", flush=True)
        seconds, megabytes = scale.measure(partial(fit, path))
    print(f"\n`tailwave fit` on the last takes {seconds:.0f} s and {megabytes:.0f} MB, through to the model file.")


if __name__ == "__main__":
    main()
