"""The one tolerant table reader that every other reader is built on."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, reduce
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from energyproc._arrays import Array, Index, Mask
from energyproc.app.readers.tables import numbers
from energyproc.app.readers.tables.formats.delimited import Delimited
from energyproc.app.readers.tables.formats.packed_text import Packed
from energyproc.app.readers.tables.limits import MOST_CELLS
from energyproc.errors import Faults, InputError, suggest
from energyproc.hookspecs import Rows

Cells = NDArray[Any]

_MOST_ALIKE = 10
"""So many rows are listed for one kind of fault."""


class RowsError(InputError):
    """Some rows, at `lines` of their file, cannot be read. The others may be."""

    faults: tuple[str, ...]
    lines: Index


class UnsettledError(InputError):
    """An argument is needed. With `assumed` in its place, further faults can be looked for."""

    assumed: dict[str, Any]


def key(header: str) -> str:
    """A header as it is compared: without regard to case, spacing or the form of accents."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", header)).strip().casefold()


def words(header: str) -> str:
    """Likewise, with "HourEnding" as two words."""
    return key(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2}|I[Dd]\b)", " ", header))


def _bare(header: str) -> str:
    return key(re.sub(r"[(\[].*?[)\]]", " ", header))


def text(cell: str | float) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def each(
    cells: Cells | pd.Categorical, function: Callable[[Any], Any], dtype: Any = object
) -> Cells:
    """A function of every cell, worked out once for each distinct one."""
    if isinstance(cells, pd.Categorical):
        codes, distinct = cells.codes, cells.categories.tolist()
    else:
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)  # type: ignore[assignment]
    return np.array([function(cell) for cell in distinct], dtype=dtype).take(codes, axis=0)


def _grid(cells: Cells, widths: Index, width: int, blank: object) -> Cells:
    """Rows that lie end to end, one under the other and filled up to a width."""
    if (widths == width).all():
        return cells.reshape(-1, width)
    grid = np.full((len(widths), width), blank, dtype=cells.dtype)
    grid[np.arange(width) < widths[:, None]] = cells
    return grid


