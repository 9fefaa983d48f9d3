"""Setting each figure's error beside its tolerance. This is the one place that warns of a measure or an allocation."""

import math
from typing import Any

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.errors import warn_inaccurate
from tailwave.solver.source import LATTICE_TOLERANCE, NEGLIGIBLE, Estimate

_WORTH_A_TOLERANCE = 0.01  # a larger relative error is not offered as an rtol


def warn_if_missed(
    name: str, given: Real, figures: Estimate, tolerance: float, allowance: Any = 0.0, advice: str = ""
) -> None:
    """Warn of the worst figure whose error is above `tolerance` times its value, plus an absolute `allowance`.

    The first axis of the figures follows `given`, the levels or the amounts that were asked about.
    """
    values, errors = np.asarray(figures.value, float), np.asarray(figures.error, float)
    with np.errstate(all="ignore"):
        missed = ~(errors <= tolerance * np.abs(values) + allowance + 4 * NEGLIGIBLE) & ~np.isinf(values)
        if not missed.any():
            return
        relative = np.where(missed, np.nan_to_num(errors / np.abs(values), nan=np.inf, posinf=np.inf), 0)
    worst = int(relative.argmax())
    at = given.flat[worst * given.size // values.size]
    others = f" ({missed.sum()} figures are affected; this is the worst)" if missed.sum() > 1 else ""
    share, error = relative.flat[worst], errors.flat[worst]
    size = f"{error:.2g} ({share:.1g} relative)" if share < math.inf else f"{error:.2g}"
    warn_inaccurate(
        f"{name} at {at:.12g} is {values.flat[worst]:.12g}, but may be off by {size}, which misses the tolerance "
        f"of {tolerance:g}{others}. {advice or _advice(share, tolerance)}"
    )


def _advice(share: float, tolerance: float) -> str:
    first = "Use it only to that accuracy"
    if share < _WORTH_A_TOLERANCE and tolerance > LATTICE_TOLERANCE:
        first = f"Pass rtol={10.0 ** math.ceil(math.log10(share)):g} if that will do"
    return (
        f"{first}. For VaR and TVaR, bounds() gives a sure bracket; with many different claim amounts, rounding "
        "them to a common unit helps."
    )
