"""Array types, and the rule that a scalar in gives a float out."""

from collections.abc import Iterable
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Real: TypeAlias = NDArray[np.float64]
Complex: TypeAlias = NDArray[np.complex128]
Integers: TypeAlias = NDArray[np.int64]
Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = "int | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator | None"

EPSILON = float(np.finfo(float).eps)
SMALLEST = 1e-300
"""Probabilities below this count as zero: their products would leave the range of a double."""


def shaped_like(given: Array, values: Array) -> Any:
    """`values` in the shape of `given`, or as a Python number if that was a scalar."""
    return values.item() if given.ndim == 0 else values.reshape(given.shape)


def plain(values: Any) -> Any:
    """A float, unless these are a stack's column."""
    return values if np.ndim(values) else float(values)


def times(a: Any, b: Any) -> Any:
    """A product in which zero times infinity is zero, as in any expectation."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where((a == 0) | (b == 0), 0.0, np.multiply(a, b))[()]


def added(arrays: Iterable[Array]) -> Array:
    """The sum of one or more arrays. One that is alone is not copied."""
    return reduce(np.add, arrays)
