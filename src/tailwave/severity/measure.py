"""Part of a claim's distribution, in the one form that the engine reads: atoms, and a density on panels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.severity.table_error import EXACT, TableError
from tailwave.special.panels import NODES, gauss_nodes, subdivide

RADIANS_PER_PANEL = 14  # what 16 Gauss nodes integrate to about 1e-13
_MOST_HALVINGS = 6  # at a time
_NEGLIGIBLE = -66.0  # the log of the share of the tilted mass below which a panel need not be cut


@dataclass(frozen=True)
class Measure:
    """Probabilities of claim sizes. The first axis of the probabilities is the line, for stacked severities.

    Attributes
    ----------
    values, probabilities
        The atoms, in any order: (atoms,) and (rows, atoms).
    starts, ends, masses
        The density, as masses at the Gauss nodes of panels that may overlap: (panels,) and (rows, panels, 16).
    error
        How far this may be from the distribution that it stands for.
    """

    values: Real = field(default_factory=lambda: np.zeros(0))
    probabilities: Real = field(default_factory=lambda: np.zeros((1, 0)))
    starts: Real = field(default_factory=lambda: np.zeros(0))
    ends: Real = field(default_factory=lambda: np.zeros(0))
    masses: Real = field(default_factory=lambda: np.zeros((1, 0, NODES)))
    error: TableError = EXACT

    @classmethod
    def atom(cls, value: float, probability: Real | float) -> "Measure":
        """One atom, or nothing if it has no probability."""
        return cls(np.array([value]), np.reshape(probability, (-1, 1))) if np.any(probability) else cls()

    @classmethod
    def joined(cls, parts: Sequence["Measure"]) -> "Measure":
        """The sum of some measures."""
        names = ("values", "probabilities", "starts", "ends", "masses")
        arrays = {name: _side_by_side([getattr(part, name) for part in parts]) for name in names}
        return cls(**arrays, error=TableError.of_sum([part.error for part in parts]))

    @property
    def size(self) -> int:
        return self.probabilities.size + self.masses.size

    def times(self, weight: float, power: int = 0) -> "Measure":
        """Each probability multiplied by `weight` and by that power of its claim size."""
        of_atoms = of_nodes = np.array(weight)
        if power:
            of_atoms, of_nodes = (weight * x**power for x in (self.values, gauss_nodes(self.starts, self.ends)[0]))
        error = self.error.times(weight, power)
        return replace(self, probabilities=self.probabilities * of_atoms, masses=self.masses * of_nodes, error=error)

    def moved(self, source: float, target: float, slope: float) -> "Measure":
        """The image under the line of this slope that takes `source` to `target`."""
        places = {name: target + slope * (getattr(self, name) - source) for name in ("values", "starts", "ends")}
        return replace(self, **places, error=self.error.moved(source, target, slope))

    def with_panels(self, chosen: Array) -> "Measure":
        """With only some of the panels. A run of them is not copied."""
        places = np.flatnonzero(chosen)
        is_run = places.size and places[-1] - places[0] < places.size
        masses = self.masses[:, places[0] : places[-1] + 1] if is_run else self.masses.take(places, axis=1)
        return replace(self, starts=self.starts[places], ends=self.ends[places], masses=masses)

    def without_atoms(self) -> "Measure":
        """The density alone."""
        return replace(self, values=self.values[:0], probabilities=np.zeros((len(self.masses), 0)))

    def rows(self, chosen: slice) -> "Measure":
        """Some lines of a stack."""
        return replace(self, probabilities=self.probabilities[chosen], masses=self.masses[chosen])

    def refined(self, parts: int) -> "Measure":
        """With each panel cut into equal parts."""
        edges = self.starts[:, None] + (self.ends - self.starts)[:, None] * (np.arange(parts + 1) / parts)
        starts, ends = edges[:, :-1].reshape(-1), edges[:, 1:].reshape(-1)
        return replace(self, starts=starts, ends=ends, masses=subdivide(self.masses, parts))

    def at_edges(self) -> "Measure":
        """With each panel's probability shared between its ends so as to keep its mean."""
        edges, places = np.unique(np.append(self.starts, self.ends), return_inverse=True)
        upper = gauss_nodes(np.zeros(1), np.ones(1))[0][0]
        shares = np.hstack([self.masses @ (1 - upper), self.masses @ upper])
        density = Measure(edges, shares @ np.eye(edges.size)[places])
        return Measure.joined([Measure(self.values, self.probabilities), density])

    def moment(self, order: int) -> float:
        """The integral of x^order, for a measure of one row."""
        positions, weights = self.points()
        with np.errstate(divide="ignore", over="ignore"):  # in logs, since x^order alone may overflow
            logs = np.log(np.abs(weights[0])) + (order * np.log(positions) if order else 0)
            return float(np.sign(weights[0]) @ np.exp(logs))

    def points(self, frequency: float = 0.0, tilt: float = 0.0) -> tuple[Real, Real]:
        """Positions and weights (rows, positions) that integrate e^(ux) for |u| up to `frequency`.

        Panels that carry next to nothing once weighted by e^(tilt x) are left as they are.
        """
        if not self.starts.size:
            return self.values, self.probabilities
        parts = [self]
        if (self.ends - self.starts).max() * frequency > RADIANS_PER_PANEL:
            parts = list(self._narrow_enough(frequency, tilt))
        positions = [self.values, *(gauss_nodes(part.starts, part.ends)[0].reshape(-1) for part in parts)]
        weights = [self.probabilities, *(part.masses.reshape(len(self.masses), -1) for part in parts)]
        return np.concatenate(positions), _side_by_side(weights)

    def _narrow_enough(self, frequency: float, tilt: float) -> Iterator["Measure"]:
        pending, largest = [self], np.full((len(self.masses), 1), -np.inf)
        while pending:
            part = pending.pop()
            halvings = np.ceil(np.log2(np.maximum((part.ends - part.starts) * frequency / RADIANS_PER_PANEL, 1)))
            if (wide := halvings > 0).any():
                least, most = np.sort([tilt * part.starts, tilt * part.ends], axis=0)
                with np.errstate(divide="ignore"):
                    logs = np.log(np.abs(part.masses @ np.ones(NODES)))
                    wide_logs = np.log(np.abs(part.with_panels(wide).masses) @ np.ones(NODES))
                largest = np.maximum(largest, (logs + least).max(axis=1, keepdims=True))
                halvings[wide] *= (wide_logs + most[wide] > largest + _NEGLIGIBLE).any(axis=0)
            for count in np.unique(halvings):
                own = part.with_panels(halvings == count)
                own = own.refined(2 ** int(min(count, _MOST_HALVINGS))) if count else own
                if count > _MOST_HALVINGS:  # under a strong tilt most of these pieces will need no more
                    pending.append(own)
                else:
                    yield own


def _side_by_side(arrays: list[Real]) -> Real:
    """Joined along the axis of the points or the panels. One that is alone is not copied."""
    filled = [array for array in arrays if array.size] or arrays[:1]
    return filled[0] if len(filled) == 1 else np.concatenate(filled, axis=min(filled[0].ndim - 1, 1))
