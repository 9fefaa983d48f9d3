"""Parameters drawn in proportion to their likelihood, by a random walk (Metropolis) that learns its own steps."""

import math

import numpy as np

from tailwave.base.arrays import Real
from tailwave.fitting.likelihood import Problem

_LEARNING, _THINNING = (100, 200, 400), 5  # steps in each round of learning; steps to a draw, for each coordinate
_ACCEPTED = 0.3
_MANY, _NARROW = 2000, 0.1  # observations, and a coordinate's deviation, with which the likelihood is taken as normal


def drawn(problem: Problem, size: int, rng: np.random.Generator) -> list[dict[str, float]]:
    covariance = problem.covariance(start := problem.optimum())
    if covariance is not None and problem.size >= _MANY and np.diag(covariance).max() < _NARROW**2:
        points = np.clip(rng.multivariate_normal(start, covariance, size), *np.transpose(problem.search.bounds))
    else:
        points = _walked(
            problem, start, np.eye(start.size) / problem.size if covariance is None else covariance, size, rng
        )
    return list(map(problem.parameters, rng.permutation(points)))


def _walked(problem: Problem, point: Real, covariance: Real, size: int, rng: np.random.Generator) -> Real:
    (low, high), prior = np.transpose(problem.search.bounds), problem.search.log_prior

    def height(at: Real) -> float:
        if ((at < low) | (at > high)).any():
            return -math.inf
        return (prior(*at) if prior else 0.0) - problem.size * problem.cost(at)

    here, every = height(point), _THINNING * point.size
    for steps, is_learning in (*((own, True) for own in _LEARNING), (size * every, False)):
        moves = rng.multivariate_normal(0 * point, covariance, steps, check_valid="ignore")
        path, stride = np.empty((steps, point.size)), 2.4 / math.sqrt(point.size)
        for place, (move, luck) in enumerate(zip(moves, rng.standard_exponential(steps), strict=True)):
            if is_accepted := (there := height(point + stride * move)) + luck > here:
                point, here = point + stride * move, there
            path[place], stride = point, stride * math.exp(0.2 * (is_accepted - _ACCEPTED) * is_learning)
        covariance = np.atleast_2d(np.cov(path.T)) + 1e-6 * np.diag(np.diag(covariance))
    return path[every - 1 :: every]
