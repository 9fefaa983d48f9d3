"""Wang & Sobrero's recursion, for any count that has a recurrence with polynomial coefficients.

It carries g_i(x) = sum over n of n^i p(n) f^(*n)(x) for i = 0, ..., k, of which g_0 is the compound. It divides by
the first probability of the claims, and so is run in as many digits as it needs.
"""

import decimal
from collections.abc import Callable
from decimal import Decimal
from itertools import chain, islice, repeat
from typing import Any

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.base.progress import tracked
from tailwave.frequency.count import Count
from tailwave.frequency.poisson_beta import PoissonBeta
from tailwave.frequency.poisson_generalized_pareto import PoissonGeneralizedPareto
from tailwave.frequency.poisson_inverse_gamma import PoissonInverseGamma
from tailwave.frequency.recurrent import Recurrence, RecurrentCount
from tailwave.frequency.sichel import Sichel
from tailwave.recursion import panjer, precision

_NAME = "Wang & Sobrero's recursion"
_MOST_START_TERMS = 2_000_000
_STILL_COUNTS = 1e-20
"""A term of the starting sums with this weight is far above their last digit, which is the 40th or later."""
_ENDLESS_START = "nearly all claims are zero, so that its starting sums do not end"

MIXED_POISSONS = (Sichel, PoissonBeta, PoissonGeneralizedPareto, PoissonInverseGamma)


def compound(count: Count, claims: Real) -> Real:
    size, claims = claims.size, precision.trimmed(claims)
    if not claims.any():
        return np.asarray(np.eye(1, size)[0] * count.pmf(0))
    if claims[0] ** _MOST_START_TERMS > _STILL_COUNTS and _MOST_START_TERMS < count.mean() < np.inf:
        raise precision.NotApplicable(_ENDLESS_START)

    def run() -> Array:
        return _run(_recurrence(count), precision.decimals(claims), size)

    return precision.until_settled(_NAME, 8 * size * claims.size + 40 * size, run)


