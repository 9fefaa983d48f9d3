"""The FFT set beside a recursion and a simulation."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import special

from tailwave import simulation
from tailwave.base import limits
from tailwave.base.arrays import Seed
from tailwave.base.errors import InputError
from tailwave.models.portfolio import Portfolio
from tailwave.recursion.precision import OverBudget
from tailwave.reinsurance.reinsured import Reinsured
from tailwave.report.figures import Modelled
from tailwave.severity.divided import Divided
from tailwave.transform.streams import Stream

RECURSION_TOLERANCE = 1e-8
"""Ten times what either side is held to."""
STANDARD_ERRORS = 5.0
"""A right figure is this far from a simulated one less than once in a million times."""

_GRID_SIZES = (4096, 512, 128)  # a recursion that needs many digits may afford only a short grid
_USUAL_SAMPLES, _USUAL_CLAIMS = 200_000, 1e8
_LEAST_IN_TAIL = 50
_LEAST_SAMPLES = 20
_MOST_UNASKED_DRAWS = 2e9
"""A simulation whose size nobody chose should end within a minute or so."""


class Comparison(NamedTuple):
    """One figure by two methods, and the difference that is allowed. NaN there means that it is not judged."""

    figure: str
    fft: float
    other: float
    allowed: float

    @property
    def difference(self) -> float:
        return 0.0 if self.fft == self.other else self.other - self.fft

    @property
    def disagrees(self) -> bool:
        return not (math.isnan(self.allowed) or abs(self.difference) <= self.allowed)


def within_reach(portfolio: Modelled) -> None:
    """Refuse a model of which not one outcome can be simulated, since a grid alone cannot vouch for it."""
    claims = simulation.draws_per_outcome(_streams(portfolio), _LEAST_SAMPLES)
    if claims > limits.MOST_DRAWS:
        raise InputError(
            f"a model with about {claims:.3g} claims a year cannot be checked: the limit of a simulation is "
            f"{limits.MOST_DRAWS:.0e} claims. `tailwave run` needs no simulation"
        )


def against_recursion(portfolio: Modelled, levels: Sequence[float], method: str) -> tuple[str, list[Comparison]]:
    """Both on one grid that holds the highest VaR, which is the claims' own lattice if that is short enough."""
    if portfolio.cases or portfolio.whole:
        raise InputError("there is none for severity factors, scenarios or copulas")
    if isinstance(portfolio, Reinsured) and not portfolio.has_events:
        raise InputError("there is none for the net of annual terms")
    reach = 1.25 * portfolio.value_at_risk(max(levels)) or portfolio.book_of_events.largest_typical or 1.0
    for size in _GRID_SIZES[:-1]:
        with suppress(OverBudget):
            return _on_grid(portfolio, levels, method, reach, size)
    return _on_grid(portfolio, levels, method, reach, _GRID_SIZES[-1])


