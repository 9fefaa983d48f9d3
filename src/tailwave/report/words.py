"""The parts of a model in words and numbers, for a reader who knows no Python."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import singledispatch
from typing import Any

import numpy as np

from tailwave.base import digits
from tailwave.dependence.copulas import ClaytonCopula, StudentCopula
from tailwave.dependence.correlation import Correlations
from tailwave.dependence.factors import FrequencyFactor, SeverityFactor
from tailwave.files.families import family_name
from tailwave.frequency.zero_modified import ZeroModified, ZeroTruncated
from tailwave.models.compound import Compound
from tailwave.models.event_table import EventTable
from tailwave.models.portfolio import Portfolio
from tailwave.models.shock import Shock
from tailwave.models.terms import Retained, Terms
from tailwave.reinsurance.treaties import ExcessOfLoss, QuotaShare, StopLoss, Treaty
from tailwave.severity.discrete import Discrete, Empirical
from tailwave.severity.joint import Joint
from tailwave.severity.mixture import Mixture, Spliced, Truncated
from tailwave.special.scipy_objects import ScipyView

_MOST_LISTED = 6
_NAMED_AFTER = {"borel", "burr", "clayton", "consul", "gaussian", "gumbel", "lagrangian", "lomax", "pareto", "poisson"}
_NAMED_AFTER |= {"sichel", "student", "wang", "weibull"}
_FAMILIES = {"log_logistic": "log-logistic", "range_va_r": "range VaR"}
_PARAMETERS = {"frequency": "count", "severity": "claim size", "cv": "coefficient of variation"}
_PARAMETERS |= {"lam": "lambda", "shape1": "first shape", "shape2": "second shape"}


def number(value: float) -> str:
    """Six significant digits, or all those before the point, and the cents of an amount that has just those."""
    if 1e4 <= abs(value) < 1e15:
        return f"{value:,.2f}".removesuffix(".00") if round(value, 2) == value else f"{value:,.0f}"
    return f"{value:,.6g}" if math.isfinite(value) else digits.amount(value)


def percent(value: float) -> str:
    return f"{100 * value:.6g}%"


def listed(entries: Iterable[object], most: int = _MOST_LISTED) -> str:
    """As in "a, b and c"."""
    texts = list(map(str, entries))
    *first, last = texts if len(texts) <= most else [*texts[: most - 1], f"{len(texts) - most + 1:,} more"]
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def parameter(path: str) -> str:
    """A path such as ``severity.x.shape`` reads "claim size, shape"."""
    return ", ".join(_PARAMETERS.get(step, step).replace("_", " ") for step in path.split(".") if step != "x")


@singledispatch
def of(part: Any) -> str:
    """A family and its parameters, unless the part has words of its own below."""
    if isinstance(part, int | float):
        return number(part)
    if isinstance(part, Sequence | np.ndarray):
        return f"({', '.join(map(of, part))})"
    if not dataclasses.is_dataclass(part):
        name, given = ScipyView(part).family()
        return _with(f"the {name} distribution of SciPy", {k: v for k, v in given.items() if (k, v) != ("loc", 0)})
    given = {field.name: getattr(part, field.name) for field in dataclasses.fields(part) if field.repr}
    return _with(_family(part), given)


def _family(part: Any) -> str:
    name = family_name(type(part))
    return _FAMILIES.get(name) or " ".join(w.title() if w in _NAMED_AFTER else w for w in name.split("_"))


def _with(family: str, parameters: Mapping[str, Any]) -> str:
    return f"{family} with {listed(f'{_PARAMETERS.get(key, key)} {of(value)}' for key, value in parameters.items())}"


@of.register
def _discrete(part: Discrete) -> str:
    if part.values.size > _MOST_LISTED:
        return f"one of {part.values.size:,} values {_range(part)}"
    if part.values.size == 1:
        return f"always {number(part.values[0])}"
    return listed(f"{number(x)} ({percent(p)})" for x, p in zip(part.values, part.probabilities, strict=True))


@of.register
def _empirical(part: Empirical) -> str:
    return f"{part.losses.size:,} observed value{'s' * (part.losses.size > 1)} {_range(part)}"


def _range(part: Discrete | Empirical) -> str:
    return "from " + " to ".join(map(number, part.support))


@of.register
def _mixture(part: Mixture) -> str:
    parts = [f"{percent(weight)} {of(own)}" for own, weight in zip(part.components, part.weights, strict=True)]
    more = len(parts) - _MOST_LISTED
    return f"a mixture of {'; '.join(parts[:_MOST_LISTED])}" + f"; and {more:,} more" * (more > 0)


@of.register
def _spliced(part: Spliced) -> str:
    above = f"for the {percent(part.tail_probability)} above that, {of(part.tail)}"
    return f"up to {number(part.threshold)}, {of(part.body)}; {above}"


@of.register
def _truncated(part: Truncated) -> str:
    return f"{of(part.x)}, of which only those above {number(part.threshold)}"


@of.register
def _zero_truncated(part: ZeroTruncated) -> str:
    return f"{of(part.count)}, but never zero"


@of.register
def _zero_modified(part: ZeroModified) -> str:
    return f"{of(part.count)}, but zero with a chance of {percent(part.p0)}"


@of.register
def _compound(part: Compound) -> str:
    return f"a sum whose count is {of(part.frequency)} and whose claims are {of(part.severity)}"


@of.register
def _terms(part: Terms) -> str:
    return f"{of(part.x)}; {terms(part)}"


def terms(part: Terms) -> str:
    layer = _layer(part.limit, part.attachment)
    if isinstance(part, Retained):
        return f"less {f'{percent(part.share)} of ' * (part.share < 1)}{layer}"
    stated = [f"a deductible of {number(part.attachment)}"] * (part.attachment > 0)
    stated += [f"a limit of {number(part.limit)}"] * (part.limit < math.inf)
    stated += [f"a share of {percent(part.share)}"] * (part.share < 1)
    return f"with {listed(stated)}" if stated else "in full"


def _layer(limit: float, attachment: float) -> str:
    return f"{number(limit) if limit < math.inf else 'everything'} in excess of {number(attachment)}"


@of.register
def _joint(part: Joint) -> str:
    return f"one of {counted(len(part.amounts), 'listed event')} on {listed(part.lines)}"


@of.register
def _event_table(part: EventTable) -> str:
    uncertain = ", with secondary uncertainty" * (part.std is not None)
    return f"a table of {counted(part.rates.size, 'event')} on {listed(part.lines)}{uncertain}"


def count_and_size(part: Any) -> tuple[str, str]:
    """Of a line or a shock."""
    if isinstance(part, EventTable):
        return f"Poisson with lambda {number(part.rates.sum())}", of(part)
    if isinstance(part, Terms):
        count, size = count_and_size(part.x)
        return count, f"{size}. The year's total is taken {terms(part)}"
    if isinstance(part, Shock) and isinstance(part.severity, Mapping):
        return of(part.frequency), ". ".join(f"On {line}: {of(claim)}" for line, claim in part.severity.items())
    return of(part.frequency), of(part.severity)


@of.register
def _excess_of_loss(part: ExcessOfLoss) -> str:
    stated = [f"excess of loss, {_layer(part.limit, part.attachment)} for each event"]
    stated += [f"an annual aggregate deductible of {number(part.aggregate_deductible)}"] * (
        part.aggregate_deductible > 0
    )
    if rates := part.reinstatements:
        stated.append(f"{counted(len(rates), 'reinstatement')} at {listed(map(percent, rates))}")
    elif part.limit < math.inf:
        stated.append("unlimited free reinstatements" if rates is None else "no reinstatement")
    return _placed(part, "; ".join(stated))


@of.register
def _stop_loss(part: StopLoss) -> str:
    return _placed(part, f"stop-loss, {_layer(part.limit, part.attachment)} for the year")


@of.register
def _quota_share(part: QuotaShare) -> str:
    return f"quota share of {percent(part.share)}; on {listed(part.lines or ['all lines'])}"


def _placed(part: Treaty, cover: str) -> str:
    return f"{cover}{f'; {percent(part.share)} placed' * (part.share < 1)}; on {listed(part.lines or ['all lines'])}"


@of.register
def _frequency_factor(part: FrequencyFactor) -> str:
    lines = listed(f"{line}" + f" (weight {percent(w)})" * (w < 1) for line, w in part.lines.items())
    return f"moves the claim rates of {lines}, with a coefficient of variation of {percent(part.cv)}"


@of.register
def _severity_factor(part: SeverityFactor) -> str:
    if part.cv is None:
        return f"multiplies the claim sizes of {listed(part.lines)} by an amount that is {of(part.distribution)}"
    return f"moves the claim sizes of {listed(part.lines)}, with a coefficient of variation of {percent(part.cv)}"


@of.register
def _student(part: StudentCopula) -> str:
    return f"Student copula with {number(part.df)} degrees of freedom and correlation {of(part.correlation)}"


@of.register
def _clayton(part: ClaytonCopula) -> str:
    return f"{'survival ' * part.survival}Clayton copula with theta {number(part.theta)}"


@of.register
def _correlations(part: Correlations) -> str:
    pairs = part.matrix[~np.eye(len(part.matrix), dtype=bool)]
    return f"from {pairs.min():.4g} to {pairs.max():.4g} by pair of lines" if pairs.size else "1"


def scenario(book: Portfolio, usual: Portfolio, probability: float) -> str:
    """Its probability, and where it differs from the `usual` one."""
    changes = []
    if book is not usual:
        before, after = _stated(usual), _stated(book)
        changes = [f"{name} is {text}" for name, text in after.items() if before.get(name) != text]
        gone = (name for name in before if name not in after and not name.startswith("the claim size of "))
        changes += [f"{name.removeprefix('the count of ')} is left out" for name in gone]
    more = len(changes) - _MOST_LISTED
    stated = [f"a scenario with a probability of {percent(probability)}", *changes[:_MOST_LISTED]]
    return "; ".join(stated + [f"and {counted(more, 'more change')}"] * (more > 0))


def _stated(book: Portfolio) -> dict[str, str]:
    found = {f"the factor {name}": f"one that {of(factor)}" for name, factor in book.factors.items()}
    found |= {"the copula": f"the {of(book.copula)}"} if book.copula else {}
    for name, part in [*book.lines.items(), *((f"shock {k}", shock) for k, shock in enumerate(book.shocks, 1))]:
        found |= zip((f"the count of {name}", f"the claim size of {name}"), count_and_size(part), strict=True)
    return found
