"""The parts and the parameters of any model, by their paths, and the same model with some of them changed."""

import dataclasses
import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from tailwave.base.value import ArrayValue, Value
from tailwave.special.scipy_objects import ScipyView

Path: TypeAlias = tuple[Hashable, ...]

_SETTINGS = {"rtol", "sampling_rtol", "threshold", "executor", "notes", "treaties", "copula"}
_AT_MOST_ONE = {"theta", "p", "alpha", "tail_probability"}


class Parameter(NamedTuple):
    """`unit` is a change that is large for it, but does not take it far out of its range."""

    path: Path
    value: float
    unit: float


def _members(x: Any) -> Mapping[Any, Any]:
    if isinstance(x, Mapping):
        return x
    if isinstance(x, tuple):
        return dict(enumerate(x))
    if isinstance(x, Value) and not isinstance(x, ArrayValue):
        return {name: own for name, own in x.__getstate__().items() if name not in _SETTINGS}
    return dict(ScipyView(x).family()[1]) if hasattr(x, "dist") else {}


def _with_members(x: Any, changes: Mapping[Any, Any]) -> Any:
    if isinstance(x, Mapping):
        return {**x, **changes}
    if isinstance(x, tuple):
        return tuple(changes.get(place, own) for place, own in enumerate(x))
    if hasattr(x, "dist"):
        return x.dist(**{**_members(x), **changes})
    return x.changed(**changes) if hasattr(x, "changed") else type(x)(**{**x.__getstate__(), **changes})


def parameters_of(x: Any, path: Path = ()) -> Iterator[Parameter]:
    """Its real parameters. Tables, whole numbers and terms that are not set have none."""
    usual = {field.name: field.default for field in dataclasses.fields(x)} if isinstance(x, Value) else {"loc": 0}
    for name, own in (members := _members(x)).items():
        if not isinstance(own, float):
            yield from parameters_of(own, (*path, name))
        elif not isinstance(x, Mapping | tuple) and own != usual.get(name) and math.isfinite(own):
            yield Parameter((*path, name), own, _unit(name, own, members))


def _unit(name: Hashable, value: float, others: Mapping[Hashable, Any]) -> float:
    if name == "mu" and "sigma" in others:
        return float(min(others["sigma"], 1))
    if name in _AT_MOST_ONE and value < 1:
        return 1 - value if name == "theta" else min(value, 1 - value) or 1.0
    return max(abs(value), 0.1) if name == "shape" or not value else abs(value)


def with_value(x: Any, path: Path, value: Any) -> Any:
    return _with_members(x, {path[0]: with_value(_members(x)[path[0]], path[1:], value)}) if path else value


def with_parts(x: Any, change: Callable[[Any], Any]) -> Any:
    """With each part replaced by what `change` gives for it. Where that is None, the part's own parts are tried."""
    if (changed := change(x)) is not None:
        return changed
    members = _members(x).items()
    changes = {name: new for name, own in members if (new := with_parts(own, change)) is not own}
    return _with_members(x, changes) if changes else x
