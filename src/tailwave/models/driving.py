"""Which counts a portfolio's frequency factors drive, and by how much."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from tailwave.base.arrays import Integers
from tailwave.base.errors import InputError
from tailwave.dependence.factors import FrequencyFactor
from tailwave.frequency.clusters import clusters_of
from tailwave.frequency.factors import Driven, Factor, Factors, Loadings, factors_of, own_count
from tailwave.models import description
from tailwave.models.columns import LikeLines
from tailwave.models.model import Model
from tailwave.transform.streams import Block, Stream

_NO_VARIANCE = 1e-30
_ROUNDING = 1e-9  # in weights that were meant to add up to 1


class Driving:
    """The `factors` of the lines with these `names`."""

    def __init__(self, factors: Mapping[Hashable, FrequencyFactor], names: Sequence[Hashable]) -> None:
        self.names, places = names, {name: place for place, name in enumerate(names)} if factors else {}
        weights = np.zeros((len(names), len(factors)))
        for column, factor in enumerate(factors.values()):
            weights[[places[line] for line in factor.lines], column] = list(factor.lines.values())
        if (sums := weights.sum(axis=1)).max() > 1 + _ROUNDING:
            raise InputError(
                f"the weights of line {names[int(sums.argmax())]!r} on the frequency factors add up to "
                f"{sums.max():.12g}; the most is 1. A list of lines gives each a weight of 1"
            )
        variances = np.array([factor.cv**2 for factor in factors.values()])
        kept = (variances > _NO_VARIANCE) & weights.any(axis=0)
        gammas = Factors(Factor(int(k), 1 / float(variances[k]), float(variances[k])) for k in np.flatnonzero(kept))
        self.loadings = Loadings.of(gammas, weights[:, kept] / np.maximum(sums, 1)[:, None])
        self._is_driven = weights[:, kept].sum(axis=1) > 0

    def streams(self, place: int, given: Sequence[Stream]) -> list[Stream]:
        """Those of one line. Any factors inside it are its own, even if another line is the same object."""
        streams = [stream.on_line(place) for stream in given]
        if self._is_driven[place]:
            return [Stream(self.loadings.on(own_count(count), place), hits) for count, hits in streams]
        own = {f: f._replace(key=(place, f.key)) for stream in streams for f in factors_of(stream.frequency)}
        return [stream.with_factors(own) for stream in streams] if own else streams

    def block(self, group: LikeLines) -> Block:
        return group.block(self.loadings.rows(group.places))

    def check(self, groups: Sequence[LikeLines], others: Mapping[int, Model]) -> None:
        """Refuse a driven line that has no rate to multiply. In a table that shows at the least of some parameter."""
        lines = {place: line for place, line in others.items() if self._is_driven[place]}
        for group in groups:
            rows: Integers = np.flatnonzero(self._is_driven[group.places])
            least = {int(rows[column[rows].argmin()]) for column in group.frequency.columns.values() if rows.size}
            lines |= {int(group.places[row]): group.line(row) for row in least}
        for place, line in lines.items():
            if fault := _fault(line):
                raise InputError(f"a frequency factor cannot drive line {self.names[place]!r}: {fault}")


def _fault(line: Model) -> str | None:
    if not line.has_events:
        return (
            "it enters as a year's total, under annual terms or with a dependence of its own. Write annual terms as a "
            "treaty on the whole portfolio, and put all the factors in one portfolio"
        )
    for count, _ in line.streams:
        if isinstance(count, Driven):
            return "it has frequency factors of its own. Put all the factors in one portfolio"
        if not clusters_of(count):
            return (
                f"its count {description.describe(count)} has no rate to multiply. Use a Poisson, a negative binomial, "
                "or a generalized Poisson with theta >= 0"
            )
    return None
