"""Where to start looking for a quantile. A poor start costs time, never accuracy."""

import math

import numpy as np
from scipy import special

from tailwave.transform.book import Book

_LADDER = 2.0 ** np.arange(-12, 61)


def guess(book: Book, level: float) -> float:
    """The normal power approximation, or for a skewed total one large claim on top of the smaller ones."""
    mean, variance, third = book.rough_cumulants
    z = float(special.ndtri(level))
    if 0 < variance < math.inf and (skewness := third / variance / math.sqrt(variance)) * (1 + abs(z)) < 6:
        bend = skewness / 6 * (z * z - 1) if skewness * z > -2 else 0
        if (normal := mean + math.sqrt(variance) * (z + bend)) > 0:
            return float(normal)
    claims = [(block, claim.stand_in) for block in book.blocks for claim in block.claims]
    sizes = math.exp(np.mean([np.log(claim.typical).mean() for _, claim in claims])) * _LADDER
    above = np.ravel(
        sum(np.nan_to_num(b.events.T, posinf=100) @ b.by_row(claim.upper_tail(sizes)) for b, claim in claims)
    )
    large = math.exp(np.interp(-math.log1p(-level), -np.log(np.maximum(above, 1e-300)), np.log(sizes)))
    smaller = float(np.trapezoid((above * sizes)[sizes < large], dx=math.log(2)))
    return large + smaller if level > 0.5 else max(large, smaller)
