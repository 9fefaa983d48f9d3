"""A small table with a row to a period: a price index, or exposures."""

from pathlib import Path

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Integers, Real
from tailwave.base.errors import InputError
from tailwave.files.tables.column import Column, Kind
from tailwave.files.tables.options import Options
from tailwave.files.tables.reader import open_table
from tailwave.files.tables.table import Field, Table, plain
from tailwave.fitting.as_if import Series

_JUMP, _FALL = 0.1, 0.015  # in the log of an index: from row to row, both up and down; and on average in a year


class SeriesFile:
    """It has a column of periods, and one column of values, or one to each line under its name."""

    def __init__(self, path: Path, options: Options, words: str) -> None:
        self.table, self.words = open_table(path, options), words
        if len(self.table.fields) < 2:
            raise InputError(f"{path} must have a column of periods, and then one of the {words}")
        when = next((f for f in self.table.fields if _may_be_periods(f.column)), self.table.fields[0])
        self._values = [field for field in self.table.fields if field is not when]
        self._starts, self._ends = _spans(self.table, when)

    @property
    def notes(self) -> list[str]:
        return [f"{self.table.source}: {note}" for note in self.table.notes]

    def of(self, line: str, may_be_zero: bool) -> Series:
        field = self._field(line)
        values, order = self.table.numbers(field, are_amounts=True), np.argsort(self._starts)
        self.table.reject(field, np.isnan(values), "a number")
        if not may_be_zero:
            self._require_levels(field, values[order])
        self.table.reject(field, ~(values >= 0 if may_be_zero else values > 0), "a positive number")
        return Series(self.table.source, self._starts[order], self._ends[order], values[order])

    def _require_levels(self, field: Field, values: Real) -> None:
        """Rates of inflation, or factors that bring claims up to date, would pass for an index in silence."""
        with np.errstate(all="ignore"):
            steps, years = np.diff(np.log(values)), (self._ends.max() - self._starts.min()) / 12
        is_rates = field.column.by_shape(lambda shape: "%" in shape).any() or values.max() < 0.5
        jumps = min((steps > _JUMP).sum(), (steps < -_JUMP).sum()) > 0
        if is_rates or jumps or (steps.size and not steps.any()) or steps.sum() < -_FALL * years:
            raise InputError(
                f"{self.table.source}: column {field.label!r} runs {', '.join(f'{x:g}' for x in values[:4])}, ... "
                f"{values[-1]:g}, which looks like yearly rates or factors. An index is a level of prices, such as "
                "100, 103, 107. For one rate, or for falling prices, write it as in --inflation 3%"
            )

    def _field(self, line: str) -> Field:
        fields = self._values
        for name in line, self.words:
            if len(found := fields if len(fields) == 1 else [f for f in fields if plain(f.label) == plain(name)]) == 1:
                return found[0]
        hint = checks.suggestion(line, [field.label for field in fields])
        raise InputError(
            f"{self.table.source} has several columns, and none is named {line!r} or {self.words!r}; {hint}"
        )


def _may_be_periods(column: Column) -> bool:
    return column.usual_kind != Kind.NUMBER or column.holds_years


def _spans(table: Table, field: Field) -> tuple[Integers, Integers]:
    """Days that are evenly spaced stand for their months, quarters or years."""
    dates, months = table.dates(field, "M")
    table.reject(field, np.isnat(dates), "a year, a quarter, a month or a date")
    starts = dates.astype("datetime64[M]").astype(np.int64) + 1970 * 12
    if not months.all():
        gap = int(np.diff(np.sort(starts)).min(initial=12))
        months = np.where(months, months, span := gap if gap in (3, 6, 12) else 1)
        is_last_day = (dates + 1).astype("datetime64[M]") > dates.astype("datetime64[M]")
        starts = starts - (span - 1) * is_last_day if span > 1 else starts
    order, repeated = np.argsort(starts, kind="stable"), np.zeros(starts.size, bool)
    repeated[order[1:]] = starts[order[1:]] < (starts + months)[order[:-1]]
    table.reject(field, repeated, "a period that no other row has (for several lines, give each a column)")
    return starts, starts + months
