"""A catastrophe model's output in a model file: a table of possible events, or of simulated years."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Array, Integers, Real
from tailwave.base.errors import InputError
from tailwave.files import claim_files, families
from tailwave.files.claim_files import ClaimFiles, column_name
from tailwave.files.listing import MOST_PERIODS, invalid_rows
from tailwave.files.tables.ledger import Reason
from tailwave.files.tables.table import Field, Table, plain
from tailwave.models.event_table import EventError, EventTable
from tailwave.models.shock import Shock
from tailwave.severity.discrete import Discrete
from tailwave.severity.joint import Joint


class _Layout(NamedTuple):
    """The usual names of columns. Deviations that are listed together are added."""

    rates: str
    loss: str
    std: tuple[str, ...]
    exposure: str


_LAYOUTS = (
    _Layout("EventRate", "MeanLoss", ("SDLoss",), "MaxLoss"),  # Open Results Data's moment event loss table
    _Layout("Rate", "PerspValue", ("StdDevI", "StdDevC"), "ExpValue"),
)
_KEYS = ("rates", "losses", "std", "exposure", "line", "summary", "summaries", "sample_type", "period", "periods")
_SAMPLED = 2  # the SampleType of Open Results Data whose rows have deviations; 1 is analytical
_PARTS = 'If such rows are parts of one loss, name the column that tells them apart, as in summary = "Region"'
_OTHER_TYPE = Reason("of another SampleType (see sample_type)", "of another SampleType (see sample_type)")
_OTHER_SUMMARY = Reason("of a SummaryId that is not named", "of a SummaryId that is not named")


def shock_from(spec: Mapping[str, Any], files: ClaimFiles) -> EventTable | Shock:
    if "file" not in spec:
        families.check_keys(spec, {"rates": True, "losses": True, "std": False, "exposure": False, "file": False})
        return EventTable(**spec)
    families.check_keys(spec, claim_files.KEYS | dict.fromkeys(_KEYS, False))
    reader = _Reader(files.table(spec, columns=4), spec)
    try:
        return reader.years() if "period" in spec or "periods" in spec else reader.events()
    except EventError as error:
        raise InputError(f"{reader.table.source}, row {reader.first_rows[error.place]}: {error.fault}") from None


class _Reader:
    """Rows of one event, as those of its several summaries are, are taken together."""

    def __init__(self, table: Table, spec: Mapping[str, Any]) -> None:
        self.table, self.spec = table, spec
        self.layout = next((layout for layout in _LAYOUTS if self._field(layout.loss)), None)
        if "losses" not in spec and not self.layout:
            raise InputError(
                f"{table.source} has none of the usual columns of mean losses. Name its own, as in "
                f'losses = {{ fire = "Loss" }}; they are {", ".join(table.labels[:20])}'
            )
        self.summary = table.find(column_name(spec["summary"])) if "summary" in spec else self._field("SummaryId")
        self.used = np.ones(table.rows.size, bool)
        self.first_rows: Integers = table.rows

    def events(self) -> EventTable:
        spec, usual = self.spec, self.layout if "losses" not in self.spec else None
        if "rates" not in spec and not (self.layout and self._field(self.layout.rates)):
            raise InputError(
                'name the column of rates, as in rates = "Rate"; for simulated years, give period and periods'
            )
        std, exposure = spec.get("std", usual and list(usual.std)) or [], spec.get("exposure", usual and usual.exposure)
        names = [spec.get("rates", self.layout and self.layout.rates)]
        names += [*(std if isinstance(std, list) else [std]), exposure] if std else []
        if bool(std) != bool(exposure) and (std or "exposure" in spec):
            raise InputError(
                "give both std and exposure, or neither: an event's loss is exposure times a beta variable"
            )
        if self.layout and not std and "std" not in spec and self._field(self.layout.std[0]):
            self.table.assumed.append("there is no secondary uncertainty, since std and exposure are not named")
        losses, (rates, *spread), events = self._read([self.table.find(column_name(name)) for name in names], [])
        own = rates[np.searchsorted(self.table.rows[self.used], self.first_rows)]
        if (differs := np.abs(rates - own[events]) > 1e-6 * rates).any():
            raise self._fault(int(differs.argmax()), "the event has another rate in an earlier row")
        if spread and (len(spread) > 2 or events.size > own.size):
            self.table.assumed.append("an event's deviations were added up, as if its parts moved together")
        uncertainty = [np.sum(spread[:-1], axis=0), spread[-1]] if spread else []
        return EventTable(own, losses, *(np.bincount(events, column) for column in uncertainty))

    def years(self) -> Shock:
        families.check_keys(
            {key: None for key in self.spec if key in _KEYS},
            dict.fromkeys(("period", "periods"), True)
            | dict.fromkeys(("losses", "line", "summary", "summaries", "sample_type"), False),
        )
        field = self.table.find(column_name(self.spec["period"]))
        size = checks.whole("periods", checks.number("periods", self.spec["periods"], at_most=MOST_PERIODS), at_least=1)
        losses, (periods,), _ = self._read([field], [field])
        _, counts = np.unique(periods[np.searchsorted(self.table.rows[self.used], self.first_rows)], return_counts=True)
        if counts.size > size or np.ptp(periods) >= size or (periods % 1).any():
            raise InputError(
                f"column {field.label!r} runs from {periods.min():g} to {periods.max():g}, "
                f"which are not {size:,} whole periods"
            )
        years = np.bincount(counts)
        years[0] = size - counts.size
        self.table.assumed.append(
            f"{counts.sum():,} events in {size:,} periods. The model has their numbers in a period and their sizes, "
            "and takes the sizes as independent"
        )
        return Shock(Discrete(np.arange(years.size), years / size), Joint(losses))

    def _read(self, others: list[Field], keys: list[Field]) -> tuple[dict[str, Array], list[Real], Integers]:
        """The losses by line and event, some other columns by row, and each row's event."""
        table, columns = self.table, self._loss_columns()
        table.check_currency([field for field, _ in columns.values()])
        values = {field.number: table.amounts(field) for field, _ in columns.values()}
        values |= {field.number: table.numbers(field) for field in others}
        fields = [*(field for field, _ in columns.values()), *others]
        faults = [(field, ~(values[field.number] >= 0) & self.used, "a number of zero or more") for field in fields]
        self.used &= ~invalid_rows(table, faults, "drop_invalid = true")
        if not self.used.any():
            raise InputError(f"{table.source} has no row left to use")
        events = self._events(keys)
        losses = {line: np.bincount(events, (values[f.number] * own)[self.used]) for line, (f, own) in columns.items()}
        return losses, [values[field.number][self.used] for field in others], events

    def _loss_columns(self) -> dict[str, tuple[Field, Array]]:
        """For each line, its column and its rows."""
        self._choose_the_sample_type()
        if "losses" in self.spec:
            named = families.typed('losses (write losses = { LINE = "COLUMN" })', self.spec["losses"], dict)
            return {line: (self.table.find(column_name(name)), self.used) for line, name in named.items()}
        assert self.layout
        field = self.table.find(self.layout.loss)
        if "summaries" not in self.spec:
            return {families.typed("line", self.spec.get("line", "events"), str): (field, self.used)}
        ids, lines = (self.summary or self.table.find("SummaryId")).column.texts(), {}
        for line, given in families.typed("summaries", self.spec["summaries"], dict).items():
            wanted = [
                checks.one_of("SummaryId", str(one), set(ids))
                for one in (given if isinstance(given, list) else [given])
            ]
            lines[line] = field, np.isin(ids, wanted)
        if (taken := np.sum([rows for _, rows in lines.values()], axis=0)).max(initial=0) > 1:
            raise InputError("summaries gives one SummaryId to two lines")
        self._leave_out(_OTHER_SUMMARY, taken == 0)
        return lines

    def _choose_the_sample_type(self) -> None:
        """Open Results Data lists each event once to a type, and both together would count it twice."""
        if field := self.table.find("SampleType") if "sample_type" in self.spec else self._field("SampleType"):
            types = field.column.texts()
            usual = _SAMPLED if str(_SAMPLED) in types else types[0]
            self._leave_out(
                _OTHER_TYPE, types != checks.one_of("sample_type", str(self.spec.get("sample_type", usual)), set(types))
            )

    def _events(self, keys: list[Field]) -> Integers:
        """Numbered in the order of their first rows."""
        rows, summary = self.table.rows[self.used], self.summary
        if not (event := self.table.find("EventId") if "summary" in self.spec else self._field("EventId")):
            self.first_rows = rows
            return np.arange(rows.size)
        when = [field for name in ("Year", "Month", "Day", "Hour", "Minute") if keys and (field := self._field(name))]
        seen: dict[tuple[str, ...], int] = {}
        names = zip(*(field.column.take(self.used).texts() for field in (event, *keys, *when)), strict=True)
        events = np.array([seen.setdefault(name, len(seen)) for name in names])
        parts = summary.column.take(self.used).texts() if summary else [""] * rows.size
        if repeat := _first_repeat(list(zip(events.tolist(), parts, strict=True))):
            earlier, again = rows[repeat[0]], repeat[1]
            if summary:
                raise self._fault(again, f"the same event and summary stand in row {earlier}")
            if not keys:
                raise self._fault(again, f"the same event stands in row {earlier}. {_PARTS}")
            self.table.assumed.append(
                f"rows {earlier} and {rows[again]} have one event in one period, and count as two. {_PARTS}"
            )
            events = np.arange(rows.size)
        self.first_rows = rows[np.unique(events, return_index=True)[1]]
        return events

    def _fault(self, place: int, words: str) -> InputError:
        return InputError(f"{self.table.source}, row {self.table.rows[self.used][place]}: {words}")

    def _leave_out(self, reason: Reason, chosen: Array) -> None:
        self.table.ledger.leave_out(reason, self.table.rows[chosen & self.used])
        self.used &= ~chosen

    def _field(self, name: str) -> Field | None:
        return next((field for field in self.table.fields if plain(field.label) == plain(name)), None)


def _first_repeat(names: list[Any]) -> tuple[int, int] | None:
    """The places of the first name to stand twice."""
    firsts: dict[Any, int] = {}
    return next(((firsts[name], at) for at, name in enumerate(names) if firsts.setdefault(name, at) != at), None)
