"""Correlation matrices: checking them, matching them to lines, and mending one that cannot be."""

import reprlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.base.value import ArrayValue

_ROUNDING = 1e-9  # in an entry, and in an eigenvalue for each line
_SETTLED, _MOST_STEPS = 1e-12, 5000


@dataclass(frozen=True, eq=False, repr=False)
class Correlations(ArrayValue):
    """A symmetric matrix with ones on its diagonal. Without `names` it is in the lines' order."""

    matrix: Real
    names: tuple[Hashable, ...] | None = None

    def __post_init__(self) -> None:
        self._set(matrix=self.matrix)

    def __repr__(self) -> str:
        rows = self.matrix.tolist()
        if self.names is None:
            return repr(rows)
        return repr({name: dict(zip(self.names, row, strict=True)) for name, row in zip(self.names, rows, strict=True)})

    @classmethod
    def of(cls, given: Any, names: tuple[Hashable, ...] | None = None) -> "Correlations":
        """From nested lists, an array, a DataFrame or a dict of dicts. A labelled one may give only one triangle."""
        if isinstance(given, NearestCorrelation):
            given = given.matrix
        if isinstance(given, Correlations):
            return given
        names, values = _labelled(given) if hasattr(given, "items") else (names, given)
        try:
            matrix = np.array(values, float)
        except (TypeError, ValueError):
            matrix = np.zeros(0)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
            raise InputError(f"correlation must be a number or a square matrix of numbers, got {reprlib.repr(given)}")
        return cls(_completed(matrix, names or range(1, len(matrix) + 1)), names)

    def among(self, lines: Sequence[Hashable]) -> Real:
        """The matrix of these lines, in their order."""
        if self.names is None:
            if len(self.matrix) != len(lines):
                raise InputError(
                    f"the correlation matrix has {len(self.matrix)} rows, but there are {len(lines)} lines"
                )
            return self.matrix
        places = {name: place for place, name in enumerate(self.names)}
        for line in lines:
            if line not in places:
                hint = checks.suggestion(str(line), list(map(str, places)))
                raise InputError(f"the correlation matrix has no line {line!r}; {hint}")
        return self.matrix[np.ix_(*[[places[line] for line in lines]] * 2)]


def _labelled(table: Any) -> tuple[tuple[Hashable, ...], Any]:
    """The names, and the entries with their rows in the order of the columns."""
    import pandas as pd

    try:
        frame = pd.DataFrame(table)
    except (TypeError, ValueError):
        raise InputError(f"correlation must be a number or a square matrix, got {reprlib.repr(table)}") from None
    if frame.columns.has_duplicates or frame.index.has_duplicates:
        raise InputError("the correlation matrix must name each line once in its rows and once in its columns")
    if isinstance(frame.index, pd.RangeIndex) and len(frame) == frame.shape[1] and 0 not in frame.columns:
        return tuple(frame.columns), frame.to_numpy()  # the rows have no labels
    names = list(dict.fromkeys([*frame.columns, *frame.index]))
    return tuple(names), frame.reindex(index=names, columns=names).to_numpy()


def _completed(matrix: Real, names: Sequence[Hashable]) -> Real:
    """A missing entry is that of the other triangle, or 1 on the diagonal."""

    def refuse(faults: Any, fault: str) -> None:
        if faults.any():
            row, column = np.argwhere(faults)[0]
            entries = {"entry": f"{matrix[row, column]:.12g}", "mirrored": f"{matrix[column, row]:.12g}"}
            raise InputError(f"the correlation of {names[row]!r} with {names[column]!r} {fault.format(**entries)}")

    diagonal = np.eye(len(matrix), dtype=bool)
    matrix = np.where(np.isnan(matrix), np.where(diagonal, 1, matrix.T), matrix)
    refuse(np.isnan(matrix), "is missing. Write 0 where there is none")
    refuse(np.abs(matrix) > 1 + _ROUNDING, "is {entry}, but must be from -1 to 1")
    refuse(diagonal & (np.abs(matrix - 1) > _ROUNDING), "is {entry}, but must be 1")
    refuse(np.abs(matrix - matrix.T) > _ROUNDING, "is {entry}, but the other way round it is {mirrored}")
    return np.where(diagonal, 1.0, np.clip((matrix + matrix.T) / 2, -1, 1))


def root(matrix: Real) -> Real:
    """A matrix (factors, lines) that gives independent normals these correlations, the weightiest factor first."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -_ROUNDING * len(matrix):
        raise InputError(
            f"no {len(matrix)} lines can have these correlations: the matrix is not positive semi-definite, and its "
            f"least eigenvalue is {values[0]:.4g}. nearest_correlation(matrix) gives the nearest that is; in a model "
            "file, write nearest = true"
        )
    factors = (vectors * np.sqrt(np.maximum(values, 0))).T[values > _SETTLED][::-1]
    return np.asarray(factors / np.linalg.norm(factors, axis=0))


@dataclass(frozen=True, eq=False, repr=False)
class NearestCorrelation:
    """A mended correlation matrix. A copula takes it as it is.

    Attributes
    ----------
    matrix
        A DataFrame if the given one had labels, and else an array.
    largest_change
        The most that any correlation moved.
    distance
        The root of the sum of all entries' squared changes.
    """

    matrix: Any
    largest_change: float
    distance: float

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Real:
        return np.array(self.matrix, dtype)

    def __repr__(self) -> str:
        return f"{self.matrix!r}\nlargest change {self.largest_change:.4g}, distance {self.distance:.4g}"


def nearest_correlation(correlation: Any) -> NearestCorrelation:
    """The positive semi-definite correlation matrix that is nearest to this one, and how far it moved.

    Nearest is by the sum of squared changes, and it is found by alternating projections (Higham, 2002). A matrix that
    is sound stays as it is.

    Examples
    --------
    >>> import tailwave as tw
    >>> round(tw.nearest_correlation([[1, 1, 0], [1, 1, 1], [0, 1, 1]]).largest_change, 4)
    0.2393
    """
    import pandas as pd

    given = Correlations.of(correlation)
    is_sound = np.linalg.eigvalsh(given.matrix)[0] >= -_ROUNDING * len(given.matrix)
    mended = given.matrix.copy() if is_sound else _projected(given.matrix)
    change, names = mended - given.matrix, list[Any](given.names or ())
    matrix = pd.DataFrame(mended, index=names, columns=names) if names else mended
    return NearestCorrelation(matrix, float(np.abs(change).max()), float(np.linalg.norm(change)))


def _projected(matrix: Real) -> Real:
    """Only the diagonal needs correcting between projections, until the projection has ones there."""
    shifted = matrix.copy()
    for _ in range(_MOST_STEPS):
        values, vectors = np.linalg.eigh(shifted)
        sound = (vectors * np.maximum(values, 0)) @ vectors.T
        shifted += np.diag(short := 1 - np.diag(sound))
        if np.abs(short).max() < _SETTLED:
            break
    scaled = sound / np.sqrt(np.outer(np.diag(sound), np.diag(sound)))
    return np.where(np.eye(len(matrix)), 1.0, np.clip((scaled + scaled.T) / 2, -1, 1))