def against_simulation(
    portfolio: Modelled, levels: Sequence[float], size: int | None, rng: Seed
) -> tuple[str, list[Comparison]]:
    """The model as stated. TVaR is judged only where its standard error means something."""
    if size is None:
        claims = sum(min(count.mean(), _USUAL_CLAIMS) * len(hits) for count, hits in _streams(portfolio))
        size = max(int(min(_USUAL_SAMPLES, _USUAL_CLAIMS / max(claims, len(portfolio.line_names)))), _LEAST_SAMPLES)
        if (draws := size * simulation.draws_per_outcome(_streams(portfolio), size)) > _MOST_UNASKED_DRAWS:
            raise InputError(
                f"{size} outcomes would take about {draws:.3g} claims; the limit is {_MOST_UNASKED_DRAWS:.0e}, "
                f"or {limits.MOST_DRAWS:.0e} with --samples"
            )
    outcomes, rows = portfolio.simulate(size, rng), []
    for level in levels:
        var = portfolio.value_at_risk(level)
        sf, seen = portfolio.sf(var), outcomes.sf(var).value
        # The exact binomial limit, since few outcomes may lie beyond VaR.
        count = math.ceil(special.bdtrik(special.ndtr(STANDARD_ERRORS), size, sf)) if 0 < sf < 1 else 0
        rows.append(
            Comparison(
                f"P(S > VaR) at {level:g}", sf, seen, max(count / size - sf, 0) + portfolio.source.tolerance * sf
            )
        )
        rows.append(Comparison(f"VaR at {level:g}", var, outcomes.value_at_risk(level).value, math.nan))
        judged = size * (1 - level) >= _LEAST_IN_TAIL and portfolio.variance() < math.inf
        figures = [(f"TVaR at {level:g}", portfolio.tvar(level), *outcomes.tvar(level))]
        if 1 < len(outcomes.lines) <= 20:
            names = (f"  of which {line}" for line in outcomes.lines)
            figures += zip(names, portfolio.tvar_allocation(level), *outcomes.tvar_allocation(level), strict=True)
        for name, ours, simulated, error in figures:
            # A sample that lacks the rare large outcomes understates its own error, so the model's then counts too.
            if judged and simulated < ours - STANDARD_ERRORS * error:
                error = max(error, _tvar_error(portfolio, level, size))
            rows.append(
                Comparison(
                    name,
                    ours,
                    simulated,
                    STANDARD_ERRORS * error + portfolio.source.tolerance * ours if judged else math.nan,
                )
            )
    return f"{size:,} simulated outcomes", rows


def _streams(portfolio: Modelled) -> list[Stream]:
    """Those that a simulation draws."""
    book = portfolio.book if isinstance(portfolio, Reinsured) else portfolio
    if book.cases:
        return max(map(_streams, book.cases.kinds()), key=lambda own: simulation.draws_per_outcome(own, _LEAST_SAMPLES))
    return [] if book.whole else book.streams


def _is_divided(portfolio: Modelled) -> bool:
    """Whether only its total can be put on a grid."""
    return any(isinstance(claim, Divided) for _, hits in portfolio.streams for claim, _ in hits)


def _tvar_error(portfolio: Modelled, level: float, size: int) -> float:
    var = portfolio.value_at_risk(level)
    try:
        excess_square = portfolio.tail_moment(var, 2) - 2 * var * portfolio.cte(threshold=var) + var * var
    except InputError:  # nothing lies beyond VaR, or there are too many lines for a second moment
        return 0.0
    return math.sqrt(max(excess_square, 0) * portfolio.sf(var) / size) / (1 - level)


def _on_grid(
    portfolio: Modelled, levels: Sequence[float], method: str, reach: float, size: int
) -> tuple[str, list[Comparison]]:
    step, total = portfolio.source.step, Portfolio({"total": portfolio}) if _is_divided(portfolio) else portfolio
    while True:  # coarse claims spread the total further than the model's own VaR
        if step and reach / step < size:
            own_step, own_size = step, int(reach / step) + 2
        else:
            own_step, own_size = float(f"{reach / size:.2g}"), size
        fft = total.on_grid(step=own_step, size=own_size)
        if fft.tail_mass < 1 - max(levels):
            break
        reach *= 2
    other = total.on_grid(step=own_step, size=own_size, method=method)
    worst = int(np.abs(fft.probabilities - other.probabilities).argmax())
    rows = [
        Comparison("the probability that differs most", fft.probabilities[worst], other.probabilities[worst], 1e-11)
    ]
    for level in levels:
        for name, measure in ("VaR", "value_at_risk"), ("TVaR", "tvar"):
            ours, theirs = (getattr(grid, measure)(level) for grid in (fft, other))
            rows.append(Comparison(f"{name} at {level:g}", ours, theirs, RECURSION_TOLERANCE * ours))
    return f"both on {own_size:,} points of step {own_step:g}", rows
