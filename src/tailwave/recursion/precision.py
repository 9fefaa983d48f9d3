"""Running an unstable recursion in as many digits as it turns out to need."""

import decimal
from collections.abc import Callable
from decimal import Decimal

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.base.errors import InputError

MOST_STEPS = 3e10
"""Multiplications of doubles that a recursion may take: a minute or so. One of 40 digits counts as 400."""

_AGREEMENT = Decimal("1e-14")
_UNDERFLOW = Decimal("1e-330")


class NotApplicable(InputError):
    """A method cannot be used on this count or these claims."""


class OverBudget(InputError):
    """A recursion would take too long on this grid."""


def afford(name: str, steps: float) -> None:
    if steps > MOST_STEPS:
        raise OverBudget(
            f"{name} would take about {steps / MOST_STEPS:,.0f} times its budget. Use a smaller grid, or the FFT"
        )


def digits(count: int) -> "decimal._ContextManager":
    """This many digits, and a range in which nothing underflows."""
    return decimal.localcontext(decimal.Context(prec=count, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX))


def decimals(values: Real) -> Array:
    """The exact values of some doubles."""
    return np.array([Decimal(value) for value in values.tolist()], object)


def until_settled(name: str, multiplications: float, run: Callable[[], Array]) -> Real:
    """`run` in twice the digits each time, until two runs agree in every term."""
    previous, count = None, 40
    while True:
        afford(
            f"{name}, which is unstable here and needs over {count // 2} digits,",
            multiplications * 400 * max(count / 200, 1) ** 1.6,
        )
        with digits(count):
            current = run()
            if previous is not None and all(
                abs(a - b) <= _AGREEMENT * abs(b) + _UNDERFLOW for a, b in zip(previous, current, strict=True)
            ):
                return np.asarray(np.maximum(np.array(current, float), 0))
        previous, count = current, 2 * count


def trimmed(claims: Array) -> Array:
    """Without the zeros at the end, which would only cost time."""
    return claims[: max(np.flatnonzero(claims), default=0) + 1]
