"""Which names are public: those that the API reference lists, and that tests/public_api.txt pins."""

import inspect
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import tailwave as tw
from tailwave import simulation
from tailwave.base.distribution import Distribution
from tailwave.base.value import Value
from tailwave.dependence.correlation import NearestCorrelation
from tailwave.fitting.frequency import FrequencyComparison, FrequencyFit
from tailwave.fitting.likelihood import Fit
from tailwave.fitting.severity import SeverityFit
from tailwave.frequency.count import Count
from tailwave.frequency.protocol import CountProtocol
from tailwave.models.allocations import Allocations
from tailwave.models.events import Events
from tailwave.models.grid import Grid
from tailwave.models.joint_grid import JointGrid
from tailwave.models.lines import Lines
from tailwave.models.model import Model
from tailwave.models.risk import Risk
from tailwave.risk.bounds import Bounds
from tailwave.severity.protocol import ClaimProtocol
from tailwave.severity.severity import Severity

SHARED = [Distribution, Risk, Model, Events, Allocations, Lines, Count, Severity]
RESULTS = [Grid, JointGrid, Bounds, simulation.Simulation, simulation.Simulated]
RESULTS += [Fit, FrequencyFit, FrequencyComparison, SeverityFit, NearestCorrelation]

FOR_THE_ENGINE = {*vars(CountProtocol), *vars(ClaimProtocol)} | set(
    """
    answers as_claim as_table assumptions atoms between book book_of_events book_on_lattice both_tails cases changed
    computed_as coupling covariance_matrix cover distorted draw draw_lines draw_sums drawn_parameters falling_moment
    first_generation has_events has_largest hazard inflated is_tabulated kinks likelihood_of line_means line_moments
    line_names line_tolerances log_density log_mixing_total log_sum_pmf loss lower_moment marginal mass_at mixture
    multiplier nesting of_columns of_strength offspring_count on_line panjer_pair per_claim pgf_series positive_factor
    power_at_zero premium_rates programme quantiles reach recurrence reduced_count rough_cumulants roughly_alone seen
    shape1 shape2 source stack stack_member stack_rows stage_of stand_in standard_form stream stream_at streams
    subject summed summed_tails table terms unsure_lines upper_moment upper_moments whole with_error with_exposure
    with_notes
    """.split()  # noqa: SIM905
)
"""What counts, claim sizes and models offer to the rest of the package, and not to users."""


def exported() -> Iterator[tuple[str, Any]]:
    """The public classes and functions, by their names under `tailwave`."""
    for name in tw.__all__:
        if inspect.ismodule(thing := getattr(tw, name)):
            yield from ((f"{name}.{inner}", getattr(thing, inner)) for inner in thing.__all__)
        else:
            yield name, thing


def call(name: str, thing: Any) -> str:
    """The signature without its annotations."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return name
    given = [p.replace(annotation=p.empty) for p in inspect.signature(thing).parameters.values() if p.name != "self"]
    return f"{name}{inspect.Signature(given)}"


def members(kind: type) -> dict[str, Any]:
    """The public methods and properties of a class that are ours."""
    ours = (base for base in kind.__mro__ if base.__module__.startswith("tailwave"))
    found = {name: entry for base in ours for name, entry in vars(base).items() if not name.startswith("_")}
    found = {
        name: entry for name, entry in found.items() if not (issubclass(kind, Value | Fit) and name in FOR_THE_ENGINE)
    }
    kinds = (property, cached_property, classmethod)
    return {n: getattr(kind, n) for n, entry in found.items() if isinstance(entry, kinds) or inspect.isfunction(entry)}
