"""Functions held as polynomials on panels, and the Gauss rules that go with them.

A distribution function is sampled at a panel's 17 Lobatto nodes, which include its ends. The derivative of the
interpolant, times the weights of the 16-point Gauss rule, gives point masses that add up to the panel's exact
probability and integrate any smooth function against it to nearly full precision.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from tailwave.base.arrays import EPSILON, Complex, Real

NODES = 16
RESOLUTION = 1e-11
"""A panel is resolved when its last Legendre coefficients are this small, relative to its values."""

_MOST_PANELS = 4096  # a function that needs more is noise
_NOISY_BELOW, _LEAST_GAIN = 1e-7, 0.7  # a misfit this small, which halving does not cut to this share, is noise too
_FILON_FROM = 8 * np.pi  # radians on a panel, from which the Gauss rule fails and Bessel's recurrence is stable

_gauss = cache(legendre.leggauss)
_LOBATTO = np.concatenate([[-1], np.sort(legendre.Legendre.basis(NODES).deriv().roots().real), [1]])
_TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(_LOBATTO, NODES)).T
_TO_MASSES = legendre.legval(_gauss(NODES)[0], legendre.legder(_TO_COEFFICIENTS.T)) * _gauss(NODES)[1]
_PLANE_WAVE = (legendre.legvander(_gauss(NODES)[0], NODES - 1) * [(2 * n + 1) * 1j**n for n in range(NODES)]).T
_DENSITY = legendre.legvander(_gauss(NODES)[0], NODES - 1) * (np.arange(NODES) + 0.5)
_SUM_AND_LAST = np.column_stack([np.ones(NODES), _DENSITY[:, -2:] / [2 * NODES - 3, 2 * NODES - 1]])
_END_DERIVATIVES = np.array([legendre.legval([-1, 1], legendre.legder(_DENSITY.T, m)) for m in range(NODES)])


def gauss_nodes(starts: Real, ends: Real, order: int = NODES) -> tuple[Real, Real]:
    """The Gauss-Legendre nodes and weights of each interval, a row to an interval."""
    nodes, weights = _gauss(order)
    half = (ends - starts)[:, None] / 2
    return starts[:, None] + half * (nodes + 1), half * weights


def resolve(
    starts: Real, ends: Real, sample: Callable[[Real], tuple[Real, Real | float]], origin: float, unit: float
) -> tuple[Real, Real, Real, float]:
    """Halve some panels until polynomials follow a distribution function on each.

    Parameters
    ----------
    sample
        From nodes (panels, 17) to the values (rows, panels, 17) of F, or of F - 1 where that is smaller, and
        the absolute error in them that is to be put up with, by row and panel.
    origin, unit
        Much nearer to `origin` than `unit`, a panel is so narrow that the shape within it matters less.

    Returns
    -------
    The panels' starts and ends, their masses (rows, panels, 16), and the relative error that halving did
    not remove.
    """
    before = np.full(starts.shape, np.inf)
    done: list[tuple[Real, Real, Real]] = []
    unresolved = 0.0
    while True:
        widths = ends - starts
        values, noise = sample(_lobatto_nodes(starts, ends))
        rise, misfit = _fitted(values, starts, ends)
        size = np.maximum(np.abs(values[..., 0]), np.abs(values[..., -1])) + 1e-320
        error = ((misfit - noise) / size).max(axis=0) * importance(ends, origin, unit)
        halve = error > RESOLUTION
        stalled = halve & (error < _NOISY_BELOW) & (error > _LEAST_GAIN * before)
        if sum(part[0].size for part in done) + starts.size > _MOST_PANELS:
            stalled, unresolved = halve, max(unresolved, float(error.max()))  # it is rough all over
        unresolved = max(unresolved, float((error * widths / ends)[stalled].max(initial=0)))
        halve &= ~stalled
        done.append((starts[~halve], ends[~halve], rise[:, ~halve] @ _TO_MASSES))
        if not halve.any():
            lows, highs, masses = zip(*done, strict=True)
            return np.concatenate(lows), np.concatenate(highs), np.concatenate(masses, axis=1), unresolved
        middles = (starts + widths / 2)[halve]
        starts, ends = np.append(starts[halve], middles), np.append(middles, ends[halve])
        before = np.tile(error[halve], 2)


def importance(ends: Real, origin: float, unit: float) -> Real:
    """How much the shape within a panel matters, from 0 to 1."""
    return np.asarray(np.minimum((ends - origin) / unit, 1) ** 2)


def sums_and_misfits(masses: Real) -> tuple[Real, Real]:
    """For masses from a sampled density: their sum on each panel, and the misfit of the distribution function there."""
    sums, *last = np.moveaxis((masses.reshape(-1, NODES) @ _SUM_AND_LAST).reshape(*masses.shape[:-1], -1), -1, 0)
    return sums, np.abs(last[0]) + np.abs(last[1])


def resolve_smooth(
    edges: Real, sample: Callable[[Real], tuple[Real, Real]], narrowest: float
) -> tuple[Real, Real, Real]:
    """As `resolve`, for one function that polynomials are known to follow on panels of the `narrowest` width."""
    starts, ends = edges[:-1], edges[1:]
    done: list[tuple[Real, Real, Real]] = []
    while starts.size:
        values, noise = sample(_lobatto_nodes(starts, ends))
        rise, misfit = _fitted(values, starts, ends)
        halve = (misfit > noise) & (ends - starts > narrowest)
        done.append((starts[~halve], ends[~halve], rise[~halve] @ _TO_MASSES))
        middles = (starts + ends)[halve] / 2
        starts, ends = np.append(starts[halve], middles), np.append(middles, ends[halve])
    lows, highs, masses = map(np.concatenate, zip(*done, strict=True))
    return lows, highs, masses[None]


def _lobatto_nodes(starts: Real, ends: Real) -> Real:
    nodes = starts[:, None] + (ends - starts)[:, None] / 2 * (_LOBATTO + 1)
    nodes[:, -1] = ends
    return np.asarray(nodes)


def _fitted(values: Real, starts: Real, ends: Real) -> tuple[Real, Real]:
    """The rise from each panel's start, and the interpolant's misfit beyond what rounding the nodes explains."""
    rise = values - values[..., :1]
    rounding = 16 * EPSILON * ends / (ends - starts) * np.abs(rise[..., -1])
    return rise, np.abs(rise @ _TO_COEFFICIENTS[:, -2:]).sum(axis=-1) - rounding


def panel_waves(starts: Real, ends: Real, omega: Real) -> Complex:
    """e^(i omega x) at the Gauss nodes (nodes, omega); on a panel of many waves, Filon's weights in its place."""
    kappa, centres = np.outer((ends - starts) / 2, omega), np.exp(0.5j * np.outer(starts + ends, omega))
    wide, waves = 2 * kappa > _FILON_FROM, np.empty((*kappa.shape, NODES), complex)
    waves[~wide] = np.exp(1j * kappa[~wide][:, None] * _gauss(NODES)[0])
    kappa = kappa[wide]
    bessel = [np.sin(kappa) / kappa, (np.sin(kappa) / kappa - np.cos(kappa)) / kappa]
    for n in range(1, NODES - 1):  # the spherical Bessel functions
        bessel.append((2 * n + 1) / kappa * bessel[-1] - bessel[-2])
    waves[wide] = np.transpose(bessel) @ _PLANE_WAVE
    return np.asarray((waves * centres[..., None]).transpose(0, 2, 1).reshape(-1, omega.size))


