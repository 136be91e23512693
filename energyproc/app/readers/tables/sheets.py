"""A file as tables, through the hooks for formats and layouts."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from energyproc._files import MOST_TABLE_BYTES, PathLike, read_file
from energyproc._registry import registry
from energyproc.app.readers.tables.formats.delimited import Delimited, delimited
from energyproc.app.readers.tables.formats.encodings import decode
from energyproc.app.readers.tables.limits import check_text
from energyproc.app.readers.tables.table import Table
from energyproc.errors import InputError, suggest
from energyproc.hookspecs import Rows

log = logging.getLogger(__name__)


def read_sheets(path: PathLike, sheet: str | None = None, expected: str = "") -> Iterator[Table]:
    """A table for each sheet of a file, or for the one that is named.

    `expected` is a text that the file should hold, which helps to tell its encoding.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a file, not {type(path).__name__}.")
    content = read_file(path, MOST_TABLE_BYTES)
    sheets = registry.first("energyproc_read_table", _fault, path=Path(path), content=content) or {}
    if not expected.isascii() and isinstance(sheets.get(""), Delimited):
        sheets = {"": delimited(Path(path), decode(Path(path), content, expected))}
    if sheet is not None and "" in sheets:
        log.warning("%s is no workbook, so sheet=%r has no effect.", path, sheet)
    elif sheet is not None and sheet not in sheets:
        raise InputError(f"{path} has no sheet {sheet!r}. {suggest(sheet, sheets)}")
    for name, rows in sheets.items():
        if sheet is None or name in (sheet, ""):
            origin = f"{path}, sheet {name!r}" if len(sheets) > 1 else str(path)
            _check_size(Path(path), rows)
            plain = registry.first("energyproc_read_layout", _row_fault, rows=rows)
            has_commas = isinstance(rows, Delimited) and rows.separator == ","
            if plain is None:
                yield Table.of(origin, rows, has_commas)
            else:
                yield Table.of(f"{origin}, as a plain table", plain, has_commas)


def _check_size(path: Path, rows: Rows) -> None:
    """Cells that share one text each get a copy of it later."""
    if not isinstance(rows, Delimited):
        texts = (cell for row in rows for cell in row if isinstance(cell, str))
        check_text(path, sum(map(len, texts)))


def _fault(sheets: object) -> str | None:
    is_right = isinstance(sheets, Mapping) and not any(
        not isinstance(name, str) or _row_fault(rows) for name, rows in sheets.items()
    )
    return None if is_right else "a mapping from sheet names to lists of rows"


def _row_fault(rows: Any) -> str | None:
    def is_list(value: object) -> bool:
        return hasattr(value, "__len__") and not isinstance(value, str | bytes | Mapping)

    return None if is_list(rows) and all(map(is_list, islice(rows, 100))) else "a list of rows"


def only_one(path: PathLike, found: Sequence[Table], wanted: str) -> Table:
    """The one sheet of a file that has what is wanted."""
    if not found:
        raise InputError(f"{path}: found no {wanted}.")
    if len(found) > 1:
        names = ", ".join(table.origin.rpartition(", sheet ")[2] for table in found)
        raise InputError(f"{path}: the sheets {names} all hold data. Choose one with sheet=.")
    return found[0]
