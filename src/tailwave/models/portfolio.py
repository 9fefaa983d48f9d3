"""Lines that are independent or move together, and the capital of their total."""

import copy
import reprlib
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tailwave import simulation
from tailwave.base import checks
from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError
from tailwave.base.value import FrozenMap
from tailwave.dependence.copulas import Copula
from tailwave.dependence.factors import FrequencyFactor, SeverityFactor, checked_factors
from tailwave.models import description, nesting, reach
from tailwave.models.cases import Cases
from tailwave.models.columns import LikeLines, LineColumns
from tailwave.models.compound import Compound
from tailwave.models.description import Stated
from tailwave.models.driving import Driving
from tailwave.models.event_table import EventTable
from tailwave.models.events import Events
from tailwave.models.grid import Grid, PortfolioGrid
from tailwave.models.inflating import cases_under, cases_within
from tailwave.models.inflation import Inflation
from tailwave.models.joined import joined
from tailwave.models.joint_grid import JointGrid
from tailwave.models.lines import Lines
from tailwave.models.model import Model
from tailwave.models.nesting import Nesting
from tailwave.models.parameters import Path
from tailwave.models.risk import DEFAULT_RTOL, checked_rtol
from tailwave.models.shared_risks import shared_risks_allowed, warn_of_shared_risks
from tailwave.models.shock import Shock
from tailwave.models.terms import Terms
from tailwave.models.whole import Whole
from tailwave.solver import alone
from tailwave.solver.sampled import SAMPLING_TOLERANCE
from tailwave.solver.solver import solver_for
from tailwave.solver.source import Allocating, Estimate
from tailwave.transform.book import Book
from tailwave.transform.streams import Stream

_MOST_LINES_SHOWN = 12
_NO_FACTORS = FrozenMap({})


