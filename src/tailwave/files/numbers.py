"""Numbers as people write them: with either decimal mark, thousands separators and currency signs."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Real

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


def readings(cells: Sequence[str]) -> Readings:
    """Both readings of a column."""
    if _PLAIN.fullmatch("".join(cells)) and not all(_LIKE_THOUSANDS.fullmatch(cell) for cell in cells if cell):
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
