"""Models with every claim multiplied by a number, before any terms."""

import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailwave.base.errors import InputError
from tailwave.models.columns import Family, LikeLines, LineColumns
from tailwave.models.compound import Compound
from tailwave.models.event_table import EventTable
from tailwave.models.model import Model
from tailwave.models.shock import Shock
from tailwave.models.terms import Terms
from tailwave.severity.burr import Burr, LogLogistic
from tailwave.severity.continuous import Continuous
from tailwave.severity.conversion import as_severity
from tailwave.severity.discrete import Discrete, Empirical
from tailwave.severity.gamma import Exponential, Gamma
from tailwave.severity.inverse_gaussian import InverseGaussian
from tailwave.severity.joint import Joint
from tailwave.severity.lognormal import Lognormal
from tailwave.severity.mixture import Mixture, Spliced, Truncated
from tailwave.severity.pareto import GeneralizedPareto, Lomax, Pareto
from tailwave.severity.payout import Payout
from tailwave.severity.shifted import Shifted
from tailwave.severity.weibull import Weibull

_SCALE_FAMILIES = (
    Burr,
    Exponential,
    Gamma,
    GeneralizedPareto,
    InverseGaussian,
    LogLogistic,
    Lognormal,
    Lomax,
    Pareto,
    Weibull,
)
_IN_MONEY = {"scale", "minimum", "threshold"}


@dataclass
class Inflation:
    """Multiplies claims by `factor`, and notes what it meets on the way.

    Attributes
    ----------
    met_terms
        Whether there are terms, which keep a total from growing in proportion.
    met_atoms
        Whether some claim has amounts with a probability of their own.
    """

    factor: float
    met_terms: bool = False
    met_atoms: bool = False

    def of(self, x: Any) -> Any:
        """Of a claim size or a risk."""
        match x:
            case Compound():
                return replace(x, severity=self.of(x.severity))
            case Terms():
                self.met_terms |= x.attachment > 0 or x.limit < math.inf
                return replace(x, x=self.of(x.x))
            case Model():
                return x.inflated(self)
            case Mixture():
                return Mixture([self.of(part) for part in x.components], x.weights)
            case Spliced():
                body, tail, threshold = self.of(x.body), self.of(x.tail), x.threshold * self.factor
                return Spliced(body, tail, threshold=threshold, tail_probability=x.tail_probability)
            case Truncated():
                return Truncated(self.of(x.x), threshold=x.threshold * self.factor)
        return self._of_claim(as_severity(x))

    def _of_claim(self, claim: Any) -> Any:
        self.met_atoms |= not isinstance(claim, Continuous)
        match claim:
            case Empirical():
                return Empirical(claim.losses * self.factor)
            case Discrete():
                return Discrete(claim.values * self.factor, claim.probabilities)
            case Shifted() if isinstance(claim.claim, _SCALE_FAMILIES):
                return Shifted(self.of(claim.claim), claim.shift * self.factor)
        if isinstance(claim, _SCALE_FAMILIES):
            return type(claim)(**self._parameters(type(claim), claim.__getstate__()))
        return Payout(0.0, math.inf, self.factor, 0.0).of(claim)

    def _parameters(self, kind: type, given: Mapping[str, Any]) -> dict[str, Any]:
        if kind is Lognormal:
            return {**given, "mu": given["mu"] + math.log(self.factor)}
        return {key: x * self.factor if key in _IN_MONEY or kind is InverseGaussian else x for key, x in given.items()}

    def of_lines(self, lines: Mapping[Hashable, Any], chosen: Collection[Hashable]) -> Mapping[Hashable, Any]:
        if not isinstance(lines, LineColumns):
            return {name: self.of(line) if name in chosen else line for name, line in lines.items()}
        is_chosen, groups = np.array([name in chosen for name in lines.names]), []
        for group in lines.groups:
            own = is_chosen[group.places]
            groups += [group.where(~own), self._of_group(group.where(own))]
        others = {place: self.of(line) if is_chosen[place] else line for place, line in lines.others.items()}
        return LineColumns(lines.names, groups, others)

    def _of_group(self, group: LikeLines) -> LikeLines:
        if group.severity.kind not in _SCALE_FAMILIES:
            raise InputError(f"a severity factor cannot take a table's {group.severity.kind.__name__} claims")
        self.met_terms |= bool(group.places.size and group.terms.keys() - {"share"})
        return group._replace(severity=Family(group.severity.kind, self._parameters(*group.severity)))

    def of_shock(self, shock: Shock | EventTable, chosen: Collection[Hashable]) -> Shock | EventTable:
        if not any(line in chosen for line in shock.lines):
            return shock
        if isinstance(shock, Shock) and not isinstance(shock.severity, Joint):
            return Shock(shock.frequency, self.of_lines(shock.severity, chosen))
        self.met_atoms, table = True, shock.severity if isinstance(shock, Shock) else shock
        amounts = table.amounts * [self.factor if line in chosen else 1 for line in shock.lines]
        columns = dict(zip(shock.lines, amounts.T, strict=True))
        if isinstance(shock, Shock):
            return Shock(shock.frequency, Joint(columns, shock.severity.probabilities))
        before = table.amounts.sum(axis=1)
        growth = np.divide(amounts.sum(axis=1), before, out=np.ones(before.size), where=before > 0)
        return EventTable(shock.rates, columns, *(x if x is None else x * growth for x in (shock.std, shock.exposure)))
