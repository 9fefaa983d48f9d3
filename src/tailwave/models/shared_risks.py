"""The warning that lines built on one risk, such as its net and its ceded part, are taken as independent."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from tailwave.base.errors import warn

_BARE = 0
"""In place of the id of the terms that a risk stands under, where there are none."""

_ALLOWED = ContextVar("allowed", default=False)


@contextmanager
def shared_risks_allowed() -> Iterator[None]:
    """For portfolios that are derived from one whose maker has been warned."""
    token = _ALLOWED.set(True)
    try:
        yield
    finally:
        _ALLOWED.reset(token)


def warn_of_shared_risks(lines: Mapping[Hashable, Any]) -> None:
    """Warn, once, if two lines hold the same risk object and differ in the annual terms that they put on it.

    One object for several lines, under the same terms or none, is the usual way to write identical lines.
    """
    first: dict[int, tuple[Hashable, set[int]]] = {}
    for name, line in ({} if _ALLOWED.get() else _candidates(lines)).items():
        for risk, terms in _terms_by_risk(line).items():
            other, other_terms = first.setdefault(risk, (name, terms))
            if terms != other_terms:
                warn(
                    f"lines {other!r} and {name!r} are built on the same risk, under annual terms or treaties in at "
                    "least one, but a portfolio takes its lines as independent: each gets a year of its own, so net "
                    "and ceded do not add up to the gross. For the gross, use that risk itself. If the lines really "
                    "are independent, build a separate object for each"
                )
                return


def _candidates(lines: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    """The distinct lines that may share a risk. In a large book they are few, and the others need no closer look."""
    names: dict[int, Hashable] = {}
    for name, line in lines.items():
        names.setdefault(id(line), name)
    risks = {name: lines[name].nesting.under_terms or lines[name] for name in names.values()}
    held = Counter(map(id, risks.values()))
    for risk in {id(risk): risk for risk in risks.values()}.values():
        if hasattr(risk, "lines") or hasattr(risk, "book"):
            held.update(_terms_by_risk(risk).keys())
    return {name: lines[name] for name, risk in risks.items() if held[id(risk)] > 1}


def _terms_by_risk(line: Any) -> dict[int, set[int]]:
    """For each risk in a line, the nearest annual terms around each place where it stands; all as ids."""
    found: dict[int, set[int]] = {}
    waiting = [(line, _BARE)]
    while waiting:
        risk, terms = waiting.pop()
        if terms in (known := found.setdefault(id(risk), set())):
            continue
        known.add(terms)
        if risk.nesting.under_terms is not None:
            waiting.append((risk.x, id(risk)))
        elif hasattr(risk, "book"):  # the gross of a net, or of a part of one
            waiting.append((risk.book, id(risk)))
        elif inner := getattr(risk, "lines", None):
            waiting += [(own, terms) for own in inner.values()]
    return found
