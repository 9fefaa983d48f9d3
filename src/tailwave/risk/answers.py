"""The figures of one risk: worked out once, and each set beside its tolerance before it is given out."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import cast

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.risk import allocation, measures
from tailwave.risk.allocation import Shares
from tailwave.risk.distortions import Distortion
from tailwave.risk.layers import Tail
from tailwave.risk.spectral import Distorted, Percentile, Weights
from tailwave.risk.spectral_allocation import Division, line_means
from tailwave.risk.tolerance import warn_if_missed
from tailwave.solver.source import UNRESOLVED_SHARE, Allocating, Estimate, Source

_MOST_KEPT = 2048  # figures, each of two numbers
_ERRATIC = (
    "The exact Euler allocation has no useful meaning here. The total can take a great many separate amounts, and each "
    "is made up of different claims, so the lines' shares jump from one amount to the next. The figures given are an "
    "average over nearby totals. Use tvar_allocation instead; for a narrow range of levels from a to b, take "
    "((1 - a) * tvar_allocation(a) - (1 - b) * tvar_allocation(b)) / (b - a)."
)
_AS_IT_IS = "Use it only to that accuracy."
_FAR_OUT = f"{_AS_IT_IS} Without finite assets it rests on the far tail, which is the hardest part."
_SAMPLED = (
    "The copula was sampled as far as memory allows. Use the figure only to that accuracy, or pass a larger "
    "sampling_rtol; factors and scenarios need no sampling."
)


def _of_assets(assets: float) -> str:
    return _FAR_OUT if assets == math.inf else _AS_IT_IS


class Answers:
    """Keeps the figures given, so that all at one level rest on one VaR and allocations add up to the last digit."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._advice = _SAMPLED if source.samples_a_copula else ""
        self._kept: dict[tuple[str, float], Estimate] = {}
        self._last_shares: tuple[float, Shares] | None = None

    def at_points(self, name: str, x: Real, measure: Callable[[Source, Real], Estimate] | None = None) -> Estimate:
        """The ``sf``, ``cdf``, ``pmf``, ``stop_loss`` or ``cte`` at each amount, or else a `measure` of that name."""
        with np.errstate(all="ignore"):
            found = self._cte(x) if name == "cte" else (measure or getattr(measures, name))(self.source, x)
        warn_if_missed(name, x, found, self.source.tolerance, advice=self._advice)
        return found

    def at_levels(self, name: str, levels: Real) -> Estimate:
        """The ``value_at_risk``, ``tvar`` or ``cte`` at each level."""
        found = Estimate(*np.reshape([self.at_level(name, level) for level in levels.tolist()], (-1, 2)).T)
        warn_if_missed(name, levels, found, self.source.tolerance, advice=self._advice)
        return found

    def summary_row(self, level: float) -> dict[str, float]:
        """VaR, TVaR and CTE with their errors. The CTE is NaN where there is nothing to condition on."""
        row: dict[str, float] = {}
        for name in ("value_at_risk", "tvar", "cte"):
            try:
                row[name], row[f"{name}_error"] = (part.item() for part in self.at_levels(name, np.array([level])))
            except InputError:
                if name != "cte":
                    raise
                row |= {"cte": math.nan, "cte_error": math.nan}
        return row

    def allocations(self, rule: str, argument: str, given: Real, lines: int) -> Estimate:
        """By the rule ``tvar``, ``cte`` or ``euler``, at each ``level``, ``threshold`` or ``total``: (given, lines)."""
        with np.errstate(all="ignore"):
            found = [self._shares(rule, argument, x) for x in given.tolist()]
        values, errors = np.reshape([shares[:2] for shares in found], (-1, 2, lines)).transpose(1, 0, 2)
        allowance = UNRESOLVED_SHARE * np.where(values < math.inf, values, 0).sum(axis=1, keepdims=True)
        table = Estimate(values, errors)
        advice = _ERRATIC if any(shares.erratic for shares in found) else self._advice
        warn_if_missed(f"{rule}_allocation", given, table, self.source.share_tolerance, allowance, advice)
        return table

    def at_level(self, name: str, level: float) -> Estimate:
        """One of `at_levels`, without a warning."""
        if (found := self._kept.get((name, level))) is not None:
            return found
        with np.errstate(all="ignore"):
            if name == "value_at_risk":
                return self._keep(name, level, self.source.quantile(level, self.source.tolerance))
            var = self.at_level("value_at_risk", level)
            if name == "tvar":
                return self._keep(name, level, measures.tvar(self.source, level, var))
            tvar = self.at_level("tvar", level)
            if (difference := measures.cte_less_tvar(self.source, level, var, tvar.value)) is not None:
                return self._keep(name, level, Estimate(tvar.value, tvar.error + difference))
            value, error = self._cte(np.array([var.value]))
            unsure = abs(value[0] - tvar.value) if var.error else 0.0  # whether VaR is this atom
            return self._keep(name, level, Estimate(float(value[0]), float(error[0]) + var.error + unsure))

    @cached_property
    def _tail(self) -> Tail:
        return Tail(self.source)

    @np.errstate(all="ignore")
    def distorted(
        self, distortion: Distortion, assets: float, moment: Callable[[int], float], by_line: bool
    ) -> Distorted:
        """Without a warning. If it is to be divided `by_line`, it is made sure enough for the smallest."""
        return Distorted(self._tail, distortion, assets, moment, self._least_line if by_line else 1.0)

    @cached_property
    def _least_line(self) -> float:
        """The least line's part of the mean, as far as such a part is held to the tolerance."""
        means = line_means(cast(Allocating, self.source))
        if not 0 < means.sum() < math.inf:
            return 1.0
        return max(float(means[means > 0].min() / means.sum()), UNRESOLVED_SHARE / self._tail.tolerance)

    def distorted_mean(self, weights: Distorted, assets: float) -> float:
        name, tolerance = "distorted_mean with assets", self._tail.tolerance
        warn_if_missed(name, np.array([assets]), weights.figure, tolerance, advice=_of_assets(assets))
        return float(weights.figure.value)

    def distortion_allocation(self, weights: Distorted, assets: float, lines: int) -> Estimate:
        if weights.figure.value == math.inf:
            raise InputError("the distorted mean is infinite, so it cannot be allocated. Give finite assets")
        return self._divided("distortion_allocation with assets", assets, weights, lines)

    @np.errstate(all="ignore")
    def percentile_layers(self, level: float, lines: int) -> Estimate:
        weights = Percentile(self._tail, self.at_level("value_at_risk", level), self._least_line if lines > 1 else 1.0)
        return self._divided("percentile_layer_allocation", level, weights, lines)

    @np.errstate(all="ignore")
    def _divided(self, name: str, at: float, weights: Weights, lines: int) -> Estimate:
        total, tolerance = weights.figure, self._tail.tolerance
        if lines == 1 or not total.value:
            found = Estimate(np.full(lines, total.value), np.full(lines, total.error))
        else:
            found = Estimate(*allocation.adding_up(Shares(*Division(weights).allocation()), total.value)[:2])
        warn_if_missed(name, np.array([at]), found, tolerance, UNRESOLVED_SHARE * total.value, _of_assets(at))
        return found

    def _shares(self, rule: str, argument: str, x: float) -> Shares:
        source = cast(Allocating, self.source)
        if argument == "total":
            return allocation.euler(source, x)
        if argument == "threshold":
            total = float(self._cte(np.array([x])).value[0])
            return allocation.adding_up(allocation.cte(source, x), total)
        var = self.at_level("value_at_risk", x)
        if rule == "euler":
            return allocation.adding_up(allocation.euler_at_level(source, x, var), var.value)
        tvar = self.at_level("tvar", x).value
        if rule == "cte" and measures.cte_less_tvar(source, x, var, tvar) is None:
            return self._shares(rule, "threshold", var.value)
        last = self._last_shares
        if last is None or last[0] != x:
            last = self._last_shares = x, allocation.adding_up(allocation.tvar(source, x, var), tvar)
        shares = last[1]
        if rule == "cte":
            difference = self.at_level("cte", x).error - self.at_level("tvar", x).error
            shares = shares._replace(error=shares.error + np.nan_to_num(shares.value * difference / tvar, posinf=0))
        return shares

    def _cte(self, x: Real) -> Estimate:
        found = measures.cte(self.source, x)
        if x.size > _MOST_KEPT // 4:
            return found
        kept = [self._keep("cte above", at, Estimate(*pair)) for at, *pair in zip(x.tolist(), *found, strict=True)]
        return Estimate(*np.reshape(kept, (-1, 2)).T)

    def _keep(self, name: str, at: float, figure: Estimate) -> Estimate:
        if len(self._kept) > _MOST_KEPT:
            self._kept.clear()
        return self._kept.setdefault((name, at), figure)
