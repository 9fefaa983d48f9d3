"""An infinitely divisible count as a Poisson number of clusters. Multiplying their rate raises its pgf to a power."""

import math
from typing import NamedTuple

from tailwave.frequency.borel import Borel
from tailwave.frequency.count import Count
from tailwave.frequency.generalized_negative_binomial import GeneralizedNegativeBinomial
from tailwave.frequency.generalized_poisson import GeneralizedPoisson
from tailwave.frequency.lagrangian import Lagrangian
from tailwave.frequency.logarithmic import Logarithmic
from tailwave.frequency.negative_binomial import NegativeBinomial
from tailwave.frequency.poisson import Poisson
from tailwave.frequency.table import constant


class Clusters(NamedTuple):
    """Their expected number, and the number of events in one."""

    rate: float
    size: Count


def clusters_of(count: Count) -> Clusters | None:
    """None for a count that is not known to be infinitely divisible."""
    match count:
        case Poisson(lam=rate) | GeneralizedPoisson(lam=rate, theta=0):
            return Clusters(rate, constant(1))
        case GeneralizedPoisson(lam=rate, theta=theta) if theta > 0:
            return Clusters(rate, Borel(theta))
        case NegativeBinomial(n=n, panjer_pair=(q, _)):
            return Clusters(-n * math.log1p(-q), Logarithmic(q))
        case GeneralizedNegativeBinomial():
            return clusters_of(count.computed_as)
        case Lagrangian() if founders := clusters_of(count.first_generation):
            return Clusters(founders.rate, Lagrangian(initial=founders.size, offspring=count.offspring_count))
    return None
