"""A table's rows of data, whose columns are typed only when they are asked for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Array, Integers, Real
from tailwave.base.errors import InputError
from tailwave.files.tables import currencies, date_order, numbers
from tailwave.files.tables.column import MISSING, UNCALCULATED, Column, Kind, is_error
from tailwave.files.tables.dates import ORDERS
from tailwave.files.tables.ledger import Ledger
from tailwave.files.tables.options import Options


class Field(NamedTuple):
    """A column with its names. `number` is its place in the file, from 1, and `merged` marks cells that repeat one."""

    label: str
    aliases: tuple[str, ...]
    number: int
    column: Column
    merged: Array


class Dates(NamedTuple):
    """The first day of what each cell names, or NaT, and how many months that spans: 0 for a day."""

    starts: Array
    months: Integers


@dataclass
class Table:
    """The data under a header.

    Attributes
    ----------
    rows
        Each row's number in the file, for messages.
    delimiter
        What separated the cells, which hints at the decimal mark.
    assumed
        What was assumed in reading.
    """

    source: str
    fields: list[Field]
    rows: Integers
    ledger: Ledger
    options: Options
    delimiter: str
    assumed: list[str]

    @property
    def notes(self) -> list[str]:
        """What was assumed or left out."""
        return list(dict.fromkeys([*self.ledger.notes(), *self.assumed]))

    @property
    def labels(self) -> list[str]:
        return [field.label for field in self.fields]

    def find(self, name: str) -> Field:
        """The column of this name, whatever its letter case and spacing; or failing that, of this number."""
        for found in (
            [field for field in self.fields if field.label == name],
            [field for field in self.fields if plain(field.label) == plain(name)],
            [field for field in self.fields if plain(name) in map(plain, field.aliases)],
            [field for field in self.fields if plain(name).removeprefix("column") == str(field.number)],
        ):
            if len(found) == 1:
                return found[0]
            if found:
                listed = ", ".join(f"{field.label!r} (column {field.number})" for field in found[:8])
                raise InputError(
                    f"{self.source} has several columns like {name!r}: {listed}. Rename one, or give its number"
                )
        guessed = "".join(f". Note: {note}" for note in self.assumed if "--encoding" in note or "--header-row" in note)
        labels = [label[:40] for label in self.labels]
        raise InputError(f"{self.source} has no column {name!r}; {checks.suggestion(name, labels)}{guessed}")

    def numbers(self, field: Field, are_amounts: bool = False) -> Real:
        """With NaN where a cell is no number, or is a dash. In amounts, three decimals are not taken for granted."""
        return np.where(field.column.dashes, np.nan, self._read(field, are_amounts))

    def amounts(self, field: Field) -> Real:
        """A column of money or of counts, with NaN where a cell is no amount."""
        values = self._with_dashes(field)
        if (repeats := field.merged & (values != 0) & ~np.isnan(values)).any():
            raise InputError(
                f"{self.source}: column {field.label!r} has one amount merged over several rows "
                f"({self._example(field, repeats)}), so it could count once or for each. Unmerge the cells"
            )
        return values

    def _with_dashes(self, field: Field) -> Real:
        """An accounting format writes every zero as a dash. Beside a written zero, a bare dash means something else."""
        values, dashes = self._read(field, are_amounts=True), field.column.dashes
        if not dashes.any():
            return values
        is_unclear = self.options.drop_invalid or (values[~dashes] == 0).any()
        is_unknown = dashes & is_unclear & ~field.column.by_shape(currencies.named_in)
        if (zeros := dashes & ~is_unknown).any():
            self.assumed.append(f"a dash in column {field.label!r} ({self._example(field, zeros)}) was read as zero")
        return np.where(is_unknown, np.nan, values)

    def check_currency(self, fields: Sequence[Field]) -> None:
        """Refuse amounts in several currencies: by their signs, their headers, or a column of currencies."""
        found = {sign: field for field in fields for sign in _signs(field.column)}
        found = found or {sign: field for field in fields if (sign := currencies.named_in(" ".join(field.aliases)))}
        for field in self.fields if fields and not found else []:
            found = dict.fromkeys(named, field) if len(named := _currencies_in(field.column)) > 1 else found
        if len(found) > 1 and not self.options.one_currency:
            shown = "; ".join(self._where(sign, found[sign]) for sign in sorted(found)[:4])
            raise InputError(
                f"{self.source} has amounts in several currencies: {shown}. Convert them to one, "
                "or say that they are already converted with --one-currency (one_currency=)"
            )

    def _where(self, currency: str, field: Field) -> str:
        named = field.column.by_shape(lambda shape: currencies.named_in(shape) == currency)
        return f"{currency} in column {field.label!r}" + f", row {self.rows[named.argmax()]}" * bool(named.any())

    def dates(self, field: Field, unit: str = "D") -> Dates:
        """The order of day and month need only be known if it changes the `unit`: D, M or Y."""
        codes, (starts, months) = field.column.dates
        stated = (
            2 if self.options.year_first else None if self.options.day_first is None else 1 - self.options.day_first
        )
        orders = date_order.possible(field.column) if stated is None else [stated]
        if date_order.differing(starts, orders, "D").any():
            others = (f.column for f in self.fields if f is not field and f.column.usual_kind == Kind.DATE)
            shared = set(orders).intersection(*map(date_order.possible, others))
            orders = sorted(shared) or orders
        if (differs := date_order.differing(starts, orders, "D")).any():
            ways = " or ".join(f"{ORDERS[order]} first" for order in orders)
            problem = f"the dates in column {field.label!r} could be {ways} ({self._example(field, differs[codes])})"
            if date_order.differing(starts, orders, unit).any():
                flags = " or ".join(f"--{ORDERS[order]}-first" for order in orders)
                keys = "day_first=" + ", year_first=" * (2 in orders)
                raise InputError(f"{self.source}: {problem}. Say which with {flags} ({keys})")
            self.assumed.append(f"{problem}; their {'years' if unit == 'Y' else 'months'} are the same either way")
        elif orders == [2] and stated is None:
            self.assumed.append(f"the dates in column {field.label!r} can only be year first, and were read so")
        return Dates(starts[orders[0]][codes], months[codes])

    def reject(self, field: Field, bad: Array, wanted: str, option: str | None = None) -> None:
        """Raise if any of a column's cells are bad, naming the first and the option that would drop them."""
        if bad.any():
            cell = field.column[first := int(bad.argmax())]
            is_formula = cell == UNCALCULATED
            what = "a formula that was never calculated" if is_formula else repr(cell[:60]) if cell else "empty"
            more = f" ({bad.sum():,} rows are like this)" if bad.sum() > 1 else ""
            advice = "Open the workbook in a spreadsheet and save it" if is_formula else "Mend it" * bool(option)
            raise InputError(
                f"{self.source}, row {self.rows[first]}: column {field.label!r} must be {wanted}, but is {what}{more}"
                + f". {advice}" * bool(advice)
                + f", or drop such rows with {option}" * bool(option)
            )

    def typed(self, field: Field) -> Any:
        """The column as whole numbers, numbers or dates if every cell is one, and otherwise as text."""
        column = field.column
        is_missing, errors = column.kinds == Kind.EMPTY, column.by_shape(is_error)
        if errors.any():
            example = self._example(field, errors).replace(repr(UNCALCULATED), "a formula that was never calculated")
            self.assumed.append(f"errors in column {field.label!r}, such as {example}, have no value")
        is_number = column.kinds == Kind.NUMBER
        if (
            (is_number & ~column.dashes).any()
            and (is_number | is_missing).all()
            and not (np.isnan(np.fmax(*column.numbers)) & is_number).any()
        ):
            self.check_currency([field] if len(_signs(column)) > 1 else [])
            values = self._with_dashes(field)
            self.reject(
                field, np.isnan(values) & ~is_missing & ~column.dashes, "written with one decimal mark throughout"
            )
            whole = bool((values == np.rint(values)).all() and np.abs(values).max() < 2**53)
            return values.astype(np.int64) if whole else values
        if column.usual_kind == Kind.DATE and (_are_days(column) | is_missing).all():
            starts = self.dates(field).starts
            self.reject(field, np.isnat(starts) & ~is_missing, "a date in the same order as the others")
            return starts.astype("datetime64[s]")
        return column.as_text()

    def _read(self, field: Field, are_amounts: bool) -> Real:
        both = field.column.numbers
        mark = (
            self.options.decimal
            or both.decimal
            or (self._unclear_mark(field, are_amounts) if both.differ.any() else ".")
        )
        return both.point if mark == "." else both.comma

    def _unclear_mark(self, field: Field, are_amounts: bool) -> str:
        """For a column whose every value reads both ways, as 1.234 does."""
        others = (other.column for other in self.fields if other.column.usual_kind == Kind.NUMBER)
        if len(marks := {column.numbers.decimal for column in others} - {None}) == 1:
            return str(marks.pop())
        both, signs = field.column.numbers, _signs(field.column)
        example = self._example(field, both.differ)
        has_commas, has_points = (both.point > both.comma).any(), (both.point < both.comma).any()
        if signs and not has_points and (self.delimiter == "," or signs <= currencies.WITH_POINT):
            return "."
        # Programs write a decimal point, and no zero at the end unless they give every number as many decimals.
        is_padded = (both.comma[both.differ] % 10 == 0).any() and (both.point == both.comma).any()
        if not (has_commas or are_amounts or signs or is_padded or self.delimiter == ";"):
            self.assumed.append(
                f"the point in column {field.label!r} ({example}) was read as a decimal point; see --decimal"
            )
            return "."
        raise InputError(
            f"{self.source}: the mark in column {field.label!r} could be a decimal mark or a thousands separator "
            f"({example}). Name the decimal mark with --decimal . or --decimal , (decimal=)"
        )

    def _example(self, field: Field, chosen: Array) -> str:
        first = int(chosen.argmax())
        return f"{field.column[first]!r} in row {self.rows[first]}"


