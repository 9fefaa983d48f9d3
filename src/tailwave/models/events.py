"""What a total of separate events offers: its largest event, and its exceedance curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError
from tailwave.models import nesting
from tailwave.models.cases import Cases
from tailwave.models.model import Model
from tailwave.models.nesting import Nesting
from tailwave.models.risk import DEFAULT_RTOL
from tailwave.severity.largest import Largest
from tailwave.severity.severity import Severity
from tailwave.solver.net.events import event_total
from tailwave.solver.payout import ClaimSource
from tailwave.solver.source import Source
from tailwave.transform.streams import Stream

if TYPE_CHECKING:
    import pandas as pd


class Events(Model):
    """A total of events. An event is one claim, or all that one shock hits."""

    def largest_event(self) -> Model:
        """The risk of the year's largest event, which is 0 in a year with none."""
        if not self.has_largest:
            raise InputError(
                "under annual terms or a copula a loss is not made of separate events; ask for the largest of the "
                "gross, or of one line"
            )
        return LargestEvent(self)

    @property
    def has_largest(self) -> bool:
        """Whether every year is made of separate events."""
        return all(getattr(c, "has_largest", False) for c in self.cases.kinds()) if self.cases else self.has_events

    def exceedance(self, periods: ArrayLike) -> "pd.DataFrame":
        """By return period: ``aep`` is VaR at 1 - 1 / period, and ``oep`` the same of the largest event.

        ``aep_tvar`` and ``oep_tvar`` are the TVaRs. Under annual terms there is no OEP, and its columns are left out.
        """
        import pandas as pd

        given = checks.points("periods", periods).reshape(-1)
        levels = [level_of(period) for period in given.tolist()]
        risks = {"aep": self} | ({"oep": self.largest_event()} if self.has_largest else {})
        table = {name: risk.value_at_risk(levels) for name, risk in risks.items()}
        table |= {f"{name}_tvar": risk.tvar(levels) for name, risk in risks.items()}
        return pd.DataFrame(table, index=pd.Index(np.ravel(np.asarray(periods)), name="period"))


def level_of(period: float) -> float:
    """The level that is passed once in so many years."""
    return 1 - 1 / checks.number("a return period", period, above=1, at_most=1e15)


@dataclass(frozen=True, repr=False)
class LargestEvent(Model):
    """The largest event of a risk's year."""

    risk: Model

    def __repr__(self) -> str:
        return f"{self.risk!r}.largest_event()"

    @cached_property
    def nesting(self) -> Nesting:
        return nesting.of_lines([self.risk.nesting])

    @cached_property
    def cases(self) -> Cases | None:
        return self.risk.cases and self.risk.cases.mapped(LargestEvent)

    @cached_property
    def as_claim(self) -> Severity:
        if self.cases:
            return self.cases.as_claim
        streams: Sequence[Stream] = self.risk.streams
        return Largest([(stream.frequency, event_total(stream)) for stream in streams])

    @cached_property
    def source(self) -> Source:
        return self.cases.source if self.cases else ClaimSource(self.as_claim, DEFAULT_RTOL)

    @property
    def cumulants(self) -> Cumulants:
        return (self.cases or self.as_claim).cumulants

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return self.cases.draw_lines(size, rng)[:, 0] if self.cases else self.as_claim.draw(size, rng)
