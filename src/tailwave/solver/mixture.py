"""A distribution that is one of several, chosen at random.

A question is put to every part roughly, and then again to those whose weight and error still matter to the whole.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
from scipy import special

from tailwave.base.arrays import Real
from tailwave.solver.laws import Law, settled
from tailwave.solver.mixed_split import MixedSplit
from tailwave.solver.quantile import search
from tailwave.solver.source import NEGLIGIBLE, ROUGHLY, Allocating, Estimate, Need, Reading, Rule, Split
from tailwave.special.lattice import SAME_POINT, multiples, shared_step

Result = TypeVar("Result")

_SF, _CDF, _STOP_LOSS, _MASS, _DENSITY, _UNLISTED = range(6)
_START = 0.01  # the tolerance of the quantile from which the search starts
_EAGER = 8  # readings in which the search may step along the lattice of one part
_MOST_HELD = 2**25  # numbers, in the work of all parts together


class MixedSource(Allocating):
    """The average of the sources that `part` makes for the nodes of a law."""

    def __init__(self, law: Law, part: Callable[[float], Any]) -> None:
        self.law, self._part, self._kept = law, part, dict[float, Allocating]()
        kinds = [
            self._with(node, lambda own: (own.tolerance, own.share_tolerance, own.step, own.samples_a_copula))
            for node in law.kinds
        ]
        tolerances, of_shares, steps, sampled = zip(*kinds, strict=True)
        self.samples_a_copula = any(sampled)
        self.tolerance, self._share_tolerance = max(law.rtol, *tolerances), max(law.rtol, *of_shares)
        self.step = None if law.is_continuous else shared_step(steps)
        self.support = law.support(lambda node: self._with(node, lambda own: own.support))

    @property
    def share_tolerance(self) -> float:
        return float(self._share_tolerance)

    @property
    def held(self) -> float:
        return sum(part.held for part in list(self._kept.values()))

    def _with(self, node: float, question: Callable[[Allocating], Result]) -> Result:
        """A part's answer. The part is kept for the next question while there is room."""
        part = self._kept.get(node) or self._kept.setdefault(node, self._part(node))
        before, answer = part.held, question(part)
        if part.held > before and self.held > _MOST_HELD:
            self._kept.pop(node, None)
        return answer

    def read(self, x: Real, need: Need) -> Reading:
        question = _MixedReading(x, need, self.tolerance, self._with)
        ceilings = np.zeros((2, 6, x.size))
        ceilings[0, _CDF] = ceilings[1, _SF] = 1
        ceilings[1, _STOP_LOSS] = np.nan_to_num(np.abs(x), posinf=0) * (x < self.support[1])
        ceilings[0, _CDF] *= x >= self.support[0]
        ceilings[1, _SF] *= x < self.support[1]
        average = partial(self.law.average, question.of_part, ceilings=ceilings.reshape(2, -1))
        found = question.reading(*settled(average, question.first, question.allowed))
        if self.step:
            return found._replace(atoms=question.atoms(in_parts=1))
        return found._replace(atoms=question.atoms(in_parts=2) if self.law.is_continuous else question.atoms_and_steps)

    def mass(self, x: Real) -> Estimate:
        found: dict[float, Estimate] = {}

        def of_part(node: float, _: Real) -> Estimate:
            return found.get(node) or found.setdefault(node, self._with(node, lambda part: part.mass(x)))

        average = partial(self.law.average, of_part, ceilings=np.zeros((2, x.size)))
        first = np.full(x.size, ROUGHLY)
        return Estimate(*settled(average, first, lambda values, _: self.tolerance / 2 * values + NEGLIGIBLE))

    def quantile(self, level: float, tolerance: float) -> Estimate:
        return search(self, level, tolerance, self._guess, _EAGER)

    def _guess(self, level: float) -> float:
        """A continuous factor and the claims are taken to go equally far from their medians."""
        node = self.law.usual
        if self.law.is_continuous:
            score = float(special.ndtri(level)) / math.sqrt(2)
            node, level = node + round(score), float(special.ndtr(score))
        return float(self._with(node, lambda part: part.quantile(level, _START).value))

    def split(self, x: float, rule: Rule, on_point: bool) -> Split:
        return MixedSplit(self.law, self._with, x, rule, on_point, self.share_tolerance).found()


