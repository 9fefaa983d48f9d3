"""The options of ``tailwave fit`` that bring past claims to the year that is modelled."""

import re
from pathlib import Path

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Array, Real
from tailwave.base.errors import InputError
from tailwave.files.series import SeriesFile
from tailwave.files.tables.options import Options
from tailwave.fitting.periods import PER_YEAR, Periods

_AHEAD = 20  # years


class AsIf:
    """`inflation` is a rate, or the name of a file with an index. `year` is the one that is modelled."""

    def __init__(self, inflation: str | None, exposure: str | None, year: int | None, reading: Options) -> None:
        own = Options(reading.decimal, reading.day_first, reading.year_first, reading.encoding)
        self.year, self.rate, self._notes = year, _rate(inflation), list[str]()
        self._index = SeriesFile(Path(inflation), own, "index") if inflation and self.rate is None else None
        if exposure and not Path(exposure).exists():
            raise InputError(f"for a listing, --exposure is a file with a row to a period, and there is no {exposure}")
        self._exposure = SeriesFile(Path(exposure), own, "exposure") if exposure else None
        self.has_prices, self.has_exposure = inflation is not None, exposure is not None
        if year is not None and not (inflation or exposure):
            raise InputError("--for-year needs --inflation or --exposure, which bring the past to that year")

    @property
    def files(self) -> list[Path]:
        return [Path(own.table.source) for own in (self._index, self._exposure) if own]

    @property
    def notes(self) -> list[str]:
        return list(
            dict.fromkeys([*(n for own in (self._index, self._exposure) if own for n in own.notes), *self._notes])
        )

    def start(self, periods: Periods) -> int:
        """The first month of the year that is modelled: by default the one after the last period."""
        after = (periods.last + 1) * periods.length + periods.offset
        if self.year is not None and not periods.first * periods.length // 12 <= self.year <= after // 12 + _AHEAD:
            raise InputError(f"--for-year must be near the years of the claims, such as {after // 12}, got {self.year}")
        return after if self.year is None else 12 * self.year + periods.offset * (periods.kind == "year")

    def prices(self, line: str, dates: Array, span: int, periods: Periods) -> Real:
        """What brings each claim to the middle of that year. The dates span `span` months."""
        months = dates.astype("datetime64[M]").astype(np.int64).astype(float) + 1970 * 12 + max(span, 1) / 2
        if self._index:
            found = self._index.of(line, may_be_zero=False).prices(months, self.start(periods) + 6, self._notes)
        else:
            found = (1 + (self.rate or 0.0)) ** ((self.start(periods) + 6 - months) / 12)
        if self.has_prices:
            oldest, latest = found[[months.argmin(), months.argmax()]]
            self._notes.append(f"the oldest claim is multiplied by {oldest:.2f}, and the latest by {latest:.2f}")
        return np.asarray(found)

    def exposures(self, line: str, periods: Periods) -> Real:
        if self._exposure is None:
            return np.full(periods.size, 1 / PER_YEAR[periods.kind])
        return self._exposure.of(line, may_be_zero=True).exposures(periods, self.start(periods), self._notes)

    def words(self, periods: Periods) -> str:
        """What was assumed."""
        year, month = divmod(self.start(periods), 12)
        target = f"the year from {year}-{month + 1:02}" if month else f"{year}"
        alike = f"alike but for their exposure, which is set beside that of {target}," if self.has_exposure else "alike"
        how = "by the index" if self.rate is None else f"at {100 * self.rate:g}% a year"
        prices = f"brought to the prices of {target} {how}" if self.has_prices else "at one price level"
        return f"the {periods.plural} are {alike} and independent, amounts are final and {prices}"


def _rate(text: str | None) -> float | None:
    if not (found := re.fullmatch(r"\s*([-+]?\d*[.,]?\d+)\s*(%?)\s*", text or "")):
        return None
    rate = float(found[1].replace(",", ".")) / (100 if found[2] else 1)
    if abs(rate) >= 1 and not found[2]:
        raise InputError(f"--inflation {text} would be {rate:.0%} a year; write it with a percent sign, as in 5%")
    return checks.number("the rate of inflation", rate, above=-1)
