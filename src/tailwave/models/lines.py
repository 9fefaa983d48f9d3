"""What a total can say of its lines one by one: their covariances, and the capital that each would need alone."""

import copy
import math
from abc import abstractmethod
from collections.abc import Hashable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from tailwave.base import checks, limits
from tailwave.base.arrays import Real, times
from tailwave.base.errors import InputError
from tailwave.base.progress import tracked
from tailwave.models.allocations import Allocations
from tailwave.models.model import Model
from tailwave.solver.source import Estimate
from tailwave.transform.book import Book

if TYPE_CHECKING:
    import pandas as pd


class Lines(Model, Allocations):
    """A total whose lines can each be looked at alone."""

    @abstractmethod
    def line(self, name: Hashable) -> Model:
        """One line's own distribution."""

    @property
    @abstractmethod
    def line_means(self) -> Real: ...

    @property
    def book_of_events(self) -> Book:
        """The streams, each on its own lines."""
        raise InputError("the covariances under annual terms are not computed; estimate them with simulate")

    def _require_line(self, name: Hashable) -> None:
        if name not in self.line_names:
            raise InputError(f"unknown line {name!r}; {checks.suggestion(str(name), list(map(str, self.line_names)))}")

    def roughly_alone(self, level: float) -> tuple[Estimate, Estimate]:
        """The VaR and TVaR of each line, as far as they can be had for many lines at once."""
        return Estimate(*(unknown := np.full((2, len(self.line_names)), np.inf))), Estimate(*unknown.copy())

    @property
    def line_tolerances(self) -> Real:
        """What those must meet to stand."""
        return np.zeros(len(self.line_names))

    @staticmethod
    def unsure_lines(var: Estimate, tvar: Estimate, rtol: Real) -> list[int]:
        """The places at which those miss these tolerances."""
        is_sure = (var.error <= times(rtol, var.value)) & (tvar.error <= times(rtol, tvar.value))
        return [int(place) for place in np.flatnonzero(~(is_sure & (var.value < math.inf)))]

    def covariance(self) -> "pd.DataFrame":
        """The lines' covariance matrix. An entry that does not exist is infinite."""
        import pandas as pd

        limits.cells(len(self.line_names) ** 2, "the covariance matrix")
        return pd.DataFrame(self.covariance_matrix(), index=self._index, columns=self._index)

    def covariance_matrix(self) -> Real:
        return self.whole.covariance_matrix() if self.whole else self.book_of_events.covariance()

    def stand_alone(self, level: float) -> "pd.DataFrame":
        """Each line's ``mean``, ``value_at_risk`` and ``tvar`` on its own, with no diversification."""
        import pandas as pd

        level, names = checks.level(level), self.line_names
        var, tvar = self.roughly_alone(level)
        table = np.column_stack([self.line_means, var.value, tvar.value])
        others = self.unsure_lines(var, tvar, self.line_tolerances)
        for place in tracked(others, len(others), "stand-alone capital"):
            line = copy.copy(self.line(names[place]))  # a copy keeps none of its work, which adds up in a large book
            table[place] = line.mean(), line.value_at_risk(level), line.tvar(level)
        return pd.DataFrame(table, index=self._index, columns=["mean", "value_at_risk", "tvar"])

    def allocations(self, level: float) -> "pd.DataFrame":
        """The rules side by side: ``tvar``, ``euler``, ``percentile_layer``, ``covariance`` and ``stand_alone``.

        The first adds up to TVaR, and the others to VaR. The last two are in proportion to each line's covariance with
        the total, and to its own VaR. They are NaN where those are infinite, all zero or not computed.
        """
        import pandas as pd

        level = checks.level(level)
        var, covariances = self.value_at_risk(level), np.full(len(self.line_names), np.nan)
        with suppress(InputError):
            covariances = self.covariance_matrix().sum(axis=1)
        keys = {"covariance": covariances, "stand_alone": self.stand_alone(level)["value_at_risk"].to_numpy()}
        rules = {"tvar": self.tvar_allocation(level), "euler": self.euler_allocation(level=level)}
        rules["percentile_layer"] = self.percentile_layer_allocation(level)
        shares = {name: var * own / (own.sum() if 0 < own.sum() < math.inf else math.nan) for name, own in keys.items()}
        return pd.DataFrame({name: np.asarray(own) for name, own in (rules | shares).items()}, index=self._index)

    def diversification_benefit(self, level: float, measure: str = "tvar") -> float:
        """The lines' stand-alone figures, added up, less the portfolio's. `measure` may be ``"value_at_risk"``."""
        checks.one_of("measure", measure, ("tvar", "value_at_risk"))
        if (together := getattr(self, measure)(checks.number("level", level))) == math.inf:
            raise InputError("TVaR is infinite, so it has no diversification benefit; try measure='value_at_risk'")
        return float(self.stand_alone(level)[measure].sum() - together)