def plain(name: str) -> str:
    """A header without its letter case, spaces and punctuation between words."""
    return re.sub(r"[\s_.-]+", "", name).casefold()


def is_missing(column: Column, *words: str) -> Array:
    """Which cells are missing, or are one of these words in any letter case. An error is not missing."""
    return column.by_shape(lambda shape: shape in MISSING or shape.lower() in words)


def _signs(column: Column) -> set[str]:
    """The currencies that stand beside a column's numbers."""
    return {form.currency for shape in column.shapes if (form := numbers.form_of(shape))} - {""}


def _currencies_in(column: Column) -> set[str]:
    """The currencies of a column that holds nothing else."""
    names = set(column.shapes) - MISSING if column.usual_kind == Kind.WORD else set()
    known = {currencies.named_in(name) for name in names if currencies.PATTERN.fullmatch(name)}
    return (
        known if all(currencies.PATTERN.fullmatch(name) or re.fullmatch("[A-Z]{3}", name) for name in names) else set()
    )


def _are_days(column: Column) -> Array:
    """Cells that name a day, or a month in words and a year in full."""
    codes, (starts, months) = column.dates
    is_named_month = column.by_shape(lambda shape: re.search(r"[^\W\d]{3}.*9999|9999.*[^\W\d]{3}", shape) is not None)
    return np.asarray(
        np.take(~np.isnat(starts).all(axis=0), codes) & ((months == 0)[codes] | (months == 1)[codes] & is_named_month)
    )
