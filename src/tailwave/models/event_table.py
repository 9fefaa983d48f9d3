"""The output of a catastrophe model."""

import reprlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base import checks
from tailwave.base.arrays import Array, Real
from tailwave.base.errors import InputError
from tailwave.base.value import ArrayValue
from tailwave.frequency.poisson import Poisson
from tailwave.models.nesting import Nesting
from tailwave.severity.discrete import Discrete
from tailwave.severity.joint import Joint, RowTotal
from tailwave.severity.severity import Severity
from tailwave.severity.uncertain_events import UncertainEvents
from tailwave.transform.streams import Hit, Stream


class EventError(InputError):
    """A fault in the event at `place`, counted from 0."""

    def __init__(self, place: int, fault: str) -> None:
        super().__init__(place, fault)
        self.place, self.fault = place, fault

    def __str__(self) -> str:
        return f"row {self.place + 1} (position {self.place}) of the event table: {self.fault}"


@dataclass(frozen=True, eq=False, repr=False, init=False)
class EventTable(ArrayValue):
    """An event loss table: possible events, each with a Poisson rate. Give it as one of a portfolio's `shocks`.

    Parameters
    ----------
    rates
        How often each event happens in a year, on average.
    losses
        The events' mean losses to each line: a DataFrame, or a dict of columns by line.
    std, exposure
        For secondary uncertainty, give both. An event's total is then its `exposure` times a beta variable with that
        mean and deviation, and the lines keep their proportions.

    Attributes
    ----------
    lines
        The lines that it hits.
    amounts
        The mean losses, as (events, lines).
    """

    rates: Real
    lines: tuple[Hashable, ...]
    amounts: Real
    std: Real | None
    exposure: Real | None

    def __init__(
        self, rates: ArrayLike, losses: Any, std: ArrayLike | None = None, exposure: ArrayLike | None = None
    ) -> None:
        if not (isinstance(losses, Mapping) or hasattr(losses, "columns")):
            raise InputError(
                f"losses must be a DataFrame or a dict with a column to a line, got {reprlib.repr(losses)}"
            )
        if (std is None) != (exposure is None):
            raise InputError(
                "give both std and exposure, or neither: an event's loss is exposure times a beta variable"
            )
        _require_one_order([rates, *(column for _, column in losses.items()), std, exposure])
        rates = _column("rate", rates)
        table = Joint({line: _column(f"loss of line {line!r}", column, rates.size) for line, column in losses.items()})
        if not rates.any():
            raise InputError("an event table needs at least one rate above 0")
        self._set(rates=rates, lines=table.lines, amounts=table.amounts, std=None, exposure=None)
        if std is not None and exposure is not None:
            self._set(std=_column("std", std, rates.size), exposure=_column("exposure", exposure, rates.size))
            self._check_betas()

    def _check_betas(self) -> None:
        mean, std, exposure = self.amounts.sum(axis=1), np.asarray(self.std), np.asarray(self.exposure)
        most = np.sqrt(np.maximum(mean * (exposure - mean), 0))
        if (place := _first(mean > exposure * (1 + 1e-9))) is not None:
            raise EventError(place, f"the mean loss {mean[place]:.12g} is above the exposure {exposure[place]:.12g}")
        if (place := _first((std > 0) & (std >= most))) is not None:
            raise EventError(
                place,
                f"no beta distribution has the std {std[place]:.12g}. With a mean loss of {mean[place]:.12g} and an "
                f"exposure of {exposure[place]:.12g} it must be {f'below {most[place]:.6g}' if most[place] else '0'}",
            )

    def __repr__(self) -> str:
        losses = dict(zip(self.lines, self.amounts.T.tolist(), strict=True))
        given = (f", {name}={x.tolist()!r}" for name in ("std", "exposure") if (x := getattr(self, name)) is not None)
        return f"EventTable({self.rates.tolist()!r}, {losses!r}{''.join(given)})"

    @property
    def nesting(self) -> Nesting:
        return Nesting()

    @cached_property
    def _claim(self) -> Severity:
        kept = self.rates > 0
        chances, amounts = self.rates[kept] / self.rates.sum(), self.amounts[kept]
        if self.std is None or self.exposure is None or not self.std[kept].any():
            return RowTotal(amounts, chances) if len(self.lines) > 1 else Discrete(amounts[:, 0], chances)
        events = UncertainEvents(chances, amounts, self.std[kept], self.exposure[kept])
        return events if len(self.lines) > 1 else events.total

    def stream(self, places: Mapping[Hashable, int]) -> Stream:
        return Stream(Poisson(float(self.rates.sum())), (Hit(self._claim, tuple(places[line] for line in self.lines)),))

    def on_line(self, line: Hashable) -> "EventTable":
        """The same events, as one line sees them."""
        own, totals = self.amounts[:, self.lines.index(line)], self.amounts.sum(axis=1)
        share = own / np.where(totals > 0, totals, 1)
        return EventTable(self.rates, {line: own}, *(x if x is None else x * share for x in (self.std, self.exposure)))


def _require_one_order(columns: list[Any]) -> None:
    """Columns are matched by position, which is not what is meant if their labels are the same in another order."""
    indexes = [column.index for column in columns if hasattr(column, "iloc")]
    for index, other in combinations(indexes, 2):
        if not index.equals(other) and set(index) == set(other):
            raise InputError(
                "the columns of the event table label the same events in different orders. Put them in one order with "
                "reindex, or pass arrays to match them by position"
            )


def _column(name: str, values: ArrayLike, size: int | None = None) -> Real:
    array = checks.points(name, values)
    if (place := _first(((array < 0) | np.isinf(array)).reshape(-1))) is not None:
        raise EventError(place, f"the {name} must be finite and not negative, got {array.flat[place]:.12g}")
    if (array := checks.amounts(name, values)).size != (size or array.size):
        raise InputError(f"the {name} must have an entry to each of the {size:,} rates, got {array.size:,}")
    return array


def _first(faults: Array) -> int | None:
    return int(faults.argmax()) if faults.any() else None
