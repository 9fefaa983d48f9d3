"""The two steps of Goovaerts & Kaas (1991) for the compound generalized Poisson.

Their theta and lambda are our lam and theta. They assume that a claim of 1 is possible; here the smallest claim
may be any m, which makes r(0) = m.
"""

from decimal import Decimal

import numpy as np

from tailwave.base.arrays import Array, Real
from tailwave.base.progress import tracked
from tailwave.recursion import panjer, precision

_NAME = "Goovaerts & Kaas's recursion"


def compound(lam: float, theta: float, claims: Real) -> Real:
    """The compound Borel first, then Panjer's recursion over a Poisson number of those: the paper's equation (24)."""
    return panjer.compound(0.0, lam, compound_borel(theta, claims))


def compound_borel(theta: float, claims: Real) -> Real:
    """The paper's equations (19) to (23). They divide by the first probability, and so may need many digits."""
    if claims[0] > 0:
        raise precision.NotApplicable("it needs claims above zero")
    if not claims.any():
        return claims
    m = int(np.flatnonzero(claims)[0])
    size = claims.size - m

    def run() -> Array:
        p, dispersion = precision.decimals(claims[m:]), Decimal(theta)
        r, alpha, beta = np.zeros((3, size), object)  # the series of u G'/G, and of t and t / (1 - theta t) over u^m
        for n in tracked(range(size), size, _NAME):
            r[n] = ((n + m) * p[n] - r[:n] @ p[n:0:-1]) / p[0]
            feedback = dispersion * (beta[: n - m + 1] @ alpha[n - m :: -1]) if n >= m else 0
            alpha[n] = (beta[:n] @ r[n:0:-1] + m * feedback) / n if n else p[0] * (-dispersion).exp()
            beta[n] = alpha[n] + feedback
        return np.asarray(alpha)

    return np.append(np.zeros(m), precision.until_settled(_NAME, 1.5 * size * size, run))
