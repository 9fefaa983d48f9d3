"""Bounds on the ripples of a total that are too fine for the band, so that its top octave gives no sign of them.

Claims near the multiples of a period make the total ripple with it. How strongly is bounded by the counts' pgfs at
the moduli of the claims' transforms at that frequency. That bound has two parts: from totals of atoms alone, which
listing them removes, and from totals with a claim from a density, whose jumps pass the ripple on.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from tailwave.base.arrays import EPSILON, Real
from tailwave.frequency.argument import Argument
from tailwave.severity.measure import Measure
from tailwave.special.panels import gauss_nodes, panel_waves
from tailwave.transform import tilting
from tailwave.transform.capped import CappedBook
from tailwave.transform.claims import CappedBlock, CappedClaim

_SAFETY = 4.0
_NEARBY = (1, 0.9871, 1.0313)  # a density's transform can vanish at a frequency by chance, as a uniform's does
_STRONG_TILTS = 2.0 ** np.arange(1, 6.1, 0.5)  # times the cap
_FADE_FROM = 0.76  # of the cap
_WORTH_PLACING = 1e-9


@dataclass(frozen=True)
class Ripples:
    """Those at some periods of the total under a tilt, of which `listed` is known atoms and `zero` the total of 0."""

    claims: CappedBook
    tilt: float
    periods: Real
    listed: float
    zero: float

    def errors(self, x: Real, density: Real) -> Real:
        """What they may add to the tail, the stop-loss and the density at each x."""
        sizes = self.shares[..., None] * np.abs(density)
        if self.tilt > 0 and self.shares.max() > _WORTH_PLACING:
            # A heavy tail is reached by one large claim, far from the many small ones that ripple.
            cap = self.claims.cap / self.claims.unit
            tilts = _STRONG_TILTS[:, None, None, None] / cap
            placed = (tilts * np.exp(self._under_strong_tilts[..., None] - tilts * x)).min(axis=0)
            sizes = np.where(x < _FADE_FROM * cap, np.fmin(sizes, placed), sizes)
        lengths = (self.periods / (2 * np.pi)) ** np.array([[1], [2], [0]])
        errors = _SAFETY * lengths[..., None] * sizes.sum(axis=0)
        errors[2] = _SAFETY * sizes[0] + sizes[1]  # atoms that pass for density add no more to it than themselves
        return np.asarray(errors.max(axis=1))

    @cached_property
    def shares(self) -> Real:
        """The two parts at each period, as shares of the tilted total wherever that lies."""
        logs = np.zeros(2 * self.periods.size + 1)
        for block in self.claims.blocks():
            if (logs[: self.periods.size] < math.log(1e-30)).all():
                break
            scale = np.asarray(sum(claim.log_mgf(np.array([self.tilt])) for claim in block.claims))
            logs += block.log_share(scale, np.sum([np.log(self._coherence(c)) for c in block.claims], axis=0))
        whole, of_atoms, (atomic,) = np.split(np.exp(logs), [self.periods.size, -1])
        parts = np.array([whole - of_atoms, np.minimum(of_atoms, atomic - self.listed - self.zero)])
        return np.asarray(np.maximum(parts - 1e-14 * atomic, 0) / max(1 - self.zero, 1e-14))

    def _coherence(self, claim: CappedClaim) -> Real:
        """The moduli for the whole tilted claim and for its atoms, and last the atoms' total.

        The cap's atom is left out, since what it does lies beyond the point asked about.
        """
        weights = tilting.tilted(*claim.measure.points(), claim.lost, self.tilt)[1]
        atoms, nodes = weights[:, : claim.below.values.size], weights[:, claim.measure.values.size :]
        return np.hstack([self._moduli(claim.below, atoms, nodes), atoms.sum(axis=1, keepdims=True)])

    @cached_property
    def _under_strong_tilts(self) -> Real:
        """The logs of the two parts' moment generating functions (tilts, 2, periods), for Chernoff's bound."""
        logs = np.asarray(sum(map(self._strong_logs, self.claims.blocks()))).reshape(-1, 2, self.periods.size)
        whole, of_atoms = logs[:, 0], logs[:, 1]
        rest = whole + np.log(np.abs(np.expm1(of_atoms - whole)) + 64 * EPSILON * (1 + np.abs(whole)))
        return np.asarray(np.nan_to_num(np.stack([rest, of_atoms], axis=1), nan=np.inf, posinf=np.inf))

    def _strong_logs(self, block: CappedBlock) -> Real:
        scale = np.sum([np.log(self._strong_moduli(claim)) for claim in block.claims], axis=0)
        converges = scale < block.block.count.log_radius
        logs = block.block.count.log_pgf(Argument.real(np.where(converges, scale, 0)))
        return np.asarray(np.where(converges, logs, np.inf).sum(axis=0))

    def _strong_moduli(self, claim: CappedClaim) -> Real:
        """Claims near the cap do nothing further down. They are faded out, as a sharp end would ripple itself."""
        cap = claim.cap / claim.unit
        measure = claim.below.refined(8) if claim.below.starts.size else claim.below
        x = np.append(measure.values, gauss_nodes(measure.starts, measure.ends)[0])
        fade = special.erfc(6 * (2 * (x / cap - _FADE_FROM) / (1 - _FADE_FROM) - 1)) / 2
        weights = measure.points()[1] * fade * np.exp(_STRONG_TILTS[:, None, None] * x / cap)
        moduli = self._moduli(measure, *np.split(weights, [measure.values.size], axis=-1))
        return np.hstack(list(moduli))

    def _moduli(self, measure: Measure, atoms: Real, nodes: Real) -> Real:
        """Bounds at each period on the transform of some weights, and then on that of their atoms alone."""
        of_atoms, of_density = np.zeros((2, *atoms.shape[:-1], self.periods.size))
        for index, omega in enumerate(2 * np.pi / self.periods):
            of_atoms[..., index] = np.abs(atoms @ np.exp(1j * omega * measure.values))
            if self.periods[index] < 1.5 * measure.grain / self.claims.unit:
                of_density[..., index] = np.abs(nodes).sum(axis=-1)
            elif measure.starts.size:
                waves = [panel_waves(measure.starts, measure.ends, omega * factor) for factor in _NEARBY]
                of_density[..., index] = np.abs(nodes @ np.transpose(waves)).max(axis=-1)
        return np.concatenate([of_atoms + of_density, of_atoms], axis=-1)
