"""Counting dated claims by period, and noticing what would make those counts misleading."""

import math
import re
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailwave.base.arrays import Array, Integers, Real
from tailwave.base.errors import InputError

PER_YEAR = {"year": 1, "quarter": 4, "month": 12}

_FEW = 10
_SIGNIFICANT = 0.05
_UNLIKELY = 0.001  # for the wait before the first claim or after the last, if the period were whole


@dataclass(frozen=True)
class Periods:
    """The periods `first` to `last`, numbered from the year 0."""

    kind: str
    first: int
    last: int

    @classmethod
    def covering(cls, kind: str, numbers: Integers, first: str | None, last: str | None) -> "Periods":
        """From the first claim to the last, unless the user has said otherwise."""
        low = int(numbers.min()) if first is None else _number(first, kind, at_end=False)
        high = int(numbers.max()) if last is None else _number(last, kind, at_end=True)
        if high <= low:
            raise InputError(
                f"the claims cover {max(high - low + 1, 0)} {kind}, and a fit needs at least two. "
                "Count by a shorter --period, or widen --first and --last"
            )
        return cls(kind, low, high)

    @property
    def size(self) -> int:
        return self.last - self.first + 1

    def label(self, number: int) -> str:
        year, part = divmod(number, PER_YEAR[self.kind])
        return {"year": f"{year}", "quarter": f"{year}Q{part + 1}", "month": f"{year}-{part + 1:02}"}[self.kind]

    def counts(self, numbers: Integers) -> Real:
        """A period with no claim counts as zero."""
        return np.bincount(numbers - self.first, minlength=self.size).astype(float)

    def doubts(self, counts: Real) -> list[str]:
        """Empty periods, few periods, and a trend."""
        notes = []
        if empty := [self.label(self.first + int(i)) for i in np.flatnonzero(counts == 0)]:
            listed = ", ".join(empty[:8]) + (f" and {len(empty) - 8} more" if len(empty) > 8 else "")
            notes.append(f"no row falls in {listed}; each is counted as a {self.kind} of zero claims")
        if self.size < _FEW:
            notes.append(
                f"only {self.size} {self.kind}s: too few to tell the families apart or to trust the dispersion"
            )
        if self.size > 3 and counts.std():
            r = float(np.clip(np.corrcoef(np.arange(self.size), counts)[0, 1], -1 + 1e-12, 1 - 1e-12))
            if 2 * special.stdtr(self.size - 2, -abs(r) * math.sqrt((self.size - 2) / (1 - r * r))) < _SIGNIFICANT:
                notes.append(
                    f"the counts {'rise' if r > 0 else 'fall'} over time. That trend explains {r * r:.0%} of their "
                    "variance, and the fit takes it for dispersion"
                )
        return notes

    def part_periods(self, dates: Array) -> list[str]:
        """A first or last period that the claims cover too little of to be whole."""
        months = 12 // PER_YEAR[self.kind]
        start, end = (
            np.datetime64(n * months - 1970 * 12, "M").astype("datetime64[D]") for n in (self.first, self.last + 1)
        )
        rate = dates.size / int((end - start).astype(int))
        gaps = (
            (dates.min() - start, "start", dates.min(), self.first),
            (end - dates.max(), "end", dates.max(), self.last),
        )
        return [
            f"{self.label(number)} looks like a part {self.kind}: the claims {verb} on {date}. It is counted as a "
            "whole one; --first and --last choose the periods"
            for gap, verb, date, number in gaps
            if (days := int(gap.astype(int)) - 1) > max(2.5 * months, 3) and days * rate > -math.log(_UNLIKELY)
        ]


def numbers_of(dates: Array, kind: str) -> Integers:
    """The period of each date."""
    return np.asarray((dates.astype("datetime64[M]").astype(np.int64) + 1970 * 12) // (12 // PER_YEAR[kind]))


def _number(text: str, kind: str, at_end: bool) -> int:
    found = re.fullmatch(r"(\d{4})(?:-?Q([1-4])|-(0?[1-9]|1[0-2]))?", text.strip(), re.IGNORECASE)
    if not found:
        raise InputError(f"a period must be written like 2021, 2021Q3 or 2021-07, got {text!r}")
    month = int(found[3]) - 1 if found[3] else 3 * int(found[2]) - 3 + 2 * at_end if found[2] else 11 * at_end
    return (int(found[1]) * 12 + month) // (12 // PER_YEAR[kind])
