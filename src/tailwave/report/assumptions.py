"""The tables of what a model assumes, and of where it came from."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from tailwave import __version__
from tailwave.frequency.conversion import as_count
from tailwave.frequency.poisson import Poisson
from tailwave.models.description import Stated
from tailwave.models.event_table import EventTable
from tailwave.models.portfolio import Portfolio
from tailwave.models.shock import Shock
from tailwave.models.terms import Terms
from tailwave.report import words
from tailwave.report.cells import Cell, Money, Number, Table
from tailwave.report.findings import Findings


def of_lines(parts: Sequence[Stated]) -> Iterator[Table]:
    """The lines and shocks in numbers, and then in words."""
    money = Money(own.mean for own in parts)
    rows: list[list[Cell]] = [
        [name, "", "", "", money(mean), ""] if part is None else [name, *_claims(part), money(mean), money(std)]
        for name, part, mean, std in parts
    ]
    header = ["line", "claims a year", "their std. dev.", "mean claim", "mean loss", "its std. dev."]
    note = "Each is by itself, before any factor or treaty. A shock's claims are its events."
    yield Table("The lines in numbers", header, rows, sheet="Assumptions", note=note)
    stated = [[name, *words.count_and_size(part)] for name, part, *_ in parts if part is not None]
    header = ["line", "number of claims", "size of a claim"]
    yield Table("Their distributions", header, stated, text_columns=3, sheet="Distributions")


def _claims(part: Any) -> list[Cell]:
    """The count's mean and deviation, and the mean claim before any annual terms."""
    if isinstance(part, Terms):
        return _claims(part.x)
    count = Poisson(float(part.rates.sum())) if isinstance(part, EventTable) else as_count(part.frequency)
    total = (Portfolio(shocks=[part]) if isinstance(part, Shock | EventTable) else part).mean()
    claim = total / count.mean() if 0 < count.mean() < math.inf else math.nan
    return [Number(value, words.number(value)) for value in (count.mean(), count.std(), claim)]


def of_treaties(found: Findings) -> Table:
    rows = [[str(name), words.of(treaty)] for name, treaty in found.treaties.items()]
    note = "They apply in this order. Neighbouring excess of loss layers apply to the same loss."
    return Table("The programme", ["treaty", "terms"], rows, text_columns=2, sheet="Programme", note=note)


def sources(found: Findings) -> Table:
    model, *data = (name + f" (SHA-256 {digest})" * bool(digest) for name, digest in found.inputs)
    fitted = found.file.fitted
    rows = [["date", found.date.isoformat()], ["program", f"tailwave {__version__}"], ["model file", model]]
    rows += [["fitted to", fitted.source]] * bool(fitted.source)
    rows += [["the fit assumed", fitted.assumed]] * bool(fitted.assumed)
    rows += [["caution", caution] for caution in fitted.cautions]
    rows += [["data file", name] for name in data] + [["note on reading", note] for note in found.file.notes]
    return Table("Where the figures came from", ["what", "which"], rows, text_columns=2, sheet="Sources")
