"""Which recursion applies to which count."""

import math
from collections.abc import Callable

import numpy as np

from tailwave.base.arrays import EPSILON, Real
from tailwave.base.errors import InputError
from tailwave.frequency.borel import Borel
from tailwave.frequency.branching import Branching
from tailwave.frequency.count import Count
from tailwave.frequency.generalized_negative_binomial import GeneralizedNegativeBinomial
from tailwave.frequency.generalized_poisson import GeneralizedPoisson
from tailwave.frequency.h_family import HFamily
from tailwave.frequency.logarithmic import Logarithmic
from tailwave.frequency.recurrent import RecurrentCount
from tailwave.frequency.table import constant
from tailwave.frequency.zero_modified import Modified
from tailwave.recursion import ambagaspitiya, convolution, goovaerts_kaas, hesselager, panjer, wang_sobrero
from tailwave.recursion.precision import NotApplicable

Recursion = Callable[[Real, float], Real]
"""From the claims' probabilities and P(claim > 0) to the probabilities of the total."""

METHODS = ("recursion", "panjer", "hesselager", "wang-sobrero", "ambagaspitiya", "goovaerts-kaas")
"""After the first, which picks among the others, they are in order of soundness."""

_NEED_POSITIVE_CLAIMS = ("ambagaspitiya", "goovaerts-kaas")

_ROUNDING_OF_A_TOTAL = 16 * EPSILON
"""Probabilities that add up to 1 within this leave nothing that can be told from their own rounding."""
_MOSTLY_ZERO = 0.5
"""Above this P(claim = 0), its complement has digits that it has not."""


def compound(count: Count, claims: Real, method: str, positive: float | None = None) -> Real:
    """The probabilities of the total, on as many points as `claims` has.

    `positive` is P(claim > 0), what lies beyond the array included. On a step far above the claims' size it is
    small, and 1 - claims[0] has few of its digits. By default it is taken from the array.
    """
    if count == constant(1):
        return claims
    if positive is None:
        beyond = 1 - math.fsum(claims)
        positive = math.fsum(claims[1:]) + (beyond if beyond > _ROUNDING_OF_A_TOTAL else 0.0)
    usable = {
        name: recursion
        for name in METHODS[1:]
        if (recursion := _recursion(count, name)) and not (claims[0] and name in _NEED_POSITIVE_CLAIMS)
    }
    if method == "recursion":
        return next(iter(usable.values()))(claims, positive) if usable else convolution.defining_sum(count, claims)
    try:
        if method not in usable:
            raise NotApplicable("it needs claims above zero" if _recursion(count, method) else "it is for other counts")
        return usable[method](claims, positive)
    except NotApplicable as reason:
        others = ", ".join(repr(name) for name in ("fft", "recursion", *usable) if name != method)
        raise InputError(f"method {method!r} does not apply to {count!r}: {reason}. These do: {others}") from None


def weighted(count: Count, claims: Real, total: Real, method: str) -> Real:
    """x P(X = x), which Ambagaspitiya's method gets from a recursion of its own."""
    if method == "ambagaspitiya" and (family := _in_h_family(count)):
        return ambagaspitiya.weighted(family, claims)
    return total * np.arange(total.size)


def _recursion(count: Count, method: str) -> Recursion | None:
    if isinstance(count, Modified):
        inner = _recursion(count.count, method)
        return inner and (lambda claims, positive: _modified(count, claims, inner(claims, positive)))
    if method == "ambagaspitiya":
        family = _in_h_family(count)
        return (lambda claims, _: ambagaspitiya.compound(family, claims)) if family else None
    if method == "goovaerts-kaas":
        if isinstance(count, GeneralizedPoisson) and count.theta >= 0:
            return lambda claims, _: goovaerts_kaas.compound(count.lam, count.theta, claims)
        if isinstance(count, Borel):
            return lambda claims, _: goovaerts_kaas.compound_borel(count.theta, claims)
        return None
    if method == "wang-sobrero":
        known = count.panjer_pair or isinstance(count, (RecurrentCount, *wang_sobrero.MIXED_POISSONS))
        return (lambda claims, _: wang_sobrero.compound(count, claims)) if known else None
    return _panjer(count) if method == "panjer" else _hesselager(count)


def _panjer(count: Count) -> Recursion | None:
    if isinstance(count, Logarithmic):
        p, scale = count.p, math.log1p(-count.p)
        return lambda claims, _: panjer.compound_from_one(p, -p, -p / scale, math.log1p(-p * claims[0]) / scale, claims)
    if not (pair := count.panjer_pair):
        return None

    def run(claims: Real, positive: float) -> Real:
        if claims[0] > _MOSTLY_ZERO and positive and count.variance():
            return panjer.compound(*panjer.thinned(*pair, count.variance() / count.mean(), claims, positive))
        return panjer.compound(*pair, claims)

    return run


def _hesselager(count: Count) -> Recursion | None:
    """The second step runs the first generation's own recursion on the compound of one family."""
    if isinstance(count, GeneralizedPoisson) and count.theta == 0:
        return _panjer(count)
    process = count.computed_as if isinstance(count, GeneralizedPoisson | GeneralizedNegativeBinomial) else count
    if not isinstance(process, Branching) or not (pair := process.offspring_count.panjer_pair):
        return None

    def run(claims: Real, positive: float) -> Real:
        family = hesselager.compound_basic(*pair, claims)
        return compound(process.first_generation, family, "recursion", hesselager.positive_probability(*pair, positive))

    return run


def _in_h_family(count: Count) -> HFamily | None:
    try:
        return None if count.panjer_pair and count.panjer_pair[0] < 0 else HFamily.of(count)
    except InputError:
        return None


def _modified(count: Modified, claims: Real, old: Real) -> Real:
    """The (a, b, 1) class and its like: positive totals keep their proportions, and zero gets a new start."""
    result, none = count.positive_factor * old, count.count.pmf(0)
    if 0 < claims[0] < 0.5 and old[0] < 2 * none:  # their difference would cancel
        n = np.arange(1.0, 61)
        result[0] = count.p0 + count.pmf(n) @ claims[0] ** n
    else:
        result[0] = count.p0 + (count.positive_factor * (old[0] - none) if claims[0] else 0)
    return result
