"""The account of a file's rows: how many there are, and why each that was left out is no data."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Integers
from tailwave.base.display import first_few


class Reason(NamedTuple):
    """What one such row is, and what several are. Those that every table has get no note."""

    one: str
    many: str
    is_noted: bool = True


BLANK = Reason("blank", "blank", is_noted=False)
CONTINUED = Reason("the rest of a cell of several lines", "the rest of a cell of several lines", is_noted=False)
HEADER = Reason("the header", "the header", is_noted=False)
REPEATED_HEADER = Reason("the header again", "the header again")
TITLE = Reason("a title", "titles")
RULE = Reason("a ruled line", "ruled lines", is_noted=False)
HEADING = Reason("a heading with no figure", "headings with no figure")
FOOTNOTE = Reason("a footnote", "footnotes")
BESIDE = Reason("a note beside the table", "notes beside the table")
TOTAL = Reason("a total", "totals")
STATISTIC = Reason("an average, a count or an extreme of the others", "averages, counts or extremes of the others")
SKIPPED = Reason("named to be skipped", "named to be skipped")
INVALID = Reason("invalid", "invalid", is_noted=False)
UNEXPLAINED = Reason("a summary that does not add up", "summaries that do not add up")


@dataclass
class Ledger:
    """`size` is the number of the file's last row."""

    size: int
    left_out: dict[Reason, Integers] = field(default_factory=dict)

    def leave_out(self, reason: Reason, rows: Integers) -> None:
        if rows.size:
            self.left_out[reason] = np.union1d(self.left_out.get(reason, rows), rows)

    def notes(self) -> list[str]:
        return [
            f"row {rows[0]} is {reason.one} and was left out"
            if rows.size == 1
            else f"rows {listed(rows)} are {reason.many} and were left out"
            for reason, rows in self.left_out.items()
            if reason.is_noted
        ]


def listed(rows: Integers) -> str:
    return first_few(rows[:9].tolist())
