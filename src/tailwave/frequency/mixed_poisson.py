"""Poisson counts whose mean v is itself random, with a density on (0, inf).

Probabilities and the pgf are integrals over y = log v, in which each integrand here is log-concave and smooth, so
that the trapezoid rule converges geometrically. For a complex argument the path is turned off the real axis, to
where e^(-v w) decays instead of oscillating.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from tailwave.base.arrays import Array, Integers, Real
from tailwave.base.distribution import Cumulants
from tailwave.frequency.argument import Argument
from tailwave.frequency.count import Count
from tailwave.special.elementary import exp, expm1, log1p
from tailwave.special.log_terms import log_poisson
from tailwave.special.polynomial import polynomial

_DEPTH = 45.0  # the fall in the log of an integrand at which it is cut off
_WIDEST = 600.0  # |y| stays where v is a double
_CELLS = 2**18
_TERMS = 2048
_RINGS = ((0.1, 20), (0.7, 128), (0.978, _TERMS))  # radii, and the powers at which they have fallen to 1e-19


class MixedPoisson(Count):
    """A family gives the mixing density, its moments and a sampler."""

    @abstractmethod
    def _log_mixing(self, y: Array) -> Array:
        """The log of the density of y = log v, up to a constant. It must accept complex y."""

    @abstractmethod
    def _sample_mixing(self, size: int, rng: np.random.Generator) -> Real: ...

    @cached_property
    def cumulants(self) -> Cumulants:
        mean, variance, third = Cumulants.from_moments(*(self.factorial_moment(k) for k in (1, 2, 3)))
        return Cumulants(mean, mean + variance, mean + 3 * variance + third)

    @cached_property
    def log_mixing_total(self) -> float:
        y, step = _nodes(self._log_mixing, 1, _DEPTH, fineness=1)
        return float(special.logsumexp(self._log_mixing(y)) + math.log(step[0, 0]))

    def log_probability(self, n: Real) -> Real:
        result, order = np.empty(n.size), np.argsort(n)
        for part in np.array_split(order, n.size // 512 + 1) if n.size else []:
            k = n[part, None]
            centre = np.log(k + 1)

            def integrand(y: Real, k: Real = k, centre: Real = centre) -> Real:
                return np.asarray(self._log_mixing(y) + k * (y - centre) - (k + 1) * np.expm1(y - centre))

            y, step = _nodes(integrand, part.size, _DEPTH, fineness=1)
            result[part] = special.logsumexp(integrand(y), axis=1) + (np.log(step) + log_poisson(k, k + 1))[:, 0]
        return result - self.log_mixing_total

    def log_pgf(self, at: Argument) -> Array:
        summed, result, _ = self._series(at)
        result[~summed] = _along_contours(self._log_laplace, at.w[~summed])
        return result

    def pgf_slope(self, at: Argument) -> Array:
        def log_ratio(w: Array) -> Array:
            return self._log_integral(w, power=1) - self._log_laplace(w)

        summed, _, result = self._series(at, with_slope=True)
        result[~summed] = np.nan_to_num(np.exp(np.ravel(at.scale)[0] + _along_contours(log_ratio, at.w[~summed])))
        return result

    @cached_property
    def _first_logs(self) -> Real:
        """log P(N = n) for the terms of `_series`. That of zero keeps its relative accuracy when it is tiny."""
        return np.append(self._log_laplace(np.ones(1, complex)).real, self.log_probability(np.arange(1.0, _TERMS)))

    def _series(self, at: Argument, with_slope: bool = False) -> tuple[Array, Array, Array]:
        """The points of a long contour at which the power series, which is far cheaper than the integral, is as good.

        With them come log G and, if asked for, the slope.
        """
        summed = np.zeros(at.w.shape, bool)
        logs, slopes = np.zeros((2, *at.w.shape), at.w.dtype)
        if at.w.size < _TERMS or not np.iscomplexobj(at.w):
            return summed, logs, slopes
        n, z = np.arange(_TERMS), 1 - at.gap
        terms = np.exp(self._first_logs - self._first_logs[0] + n * np.ravel(at.scale)[0])
        if not terms.sum() < 1e8:  # the values to come would be lost among the terms
            return summed, logs, slopes
        for radius, count in _RINGS:
            ring = (np.abs(z) <= radius) & ~summed
            rest = z[ring] * polynomial(terms[1:count], z[ring])
            summed[ring], logs[ring] = True, self._first_logs[0] + log1p(rest)
            if with_slope:
                slopes[ring] = polynomial((n * terms)[1:count], z[ring]) / (1 + rest)
        return summed, logs, slopes

    def _log_laplace(self, w: Array) -> Array:
        """log E e^(-v w). Near zero it comes from E[e^(-v w) - 1], whose tail has to be followed further."""
        result = self._log_integral(w, power=0)
        result[w == 0] = 0
        if (near := (np.abs(result) < 0.3) & (w != 0)).any():
            least = min(self._least(w), 0)
            depth = _DEPTH + float(np.clip(-np.log(np.abs(w[near]).min()), 0, 100))
            y, log_weights = self._path(least, 0, depth, turned=bool(w.imag.any()))
            v, far = np.exp(y), -least * np.exp(y.real) > 600  # where e^(-v w) would overflow, and the 1 is nothing
            change = _summed(expm1, np.exp(log_weights + least * v)[~far], v[~far], w[near])
            if far.any():
                change += _summed(exp, np.exp(log_weights[far]), v[far], w[near] - least)
            result[near] = log1p(change)
        return result

    def _log_integral(self, w: Array, power: int) -> Array:
        """log E[v^power e^(-v w)]. The least real part goes into the weights, which leaves Re w >= 0."""
        least = self._least(w)
        y, log_weights = self._path(least, power, _DEPTH, turned=bool(w.imag.any()))
        top = log_weights.real.max()
        return np.asarray(top + np.log(_summed(exp, np.exp(log_weights - top), np.exp(y), w - least)))

    def _least(self, w: Array) -> float:
        """The least real part, which rounding must not take beyond where the integral converges."""
        return max(float(w.real.min()), -math.expm1(min(self.log_radius, 700)))

    def _path(self, least: float, power: int, depth: float, turned: bool) -> tuple[Array, Array]:
        """Nodes y, and the logs of their weights under the density times v^power e^(-least v)."""

        def tilted(y: Array) -> Array:
            return np.asarray(self._log_mixing(y) + power * y - least * np.exp(y))

        (y,), ((step,),) = _nodes(tilted, 1, depth, fineness=1 + turned)
        y = y - 7j * step * turned
        return y, tilted(y) + math.log(step) - self.log_mixing_total

    def draw(self, size: int, rng: np.random.Generator) -> Integers:
        return rng.poisson(np.minimum(self._sample_mixing(size, rng), 1e18))


def _along_contours(function: Callable[[Array], Array], w: Array) -> Array:
    """Complex points lie on one contour and share a path. Real ones are far apart, and each gets its own."""
    if np.iscomplexobj(w) and w.size:
        return function(w.reshape(-1)).reshape(w.shape)
    return np.reshape([function(np.array([point + 0j]))[0].real for point in w.flat], w.shape)


def _summed(function: Callable[[Array], Array], weights: Array, v: Array, w: Array) -> Array:
    """The sum of weight * function(-v w) for each w. The path suits the upper half-plane; the rest is its mirror."""
    upper, sums, chunk = w.real + 1j * np.abs(w.imag), np.empty(w.size, complex), max(_CELLS // v.size, 1)
    for start in range(0, w.size, chunk):
        exponents = -upper[start : start + chunk, None] * v
        sums[start : start + chunk] = function(np.where(exponents.real < -750, -750, exponents)) @ weights
    return np.where(w.imag < 0, sums.conj(), sums)


def _nodes(log_integrand: Callable[[Real], Real], rows: int, depth: float, fineness: int) -> tuple[Real, Real]:
    """Equally spaced nodes (rows, nodes) over where each log-concave integrand matters, and their steps."""
    low, high = np.full((rows, 1), -_WIDEST), np.full((rows, 1), _WIDEST)
    grid = np.linspace(0, 1, 33)
    for _ in range(9):
        y = low + (high - low) * grid
        best = np.take_along_axis(y, np.nan_to_num(log_integrand(y), nan=-np.inf).argmax(axis=1)[:, None], axis=1)
        low, high = best - (high - low) / 32, best + (high - low) / 32
    distances = 2.0 ** np.arange(-30, 10.3, 0.25)
    reaches: list[Real] = []
    widths: list[Real] = []
    for side in (-1, 1):
        fall = log_integrand(best) - log_integrand(np.clip(best + side * distances, -_WIDEST, _WIDEST))
        for found, level in (reaches, depth * fineness), (widths, 0.5):
            found.append(distances[np.minimum((fall < level).sum(axis=1), distances.size - 1)][:, None])
    step = np.minimum(np.minimum(*widths), 0.6) / (3 if fineness == 1 else 7)
    start, stop = np.maximum(best - reaches[0], -_WIDEST), np.minimum(best + reaches[1], _WIDEST)
    count = int(((stop - start) / step).max()) + 2
    return start + (stop - start) * np.linspace(0, 1, count), (stop - start) / (count - 1)
