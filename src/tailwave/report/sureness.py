"""How sure a report's capital is, in a sentence or two on each thing that could move it."""

import math
from typing import Any

from tailwave.models.compound import Compound
from tailwave.models.shock import Shock
from tailwave.models.terms import Terms
from tailwave.report import cells, uncertainty_tables, words
from tailwave.report.capital import SHARES
from tailwave.report.cells import Money, Number, Table
from tailwave.report.findings import Findings
from tailwave.report.tables import LABELS
from tailwave.report.uncertainty import COVERAGE
from tailwave.severity.discrete import Empirical

_MOST_CAUTIONS = 3


def sureness(found: Findings, some_miss: bool) -> Table:
    """`some_miss` says whether any figure missed its tolerance."""
    findings = {
        "Calculation": _of_the_calculation(found, some_miss),
        "Parameters": _of_the_parameters(found),
        "Data": _of_the_data(found),
        "Claim counts": _of_the_counts(found),
        "Dependence": _of_the_dependence(found) if found.has_lines else "",
    }
    rows = [row for row in findings.items() if row[1]]
    return Table("How sure it is", ["about", "finding"], rows, text_columns=2, sheet="How sure")


def _of_the_calculation(found: Findings, some_miss: bool) -> str:
    figures, part = found.figures, SHARES[found.figures.main_measure]
    totals = [found.headline, *figures.at(found.level, "parts")[:1]]
    errors = {"VaR and TVaR above are": [row[f"{x}_error"] for row in totals for x in SHARES if row[x] < math.inf]}
    if found.has_lines:
        errors["a line's part is"] = [line[f"{part}_error"] for line in figures.at(found.level)]
    money = Money(found.headline[name] for name in SHARES)
    within = [f"{what} within {cells.rough(max(own))}" for what, own in errors.items() if money.shows(max(own))]
    verdict = "Some figures miss their tolerance: see the warnings" if some_miss else "Every figure met its tolerance"
    if notes := "; and ".join(figures.notes):
        verdict += f". Also, {notes}" if some_miss else f", except that {notes}"
    tolerance = f"The total's tolerance is one part in {round(1 / found.model.source.tolerance):,}"
    return f"{verdict}. {tolerance}; {' and '.join(within) or 'any error is too small to show in the figures above'}."


def _of_the_parameters(found: Findings) -> str:
    name, source = found.figures.main_measure, found.file.fitted.source
    origin = f"They were fitted to {source}." if source else "They are as the model file states them."
    if interval := found.headline.get(f"{name}_interval"):
        low, high = (cells.rough(end, uncertainty_tables.DIGITS_DRAWN) for end in interval)
        return f"{origin} The same data allow a {LABELS[name]} from {low} to {high} (a {COVERAGE:.0%} interval)."
    if source:
        return f"{origin} Their own error is usually far larger, and was not measured (see --uncertainty)."
    return f"{origin} Nothing here tests them against experience."


def _of_the_data(found: Findings) -> str:
    cautions = list(found.file.fitted.cautions)
    if names := [own.name for own in found.largest_parts if _has_listed_claims(own.part)]:
        whose = f" stated for {words.listed(names)}" * (len(found.largest_parts) > 1)
        cautions.insert(0, f"the claim sizes{whose} are past losses, and allow for none larger than the largest seen")
    if (more := len(cautions) - _MOST_CAUTIONS) > 0:
        cautions[_MOST_CAUTIONS:] = [f"the sources, at the end, list {words.counted(more, 'more caution')}"]
    return " ".join(f"{own[:1].upper()}{own[1:]}." for own in cautions)


def _has_listed_claims(part: Any) -> bool:
    if isinstance(part, Terms):
        return _has_listed_claims(part.x)
    return _has_listed_claims(part.severity) if isinstance(part, Compound | Shock) else isinstance(part, Empirical)


def _of_the_counts(found: Findings) -> str:
    name = found.figures.main_measure
    rows = {row["counts"]: row for row in found.other_counts if row["level"] == found.level}
    change = uncertainty_tables.change(rows["poisson"], rows["model"], name) if rows else ""
    if not isinstance(change, Number) or not change.value:
        return ""
    return f"With Poisson counts of the same means, {LABELS[name]} would be {_moved(change)}."


def _of_the_dependence(found: Findings) -> str:
    name, book = found.figures.main_measure, found.book
    if not (added := next((row for row in found.figures.at(found.level, "added") if row["part"] == "added"), None)):
        if any(len(shock.lines) > 1 for shock in book.shocks):
            return "The lines are independent, but for events that hit several at once."
        return "The lines are taken as independent. If they move together, more capital is needed."
    if len(found.file.scenario_names) > 1:
        cause, base = "scenarios", "the likeliest one"
        base += " without its factors or copula" * bool(book.factors or book.copula)
    elif book.copula:
        cause, base = "copula", "independent lines"
    else:
        cause, base = "factors", "the book without them"
    if not abs(added[name]) > added[f"{name}_error"]:
        return f"With the {cause}, {LABELS[name]} is the same as for {base}."
    return f"With the {cause}, {LABELS[name]} is {_moved(Money([found.headline[name]])(added[name]))} than for {base}."


def _moved(change: Number) -> str:
    return f"{change.text.lstrip('+-')} {'lower' if change.value < 0 else 'higher'}"
