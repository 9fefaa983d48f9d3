"""What a user can say of a file, to settle what the file leaves open."""

import re
import reprlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Array, Integers
from tailwave.base.errors import InputError

RowNumbers: TypeAlias = str | int | Iterable[int] | None
"""Rows as the file numbers them, from 1: a list, or text such as ``"7,12-14"``."""


@dataclass(frozen=True)
class Options:
    """See `read_table`. With `drop_invalid`, a row that is not data and cannot be explained is left out."""

    decimal: str | None = None
    day_first: bool | None = None
    year_first: bool = False
    encoding: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    skip_rows: RowNumbers = None
    keep_rows: RowNumbers = None
    one_currency: bool = False
    drop_invalid: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', got {self.decimal!r}")
        if self.year_first and self.day_first is not None:
            raise InputError("dates start with the day, the month or the year: name only one of them")
        if self.header_row is not None:
            checks.whole("header_row", self.header_row)

    def named_rows(self, rows: Integers, size: int) -> tuple[Array, Array]:
        """Which of these rows, in a file of `size`, are to be skipped, and which to be kept."""
        skip, keep = (_among(name, getattr(self, name), size)[rows] for name in ("skip_rows", "keep_rows"))
        if (both := skip & keep).any():
            raise InputError(f"row {rows[both][0]} is named both to skip and to keep")
        return skip, keep


def _among(name: str, given: RowNumbers, size: int) -> Array:
    named = np.zeros(size + 1, bool)
    parts = [] if given is None else given.split(",") if isinstance(given, str) else given
    for part in parts if isinstance(parts, Iterable) else [parts]:
        found = re.fullmatch(r"\s*(\d{1,12})(?:\s*-\s*(\d{1,12}))?\s*", str(part))
        if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]) <= size:
            raise InputError(f"{name} must be rows from 1 to {size}, such as 7,12-14, got {reprlib.repr(part)}")
        named[int(found[1]) : int(found[2] or found[1]) + 1] = True
    return named
