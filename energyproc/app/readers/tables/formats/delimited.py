"""Text to rows of cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from energyproc._arrays import Index
from energyproc.app.readers.tables.formats.packed_text import Packed, padded, utf8
from energyproc.app.readers.tables.limits import MOST_CELLS, MOST_COLUMNS
from energyproc.errors import InputError

_SEPARATORS = "\t;|,"
_BATCH = 256


class Delimited(Sequence[tuple[str, ...]]):
    """Rows that were text: all their cells end to end, and how many each row has."""

    def __init__(self, cells: Packed, widths: Index, separator: str) -> None:
        self.cells, self.widths, self.separator = cells, widths, separator
        self._edges = np.append(0, np.cumsum(widths))

    def __len__(self) -> int:
        return len(self.widths)

    def __getitem__(self, index: int | slice) -> Any:
        rows = range(len(self))[index]
        if isinstance(rows, int):
            return self[rows : rows + 1][0]
        if rows.step != 1 or not rows:
            return [self[row] for row in rows]
        edges = self._edges[rows.start : rows.stop + 1]
        cells = self.cells[edges[0] : edges[-1]].strings().tolist()
        return [tuple(cells[a:b]) for a, b in pairwise((edges - edges[0]).tolist())]

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        for first in range(0, len(self), _BATCH):
            yield from self[first : first + _BATCH]


def delimited(path: Path, text: str) -> Delimited:
    separator = _separator(text)
    if text.count(separator) + max(text.count("\n"), text.count("\r")) > MOST_CELLS:
        raise InputError(f"{path} has more than {MOST_CELLS:,} cells. Split the file.")
    cells, widths = _split(text, separator) or _parsed(path, text, separator)
    if widths.max(initial=0) > MOST_COLUMNS:
        raise InputError(
            f"{path}, row {widths.argmax() + 1}: there are more than {MOST_COLUMNS:,} columns. "
            "Check that the file has line breaks, and put each time in a row of its own."
        )
    return Delimited(cells, widths, separator)


def _separator(text: str) -> str:
    # Decimal commas split lines too, so any other separator that splits most lines comes first.
    # A bar also occurs in names such as BZN|FI, and has to outnumber the commas.
    sample = re.sub(r'"[^"\n]*"', "", text[:60_000])
    marks = _SEPARATORS if sample.count("|") >= sample.count(",") else _SEPARATORS.replace("|", "")
    lines = sample.splitlines()[-200:]  # titles may use another separator than the data
    splits = {mark: sum(mark in line for line in lines) for mark in marks}
    return next(mark for mark in marks if 2 * splits[mark] >= max(splits.values()))


def _parsed(path: Path, text: str, separator: str) -> tuple[Packed, Index]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        rows = list(map(tuple, reader))  # the garbage collector would keep visiting lists
    except csv.Error as error:
        raise InputError(
            f"{path}, row {reader.line_num}: {error}. Look for a quote that is not closed."
        ) from None
    cells = Packed.of(list(chain.from_iterable(rows)))
    return cells, np.fromiter(map(len, rows), np.intp, len(rows))


def _split(text: str, separator: str) -> tuple[Packed, Index] | None:
    """What `_parsed` gives, but faster; or `None` if there are quotes, or a cell is too long."""
    if not text or '"' in text:
        return None
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    content = padded(utf8(text if text.endswith("\n") else text + "\n"))
    octets = np.frombuffer(content, np.uint8)
    stop = np.flatnonzero((octets == ord(separator)) | (octets == ord("\n")))
    start = np.append(0, stop[:-1] + 1)
    if (stop - start).max() > csv.field_size_limit():
        return None
    last = np.flatnonzero(octets.take(stop) == ord("\n"))
    cells, widths = Packed(content, start, stop), np.diff(last, prepend=-1)
    if (blank := (widths == 1) & (start[last] == stop[last])).any():
        cells = cells[np.delete(np.arange(len(cells)), last[blank])]
    if (octets.take(start) == ord(" ")).any():
        cells = cells.stripped(lambda cell: cell.lstrip(" "))
    return cells, widths - blank  # a blank line has no cell
