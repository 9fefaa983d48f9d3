"""The mean of a costly function of a standard normal variable, by the trapezoid rule.

The step is halved until the weighted values hold nothing near the highest frequency that it can show, which bounds
what the rule aliases. A new node is worked out only where its neighbours do not foretell it, so a function that is
steep in one place is followed only there.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import special

from tailwave.base.arrays import Real

Integrand: TypeAlias = Callable[[float, Real], tuple[Real, Real]]
"""From a node and the errors that would do there, to some values and their errors."""

OFFSET = 0.1171875
"""Of the nodes from whole numbers, so that none is at the median, where round amounts would coincide."""

FAR = 12
"""The score at which a variable is as good as at an end of its range."""

_FIRST_REACH, _FURTHEST = 3, 37
_FINEST_STEP, _MOST_WORKED_OUT = 2.0**-9, 320
_OF_A_NODE, _OF_AN_END, _OF_ALIASING = 1 / 32, 1 / 16, 1 / 2  # shares of the error allowed
_NEAR_THE_TOP = np.pi * np.array([0.9, 0.95, 1])  # radians to a step
_MIDPOINT = np.array([3, -25, 150, 150, -25, 3]) / 256
_JUMP = 20  # a sixth difference over the error that a jump leaves in a midpoint


def density(z: Real | float) -> Real:
    return np.asarray(np.exp(-np.square(z) / 2) / math.sqrt(2 * math.pi))


def normal_mean(f: Integrand, allowed: Real, beyond: Callable[[float, Real], Real]) -> tuple[Real, Real]:
    """The means of f's values, and their errors. A value that is infinite at any node has an infinite mean.

    Parameters
    ----------
    beyond
        From a node and its values, to the most that the values can average further out.
    """
    is_infinite = np.zeros(allowed.shape, bool)

    def at(z: float) -> Real:
        values, errors = f(z, _OF_A_NODE * allowed / density(z))
        is_infinite[np.isinf(values)] = True
        return np.where(is_infinite, 0, [values, errors])

    found, ends = {k + OFFSET: at(k + OFFSET) for k in range(-_FIRST_REACH, _FIRST_REACH + 1)}, np.zeros(allowed.shape)
    for side, z in (-1, min(found)), (1, max(found)):
        # A value that is zero so far may start further out, as that of a high layer does.
        late = np.abs(at(side * FAR + OFFSET)[0]) if ((found[z][0] == 0) & (allowed < np.inf)).any() else 0.0
        while True:
            values = found[z][0]
            further = np.where(values == 0, late * (abs(z) < FAR), _by_the_trend(z, values, found[z - side][0]))
            left = np.where(is_infinite, 0, special.ndtr(-abs(z)) * np.maximum(beyond(z, values), further))
            if (left <= _OF_AN_END * allowed).all() or abs(z) >= _FURTHEST:
                break
            found[z + side], z = at(z + side), z + side
        ends += left
    nodes, table = np.array(sorted(found)), np.array([found[z] for z in sorted(found)])
    step, worked_out = 1.0, 0
    while True:
        weights = step * density(nodes)
        values, errors = np.tensordot(weights, table, 1)
        aliasing = 2 * np.abs((weights * np.exp(1j * np.outer(_NEAR_THE_TOP / step, nodes))) @ table[:, 0]).max(axis=0)
        if step <= _FINEST_STEP or ((aliasing <= np.maximum(_OF_ALIASING * allowed, 2 * errors)) | is_infinite).all():
            break
        middles, between = nodes[:-1] + step / 2, _foretold(table)
        unsure = (between[:, 1] * density(middles)[:, None] > _OF_A_NODE * allowed)[:, ~is_infinite].any(axis=1)
        if (worked_out := worked_out + int(unsure.sum())) > _MOST_WORKED_OUT:
            break
        for place in np.flatnonzero(unsure).tolist():
            between[place] = at(float(middles[place]))
        places = np.arange(1, nodes.size)
        nodes, table, step = np.insert(nodes, places, middles), np.insert(table, places, between, axis=0), step / 2
    return np.where(is_infinite, np.inf, values), np.where(is_infinite, 0, errors + aliasing + ends)


def _by_the_trend(z: float, values: Real, before: Real) -> Real:
    """What the values average beyond z if they go on growing as they did over the last unit, within reason."""
    growth = np.log(np.maximum(np.abs(values), 1e-300)) - np.log(np.maximum(np.abs(before), 1e-300))
    return np.asarray(np.abs(values) / np.maximum(1 - growth / abs(z), 1e-3))


def _foretold(table: Real) -> Real:
    """The values midway between the nodes, and their errors, as (nodes - 1, 2, values)."""
    values = np.pad(table[:, 0], [(3, 3), (0, 0)], "reflect", reflect_type="odd")
    middles = np.lib.stride_tricks.sliding_window_view(values[1:-1], _MIDPOINT.size, axis=0) @ _MIDPOINT
    doubts = np.abs(np.diff(values, 6, axis=0)) / _JUMP
    return np.stack([middles, np.maximum(doubts[:-1], doubts[1:]) + (table[:-1, 1] + table[1:, 1]) / 2], axis=1)
