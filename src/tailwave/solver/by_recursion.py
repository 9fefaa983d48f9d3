"""A discretised book worked out by the recursions and direct convolution."""

from functools import reduce
from itertools import accumulate

import numpy as np

from tailwave.base.arrays import SMALLEST, Real
from tailwave.base.progress import tracked
from tailwave.frequency.factors import independent, own_count
from tailwave.recursion import methods, precision
from tailwave.recursion.convolution import convolve, defining_sum
from tailwave.severity.discretize import dense
from tailwave.severity.protocol import BELOW_ZERO
from tailwave.severity.severity import Severity
from tailwave.solver.table import TableSource
from tailwave.transform.book import Book
from tailwave.transform.streams import Stream


def claim_array(claim: Severity, step: float, size: int) -> Real:
    """The probabilities of a lattice claim on the grid."""
    return np.asarray(dense(claim.measure(BELOW_ZERO, (size - 1) * step, SMALLEST), step, size)[0])


def tabulate(book: Book, size: int, method: str) -> TableSource:
    assert book.step
    step, nothing = book.step, np.eye(1, size)[0]
    counts = [independent(stream.frequency, "the recursions") for stream in book.streams]
    precision.afford("convolving the lines", (book.size - 1) * size * size / 2)
    claims = [[claim_array(claim, step, size) for claim, _ in hits] for _, hits in book.streams]
    totals = [
        methods.compound(count, reduce(convolve, own), method, _positive(stream))
        for count, stream, own in tracked(zip(counts, book.streams, claims, strict=True), len(claims), "lines")
    ]
    before = list(accumulate(totals, convolve, initial=nothing))

    def weighted() -> Real:
        """E[line; S = x], as the line's own size-biased part convolved with all the others: equations (21), (22)."""
        if book.lines == 1 and method != "ambagaspitiya":
            return np.asarray((before[-1] * np.arange(size))[None])
        result, after = np.zeros((book.lines, size)), nothing
        for index in reversed(range(len(totals))):
            others = convolve(before[index], after)
            for line, own in _weighted(book.streams[index], claims[index], totals[index], step, method):
                result[line] += convolve(own, others)
            after = convolve(after, totals[index])
        return result

    return TableSource(before[-1], step, book.support, book.means, weighted)


def _positive(stream: Stream) -> float:
    """P(an event costs something), from the claims' own tails, which keep the digits of a small one."""
    return reduce(lambda p, q: p + (1 - p) * q, (float(claim.sf(0.0)) for claim, _ in stream.hits))


def _weighted(stream: Stream, claims: list[Real], total: Real, step: float, method: str) -> list[tuple[int, Real]]:
    """E[line; the stream's total = x] for each line that it hits."""
    count, hits = own_count(stream.frequency), stream.hits
    event, points = reduce(convolve, claims), np.arange(total.size, dtype=float)
    if len(lines := {line for hit in hits for line in hit.lines}) == 1:
        return [(lines.pop(), methods.weighted(count, event, total, method))]
    other_events = count.mean() * defining_sum(count.reduced_count(1), event)
    found = []
    for index, (claim, own) in enumerate(hits):
        rest = reduce(convolve, claims[:index] + claims[index + 1 :], other_events)
        amounts = claims[index] * points * claim.proportions(points * step)
        found += [(line, convolve(amount, rest)) for line, amount in zip(own, amounts, strict=True)]
    return found
