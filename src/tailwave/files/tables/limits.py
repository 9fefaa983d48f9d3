"""The sizes beyond which a table is refused. Each is checked before the memory for it is taken."""

from tailwave.base.errors import InputError

MOST_BYTES = 512 * 2**20
"""Of a file, and of what it unpacks to."""
MOST_ROWS = 10_000_000
MOST_COLUMNS = 4096
MOST_CELLS = 100_000_000
"""Rows times columns. Empty cells count, since a table holds them too."""


def check_unpacked(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MOST_BYTES // 2**20:,} MB")


def check_shape(rows: int, columns: int) -> None:
    for size, most, what in (rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns"):
        if size > most:
            raise InputError(f"it has more than the limit of {most:,} {what}")
    if rows * columns > MOST_CELLS:
        raise InputError(f"it has more than the limit of {MOST_CELLS:,} cells")
