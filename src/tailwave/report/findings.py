"""What a report rests on: a run's figures, and the further ones that a committee expects without asking."""

import datetime
import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from tailwave.base.errors import InputError
from tailwave.files.model_file import ModelFile
from tailwave.models.description import Stated
from tailwave.models.portfolio import Portfolio
from tailwave.models.scenarios import Scenarios
from tailwave.models.shock import Shock
from tailwave.reinsurance.reinsured import Reinsured
from tailwave.report import capital, model_risk, programme
from tailwave.report.cells import Row
from tailwave.report.figures import Figures, Modelled
from tailwave.report.warned import about

USUAL_LEVEL = 0.995
USUAL_PERIODS = 10.0, 20.0, 50.0, 100.0, 200.0, 250.0, 500.0, 1000.0
MOST_LINES_ON_A_PAGE = 25

_MOST_WITH_EVENTS = 100  # lines. The largest event takes each line one by one.


class Input(NamedTuple):
    name: str
    sha256: str


def inputs(paths: Sequence[Path]) -> list[Input]:
    """To be taken as soon as the files are read, since one may be edited during a long run. A pipe has no digest."""
    found = []
    for path in dict.fromkeys(paths):
        digest = ""
        if path.is_file():
            with suppress(OSError), path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        found.append(Input(path.name, digest))
    return found


@dataclass(frozen=True)
class Findings:
    """`figures` must have at least one level, and the first of the `inputs` is the model file.

    `compared` are the portfolio under other counts, if those have been solved already.
    """

    file: ModelFile
    figures: Figures
    inputs: Sequence[Input]
    compared: Mapping[str, Modelled]

    @cached_property
    def date(self) -> datetime.date:
        return datetime.date.today()

    @property
    def model(self) -> Modelled:
        return self.file.portfolio

    @property
    def has_lines(self) -> bool:
        return len(self.model.line_names) > 1

    @property
    def treaties(self) -> Mapping[object, object]:
        return dict(self.model.treaties.items()) if isinstance(self.model, Reinsured) else {}

    @cached_property
    def book(self) -> Portfolio:
        """The gross, in its likeliest scenario."""
        gross = self.model.book if isinstance(self.model, Reinsured) else self.model
        book = gross.cases.usual if isinstance(gross, Scenarios) else gross
        assert isinstance(book, Portfolio)
        return book

    @cached_property
    def largest_parts(self) -> list[Stated]:
        return self.book.assumptions(MOST_LINES_ON_A_PAGE)

    @cached_property
    def headline(self) -> Row:
        """The measures at the usual level if that was asked for, and otherwise at the highest."""
        return max(self.figures.measures, key=lambda row: (row["level"] == USUAL_LEVEL, row["level"]))

    @property
    def level(self) -> float:
        return float(self.headline["level"])

    @cached_property
    def periods(self) -> list[Row]:
        """At the usual return periods and at any that were asked for."""
        asked = self.figures.further.get("exceedance", [])
        others = sorted({*USUAL_PERIODS} - {row["period"] for row in asked})
        # The largest of events whose costs to several lines are drawn separately takes seconds for each period.
        costs = (shock.severity for shock in self.book.shocks if isinstance(shock, Shock))
        is_quick = not any(isinstance(own, Mapping) and len(own) > 1 for own in costs)
        with_largest = (
            bool(self.book.shocks or self.treaties) and is_quick and len(self.book.line_names) <= _MOST_WITH_EVENTS
        )
        with about("in the table of return periods"):
            rows = [*asked, *programme.exceedance(self.model, others, with_largest)]
        return sorted(rows, key=lambda row: (row["part"], row["period"]))

    @property
    def is_slow(self) -> bool:
        """Whether each further figure takes seconds: under a copula, a severity factor or annual treaty terms."""
        cases = self.model.cases
        has_annual_terms = bool(self.treaties) and not getattr(self.model, "has_largest", True)
        return self.model.source.samples_a_copula or has_annual_terms or bool(cases and cases.law.is_continuous)

    @cached_property
    def variants(self) -> Mapping[str, Modelled]:
        """There are none if a count has no mean for a Poisson to match, or unasked for a slow model."""
        with suppress(InputError):
            return self.compared or ({} if self.is_slow else model_risk.variants(self.model))
        return {}

    @cached_property
    def other_counts(self) -> list[Row]:
        rows = []
        for name, variant in self.variants.items():
            with about(model_risk.subject(name)):
                levels = (row["level"] for row in self.figures.measures)
                rows += [{"counts": name, "level": level} | capital.measures(variant, level) for level in levels]
        return rows
