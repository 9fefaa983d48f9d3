"""A random number of claims of random size."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailwave import simulation
from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.frequency.conversion import as_count
from tailwave.models import nesting, reach
from tailwave.models.events import Events
from tailwave.models.nesting import Nesting
from tailwave.models.parameters import Path
from tailwave.models.risk import DEFAULT_RTOL, checked_rtol
from tailwave.severity.conversion import as_severity
from tailwave.solver.solver import Solver, solver_for
from tailwave.transform.book import Book
from tailwave.transform.streams import Hit, Stream


@dataclass(frozen=True, repr=False)
class Compound(Events):
    """The total of a random number of independent claims.

    Parameters
    ----------
    frequency
        The claim count: one of tailwave's, a `Discrete` of whole numbers, or a discrete scipy distribution.
    severity
        The claim size: one of tailwave's, a count, or any scipy distribution on [0, inf).
    rtol
        The relative error that figures are held to. Claims on a coarse lattice are held to 1e-9 in any case.

    Examples
    --------
    >>> import tailwave as tw
    >>> motor = tw.Compound(tw.GeneralizedPoisson(lam=50, theta=0.5), tw.Lognormal(mu=0, sigma=2))
    >>> round(motor.value_at_risk(0.999), 2), round(motor.tvar(0.999), 2)
    (5882.93, 9498.51)
    """

    frequency: Any
    severity: Any
    rtol: float = DEFAULT_RTOL

    def __post_init__(self) -> None:
        self._set(rtol=checked_rtol(self.rtol))
        _ = self.nesting, self.streams

    @cached_property
    def nesting(self) -> Nesting:
        return nesting.of_claims([self.severity])

    @property
    def has_events(self) -> bool:
        return True

    @cached_property
    def streams(self) -> list[Stream]:
        return [Stream(as_count(self.frequency), (Hit(as_severity(self.severity), (0,)),))]

    def stream_at(self, path: Path) -> tuple[Any, Path, Stream]:
        return self, path, self.streams[0]

    @cached_property
    def source(self) -> Solver:
        reach.check_nesting(self)
        reach.check_counts(book := Book(self.streams, 1))
        return solver_for(book, self.rtol)

    @property
    def cumulants(self) -> Cumulants:
        return self.streams[0].cumulants

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return simulation.totals(self.streams, size, rng)
