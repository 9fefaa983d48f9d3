"""A book net of a programme of treaties."""

import math
import reprlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.base.errors import InputError
from tailwave.base.value import FrozenMap
from tailwave.models import nesting
from tailwave.models.cases import Cases
from tailwave.models.grid import Grid, PortfolioGrid
from tailwave.models.inflation import Inflation
from tailwave.models.lines import Lines
from tailwave.models.model import Model
from tailwave.models.nesting import Nesting
from tailwave.models.portfolio import Portfolio
from tailwave.models.risk import DEFAULT_RTOL
from tailwave.models.terms import Layer, Terms
from tailwave.reinsurance.parts import NetLine, Subject, UnderTreaties
from tailwave.reinsurance.programme import Programme, Tower, towers_of
from tailwave.reinsurance.treaties import ExcessOfLoss, Treaty
from tailwave.risk.tolerance import warn_if_missed
from tailwave.solver.net.left import Left
from tailwave.solver.sampled import SampledLoss
from tailwave.solver.source import Estimate
from tailwave.transform.annual.cover import Cover
from tailwave.transform.book import Book

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Reinsured(UnderTreaties, Lines):
    """The loss that is left after some treaties, before any premium.

    Treaties apply in order, each to what the earlier ones leave, except that neighbouring `ExcessOfLoss` layers form a
    tower on the same loss. A recovery is shared among the lines in proportion to their losses to the treaty: event
    by event, or over the year if it has annual terms.

    Parameters
    ----------
    gross
        A `Compound`, a `Portfolio` or `Scenarios`, or the net of an earlier programme.
    treaties
        Each an `ExcessOfLoss`, a `QuotaShare` or a `StopLoss`, by name.

    Examples
    --------
    >>> import tailwave as tw
    >>> fire = tw.Compound(tw.Poisson(2), tw.Lomax(shape=2, scale=100))
    >>> net = tw.Reinsured(fire, {"risk": tw.ExcessOfLoss(limit=300, attachment=100)})
    >>> round(net.ceded["risk"].mean(), 6), round(net.mean(), 6)
    (60.0, 140.0)
    """

    gross: Model
    treaties: Mapping[Hashable, Treaty]

    def __post_init__(self) -> None:
        if not isinstance(self.gross, Model) or (isinstance(self.gross, Terms) and self.gross.per_claim):
            raise InputError(f"gross must be a Compound or a Portfolio, got {reprlib.repr(self.gross)}")
        if not isinstance(self.treaties, Mapping):
            raise InputError(f"treaties must be a dict of treaties by name, got {reprlib.repr(self.treaties)}")
        self._set(treaties=FrozenMap(self.treaties))
        for name, treaty in self.treaties.items():
            if not isinstance(treaty, Treaty):
                raise InputError(
                    f"treaty {name!r} must be an ExcessOfLoss, a QuotaShare or a StopLoss, got {reprlib.repr(treaty)}"
                )
        if self.cases:
            self.cases.kinds()  # each checks itself
        else:
            self._require_events()

    def _require_events(self) -> None:
        if isinstance(self.gross, Portfolio) and self.gross.whole:
            raise InputError(
                "treaties cannot apply to a portfolio under a copula, which joins the lines' totals and not their "
                "claims. Reinsure each line and join the nets; for a stop-loss on the whole use Layer or Retained; or "
                "state the dependence by factors"
            )
        for name, treaty in self.treaties.items():
            if (annual := self.cover(name).lines & self.programme.years) and isinstance(treaty, ExcessOfLoss):
                raise InputError(
                    f"treaty {name!r} applies to each event, but line {self.line_names[min(annual)]!r} is under annual "
                    "terms, or has a dependence of its own, and so has no separate events. Leave it out with lines=, "
                    "or write those terms as a treaty"
                )

    def __repr__(self) -> str:
        return f"Reinsured({self.gross!r}, {self.treaties!r})"

    @cached_property
    def ceded(self) -> Mapping[Hashable, Model]:
        """What each treaty pays in a year, as a risk."""
        covers = {name: self.cover(name) for name in self.treaties}
        return FrozenMap(
            {
                name: Layer(self.subject(name), limit=c.cap, attachment=c.deductible, share=c.share)
                for name, c in covers.items()
            }
        )

    def premiums(self) -> "pd.Series[float]":
        """Each treaty's pure premium, paid up front.

        It allows for the premiums of reinstatements, which are pro rata to the amount reinstated (Sundt, 1991).
        """
        import pandas as pd

        names: list[Any] = list(self.treaties)
        return pd.Series(
            map(self._premium, names), pd.Index(names, name="treaty", tupleize_cols=False), float, "premium"
        )

    def _premium(self, name: Hashable) -> float:
        cover, rates = self.cover(name), self.treaties[name].premium_rates
        recovery = self.ceded[name].mean()
        if not any(rates) or not recovery:
            return recovery
        # What is reinstated at each rate is a difference of two stop-losses, so each weighs as the rate changes there.
        weights = np.diff([0, *rates, 0]) / cover.limit
        source, starts = self.subject(name).source, cover.deductible + cover.limit * np.arange(weights.size)
        allowed = source.tolerance / 2 / np.abs(weights[starts > 0]).sum()
        with np.errstate(all="ignore"):
            found = source.read(starts, lambda _: (math.inf, allowed))
        further = Estimate(1 + weights @ found.stop_loss, np.abs(weights) @ found.stop_loss_error)
        warn_if_missed(f"the allowance for the reinstatements of {name!r}", starts[:1], further, source.tolerance)
        return float(recovery / further.value)

    def mean(self) -> float:
        """The gross mean less those of the treaties, or infinity where there is none."""
        if self.has_largest or (gross := self.gross.mean()) == math.inf:
            return super().mean()
        return max(gross - math.fsum(risk.mean() for risk in self.ceded.values()), 0.0)

    def line(self, name: Hashable) -> Model:
        """One line's own net."""
        self._require_line(name)
        return NetLine(self, name) if len(self.line_names) > 1 else self

    def on_grid(self, *, step: float, size: int, discretization: str = "mean", method: str = "fft") -> Grid:
        """As `Compound.on_grid`, with the net of each claim discretised. Under annual terms that is the year's net."""
        return (PortfolioGrid if self.has_events else Grid)(self, step, size, discretization, method)

    def book_on_lattice(self, step: float, method: str) -> Book:
        return self.book_of_events.on_lattice(step, method)

    @property
    def book_of_events(self) -> Book:
        return self.loss.book if self.has_events and isinstance(self.loss, Left) else super().book_of_events

    @property
    def book(self) -> Model:
        """The gross before any treaty."""
        return self.gross.book if isinstance(self.gross, Reinsured) else self.gross

    @property
    def notes(self) -> tuple[str, ...]:
        """What `read_model` left out or assumed."""
        return tuple(getattr(self.gross, "notes", ()))

    @cached_property
    def line_names(self) -> tuple[Hashable, ...]:
        return tuple(self.gross.line_names) if isinstance(self.gross, Lines) else ("total",)

    @cached_property
    def cases(self) -> Cases | None:
        return self.gross.cases and self.gross.cases.mapped(lambda gross: Reinsured(gross, self.treaties))

    def inflated(self, inflation: Inflation) -> "Reinsured":
        inflation.met_terms = True
        return Reinsured(inflation.of(self.gross), self.treaties)

    @cached_property
    def _towers(self) -> list[Tower]:
        """With those of earlier programmes."""
        earlier = self.gross._towers if isinstance(self.gross, Reinsured) else []
        return [*earlier, *towers_of(self.treaties, self.line_names)]

    @cached_property
    def programme(self) -> Programme:
        towers, gross = self._towers, self.gross
        if isinstance(gross, Reinsured):
            return replace(gross.programme, towers=towers)
        lines = () if gross.has_events else gross.lines.values() if isinstance(gross, Portfolio) else [gross]
        years = frozenset(place for place, line in enumerate(lines) if not line.has_events)
        return Programme(gross.streams, len(self.line_names), getattr(gross, "rtol", DEFAULT_RTOL), towers, years)

    def stage_of(self, name: Hashable) -> int:
        """The place of a treaty's tower in the programme."""
        return max(place for place, tower in enumerate(self._towers) if name in tower)

    def cover(self, name: Hashable) -> Cover:
        return self._towers[self.stage_of(name)][name]

    def subject(self, name: Hashable) -> Model:
        """A treaty's losses for the year, before its annual terms and its share."""
        return self._subjects[name]

    @cached_property
    def _subjects(self) -> dict[Hashable, Model]:
        return {name: Subject(self, name) for name in self.treaties}

    def without(self, name: Hashable) -> Model:
        """The net if one treaty were not bought, and the others were as they are."""
        if name not in self.treaties:
            raise InputError(f"unknown treaty {name!r}; {checks.suggestion(str(name), list(map(str, self.treaties)))}")
        net = self.gross
        for tower in self._towers[self.stage_of(next(iter(self.treaties))) :]:
            if others := {other: self.treaties[other] for other in tower if other != name}:
                net = Reinsured(net, others)
        return net

    @property
    def _in_one_case(self) -> Left | SampledLoss:
        return self.programme.net

    @cached_property
    def nesting(self) -> Nesting:
        return nesting.of_lines([self.gross.nesting])

    def draw_lines(self, size: int, rng: np.random.Generator) -> Real:
        return self.cases.draw_lines(size, rng) if self.cases else self.programme.simulated(size, rng).net

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return np.asarray(self.draw_lines(size, rng).sum(axis=1))
