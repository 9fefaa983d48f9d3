"""Numbers as people write them: with either decimal mark, thousands separators and currency signs."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Array, Integers, Real
from tailwave.files.tables import currencies
from tailwave.files.tables.shapes import Shapes

_LONGEST = 80
_SPACES = " \xa0\u2009\u202f'\u2019"  # between thousands, under either decimal mark
_DASH = "[-\u2010-\u2015\u2212]"
_DIGITS = re.compile(rf"(?:9|[.,](?=9))(?:[9.,]|[{_SPACES}](?=9))*(?:[eE][-+]?9+)?")
_AROUND = re.compile(rf"(?P<before>{_DASH}|[+(]|)#(?P<percent>%?)(?P<after>{_DASH}|\)|)")
_NO_CENTS = re.compile(rf"(?<=9)[.,]{_DASH}+(?!.*9)")
_STYLES = {
    mark: re.compile(
        rf"(?:(?:9+|(?P<grouped>9{{1,3}}(?:[{group}]999)+|99?(?:[{group}]99)+[{group}]999))(?:[{mark}]9*)?|[{mark}]9+)"
        r"(?:[eE][-+]?9+)?"
    )
    for mark, group in {".": "," + _SPACES, ",": "." + _SPACES}.items()
}
_PLAIN = {
    ".": str.maketrans(dict.fromkeys("," + _SPACES)),
    ",": str.maketrans(dict.fromkeys("." + _SPACES) | {",": "."}),
}


class Form(NamedTuple):
    """How the cells of one shape hold a number.

    Attributes
    ----------
    digits
        Where the digits and their marks stand. It is empty for a dash, which is how accountants write zero.
    marks
        The decimal marks under which it can be read, each with whether the number then has thousands separators.
    divisor
        What the sign and a percent sign come to.
    """

    shape: str
    digits: slice
    marks: dict[str, bool]
    divisor: float
    currency: str

    @property
    def is_dash(self) -> bool:
        return not self.marks

    def plain(self, mark: str) -> str:
        """The shape of the digits as Python would write them, if this is the decimal mark."""
        return self.shape[self.digits].translate(_PLAIN[mark])

    def parsed(self, texts: Array, mark: str) -> Real:
        """What the digits of some cells come to, without their sign."""
        cells = texts.tolist()
        if self.plain(mark) != self.shape:
            cells = "\n".join([cell[self.digits] for cell in cells]).translate(_PLAIN[mark]).split("\n")
        return np.array(cells, float)


class Readings(NamedTuple):
    """Cells read with a decimal point and with a decimal comma. NaN marks what cannot be read that way."""

    point: Real
    comma: Real

    @property
    def differ(self) -> Array:
        return np.asarray(np.abs(self.point - self.comma) > 0)

    @property
    def decimal(self) -> str | None:
        """The mark under which more of the cells can be read, if either."""
        lead = int(np.isnan(self.comma).sum() - np.isnan(self.point).sum())
        return "." if lead > 0 else "," if lead < 0 else None


@lru_cache(4096)
def form_of(shape: str) -> Form | None:
    if len(shape) > _LONGEST:
        return None
    no_cents = _NO_CENTS.search(shape)
    blanked = shape.replace(no_cents[0], " " * len(no_cents[0])) if no_cents else shape
    if sign := currencies.PATTERN.search(blanked):
        blanked = blanked.replace(sign[0], " " * len(sign[0]), 1)
    if not (digits := _DIGITS.search(blanked)):
        is_dash = re.fullmatch(rf"{_DASH}\??\??", blanked.strip())
        return Form(shape, slice(0), {}, 1.0, currencies.named_in(shape)) if is_dash else None
    rest = f"{blanked[: digits.start()]}#{blanked[digits.end() :]}".removeprefix("'")
    around = _AROUND.fullmatch("".join(re.sub(r'^="(.*)"$', r"\1", rest).split()))
    if not around or (around["before"] == "(") != (around["after"] == ")"):
        return None
    styles = {mark: _STYLES[mark].fullmatch(digits[0]) for mark in (no_cents[0][0] if no_cents else ".,")}
    marks = {mark: bool(found["grouped"]) for mark, found in styles.items() if found}
    is_negative = around["before"].strip("+") or around["after"]
    divisor = (-1.0 if is_negative else 1.0) * (100 if around["percent"] else 1)
    return Form(shape, slice(*digits.span()), marks, divisor, currencies.named_in(shape)) if marks else None


def readings(shapes: Shapes, parse: Callable[[Integers, Form, str], Real]) -> Readings:
    """`parse` does `Form.parsed` for the cells at some places."""
    found = {mark: np.full(shapes.codes.size, np.nan) for mark in ".,"}
    for shape, places in shapes.groups():
        if not (form := form_of(shape)):
            continue
        if form.is_dash:
            found["."][places] = found[","][places] = 0
        parsed: dict[str, Real] = {}
        for mark, is_grouped in form.marks.items():
            if (plain := form.plain(mark)) not in parsed:
                parsed[plain] = parse(places, form, mark)
            # 0.125 is no number of thousands: its whole part would start with a zero.
            least = 10.0 ** (plain.split(".")[0].count("9") - 1) if is_grouped else 0
            values = parsed[plain]
            found[mark][places] = np.where((values >= least) & (values < np.inf), values, np.nan) / form.divisor
    return Readings(*found.values())


def written(number: float) -> str:
    """A number as the shortest text that gives it back."""
    return repr(number).removesuffix(".0")
