"""The kinds of treaty. Each checks its terms and states them as a `Cover`."""

import math
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from tailwave.base import checks
from tailwave.base.errors import InputError
from tailwave.base.value import Value
from tailwave.transform.annual.cover import Cover

MOST_REINSTATEMENTS = 1000


class Treaty(Value, ABC):
    """A contract that pays part of some lines' losses."""

    lines: Sequence[Hashable] | None
    share: float

    @abstractmethod
    def cover(self, lines: frozenset[int]) -> Cover:
        """Its terms, on the lines at these places."""

    @property
    def premium_rates(self) -> Sequence[float]:
        """For each reinstatement that is paid for, its price as a share of the first premium."""
        return ()

    def _check(self, **amounts: Any) -> None:
        for name, value in amounts.items():
            limits: dict[str, Any] = {"above": 0, "below": None} if name == "limit" else {"at_least": 0}
            self._set(**{name: checks.number(name, value, **limits)})
        hint = (
            f"; did you mean {self.share / 100:g}?"
            if isinstance(self.share, int | float) and 1 < self.share <= 100
            else ""
        )
        try:
            self._set(share=checks.number("share", self.share, above=0, at_most=1))
        except InputError as error:
            raise InputError(f"{error}{hint}") from None
        if self.lines is not None:
            given = [self.lines] if isinstance(self.lines, str) else self.lines
            if (
                not isinstance(given, Iterable)
                or not (names := tuple(given))
                or not all(isinstance(x, Hashable) for x in names)
            ):
                raise InputError(f"lines must be a list of one or more lines' names, got {reprlib.repr(self.lines)}")
            self._set(lines=tuple(dict.fromkeys(names)))

    def __repr__(self) -> str:
        given = ((field.name, getattr(self, field.name), field.default) for field in fields(self))
        shown = (f"{name}={list(x) if isinstance(x, tuple) else x!r}" for name, x, usual in given if x != usual)
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(frozen=True, repr=False, kw_only=True)
class ExcessOfLoss(Treaty):
    """A layer of each event's total over its lines. An event is one claim, or all that one shock hits.

    Parameters
    ----------
    limit, attachment
        The width of the layer, and where it starts.
    aggregate_deductible
        Taken off the year's losses to the layer.
    reinstatements
        Their premium rates, such as ``[1, 0.5]``. The year's recovery is at most the limit times one more than their
        number. ``[]`` is no reinstatement, and by default they are unlimited and free.
    share
        The part that is placed.
    lines
        Those that it covers; by default all.
    """

    limit: float
    attachment: float
    aggregate_deductible: float = 0.0
    reinstatements: Sequence[float] | None = None
    share: float = 1.0
    lines: Sequence[Hashable] | None = None

    def __post_init__(self) -> None:
        self._check(limit=self.limit, attachment=self.attachment, aggregate_deductible=self.aggregate_deductible)
        if (given := self.reinstatements) is None:
            return
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(
                f"reinstatements must list their premium rates, got {reprlib.repr(given)}. Write [1] for one at 100%, "
                "[0, 0] for two that are free, or [] for none"
            )
        rates = tuple(
            checks.number("a reinstatement's premium rate (1 is 100%)", x, at_least=0, at_most=10) for x in given
        )
        if self.limit == math.inf or len(rates) > MOST_REINSTATEMENTS:
            raise InputError(f"reinstatements need a finite limit, and there can be at most {MOST_REINSTATEMENTS:,}")
        self._set(reinstatements=rates)

    @property
    def premium_rates(self) -> Sequence[float]:
        return self.reinstatements or ()

    def cover(self, lines: frozenset[int]) -> Cover:
        cap = math.inf if self.reinstatements is None else (1 + len(self.reinstatements)) * self.limit
        return Cover(lines, self.attachment, self.limit, self.aggregate_deductible, cap, self.share)


@dataclass(frozen=True, repr=False)
class QuotaShare(Treaty):
    """A share of every loss.

    Parameters
    ----------
    share
        The part that is ceded, above 0 and at most 1.
    lines
        Those that it covers; by default all.
    """

    share: float
    _: KW_ONLY
    lines: Sequence[Hashable] | None = None

    def __post_init__(self) -> None:
        self._check()

    def cover(self, lines: frozenset[int]) -> Cover:
        return Cover(lines, share=self.share)


@dataclass(frozen=True, repr=False, kw_only=True)
class StopLoss(Treaty):
    """A layer of the year's total over its lines.

    Parameters
    ----------
    limit, attachment
        The width of the layer, and where it starts.
    share
        The part that is placed.
    lines
        Those that it covers; by default all.
    """

    limit: float
    attachment: float
    share: float = 1.0
    lines: Sequence[Hashable] | None = None

    def __post_init__(self) -> None:
        self._check(limit=self.limit, attachment=self.attachment)

    def cover(self, lines: frozenset[int]) -> Cover:
        return Cover(lines, deductible=self.attachment, cap=self.limit, share=self.share)