def end_terms(starts: Real, ends: Real, masses: Real, omega: float) -> tuple[Real, Real]:
    """The panels' distinct edges, and coefficients c (orders, rows, edges) from integrating by parts.

    The integral of e^(ux) against the density is exactly the sum of c[m] e^(u edge) (omega / u)^(m + 1). It does
    not cancel where |u| is at least `omega` and that is several radians on every panel.
    """
    scales = -((-2 / ((ends - starts) * omega)) ** np.arange(1, NODES + 1)[:, None])
    left, right = np.einsum("rpn,mns->smrp", masses, _END_DERIVATIVES) * scales[:, None]
    edges, places = np.unique(np.append(starts, ends), return_inverse=True)
    terms = np.zeros((edges.size, NODES, len(masses)))
    np.add.at(terms, places, np.concatenate([-left, right], axis=2).transpose(2, 0, 1))
    return edges, terms.transpose(1, 2, 0)


def subdivide(masses: Real, parts: int) -> Real:
    """The masses (..., panels, 16) on `parts` equal pieces of each panel."""
    return (masses.reshape(-1, NODES) @ _subdivision(parts)).reshape(*masses.shape[:-2], -1, NODES)


@cache
def _subdivision(parts: int) -> Real:
    edges = np.linspace(-1, 1, parts + 1)
    fine_nodes, fine_weights = gauss_nodes(edges[:-1], edges[1:])
    fine = legendre.legvander(fine_nodes.reshape(-1), NODES - 1)
    return np.asarray(_DENSITY @ fine.T * fine_weights.reshape(-1))


def cut_panels(masses: Real, low: Real, high: Real) -> Real:
    """The masses (..., panels, 16) on the part of each panel between two shares of its width."""
    nodes, weights = gauss_nodes(2 * low - 1, 2 * high - 1)
    return np.asarray(np.einsum("...pm,pnm->...pn", masses @ _DENSITY, legendre.legvander(nodes, NODES - 1)) * weights)


def masses_from(distribution: Callable[[Real], Real], starts: Real, ends: Real) -> Real:
    """Those (..., panels, 16) of a distribution function, which is given nodes as (panels, 17)."""
    values = distribution(_lobatto_nodes(starts, ends))
    return np.asarray((values - values[..., :1]) @ _TO_MASSES)
