"""Counting dated claims by period, and noticing what would make those counts misleading."""

import math
import re
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailwave.base.arrays import Array, Integers, Real
from tailwave.base.errors import InputError

PER_YEAR = {"year": 1, "half": 2, "quarter": 4, "month": 12}

_SPANS = {1: "months", 3: "quarters", 6: "half years", 12: "years"}
_FEW = 10
_SIGNIFICANT = 0.05
_UNLIKELY = 0.001  # for the wait before the first claim or after the last, if the period were whole


@dataclass(frozen=True)
class Periods:
    """The periods `first` to `last`, numbered from the year 0, and starting `offset` months after the calendar's."""

    kind: str
    first: int
    last: int
    offset: int = 0

    @classmethod
    def covering(cls, kind: str, dates: Array, span: int, first: str | None, last: str | None) -> "Periods":
        """From the first claim to the last, unless the user has said otherwise. The dates span `span` months."""
        length = 12 // PER_YEAR[kind]
        start, end = (None if text is None else months_of(text)[side] for side, text in enumerate((first, last)))
        offsets = [month % length for month in (start, end) if month is not None] or [0]
        if offsets[0] != offsets[-1]:
            raise InputError(
                f"from {first} to {last} is no whole number of {_SPANS[length]}. Change --first or --last, "
                "or count by a shorter --period"
            )
        if span and (length % span or offsets[0] % span):
            what = f"by {kind}" if length % span else f"in {_SPANS[length]} from month {offsets[0] + 1}"
            raise InputError(f"the dates are {_SPANS[span]}, so claims cannot be counted {what}")
        numbers = cls(kind, 0, 0, offsets[0]).numbers_of(dates)
        low = int(numbers.min()) if start is None else start // length
        high = int(numbers.max()) if end is None else end // length - 1
        if high <= low:
            raise InputError(
                f"the claims cover {max(high - low + 1, 0)} {kind}, and a fit needs at least two. "
                "Count by a shorter --period, or widen --first and --last"
            )
        return cls(kind, low, high, offsets[0])

    @property
    def length(self) -> int:
        """In months."""
        return 12 // PER_YEAR[self.kind]

    @property
    def plural(self) -> str:
        return _SPANS[self.length]

    def numbers_of(self, dates: Array) -> Integers:
        """The period of each date."""
        return np.asarray((dates.astype("datetime64[M]").astype(np.int64) + 1970 * 12 - self.offset) // self.length)

    @property
    def size(self) -> int:
        return self.last - self.first + 1

    def label(self, number: int) -> str:
        year, month = divmod(number * self.length + self.offset, 12)
        if self.kind == "year":
            return f"{year}/{(year + 1) % 100:02}" if self.offset else f"{year}"
        if self.kind == "month" or self.offset:
            return f"{year}-{month + 1:02}"
        return f"{year}{self.kind[0].upper()}{month // self.length + 1}"

    def doubts(self, counts: Real, exposure: Real) -> list[str]:
        """Empty periods, few periods, and a trend."""
        notes, rates = (
            [],
            np.divide(counts, exposure, out=np.full(self.size, counts.sum() / exposure.sum()), where=exposure > 0),
        )
        if (empty := np.flatnonzero(counts == 0)).size:
            listed = ", ".join(self.label(self.first + int(i)) for i in empty[:8])
            listed += f" and {empty.size - 8:,} more" * (empty.size > 8)
            notes.append(f"no row falls in {listed}; each is counted as a {self.kind} of zero claims")
        if self.size < _FEW:
            notes.append(
                f"only {self.size} {self.plural}: too few to tell the families apart or to trust the dispersion"
            )
        if self.size > 3 and rates.std():
            r = float(np.clip(np.corrcoef(np.arange(self.size), rates)[0, 1], -1 + 1e-12, 1 - 1e-12))
            if 2 * special.stdtr(self.size - 2, -abs(r) * math.sqrt((self.size - 2) / (1 - r * r))) < _SIGNIFICANT:
                notes.append(
                    f"the counts {'rise' if r > 0 else 'fall'} over time. That trend explains {r * r:.0%} of their "
                    "variance, and the fit takes it for dispersion; --exposure allows for a change in the book"
                )
        return notes

    def part_periods(self, dates: Array, span: int) -> list[str]:
        """A first or last period that the claims cover too little of to be whole."""
        months, latest = self.length, dates.max()
        start, end = (
            np.datetime64(n * months + self.offset - 1970 * 12, "M").astype("datetime64[D]")
            for n in (self.first, self.last + 1)
        )
        latest = (latest.astype("datetime64[M]") + span).astype("datetime64[D]") - 1 if span else latest
        rate = dates.size / int((end - start).astype(int))
        gaps = (
            (dates.min() - start, "start", dates.min(), self.first),
            (end - latest, "end", latest, self.last),
        )
        return [
            f"{self.label(number)} looks like a part {self.kind}: the claims {verb} on {date}. It is counted as a "
            "whole one; --first and --last choose the periods"
            for gap, verb, date, number in gaps
            if (days := int(gap.astype(int)) - 1) > max(2.5 * months, 3) and days * rate > -math.log(_UNLIKELY)
        ]


def months_of(text: str) -> tuple[int, int]:
    """The first month of a period as the user writes it, and the month after its last, counted from the year 0."""
    found = re.fullmatch(
        r"(\d{1,7})(?:-?Q([1-4])|-?H([12])|-(0?[1-9]|1[0-2])|/\d\d(?:\d\d)?)?", text.strip(), re.IGNORECASE
    )
    if not found:
        raise InputError(f"a period must be written like 2021, 2021H2, 2021Q3 or 2021-07, got {text!r}")
    part, length = next(((int(p), n) for p, n in zip(found.groups()[1:], (3, 6, 1), strict=True) if p), (1, 12))
    return int(found[1]) * 12 + (part - 1) * length, int(found[1]) * 12 + part * length
