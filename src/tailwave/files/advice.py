"""Usual slips in a model file, each answered with what to write."""

import reprlib
from collections.abc import Mapping
from typing import Any

from tailwave.base.errors import InputError
from tailwave.files import families

_COUNT = '{ family = "poisson", lam = 5 }'
_CLAIM = '{ family = "lognormal", mu = 8, sigma = 1.5 }'
_TERMS = {"limit": "limit", "share": "share"} | dict.fromkeys(
    ("attachment", "deductible", "excess", "retention"), "attachment"
)
_ANNUAL = {f"{prefix}_{key}": term for prefix in ("aggregate", "annual") for key, term in _TERMS.items()}


def example(place: str) -> str:
    """Of what may stand at a place in the file."""
    if place.startswith("lines.") and place.count(".") == 1:
        return f"{{ frequency = {_COUNT}, severity = {_CLAIM} }}"
    return _COUNT if place.endswith(("frequency", "count", "initial", "offspring")) else _CLAIM


def as_table(spec: Any, place: str) -> dict[str, Any]:
    if isinstance(spec, dict):
        return spec
    kind = families.FAMILIES.get(spec.lower()) if isinstance(spec, str) else None
    needed = [f"{key} = ..." for key, required in families.parameters(kind).items() if required] if kind else []
    form = f'{{ family = "{spec.lower()}", {", ".join(needed)} }}' if kind else example(place)
    raise InputError(f"it must be a table, got {reprlib.repr(spec)}. Write {form}")


def check_top(document: Mapping[str, Any]) -> None:
    if document.keys() & {"frequency", "severity"} or isinstance(document.get("lines", document.get("line")), list):
        raise InputError("each line needs a heading with its name: write [lines.NAME] above its frequency and severity")
    if isinstance(document.get("treaties"), list):
        raise InputError("each treaty needs a heading with its name: write [treaties.NAME] above its terms")
    if isinstance(document.get("factors"), list):
        raise InputError("each factor needs a heading with its name: write [factors.NAME] above its family")
    for key in "shocks", "scenarios":
        if isinstance(document.get(key), dict):
            raise InputError(f"{key} must be a list: write [[{key}]], in double brackets, above each")


def check_terms(given: Mapping[str, Any], allowed: Mapping[str, bool], is_line: bool) -> None:
    """Refuse a limit or a deductible that stands where it has no meaning, and show the forms that give it one."""
    if is_line and (
        stray := given.keys() & {"format", "title", "levels", "thresholds", "sampling_rtol", "allocations"}
    ):
        raise InputError(f"{min(stray)} belongs to the whole model: move it above the first heading")
    keys = [key for key in given if key in _TERMS | _ANNUAL and key not in allowed]
    if not keys:
        return
    terms = ", ".join(f"{(_TERMS | _ANNUAL)[key]} = {reprlib.repr(given[key])}" for key in keys)
    if "attachment" in allowed:
        raise InputError(f"unknown key {keys[0]!r}: write {terms}")
    each_claim = f'on each claim, write severity = {{ family = "layer", {terms}, x = {{ family = ... }} }}'
    annual = f'on the year\'s total, give the line family = "layer", {terms}, x.frequency = ... and x.severity = ...'
    forms = annual if keys[0] in _ANNUAL else f"{each_claim}. For terms {annual}" if is_line else each_claim
    raise InputError(
        f'{keys[0]} cannot stand here. For terms {forms}. "layer" is what the layer pays; "retained" is what is left'
    )
