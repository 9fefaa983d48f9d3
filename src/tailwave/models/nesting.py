"""How deep and how large a model is. Each model works it out from its own parts when it is built."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from tailwave.base import limits
from tailwave.base.errors import InputError
from tailwave.severity.mixture import Mixture, Spliced, Truncated

_LEVELS_OF_A_TABLE = 4
"""A risk as a claim size, or under annual terms in a line, nests as many calls as this many portfolios do."""


class Nesting(NamedTuple):
    """The shape of a model.

    A risk is *tabulated* where it is a claim size, or a line under annual terms: the model around it needs its
    whole distribution, and not only its streams of events.

    Attributes
    ----------
    levels
        The longest chain of models, each inside the last.
    parts
        The compounds and shocks, counted as often as they stand in it.
    tables, claim_tables
        The longest chain of tabulated risks, and the most risks in one chain that are claim sizes.
    inner
        The tabulated risks that stand in no other.
    under_terms
        If the model is annual terms, the risk that they apply to.
    """

    levels: int = 0
    parts: int = 1
    tables: int = 0
    claim_tables: int = 0
    inner: tuple[Any, ...] = ()
    under_terms: Any = None


_PLAIN = Nesting()


def of_terms(loss: Any) -> Nesting:
    """Of terms on a claim size or on a risk. Terms on terms need no table of their own."""
    own = getattr(loss, "nesting", None)
    if not isinstance(own, Nesting):
        own = of_claims([loss])
    elif own.under_terms is None and not getattr(loss, "per_claim", False):
        own = own._replace(under_terms=loss)
    return _checked(Nesting(own.levels + 1, *own[1:]))


def of_claims(claims: Iterable[Any]) -> Nesting:
    """Of a compound or a shock with these claim sizes."""
    found = [_as_claim(model) for model in _models_in(claims)]
    return _checked(_joined(found)) if found else _PLAIN


def of_lines(lines: Sequence[Nesting]) -> Nesting:
    """Of a portfolio, from that of each line and shock."""
    whole = _joined([line if line.under_terms is None else _tabulated(line, line.under_terms) for line in lines])
    if whole.parts - len(lines) > limits.MOST_PARTS:
        raise InputError(
            f"with the portfolios nested in it written out, this one has {whole.parts:,} lines; the limit is "
            f"{limits.MOST_PARTS:,}. For many independent copies of a risk, raise its count instead"
        )
    return _checked(whole._replace(levels=whole.levels + 1))


def _models_in(claims: Iterable[Any]) -> list[Any]:
    """The risks and terms that these claim sizes are, or are mixed from."""
    found, waiting, seen = [], list(claims), set()
    while waiting:
        claim = waiting.pop()
        if id(claim) in seen:
            continue
        seen.add(id(claim))
        if type(claim) is Mixture:
            waiting += claim.components
        elif type(claim) is Spliced:
            waiting += claim.body, claim.tail
        elif type(claim) is Truncated:
            waiting.append(claim.x)
        elif isinstance(getattr(claim, "nesting", None), Nesting):
            found.append(claim)
    return found


def _as_claim(model: Any) -> Nesting:
    own: Nesting = model.nesting
    if getattr(model, "per_claim", False):
        return own
    risk = model if own.under_terms is None else own.under_terms
    return _tabulated(own, risk)._replace(claim_tables=own.claim_tables + 1)


def _tabulated(own: Nesting, risk: Any) -> Nesting:
    return Nesting(own.levels + _LEVELS_OF_A_TABLE, own.parts, own.tables + 1, own.claim_tables, (risk,))


def _joined(members: Sequence[Nesting]) -> Nesting:
    return Nesting(
        max(member.levels for member in members),
        sum(member.parts for member in members),
        max(member.tables for member in members),
        max(member.claim_tables for member in members),
        tuple({id(risk): risk for member in members for risk in member.inner}.values()),
    )


def _checked(nesting: Nesting) -> Nesting:
    if nesting.levels > limits.MOST_LEVELS:
        raise InputError(
            f"the model is nested too deeply: the limit is {limits.MOST_LEVELS} levels, where a risk that is a claim "
            f"size or a line under annual terms counts as {_LEVELS_OF_A_TABLE}. Put the lines side by side in one "
            "Portfolio, and combine terms that follow each other"
        )
    return nesting
