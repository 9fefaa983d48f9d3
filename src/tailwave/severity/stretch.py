"""A long run of a lattice's points as a density, which a band of low frequencies cannot tell from them.

Where the probabilities p(k) are smooth, the sum of p(k) e^(uk) is the integral of p(x) e^(ux), by Poisson's summation
formula. That needs p to fade in and out smoothly, so the points near both ends are shared with the density.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from tailwave.base.arrays import Real
from tailwave.severity.curves import Curves
from tailwave.severity.measure import Measure
from tailwave.severity.protocol import BELOW_ZERO
from tailwave.severity.severity import Severity
from tailwave.special.panels import gauss_nodes

FAITHFUL_UP_TO = 0.05
"""Radians to a step. A contour that goes higher takes the points themselves, which are then the cheaper form."""

SHORTEST = 2**11
"""The points of a claim size from which a stretch is looked for."""

_FADE, _FADE_PANELS, _SHARPNESS = 28, 7, 12.8  # steps, and erfc's range over them: its ends and its aliases are 1e-18
_NARROWEST = 16  # steps to a panel, so that three points give the average over a cell to 1e-12
_BOX, _TRIANGLE = (math.sqrt(3 / 20), 5 / 18), (math.sqrt(2 / 5), 5 / 24)  # the outer Gauss point, and its weight


def with_stretch(
    claim: Severity,
    step: float,
    drift: float | None,
    last: float,
    floor: float,
    points: Callable[[float, float], Measure],
) -> Measure | None:
    """The claim on the lattice up to the `last` point, or None if it has no long smooth stretch.

    Parameters
    ----------
    drift
        The steps by which a cell's claims move on average; or None for the method "mean", which shares them.
    last
        In steps, as are the stretch's `first` and `end`. All else is in money.
    points
        Gives the lattice's own atoms in (low, high].
    """
    own = claim.measure(0.0, last * step, floor)
    smooth_to = min(own.values.min(initial=np.inf), own.ends.max(initial=0))
    narrow = (own.ends - own.starts < 2 * _NARROWEST * step) & (own.ends < smooth_to)
    first, end = math.ceil(own.ends[narrow].max(initial=0) / step) + 2 * _NARROWEST, math.floor(smooth_to / step) - 2
    if end - first < last / 2:
        return None
    fades = np.linspace(0, _FADE, _FADE_PANELS + 1)
    inner = own.starts[
        (own.starts / step > first + _FADE + _NARROWEST) & (own.starts / step < end - _FADE - _NARROWEST)
    ]
    edges = np.unique(np.concatenate([(first + fades) * step, inner, (end - fades) * step]))
    density = _over_cells(claim, step, drift).on_panels(edges, floor, 0.0, step)
    if density.error.relative or not density.starts.size:
        return None

    def fade(x: Real, side: int) -> Real:
        """The density's part of each probability, or for the side -1 the points' part."""
        inside = np.minimum(x / step - first, end - x / step) / _FADE
        return np.asarray(special.erfc(side * _SHARPNESS * (0.5 - inside)) / 2)

    atoms = Measure.joined([points(BELOW_ZERO, (first + _FADE) * step), points((end - _FADE) * step, last * step)])
    atoms = replace(atoms, probabilities=atoms.probabilities * fade(atoms.values, -1))
    masses = density.masses * fade(gauss_nodes(density.starts, density.ends)[0], +1)
    return Measure.joined([atoms, replace(density, masses=masses)])


def _over_cells(claim: Severity, step: float, drift: float | None) -> Curves:
    """The distribution whose density at each point is that point's probability, over the step."""
    (outer, weight), centre = _TRIANGLE if drift is None else _BOX, -(drift or 0.0)

    def averaged(tail: Callable[[Real], Real]) -> Callable[[Real], Real]:
        rule = (centre - outer, weight), (centre, 1 - 2 * weight), (centre + outer, weight)
        return lambda x: np.asarray(sum(share * tail(x + offset * step) for offset, share in rule))

    return Curves(averaged(claim.lower_tail), averaged(claim.upper_tail), np.reshape(claim.typical, (-1, 1)))
