"""The shape of a cell: its text with every digit made a 9.

A million amounts have a dozen shapes. So each shape is understood once, and its cells are then cut alike.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tailwave.base.arrays import Array, Integers

_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_BETWEEN = "\x00"  # no cell holds it


class Shapes(NamedTuple):
    """The different shapes of some texts, and which of them each text has."""

    distinct: list[str]
    codes: Integers

    def groups(self) -> Iterator[tuple[str, Integers]]:
        """Each shape, with the places of its texts."""
        order = np.argsort(self.codes.astype(np.min_scalar_type(len(self.distinct))), kind="stable")
        ends = np.cumsum(np.bincount(self.codes, minlength=len(self.distinct))).tolist()
        for shape, start, end in zip(self.distinct, [0, *ends], ends, strict=False):
            if end > start:
                yield shape, order[start:end]


def factorized(values: Any) -> tuple[Integers, Array]:
    """A code to each value, and the different values that the codes point to. What is missing has the code -1."""
    import pandas as pd

    return pd.factorize(np.asarray(values, object))


def shapes_of(texts: Array) -> Shapes:
    codes, distinct = factorized(shape_of(_BETWEEN.join(texts.tolist())).split(_BETWEEN)[: len(texts)])
    return Shapes(distinct.tolist(), codes)


def shape_of(text: str) -> str:
    return text.encode(errors="replace").translate(_NINES).decode()
