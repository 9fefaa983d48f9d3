"""Bounds on the ripples of a total that are too fine for the band, so that its top octave gives no sign of them.

Claims near the multiples of a period make the total ripple with it. How strongly is bounded by the counts' pgfs at
the moduli of the claims' transforms at that frequency. That bound has two parts: from totals of atoms alone, which
listing them removes, and from totals with a claim from a density, whose jumps pass the ripple on.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from tailwave.base.arrays import EPSILON, Array, Real, added
from tailwave.frequency.argument import Argument
from tailwave.severity.measure import Measure
from tailwave.special.lattice import SAME_POINT
from tailwave.special.panels import gauss_nodes, panel_waves
from tailwave.transform import tilting
from tailwave.transform.blocks import CappedBlock
from tailwave.transform.capped import CappedBook
from tailwave.transform.claims import CappedClaim
from tailwave.transform.ripple_periods import ripple_periods

_SAFETY = 4.0  # a sawtooth, which is the worst ripple, is pi times as high as its first harmonic's share
_NEARBY = np.array([1, 0.9871, 1.0313])  # a transform can vanish at one frequency by chance, as a uniform's does
_STRONG_TILTS = 2.0 ** np.arange(1, 9.1, 2 / 3)  # times the cap; e^512 is still a double
_FADE_FROM = 0.76  # of the cap
_WORTH_PLACING = 1e-9  # a share of the tilted total; a weaker ripple misses no tolerance wherever it lies
_DEAD = -46.0  # the log of a share that not even the probabilities of a grid would show
_ROUNDING = 1e-14  # in the difference of two shares
_CELLS = 2**20  # waves held at a time


class Ripples:
    """Those of the total under a tilt, at all periods between `shortest` and `longest` where it may have one.

    Attributes
    ----------
    periods
        Those at which the bound is not negligible.
    """

    def __init__(self, claims: CappedBook, tilt: float, shortest: float, longest: float) -> None:
        self.claims, self.tilt = claims, tilt
        periods = ripple_periods(claims, tilt)
        self.periods = periods[(periods > shortest) & (periods < longest)]
        factors = claims.under(tilt).factors
        logs, atomic = np.zeros((1 + len(factors), 2, self.periods.size)), np.zeros(1 + len(factors))
        for block in claims.blocks():
            if not self.periods.size:
                break
            scale = np.asarray(sum(claim.log_mgf(np.array([tilt])) for claim in block.claims))
            found = block.log_share(scale, np.sum([np.log(self._coherence(c)) for c in block.claims], axis=0))
            logs, atomic = logs + found[:, :-1].reshape(logs.shape), atomic + found[:, -1]
            alive = ~(factors.total(logs)[0] < _DEAD)
            self.periods, logs = self.periods[alive], logs[..., alive]
        (self._whole, self._of_atoms), self._log_atomic = np.exp(factors.total(logs)), float(factors.total(atomic))

    def errors(self, x: Real, densities: Real, chosen: Array, zero: float, listed: float, placing: bool) -> Real:
        """What the chosen ripples may each add to the tail, the stop-loss and the density: (3, chosen, x).

        Parameters
        ----------
        densities
            Those near x (2, x) that the two parts have in proportion to their shares.
        zero, listed
            The shares of the tilted total that are at zero and at listed atoms, and so make no ripple.
        placing
            Whether to spend some time on bounding how much of the ripple reaches as far as x.
        """
        atomic = math.exp(self._log_atomic)
        parts = np.array([self._whole - self._of_atoms, np.minimum(self._of_atoms, atomic - listed - zero)])
        shares = np.maximum(parts[:, chosen] - _ROUNDING * atomic, 0) / max(1 - zero, _ROUNDING)
        sizes = shares[..., None] * densities[:, None]
        if placing and shares.max() > _WORTH_PLACING:
            # A heavy tail is reached by one large claim, far from the many small ones that ripple.
            cap = self.claims.cap / self.claims.unit
            placed = np.full(sizes.shape, np.inf)
            for tilt, logs in zip(_STRONG_TILTS / cap, self._under_strong_tilts[..., chosen], strict=True):
                placed = np.fmin(placed, tilt * np.exp(logs[..., None] - tilt * x))
            sizes = np.where(
                (x < self.claims.reach - (1 - _FADE_FROM) * cap) | self._none_faded, np.fmin(sizes, placed), sizes
            )
        lengths = (self.periods[chosen] / (2 * np.pi)) ** np.array([[1], [2], [0]])
        errors = _SAFETY * lengths[..., None] * sizes.sum(axis=0)
        errors[2] = _SAFETY * sizes[0] + sizes[1]  # atoms that pass for density add no more to it than themselves
        return np.asarray(errors)

    def share_of_atoms(self, listed: float, zero: float) -> float:
        """The part of the atoms above zero that a share of the tilted total is."""
        return listed / max(math.exp(self._log_atomic) - zero, listed) if listed else 0.0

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
        parts = added(map(self._strong_logs, self.claims.blocks()))
        logs = self.claims.book.factors.total(parts).reshape(-1, 2, self.periods.size)
        whole, of_atoms = logs[:, 0], logs[:, 1]
        rest = whole + np.log(np.abs(np.expm1(of_atoms - whole)) + 64 * EPSILON * (1 + np.abs(whole)))
        return np.asarray(np.nan_to_num(np.stack([rest, of_atoms], axis=1), nan=np.inf, posinf=np.inf))

    @cached_property
    def _none_faded(self) -> bool:
        largest = max(claim.sketch[0].max(initial=0) for block in self.claims.blocks() for claim in block.claims)
        return bool(largest < _FADE_FROM * self.claims.cap / self.claims.unit)

    def _strong_logs(self, block: CappedBlock) -> Real:
        scale = np.sum([np.log(self._strong_moduli(claim)) for claim in block.claims], axis=0)
        converges = scale < block.block.count.log_radius
        logs = block.block.count.log_pgf(Argument.real(np.where(converges, scale, 0)))
        return block.block.loadings.parts(np.where(converges, logs, np.inf))

    def _strong_moduli(self, claim: CappedClaim) -> Real:
        """Claims near the cap do nothing further down. They are faded out, as a sharp end would ripple itself."""
        cap = claim.cap.position
        measure = claim.below.refined(8) if claim.below.starts.size else claim.below
        x = np.append(measure.values, gauss_nodes(measure.starts, measure.ends)[0])
        fade = special.erfc(6 * (2 * (x / cap - _FADE_FROM) / (1 - _FADE_FROM) - 1)) / 2
        weights = measure.points()[1] * fade * np.exp(_STRONG_TILTS[:, None, None] * x / cap)
        moduli = self._moduli(measure, *np.split(weights, [measure.values.size], axis=-1))
        return np.hstack(list(moduli))

    def _moduli(self, measure: Measure, atoms: Real, nodes: Real) -> Real:
        """Bounds at each period on the transform of some weights, and then on that of their atoms alone."""
        omega, chunk = 2 * np.pi / self.periods, max(_CELLS // self.periods.size, 1)
        sums = np.zeros((*atoms.shape[:-1], omega.size), complex)
        for start in range(0, measure.values.size, chunk):
            part = slice(start, start + chunk)
            sums += atoms[..., part] @ np.exp(1j * np.outer(measure.values[part], omega))
        of_atoms, of_density = np.abs(sums), np.zeros(sums.shape)
        if measure.starts.size:
            for index in np.array_split(np.arange(omega.size), nodes.shape[-1] * omega.size // _CELLS + 1):
                waves = panel_waves(measure.starts, measure.ends, np.outer(_NEARBY, omega[index]).reshape(-1))
                of_density[..., index] = np.abs(nodes @ waves).reshape(*nodes.shape[:-1], _NEARBY.size, -1).max(axis=-2)
            # A table does not show the ripples that are finer than itself, so there it is taken to be in phase.
            hidden = self.periods <= max(measure.error.periods, default=0) * (1 + SAME_POINT)
            of_density[..., hidden] = np.abs(nodes).sum(axis=-1, keepdims=True)
        return np.concatenate([of_atoms + of_density, of_atoms], axis=-1)
