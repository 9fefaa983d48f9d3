"""A fitted distribution as other data might have given it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tailwave.models.parameters import with_parts
from tailwave.severity.discrete import Empirical
from tailwave.severity.mixture import Mixture, Spliced


def parametric(fitted: Any) -> Any:
    """The part of it that has the fit's parameters."""
    return fitted.tail if isinstance(fitted, Spliced) else fitted


def with_parameters(fitted: Any, values: Mapping[str, float]) -> Any:
    """``zero`` among them is the probability of a loss of zero."""
    if isinstance(fitted, Spliced):
        return replace(fitted, tail=with_parameters(fitted.tail, values))
    if isinstance(fitted, Mixture):
        (nothing, claim), others = fitted.components, {name: x for name, x in values.items() if name != "zero"}
        return Mixture([nothing, with_parameters(claim, others)], [values["zero"], 1 - values["zero"]])
    return replace(fitted, **values) if values else fitted


def resampled(model: Any, rng: np.random.Generator) -> Any:
    """With each list of observed losses drawn again from itself, and so too the share of a tail spliced to one."""
    drawn: dict[Any, Any] = {}

    def change(part: Any) -> Any:
        if isinstance(part, Empirical):
            return drawn.get(part) or drawn.setdefault(part, Empirical(part.draw(part.losses.size, rng)))
        if isinstance(part, Spliced) and isinstance(part.body, Empirical):
            body = part.body.losses[part.body.losses <= part.threshold]
            share = rng.beta(body.size * part.tail_probability / (1 - part.tail_probability), body.size)
            return replace(part, body=change(Empirical(body)), tail_probability=float(share))
        return None

    return with_parts(model, change)