def _run(recurrence: Recurrence, claims: Array, size: int) -> Array:
    """Wang & Sobrero (1994), Theorem 1."""
    k, c, m = len(recurrence.b) - 1, len(recurrence.first), int(np.flatnonzero(claims)[0])
    powers = [np.array([Decimal(1)], object)]

    def power(n: int) -> Array:
        while len(powers) <= n:
            powers.append(np.convolve(powers[-1], claims)[:size])
        return np.asarray(np.pad(powers[n], (0, size - powers[n].size)).astype(object) * Decimal(1))

    def by_definition(x: int) -> list[Decimal]:
        terms = list(islice(chain(recurrence.terms(), repeat(Decimal(0))), x // m + 1))
        return [sum((n**i * p * power(n)[x] for n, p in enumerate(terms)), Decimal(0)) for i in range(k + 1)]

    reach = min(len(recurrence.a) * (claims.size - 1), size - 1)
    mixed = np.array(recurrence.a, object).T @ [power(j + 1)[: reach + 1] for j in range(len(recurrence.a))]
    last_row = np.array(recurrence.b, object) - mixed[:, 0]
    first = recurrence.first
    omega: Any = sum((recurrence.left(n) * first[n] - recurrence.right(n, first)) * power(n) for n in range(c))
    later, g = claims[m + 1 :], np.zeros((k + 1, size), object)
    weighted = later * np.arange(1, later.size + 1).astype(object)
    g[:, 0] = _start(recurrence, claims[0])
    for x in tracked(range(max(m, 1), size), size, _NAME):
        back = g[:, x - 1 :: -1]
        plain, by_size = back[:, : later.size] @ later[:x], back[:, : later.size] @ weighted[:x]
        t = (m * plain[1:] + by_size[1:] + by_size[:-1] - x * plain[:-1]) / (x * claims[m])  # (10)
        right = (mixed[:, 1 : x + 1] * back[:, :reach]).sum() + omega[x]  # (11)
        # (9) is bidiagonal but for its last row, so each g_i is an affine function of g_k.
        offsets, slopes = np.zeros(k + 1, object), np.ones(k + 1, object)
        for i in range(k - 1, -1, -1):
            offsets[i], slopes[i] = t[i] + offsets[i + 1] * m / Decimal(x), slopes[i + 1] * m / Decimal(x)
        pivot = last_row @ slopes
        if abs(pivot) > np.abs(last_row * slopes).sum() * Decimal("1e-25"):
            g[:, x] = offsets + slopes * ((right - last_row @ offsets) / pivot)
        elif m:
            g[:, x] = by_definition(x)
        else:
            raise precision.NotApplicable("its equations are singular for this probability of a zero claim")
    return np.asarray(g[0])


def _start(recurrence: Recurrence, zero: Decimal) -> list[Decimal]:
    """g_i(0), summed to the current precision."""
    sums, weight, quiet = [Decimal(0)] * len(recurrence.b), Decimal(1), 0
    for n, p in enumerate(recurrence.terms()):
        terms = [n**i * p * weight for i in range(len(sums))]
        sums, weight = [total + term for total, term in zip(sums, terms, strict=True)], weight * zero
        quiet = quiet + 1 if abs(terms[-1]) < sums[-1].scaleb(-decimal.getcontext().prec) else 0
        if not weight or quiet > len(recurrence.a) + 8:
            break
        if n > _MOST_START_TERMS:
            raise precision.NotApplicable(_ENDLESS_START)
    return sums


def _recurrence(count: Count) -> Recurrence:
    """The coefficients of Wang & Sobrero (1994), (18) to (21), and starting values in the current precision."""
    zero, one = Decimal(0), Decimal(1)
    if isinstance(count, RecurrentCount):
        own = count.recurrence()
        return own._replace(first=[p / count.summed[2] for p in own.first])
    if pair := count.panjer_pair:
        a, b = panjer.exact_pair(*pair)
        return Recurrence([zero, one], [[a + b, a]], [panjer.log_pgf(a, b, 0).exp()])
    assert isinstance(count, MIXED_POISSONS)
    mu, alpha, beta, lam = (Decimal(getattr(count, name, 0)) for name in ("mu", "alpha", "beta", "lam"))
    left, first = [zero, -one, one], [_in_full(_probability, count, n) for n in (0, 1)]
    match count:
        case Sichel():
            rows = [[zero, 2 * beta * lam, 2 * beta], [mu * mu, zero, zero]]
            return Recurrence([(1 + 2 * beta) * x for x in left], rows, first)
        case PoissonBeta():
            return Recurrence(left, [[zero, mu + alpha + beta - 1, one], [-mu * alpha, -mu, zero]], first)
        case PoissonGeneralizedPareto():
            return Recurrence(left, [[zero, -alpha - mu, one], [mu * beta, mu, zero]], first)
    return Recurrence(left, [[zero, -alpha, one], [mu, zero, zero]], first)


def _in_full(formula: Callable[..., Any], *arguments: Any) -> Decimal:
    import mpmath

    context = mpmath.MPContext()
    context.dps = decimal.getcontext().prec + 10
    return Decimal(context.nstr(formula(context, *arguments), context.dps))


def _probability(mp: Any, count: Count, n: int) -> Any:
    """P(N = n) in closed form, for n of 0 or 1."""
    mu, alpha, beta, lam = (mp.mpf(getattr(count, name, 0)) for name in ("mu", "alpha", "beta", "lam"))
    match count:
        case Sichel():
            root = mp.sqrt(1 + 2 * beta)
            return mu**n * mp.besselk(lam + n, mu / beta * root) / mp.besselk(lam, mu / beta) / root ** (lam + n)
        case PoissonBeta():
            return (mu * alpha / (alpha + beta)) ** n * mp.hyp1f1(alpha + n, alpha + beta + n, -mu)
        case PoissonGeneralizedPareto():
            return mu**n * mp.gamma(beta + n) * mp.hyperu(beta + n, n + 1 - alpha, mu) / mp.beta(alpha, beta)
    return 2 * mu ** ((alpha + n) / 2) * mp.besselk(n - alpha, 2 * mp.sqrt(mu)) / mp.gamma(alpha)
