"""The risks that a programme is made of: what a treaty sees, and what one line keeps."""

from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import warn_inaccurate
from tailwave.frequency.table import constant
from tailwave.models import nesting
from tailwave.models.cases import Cases
from tailwave.models.events import Events
from tailwave.models.model import Model
from tailwave.models.nesting import Nesting
from tailwave.severity.severity import Severity
from tailwave.solver.net.left import Left
from tailwave.solver.sampled import SampledLoss
from tailwave.solver.source import Allocating
from tailwave.transform.streams import Hit, Stream


class UnderTreaties(Events):
    """A risk that a programme works out."""

    @property
    @abstractmethod
    def _in_one_case(self) -> Left | SampledLoss:
        """The loss, if the gross has no cases."""

    @cached_property
    def loss(self) -> Left | SampledLoss | Cases:
        """Where each value of a continuous factor would need a simulation, one simulation serves them all."""
        if not (cases := self.cases):
            return self._in_one_case
        if cases.law.is_continuous and isinstance(usual := cases.usual.loss, SampledLoss):
            return usual.instead(lambda: cases.draw_lines(usual.size, np.random.default_rng(0)))
        return cases

    @property
    def whole(self) -> Cases | None:
        return self.loss if self.cases and isinstance(self.loss, Cases) else None

    @property
    def line_means(self) -> Real:
        return self.loss.line_means

    @property
    def source(self) -> Allocating:
        return self.loss.source

    @property
    def has_events(self) -> bool:
        return not self.cases and self._in_one_case.has_events

    @cached_property
    def as_claim(self) -> Severity:
        return self.loss.as_claim

    @cached_property
    def streams(self) -> list[Stream]:
        if isinstance(loss := self.loss, Left) and not (loss.covers or loss.stops):
            return loss.book.streams
        return [Stream(constant(1), (Hit(self.as_claim, (0,)),))]

    @cached_property
    def cumulants(self) -> Cumulants:
        with np.errstate(all="ignore"):
            return self.loss.cumulants

    def variance(self) -> float:
        """The variance, or infinity where there is none."""
        value = super().variance()
        if isinstance(loss := self.loss, SampledLoss) and (error := loss.variance_error) > loss.tolerance * value:
            warn_inaccurate(
                f"the variance is {value:.6g}, but may be off by {error:.2g}: it is that of {loss.size:,} simulated "
                "years. Use it only to that accuracy"
            )
        return value


@dataclass(frozen=True, repr=False)
class _Part(UnderTreaties):
    net: Any
    name: Hashable

    @property
    def book(self) -> Model:
        """The gross before any treaty."""
        found: Model = self.net.book
        return found

    @cached_property
    def nesting(self) -> Nesting:
        return nesting.of_lines([self.net.nesting])

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return self.draw_lines(size, rng)[:, 0]


class Subject(_Part):
    """A treaty's losses for the year, before its annual terms and its share."""

    def __repr__(self) -> str:
        return f"{self.net!r}.subject({self.name!r})"

    @cached_property
    def cases(self) -> Cases | None:
        found: Cases | None = self.net.cases and self.net.cases.mapped(lambda net: net.subject(self.name))
        return found

    @cached_property
    def _in_one_case(self) -> Left | SampledLoss:
        found: Left | SampledLoss = self.net.programme.subject(self.net.stage_of(self.name), self.name)
        return found

    def draw_lines(self, size: int, rng: np.random.Generator) -> Real:
        if self.cases:
            return self.cases.draw_lines(size, rng)
        place = [*self.net.treaties].index(self.name) - len(self.net.treaties)
        return np.asarray(self.net.programme.simulated(size, rng).subjects[:, [place]])


class NetLine(_Part):
    """What one line keeps."""

    def __repr__(self) -> str:
        return f"{self.net!r}.line({self.name!r})"

    @cached_property
    def cases(self) -> Cases | None:
        found: Cases | None = self.net.cases and self.net.cases.mapped(lambda net: net.line(self.name))
        return found

    @cached_property
    def _in_one_case(self) -> Left | SampledLoss:
        found: Left | SampledLoss = self.net.programme.line(self.net.line_names.index(self.name))
        return found

    def draw_lines(self, size: int, rng: np.random.Generator) -> Real:
        return np.asarray(self.net.draw_lines(size, rng)[:, [self.net.line_names.index(self.name)]])
