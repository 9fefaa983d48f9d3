"""The allocations that a portfolio offers, on a grid or not."""

import math
from abc import abstractmethod
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.models.risk import Risk
from tailwave.risk.distortions import DualPower, checked_assets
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

    def distortion_allocation(self, distortion: Any, assets: float = math.inf) -> "pd.Series[float]":
        """The linear natural allocation of `distorted_mean` (Mildenhall & Major, 2022).

        Totals at or above the assets are one state, in which lines are paid in proportion to their losses.
        """
        weights = self.distorted(distortion, assets, by_line=(lines := len(self.line_names)) > 1)
        found = self.answers.distortion_allocation(weights, assets, lines)
        return self._by_line("distortion", found.value)

    def percentile_layer_allocation(self, level: float) -> "pd.Series[float]":
        """Each layer of capital up to VaR goes to the lines by their part of the totals above it (Bodoff, 2007)."""
        level = checks.level(level)
        return self._by_line("percentile_layer", self.answers.percentile_layers(level, len(self.line_names)).value)

    def pricing(self, distortion: Any, *, level: float | None = None, assets: float | None = None) -> "pd.DataFrame":
        """Each line's ``expected_loss``, ``premium``, ``margin`` and ``loss_ratio``, and a last row for the whole.

        The assets are given, or are VaR at a level. Losses are what those can pay. The last row also has the
        ``capital``, which is the assets less the premium, and the ``return`` on it, which is the margin over that.
        """
        import pandas as pd

        checks.exactly_one(level=level, assets=assets)
        if level is not None and not (assets := self.value_at_risk(checks.number("level", level))):
            raise InputError(f"VaR at {level:.12g} is 0, so there are no assets to price; take a higher level")
        assets = checked_assets(assets)
        loss, premium = (self.distortion_allocation(g, assets).to_numpy() for g in (DualPower(1), distortion))
        names = [*self.line_names, "all lines" if "total" in self.line_names else "total"]
        table = pd.DataFrame(
            {"expected_loss": np.append(loss, loss.sum()), "premium": np.append(premium, premium.sum())},
            index=pd.Index(names, name="line", tupleize_cols=False),
        )
        table["margin"] = table["premium"] - table["expected_loss"]
        table["loss_ratio"] = table["expected_loss"] / table["premium"]
        capital = assets - premium.sum()
        table["capital"] = np.append(np.full(loss.size, np.nan), capital if capital > 1e-12 * premium.sum() else 0.0)
        table["return"] = table["margin"] / table["capital"].replace(0, np.nan)
        return table

    def _by_line(self, name: str, values: Real) -> "pd.Series[float]":
        import pandas as pd

        return pd.Series(values, index=self._index, name=name)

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
            return self._by_line(name, values[0])
        return pd.DataFrame(values, index=pd.Index(np.asarray(value), name=argument), columns=self._index)
