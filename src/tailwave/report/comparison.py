"""The figures by which models are set side by side. One without treaties is its own gross."""

from collections.abc import Sequence

from tailwave.reinsurance.reinsured import Reinsured
from tailwave.report import capital, programme
from tailwave.report.cells import Row
from tailwave.report.figures import Modelled


def rows_of(model: Modelled, levels: Sequence[float], periods: Sequence[float]) -> dict[str, list[Row]]:
    gross, treaties = (model.gross, model.ceded.values()) if isinstance(model, Reinsured) else (model, ())
    totals = {"gross_mean": gross.mean(), "expected_recovery": sum((risk.mean() for risk in treaties), 0.0)}
    totals["premium"] = float(model.premiums().sum()) if isinstance(model, Reinsured) else 0.0
    measures = [{"level": x} | capital.measures(model, x) | programme.saved(gross, model, x) for x in levels]
    return {
        "models": [totals | {"mean": model.mean(), "std": model.std()}],
        "measures": measures,
        "exceedance": programme.curves(model, periods),
    }