class _MixedReading:
    """One reading of all parts, as a flat table with six rows."""

    def __init__(self, x: Real, need: Need, tolerance: float, ask: Callable[..., Any]) -> None:
        self.x, self.need, self.tolerance, self.ask = x, need, tolerance, ask
        self.parts: dict[float, tuple[Reading, Real]] = {}
        self.steps: set[float] = set()

    @cached_property
    def first(self) -> Real:
        ones = np.ones(self.x.size)
        allowed = np.full((6, self.x.size), np.inf)
        allowed[_SF] = ROUGHLY
        if not np.isinf(self.need(Reading(*[ones] * 9))[1]).all():
            allowed[_STOP_LOSS] = ROUGHLY
        return allowed.reshape(-1)

    def allowed(self, values: Real, errors: Real) -> Real:
        found, allowed = self.reading(values, errors), np.full((6, self.x.size), np.inf)
        tail, allowed[_STOP_LOSS] = self.need(found)
        allowed[_SF], allowed[_CDF] = np.where([found.sf <= 0.5, found.sf > 0.5], tail, np.inf)
        allowed[_STOP_LOSS, np.isinf(found.stop_loss)] = np.inf
        return np.asarray(allowed.reshape(-1) + NEGLIGIBLE)

    def of_part(self, node: float, allowed: Real) -> tuple[Real, Real]:
        rows = allowed.reshape(6, -1)
        asked = np.array([np.minimum(rows[_SF], rows[_CDF]), rows[_STOP_LOSS]])
        own, before = self.parts.get(node, (None, asked))
        if own is None or ((np.array([own.error, own.stop_loss_error]) > asked) & (asked < before / 2)).any():
            own = self.ask(node, partial(self._read, asked))
            self.parts[node] = own, asked
        values = own.sf, own.cdf, own.stop_loss, own.mass, own.density, own.unlisted
        errors = own.error, own.error, own.stop_loss_error, 0 * own.sf, own.density_error, 0 * own.sf
        return np.concatenate(values), np.nan_to_num(np.concatenate(errors), nan=ROUGHLY, posinf=ROUGHLY)

    def _read(self, asked: Real, part: Allocating) -> Reading:
        self.steps.add(part.step or 0.0)
        return part.read(self.x, lambda _: (asked[0], asked[1]))

    def reading(self, values: Real, errors: Real) -> Reading:
        (sf, cdf, stop_loss, mass, density, unlisted), errors = (
            np.maximum(values.reshape(6, -1), 0),
            errors.reshape(6, -1),
        )
        upper = sf <= cdf
        cdf, sf, error = np.where(upper, [1 - sf, sf, errors[_SF]], [cdf, 1 - cdf, errors[_CDF]])
        return Reading(cdf, sf, error, stop_loss, errors[_STOP_LOSS], mass, density, errors[_DENSITY], unlisted)

    def atoms(self, in_parts: int) -> Real:
        """Those that at least so many parts have."""
        atoms = np.sort(np.concatenate([own.atoms for own, _ in self.parts.values()]))
        firsts = np.flatnonzero(np.diff(atoms, prepend=-1) > SAME_POINT * atoms)
        return atoms[firsts[np.diff(firsts, append=atoms.size) >= in_parts]]

    @property
    def atoms_and_steps(self) -> Real:
        """With the nearest points of those parts that lie on a lattice, where the whole does not."""
        x = self.x[(self.x >= 0) & (self.x < math.inf), None]
        points = (multiples(np.floor(x / step) + np.arange(-1, 3), step).ravel() for step in self.steps - {0.0})
        return np.unique(np.concatenate([self.atoms(in_parts=1), *points]))
