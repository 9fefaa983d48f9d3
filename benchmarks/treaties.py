"""Event tables and layers with reinstatements, in units of one NumPy rfft and irfft of 2^21 points. It needs Linux.

    python -m benchmarks.treaties [EVENTS.csv]

The file has the columns Rate and Loss, in dollars. With gemact installed, a layer is also timed beside it.
"""

import importlib.util
import sys
import warnings
from functools import partial

import numpy as np

import tailwave as tw
from benchmarks.timing import best_times, peak_megabytes

LEVEL = 0.996
LIMIT, ATTACHMENT, RATES = 40, 20, [1, 0.5]


def capital(table: dict, treaties: dict | None = None) -> tuple[float, float]:
    book = tw.Portfolio(shocks=[tw.EventTable(**table)])
    risk = tw.Reinsured(book, treaties) if treaties else book
    return risk.value_at_risk(LEVEL), risk.tvar(LEVEL)


def uncertain_events(size: int) -> dict:
    rng = np.random.default_rng(0)
    mean = rng.lognormal(11, 1.8, size)
    spread = {"std": mean * rng.uniform(0.3, 2, size), "exposure": mean * rng.uniform(10, 300, size)}
    return {"rates": rng.uniform(0, 10 / size, size), "losses": {"all": mean}, **spread}


def our_premium(rtol: float = 1e-6) -> float:
    gross = tw.Compound(tw.Poisson(4), tw.Lognormal(mu=2, sigma=1.2), rtol)
    return tw.Reinsured(
        gross, {"x": tw.ExcessOfLoss(limit=LIMIT, attachment=ATTACHMENT, reinstatements=RATES)}
    ).premiums()["x"]


def gemact_premium(nodes: int) -> float:
    """The layer has so many points, and the year's grid holds 16 limits."""
    import gemact

    layer = gemact.Layer(cover=LIMIT, deductible=ATTACHMENT, n_reinst=len(RATES), reinst_percentage=np.array(RATES))
    model = gemact.LossModel(
        gemact.Severity(dist="lognormal", par={"shape": 1.2, "scale": np.exp(2)}),
        gemact.Frequency(dist="poisson", par={"mu": 4}),
        gemact.PolicyStructure(layers=layer),
        aggr_loss_dist_method="fft",
        sev_discr_method="massdispersal",
        sev_discr_step=LIMIT / nodes,
        n_sev_discr_nodes=nodes,
        n_aggr_dist_nodes=16 * nodes,
    )
    return float(np.ravel(model.pure_premium_dist)[0])


def beside_gemact() -> None:
    """Its grid is doubled until it is as near as our tolerance, and then as our figure, to ours at 1e-10."""
    warnings.simplefilter("ignore")
    truth, nodes = our_premium(1e-10), 64
    print("\n| relative error | gemact's points | gemact | tailwave | ratio |\n|---|---|---|---|---|")
    for error in 1e-6, max(abs(our_premium() / truth - 1), 1e-10):
        while abs(gemact_premium(nodes) / truth - 1) > error and nodes < 2**18:
            nodes *= 2
        theirs, ours = best_times([partial(gemact_premium, nodes), our_premium], rounds=5)
        print(f"| {error:.0e} | {nodes:,} | {1e3 * theirs:.3g} ms | {1e3 * ours:.3g} ms | {theirs / ours:.2g} |")


def main() -> None:
    jobs, signal = {}, np.random.default_rng(0).random(2**21)
    for path in sys.argv[1:]:
        table = tw.read_table(path)
        events = {"rates": table["Rate"], "losses": {"all": table["Loss"]}}
        layer = tw.ExcessOfLoss(limit=10e6, attachment=5e6, reinstatements=[1])
        jobs |= {
            "the file, gross": partial(capital, events),
            "its net of a layer": partial(capital, events, {"x": layer}),
        }
    jobs["100,000 uncertain events"] = partial(capital, uncertain_events(100_000))
    print("| job | time | peak memory so far |\n|---|---|---|")
    for name, job in jobs.items():
        unit, seconds = best_times([lambda: np.fft.irfft(np.fft.rfft(signal)), job], rounds=2)
        print(f"| {name} | {seconds / unit:.1f} | {peak_megabytes():.0f} MB |", flush=True)
    if importlib.util.find_spec("gemact"):
        beside_gemact()


if __name__ == "__main__":
    main()
