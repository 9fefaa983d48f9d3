"""The net's distribution up to some amount, on a lattice: the atoms at round amounts, and the rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from tailwave.base.arrays import EPSILON, Integers, Real
from tailwave.transform import fft
from tailwave.transform.annual.bases import AT_ZERO, BELOW, Waves
from tailwave.transform.annual.cover import State
from tailwave.transform.annual.group import Group
from tailwave.transform.annual.points import Points

_NO_ATOM = 1e-15


@dataclass(frozen=True)
class Lattice:
    """Atoms are the multiples of `base`, and the rest has `size` steps or fewer up to the `reach`.

    A state less likely than `floor` is left out. One that `is_exact` takes longer periods, for less rounding.
    """

    base: float
    reach: float
    size: int
    floor: float
    is_exact: bool

    def step_to(self, reach: float) -> float:
        return self.base / 2.0 ** max(math.ceil(math.log2(self.base * self.size / 2 / reach)), 0)

    def cells(self, step: float, reach: float | None = None) -> int:
        return math.ceil((reach or self.reach) / step) + 2


@dataclass(frozen=True)
class Cells:
    """Probabilities in the first row, and E[line; that net] for the `lines` in any others.

    Attributes
    ----------
    atoms, rest
        At multiples of the base from 0, and at multiples of the step from -BELOW.
    mean
        That of the same approximate net, whose errors therefore cancel in a stop-loss.
    noise
        The error in a probability that a finer lattice would not reduce; and `wrap`, more relative to the tail.
    """

    lattice: Lattice
    lines: Integers
    atoms: Real
    rest: Real
    mean: float
    line_means: Real
    noise: float
    wrap: float

    @property
    def step(self) -> float:
        return self.lattice.step_to(self.lattice.reach)

    @property
    def whole(self) -> Real:
        """`rest` with the atoms put in."""
        return self.rest + _placed(self.atoms, round(self.lattice.base / self.step), self.rest.shape[1])

    def plus(self, other: "Cells") -> "Cells":
        """The sum of two independent nets."""
        lines = np.union1d(self.lines, other.lines)

        def convolved(a: Real, b: Real, start: int) -> Real:
            length = fft.fast_length(2 * a.shape[1])
            x, y = np.fft.rfft(a, length), np.fft.rfft(b, length)
            product = np.zeros((1 + lines.size * (len(a) > 1), x.shape[1]), complex)
            product[0] = x[0] * y[0]
            if len(a) > 1:
                product[1 + np.searchsorted(lines, self.lines)] += x[1:] * y[0]
                product[1 + np.searchsorted(lines, other.lines)] += y[1:] * x[0]
            return np.fft.irfft(product, length)[:, start : start + a.shape[1]]

        atoms = convolved(self.atoms, other.atoms, 0)
        rest = convolved(self.whole, other.whole, BELOW) - _placed(
            atoms, round(self.lattice.base / self.step), self.rest.shape[1]
        )
        sums = (getattr(self, name) + getattr(other, name) for name in ("mean", "line_means", "noise", "wrap"))
        return Cells(self.lattice, lines, atoms, rest * (self.rest.any() or other.rest.any()), *sums)


def cells_of(groups: Sequence[tuple[Group, list[State]]], lattice: Lattice, lines: int) -> Cells:
    """Of the sum of some groups. `lines` is their number if they are wanted, and otherwise 0."""
    return reduce(Cells.plus, (_of_a_group(group, states, lattice, lines) for group, states in groups))


def cost_of(groups: Sequence[tuple[Group, list[State]]], lattice: Lattice, by_line: bool) -> tuple[float, float]:
    """About how many values of a pgf they take, in all and at once."""
    sizes = []
    for group, states in groups:
        for state in states:
            if (reach := lattice.reach - sum(state.shifts)) > 0:
                cells = lattice.cells(lattice.step_to(max(reach, lattice.reach)), reach) * (1 + lattice.is_exact)
                passes = (len(group.events) + 2 * group.lines.size * by_line) * group.passes(state, by_line)
                sizes += [(cells * math.prod(axis.length for axis in group.axes(box)), passes) for box in state.boxes]
    return sum(cells * passes for cells, passes in sizes), max((cells for cells, _ in sizes), default=0)


def _of_a_group(group: Group, states: list[State], lattice: Lattice, lines: int) -> Cells:
    step, rows = lattice.step_to(lattice.reach), 1 + group.lines.size * bool(lines)
    atoms, rest = np.zeros((rows, lattice.cells(lattice.base))), np.zeros((rows, BELOW + lattice.cells(step)))
    mean, line_means, noise = 0.0, np.zeros(lines), group.wrapped * (len(states) > 1)
    events = sum(min(count.mean(), 1e12) + count.pgf_rounding / EPSILON for count, _ in group.events)
    for state in states:
        chance, *own = group.expected(state, AT_ZERO, bool(lines)).real[:, 0]
        mean += sum(own) if lines else group.mean(state, AT_ZERO)
        line_means[group.lines[: len(own)]] += own
        if abs(chance) < lattice.floor:
            noise += abs(chance)
        elif (reach := lattice.reach - (shift := sum(state.shifts))) > -step:
            found = _of_a_state(group, state, lattice, max(reach, step), bool(lines))
            atoms += _moved(found[0], -round(shift / lattice.base), atoms.shape[1])
            rest += _respread(found[1], found[2].step, shift, step, rest.shape[1])
            growth = max(math.prod(axis.growth for axis in group.axes(box)) for box in state.boxes)
            noise += EPSILON * math.sqrt(4 + events) * found[2].growth * growth / 4
    return Cells(
        lattice, group.lines, atoms, rest, mean, line_means, noise, math.exp(-Waves(1, 1, lattice.is_exact).damping)
    )


def _of_a_state(group: Group, state: State, lattice: Lattice, reach: float, by_line: bool) -> tuple[Real, Real, Waves]:
    """Its atoms and the rest, before its shift, and the lattice that the rest is on."""
    base, step = lattice.base, lattice.step_to(max(reach, lattice.reach))
    coarse, fine = (Waves(own, lattice.cells(own, reach), lattice.is_exact) for own in (base, step))
    is_round = partial(_is_round, state, base)
    atoms = np.zeros((1 + group.lines.size * by_line, coarse.cells))
    if (
        _is_multiple(np.array(sum(state.shifts)), base)
        and group.expected(state, AT_ZERO, False, is_round)[0, 0].real > _NO_ATOM
    ):
        atoms = coarse.masses(group.expected(state, coarse, by_line, is_round))[:, BELOW:]
        if all(
            is_round(part)[(part.weights != 0) & (part.total_kept(state.slopes) <= reach + 2 * base)].all()
            for part in group.parts
        ):
            return atoms, np.zeros((len(atoms), BELOW + fine.cells)), coarse
    whole = fine.masses(group.expected(state, fine, by_line))
    return atoms, whole - _placed(atoms, round(base / step), whole.shape[1]), fine


def _is_round(state: State, base: float, part: Points) -> Real:
    return _is_multiple(part.total_kept(state.slopes), base)


def _is_multiple(amounts: Real, base: float) -> Real:
    return np.asarray(np.abs(amounts - base * np.rint(amounts / base)) <= 1e-11 * np.abs(amounts))


def _placed(atoms: Real, every: int, size: int) -> Real:
    """On a finer lattice, which starts at -BELOW."""
    found = np.zeros((len(atoms), size))
    places = found[:, BELOW::every]
    places[:, : atoms.shape[1]] = atoms[:, : places.shape[1]]
    return found


def _moved(atoms: Real, start: int, size: int) -> Real:
    """From the place `start` on. What a coarse axis has put below zero belongs at zero."""
    places = np.maximum(np.arange(atoms.shape[1]) - start, 0)
    return np.array([np.bincount(places, row, size)[:size] for row in atoms])


def _respread(masses: Real, own_step: float, shift: float, step: float, size: int) -> Real:
    """Shifted and put on another lattice, with each point's mass spread evenly over its own step."""
    edges = shift + own_step * (np.arange(masses.shape[1] + 1) - BELOW - 0.5)
    wanted = step * (np.arange(1, size + 1) - BELOW - 0.5)
    return np.diff([np.interp(wanted, edges, np.append(0, np.cumsum(row))) for row in masses], prepend=0)
