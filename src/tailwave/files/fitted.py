"""What a model file keeps of the fit that made it: the data's source, the warnings, and drawn parameters."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from tailwave.base import checks
from tailwave.base.errors import InputError
from tailwave.files import families
from tailwave.files.families import typed
from tailwave.fitting.redrawn import resampled, with_parameters
from tailwave.models.description import describe
from tailwave.models.parameters import parameters_of, with_parts
from tailwave.models.portfolio import Portfolio
from tailwave.severity.mixture import Mixture

DRAWS = 200


class Drawn(NamedTuple):
    """Other `values` for the parameters of a distribution that stands in a line."""

    line: str
    of: Any
    values: list[dict[str, float]]

    def put_in(self, line: Any, number: int) -> Any:
        other = with_parameters(self.of, self.values[number % len(self.values)])
        return with_parts(line, lambda part: other if type(part) is type(self.of) and part == self.of else None)


class Fitted(NamedTuple):
    """A warning is a test that the model failed, and a caution is a doubt about its data."""

    source: str = ""
    warnings: tuple[str, ...] = ()
    drawn: tuple[Drawn, ...] = ()
    cautions: tuple[str, ...] = ()
    assumed: str = ""

    def model(self, stated: Any, number: int) -> Any:
        """One draw of the whole model. In each, observed losses are resampled."""
        unused = dict(enumerate(self.drawn))

        def of_line(name: Any, line: Any) -> Any:
            for place, own in enumerate(self.drawn):
                if own.line == name and (changed := own.put_in(line, number)) is not line:
                    line = changed
                    unused.pop(place, None)
            return line

        def change(part: Any) -> Any:
            if isinstance(part, Portfolio):
                return part.changed(lines={name: of_line(name, line) for name, line in part.lines.items()})
            return None

        found = with_parts(stated, change) if self.drawn else stated
        for own in unused.values():
            raise InputError(
                f"line {own.line!r} no longer has the {describe(own.of)} that was fitted, so the draws are not of this "
                "model. If the line was renamed, rename it under [[fitted.draws]] too. Else fit again; or delete that "
                "table, to take the new parameters as known"
            )
        return resampled(found, np.random.default_rng(number))


def fitted_from(spec: Any, build: Callable[[Any], Any]) -> Fitted:
    def each(key: str, kind: type) -> tuple[Any, ...]:
        return tuple(typed(f"each of {key}", own, kind) for own in typed(key, spec.get(key, []), list))

    keys = "source", "assumed", "warnings", "cautions", "draws"
    families.check_keys(typed("it", spec, dict), dict.fromkeys(keys, False))
    source, assumed = (typed(key, spec.get(key, ""), str) for key in keys[:2])
    drawn = tuple(_drawn(own, build) for own in each("draws", dict))
    return Fitted(source, each("warnings", str), drawn, each("cautions", str), assumed)


def _drawn(spec: Mapping[str, Any], build: Callable[[Any], Any]) -> Drawn:
    families.check_keys(spec, dict.fromkeys(("line", "of", "values"), True))
    of, given = build(spec["of"]), typed("values", spec["values"], dict)
    has_zeros = isinstance(of, Mixture) and len(of.components) == 2
    own = [path[0] for path, *_ in parameters_of(of.components[1] if has_zeros else of) if len(path) == 1]
    families.check_keys(given, dict.fromkeys(map(str, own), False) | ({"zero": True} if has_zeros else {}))
    columns = [checks.points(name, column).reshape(-1).tolist() for name, column in given.items()]
    if len({len(column) for column in columns}) != 1 or not columns[0]:
        raise InputError("values must have equally long lists, one to each parameter")
    rows = [dict(zip(given, row, strict=True)) for row in zip(*columns, strict=True)]
    return Drawn(typed("line", spec["line"], str), of, rows)
