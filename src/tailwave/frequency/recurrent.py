"""Counts given by a recurrence with polynomial coefficients (Wang & Sobrero, equation (4))."""

import decimal
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import count as count_from
from typing import Any, NamedTuple

import numpy as np

from tailwave.base import checks
from tailwave.base.errors import InputError
from tailwave.frequency.count import Count
from tailwave.frequency.table import CutShort, Table

MOST_CLAIMS = 2**17


class Recurrence(NamedTuple):
    """B(n) p(n) = sum over j >= 1 of A_j(n - j) p(n - j), with the coefficients in rising powers."""

    b: Sequence[Decimal]
    a: Sequence[Sequence[Decimal]]
    first: Sequence[Decimal]
    """p(0), p(1), ... up to where the recurrence takes over."""

    def left(self, n: Any) -> Decimal:
        return _polynomial(self.b, n)

    def right(self, n: int, earlier: Sequence[Decimal]) -> Decimal:
        return sum((_polynomial(row, n - j) * earlier[n - j] for j, row in enumerate(self.a[:n], 1)), Decimal(0))

    def terms(self) -> Iterator[Decimal]:
        """p(0), p(1), ... in the current precision, ending where all further ones are zero."""
        found = list(self.first)
        yield from found
        for n in count_from(len(found)):
            if not any(found[-len(self.a) :]):
                return
            if not (left := self.left(n)):
                raise InputError(f"the recurrence does not determine P(N = {n}): give first up to that value")
            found.append(self.right(n, found) / left)
            yield found[-1]


@dataclass(frozen=True, kw_only=True)
class RecurrentCount(CutShort):
    """The count whose probabilities satisfy (sum of b[i] n^i) p(n) = sum over j of (sum of a[j][i] (n - j)^i) p(n - j).

    The recursion of Wang & Sobrero (1994) applies to it. One row of `a` gives the class of Hesselager (1994), and
    polynomials of degree one give that of Sundt (1992).

    Parameters
    ----------
    b
        The polynomial on the left, in rising powers.
    a
        Those on the right, for j = 1, 2, ...
    first
        p(0), p(1), ... up to where the recurrence takes over, in any common scale.

    Notes
    -----
    The numbers are taken as exact, a float as the decimal that it prints as. Give a `fractions.Fraction` where that
    is not good enough: a recurrence that is unstable turns any rounding of them into another count.
    """

    b: tuple[Any, ...]
    a: tuple[tuple[Any, ...], ...]
    first: tuple[Any, ...] = (1,)

    def __post_init__(self) -> None:
        if not isinstance(self.a, Sequence) or not self.a:
            raise InputError(f"a must be a non-empty list of lists of numbers, got {self.a!r}")
        self._set(b=_numbers("b", self.b), a=tuple(_numbers("each row of a", row) for row in self.a))
        self._set(first=_numbers("first", self.first))
        _ = self.computed_as

    def recurrence(self) -> Recurrence:
        """In the current precision, and not yet normalised."""
        degree = max(map(len, (self.b, *self.a)))
        b, *a = ([exact(x) for x in row] + [Decimal(0)] * (degree - len(row)) for row in (self.b, *self.a))
        return Recurrence(b, a, [exact(x) for x in self.first])

    @cached_property
    def summed(self) -> tuple[list[float], float, Decimal]:
        """The probabilities, a bound on those left out, and the total that they were divided by."""
        with decimal.localcontext(decimal.Context(prec=420, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)):
            terms, total, missing = [], Decimal(0), 0.0
            for n, term in enumerate(self.recurrence().terms()):
                if term < -total.scaleb(-330):
                    raise InputError(f"the recurrence gives a negative P(N = {n})")
                terms.append(term)
                total += term
                recent = max(terms[-len(self.a) - 1 :])
                if total and term and n >= len(self.first) and (recent < total.scaleb(-320) or n == MOST_CLAIMS):
                    missing = max(float(recent * n / total), 1e-320)
                    break
            if not total or missing > 1e-12:
                raise InputError(f"the recurrence gives no probabilities that die out within {MOST_CLAIMS:,} claims")
            return [max(float(term / total), 0) for term in terms], missing, total

    @cached_property
    def computed_as(self) -> Count:
        return Table.of(np.arange(len(self.summed[0]), dtype=float), np.array(self.summed[0]))

    @property
    def missing_mass(self) -> float:
        return self.summed[1]


def exact(number: Any) -> Decimal:
    """A fraction in the current precision, or a float as it prints."""
    return (
        Decimal(number.numerator) / number.denominator if isinstance(number, Fraction | int) else Decimal(repr(number))
    )


def _numbers(name: str, values: Any) -> tuple[Any, ...]:
    if not isinstance(values, Sequence | np.ndarray) or not len(values):
        raise InputError(f"{name} must be a non-empty list of numbers, got {values!r}")
    floats = [checks.number(name, value) for value in values]
    return tuple(given if isinstance(given, Fraction | int) else x for given, x in zip(values, floats, strict=True))


def _polynomial(coefficients: Sequence[Decimal], n: Any) -> Decimal:
    total = Decimal(0)
    for coefficient in reversed(coefficients):
        total = total * n + coefficient
    return total
