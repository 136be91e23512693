"""Many texts as places in one run of bytes.

Making a string of each cell of a long file takes longer than all the rest of reading it. Here numpy
cuts and compares the cells, and only the distinct ones become strings.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from energyproc._arrays import Index

_WORD = 8
_LONGEST = 8 * _WORD
"""Longer texts are compared as strings, or one long footer would slow down every row."""
_MASKS = np.frombuffer(b"".join(bytes(n).ljust(_WORD, b"\xff") for n in range(_WORD + 1)), "<u8")
"""Each hides all but the first n bytes of a word, under a byte that is never in UTF-8."""
_ZEROED = bytes.maketrans(b"123456789", b"000000000")


def utf8(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


def padded(content: bytes) -> bytes:
    """With room to read whole words from the start of any text."""
    return content + bytes(_LONGEST)


class Packed:
    """The texts `content[start:stop]`, in the shape of `start`. The content is `padded` UTF-8."""

    def __init__(self, content: bytes, start: Index, stop: Index) -> None:
        self.content, self.start, self.stop = content, start, stop

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Packed":
        whole = "".join(texts)
        sizes = map(len, texts if whole.isascii() else map(utf8, texts))
        edges = np.append(0, np.fromiter(sizes, np.intp, len(texts)).cumsum())
        return cls(padded(utf8(whole)), edges[:-1], edges[1:])

    def ravel(self) -> "Packed":
        return Packed(self.content, self.start.ravel(), self.stop.ravel())

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, index: Any) -> "Packed":
        return Packed(self.content, self.start[index], self.stop[index])

    def strings(self) -> NDArray[Any]:
        spans = zip(self.start.ravel().tolist(), self.stop.ravel().tolist(), strict=True)
        texts = [self.content[a:b].decode(errors="surrogatepass") for a, b in spans]
        return np.array(texts, dtype=object).reshape(self.start.shape)

    def cut(self, start: Index, stop: Index) -> "Packed":
        """A part of each text, between two counts of bytes."""
        return Packed(self.content, self.start + start, self.start + stop)

    def stripped(self, strip: Callable[[str], str]) -> "Packed":
        """As `strip` leaves each text. It may take only white space, from the ends."""
        is_graphic = np.isin(np.arange(256), range(ord("!"), ord("~") + 1))
        ends = is_graphic.take(self._bytes(self.start)) & is_graphic.take(
            self._bytes(self.stop - 1)
        )
        if not len(loose := np.flatnonzero(~ends & (self.start < self.stop))):
            return self
        forms = self[loose].forms
        pairs = [(utf8(form), utf8(strip(form))) for form in forms.categories]
        start, stop = self.start.copy(), self.stop.copy()
        start[loose] += np.take([form.index(kept) for form, kept in pairs], forms.codes)
        stop[loose] = start[loose] + np.take([len(kept) for _, kept in pairs], forms.codes)
        return Packed(self.content, start, stop)

    def digits(self) -> Index:
        """The digits of each short text as a whole number, whatever stands between them."""
        start, size = np.ascontiguousarray(self.start), self.stop - self.start
        number = np.zeros(len(self), dtype=np.int64)
        for place in range(size.max(initial=0)):
            digit = self._bytes(start, place) - np.uint8(ord("0"))
            is_digit = (digit < 10) & (place < size)
            number *= 1 + np.uint8(9) * is_digit
            number += digit * is_digit
        return number

    @cached_property
    def distinct(self) -> pd.Categorical:
        """The texts, whose categories are in order of appearance."""
        return self.examples(self.codes())

    @cached_property
    def forms(self) -> pd.Categorical:
        """Likewise, with 0 for every digit. A column of numbers or times has few forms."""
        return self.examples(self.codes(_ZEROED), _ZEROED)

    def codes(self, translation: bytes | None = None) -> Index:
        """From 0 in order of appearance, and the same for texts that are equal once translated."""
        words = np.ndarray(len(self.content) - _WORD + 1, "<u8", self.content, strides=(1,))
        start, size = np.ascontiguousarray(self.start), self.stop - self.start
        codes = np.zeros(len(self), dtype=np.intp)
        for done in range(0, min(size.max(initial=0), _LONGEST), _WORD):
            word = words[done:][start]
            if size.min() < done + _WORD:
                word |= _MASKS.take(size - done, mode="clip")
            if translation:
                word = np.frombuffer(word.tobytes().translate(translation), "<u8")
            codes = refined(codes, word)
        if (is_long := size > _LONGEST).any():
            seen: dict[bytes, int] = {}
            whole = np.full(len(self), -1)
            long = (utf8(text).translate(translation) for text in self[is_long].strings())
            whole[is_long] = [seen.setdefault(text, len(seen)) for text in long]
            codes = refined(codes, whole)
        return codes

    def examples(self, codes: Index, translation: bytes | None = None) -> pd.Categorical:
        """In place of each text, one that has the same code."""
        example = np.zeros(codes.max(initial=-1) + 1, dtype=np.intp)
        example[codes] = np.arange(len(codes))
        texts = self[example].strings()
        if translation:
            texts[:] = [text.translate(translation) for text in texts]
        return pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object))

    def _bytes(self, places: Index, shift: int = 0) -> NDArray[np.uint8]:
        return np.frombuffer(self.content, np.uint8, offset=shift).take(places)


def refined(codes: Index, values: NDArray[Any]) -> Index:
    """Codes that also tell apart the rows in which some values differ."""
    if (values == values[0]).all():
        return codes
    own, found = pd.factorize(values, size_hint=1)  # else it makes room for every row to differ
    return pd.factorize(codes * len(found) + own, size_hint=1)[0] if codes.any() else own
