"""The three things that routes are asked: readings, the masses of lattice points, and the split of a total."""

from functools import partial

import numpy as np

from tailwave.base.arrays import EPSILON, Array, Real
from tailwave.solver.axis import Axis
from tailwave.solver.refinement import Verdict
from tailwave.solver.source import NEGLIGIBLE, UNRESOLVED_SHARE, Estimate, Need, Reading, Rule, Split
from tailwave.transform.routes.route import LineSums, Route, as_one_line
from tailwave.transform.spectrum import DENSITY, STOP_LOSS, TAIL

_UNSEEN_SPREAD = 0.25
"""Among totals too close together for a route to tell apart, a line's part is taken to vary by this share of itself.

A small line on top of a large atom varies by about that much, and nothing in the route's own changes shows it.
"""

_AIM = 0.5  # of the tolerance, for an allocation. The rest is left for the error of the VaR that it rests on.
_LATTICE_SHIFT = 0.7  # of the tolerance, times x: a fine lattice that is good enough for VaR is so for allocations


class Readings:
    """A table with a row to each field of a `Reading`, and a column to each amount."""

    def __init__(self, axis: Axis, x: Real, need: Need) -> None:
        self.axis, self.x, self.at, self.need = axis, x, axis.place(x), need
        self.table, self.atoms = np.zeros((len(Reading._fields) - 1, x.size)), np.zeros(0)
        self._best = np.full(x.size, np.nan)

    @property
    def reading(self) -> Reading:
        """A view of the table."""
        return Reading(*self.table)._replace(atoms=self.atoms)

    def put_to(self, route: Route, chosen: Array) -> Verdict:
        sums, trial = route.read(self.at[chosen]), self.table.copy()
        trial[:, chosen] = columns = self._columns(route, sums.values, errors := sums.errors, chosen)
        needs = np.empty((2, self.x.size))
        needs[TAIL], needs[STOP_LOSS] = self.need(Reading(*trial))
        needs[STOP_LOSS] /= self.axis.unit
        allowed = needs[:, chosen]
        ratios, noise = _over(np.array([errors, sums.noise])[:, :DENSITY], allowed)
        worst = ratios.max(axis=0)
        better = ~(worst > self._best[chosen]) & ~np.isnan(sums.values[TAIL])
        self.table[:, chosen[better]], self._best[chosen[better]] = columns[:, better], worst[better]
        if better.any():
            self.atoms = route.atoms.positions * self.axis.unit
        density = np.abs(sums.values[DENSITY])
        shift = np.minimum(allowed[TAIL] / density, np.sqrt(allowed[STOP_LOSS] / density))
        return Verdict(worst, noise.max(axis=0), ratios.argmax(axis=0), shift)

    def _columns(self, route: Route, values: Real, errors: Real, chosen: Array) -> Real:
        """The fields of a `Reading`, in money."""
        (tail, stop_loss, density), x, at, axis = np.maximum(values, 0), self.x[chosen], self.at[chosen], self.axis
        tail = np.minimum(tail, 1)
        cdf, sf = (1 - tail, tail) if route.upper else (tail, 1 - tail)
        listed = route.atoms.at(at)[0]
        mass = (axis.mass(np.where(density > errors[DENSITY], density, 0)) + listed) * axis.is_at(x, at)
        stop_loss = np.maximum(stop_loss * axis.unit - np.maximum(x - at * axis.unit, 0) * sf, 0)
        density = (density + axis.mass(listed)) / axis.unit
        rest = errors[STOP_LOSS] * axis.unit, mass, density, errors[DENSITY] / axis.unit, route.unlisted(at)
        return np.array([cdf, sf, errors[TAIL], stop_loss, *rest])


class Masses:
    """The probabilities of some points of a lattice, each to a relative error."""

    def __init__(self, at: Real, tolerance: float) -> None:
        self.at, self.tolerance = at, tolerance
        self.values, self.errors = np.zeros((2, at.size))
        self._best = np.full(at.size, np.nan)

    def put_to(self, route: Route, chosen: Array) -> Verdict:
        sums = route.read(self.at[chosen])
        mass, error = sums.values[DENSITY] + route.atoms.at(self.at[chosen])[0], sums.errors[DENSITY]
        ratio, noise = (_over(part, self.tolerance * mass) for part in (error, sums.noise[DENSITY]))
        better = ~(ratio > self._best[chosen])
        places = chosen[better]
        self.values[places], self.errors[places] = np.where(mass > error, mass, 0)[better], error[better]
        self._best[places] = ratio[better]
        return Verdict(ratio, noise, np.full(chosen.size, DENSITY), np.zeros(chosen.size))


