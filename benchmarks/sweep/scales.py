"""Kinds of model with parts of very different sizes: a small line beside large atoms, limits and edges."""

import math
from typing import Any

import numpy as np

import tailwave as tw
from benchmarks import exact
from benchmarks.sweep.case import (
    Case,
    Generator,
    draw_amounts,
    draw_gamma_line,
    draw_modest_count,
    lattice_tolerance,
    level_at,
    log_uniform,
)

COMPLEMENT = 1e-6
"""The smallest probability to compare where the truth's error is about 1e-15 in absolute terms."""


def draw_unit(rng: Generator) -> float:
    return float(rng.choice([1, 1e3, 1e4, 1e5, 2.5e5, 1e6, 1e9]))


def draw_round_line(
    rng: Generator, low: float, high: float, largest: int, steps: int, step: float
) -> tuple[Any, exact.Atoms, float]:
    """A line of multiples of `steps` steps; its total's atoms, in steps; and its mean claim, in steps."""
    count, counts = draw_modest_count(rng, low, high)
    values, chances = draw_amounts(rng, 5, largest)
    points, weights = exact.compound_atoms(counts, values, chances)
    model = tw.Compound(count, tw.Discrete(values * steps * step, chances))
    return model, (points * steps, weights), float(values @ chances * steps)


def draw_atom(rng: Generator, points: np.ndarray, weights: np.ndarray) -> float:
    """One of the heavier atoms above zero."""
    chances = np.sqrt(weights) * (points > 0)
    return float(rng.choice(points, p=chances / chances.sum()))


def just_above(rng: Generator, case: Case, edge: float, size: float) -> Case:
    """Ask also at an edge, at points that a small line of this size reaches from it, and at a level among them."""
    case.points = (edge, edge + size * log_uniform(rng, 0.01, 1), edge + size * log_uniform(rng, 1, 5))
    case.levels = level_at(case.truth, edge + size * log_uniform(rng, 0.1, 3))
    return case


def atoms_beside(lines: dict[str, Any], atoms: list[exact.Atoms], step: float, small: exact.Gammas | None) -> Case:
    """A portfolio of lines with these atoms, in steps, and last a gamma line if there is one."""
    (points, weights), shares = exact.atom_lines(atoms)
    part = small or exact.NOTHING
    measures = [exact.AtomsPlus(x * step, moments * step, part) for x, moments in shares]
    measures += [exact.AtomsPlus(points * step, weights, small.moment())] if small else []
    truth = exact.AtomsPlus(points * step, weights, part)
    return Case(tw.Portfolio(lines), truth, deepest_below=COMPLEMENT, shares=measures, many_atoms=len(atoms) > 1)


def two_scales(rng: Generator) -> Case:
    """A few large round losses beside a gamma line 10 to a million times smaller."""
    unit = draw_unit(rng)
    large, atoms, claim = draw_round_line(rng, 0.003, 3, 20, 1, unit)
    size = claim * unit / log_uniform(rng, 10, 1e6)
    small, law = draw_gamma_line(rng, size, whole=False)
    case = atoms_beside({"large": large, "small": small}, [atoms], unit, law)
    return just_above(rng, case, draw_atom(rng, *atoms) * unit, size)


def two_scale_mixture(rng: Generator) -> Case:
    """The same within one line, so that the numbers of large and small claims depend on each other."""
    count, counts = draw_modest_count(rng, 0.3, 20)
    (values, chances), unit = draw_amounts(rng, 5, 10), draw_unit(rng)
    mean_count, shape = counts[0] @ counts[1], log_uniform(rng, 0.3, 5)
    chance = min(log_uniform(rng, 0.003, 1) / mean_count, 0.5)
    size = values @ chances * unit / log_uniform(rng, 10, 1e6)
    scale = float(f"{size / shape / max(mean_count, 1):.4g}")
    claim = tw.Mixture([tw.Discrete(values * unit, chances), tw.Gamma(shape=shape, scale=scale)], [chance, 1 - chance])
    truth = exact.amounts_or_gamma(counts, np.bincount(values, chances), unit, chance, shape, scale)
    return just_above(rng, Case(tw.Compound(count, claim), truth), draw_atom(rng, truth.shifts, truth.weights), size)


def two_lattices(rng: Generator) -> Case:
    """Large round losses beside a small line of whole or round amounts, and half the time a gamma line of its size."""
    step, steps = float(rng.choice([1, 1, 0.01, 50, 1000])), int(rng.choice([1, 2, 5]) * 10 ** rng.integers(1, 6))
    large, large_atoms, claim = draw_round_line(rng, 0.003, 1, 10, steps, step)
    whole, whole_atoms, _ = draw_round_line(rng, 0.3, 10, 9, 1, step)
    lines, law = {"large": large, "whole": whole}, None
    size = max(whole_atoms[0] @ whole_atoms[1], 1) * step
    if rng.random() < 0.5:
        lines["small"], law = draw_gamma_line(rng, size * log_uniform(rng, 0.1, 2), whole=True)
    case = just_above(
        rng, atoms_beside(lines, [large_atoms, whole_atoms], step, law), draw_atom(rng, *large_atoms) * step, size
    )
    if law is None:
        case.tolerance = lattice_tolerance(claim, case.truth, step)
    # A level that ends an atom exactly would leave VaR to the last digit of the level.
    case.levels = tuple(level - (1 - level) * 1e-4 for level in case.levels)
    return case


