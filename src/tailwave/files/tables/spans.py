"""Cells as spans of a file's bytes, found and compared by array operations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailwave.base.arrays import Array, Integers, Real
from tailwave.files.tables import limits

_WORD = 8  # bytes that are compared at once
_MASKS = np.array([2 ** (8 * length) - 1 for length in range(_WORD + 1)], np.uint64)
_FEW = 1000  # cells, which are quicker one by one
_WIDEST = 64  # bytes of a cell, up to which a column is compared or copied as a matrix
_QUOTE, _END = b'"\n'


@dataclass(frozen=True)
class Source:
    """UTF-8 text, with room after it for the widest read."""

    octets: Array

    @cached_property
    def words(self) -> Array:
        """The eight bytes from each place on."""
        return np.ndarray(self.octets.size - _WORD + 1, "<u8", self.octets, strides=(1,))

    @cached_property
    def shaped(self) -> "Source":
        """With every digit a 9. No other byte is raised to it."""
        nines = self.octets - np.uint8(ord("0"))
        np.less(nines, 10, out=nines.view(bool))
        nines *= ord("9")
        return Source(np.maximum(nines, self.octets, out=nines))


@dataclass(frozen=True)
class Spans:
    source: Source
    starts: Integers
    lengths: Integers

    def take(self, places: Integers) -> "Spans":
        return Spans(self.source, self.starts[places], self.lengths[places])

    def cut(self, most: Integers) -> "Spans":
        return replace(self, lengths=np.minimum(self.lengths, most))

    def shaped(self) -> "Spans":
        return replace(self, source=self.source.shaped)

    def alike(self) -> tuple[Integers, Integers]:
        """A code to each span, the same for the same bytes; and the place of one span to each code."""
        from pandas import factorize

        codes, distinct = factorize(self._word(0))
        places, size, done = np.flatnonzero(self.lengths > _WORD), distinct.size, _WORD
        while places.size:
            longer = self.take(places)
            if places.size < _FEW or done >= _WIDEST:
                finer, distinct = factorize(np.array(longer.texts(), object))
                done = longer.lengths.max()
            else:
                finer, distinct = factorize(factorize(longer._word(done))[0] * size + codes[places])
            codes[places], size, done = size + finer, size + distinct.size, done + _WORD
            places = places[longer.lengths > done]
        examples = np.full(size, -1)
        examples[codes] = np.arange(codes.size)
        is_used = examples >= 0
        return codes if is_used.all() else (np.cumsum(is_used) - 1)[codes], examples[is_used]

    def _word(self, offset: int) -> Array:
        words: Array = self.source.words[offset:][self.starts]
        if self.lengths.min(initial=offset + _WORD) < offset + _WORD:
            words &= _MASKS.take(self.lengths - offset if offset else self.lengths, mode="clip")
        return words

    def whole_numbers(self, offsets: Sequence[int]) -> Real:
        """Those whose digits stand at these offsets."""
        digits = np.lib.stride_tricks.sliding_window_view(self.source.octets, offsets[-1] + 1)[self.starts]
        return np.asarray((digits[:, offsets] & 15) @ 10.0 ** np.arange(len(offsets))[::-1])

    def texts(self) -> list[str]:
        width, content = int(self.lengths.max(initial=0)) + 1, self.source.octets.data
        if self.starts.size < _FEW or width > _WIDEST:
            spans = zip(self.starts.tolist(), (self.starts + self.lengths).tolist(), strict=True)
            joined = b"\n".join([*(content[start:end] for start, end in spans), b""])
        else:
            matrix = np.lib.stride_tricks.sliding_window_view(self.source.octets, width)[self.starts]
            matrix[np.arange(self.starts.size), self.lengths] = _END
            joined = (
                matrix if self.lengths.min() == width - 1 else matrix[np.arange(width) <= self.lengths[:, None]]
            ).tobytes()
        return joined.decode().replace('""', '"').split("\n")[:-1]


class Split(NamedTuple):
    """The spans of each column, and how many cells each row has."""

    columns: Iterator[Spans]
    widths: Integers


def split(text: str, delimiter: str) -> Split | None:
    """None unless each row is one line, and quotation marks stand only around whole cells."""
    octets = np.frombuffer(b"".join([text.encode(), b"\n" * (not text.endswith("\n")), bytes(_WIDEST)]), np.uint8)
    source, mark, is_end = Source(octets), ord(delimiter), octets == _END
    limits.check_shape(int(np.count_nonzero(is_end)), 1)
    if mark > 127 or np.count_nonzero(np.logical_or(is_end, octets == mark, out=is_end)) > limits.MOST_CELLS:
        return None
    ends = np.flatnonzero(is_end)
    if has_quotes := '"' in text:
        quotes = np.flatnonzero(octets == _QUOTE)
        before, after = octets[quotes[::2][quotes[::2] > 0] - 1], octets[quotes[1::2] + 1]
        is_inside = np.searchsorted(quotes, ends) % 2 == 1
        if not np.isin(np.append(before, after), (mark, _END, _QUOTE)).all() or (octets[ends[is_inside]] == _END).any():
            return None
        ends = ends[~is_inside]
    lasts = np.flatnonzero(octets[ends] == _END)
    widths = np.diff(lasts, prepend=-1)
    if (width := int(widths.max())) > limits.MOST_COLUMNS:  # they may be empty, which is for the slower way to find
        return None
    limits.check_shape(widths.size, width)
    edges, firsts, is_regular = np.append(-1, ends), lasts - widths + 1, widths.min() == width

    def column(place: int) -> Spans:
        cells = slice(place, None, width) if is_regular else np.minimum(firsts + place, lasts)
        starts = edges[:-1][cells] + 1
        lengths = ends[cells] - starts if is_regular else (ends[cells] - starts) * (widths > place)
        if has_quotes:
            is_quoted = (octets[starts] == _QUOTE) & (lengths > 0)
            starts, lengths = starts + is_quoted, lengths - 2 * is_quoted
        return Spans(source, starts, lengths)

    return Split(map(column, range(width)), widths)
