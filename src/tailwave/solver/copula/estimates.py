"""What some sampled years say of the total.

Above x, a line is capped a little beyond x and the rest is its own stop-loss, which the engine has exactly. So what is
sampled is bounded, however heavy the tails.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.solver.copula import at_total
from tailwave.solver.copula.margin import Margin, scale_at
from tailwave.solver.copula.sample import REPLICATES, UNSEEN, Run, Years, averaged
from tailwave.solver.source import Estimate, Reading, Split
from tailwave.special.bisection import least_reaching

_NEARBY = 0.15  # of the smaller tail, on either side: the years that give the density
_SMALL_ROUNDING = 2e-7  # of amounts that are kept in four bytes


@dataclass(frozen=True)
class Estimates:
    """`step` is that of the lattice that all lines lie on."""

    years: Years
    margins: Sequence[Margin]
    step: float | None

    def _each(self, figure: Callable[[Run], Real]) -> Real:
        """Sums over years, as means by replicate."""
        return np.array([sum(map(figure, runs)) / self.years.size for runs in self.years.replicates])

    def _blur(self, x: Real) -> Real:
        """How far the lines' tables may have moved a total near x."""
        usual, spread, errors = np.transpose([(m.usual, m.spread, m.amount_error * m.spread) for m in self.margins])
        return np.asarray(errors.sum() / (spread.sum() or 1) * scale_at(x, usual.sum(), spread.sum()))

    @cached_property
    def _tail_error(self) -> float:
        return max(margin.tail_error for margin in self.margins)

    @cached_property
    def _sketch(self) -> tuple[Real, Real, Real, Real]:
        """The first years of all replicates together: totals, the probability up to and beyond each, and weights."""
        first = [runs[0] for runs in self.years.replicates]
        totals, weights = (np.concatenate([getattr(run, name) for run in first]) for name in ("totals", "weights"))
        totals, weights = totals[order := np.argsort(totals)], weights[order]
        return totals, np.cumsum(weights) / totals.size, np.cumsum(weights[::-1])[::-1] / totals.size, weights

    def tails(self, x: Real) -> Reading:
        """A reading without its stop-loss."""

        def of_run(run: Run) -> Real:
            first, last = run.places(x)
            return np.array([run.above[last], run.below[last], run.above[first] - run.above[last], last - first])

        (sf, cdf, mass, ties), errors = averaged(self._each(of_run))
        upper = sf < 0.5
        cdf, sf, error = np.where(upper, [1 - sf, sf, errors[0]], [cdf, 1 - cdf, errors[1]])
        mass = mass * (ties * self.years.size * REPLICATES > 1)
        density, weight = self._density(x, np.minimum(sf, cdf), upper)
        error = error + UNSEEN * weight / (self.years.size * REPLICATES) + self._tail_error * np.minimum(sf, cdf)
        error += self._blur(x) * density
        error += sum(margin.beyond * (margin.top <= x) for margin in self.margins)
        return Reading(cdf, sf, error, np.zeros(x.size), np.full(x.size, np.inf), mass, density, density / 5, 0 * sf)

    def _density(self, x: Real, tail: Real, upper: Real) -> tuple[Real, Real]:
        """Off the atoms, unless they are the points of the lattice; and the mean weight of a year near x."""
        totals, below, above, weights = self._sketch
        place = np.searchsorted(totals, x)
        ends = [
            np.where(upper, np.searchsorted(-above, -tail * (1 - side)), np.searchsorted(below, tail * (1 + side)))
            for side in (-_NEARBY, _NEARBY)
        ]
        low, high = np.clip([np.minimum(ends[0], place - 4), np.maximum(ends[1], place + 4)], 0, totals.size - 1)
        gaps = np.diff(totals, prepend=-np.inf, append=np.inf)
        is_spread = (np.minimum(gaps[1:], gaps[:-1]) > 1e-13 * totals) | bool(self.step)
        spread, every = (np.append(np.cumsum(own[::-1])[::-1], 0) for own in (weights * is_spread, weights))
        width = np.maximum(totals[high] - totals[low], self.step or 1e-300)
        density = (spread[low] - spread[high]) / totals.size / width * (x >= totals[0]) * (x <= totals[-1])
        return density, (every[low] - every[high + 1]) / (high + 1 - low)

    def reading(self, x: Real) -> Reading:
        """At points from 0 on."""
        found, caps = self.tails(x), _caps(x)
        for cap in np.unique(caps).tolist():
            own = caps == cap
            value, error = averaged(self._each(partial(Run.excess, x=x[own], cap=cap)))
            exact, exact_error = self._beyond_the_caps(cap, x[own].max()).sum(axis=1)
            of_margins = (
                found.sf[own] * self._blur(x[own] + value / np.maximum(found.sf[own], 1e-300))
                + self._tail_error * value
            )
            unseen = found.error[own] * x[own] * (found.sf[own] == 0)
            found.stop_loss[own], found.stop_loss_error[own] = value + exact, error + exact_error + of_margins + unseen
        return found

    def _beyond_the_caps(self, cap: float, x: float) -> Real:
        """Each line's stop-loss and its error. All of it is in doubt if the line's table ends below x."""
        values, errors = np.transpose([margin.stop_loss(cap) for margin in self.margins])
        ends_early = np.array([margin.top < x for margin in self.margins]) & (values < math.inf)
        return np.array([values, errors + np.where(ends_early, values, 0)])

    def quantile(self, level: float) -> Estimate:
        """The error reaches to totals that are surely on either side."""
        value = self._crossing(level, 0.0)
        found = self.tails(np.array([value]))
        doubt = float(found.error[0])
        if found.mass[0]:  # the probability below the atom is in doubt too
            doubt = max(doubt, float(self.tails(np.array([value * (1 - 1e-9)])).error[0]) * (value > 0))
        low, high = self._crossing(level, -doubt), self._crossing(level, doubt)
        high = high if doubt < 1 - level else sum(margin.source.support[1] for margin in self.margins)
        return Estimate(value, max(value - low, high - value))

    def _crossing(self, level: float, more: float) -> float:
        """The least total up to which the probability is the level and so much more."""
        runs, years = [run for runs in self.years.replicates for run in runs], self.years.size * REPLICATES
        low, high = np.array([min(r.totals[0] for r in runs), max(r.totals[-1] for r in runs)]).view(np.int64)

        def falls_short(x: Real) -> Array:
            sides = ((r.above if level > 0.5 else r.below)[np.searchsorted(r.totals, x, "right")] for r in runs)
            weight = sum(sides) / years
            return np.asarray(weight > 1 - level - more if level > 0.5 else weight < level + more)

        return least_reaching(falls_short, low - 1, high)

    def split(self, x: float) -> Split:
        found, cap = self.tails(np.array([x])), float(_caps(np.array(x)))
        sf, mass, density = float(found.sf[0]), float(found.mass[0]), float(found.density[0])
        on_atom = at_total.on_atom(self.years, x) if mass else None
        fall = (sf + mass if sf < 0.5 else sf - 1) / density if density else 0.0
        near = on_atom or (at_total.around(self.years, x, fall, not self.step) if fall * x else None)
        at = near or Estimate(*[x * self._parts(x)] * 2)

        def of_run(run: Run) -> Real:
            above = slice(int(run.places(x)[1]), None)
            return np.asarray((run.capped(above, cap) - at.value[:, None]) @ run.weights[above])

        (apart, error), (exact, exact_error) = averaged(self._each(of_run)), self._beyond_the_caps(cap, x)
        above, of_amounts = apart + at.value * sf, np.array([m.amount_error + _SMALL_ROUNDING for m in self.margins])
        error += exact_error + of_amounts * above + self._tail_error * np.abs(apart)
        return Split(
            Estimate(np.maximum(above, 0) + exact, error),
            Estimate(at.value, at.error + of_amounts * at.value),
            Estimate(sf, float(found.error[0])),
            mass * bool(on_atom),
            density,
            possible=bool(near or mass),
            density_error=float(found.density_error[0]),
        )

    def _parts(self, x: float) -> Real:
        """The lines' parts of the sampled total that is nearest to x."""
        run = self.years.replicates[0][-1]
        place = int(np.abs(run.totals - x).argmin())
        amounts = run.capped(slice(place, place + 1), np.inf)[:, 0] + 1e-300
        return np.asarray(amounts / amounts.sum())

    def moment(self, figure: Callable[[Real, Real], Real]) -> Estimate:
        """The mean of a function of the years' totals and of their amounts (lines, years)."""
        return averaged(self._each(lambda run: figure(run.totals, run.capped(slice(None), np.inf)) @ run.weights))

    def products(self, centres: Real) -> Estimate:
        """The mean products of the lines' distances from these."""

        def of_run(run: Run) -> Real:
            apart = run.capped(slice(None), np.inf) - centres[:, None]
            return np.asarray((apart * run.weights) @ apart.T)

        return averaged(self._each(of_run))


def _caps(x: Real) -> Real:
    """The power of 2 above each."""
    return np.asarray(np.ldexp(1.0, np.frexp(np.maximum(x, 1e-300) * (1 + 1e-9))[1]))
