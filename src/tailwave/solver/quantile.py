"""The least x with P(S <= x) >= level, on atoms, densities and anything in between."""

import math

import numpy as np

from tailwave.base.arrays import EPSILON, Real
from tailwave.base.errors import InputError
from tailwave.solver.source import Estimate, Reading, Source
from tailwave.special.lattice import multiples

_MOST_READINGS = 300


def quantile(source: Source, level: float) -> Estimate:
    """Newton's method on the log of the smaller tail, kept within a bracket and made to visit the atoms."""
    if (known := source.quantile(level)) is not None:
        return known
    upper = level > 0.5
    tail, tolerance = min(level, 1 - level), source.tolerance
    level_rounding = EPSILON / 2 if upper else 4 * EPSILON * level

    def shortfall(reading: Reading) -> Real:
        return reading.sf - tail if upper else tail - reading.cdf

    def need(reading: Reading) -> tuple[Real, float]:
        """Far from the quantile it is enough to know the side."""
        near = tolerance / 4 * np.where(reading.mass > 0, tail, np.minimum(100 * tail, x * reading.density))
        away = np.maximum(shortfall(reading), -shortfall(reading) - reading.mass)
        return np.maximum(near, away / 4), math.inf

    low, high = source.support
    x, stride, before, doubt = min(low, source.last), 0.0, math.inf, 0.0
    for count in range(_MOST_READINGS):
        reading = source.read(np.array([x]), need)
        short, error = float(shortfall(reading)[0]), float(reading.error[0])
        mass, density = float(reading.mass[0]), float(reading.density[0])
        # A level within rounding of an atom's cumulative probability is that probability: 0.1 eight times is 0.8.
        rounding = level_rounding if mass or x * density < tail / 1000 else 0.0
        tie = rounding + (error if error <= tolerance * tail else 0.0)
        blur = error / density if density > 0 else x
        if short <= tie and count == 0:
            return Estimate(x, 0.0 if error <= max(-short, tolerance * tail) else math.inf)
        if short <= tie < short + mass:
            sure = min(-short, short + mass) > error or error <= min(tolerance * tail, mass / 2)
            return Estimate(x, 0.0 if sure else min(blur, x))
        arrived = abs(short) <= max(error + EPSILON * tail, 1e-3 * tolerance * min(tail, x * density))
        if count and arrived and not mass and density > 0 and (blur < x / 100 or error > tolerance * tail):
            return Estimate(_snapped(source, x + short / density), blur + EPSILON * x)
        doubt = min(blur, x) if abs(short) < error > tolerance * tail else doubt
        low, high = (x, high) if short > tie else (low, x)
        if high - low <= max(1.5 * (source.step or 0), 4 * EPSILON * low) and low < source.last:
            return Estimate(high, doubt)
        if count == 0:
            target = source.guess(level)
        else:
            target = _newton(x, tail + short if upper else tail - short, tail, density, upper)
            if not abs(short) < abs(before) / 2:  # it is creeping or bouncing
                longer = x + math.copysign(2 * stride, short - tie)
                target = (max if short > tie else min)(target, longer) if short * before > 0 else math.nan
            before = short
        if not low < target < high:
            target = _between(low, high, x)
        if low >= source.last:
            raise InputError(
                f"the {level:.12g} quantile lies beyond the grid, which ends at {source.last:.12g} with "
                f"{reading.sf[0]:.3g} of probability left. Take a larger size or step"
            )
        target = _visit(source, min(target, source.last), x, low, high, reading.atoms)
        x, stride = target, abs(target - x) if count else 0.0
    return Estimate(x, high - low)


def _newton(x: float, now: float, wanted: float, density: float, upper: bool) -> float:
    """A step with both axes in logs, which suits power tails and light ones alike."""
    if not (density > 0 and now > 0):
        return math.nan
    change = math.log(now / wanted) * now / (x * density) * (1 if upper else -1)
    return x * math.exp(min(max(change, -30), 2))


def _between(low: float, high: float, x: float) -> float:
    if high == math.inf:
        return 2 * max(low, x) or 1.0
    return math.sqrt(low) * math.sqrt(high) if 0 < 4 * low < high else low + (high - low) / 2


def _snapped(source: Source, x: float) -> float:
    return float(multiples(round(x / source.step), source.step)) if source.step else x


def _visit(source: Source, target: float, x: float, low: float, high: float, atoms: Real) -> float:
    """The lattice point at the target, or a known atom in the bracket that is nearer to it than x is."""
    if source.step:
        return _snapped(source, min(max(target, low + source.step), high - source.step))
    if high == source.support[1] != x:
        atoms = np.append(atoms[atoms < high * (1 - 1e-11)], high)
    atoms = atoms[(atoms > low * (1 + 1e-11)) & ((atoms < high * (1 - 1e-11)) | (atoms == source.support[1]))]
    nearest = float(atoms[np.abs(atoms - target).argmin()]) if atoms.size else math.inf
    return nearest if abs(nearest - target) <= abs(target - x) and nearest != x else target
