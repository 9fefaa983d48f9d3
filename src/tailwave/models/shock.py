"""Events that hit several lines at once."""

import reprlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tailwave.base.errors import InputError
from tailwave.base.value import FrozenMap, Value
from tailwave.frequency.conversion import as_count
from tailwave.models import nesting
from tailwave.models.nesting import Nesting
from tailwave.severity.conversion import as_severity
from tailwave.severity.joint import Joint, RowTotal
from tailwave.transform.streams import Hit, Stream


@dataclass(frozen=True, repr=False)
class Shock(Value):
    """A stream of events that each hit several lines of a `Portfolio`.

    Parameters
    ----------
    frequency
        The number of events.
    severity
        What one event costs: a dict of independent severities by line, or a `Joint` table.
    """

    frequency: Any
    severity: Any

    def __post_init__(self) -> None:
        as_count(self.frequency)
        if isinstance(self.severity, Joint):
            return
        if not isinstance(self.severity, Mapping) or not self.severity:
            raise InputError(
                f"a shock's severity must be a dict of severities by line, or a Joint, "
                f"got {reprlib.repr(self.severity)}"
            )
        self._set(severity=FrozenMap(self.severity))
        for line, claim in self.severity.items():
            as_severity(claim, f"the severity of line {line!r}")

    @property
    def lines(self) -> tuple[Hashable, ...]:
        """The lines that it hits."""
        return self.severity.lines if isinstance(self.severity, Joint) else tuple(self.severity)

    @cached_property
    def nesting(self) -> Nesting:
        return nesting.of_claims([] if isinstance(self.severity, Joint) else self.severity.values())

    def stream(self, places: Mapping[Hashable, int]) -> Stream:
        if isinstance(self.severity, Joint):
            total = RowTotal(self.severity.amounts, self.severity.probabilities)
            hits = [Hit(total, tuple(places[line] for line in self.lines))]
        else:
            hits = [Hit(as_severity(claim), (places[line],)) for line, claim in self.severity.items()]
        return Stream(as_count(self.frequency), tuple(hits))

    def on_line(self, line: Hashable) -> "Shock":
        """The same events, as one line sees them."""
        claim = self.severity.marginal(line) if isinstance(self.severity, Joint) else self.severity[line]
        return Shock(self.frequency, {line: claim})
