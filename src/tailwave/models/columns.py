"""A portfolio's lines held as columns of parameters, so that a million of them need not each be an object."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from tailwave.base.arrays import Array, Integers, Real
from tailwave.frequency.factors import Loadings
from tailwave.models.compound import Compound
from tailwave.models.terms import Layer
from tailwave.severity.paid_stack import PaidStack
from tailwave.transform.streams import Block


class Family(NamedTuple):
    """A class, and a column to each of its arguments."""

    kind: Any
    columns: dict[str, Real]

    def member(self, row: int, *leading: Any) -> Any:
        return self.kind(*leading, **{key: column[row].item() for key, column in self.columns.items()})

    def stack(self) -> Any:
        return self.kind.of_columns(**{key: column[:, None] for key, column in self.columns.items()})


class LikeLines(NamedTuple):
    """Compounds of the same families, at these rising `places` among the lines. `terms` are those of a `Layer`."""

    places: Integers
    frequency: Family
    severity: Family
    terms: dict[str, Real]

    def line(self, row: int) -> Compound:
        count, claim = self.frequency.member(row), self.severity.member(row)
        return Compound(count, Family(Layer, self.terms).member(row, claim) if self.terms else claim)

    def where(self, chosen: Array) -> "LikeLines":
        def cut(columns: dict[str, Real]) -> dict[str, Real]:
            return {key: column[chosen] for key, column in columns.items()}

        count, claim = (Family(kind, cut(columns)) for kind, columns in (self.frequency, self.severity))
        return LikeLines(self.places[chosen], count, claim, cut(self.terms))

    def block(self, loadings: Loadings) -> Block:
        """For two or more lines whose families can be stacked."""
        claim = self.severity.stack()
        if self.terms:
            usual = {"attachment": 0.0, "limit": np.inf, "share": 1.0}
            terms = (np.broadcast_to(self.terms.get(key, usual[key]), self.places.size) for key in usual)
            claim = PaidStack(claim, *(column[:, None] for column in terms))
        return Block(self.frequency.stack(), (claim,), (self.places,), loadings)


class LineColumns(Mapping[Hashable, Compound]):
    """Lines by name. Those in `groups` are built when asked for, and the `others` are given by their places."""

    def __init__(self, names: Sequence[Hashable], groups: Sequence[LikeLines], others: Mapping[int, Compound]) -> None:
        self.names, self.groups = tuple(names), tuple(group for group in groups if group.places.size > 1)
        self.others = {**others, **{int(group.places[0]): group.line(0) for group in groups if group.places.size == 1}}
        self._in_use: WeakValueDictionary[int, Compound] = WeakValueDictionary(self.others)

    def __reduce__(self) -> tuple[Any, ...]:
        return LineColumns, (self.names, self.groups, self.others)

    @cached_property
    def _places(self) -> dict[Hashable, int]:
        return {name: place for place, name in enumerate(self.names)}

    @cached_property
    def _owners(self) -> Integers:
        owners = np.zeros(len(self), np.int64)
        for index, group in enumerate(self.groups):
            owners[group.places] = index
        return owners

    def __getitem__(self, name: Hashable) -> Compound:
        if (line := self._in_use.get(place := self._places[name])) is None:
            group = self.groups[self._owners[place]]
            line = self._in_use.setdefault(place, group.line(int(group.places.searchsorted(place))))
        return line

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)

    def __hash__(self) -> int:
        return hash(frozenset(self.items()))

    def __repr__(self) -> str:
        return repr(dict(self))
