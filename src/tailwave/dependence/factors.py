"""Random multipliers that several lines share in a year."""

import math
import reprlib
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from tailwave.base import checks
from tailwave.base.errors import InputError
from tailwave.base.value import FrozenMap, Value
from tailwave.severity.conversion import as_severity
from tailwave.severity.discrete import Discrete
from tailwave.severity.lognormal import Lognormal
from tailwave.severity.severity import Severity

_LARGEST_CV = 100


@dataclass(frozen=True, kw_only=True)
class FrequencyFactor(Value):
    """A gamma variable G of mean 1 that multiplies the claim rates of some lines in the year.

    A line's rate is multiplied by 1 - sum(w) + sum(w G) over its factors, so its mean stays as it is. Its count must be
    infinitely divisible: Poisson, negative binomial, generalized Poisson with theta >= 0, or a Lagrangian count that
    starts from one of these. Shocks keep their own rates.

    Parameters
    ----------
    cv
        The coefficient of variation of G.
    lines
        The weight w of each line, from 0 to 1. A list of names means weights of 1.
    """

    cv: float
    lines: Mapping[Hashable, float]

    def __post_init__(self) -> None:
        self._set(cv=checks.number("cv", self.cv, at_least=0, at_most=_LARGEST_CV))
        given: Any = self.lines
        weights = dict(given.items()) if hasattr(given, "items") else dict.fromkeys(_names(given), 1.0)
        _names(weights)
        checked = {n: checks.number(f"the weight of line {n!r}", w, at_least=0, at_most=1) for n, w in weights.items()}
        self._set(lines=FrozenMap(checked))

    def on_line(self, line: Hashable) -> "FrequencyFactor":
        return replace(self, lines={line: self.lines[line]})


@dataclass(frozen=True, kw_only=True, repr=False)
class SeverityFactor(Value):
    """A variable that multiplies every claim of some lines in the year, before their limits and deductibles.

    Parameters
    ----------
    cv
        For a lognormal of mean 1, its coefficient of variation.
    distribution
        Or any distribution of positive values that has a mean. It is taken as it is, and not scaled to a mean of 1.
    lines
        The lines' names. Their parts of shocks are multiplied too.
    """

    cv: float | None = None
    distribution: Any = None
    lines: tuple[Hashable, ...]

    def __post_init__(self) -> None:
        if hasattr(self.lines, "items"):
            raise InputError(
                f"a severity factor takes a list of lines, without weights, got {reprlib.repr(self.lines)}"
            )
        self._set(lines=_names(self.lines))
        if checks.exactly_one(cv=self.cv, distribution=self.distribution) == "cv":
            self._set(cv=checks.number("cv", self.cv, at_least=0, at_most=_LARGEST_CV))
        elif self.multiplier.cdf(0.0) or self.multiplier.mean() == math.inf:
            raise InputError(f"distribution must be above 0 and have a mean, got {reprlib.repr(self.distribution)}")

    def on_line(self, line: Hashable) -> "SeverityFactor":
        return replace(self, lines=(line,))

    @cached_property
    def multiplier(self) -> Severity:
        if self.cv is None:
            return as_severity(self.distribution, "distribution")
        return Lognormal.from_moments(mean=1, cv=self.cv) if self.cv**2 else Discrete([1], [1])


def checked_factors(factors: Any, own: Collection[Hashable], all_lines: Callable[[], Iterable[Hashable]]) -> FrozenMap:
    """Those of a portfolio, whose lines are its `own` and those that stand in shocks alone."""
    if not isinstance(factors, Mapping):
        raise InputError(f"factors must be a dict of factors by name, got {reprlib.repr(factors)}")
    for name, factor in factors.items():
        if not isinstance(factor, FrequencyFactor | SeverityFactor):
            raise InputError(
                f"factor {name!r} must be a FrequencyFactor or a SeverityFactor, got {reprlib.repr(factor)}"
            )
        for line in (line for line in factor.lines if line not in own):
            if line not in all_lines():
                hint = checks.suggestion(str(line), list(map(str, all_lines())))
                raise InputError(f"factor {name!r}: unknown line {line!r}; {hint}")
            if isinstance(factor, FrequencyFactor):
                raise InputError(
                    f"factor {name!r}: line {line!r} stands in shocks alone, and shocks keep their own rates. "
                    "Leave it out, or let Scenarios change the shocks' rates"
                )
    return FrozenMap(factors)


def _names(lines: Any) -> tuple[Hashable, ...]:
    names = (lines,) if isinstance(lines, str) else tuple(lines) if isinstance(lines, Iterable) else ()
    if not names or not all(isinstance(name, Hashable) for name in names) or len(set(names)) < len(names):
        raise InputError(f"lines must name at least one line, and each once, got {reprlib.repr(lines)}")
    return names