@dataclass(frozen=True, init=False, repr=False)
class Portfolio(Events, Lines):
    """The total of some lines, which are independent except through `shocks` and `factors`, or a `copula`.

    Parameters
    ----------
    lines
        Risks by name: each a `Compound`, annual terms around one, or another portfolio. Lines are independent even
        where they are built on the same object; annual terms on a risk that another line also holds give a warning.
    shocks
        Each a `Shock` or an `EventTable`, whose events may hit several lines. A line may appear in shocks only.
    rtol
        The relative error that figures are held to, each line's allocation included.
    executor
        Works out blocks of lines, in other processes or on other machines. It is not kept in a pickle.
    factors
        Each a `FrequencyFactor` or a `SeverityFactor`, by name. They are independent of each other.
    copula
        Joins the lines' annual totals. It takes no shocks or factors beside it, but a line may have them inside.
    sampling_rtol
        The relative error that figures under a copula are held to. A line's share is held to three times that.

    Attributes
    ----------
    notes
        What `read_model` left out or assumed.

    Examples
    --------
    >>> import tailwave as tw
    >>> book = tw.Portfolio({
    ...     "motor": tw.Compound(tw.GeneralizedPoisson(lam=50, theta=0.5), tw.Gamma(shape=2, scale=3)),
    ...     "fire": tw.Compound(tw.Poisson(3), tw.Lomax(shape=2.5, scale=40)),
    ... })
    >>> bool(abs(book.tvar_allocation(0.995).sum() - book.tvar(0.995)) < 1e-9)
    True
    """

    lines: Mapping[Hashable, Model]
    shocks: tuple[Shock | EventTable, ...]
    rtol: float
    executor: Executor | None = field(default=None, compare=False, repr=False)
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    factors: Mapping[Hashable, FrequencyFactor | SeverityFactor] = _NO_FACTORS
    copula: Copula | None = None
    sampling_rtol: float = SAMPLING_TOLERANCE

    def __init__(
        self,
        lines: Mapping[Any, Model] | None = None,
        shocks: Sequence[Shock | EventTable] = (),
        rtol: float = DEFAULT_RTOL,
        *,
        executor: Executor | None = None,
        factors: Mapping[Any, FrequencyFactor | SeverityFactor] | None = None,
        copula: Copula | None = None,
        sampling_rtol: float = SAMPLING_TOLERANCE,
    ) -> None:
        lines = {} if lines is None else lines
        if not isinstance(lines, Mapping):
            raise InputError(f"lines must be a dict of risks by name, got {reprlib.repr(lines)}")
        is_table = isinstance(lines, LineColumns)
        for name, risk in () if is_table else lines.items():
            if not isinstance(risk, Model) or (isinstance(risk, Terms) and risk.per_claim):
                raise InputError(
                    f"line {name!r} must be a risk, such as Compound(frequency, severity), got {reprlib.repr(risk)}"
                )
        if not isinstance(shocks, Sequence) or not all(isinstance(shock, Shock | EventTable) for shock in shocks):
            raise InputError(f"shocks must be a list of Shock objects and event tables, got {reprlib.repr(shocks)}")
        if not (executor is None or isinstance(executor, Executor)):
            raise InputError(
                f"executor must be a concurrent.futures.Executor, such as a Dask client's get_executor(), "
                f"got {reprlib.repr(executor)}"
            )
        if not lines and not shocks:
            raise InputError("a portfolio needs at least one line or shock")
        self._set(lines=lines if is_table else FrozenMap(lines), shocks=tuple(shocks))
        self._set(rtol=checked_rtol(rtol), executor=executor)
        self._set(factors=checked_factors({} if factors is None else factors, self.lines, lambda: self.line_names))
        self._set(copula=copula, sampling_rtol=checks.number("sampling_rtol", sampling_rtol, at_least=1e-6, below=1))
        if not (copula is None or isinstance(copula, Copula)):
            raise InputError(f"copula must be one such as GaussianCopula(0.25), got {reprlib.repr(copula)}")
        if copula and (shocks or factors):
            raise InputError(
                "a copula sets the whole dependence of the lines' totals, so it takes no shocks or factors beside it. "
                "Make a portfolio of the lines that share them, and let that be one line under the copula"
            )
        if self.nesting.inner and not copula:
            warn_of_shared_risks(self.lines)
        if not self.whole and self.factors:
            self._driving.check(*self._stacked_and_others)
        elif self.cases and self.factors:
            self.cases.kinds()  # each checks itself

    def __repr__(self) -> str:
        usual = {"factors": _NO_FACTORS, "copula": None, "sampling_rtol": SAMPLING_TOLERANCE}
        given = ["lines", "shocks", "rtol", *(name for name, value in usual.items() if getattr(self, name) != value)]
        return f"Portfolio({', '.join(f'{name}={getattr(self, name)!r}' for name in given)})"

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"executor": None}

    def with_notes(self, notes: Iterable[str]) -> "Portfolio":
        """The same portfolio, with these `notes` on where it came from."""
        noted = copy.copy(self)
        vars(noted).update(notes=tuple(notes), executor=self.executor)
        return noted

    def changed(self, **arguments: Any) -> "Portfolio":
        """With other values for some of its arguments."""
        names = "lines", "shocks", "rtol", "executor", "factors", "copula", "sampling_rtol"
        with shared_risks_allowed():
            return Portfolio(**{name: getattr(self, name) for name in names} | arguments)

    def inflated(self, inflation: Inflation, chosen: Collection[Hashable] | None = None, **others: Any) -> "Portfolio":
        """With the claims of the `chosen` lines multiplied, or those of all."""
        chosen = frozenset(self.line_names) if chosen is None else chosen
        shocks = [inflation.of_shock(shock, chosen) for shock in self.shocks]
        return self.changed(lines=inflation.of_lines(self.lines, chosen), shocks=shocks, **others)

    def on_grid(self, *, step: float, size: int, discretization: str = "mean", method: str = "fft") -> Any:
        """As `Compound.on_grid`, with the allocations too.

        Under a severity factor or a copula it is the year's total that is discretised, and there are no allocations.
        """
        return (Grid if self.whole else PortfolioGrid)(self, step, size, discretization, method)

    def joint_on_grid(
        self, *, step: float, size: int | Sequence[int], discretization: str = "mean", method: str = "fft"
    ) -> JointGrid:
        """The joint distribution of the discretised lines, with an axis to a line.

        `size` is one number or one to each line. `method` is ``"fft"``, or ``"recursion"`` for that of Vernic (2001).
        """
        if self.whole:
            raise InputError("the joint grid cannot take a severity factor or a copula; simulate can")
        return JointGrid(self.streams, self.line_names, step, size, discretization, method)

    def line(self, name: Hashable) -> Model:
        """One line's own distribution, with its part of every shock and under its factors."""
        if name not in self.lines:
            self._require_line(name)
        shocks = [shock.on_line(name) for shock in self.shocks if name in shock.lines]
        factors = {key: factor.on_line(name) for key, factor in self.factors.items() if name in factor.lines}
        if not (shocks or factors):
            return self.lines[name]
        return Portfolio({name: self.lines[name]} if name in self.lines else {}, shocks, self.rtol, factors=factors)

    def roughly_alone(self, level: float) -> tuple[Estimate, Estimate]:
        return super().roughly_alone(level) if self.cases else alone.each_line(self._book, level)

    @property
    def line_tolerances(self) -> Real:
        rtol = np.full(len(self.line_names), DEFAULT_RTOL)
        for place, line in self._stacked_and_others[1].items():
            rtol[place] = getattr(line, "rtol", 0.0)
        return np.minimum(rtol, self.rtol) if self.factors else rtol

    @property
    def book_of_events(self) -> Book:
        return self._book

    @property
    def line_means(self) -> Real:
        with np.errstate(all="ignore"):
            return self.whole.line_means if self.whole else self._book.means

    def _repr_html_(self) -> str:
        return description.of_book(self, self.assumptions(_MOST_LINES_SHOWN))

    def assumptions(self, most: int) -> list[Stated]:
        """The largest lines and shocks, and one entry for all the others."""
        shocks = [Portfolio(shocks=[shock]) for shock in self.shocks]
        of_lines = [line.mean() for line in self.lines.values()] if shocks or self.cases else self.line_means
        means, found = np.append(of_lines, [shock.mean() for shock in shocks]), []
        for place in (shown := description.largest(means, most)):
            if (number := place - len(self.lines)) < 0:
                line = self.lines[name := self.line_names[place]]
                found.append(Stated(str(name), line, float(means[place]), line.std()))
            else:
                found.append(
                    Stated(f"shock {number + 1}", self.shocks[number], float(means[place]), shocks[number].std())
                )
        if others := means.size - len(shown):
            found.append(Stated(f"{others:,} others", None, float(np.delete(means, shown).sum()), np.nan))
        return found

    @cached_property
    def line_names(self) -> tuple[Hashable, ...]:
        in_shocks_alone = (line for shock in self.shocks for line in shock.lines if line not in self.lines)
        return *self.lines, *dict.fromkeys(in_shocks_alone)

    @cached_property
    def nesting(self) -> Nesting:
        groups, others = self._stacked_and_others
        lines = [*(group.line(0) for group in groups), *others.values()]
        found = nesting.of_lines([*(line.nesting for line in lines), *(shock.nesting for shock in self.shocks)])
        return found._replace(parts=found.parts + len(self.lines) - len(lines))

    @property
    def has_events(self) -> bool:
        return not self.whole and all(line.has_events for line in self._stacked_and_others[1].values())

    @cached_property
    def streams(self) -> list[Stream]:
        return (
            super().streams
            if self.whole
            else self._with_shocks(enumerate([risk.streams for risk in self.lines.values()]))
        )

    @cached_property
    def cases(self) -> Cases | None:
        if not (of_claims := {name: f for name, f in self.factors.items() if isinstance(f, SeverityFactor)}):
            is_apart = self.copula or isinstance(self.lines, LineColumns)
            return None if is_apart else cases_within(self.lines, lambda lines: self.changed(lines=lines))
        return cases_under(
            of_claims,
            len(self.line_names),
            self.rtol,
            lambda inflation, chosen, left: self.inflated(inflation, chosen, factors={**self._of_counts, **left}),
        )

    @cached_property
    def whole(self) -> Whole | None:
        if self.copula is None:
            return self.cases
        return joined(self.copula, self.lines, self.sampling_rtol)

    @property
    def _of_counts(self) -> dict[Hashable, FrequencyFactor]:
        return {name: factor for name, factor in self.factors.items() if isinstance(factor, FrequencyFactor)}

    @cached_property
    def _driving(self) -> Driving:
        return Driving(self._of_counts, self.line_names)

    @property
    def _stacked_and_others(self) -> tuple[Sequence[LikeLines], Mapping[int, Model]]:
        lines = self.lines
        return (lines.groups, lines.others) if isinstance(lines, LineColumns) else ((), dict(enumerate(lines.values())))

    def _with_shocks(self, lines: Iterable[tuple[int, list[Stream]]]) -> list[Stream]:
        """The streams of the lines at these places, and those of the shocks."""
        own = [stream for place, streams in lines for stream in self._driving.streams(place, streams)]
        return own + [shock.stream(self._places) for shock in self.shocks]

    @cached_property
    def _book(self) -> Book:
        reach.check_moments(self)
        groups, others = self._stacked_and_others
        stacks = [self._driving.block(group) for group in groups]
        streams = self._with_shocks([(place, risk.streams) for place, risk in others.items()])
        return Book(streams, len(self.line_names), executor=self.executor, stacks=stacks)

    def stream_at(self, path: Path) -> tuple[Any, Path, Stream] | None:
        kind, key, within = path[0], path[1], path[2:]
        if kind == "shocks" and isinstance(key, int):
            return self.shocks[key], within, self.shocks[key].stream(self._places)
        if kind == "lines" and isinstance(line := self.lines[key], Compound):
            return line, within, self._driving.streams(self._places[key], line.streams)[0]
        return None

    @cached_property
    def _places(self) -> dict[Hashable, int]:
        return {name: place for place, name in enumerate(self.line_names)}

    def book_on_lattice(self, step: float, method: str) -> Book:
        return self._book.on_lattice(step, method)

    @cached_property
    def source(self) -> Allocating:
        if self.whole:
            return self.whole.source
        reach.check_nesting(self)
        reach.check_counts(self._book)
        return solver_for(self._book, self.rtol)

    @property
    def cumulants(self) -> Cumulants:
        return (self.whole or self._book).cumulants

    def mean(self) -> float:
        """The expected value, or infinity where there is none."""
        return float(self.line_means.sum()) if self.whole else super().mean()

    def draw(self, size: int, rng: np.random.Generator) -> Real:
        return self.draw_lines(size, rng).sum(axis=1) if self.whole else simulation.totals(self.streams, size, rng)