class Splitting:
    """The split at one place, refined until a rule's allocation is within the tolerance."""

    def __init__(self, axis: Axis, at: float, rule: Rule, on_point: bool, tolerance: float, present: Array) -> None:
        """`present` tells the lines that have claims small enough to be part of that total."""
        self.present = present
        self.axis, self.at, self.rule, self.tolerance = axis, np.array([at]), rule, tolerance
        self.row = DENSITY if on_point else TAIL
        self.best: Split | None = None
        self._ratio = np.nan

    def put_to(self, route: Route, chosen: Array) -> Verdict:
        sums = (route.split if self.present.size > 1 else partial(as_one_line, route))(float(self.at[0]))
        split = self._split(route, sums, float(route.unlisted(self.at)[0]))
        total = sums.total._replace(changes=sums.total.changes[:0])
        quiet = self._split(
            route, sums._replace(total=total, changes=sums.changes[:0], hidden=np.zeros(2)), unlisted=0.0
        )
        shares, errors = self.rule(split)
        finite = np.where(np.isfinite(shares), np.abs(shares), 0)
        allowed = np.where(shares == np.inf, np.inf, _AIM * (self.tolerance * finite + UNRESOLVED_SHARE * finite.sum()))
        ratio, noise = (_over(part, allowed).max(keepdims=True) for part in (errors, self.rule(quiet).error))
        density, truncation = total.values[DENSITY, 0], sums.total.truncation[DENSITY, 0]
        if self.row == DENSITY and truncation > max(density, total.noise[DENSITY, 0]):
            noise[0] = 0  # the shares are of a density that is not yet resolved, so their noise says nothing
        if not ratio[0] > self._ratio:
            self.best, self._ratio = split, ratio[0]
        shift = _LATTICE_SHIFT * self.tolerance * self.at * (self.row == TAIL)
        return Verdict(ratio, noise, np.array([self.row]), shift)

    def _split(self, route: Route, sums: LineSums, unlisted: float) -> Split:
        x, unit, total = float(self.at[0]), self.axis.unit, sums.total
        (tail, _, density), total_errors = total.values[:, 0], total.errors[:, 0]
        listed = float(route.atoms.at(self.at)[0, 0])
        # Off a lattice, an atom outweighs any density. On one, they are two parts of the same point's mass.
        by_density = 1.0 if not listed else float(self.axis.mass(np.ones(1))[0])
        weights = np.maximum(sums.at_atom + by_density * sums.values[1], 0) * self.present
        whole = weights.sum() / x
        if not whole > 0:
            weights = np.where(np.isfinite(sums.values[0]), np.maximum(sums.values[0], 0), 0) + NEGLIGIBLE
        at = x * (weights / weights.sum())
        above_error, at_error = self._errors(sums, at)
        if whole > 0:
            at_error = by_density * at_error / whole + (1 - by_density) * np.minimum(at, x - at) * unlisted / whole
        at_error = (
            np.minimum(np.nan_to_num(at_error, nan=x), x) + 64 * EPSILON * at if whole > 0 else 2 * at + x * EPSILON
        )
        at_error *= self.present | (not (whole > 0 and (listed > 0 or density > total_errors[DENSITY])))
        erratic = unlisted > 0 and at_error.max() > self.tolerance * at[at_error.argmax()]
        return Split(
            Estimate(np.maximum(sums.values[0], 0) * unit, above_error * unit),
            Estimate(at * unit, at_error * unit),
            Estimate(tail if route.upper else 1 - tail, total_errors[TAIL]),
            mass=listed + float(self.axis.mass(np.array([max(density, 0)]))[0]),
            density=max(density, 0) / unit,
            possible=bool(listed > 0 or density > total.noise[DENSITY, 0]),
            erratic=bool(erratic),
            atoms=route.atoms.positions * unit,
            density_error=float(total_errors[DENSITY]) / unit,
        )

    def _errors(self, sums: LineSums, at: Real) -> Real:
        """Those of each line's tail and density, less what they share with the total's if lines are as `at`."""
        total, x = sums.total, self.at[0]
        own = np.abs(sums.changes - at * total.changes[: len(sums.changes), ::2]).sum(axis=0)
        spread, around = np.minimum(at, np.maximum(x - at, 0)), np.maximum(sums.values[1], 0) * self.present
        if sums.at_atom.any() and around.any():  # what is hidden lies around an atom, and may be made of other claims
            around *= x / around.sum()
            own += sums.hidden[:, None] * np.nan_to_num(np.abs(at - around) + np.minimum(around, x - around))
        unseen = np.maximum(_UNSEEN_SPREAD * total.truncation[::2], sums.hidden[:, None])
        shared = np.where(spread > 0, spread * unseen, 0)
        return np.asarray(own + shared + sums.noise + at * total.noise[::2])


def _over(errors: Real, allowed: Real) -> Real:
    """Each error over the error allowed. One that is not a number is infinitely far out."""
    ratios = np.where(allowed == np.inf, 0, errors / (np.maximum(allowed, 0) + NEGLIGIBLE))
    return np.where(np.isnan(ratios), np.inf, ratios)