@frozen(eq=False)
class Table:
    """The rows of one sheet that are not blank, with their row numbers in the file."""

    origin: str
    _cells: Cells | Packed
    lines: Index
    headers: tuple[str, ...] = ()
    has_commas: bool = False
    title: str = ""
    """The text above the headers."""
    remarks: tuple[str, ...] = ()
    """The rows of text among and below the data."""
    unread: tuple[int, ...] = ()
    """The lines that were taken out for a fault."""
    _packed: dict[int, Packed] = field(factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, origin: str, rows: Rows, has_commas: bool = False) -> "Table":
        """`has_commas` says that commas separated the fields, so a point is a decimal point."""
        widths = (
            rows.widths if isinstance(rows, Delimited) else np.fromiter(map(len, rows), np.intp)
        )
        width = int(widths.max(initial=1))
        if len(rows) * width > MOST_CELLS:
            raise InputError(f"{origin} has more than {MOST_CELLS:,} cells. Split the file.")
        cells: Cells | Packed
        if isinstance(rows, Delimited):
            flat = rows.cells.stripped(str.strip)
            cells = Packed(
                flat.content, *(_grid(e, widths, width, 0) for e in (flat.start, flat.stop))
            )
            filled = reduce(np.logical_or, (cells.start < cells.stop).T)
        else:
            given = (c.strip() if isinstance(c, str) else c for c in chain.from_iterable(rows))
            cells = _grid(np.fromiter(given, object), widths, width, "")
            filled = (cells != "").any(axis=1)
        return cls(origin, cells, np.arange(len(rows)) + 1, (), has_commas).only(filled)

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def cells(self) -> Cells:
        """Slow for a long file, unlike `at`, `texts` and `numbers`."""
        return self.at(slice(None))

    def at(self, rows: int | np.integer | slice, columns: Any = slice(None)) -> Cells:
        """`cells[rows, columns]`, for several cells."""
        part = self._cells[rows, columns]
        return part.strings() if isinstance(part, Packed) else part

    def only(self, rows: Mask | slice) -> "Table":
        if not isinstance(rows, slice) and rows.all():
            return self
        return evolve(self, cells=self._cells[rows], lines=self.lines[rows])

    def error(self, row: int | np.integer | None, message: str) -> InputError:
        place = "" if row is None else f", row {self.lines[row]}"
        return InputError(f"{self.origin}{place}: {message}")

    def errors(self, rows: Mask | Index, fault: Callable[[int], str]) -> RowsError:
        """One error for several rows. `fault` says what is wrong with a row, and the remedy."""
        places = np.flatnonzero(rows) if rows.dtype == bool else rows
        messages = [str(self.error(row, fault(row))) for row in places[:_MOST_ALIKE].tolist()]
        if (more := len(places) - len(messages)) > 0:
            messages[-1] += f" The same goes for {more:,} more rows."
        faults = Faults()
        for message in messages:
            faults.add(message)
        try:
            faults.raise_any()
        except InputError as listed:
            error = RowsError(str(listed))
        error.faults, error.lines = tuple(messages), self.lines[places]
        return error

    def unsettled(
        self, row: int | np.integer | None, message: str, **assumed: object
    ) -> UnsettledError:
        error = UnsettledError(str(self.error(row, message)))
        error.assumed = assumed
        return error

    def without(self, faulty: Mask) -> "Table":
        """The other rows, which remember what was taken out."""
        if not faulty.any():
            return self
        return evolve(self.only(~faulty), unread=(*self.unread, *self.lines[faulty].tolist()))

    @contextmanager
    def blamed(self, row: int | np.integer | None) -> Iterator[None]:
        """Say that bad input met inside comes from a row."""
        try:
            yield
        except InputError as error:
            raise self.error(row, str(error)) from None

    def headed(self, headers: Sequence[str]) -> "Table":
        """The table with names for its columns. Cells beyond the last name are refused."""
        width = max((i + 1 for i, header in enumerate(headers) if header), default=len(headers))
        if (beyond := (self.at(slice(None), slice(width, None)) != "").any(axis=1)).any():
            raise self.errors(
                beyond,
                lambda _: (
                    "there are more fields than headers. If decimal commas are the cause, "
                    "save the file with semicolons between the fields."
                ),
            )
        table = evolve(self, cells=self._cells[:, :width], headers=tuple(headers[:width]))
        table.keep_packed(self._packed)
        return table

    def keep_packed(self, columns: dict[int, Packed]) -> None:
        """Take over the columns that a table with the same cells has packed already."""
        self._packed.update(columns)

    def under(self, row: int, header_rows: int = 1) -> "Table":
        """The rows from one on, with what stands above their headers as the title."""
        above = (
            " ".join(text(c) for c in cells if c != "")
            for cells in self.at(slice(max(0, row - header_rows)))
        )
        return evolve(self.only(slice(row, None)), title="\n".join(above))

    def texts(self, column: int) -> Cells:
        return each(self._column(column), text)

    def packed(self, column: int) -> Packed:
        """A column's texts."""
        if column not in self._packed:
            cells = self._cells[:, column]
            self._packed[column] = (
                cells if isinstance(cells, Packed) else Packed.of(each(cells, text).tolist())
            )
        return self._packed[column]

    def _column(self, column: int) -> Cells | pd.Categorical:
        cells = self._cells
        return self.packed(column).distinct if isinstance(cells, Packed) else cells[:, column]

    def is_numeric(self, column: int) -> bool:
        """Whether a column has values, and most of a sample of them are numbers."""
        if isinstance(self._cells, Packed):
            forms = [f for f in self.packed(column).forms.categories if not numbers.is_missing(f)]
            if all(numbers.is_plain(form, ".") or numbers.is_plain(form, ",") for form in forms):
                return bool(forms)
        distinct = pd.unique(self._column(column))
        sample = [c for c in distinct[:: len(distinct) // 200 + 1] if not numbers.is_missing(c)]
        return 2 * sum(map(numbers.is_number, sample)) >= len(sample) > 0

    def numbers(self, columns: Sequence[int], decimal: str | None = None) -> Array:
        """Some columns as (row, column) numbers, with NaN where a value is missing."""
        mark = decimal or self._decimal_mark(columns)
        if mark not in (".", ","):
            raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
        values = self._parsed(columns, mark).reshape(len(self), len(columns))

        def fault(row: int) -> str:
            column = columns[np.isinf(values[row]).argmax()]
            return (
                f"{self.at(row)[column]!r} under {self.headers[column]!r} is not a number with "
                f"the decimal mark {mark!r}. Correct it, or pass decimal=."
            )

        if np.isinf(values).any():
            raise self.errors(np.asarray(np.isinf(values).any(axis=1)), fault)
        return values

    def _parsed(self, columns: Sequence[int], mark: str) -> Array:
        """Infinite where a cell is no number."""

        def parse(cell: str | float) -> float:
            return np.inf if (number := numbers.parse(cell, mark)) is None else number

        if not isinstance(self._cells, Packed):
            return each(self._cells[:, columns].ravel(), parse, float)
        cells = self.packed(columns[0]) if len(columns) == 1 else self._cells[:, columns].ravel()
        values = numbers.parse_plain(cells, mark)
        rest = np.isnan(values)
        values[rest] = each(cells[rest].distinct, parse, float)
        return values

    def _decimal_mark(self, columns: Sequence[int]) -> str:
        if mark := numbers.decimal_mark(self.at(slice(50), columns).ravel()):  # mostly enough
            return mark
        cells = np.column_stack([np.asarray(self._column(c)) for c in columns]).ravel()
        if mark := numbers.decimal_mark(distinct := pd.unique(cells)):
            return mark
        unclear = (
            c
            for c in distinct
            if isinstance(c, str)
            and numbers.parse(c, ".") != numbers.parse(c, ",")
            and not numbers.is_missing(c)
        )
        if (first := next(unclear, None)) is None:
            return "."
        if self.has_commas and not any("," in text(cell) for cell in distinct):
            return "."
        if mark := numbers.decimal_mark(self.at(slice(2000)).ravel()):
            return mark
        raise self.unsettled(
            (cells == first).argmax() // len(columns),
            f"{first!r} could have a decimal mark or a thousands separator. "
            "Pass decimal='.' or decimal=','.",
            decimal=".",
        )

    def find(self, name: str, among: Sequence[int]) -> int:
        """The column whose header is `name`, or else the only one that contains it."""
        exact = [i for i in among if key(name) in (key(self.headers[i]), _bare(self.headers[i]))]
        found = exact or [i for i in among if key(name) in key(self.headers[i])]
        found = found if len(found) < 2 else [i for i in found if self.is_numeric(i)] or found
        if len(found) == 1:
            return found[0]
        choices = suggest(name, (" ".join(self.headers[i].split()) for i in found or among))
        cause = "fits several columns" if found else "is no column"
        raise self.error(None, f"column={name!r} {cause}. {choices}")
