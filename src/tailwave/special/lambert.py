"""The Lambert W function, in the form that a branching process needs.

For 0 <= theta < 1, t = -W(-theta e^(-theta) z) / theta solves t = z exp(theta (t - 1)). Taken literally that
divides by theta and loses 1 - t near z = 1. Here w = 1 - z goes in and u = 1 - t comes out.

1 + W is a rational function R of p = sqrt(2 (1 + e x)). With p0 the p of z = 1,

    p^2 - p0^2 = 2 theta e^(1 - theta) w    and    theta u = R(p) - R(p0),

so u = 2 e^(1 - theta) w R[p, p0] / (p + p0), where R[p, p0] is the divided difference. Nothing cancels and
nothing iterates. The domain is |z| <= e^(theta - 1) / theta, the whole disc of convergence. On the unit
disc u is within 5e-15 relative of mpmath for theta from 1e-12 to 0.999999 (tests/special/test_lambert.py).
"""

from functools import lru_cache
from typing import Any

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.special.elementary import COMPILED_FROM
from tailwave.special.lambert_formula import DENOMINATOR, NUMERATOR, complement_formula
from tailwave.special.threads import in_parts


def borel_complement(w: Array, theta: float | Real, constants: Real | None = None) -> Array:
    """u = 1 - t at w = 1 - z. `theta` is a number, or a column with an entry to each row of `w`.

    A caller that comes back with the same column may keep its `constants_of`.
    """
    table = constants_of(theta) if constants is None else constants
    if w.size < COMPILED_FROM:
        u: Array = complement_formula(w, table.T[..., None] if np.ndim(theta) else table[0].tolist())
        return u if np.iscomplexobj(w) else u.real
    from tailwave.special import compiled

    rows = np.ascontiguousarray(w, dtype=complex).reshape(len(table), -1)
    u = np.empty_like(rows)
    in_parts(lambda part: compiled.complement(rows, table, part.start, part.stop, u), rows.shape[1], len(table))
    return (u if np.iscomplexobj(w) else u.real).reshape(w.shape)


def constants_of(theta: float | Real) -> Real:
    """What the formula needs of theta, a row to each."""
    return np.hstack(_constants(theta)) if isinstance(theta, np.ndarray) else np.array([_cached_constants(theta)])


def log_radius(theta: Any) -> Any:
    """The log of the branch point e^(theta - 1) / theta, without cancellation as theta nears 1."""
    d = 1 - theta
    y = d / (1 + theta)  # -log(theta) = 2 atanh(y), whose first term less d is d y
    series = 0.0
    for k in range(39, 1, -2):
        series = (series + 2 / k) * y * y
    with np.errstate(divide="ignore"):
        return np.where(theta > 0.5, y * (d + series), -d - np.log(theta))[()]


def _constants(theta: Any) -> tuple[Any, ...]:
    """p0, its square, the factor of w in p^2, and the numerator of 2 e^(1 - theta) R[p, p0]."""
    p0_squared = -2 * np.expm1(-log_radius(theta))
    p0, factor = np.sqrt(p0_squared), 2 * np.exp(1 - theta)
    # R(p0) = 1 - theta, so p - p0 divides numerator - (1 - theta) denominator.
    quotient, carried = [], 0.0
    for top, bottom in zip(NUMERATOR[:0:-1], DENOMINATOR[:0:-1], strict=True):
        carried = carried * p0 + (top - (1 - theta) * bottom)
        quotient.append(factor * carried)
    return (p0, p0_squared, theta * factor, *reversed(quotient))


@lru_cache(maxsize=256)
def _cached_constants(theta: float) -> tuple[float, ...]:
    return tuple(map(float, _constants(theta)))