def three_scales(rng: Generator) -> Case:
    """Large round losses, a line of round or gamma claims 10 to 1,000 times smaller, and a gamma line smaller again."""
    step, steps = draw_unit(rng), int(rng.choice([2, 5, 10]) * 10 ** rng.integers(1, 3))
    large, atoms, claim = draw_round_line(rng, 0.003, 1, 10, steps, step)
    edge, ratio = draw_atom(rng, *atoms) * step, log_uniform(rng, 10, 1000)
    if rng.random() < 0.5:
        middle, middle_atoms, claim = draw_round_line(rng, 0.1, 3, 5, 1, step)
        small, law = draw_gamma_line(rng, size := claim * step / ratio, whole=False)
        case = atoms_beside({"large": large, "middle": middle, "small": small}, [atoms, middle_atoms], step, law)
        return just_above(rng, case, edge + draw_atom(rng, *middle_atoms) * step, size)
    middle, middle_law = draw_gamma_line(rng, middle_size := claim * step / log_uniform(rng, 10, 1000), whole=True)
    small, law = draw_gamma_line(rng, size := min(middle_size / ratio, middle_law.scale / 3), whole=True)
    points, weights, both = atoms[0] * step, atoms[1], exact.TwoGammas(middle_law, law)
    shares = [
        exact.AtomsPlus(points, points * weights, both),
        exact.AtomsPlus(points, weights, exact.TwoGammas(middle_law.moment(), law)),
        exact.AtomsPlus(points, weights, exact.TwoGammas(middle_law, law.moment())),
    ]
    model = tw.Portfolio({"large": large, "middle": middle, "small": small})
    case = Case(model, exact.AtomsPlus(points, weights, both), deepest_below=COMPLEMENT, shares=shares)
    return just_above(rng, case, edge, float(rng.choice([size, middle_size])))


def beside_an_edge(rng: Generator, large: Any, pieces: exact.Pieces, scale: float, edge: float) -> Case:
    """This line beside a much smaller one, asked about just above the edge."""
    size = max(min(edge / log_uniform(rng, 10, 1e6), scale / 3), edge / 1e7)
    small, law = draw_gamma_line(rng, size, whole=True)
    truth, shares = exact.beside(pieces, scale, law)
    case = Case(tw.Portfolio({"large": large, "small": small}), truth, deepest=COMPLEMENT, shares=shares)
    return just_above(rng, case, edge, size)


def claim_limit(rng: Generator) -> Case:
    count, counts = draw_modest_count(rng, 0.005, 1, wildest=0.15)
    limit = draw_unit(rng) * int(rng.integers(1, 11))
    scale, attachment = limit * log_uniform(rng, 0.3, 3), limit * float(rng.choice([0, 0, 0.2, 1]))
    large = tw.Compound(count, tw.Layer(tw.Exponential(scale), limit=limit, attachment=attachment))
    pieces = exact.limited_claims(counts, scale, limit, attachment)
    return beside_an_edge(rng, large, pieces, scale, limit * int(rng.choice([1, 1, 2])))


def annual_limit(rng: Generator) -> Case:
    """A layer of the year's total, which has an atom at its limit, or what it leaves, with one at the attachment."""
    count, (n, weights) = draw_modest_count(rng, 0.05, 10)
    shape, scale = int(rng.integers(1, 4)), log_uniform(rng, 1, 1e9)
    gross, phases = tw.Compound(count, tw.Gamma(shape=shape, scale=scale)), np.bincount(n.astype(int) * shape, weights)
    year = shape * scale * max(n @ weights, 1)
    limit, attachment = (float(f"{year * log_uniform(rng, 0.3, 2):.2g}") for _ in range(2))
    if (pick := rng.random()) < 0.3:
        limit = limit if pick < 0.2 else math.inf
        pieces = exact.annual_retained(phases, scale, limit, attachment)
        return beside_an_edge(rng, tw.Retained(gross, limit=limit, attachment=attachment), pieces, scale, attachment)
    attachment = attachment if pick < 0.65 else 0.0
    pieces = exact.annual_layer(phases, scale, limit, attachment)
    return beside_an_edge(rng, tw.Layer(gross, limit=limit, attachment=attachment), pieces, scale, limit)


def fixed_cost(rng: Generator) -> Case:
    cost = draw_unit(rng) * int(rng.integers(1, 100))
    small, law = draw_gamma_line(rng, size := cost / log_uniform(rng, 10, 1e6), whole=False)
    lines = {"cost": tw.Compound(tw.Discrete([1], [1]), tw.Discrete([cost], [1])), "small": small}
    return just_above(rng, atoms_beside(lines, [(np.ones(1, int), np.ones(1))], cost, law), cost, size)


def density_edge(rng: Generator) -> Case:
    """Claims whose density starts with a jump at a threshold."""
    count, counts = draw_modest_count(rng, 0.005, 1, wildest=0.15)
    threshold = draw_unit(rng) * int(rng.integers(1, 11))
    scale = threshold * log_uniform(rng, 1e-4, 1)
    large = tw.Compound(count, tw.GeneralizedPareto(shape=0, scale=scale, threshold=threshold))
    return beside_an_edge(rng, large, exact.shifted_claims(counts, threshold), scale, threshold)
