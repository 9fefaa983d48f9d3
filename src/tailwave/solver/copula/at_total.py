"""Each line's mean where a sampled total equals x."""

import numpy as np

from tailwave.base.arrays import Real
from tailwave.solver.copula.sample import REPLICATES, UNSEEN, Run, Years, averaged
from tailwave.solver.source import Estimate

_WIDTHS = 2.0 ** -np.arange(8)  # over the widest
_FEWEST = 4 * REPLICATES  # years that a fit may rest on
_WIDEST, _OF_THE_TOTAL = 4, 0.95  # the widest window is at most so many falls, and this part of x
_SURELY = 1.25  # times the noise: a difference that is more than chance, even among many
_OF_THE_CHANGE = 0.5  # from a window twice as wide: what is allowed for a fit's bias


def on_atom(years: Years, x: float) -> Estimate | None:
    """From the years with that very total, if there are enough."""
    first = years.replicates[0][0]
    sums, count, heaviest = np.zeros((REPLICATES, 1 + len(first.amounts))), 0, 0.0
    for own, runs in zip(sums, years.replicates, strict=True):
        for run in runs:
            chosen = slice(*map(int, run.places(x)))
            own += np.append(run.weights[chosen].sum(), run.capped(chosen, np.inf) @ run.weights[chosen])
            count, heaviest = count + chosen.stop - chosen.start, run.weights[chosen].max(initial=heaviest)
    if count < _FEWEST:
        return None
    at = sums[:, 1:].sum(axis=0) / sums[:, 0].sum()
    # The total may be made up in a way so rare that few years or none show it.
    unseen = UNSEEN * heaviest / REPLICATES * first.capped(slice(None), x).max(axis=1)
    return Estimate(at, (averaged(sums[:, 1:] - at * sums[:, :1]).error + unseen) / sums[:, 0].mean())


def around(years: Years, x: float, fall: float, skips_atoms: bool) -> Estimate | None:
    """From a parabola through the years near x, in the window whose noise and bias together are least.

    The smaller tail changes by a factor e over the distance `fall`, which is negative if that is the lower tail.
    """
    moments = np.array([sum(_moments(run, x, fall, skips_atoms) for run in runs) for runs in years.replicates])
    fits = [fit for own in moments.transpose(1, 0, 2, 3) if (fit := _fitted(own)) is not None]
    if len(fits) < 2:
        return None
    values, noise = np.transpose(fits, (1, 0, 2))
    change = np.abs(np.diff(values, axis=0))
    errors = np.hypot(noise[1:], _OF_THE_CHANGE * change)
    # A wide window may agree with a wider one by chance, but cannot then be far from all the narrower ones too.
    for place in range(len(errors) - 1):
        apart = np.abs(values[place + 2 :] - values[place + 1])
        errors[place] = np.maximum(errors[place], (apart * (apart > _SURELY * noise[place + 2 :])).max(axis=0))
    best = int((errors / np.maximum(np.abs(values).mean(axis=0), 1e-300)).max(axis=1).argmin())
    return Estimate(np.maximum(values[best + 1], 0), errors[best])


def _moments(run: Run, x: float, fall: float, skips_atoms: bool) -> Real:
    """For each width, the sums of 1, u and u^2 times: the count, 1, u, u^2 and each line. As (widths, 3, 4 + lines)."""
    widest = min(_WIDEST * abs(fall), _OF_THE_TOTAL * x)
    near = slice(*np.searchsorted(run.totals, [x - widest, x + widest]))
    totals, weights, amounts = run.totals[near], run.weights[near], run.capped(near, np.inf)
    weights = weights * np.exp((totals - x) / fall)  # any function of the total will do, and this evens them out
    if skips_atoms:
        gaps = np.diff(totals, prepend=-np.inf, append=np.inf)
        weights = weights * (np.minimum(gaps[1:], gaps[:-1]) > 1e-13 * x)
    found = np.zeros((_WIDTHS.size, 3, 4 + len(amounts)))
    for own, width in zip(found, widest * _WIDTHS, strict=True):
        inside = slice(*np.searchsorted(totals, [x - width, x + width]))
        u = (totals[inside] - x) / width
        powers = np.array([np.ones(u.size), u, u * u])
        weighted = powers * (weights[inside] * (1 - u * u) ** 2)
        own[:, 0], own[:, 1:4] = np.count_nonzero(weights[inside]), weighted @ powers.T
        own[:, 4:] = weighted @ amounts[:, inside].T
    return found


def _fitted(moments: Real) -> Estimate | None:
    """The value at the centre, from the `_moments` of each replicate in one window."""
    counts, products, sums = moments[:, 0, 0], moments[:, :, 1:4], moments[:, :, 4:]
    pooled = products.mean(axis=0)
    if counts.sum() < _FEWEST or not np.linalg.cond(pooled) < 1e8:
        return None
    inverse = np.linalg.inv(pooled)
    coefficients = inverse @ sums.mean(axis=0)
    return Estimate(coefficients[0], averaged(inverse[0] @ (sums - products @ coefficients)).error)
