"""Which models are too much to compute the distribution of. They can still be built and simulated."""

import math
from typing import Any

import numpy as np

from tailwave.base import limits
from tailwave.base.errors import InputError
from tailwave.frequency.count import Count
from tailwave.transform.book import Book


def check_nesting(model: Any) -> None:
    """Refuse a compound or a portfolio whose risks are nested too deeply."""
    nesting = model.nesting
    if nesting.claim_tables > limits.MOST_CLAIM_TABLES:
        raise _too_deep(nesting.claim_tables, "as claim sizes", limits.MOST_CLAIM_TABLES)
    if nesting.tables > limits.MOST_TABLES:
        raise _too_deep(nesting.tables, "as claim sizes or under annual terms", limits.MOST_TABLES)
    if nesting.tables > limits.MOST_DENSITY_TABLES and _density_tables(model, {}) > limits.MOST_DENSITY_TABLES:
        raise _too_deep(nesting.tables, "as claim sizes or under annual terms", limits.MOST_DENSITY_TABLES)


def check_counts(book: Book) -> None:
    """Refuse counts that are too large."""
    large = ((block, np.flatnonzero(~(block.events <= limits.LARGEST_STEADY_COUNT))) for block in book.blocks)
    for count in (block.count_of(row) for block, rows in large for row in rows.tolist()):
        if (expected := _expected(count)) > limits.LARGEST_STEADY_COUNT and not _is_widely_spread(count, expected):
            raise InputError(
                f"the count {count!r} expects too many claims: the limit is {limits.LARGEST_STEADY_COUNT:.0e}, or "
                f"{limits.LARGEST_EXPECTED_COUNT:.0e} for a count that varies widely"
            )


def check_moments(portfolio: Any) -> None:
    """The same for the risks under annual terms in its lines, whose distributions even its mean needs."""
    waiting = [portfolio]
    while waiting:
        model = waiting.pop()
        if model.nesting.tables > limits.MOST_DENSITY_TABLES:
            if model.nesting.under_terms is not None:
                _ = model.source
            waiting += getattr(model, "lines", {}).values()


def _too_deep(depth: int, how: str, limit: int) -> InputError:
    return InputError(
        f"risks are nested at least {depth} levels deep {how}, and each level multiplies the work; the limit "
        f"for this model is {limit} levels. Replace an inner risk by a claim size fitted to it, or use simulate"
    )


def _density_tables(model: Any, known: dict[int, int]) -> int:
    """The longest chain of tabulated risks that lie on no lattice. `known` holds those found so far."""
    if id(model) not in known:
        depths = (_density_tables(risk, known) + (not risk.source.step) for risk in model.nesting.inner)
        known[id(model)] = max(depths, default=0)
    return known[id(model)]


def _is_widely_spread(count: Count, expected: float) -> bool:
    return expected <= limits.LARGEST_EXPECTED_COUNT and expected**2 <= limits.LARGEST_STEADY_COUNT * count.variance()


def _expected(count: Count) -> float:
    """The mean. Where that is infinite, by a heavy tail or by overflow, -log P(N = 0) stands for the count's size."""
    if (mean := count.mean()) < math.inf:
        return mean
    return -float(count.logpmf(0)) if count.support[0] == 0 else 0.0
