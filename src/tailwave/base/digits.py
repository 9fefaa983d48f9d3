"""Numbers as a reader wants to see them."""

import math
from collections.abc import Iterable

SIGNIFICANT = 6


def decimals_for(values: Iterable[float]) -> int:
    """The decimals that give the largest of some amounts six significant digits, for all of them to share."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    return max(SIGNIFICANT - 1 - math.floor(math.log10(largest)), 0) if largest else 0


def amount(value: float, decimals: int | None = None) -> str:
    """With thousands separators. One that the shared decimals would hide keeps three digits of its own."""
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else "infinite"
    decimals = decimals_for([value]) if decimals is None else decimals
    if abs(value) >= 1e18 or decimals > 14:
        return f"{value:.{SIGNIFICANT}g}"
    if 0 < abs(value) < min(10.0 ** (2 - decimals), 1):
        return f"{value:.3g}"
    return f"{value:,.{decimals}f}"


def error(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.0e}" if value else "0"


def tick(value: float) -> str:
    """For an axis, where there is room for about ten characters."""
    for size, word in (1e12, "tn"), (1e9, "bn"), (1e6, "m"):
        if size <= abs(value) < 1e15:
            return f"{value / size:,.8g}{word}"
    return f"{value:,.8g}"


def level(value: float) -> str:
    return f"{100 * value:.12g}%"
