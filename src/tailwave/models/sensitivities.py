"""The derivatives of VaR and TVaR by a model's parameters.

Those of the compounds and shocks of one book come together from its transform. Any others are differences of solves.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.errors import InputError, warn_inaccurate
from tailwave.base.progress import tracked
from tailwave.models.parameters import Parameter, Path, parameters_of, with_value
from tailwave.solver.derivatives import Change, slopes_at
from tailwave.solver.solver import Solver
from tailwave.solver.source import Estimate

TOLERANCE = 1e-5

MOST_SOLVED = 400

_IN_THE_TRANSFORM = 1e-4  # the step of a difference, over the parameter's unit
_STEPS = 1e-4, 2e-2  # the least and the most between solves
_COARSE = 1e-5  # of VaR: a lattice on which VaR stays put as a rate changes a little
_CENTRAL, _ONE_SIDED = ((-1, -0.5), (1, 0.5)), ((0, -1.5), (1, 2.0), (2, -0.5))
_NAMED = {"lines", "factors"}
_COUNTED: dict[Hashable, str] = {"shocks": "shock", "portfolios": "scenario", "components": "component"}


def derivatives(model: Any, level: float) -> tuple[list[Parameter], Estimate]:
    """The parameters, and the derivatives as (parameters, 2). They warn if they miss their tolerance."""
    if model.source.samples_a_copula:
        raise InputError(
            "under a copula the figures are sampled, and their derivatives would be mostly noise. Ask those of each "
            "line, or of the book without its copula"
        )
    parameters, figures = list(parameters_of(model)), np.array([model.value_at_risk(level), model.tvar(level)])
    found, units = np.full((2, len(parameters), 2), np.inf), np.array([own.unit for own in parameters])
    slack = max(model.source.tolerance / 1e-6, 1)

    def missed() -> Real:
        allowed = TOLERANCE * slack * (np.abs(found[0]) + figures / units[:, None] / 10)
        return np.where(figures < math.inf, np.nan_to_num(found[1] / (allowed + 1e-300), nan=np.inf), 0)

    with np.errstate(all="ignore"):
        for places, better in _from_the_transform(model, level, parameters):
            found[:, places] = better
            if (missed()[places] <= 1).all():
                break
        if len(left := np.flatnonzero((missed() > 1).any(axis=1)).tolist()) > MOST_SOLVED:
            raise InputError(
                f"{len(left):,} parameters of this model would each need it solved four times; the limit is "
                f"{MOST_SOLVED}. Merge lines, or ask those of the gross book without severity factors"
            )
        step = _step_for(model, level, figures) if left else 0.0
        for place in tracked(left, len(left), "sensitivities"):
            solved = _from_solves(model, level, parameters[place], step)
            found[:, place] = np.where(found[1, place] < solved[1], found[:, place], solved)
        found[:, :, figures == math.inf], ratios = np.nan, missed()
    if ratios.max(initial=0) > 1:
        place, figure = divmod(int(ratios.argmax()), 2)
        warn_inaccurate(
            f"the derivative of {('VaR', 'TVaR')[figure]} by {_named(parameters[place].path)} is "
            f"{found[0, place, figure]:.6g}, but may be off by {found[1, place, figure]:.2g} (the worst of "
            f"{(ratios > 1).sum()} that miss their tolerance). Use them only to that accuracy"
        )
    return parameters, Estimate(*found)


def label_of(path: Path) -> tuple[Hashable, str]:
    """The line, shock, factor or scenario that a parameter belongs to, if any, and its name there."""
    words, steps = list[tuple[bool, Hashable]](), iter(path)
    for step in steps:
        if step in _COUNTED:
            words.append((step != "components", f"{_COUNTED[step]} {int(str(next(steps))) + 1}"))
        elif step != "gross":
            words.append((True, next(steps)) if step in _NAMED else (False, step))
    owner = words.pop(0)[1] if words[0][0] else None
    return owner, ".".join(str(word) for _, word in words)


def _named(path: Path) -> str:
    owner, name = label_of(path)
    return name if owner is None else f"{name} of {owner!r}"


def _stencil(x: Any, path: Path, value: float, step: float) -> tuple[list[float], list[Any]]:
    """Weights, and x at the values that they go with. It is one-sided at the end of a parameter's range."""
    for stencil, sign in (_CENTRAL, 1), (_ONE_SIDED, 1), (_ONE_SIDED, -1):
        try:
            changed = [with_value(x, path, value + sign * offset * step) for offset, _ in stencil]
        except InputError:
            continue
        return [sign * weight / step for _, weight in stencil], changed
    raise InputError(f"{_named(path)} cannot be moved either way from {value:.12g}")


def _from_the_transform(model: Any, level: float, parameters: Sequence[Parameter]) -> Iterator[tuple[list[int], Real]]:
    """Ever better derivatives by some of the parameters: their places, and (values and errors, places, 2)."""
    source, x = model.source, model.value_at_risk(level)
    if not isinstance(source, Solver) or not source.support[0] < x < source.support[1]:
        return
    changes = {k: change for k, own in enumerate(parameters) if (change := _change(model, own, bool(source.step)))}
    for tail, stop_loss in slopes_at(source.book, x, list(changes.values())) if changes else ():
        var = np.multiply(tail, 0) if (source.step or 0) > _COARSE * x else np.array(tail)
        yield list(changes), np.stack([var, np.divide(stop_loss, 1 - level)], axis=2)


def _change(model: Any, parameter: Parameter, on_lattice: bool) -> Change | None:
    """None unless the parameter belongs to one stream of the book, and leaves that on the book's lattice."""
    if (found := model.stream_at(parameter.path)) is None:
        return None
    owner, path, stream = found
    if any(hit.claim.is_tabulated for hit in stream.hits) or (on_lattice and path[0] != "frequency"):
        return None
    weights, owners = _stencil(owner, path, parameter.value, _IN_THE_TRANSFORM * parameter.unit)
    streams = [own.streams[0] if hasattr(own, "streams") else own.stream(dict.fromkeys(own.lines, 0)) for own in owners]
    return Change(stream.frequency, weights, streams)


def _figures(model: Any, level: float) -> Real:
    """VaR and TVaR, then their errors: closer than usual where that is cheap."""
    source, tail = model.source, 1 - level
    tolerance = source.tolerance / (100 if source.tolerance <= 1e-6 else 1)
    x, error = source.quantile(level, tolerance)
    found = source.read(np.array([x]), lambda r: (math.inf, tolerance * (r.stop_loss + x * tail)))
    error += (source.step or 0) * ((source.step or 0) <= _COARSE * x)
    return np.array([[x, x + found.stop_loss[0] / tail], [error, found.stop_loss_error[0] / tail]])


def _step_for(model: Any, level: float, figures: Real) -> float:
    """As short as the figures' errors allow."""
    relative = np.nan_to_num(_figures(model, level)[1] / figures).max()
    return float(np.clip(100 * relative / TOLERANCE, *_STEPS))


def _from_solves(model: Any, level: float, parameter: Parameter, step: float) -> Real:
    """By two steps and Richardson's rule, as (values and errors, 2)."""
    found = []
    for size in step, 2 * step:
        weights, models = _stencil(model, parameter.path, parameter.value, size * parameter.unit)
        values, errors = np.transpose([_figures(own, level) for own in models], (1, 0, 2))
        found.append((np.dot(weights, values), np.abs(weights) @ errors))
    (near, noise), (far, _) = found
    bend = np.abs(near - far) / 3
    return np.array([near + (near - far) / 3, noise + bend * np.minimum(100 * bend / (np.abs(near) + 1e-300), 1)])
