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

_gauss = cache(legendre.leggauss)
_LOBATTO = np.concatenate([[-1], np.sort(legendre.Legendre.basis(NODES).deriv().roots().real), [1]])
_TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(_LOBATTO, NODES)).T
_TO_MASSES = legendre.legval(_gauss(NODES)[0], legendre.legder(_TO_COEFFICIENTS.T)) * _gauss(NODES)[1]
_PLANE_WAVE = (legendre.legvander(_gauss(NODES)[0], NODES - 1) * [(2 * n + 1) * 1j**n for n in range(NODES)]).T


def gauss_nodes(starts: Real, ends: Real, order: int = NODES) -> tuple[Real, Real]:
    """The Gauss-Legendre nodes and weights of each interval, a row to an interval."""
    nodes, weights = _gauss(order)
    half = (ends - starts)[:, None] / 2
    return starts[:, None] + half * (nodes + 1), half * weights


def resolve(
    edges: Real, sample: Callable[[Real], tuple[Real, Real | float]], origin: float, unit: float
) -> tuple[Real, Real, Real, float]:
    """Halve the panels between `edges` until polynomials follow a distribution function on each.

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
    starts, ends = edges[:-1], edges[1:]
    before = np.full(starts.shape, np.inf)
    done: list[tuple[Real, Real, Real]] = []
    doubt = 0.0
    while True:
        widths = ends - starts
        nodes = starts[:, None] + widths[:, None] / 2 * (_LOBATTO + 1)
        nodes[:, -1] = ends
        values, noise = sample(nodes)
        rise = values - values[..., :1]
        misfit = np.abs(rise @ _TO_COEFFICIENTS[:, -2:]).sum(axis=-1)
        rounding = 16 * EPSILON * ends / widths * np.abs(rise[..., -1])  # of the nodes themselves
        size = np.maximum(np.abs(values[..., 0]), np.abs(values[..., -1])) + 1e-320
        error = ((misfit - rounding - noise) / size).max(axis=0) * np.minimum((ends - origin) / unit, 1) ** 2
        halve = error > RESOLUTION
        stalled = halve & (error < 1e-7) & (error > 0.7 * before)
        if sum(part[0].size for part in done) + starts.size > _MOST_PANELS:
            stalled, doubt = halve, max(doubt, float(error.max()))  # rough all over, so no width makes it small
        doubt = max(doubt, float((error * widths / ends)[stalled].max(initial=0)))
        halve &= ~stalled
        done.append((starts[~halve], ends[~halve], rise[:, ~halve] @ _TO_MASSES))
        if not halve.any():
            lows, highs, masses = zip(*done, strict=True)
            return np.concatenate(lows), np.concatenate(highs), np.concatenate(masses, axis=1), doubt
        middles = (starts + widths / 2)[halve]
        starts, ends = np.append(starts[halve], middles), np.append(middles, ends[halve])
        before = np.tile(error[halve], 2)


def panel_waves(starts: Real, ends: Real, omega: float) -> Complex:
    """e^(i omega x) at the Gauss nodes; or, on a panel of many waves, what integrates it exactly (Filon's method)."""
    waves = np.exp(1j * omega * gauss_nodes(starts, ends)[0])
    wide = omega * (ends - starts) > 8 * np.pi
    kappa = omega * (ends - starts)[wide] / 2
    bessel = [np.sin(kappa) / kappa, (np.sin(kappa) / kappa - np.cos(kappa)) / kappa]
    for n in range(1, NODES - 1):  # the spherical ones, whose recurrence is stable while n is not far above kappa
        bessel.append((2 * n + 1) / kappa * bessel[-1] - bessel[-2])
    waves[wide] = np.exp(0.5j * omega * (starts + ends)[wide, None]) * (np.transpose(bessel) @ _PLANE_WAVE)
    return np.asarray(waves.reshape(-1))


def subdivide(masses: Real, parts: int) -> Real:
    """The masses (..., panels, 16) on `parts` equal pieces of each panel."""
    return (masses.reshape(-1, NODES) @ _subdivision(parts)).reshape(*masses.shape[:-2], -1, NODES)


@cache
def _subdivision(parts: int) -> Real:
    nodes = _gauss(NODES)[0]
    edges = np.linspace(-1, 1, parts + 1)
    fine_nodes, fine_weights = gauss_nodes(edges[:-1], edges[1:])
    to_density = legendre.legvander(nodes, NODES - 1) * (np.arange(NODES) + 0.5)
    fine = legendre.legvander(fine_nodes.reshape(-1), NODES - 1)
    return np.asarray(to_density @ fine.T * fine_weights.reshape(-1))
