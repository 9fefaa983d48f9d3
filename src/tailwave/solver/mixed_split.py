"""The split of a mixture, from those of its parts.

Each line's amounts enter the sums less a `centre`, its rough amount at the point. Errors in the parts' probabilities
then count only as far as the parts differ in how they divide the total.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tailwave.base.arrays import Real, times
from tailwave.solver.laws import Law, settled
from tailwave.solver.source import NEGLIGIBLE, ROUGHLY, UNRESOLVED_SHARE, Allocating, Estimate, Rule, Split
from tailwave.special.lattice import SAME_POINT, multiples

_SF, _CDF, _MASS, _DENSITY, _LUMPS, _TOTALS = range(6)  # then three rows to each line: above, on an atom, and around
_AIM = 1 / 4  # of the tolerance, for each kind of error
_PEAKS_SHOW = 1e-3  # the relative error in the tail
_FINE = 1e-4  # of x: a lattice whose neighbouring points are taken to be divided alike
_NEARBY = 0.1  # of x: atoms this near may reach it as a factor moves them


class MixedSplit:
    """At the point x, accurate enough for a rule. `ask` puts a question to the part at a node."""

    def __init__(self, law: Law, ask: Callable[..., Any], x: float, rule: Rule, on_point: bool, tolerance: float):
        self.law, self.ask, self.x, self.rule, self.on_point, self.tolerance = law, ask, x, rule, on_point, tolerance
        self._parts: dict[float, tuple[Split, float, Real]] = {}
        usual, _ = ask(law.usual, partial(self._of_source, lambda split: Estimate(split.at.value, 0.0)))
        self._centre = np.zeros(usual.at.value.size)
        self._size = _TOTALS + 3 * self._centre.size

    def found(self) -> Split:
        first = np.full(self._size, ROUGHLY)
        self._centre = self._split(*self._average(first)).at.value
        return self._split(*settled(self._average, first, self._allowed))

    def _average(self, allowed: Real) -> tuple[Real, Real]:
        ceilings = np.zeros((2, self._size))
        ceilings[0, _CDF] = ceilings[1, _SF] = 1
        ceilings[1, _TOTALS : _TOTALS + self._centre.size] = self._centre
        return self.law.average(self._of_part, allowed, ceilings)

    def _of_part(self, node: float, allowed: Real) -> tuple[Real, Real]:
        def rule(split: Split) -> Estimate:
            worst = np.max(self._rows(split, 0.0)[1] / allowed)
            return Estimate(np.ones(self._centre.size), np.full(self._centre.size, worst * self.tolerance / 2))

        kept = self._parts.get(node)
        if kept is None or ((self._rows(*kept[:2])[1] > allowed) & (allowed < kept[2] / 2)).any():
            split, lumps = self.ask(node, partial(self._of_source, rule))
            kept = self._parts[node] = split, lumps, allowed
        return self._rows(*kept[:2])

    def _of_source(self, rule: Rule, part: Allocating) -> tuple[Split, float]:
        """A part's split, and the density that it may stand for wrongly where a factor moves its atoms."""
        x, step = self.x, part.step
        if step and 0 < x < math.inf and abs(x / step - round(x / step)) > SAME_POINT * x / step:
            below = float(multiples(math.floor(x / step), step))
            split = part.split(below, rule, self.on_point and self.law.is_continuous)
            at = Estimate(*np.multiply(split.at, x / (below or x)))
            density = split.density * self.law.is_continuous
            return split._replace(at=at, mass=0.0, density=density, possible=density > 0), density * (
                1 if step > _FINE * x else step / x
            )
        split = part.split(x, rule, self.on_point)
        near = split.atoms[np.abs(split.atoms - x) < _NEARBY * x]
        if not (self.law.moves_atoms and self.on_point and near.size):
            return split, 0.0
        return split, float(part.read(near, lambda _: (math.inf, math.inf)).mass.sum()) / (2 * _NEARBY * x)

    def _rows(self, split: Split, lumps: float) -> tuple[Real, Real]:
        (above, above_error), (at, at_error), (sf, sf_error) = split.above, split.at, split.sf
        apart, mass, density = at - self._centre, split.mass, split.density
        mass_error = split.density_error * mass / density if density else 0.0
        values = [sf, 1 - sf, mass, density, lumps], above - self._centre * sf, mass * apart, density * apart
        errors = (
            [sf_error, sf_error, mass_error, split.density_error, 0.0],
            above_error + times(np.abs(apart), sf_error),
            times(mass, at_error) + times(np.abs(apart), mass_error),
            times(density, at_error) + times(np.abs(apart), split.density_error),
        )
        return np.concatenate(values), np.nan_to_num(np.concatenate(errors), nan=ROUGHLY, posinf=ROUGHLY)

    def _split(self, values: Real, errors: Real) -> Split:
        (above, *by_line), (above_error, *line_errors) = (rows[_TOTALS:].reshape(3, -1) for rows in (values, errors))
        sf, mass, density = np.maximum(values[[_SF, _MASS, _DENSITY]], 0).tolist()
        row, weight = (_MASS, mass) if mass else (_DENSITY, density)
        if weight:
            apart = by_line[row - _MASS] / weight
            at = np.maximum(self._centre + apart, 0)
            lumps = np.minimum(at, np.abs(self.x - at)) * values[_LUMPS] * (not mass)
            at_error = np.minimum((line_errors[row - _MASS] + np.abs(apart) * errors[row] + lumps) / weight, self.x)
        else:
            at = np.mean([split.at.value for split, *_ in self._parts.values()], axis=0)
            at_error = 2 * at
        splits = [split for split, *_ in self._parts.values()]
        return Split(
            Estimate(np.maximum(above + self._centre * sf, 0), above_error + np.abs(at - self._centre) * errors[_SF]),
            Estimate(at, at_error),
            Estimate(sf, float(errors[_SF])),
            mass,
            density,
            possible=any(split.possible for split in splits),
            erratic=any(split.erratic for split in splits) and at_error.max() > self.tolerance * at[at_error.argmax()],
            atoms=np.zeros(0) if self.law.moves_atoms else np.unique(np.concatenate([own.atoms for own in splits])),
            density_error=float(errors[_DENSITY]),
        )

    def _allowed(self, values: Real, errors: Real) -> Real:
        """A rule's errors are linear in the split's, so it is tried with a unit of each."""
        split, allowed = self._split(values, errors), np.full(self._size, np.inf)
        none, unit = 0 * self._centre, np.ones(self._centre.size)
        exact = split._replace(
            above=Estimate(split.above.value, none), at=Estimate(split.at.value, none), sf=Estimate(split.sf.value, 0.0)
        )
        shares, floor = self.rule(exact)
        finite = np.where(np.isfinite(shares), np.abs(shares), 0)
        room = np.where(np.isinf(shares), np.inf, _AIM * (self.tolerance * finite + UNRESOLVED_SHARE * finite.sum()))

        def within(**changed: Any) -> Real:
            more: Real = self.rule(exact._replace(**changed)).error - floor
            return np.asarray(np.nan_to_num(room / more, nan=np.inf, posinf=np.inf))

        above, at = (within(**{name: Estimate(getattr(split, name).value, unit)}) for name in ("above", "at"))
        row, weight = (_MASS, split.mass) if split.mass else (_DENSITY, split.density)
        by_line = allowed[_TOTALS:].reshape(3, -1)
        by_line[0], by_line[1 + row - _MASS] = above, at * weight if weight else np.inf
        apart = np.abs(split.at.value - self._centre) + NEGLIGIBLE
        allowed[row] = (by_line[1 + row - _MASS] / apart).min()
        allowed[_SF] = min(within(sf=Estimate(split.sf.value, 1.0)).min(), (above / apart).min())
        # A narrow peak of the density may lie between two nodes, but the step that it makes in the tail cannot.
        smaller = _SF if split.sf.value <= 0.5 else _CDF
        allowed[smaller] = min(allowed[smaller], abs(values[smaller]) * _PEAKS_SHOW)
        return np.asarray(allowed + NEGLIGIBLE)
