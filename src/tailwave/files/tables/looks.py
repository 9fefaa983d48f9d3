"""How a row stands out from the data. That alone never makes it a total, but it says where to test the sums."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tailwave.base.arrays import Array, Integers
from tailwave.files.tables.column import Column, Kind

_TOTAL = (
    r"(?:grand[ -]?|sub[ -]?|zwischen|sous[ -]|del|väli)?(?:tota+l(?:es?|s|t|i|sum)?|sum(?:me|ma|a)?|som[am]?e?"
    r"|(?:ins)?gesamt\w*|ergebnis|i alt|yhteensä|razem|ogółem|celkem|spolu|összesen|toplam|ukupno|skupaj|jumlah"
    r"|σύνολο|итого|всего|разом|[合小总総][計计]|합계|소계)"
)
_LABEL = re.compile(rf"\W*{_TOTAL}(?: (?:g[ée]n[ée]ral\w*|geral|9[-9/]*))?\W*|9[-9/]* {_TOTAL}", re.IGNORECASE)
_HAS_LABEL = re.compile(rf"(?<!\w){_TOTAL}(?!\w)", re.IGNORECASE)
_STATISTIC = re.compile(
    r"\b(?:av(?:erage|g)|mean|median\w*|count|number|no\.|n|min\w*|max\w*|largest|smallest|st(?:andar)?d\w*|sd|anzahl"
    r"|nombre|aantal|antal+|recuento|mittel\w*|durchschnitt|moyenne|gemiddeld\w*|m[eé]dia|promedio|rows|records)\b",
    re.IGNORECASE,
)
_USUAL = 1 / 3
"""The share of rows that must fill a column for a gap in it to be a sign. Half of the rows may be subtotals."""


class Looks:
    """Each attribute has an entry to a row."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self.size = columns[0].codes.size
        self.usual = [column for column in columns if (column.kinds == column.usual_kind).mean() >= _USUAL]

    def _has(self, pattern: re.Pattern[str], whole: bool = False) -> Array:
        find = pattern.fullmatch if whole else pattern.search
        found = (column.by_shape(lambda shape: len(shape) < 60 and find(shape) is not None) for column in self.columns)
        return np.asarray(np.logical_or.reduce(list(found)))

    @cached_property
    def labelled(self) -> Array:
        """A cell is a word for a total and no more."""
        return self._has(_LABEL, whole=True)

    @cached_property
    def worded(self) -> Array:
        """A cell has such a word in it, as "Total loss" has too."""
        return self._has(_HAS_LABEL)

    @cached_property
    def names_a_statistic(self) -> Array:
        return self._has(_STATISTIC)

    @cached_property
    def apart(self) -> Array:
        """It lacks all that identifies the other rows: their dates, years and references."""
        marks = [c for c in self.usual if c.usual_kind in (Kind.DATE, Kind.CODE) or c.holds_years]
        if marks:
            return np.asarray(
                np.all([(c.kinds == Kind.EMPTY) | (c.kinds == Kind.WORD) | c.dashes for c in marks], axis=0)
            )
        return np.asarray((self.columns[0].usual_kind == Kind.NUMBER) & (self.columns[0].kinds == Kind.WORD))

    @cached_property
    def odd(self) -> Array:
        """It has a gap, another kind of cell than the others have, or a word for a total."""
        return np.asarray(np.any([self.worded, *(c.kinds != c.usual_kind for c in self.usual)], axis=0))

    @cached_property
    def patterns(self) -> Integers:
        """A number that rows share if they look alike. Where it overflows, it still serves as a hash."""
        found = self.labelled.astype(np.int64) + self.worded
        for column in self.usual:
            found = found * len(Kind) + np.where(column.kinds == Kind.CODE, Kind.WORD, column.kinds)
        return np.asarray(found * 2 + self.apart)

    @cached_property
    def misplaced_word(self) -> Array:
        """It has a word where the others have a value or a reference."""
        found = [column.kinds == Kind.WORD for column in self.usual if column.usual_kind != Kind.WORD]
        return np.asarray(np.any([np.zeros(self.size, bool), *found], axis=0))

    def have_their_own_word(self, places: Integers) -> bool:
        """Whether each of these rows has a word that no other has, in a column whose words otherwise repeat."""
        for column in self.columns:
            own, others = column.take(places), column.take(np.setdiff1d(np.arange(self.size), places, True))
            is_own = (own.kinds == Kind.WORD).all() and not own.is_among(others).any()
            if is_own and 3 * len(others.shapes) <= others.codes.size:
                return True
        return False
