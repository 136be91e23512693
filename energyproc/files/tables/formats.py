"""File formats: bytes to rows of cells."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from energyproc.errors import InputError
from energyproc.files.tables.delimited import delimited
from energyproc.files.tables.encodings import decode
from energyproc.hookspecs import Rows, hookimpl

MOST_UNPACKED = 400 << 20
MOST_CELLS = 40_000_000
_MOST_BLANK, _SPARSEST = 2_000_000, 10
"""A sheet may span this many cells, and this many more for each one that holds a value."""
_FILLED = re.compile(rb"""[<:]c\s(?:[^>]*?\s)?r=["']([A-Za-z]{1,3})(\d{1,9})["'][^>]*(?<!/)>""")
_MOST_MERGED = 5000
_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@hookimpl(trylast=True)
def energyproc_read_table(path: Path, content: bytes) -> Mapping[str, Rows]:
    if content.startswith((_ZIP, _XLS)):
        return _workbook(path, content)
    return {"": delimited(path, decode(path, content))}


def _workbook(path: Path, content: bytes) -> Mapping[str, Rows]:
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(_ZIP):
            _check_size(path, zipfile.ZipFile(io.BytesIO(content)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {}
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            row, column = sheet.end or (0, 0)
            _check_area(path, row + 1, column + 1, len(content))  # a cell takes a byte at least
            sheets[name] = _unmerged(
                sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges
            )
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the native reader is no Exception
        raise InputError(
            f"{path} is not a workbook that can be read ({error}). If it is an archive, unpack it; "
            "if it is protected or damaged, save it again as xlsx or CSV."
        ) from None
    return {
        name: [[_cell(value) for value in row] for row in rows] for name, rows in sheets.items()
    }


def _check_size(path: Path, archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
        raise InputError(f"{path} unpacks to more than {MOST_UNPACKED >> 20} MiB. Split the file.")
    # The reader allocates the whole rectangle, whatever size the sheet declares.
    for name in archive.namelist():
        if cells := _FILLED.findall(archive.read(name)):
            column = max({letters for letters, _ in cells}, key=lambda c: (len(c), c)).upper()
            width = sum((letter - 64) * 26**i for i, letter in enumerate(column[::-1]))
            _check_area(path, max(int(row) for _, row in cells), width, len(cells))


def _check_area(path: Path, rows: int, columns: int, filled: int) -> None:
    if rows * columns > min(MOST_CELLS, _MOST_BLANK + _SPARSEST * filled):
        raise InputError(
            f"{path} has a sheet that reaches to row {rows:,} and column {columns:,}, which is "
            f"mostly blank or over {MOST_CELLS:,} cells. Delete stray cells, or split the file."
        )


def _unmerged(rows: list[list[Any]], ranges: Any) -> list[list[Any]]:
    """A merged cell's value holds for all its rows, and a number for all its columns too."""
    for (top, left), (bottom, right) in (ranges or ())[:_MOST_MERGED]:
        if top < len(rows) and left < len(rows[top]):
            value = rows[top][left]
            stop = left + 1 if isinstance(value, str) else min(right + 1, len(rows[top]))
            for row in rows[top : min(bottom + 1, top + _MOST_MERGED)]:
                row[left:stop] = [value] * (stop - left)
    return rows


def _cell(value: object) -> str | float:
    if isinstance(value, dt.datetime):  # a time stored as a fraction of a day is not exact
        return (value + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return float(value) if type(value) in (int, float) else str(value)  # type: ignore[arg-type]
