"""The generalized Poisson's pgf by our kernel, beside the paper's formula through scipy's Lambert W.

python -m benchmarks.kernel
"""

import numpy as np
from scipy.special import lambertw

import tailwave as tw
from benchmarks.timing import best_times
from tailwave.frequency.argument import Argument
from tailwave.special.elementary import exp

LAM, THETA, POINTS = 50, 0.5, 2**20


def main() -> None:
    rng = np.random.default_rng(0)
    z = np.sqrt(rng.random(POINTS)) * np.exp(2j * np.pi * rng.random(POINTS))
    count, w = tw.GeneralizedPoisson(lam=LAM, theta=THETA), 1 - z

    def paper() -> np.ndarray:
        return np.exp(-LAM / THETA * (lambertw(-THETA * np.exp(-THETA) * z) + THETA))

    def ours() -> np.ndarray:
        return exp(count.log_pgf(Argument(0.0, w)))

    np.testing.assert_allclose(ours(), paper(), rtol=1e-10)
    print("| threads | paper's formula | kernel | ratio |\n|---|---|---|---|")
    for threads in (1, 2):
        tw.set_threads(threads)
        theirs, own = (1e9 * seconds / POINTS for seconds in best_times([paper, ours], rounds=7))
        print(f"| {threads} | {theirs:.0f} ns | {own:.1f} ns | {theirs / own:.0f} |")


if __name__ == "__main__":
    main()
