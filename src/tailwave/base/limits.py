"""The sizes beyond which a request is refused before anything is allocated."""

import math
from collections.abc import Sequence
from typing import Any

from tailwave.base import checks
from tailwave.base.errors import InputError

MOST_GRID_POINTS = 2**25
"""A grid of this many points needs about 4 GB while it is computed."""

_BYTES_PER_POINT = 128

MOST_OUTCOMES = 2**30
"""A sample of this size fills 8.6 GB, and drawing it takes several such arrays."""

MOST_DRAWS = 1e10
"""The random numbers of one simulation, counts and claims together. This many take some minutes."""

LARGEST_DRAWN_COUNT = 9e18
"""Simulated counts are 64-bit integers, which end at 9.2e18."""

LARGEST_STEADY_COUNT = 1e24
"""The mean of a Poisson count, or the squared mean over the variance of another.

Beyond this the total varies by less than 1e-12 of itself, and amounts that close count as one point.
"""

LARGEST_EXPECTED_COUNT = 1e150
"""The mean of any count. Its square must be a double."""

MOST_LEVELS = 300
"""Portfolios and terms, each inside the last. A level takes three of the 1,000 calls that Python lets nest."""

MOST_PARTS = 5_000_000
"""Compounds and shocks in the portfolios that are a portfolio's lines, counted as often as they stand there.

Each takes memory and time of its own, and a portfolio that holds another twice doubles their number.
"""

MOST_DENSITY_TABLES = 3
"""Risks with continuous claim sizes, each tabulated inside the next. Every level multiplies the work."""

MOST_CLAIM_TABLES = 8
"""Risks on a lattice, each the claim size of the next. Every level multiplies the work, though by less."""

MOST_TABLES = 20
"""Tabulated risks of any kind, each inside the next. Annual terms on a lattice are the cheapest."""


def grid_size(size: Any) -> int:
    """`size` as the number of points of a grid that fits in memory."""
    size = checks.whole("size", size, at_least=1)
    if size > MOST_GRID_POINTS:
        raise InputError(
            f"size {size:,} would need about {size * _BYTES_PER_POINT / 1e9:,.0f} GB of memory; the limit is "
            f"{MOST_GRID_POINTS:,} points. Take a larger step, or ask the model itself, which needs no grid"
        )
    return int(size)


def claim_points(count: float, step: float) -> None:
    """Refuse claims that spread over more points than a grid, and the room that a question needs past it."""
    if count > 3 * MOST_GRID_POINTS:
        raise InputError(f"the claims cover {count:,.0f} steps of {step:.12g}: too many. Take a larger step")


def joint_sizes(sizes: Sequence[int]) -> None:
    """Refuse a joint grid whose transform, which is at least twice as long on every axis, would not fit."""
    if sum(math.log2(2 * size) for size in sizes) > math.log2(2 * MOST_GRID_POINTS):
        shape = " x ".join(f"{size:,}" for size in sizes[:6]) + " x ..." * (len(sizes) > 6)
        raise InputError(
            f"a joint grid of {shape} would not fit in memory: doubled on every axis, it may have "
            f"{2 * MOST_GRID_POINTS:,} points. Take a larger step and a smaller size, or fewer lines"
        )


def sample_size(size: Any) -> int:
    """`size` as the length of a sample that fits in memory."""
    size = checks.whole("size", size)
    if size > MOST_OUTCOMES:
        raise InputError(
            f"a sample of size {size:.12g} would need about {8e-9 * size:.3g} GB of memory; the limit is "
            f"{MOST_OUTCOMES:,} outcomes. Take a smaller size"
        )
    return int(size)


def draws(count: float) -> None:
    """Refuse a simulation that would take many minutes."""
    if count > MOST_DRAWS:
        raise InputError(
            f"the simulation would draw about {count:.3g} counts and claims, or more; the limit is {MOST_DRAWS:.0e}. "
            "Simulate fewer outcomes, or ask the model itself, which needs no simulation"
        )


def drawn_count(mean: float) -> None:
    """Refuse to draw a count that would overflow. One without a mean may still be small as a rule."""
    if LARGEST_DRAWN_COUNT < mean < math.inf:
        raise InputError(f"a count of mean {mean:.3g} cannot be simulated; the limit is {LARGEST_DRAWN_COUNT:.0e}")


def cells(count: int, what: str) -> None:
    """Refuse a table of more numbers than fit in about 4 GB."""
    if count > 16 * MOST_GRID_POINTS:
        raise InputError(f"{what} would hold {count:,} numbers; the limit is {16 * MOST_GRID_POINTS:,}")
