"""A year that is one of a few, each with its own model."""

import reprlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError
from tailwave.models import nesting
from tailwave.models.cases import Cases
from tailwave.models.compound import Compound
from tailwave.models.events import Events
from tailwave.models.inflation import Inflation
from tailwave.models.lines import Lines
from tailwave.models.model import Model
from tailwave.models.nesting import Nesting
from tailwave.models.portfolio import Portfolio
from tailwave.models.risk import DEFAULT_RTOL
from tailwave.models.terms import Terms
from tailwave.severity.discrete import Discrete
from tailwave.solver.laws import Listed
from tailwave.solver.source import Allocating

_NOTHING = Compound(Discrete([1], [1]), Discrete([0], [1]))


@dataclass(frozen=True, init=False)
class Scenarios(Events, Lines):
    """The mixture of some portfolios: each year is that of one of them.

    Parameters
    ----------
    portfolios
        Their lines are matched by name. A line that one lacks has no loss in it.
    probabilities
        One to each, adding up to 1.

    Examples
    --------
    >>> import tailwave as tw
    >>> usual, recession = (tw.Portfolio({"credit": tw.Compound(tw.Poisson(n), tw.Exponential(10))}) for n in (5, 15))
    >>> round(tw.Scenarios([usual, recession], [0.98, 0.02]).mean(), 9)
    52.0
    """

    portfolios: tuple[Model, ...]
    probabilities: tuple[float, ...]

    def __init__(self, portfolios: Sequence[Model], probabilities: ArrayLike) -> None:
        if not isinstance(portfolios, Sequence) or not portfolios:
            raise InputError(f"portfolios must be a list of at least one portfolio, got {reprlib.repr(portfolios)}")
        for risk in portfolios:
            if not isinstance(risk, Model) or (isinstance(risk, Terms) and risk.per_claim):
                raise InputError(f"each scenario must be a Portfolio or another risk, got {reprlib.repr(risk)}")
        chances = checks.probabilities("probabilities", probabilities, len(portfolios))
        self._set(portfolios=tuple(portfolios), probabilities=tuple(chances.tolist()))
        _ = self.nesting, self.cases

    @cached_property
    def line_names(self) -> tuple[Hashable, ...]:
        names = dict.fromkeys(name for risk in self.portfolios if isinstance(risk, Lines) for name in risk.line_names)
        return tuple(names) or ("total",)

    @cached_property
    def cases(self) -> Cases:
        books, chances = [self._aligned(risk) for risk in self.portfolios], np.array(self.probabilities)
        return Cases(Listed(chances / chances.sum()), lambda node: books[int(node)])

    def _aligned(self, risk: Model) -> Lines:
        """With all the lines, in their order."""
        names = self.line_names
        if not isinstance(risk, Lines):
            if len(names) > 1:
                raise InputError("beside scenarios with several lines, each must be a Portfolio that names its own")
            return Portfolio({names[0]: risk}, rtol=getattr(risk, "rtol", DEFAULT_RTOL))
        if tuple(risk.line_names) == names:
            return risk
        if not isinstance(risk, Portfolio) or risk.copula:
            raise InputError(
                f"a scenario with treaties, a copula or scenarios of its own must have all the lines, in the order "
                f"{reprlib.repr(names)}; got {reprlib.repr(tuple(risk.line_names))}"
            )
        return risk.changed(lines={name: risk.lines.get(name, _NOTHING) for name in names})

    def line(self, name: Hashable) -> Model:
        """One line's own distribution, over all the scenarios."""
        self._require_line(name)
        own = (self.cases.case(place).line(name) for place in range(len(self.portfolios)))
        return Scenarios([_as_one_line(name, risk) for risk in own], self.probabilities)

    def inflated(self, inflation: Inflation) -> "Scenarios":
        return Scenarios([inflation.of(risk) for risk in self.portfolios], self.probabilities)

    @property
    def notes(self) -> tuple[str, ...]:
        """What `read_model` left out or assumed."""
        return tuple(dict.fromkeys(note for risk in self.portfolios for note in getattr(risk, "notes", ())))

    @cached_property
    def nesting(self) -> Nesting:
        return nesting.of_lines([risk.nesting for risk in self.portfolios])

    @property
    def source(self) -> Allocating:
        return self.cases.source

    @property
    def line_means(self) -> Real:
        return self.cases.line_means

    @property
    def cumulants(self) -> Cumulants:
        return self.cases.cumulants

    def mean(self) -> float:
        """The expected value, or infinity where there is none."""
        return sum(p * risk.mean() for p, risk in zip(self.probabilities, self.portfolios, strict=True) if p)

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return np.asarray(self.draw_lines(size, rng).sum(axis=1))


def _as_one_line(name: Hashable, risk: Any) -> Model:
    return Portfolio({name: risk}) if isinstance(risk, Lines) and tuple(risk.line_names) != (name,) else risk
