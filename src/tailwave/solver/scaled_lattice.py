"""A total on a short lattice, times a lognormal or a gamma factor.

A quadrature over the factor would meet a jump at every point of the lattice. So the roles are exchanged: the sum runs
over the points, and the factor's own distribution function does the rest.
"""

import math
from functools import cached_property
from typing import cast

import numpy as np

from tailwave.base.arrays import Real
from tailwave.severity.gamma import Gamma
from tailwave.severity.lognormal import Lognormal
from tailwave.solver.quantile import search
from tailwave.solver.source import NEGLIGIBLE, Allocating, Estimate, Need, Reading, Rule, Split
from tailwave.special.lattice import multiples

_MOST_POINTS = 2**12
_DEPTH = 1e-24  # the tail that is left out, and counted as an error
_UNSEEN = 1e-13  # of a figure: a point with less weight is not divided among the lines


class ScaledLattice(Allocating):
    def __init__(self, plain: Allocating, factor: Lognormal | Gamma, rtol: float, points: int) -> None:
        self.plain, self.factor, self.tolerance, self.step = plain, factor, max(rtol, plain.tolerance), None
        self.support = 0.0, math.inf if plain.support[1] else 0.0
        self._points, self._divided = multiples(np.arange(float(points)), plain.step or 1), dict[int, Estimate]()

    @classmethod
    def of(cls, plain: Allocating, factor: object, rtol: float) -> "ScaledLattice | None":
        """If the total and the factor are of that kind."""
        if not (plain.step and isinstance(factor, Lognormal | Gamma)) or plain.samples_a_copula:
            return None
        with np.errstate(all="ignore"):
            if plain.quantile(0.999, 0.1).value > _MOST_POINTS * plain.step:
                return None
            for points in 2 ** np.arange(4, round(math.log2(_MOST_POINTS)) + 1):
                found = plain.read(np.array([(points - 1) * plain.step]), lambda r: (r.sf / 2 + _DEPTH / 2, math.inf))
                if found.sf[0] + found.error[0] <= _DEPTH:
                    return cls(plain, factor, rtol, int(points))
        return None

    @cached_property
    def _masses(self) -> Estimate:
        return self.plain.mass(self._points)

    def _given_each(self, x: float) -> Real:
        """Four rows with a column to a point: P(S > x), P(S <= x), the density at x, and E[factor; S > x]."""
        rows, points, factor = np.zeros((4, self._points.size)), self._points[1:], self.factor
        rows[:, 0] = x < 0, x >= 0, 0, 0
        rows[0, 1:], rows[1, 1:] = factor.sf(x / points), factor.cdf(x / points)
        if 0 < x < math.inf:
            rows[2, 1:], rows[3, 1:] = (
                np.exp(factor.log_density(x / points)) / points,
                factor.upper_moment(cast(float, x / points), 1),
            )
        else:
            rows[3] = factor.mean() * (x <= 0)
        return rows

    def read(self, x: Real, need: Need) -> Reading:
        found, (masses, errors) = np.zeros((9, x.size)), self._masses
        for column, point in zip(found.T, x.tolist(), strict=True):
            rows = self._given_each(point)
            rows[3] = np.maximum(rows[3] * self._points - min(point, 1e300) * rows[0], 0)
            (sf, cdf, density, excess), (*tails, of_density, of_excess) = rows @ masses, rows @ errors
            left_out = _DEPTH * (0 <= point < math.inf) * (self.plain.support[1] > self._points[-1])
            column[:3] = (1 - sf, sf, tails[0] + left_out) if sf < cdf else (cdf, 1 - cdf, tails[1])
            column[3:8] = excess, of_excess + left_out * self._points[-1], masses[0] * (point == 0), density, of_density
        return Reading(*found)

    def mass(self, x: Real) -> Estimate:
        return Estimate(*(own[0] * (x == 0) for own in self._masses))

    def quantile(self, level: float, tolerance: float) -> Estimate:
        return search(self, level, tolerance, lambda own: self.plain.quantile(own, 0.1).value * self.factor.typical)

    def split(self, x: float, rule: Rule, on_point: bool) -> Split:
        reading, (_, _, density, above) = self.read(np.array([x]), lambda _: (math.inf, math.inf)), self._given_each(x)
        total, mass = float(reading.density[0]), float(reading.mass[0])
        around = self._by_line(density * max(x, 0) / (total or 1))
        sf = Estimate(float(reading.sf[0]), float(reading.error[0]))
        return Split(
            self._by_line(above * self._points, sf.error * min(abs(x), 1e300)),
            around,
            sf,
            mass,
            total,
            total + mass > NEGLIGIBLE,
        )

    def _by_line(self, amounts: Real, further: float = 0.0) -> Estimate:
        """The expected sum of some amounts that go with the points, each divided as its point is."""
        weights = amounts * self._masses.value
        places = np.flatnonzero(weights[1:] > _UNSEEN * weights.sum()) + 1
        parts, errors = np.transpose([self._parts(place) for place in places.tolist() or [1]], (1, 2, 0))
        own, doubts = (weights[places], (amounts * self._masses.error)[places]) if places.size else np.zeros((2, 1))
        return Estimate(parts @ own, errors @ own + parts @ doubts + further * parts.mean(axis=1))

    def _parts(self, place: int) -> Estimate:
        if place not in self._divided:
            point = float(self._points[place])
            self._divided[place] = Estimate(*np.divide(self.plain.split(point, lambda own: own.at, True).at, point))
        return self._divided[place]
