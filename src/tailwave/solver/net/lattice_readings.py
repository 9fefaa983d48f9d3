"""Readings of a net from a lattice, with errors from two coarser ones."""

from typing import Any, NamedTuple

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.solver.source import Estimate, Reading, Split
from tailwave.special.lattice import SAME_POINT, multiples
from tailwave.transform.annual.bases import BELOW
from tailwave.transform.annual.cells import Cells
from tailwave.transform.annual.outcomes import Outcomes

_WINDOW = np.arange(-4, 5)[:, None]  # steps around a point, in which two lattices cannot all agree by chance
_CLEAR = 2.5  # steps below a jump in the density, where its spreading has died out
_LUMPY = 0.01  # of the mass of a step: the second difference from which the density is not one


class Trial(NamedTuple):
    best: Cells
    coarser_net: Cells
    coarser_covers: Cells


def read(
    trial: Trial, x: Real, step: float | None, has_mean: bool, outcomes: Outcomes | None = None
) -> tuple[Reading, Real]:
    """The reading at points up to the reach, and its tail's and stop-loss's errors from each axis and from noise."""
    best, around = trial.best, x + _WINDOW * trial.best.step
    cdfs, losses = ([function(cells, x, around) for cells in trial] for function in (_cdf_around, _stop_loss))
    cdf, stop_loss = np.clip(cdfs[0][_WINDOW.size // 2], 0, 1), np.maximum(losses[0], 0)
    noise = best.noise + best.wrap * (1 - cdf)
    mass = _atom(best, x, slice(1))[0]
    mass *= mass > best.noise
    counted = (_WINDOW == 0) | (mass == 0)  # on an atom, its neighbourhood is rough and says nothing of the point
    parts = [
        [(np.abs(cdfs[0] - cdfs[i]) * counted).max(axis=0), np.abs(losses[0] - losses[i]) * has_mean] for i in (1, 2)
    ]
    errors = np.array([*parts, [noise, noise * x * has_mean]])
    spread = _heaviest_spread(best, x, outcomes) if outcomes else np.zeros(x.size)
    errors[0, 0] = np.maximum(errors[0, 0], spread)
    densities = [_density(cells, x, slice(1))[0] for cells in trial]
    density = np.maximum(densities[0], 0) + (mass / step if step else 0)
    listed = multiples(np.flatnonzero(best.atoms[0] > best.noise), best.lattice.base) if not step else np.zeros(0)
    found = (
        cdf,
        1 - cdf,
        errors[:, 0].sum(axis=0),
        stop_loss if has_mean else x + np.inf,
        errors[:, 1].sum(axis=0),
        mass,
    )
    density_error = np.abs(densities[0] - densities[1:]).sum(axis=0)
    return Reading(*found, density, density_error, np.maximum(_lump(best, x), spread), listed), errors


def split(trial: Trial, x: float, step: float | None, no_mean: Array) -> tuple[Split, list[Split]]:
    """The split, and the same with only the errors from each axis and from noise."""
    best, point = trial.best, np.array([max(x, 0.0)])
    reading, errors = read(trial, point, step, has_mean=False)
    mass, sf = float(reading.mass[0]) * (x >= 0), float(reading.sf[0]) if x >= 0 else 1.0
    (above, at), *others = (_lines(cells, x, mass > 0) for cells in trial)
    tails = [1 - _below(cells, point, slice(1))[0, 0] for cells in trial]
    changes = [
        (np.abs(above - a - at * (tails[0] - tail)), np.abs(at - b))
        for (a, b), tail in zip(others, tails[1:], strict=True)
    ]
    density = float(reading.density[0])
    weight = mass or density * x
    changes.append((errors[2, 0] * at * (above > 0), np.minimum(best.noise / (weight or 1e-300), 1) * at))
    possible, lump = x >= 0 and weight > best.noise, float(reading.unlisted[0])

    def with_errors(of_lines: Any, of_sf: float) -> Split:
        of_above, of_at = of_lines
        shares = Estimate(np.where(no_mean, np.inf, above), of_above * ~no_mean), Estimate(at, of_at)
        return Split(
            *shares,
            Estimate(sf, of_sf),
            mass,
            density,
            possible,
            not mass and lump > _LUMPY * density * best.step,
            reading.atoms,
        )

    parts = [with_errors(change, float(error)) for change, error in zip(changes, errors[:, 0, 0], strict=True)]
    return with_errors(np.sum(changes, axis=0), float(reading.error[0])), parts


def integral(cells: Cells, low: float, high: float) -> Real:
    """That of E[line; net > t] / t^2, which is E[line (1 / low - 1 / net)] with the net kept between the two ends."""
    amounts = cells.step * (np.arange(cells.rest.shape[1]) - BELOW)
    below = cells.whole[1:] @ (1 / np.clip(amounts, low, high) - 1 / high)
    return np.asarray(cells.line_means * (1 / low - 1 / high) - np.bincount(cells.lines, below, cells.line_means.size))


def _lines(cells: Cells, x: float, on_atom: bool) -> tuple[Real, Real]:
    """E[line; net > x] and E[line given net = x]."""
    point, lines = np.array([max(x, 0.0)]), slice(1, None)
    below, weights = (
        np.bincount(cells.lines, part[:, 0], cells.line_means.size)
        for part in (_below(cells, point, lines), (_atom if on_atom else _density)(cells, point, lines))
    )
    above = np.maximum(cells.line_means - below, 0)
    weights = np.maximum(weights if weights.sum() > 0 else above, 0)
    return above, point * weights / (weights.sum() or 1)


def _cdf_around(cells: Cells, x: Real, around: Real) -> Real:
    """With the atoms as far as x, and the rest as far as each point around it. At 0 there is only the atom."""
    return np.asarray(_atoms_upto(cells, x, slice(1))[0] + _rest_upto(cells, around, slice(1))[0] * (x > 0))


def _below(cells: Cells, x: Real, rows: slice) -> Real:
    return np.asarray(_atoms_upto(cells, x, rows) + _rest_upto(cells, x, rows) * (x > 0))


def _atoms_upto(cells: Cells, x: Real, rows: slice) -> Real:
    places = np.floor(x / cells.lattice.base * (1 + SAME_POINT)).astype(np.int64)
    return np.asarray(np.cumsum(cells.atoms[rows], axis=1)[:, places])


def _rest_upto(cells: Cells, x: Real, rows: slice) -> Real:
    """At an atom the density may jump, so there it is followed from below."""
    edges, place = np.arange(cells.rest.shape[1]) - BELOW + 0.5, x / cells.step
    on_atom = _atom(cells, np.clip(x, 0, cells.lattice.reach), slice(1))[0] > cells.noise

    def upto(running: Real) -> Real:
        here, near, far = (np.interp(place - back, edges, running) for back in (0, _CLEAR, _CLEAR + 1))
        return np.where(on_atom, near + _CLEAR * (near - far), here)

    return np.array([upto(np.cumsum(row)) for row in cells.rest[rows]])


def _stop_loss(cells: Cells, x: Real, around: Real) -> Real:
    """The mean less x, plus E[max(x - net, 0)]."""
    amounts = np.arange(cells.rest.shape[1]) - BELOW
    below = np.interp(x / cells.step, amounts + 1, np.cumsum(np.cumsum(cells.whole[0]))) * cells.step
    return np.asarray(cells.mean - x + below * (x > 0))


def _atom(cells: Cells, x: Real, rows: slice) -> Real:
    places = np.rint(x / cells.lattice.base).astype(np.int64)
    return np.asarray(cells.atoms[rows][:, places] * (np.abs(places * cells.lattice.base - x) <= SAME_POINT * x))


def _density(cells: Cells, x: Real, rows: slice) -> Real:
    amounts = np.arange(cells.rest.shape[1]) - BELOW
    return np.array([np.interp(x / cells.step, amounts, row) / cells.step for row in cells.rest[rows]])


def _heaviest_spread(cells: Cells, x: Real, outcomes: Outcomes) -> Real:
    """The heaviest known atom that the lattice has spread as far as each x."""
    places = outcomes.nets / cells.lattice.base
    chances = np.append(outcomes.chances * (np.abs(places - np.rint(places)) > SAME_POINT * places), 0)
    ends = np.searchsorted(outcomes.nets, x + _WINDOW[[0, -1]] * cells.step)
    return np.where(x > 0, [chances[first:last].max(initial=0) for first, last in ends.T], 0.0)


def _lump(cells: Cells, x: Real) -> Real:
    """About the heaviest atom near each x that is not at a round amount."""
    places = np.clip(np.rint(x / cells.step).astype(np.int64) + BELOW + _WINDOW, 0, cells.rest.shape[1] - 1)
    return np.asarray(np.maximum(-np.diff(cells.rest[0, places], 2, axis=0), 0).max(axis=0) * (x > 0))
