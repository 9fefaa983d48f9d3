"""Numbers as people write them: with either decimal mark, thousands separators and currency signs."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tailwave.base.arrays import Array, Real

_CODES = "USD|EUR|GBP|CHF|JPY|CNY|AUD|CAD|NZD|SGD|HKD|DKK|SEK|NOK|ISK|PLN|CZK|HUF|INR|BRL|MXN|ZAR|kr|zł|Kč|Ft|Fr|Rs"
_CURRENCY = re.compile(rf"(?:[A-Z]{{1,2}}(?=\$))?[$€£¥₹₩₽₺₪￥]|(?<![a-z])(?:{_CODES})(?![a-z])\.?", re.IGNORECASE)
_SPACED_GROUPS = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_WRITTEN = re.compile(r"([-+(]?)\s*([\d.,]+(?:e[-+]?\d+)?)\s*(%?)\s*([-)]?)", re.IGNORECASE | re.ASCII)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN = re.compile(r"[-+.\deE ]*", re.ASCII)
_LIKE_THOUSANDS = re.compile(r"[-+]?(?:[1-9]\d{0,2}\.\d{3}|\d+)")


def _style(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_STYLES = {".": _style(".", ","), ",": _style(",", ".")}


class Readings(NamedTuple):
    """A column read with a decimal point and with a decimal comma. NaN marks what cannot be read that way."""

    point: Real
    comma: Real

    @property
    def differ(self) -> bool:
        return not np.array_equal(self.point, self.comma, equal_nan=True)

    @property
    def decimal(self) -> str | None:
        """The mark under which more of the column can be read, if either."""
        lead = int(np.isnan(self.comma).sum() - np.isnan(self.point).sum())
        return "." if lead > 0 else "," if lead < 0 else None


class NumberCells(Sequence[str]):
    """A column that came as numbers, and is written as text only where that is asked for."""

    def __init__(self, values: Array) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        return NumberCells(self.values[index]) if isinstance(index, slice) else written(self.values[index].item())

    def __iter__(self) -> Iterator[str]:
        return map(written, self.values.tolist())


def written(number: float) -> str:
    """A number as text that can be read in one way only."""
    if math.isnan(number):
        return ""
    text = repr(number).removesuffix(".0")
    return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text


def readings(cells: Sequence[str]) -> Readings:
    """Both readings of a column."""
    if isinstance(cells, NumberCells):
        values = np.where(np.isinf(cells.values), np.nan, cells.values).astype(float)
        return Readings(values, np.where(values == np.rint(values), values, np.nan))
    if (joined := "".join(cells)).isascii() and joined.isdigit():
        return Readings(*[np.array([cell or "nan" for cell in cells], float)] * 2)
    if _PLAIN.fullmatch(joined) and not all(_LIKE_THOUSANDS.fullmatch(cell) for cell in cells if cell):
        try:
            return Readings(np.array([cell or "nan" for cell in cells], float), np.full(len(cells), np.nan))
        except ValueError:
            pass
    known = {cell: both_ways(cell) for cell in set(cells)}
    return Readings(*np.reshape([known[cell] for cell in cells], (-1, 2)).T)


def both_ways(cell: str) -> tuple[float, float]:
    """One cell with a decimal point and with a decimal comma."""
    found = _WRITTEN.fullmatch(cell)
    if found is None and len(cell) < 80:
        bare = _CURRENCY.sub("", cell.removeprefix("'").removeprefix('="').removesuffix('"'))
        bare = bare.translate(_FULL_WIDTH)
        found = _WRITTEN.fullmatch(_SPACED_GROUPS.sub("", bare).replace("\u2212", "-").replace("\xa0", " ").strip())
    if found is None or (found[1] == "(") != (found[4] == ")"):
        return np.nan, np.nan
    sign, digits = -1.0 if found[1] == "-" or found[4] else 1.0, found[2]
    point = float(digits.replace(",", "")) if _STYLES["."].fullmatch(digits) else np.nan
    comma = float(digits.replace(".", "").replace(",", ".")) if _STYLES[","].fullmatch(digits) else np.nan
    return (sign * point / 100, sign * comma / 100) if found[3] else (sign * point, sign * comma)


def is_number(cell: str) -> bool:
    return not np.isnan(both_ways(cell)).all()
