"""The allocations that a portfolio offers, on a grid or not."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base import checks
from tailwave.base.errors import InputError
from tailwave.models.risk import Risk
from tailwave.solver.source import Allocating

if TYPE_CHECKING:
    import pandas as pd


class Allocations(Risk):
    """A total that is made of named lines.

    Each allocation adds up to the total's own figure. A scalar gives a Series by line; a sequence gives a
    DataFrame with a row to a value and a column to a line.
    """

    @property
    @abstractmethod
    def source(self) -> Allocating: ...

    @property
    @abstractmethod
    def line_names(self) -> Sequence[Hashable]: ...

    def cte_allocation(self, *, threshold: ArrayLike | None = None, level: ArrayLike | None = None) -> Any:
        """E[line given S > threshold], or the same at the VaR of a level. It adds up to the CTE."""
        if checks.exactly_one(threshold=threshold, level=level) == "threshold":
            return self._allocated("cte", "threshold", threshold)
        return self._allocated("cte", "level", level)

    def euler_allocation(self, *, total: ArrayLike | None = None, level: ArrayLike | None = None) -> Any:
        """E[line given S = total], or the same at the VaR of a level. It adds up to that total."""
        if checks.exactly_one(total=total, level=level) == "total":
            return self._allocated("euler", "total", total)
        return self._allocated("euler", "level", level)

    def tvar_allocation(self, level: ArrayLike) -> Any:
        """Each line's mean over the worst 1 - level of outcomes, an atom at VaR being split. It adds up to TVaR."""
        return self._allocated("tvar", "level", level)

    @cached_property
    def _index(self) -> "pd.Index[Any]":
        import pandas as pd

        names: list[Any] = list(self.line_names)
        index: pd.Index[Any] = pd.Index(names, name="line", tupleize_cols=False)
        return index

    def _allocated(self, name: str, argument: str, value: Any) -> "pd.Series[float] | pd.DataFrame":
        given = checks.levels(value) if argument == "level" else self._points(argument, value)
        if given.ndim > 1:
            raise InputError(f"{argument} must be a number or a flat sequence, got shape {given.shape}")
        values = self.answers.allocations(name, argument, given.reshape(-1), len(self.line_names)).value
        import pandas as pd

        if np.ndim(value) == 0:
            return pd.Series(values[0], index=self._index, name=name)
        return pd.DataFrame(values, index=pd.Index(np.asarray(value), name=argument), columns=self._index)
