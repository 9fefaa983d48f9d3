"""The counts that can be fitted: each one's likelihood, and the coordinates in which its optimum is sought.

Exposure multiplies the parameter that adds up over independent periods (lam, n or a), and the Sichel's random mean.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from tailwave.base.arrays import Real
from tailwave.fitting.likelihood import Search
from tailwave.frequency.generalized_negative_binomial import GeneralizedNegativeBinomial
from tailwave.frequency.generalized_poisson import GeneralizedPoisson
from tailwave.frequency.negative_binomial import NegativeBinomial
from tailwave.frequency.poisson import Poisson
from tailwave.frequency.sichel import Sichel
from tailwave.special.log_terms import log_binomial, log_poisson

_OPEN = (1e-7, 1 - 1e-7)


def _generalized_poisson(n: Real, exposure: Any, lam: float, theta: float) -> Real:
    def formula(k: Real, rate: Any) -> Real:
        return np.where(rate + k * theta > 0, log_poisson(k, rate + k * theta) - np.log1p(k * theta / rate), -np.inf)

    logs = formula(n, lam * exposure)
    if lam * np.min(exposure) < -40 * theta:  # a support this short does not add up to 1
        rates = np.reshape(lam * exposure, (-1, 1))
        totals = special.logsumexp(formula(np.arange(41.0), rates), axis=1)
        logs = logs - np.where(rates[:, 0] < -40 * theta, totals, 0)
    return logs


def _generalized_negative_binomial(n: Real, exposure: Any, a: float, b: float, alpha: float) -> Real:
    return np.asarray(log_binomial(n, a * exposure + (b - 1) * n, alpha, 1 - alpha) - np.log1p(b * n / (a * exposure)))


def _log_bessel(order: Any, x: Any) -> Any:
    """log K(x) + x, from Debye's expansion (DLMF 10.41.4) at the large orders where scipy's overflows."""
    nu = np.maximum(np.abs(order), 1)
    root = np.hypot(nu, x)
    t = nu / root
    series = 1 - t * (3 - 5 * t * t) / (24 * nu) + t * t * (81 - 462 * t * t + 385 * t**4) / (1152 * nu * nu)
    debye = 0.5 * np.log(np.pi / 2 / root) - nu * nu / (root + x) + nu * np.arcsinh(nu / x) + np.log(series)
    direct = np.log(special.kve(order, x))
    return np.where(np.isfinite(direct), direct, debye)


def _sichel(n: Real, exposure: Any, mu: float, beta: float, lam: float) -> Real:
    root, omega = np.sqrt(1 + 2 * beta * exposure), mu / beta
    bessel = _log_bessel(lam + n, omega * root) - _log_bessel(lam, omega) - 2 * mu * exposure / (1 + root)
    return np.asarray(n * np.log(mu * exposure) - special.gammaln(n + 1) - (lam + n) * np.log(root) + bessel)


def _search_generalized_poisson(mean: float, dispersion: float, least_exposure: float) -> Search:
    def lowest(m: float) -> float:
        return -min(m * least_exposure, 2) / (4 - min(m * least_exposure, 2))

    def parameters(log_mean: float, place: float) -> dict[str, float]:
        m = mean * math.exp(log_mean)
        theta = lowest(m) + (1 - lowest(m)) * place
        return {"lam": m * (1 - theta), "theta": theta}

    return Search(parameters, [(0, 1 - dispersion**-0.5 / (1 - lowest(mean)))], [(-9, 9), _OPEN])


def _search_negative_binomial(mean: float, dispersion: float, _: float) -> Search:
    def parameters(log_mean: float, log_dispersion: float) -> dict[str, float]:
        return {"n": mean * math.exp(log_mean) / math.expm1(log_dispersion), "p": math.exp(-log_dispersion)}

    return Search(parameters, [(0, math.log(dispersion))], [(-9, 9), (1e-7, 25)])


def _search_generalized_negative_binomial(mean: float, dispersion: float, _: float) -> Search:
    def parameters(log_mean: float, b_alpha: float, one_over_b: float) -> dict[str, float]:
        alpha = b_alpha * one_over_b
        return {"a": mean * math.exp(log_mean) * (1 - b_alpha) / alpha, "b": 1 / one_over_b, "alpha": alpha}

    starts = [(0, 1 - dispersion**-0.5, 0.1), (0, 1 - 1 / dispersion, 0.9)]
    return Search(parameters, starts, [(-9, 9), _OPEN, (1e-4, 1)])


def _search_sichel(mean: float, dispersion: float, _: float) -> Search:
    def parameters(log_mean: float, log_omega: float, order: float) -> dict[str, float]:
        omega, lam = math.exp(log_omega), math.sinh(order)
        with np.errstate(all="ignore"):
            mu = mean * math.exp(log_mean + _log_bessel(lam, omega) - _log_bessel(lam + 1, omega))
        return {"mu": mu, "beta": mu / omega, "lam": lam}

    return Search(parameters, [(0, math.log(mean / (dispersion - 1)), -0.5)], [(-9, 9), (-9, 18), (-5, 5)])


class _Family(NamedTuple):
    """The `growing` parameters are those that exposure multiplies."""

    build: Callable[..., Any]
    logpmf: Callable[..., Real]
    search: Callable[[float, float, float], Search]
    growing: tuple[str, ...] = ("lam",)


FAMILIES = {
    "generalized_poisson": _Family(GeneralizedPoisson, _generalized_poisson, _search_generalized_poisson),
    "poisson": _Family(
        Poisson,
        lambda counts, exposure, lam: log_poisson(counts, lam * exposure),
        lambda mean, *_: Search(lambda log_mean: {"lam": mean * math.exp(log_mean)}, [(0,)], [(-9, 9)]),
    ),
    "negative_binomial": _Family(
        NegativeBinomial,
        lambda counts, exposure, n, p: _generalized_negative_binomial(counts, exposure, n, 1, 1 - p),
        _search_negative_binomial,
        ("n",),
    ),
    "generalized_negative_binomial": _Family(
        GeneralizedNegativeBinomial, _generalized_negative_binomial, _search_generalized_negative_binomial, ("a",)
    ),
    "sichel": _Family(Sichel, _sichel, _search_sichel, ("mu", "beta")),
}
