"""Tables whose numbers keep their values, so that the terminal, the page and the workbook can share them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from tailwave.base import digits
from tailwave.solver.source import UNRESOLVED_SHARE

Row = dict[str, Any]
"""Figures by name. Each may have its estimated error beside it, under its name and ``_error``."""

_THREE_DIGITS = 1e-3  # the relative error up to which a tiny amount is shown with digits of its own
_LEAST_CHANCE, _TOO_LONG = 1e-6, 1e15


class Number(NamedTuple):
    """A value and how it reads. `miss` is its error if that is above the tolerance and large enough to show."""

    value: float
    text: str
    miss: float = 0.0

    def __str__(self) -> str:
        return self.text


Cell = str | Number


@dataclass(frozen=True)
class Table:
    """The first `text_columns` name a row, and the others hold numbers. The `footer` is a row of totals.

    `sheet` is a short name for it, which holds no text of the user's. `note` explains its columns.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    footer: Sequence[Cell] | None = None
    text_columns: int = 1
    sheet: str = ""
    note: str = ""

    @property
    def all_rows(self) -> list[Sequence[Cell]]:
        return [*self.rows, *filter(None, [self.footer])]

    @property
    def digits_across(self) -> int:
        """The characters that the columns of numbers need, which cannot be wrapped."""
        columns = list(zip(*self.all_rows, strict=True))[self.text_columns :]
        return sum(max(len(str(cell)) for cell in column) + 1 for column in columns)

    def with_misses(self) -> "Table":
        """With a column of errors after each column in which a figure misses its tolerance."""
        missed = {place for row in self.all_rows for place, cell in enumerate(row) if getattr(cell, "miss", 0)}

        def widened(row: Sequence[Any], is_header: bool = False) -> list[Any]:
            found = []
            for place, cell in enumerate(row):
                miss = getattr(cell, "miss", 0)
                found += [cell, *["±" if is_header else rough(miss) if miss else ""] * (place in missed)]
            return found

        return replace(
            self,
            header=widened(self.header, is_header=True),
            rows=list(map(widened, self.rows)),
            footer=self.footer and widened(self.footer),
        )


class Money:
    """Makes the cells of amounts that stand together, and so share the decimals that suit the largest."""

    def __init__(self, amounts: Iterable[float], tolerance: float = math.inf) -> None:
        self.largest = max((abs(amount) for amount in amounts if math.isfinite(amount)), default=0.0)
        self.decimals, self.tolerance = digits.decimals_for([self.largest]), tolerance

    def __call__(self, value: float, error: float = 0.0, of: float | None = None) -> Number:
        """For a difference, `of` is the figure that the tolerance is relative to."""
        is_noise = error > _THREE_DIGITS * abs(value) or abs(value) < UNRESOLVED_SHARE * self.largest
        text = digits.amount(round(value, self.decimals) + 0.0 if is_noise else value, self.decimals)
        misses = self.shows(error) and error > self.tolerance * abs(value if of is None else of)
        return Number(value, text, error if misses else 0.0)

    def shows(self, error: float) -> bool:
        """Whether it can change the last digit."""
        return error >= 0.5 * 10.0**-self.decimals

    def figure(self, row: Row, name: str, of: str | None = None) -> Number:
        return self(row[name], row.get(f"{name}_error", 0.0), row[of or name])


def plain(value: float, style: str = ",.12g") -> Number:
    return Number(value, f"{value:{style}}" if math.isfinite(value) else digits.amount(value))


def rough(value: float, figures: int = 2) -> Number:
    """To a few significant digits."""
    near = float(f"{value:.{figures}g}")
    if _TOO_LONG <= abs(near) < math.inf:
        return Number(value, f"{near:.{figures}g}")
    return Number(value, digits.amount(near, max(digits.decimals_for([near]) - digits.SIGNIFICANT + figures, 0)))


def error(value: float) -> Cell:
    return "" if math.isnan(value) else Number(value, digits.error(value))


def level(value: float) -> Number:
    return Number(value, digits.level(value))


def share(part: float, whole: float) -> Cell:
    return Number(part / whole, f"{part / whole:z.1%}") if 0 < whole < math.inf and math.isfinite(part) else ""


def chance(value: float) -> Cell:
    if math.isnan(value):
        return ""
    return Number(value, f"under {digits.level(_LEAST_CHANCE)}" if 0 < value < _LEAST_CHANCE else f"{100 * value:.3g}%")


def change(new: float, old: float, errors: float) -> Cell:
    """With as many decimals as it takes to show the sign. One that is within the `errors` is none."""
    if not (0 < old < math.inf and math.isfinite(new)):
        return ""
    if abs(new - old) <= errors + 10.0**-digits.SIGNIFICANT * old:
        return Number(0.0, "none")
    ratio = new / old - 1
    return Number(ratio, f"{ratio:+.{max(1, -2 - math.floor(math.log10(abs(ratio))))}%}")
