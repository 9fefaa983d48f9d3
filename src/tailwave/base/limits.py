"""The sizes beyond which a request is refused before anything is allocated."""

import math
from collections.abc import Sequence
from typing import Any

from tailwave.base import checks
from tailwave.base.errors import InputError

MOST_GRID_POINTS = 2**25
"""A grid of this many points needs about 4 GB while it is computed."""

_BYTES_PER_POINT = 128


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


def cells(count: int, what: str) -> None:
    """Refuse a table of more numbers than fit in about 4 GB."""
    if count > 16 * MOST_GRID_POINTS:
        raise InputError(f"{what} would hold {count:,} numbers; the limit is {16 * MOST_GRID_POINTS:,}")
