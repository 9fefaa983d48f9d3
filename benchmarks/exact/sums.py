"""Sums of parts of very different sizes, each part kept on its own scale.

The total is L + T, so P(S > x) = E[P(T > x - L)]. A line's share comes the same way, with that line's law replaced by
its first moment measure. So weights here need not add up to 1, and some are negative.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from benchmarks.exact.gamma import gamma_kernel, incomplete_gamma
from benchmarks.exact.law import SAME_POINT, distance

NODES, NODE_WEIGHTS = special.roots_sh_legendre(128)
"""Gauss's rule on (0, 1), which resolves an Erlang mixture over the few hundred scales that it reaches."""

BLOCK, BLOCK_NODES = 512, 10
"""A function whose scale is at least a block of this many steps is a polynomial there, to 1e-12, on these nodes."""


def _poisson_sum(coefficients: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The sum over j of coefficients[j] y^j exp(-y) / j!. For many points, by Horner's rule."""
    y = np.minimum(y, 700)
    largest = float(y.max())
    coefficients = coefficients[: int(largest + 10 * largest**0.5) + 20]  # a Poisson's tail is below 1e-22 there
    if y.size < 200:
        terms = np.cumprod(y[..., None] / np.arange(1, coefficients.size), axis=-1)
        return (coefficients[:1].sum() + terms @ coefficients[1:]) * np.exp(-y)
    total = np.zeros(y.shape)
    for j in range(coefficients.size, 0, -1):
        total *= y
        total *= 1 / j
        total += coefficients[j - 1]
    return total * np.exp(-y)


def _beyond(weights: np.ndarray) -> np.ndarray:
    """For each index, the sum of the weights from there on."""
    return np.cumsum(weights[::-1])[::-1]


@dataclass(eq=False)
class Gammas:
    """A mixture of gammas of one scale, read at arrays of points that are not negative. Shape 0 is an atom at 0."""

    weights: np.ndarray
    shapes: np.ndarray
    scale: float

    def __post_init__(self) -> None:
        self.mass, self.mean = self.weights.sum(), self.weights @ self.shapes * self.scale
        self.at_zero = self.weights[self.shapes == 0].sum()
        # Beyond its reach every term is below exp(-55) of the largest weight.
        sizes = np.abs(self.weights)
        depth = np.maximum(55 + np.log(np.maximum(sizes / (sizes.max() or 1), 1e-300)), 0)
        ends = (self.shapes + np.sqrt(2 * depth * self.shapes) + depth)[(depth > 0) & (self.shapes > 0)]
        self.reach = self.scale * ends.max(initial=0)
        whole = (self.shapes % 1 == 0).all() and self.reach < 700 * self.scale
        self.phases = np.bincount(self.shapes.astype(int), self.weights)[1:] if whole else None

    @cached_property
    def on_nodes(self) -> np.ndarray:
        """The density at Gauss's nodes over its whole reach."""
        return self.pdf(self.reach * NODES)

    def moment(self) -> "Gammas":
        """The measure E[T; T in dy]."""
        return Gammas(self.weights * self.shapes * self.scale, self.shapes + 1, self.scale)

    def _tails(self, y: np.ndarray) -> np.ndarray:
        return incomplete_gamma(np.maximum(self.shapes, 1e-300), y, upper=True) * (self.shapes > 0)

    def sf(self, y: np.ndarray) -> np.ndarray:
        if self.phases is not None:
            return _poisson_sum(_beyond(self.phases), y / self.scale)
        return self._tails(y[..., None] / self.scale) @ self.weights

    def stop_loss(self, y: np.ndarray) -> np.ndarray:
        if self.phases is not None:
            return self.scale * _poisson_sum(_beyond(_beyond(self.phases)), y / self.scale)
        y = y[..., None] / self.scale
        return self.scale * ((self.shapes - y) * self._tails(y) + gamma_kernel(self.shapes, y)) @ self.weights

    def pdf(self, y: np.ndarray) -> np.ndarray:
        if self.phases is not None:
            return _poisson_sum(self.phases, y / self.scale) / self.scale
        return gamma_kernel(self.shapes, y[..., None] / self.scale) @ self.weights / np.where(y > 0, y, 1)


NOTHING = Gammas(np.ones(1), np.zeros(1), 1.0)


@dataclass
class TwoGammas:
    """The sum of two mixtures of whole shapes, by quadrature over the smaller. The integrands are entire."""

    large: Gammas
    small: Gammas

    def __post_init__(self) -> None:
        large, small = self.large, self.small
        self.mass, self.mean = large.mass * small.mass, large.mean * small.mass + large.mass * small.mean
        self.at_zero, self.reach = large.at_zero * small.at_zero, large.reach + small.reach

    def _over_small(self, figure: str, y: np.ndarray) -> np.ndarray:
        """E[f(y - T); T <= y], where f is this figure of the large part."""
        of_large, end = getattr(self.large, figure), np.minimum(y, self.small.reach)[:, None]
        density = self.small.on_nodes if (y >= self.small.reach).all() else self.small.pdf(end * NODES)
        values = of_large(y[:, None] - end * np.append(0, NODES))
        return self.small.at_zero * values[:, 0] + (end * density * values[:, 1:]) @ NODE_WEIGHTS

    def sf(self, y: np.ndarray) -> np.ndarray:
        return self._over_small("sf", y) + self.large.mass * self.small.sf(y)

    def stop_loss(self, y: np.ndarray) -> np.ndarray:
        beyond = self.large.mean * self.small.sf(y) + self.large.mass * self.small.stop_loss(y)
        return self._over_small("stop_loss", y) + beyond

    def pdf(self, y: np.ndarray) -> np.ndarray:
        return self._over_small("pdf", y) + self.large.at_zero * self.small.pdf(y)


@dataclass
class AtomsPlus:
    """Atoms at increasing points, plus an independent part that starts at zero."""

    points: np.ndarray
    weights: np.ndarray
    part: Gammas | TwoGammas = NOTHING

    def __post_init__(self) -> None:
        self.points = self.points.astype(float, copy=False)

    def _passed(self, x: float) -> int:
        return int(np.searchsorted(self.points, x * (1 + SAME_POINT), side="right"))

    def _within_reach(self, x: float) -> tuple[np.ndarray, np.ndarray]:
        """The weights of the atoms from which the part can reach x, and how far below x they are."""
        near = slice(np.searchsorted(self.points, x - self.part.reach), self._passed(x))
        return self.weights[near], np.maximum(distance(x, self.points[near]), 0)

    def _near(self, figure: str, x: float) -> float:
        weights, y = self._within_reach(x)
        return float(weights @ getattr(self.part, figure)(y)) if y.size else 0.0

    def sf(self, x: float) -> float:
        return float(self.weights[self._passed(x) :].sum() * self.part.mass) + self._near("sf", x)

    def cdf(self, x: float) -> float:
        return float(self.weights[: self._passed(x)].sum() * self.part.mass) - self._near("sf", x)

    def stop_loss(self, x: float) -> float:
        above = slice(self._passed(x), None)
        excess, mass = self.weights[above] @ (self.points[above] - x), self.weights[above].sum()
        return float(excess * self.part.mass + mass * self.part.mean) + self._near("stop_loss", x)

    def pmf(self, x: float) -> float:
        at = slice(np.searchsorted(self.points, x * (1 - SAME_POINT)), self._passed(x))
        return float(self.weights[at].sum() * self.part.at_zero)

    def pdf(self, x: float) -> float:
        return self._near("pdf", x)


def on_lattice(probabilities: np.ndarray, step: float) -> AtomsPlus:
    return AtomsPlus(step * np.arange(probabilities.size), probabilities)


class LatticePlus(AtomsPlus):
    """The same with an atom at every step, and a part of whole shapes whose scale is at least `BLOCK` steps.

    Each block of atoms that lies wholly below x is replaced by a few nodes with the same first moments.
    """

    @cached_property
    def _blocks(self) -> tuple[np.ndarray, np.ndarray]:
        nodes, vander = special.roots_legendre(BLOCK_NODES)[0], np.polynomial.legendre.legvander
        basis = vander(np.linspace(-1, 1, BLOCK), BLOCK_NODES - 1) @ np.linalg.inv(vander(nodes, BLOCK_NODES - 1))
        size = self.points.size // BLOCK * BLOCK
        points = self.points[:size:BLOCK, None] + (nodes + 1) / 2 * (self.points[BLOCK - 1] - self.points[0])
        return points, self.weights[:size].reshape(-1, BLOCK) @ basis

    def _within_reach(self, x: float) -> tuple[np.ndarray, np.ndarray]:
        (points, weights), passed = self._blocks, self._passed(x)
        whole = slice(np.searchsorted(self.points, x - self.part.reach) // BLOCK, passed // BLOCK)
        rest = slice(passed // BLOCK * BLOCK, passed)
        y = distance(x, np.append(points[whole], self.points[rest]))
        return np.append(weights[whole], self.weights[rest]), np.maximum(y, 0)
