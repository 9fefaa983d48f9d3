"""Write docs/api.md from the docstrings: python -m tools.api_reference"""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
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

PAGE = Path(__file__).parent.parent / "docs/api.md"
SHARED = [Distribution, Risk, Model, Events, Allocations, Lines, Count, Severity]
RESULTS = [Grid, JointGrid, Bounds, simulation.Simulation, simulation.Simulated]
RESULTS += [Fit, FrequencyFit, FrequencyComparison, SeverityFit, NearestCorrelation]
SECTIONS = {"models": "Models", "frequency": "Counts", "severity": "Claim sizes", "fitting": "Fitting"}
SECTIONS |= {"dependence": "Dependence", "risk": "Distortions"}
SECTIONS |= {"reinsurance": "Reinsurance", "report": "Models", "files": "Files", "plot": "Plots"}

FOR_THE_ENGINE = {*vars(CountProtocol), *vars(ClaimProtocol)} | set(
    """
    answers as_claim as_table assumptions atoms between book_on_lattice both_tails computed_as draw draw_lines
    draw_sums falling_moment first_generation hazard is_tabulated line_means line_moments line_names log_density
    log_mixing_total log_sum_pmf lower_moment marginal mass_at mixture nesting of_columns offspring_count on_line
    panjer_pair per_claim pgf_series positive_factor quantiles reach recurrence reduced_count rough_cumulants
    roughly_alone source stack stack_member stack_rows stand_in standard_form stream streams summed summed_tails table
    terms upper_moment with_notes
    book book_of_events cover has_events line_tolerances loss premium_rates programme stage_of subject
    drawn_parameters likelihood_of seen with_error with_exposure
    distorted kinks of_strength power_at_zero
    cases changed coupling covariance_matrix has_largest inflated multiplier shape1 shape2 stream_at upper_moments whole
    """.split()  # noqa: SIM905
)
"""What counts, claim sizes and models offer to the rest of the package, and not to users."""

INTRODUCTION = """# API reference

Built from the docstrings by `python -m tools.api_reference`. What is listed here is public, and stays.
The modules behind it are not, so import from `tailwave` itself.
Nor are the further methods that objects have for the engine.
"""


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


def markdown(thing: Any) -> str:
    """A numpydoc docstring, with its lists of names as bullets."""
    text, *sections = re.split(r"\n\n(\w+)\n-{3,}\n", (inspect.getdoc(thing) or "").replace("``", "`"))
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            body = f"```pycon\n{body}\n```"
        elif title in ("Parameters", "Attributes"):
            body = re.sub(r"^(\S.*)\n    ", r"- `\1`: ", body, flags=re.MULTILINE).replace("\n    ", "\n  ")
        text += f"\n\n{title}:\n\n{body}"
    return text


def entry(name: str, thing: Any, built_by_users: bool = True) -> Iterator[str]:
    yield f"### {name}"
    if built_by_users and call(name, thing) != name:
        yield f"`{call(name, thing)}`"
    yield markdown(thing)
    if inspect.isclass(thing):
        bases = [base for base in thing.__mro__[1:] if base in SHARED + RESULTS]
        if bases:
            yield "Has the methods of " + ", ".join(f"[{b.__name__}](#{b.__name__.lower()})" for b in bases) + "."
        for method, member in members(thing).items():
            if not any(method in members(base) for base in bases):
                yield f"**`.{call(method, member)}`** {markdown(member)}"


def page() -> str:
    sections: dict[str, list[str]] = {title: [] for title in [*SECTIONS.values(), "The rest"]}
    for name, thing in exported():
        sections[SECTIONS.get(thing.__module__.split(".")[1], "The rest")] += entry(name, thing)
    for title, kinds in ("Shared methods", SHARED), ("Results", RESULTS):
        sections[title] = [part for kind in kinds for part in entry(kind.__name__, kind, built_by_users=False)]
    contents = " | ".join(f"[{title}](#{title.lower().replace(' ', '-')})" for title in sections)
    body = (part for title, parts in sections.items() for part in (f"## {title}", *parts))
    return "\n\n".join([INTRODUCTION.strip(), contents, *body]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
