"""The moment transforms of a total, as mixtures of totals (Faroughi, Li & Ren, 2024, section 4).

The size-biased transform of a sum replaces one term, chosen in proportion to its mean, by its own transform
(their Remark 2). That of a compound is one size-biased claim on top of a compound whose count is the size-biased
count less one (Theorem 3). Higher orders repeat the step, as in the paper's equation (15).
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from tailwave.base.arrays import Real
from tailwave.base.distribution import Cumulants
from tailwave.base.errors import InputError
from tailwave.frequency.count import Count
from tailwave.frequency.factors import Driven, Factors, clusters
from tailwave.frequency.table import constant
from tailwave.severity.size_biased import size_biased
from tailwave.solver.laws import Listed
from tailwave.solver.mixture import MixedSource
from tailwave.solver.solver import solver_for
from tailwave.solver.source import Estimate, Source
from tailwave.transform.book import Book
from tailwave.transform.streams import Hit, Stream

Mixture: TypeAlias = list[tuple[float, Sequence[Stream]]]

MOST_COMPONENTS = 2000


@np.errstate(all="ignore")
def transformed(mixture: Mixture, order: int) -> tuple[float, Mixture]:
    """E[S^order], and the transform of that order. It has no components if the moment is zero or infinite."""
    moment = 1.0
    for _ in range(order):
        merged: dict[frozenset[tuple[Stream, int]], float] = defaultdict(float)
        for weight, streams in mixture:
            for mean, _, changed in one_term_biased(streams):
                if mean == math.inf:
                    return math.inf, []
                merged[frozenset(Counter(changed).items())] += weight * mean
                if len(merged) > MOST_COMPONENTS:
                    raise InputError(
                        f"order {order} would take more than {MOST_COMPONENTS:,} separate totals for this many "
                        "lines. Use a lower order, or merge lines"
                    )
        mean = math.fsum(merged.values())
        moment *= mean
        mixture = [(weight / mean, list(Counter(dict(key)).elements())) for key, weight in merged.items()]
    return moment, mixture


def upper_moments(source: Source, mixture: Mixture, x: Real, order: int) -> Estimate:
    """E[S^order; S > x], as E[S^order] times the tail of the moment transform (Denuit, 2020)."""
    x, share = np.maximum(x, 0), source.tolerance / 4
    if order == 1:
        reading = source.read(x, lambda r: (share * r.sf, share * (r.stop_loss + x * r.sf)))
        return Estimate(reading.stop_loss + x * reading.sf, reading.stop_loss_error + x * reading.error)
    moment, biased = transformed(mixture, order)
    if not biased:
        return Estimate(np.full(x.size, moment), np.zeros(x.size))
    found = np.zeros((2, x.size))
    for weight, streams in biased:  # one solver at a time, since each may fill the memory that one question has
        reading = solver_for(Book(streams, 1), source.tolerance).read(x, lambda r: (share * r.sf, math.inf))
        found += moment * weight * np.array([reading.sf, reading.error])
    return Estimate(*found)


def as_source(mixture: Mixture, rtol: float) -> MixedSource:
    """The mixture's readings."""
    law = Listed(np.array([weight for weight, _ in mixture]))
    return MixedSource(law, lambda node: solver_for(Book(mixture[int(node)][1], 1), rtol))


def cumulants(mixture: Mixture) -> Cumulants:
    parts = [(weight, Book(streams, 1).cumulants) for weight, streams in mixture]
    mean = math.fsum(weight * part.mean for weight, part in parts)
    second = third = 0.0
    for weight, (own_mean, variance, central) in parts:
        shift = own_mean - mean
        second += weight * (variance + shift**2) if variance < math.inf else math.inf
        third += weight * (central + 3 * variance * shift + shift**3) if central < math.inf else math.inf
    return Cumulants(mean, second, third)


def one_term_biased(given: Sequence[Stream]) -> Iterator[tuple[float, int, list[Stream]]]:
    """For each hit: its expected total, its first line, and the streams with that hit weighted by its size."""
    streams = [stream.on_line(0) for stream in given]
    for index, (count, hits) in enumerate(streams):
        for place, (claim, lines) in enumerate(hits):
            if not (count.mean() and claim.mean()):
                continue
            if count.mean() * claim.mean() == math.inf:
                yield math.inf, 0, []
                return
            biased = (*hits[:place], Hit(size_biased(claim), lines), *hits[place + 1 :])
            for events, others, own in _beside_one_event(streams, index):
                rest = [Stream(own.reduced_count(1), hits)] if own.support[1] > 1 else []
                yield (
                    events * claim.mean(),
                    given[index].hits[place].lines[0],
                    [*others, *rest, Stream(constant(1), biased)],
                )


def _beside_one_event(streams: list[Stream], index: int) -> Iterator[tuple[float, list[Stream], Count]]:
    """The kinds of a stream's events: how many are expected, the other streams, and the count that the event is in.

    Under factors that count is its own cluster, and the factor that brought it has its shape raised by one.
    """
    if not isinstance(frequency := streams[index].frequency, Driven):
        yield frequency.mean(), [*streams[:index], *streams[index + 1 :]], frequency
        return
    factors = Factors.of([frequency])
    means = frequency.count.mean() * factors.loadings([frequency]).weights[0] * factors.means
    for mean, raised in zip(means.tolist(), [{}, *({f: f._replace(shape=f.shape + 1)} for f in factors)], strict=True):
        if mean:
            yield mean, [stream.with_factors(raised) for stream in streams], clusters(frequency).size
