"""Workbooks to rows of cells."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from energyproc.app.readers.tables import limits
from energyproc.app.readers.tables.formats.workbook_trial import try_out
from energyproc.app.readers.tables.limits import MOST_CELLS
from energyproc.errors import InputError
from energyproc.hookspecs import Rows

ZIP, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_BLANK = 2_000_000
"""Any workbook may span this many cells."""
_SPARSEST = 10
"""It may span this many more for each cell that holds a value."""
_FILLED = re.compile(
    rb"""[<:]c\s(?:[^>]{0,200}?\s)?r=["']([A-Za-z]{1,3})(\d{1,9})["'][^>]{0,200}(?<!/)>"""
)
_CELL_END = re.compile(rb"[/:]c\s*>")
_SHARED_END = re.compile(rb"</(?:\w{1,20}:)?si>")
_SHARED_COUNT = re.compile(rb"""uniqueCount\s*=\s*["']\d{8}""")
_USUAL_PACKING = 30
"""A sheet of real data unpacks to less than this many times its size."""
_MOST_MERGED = 5000


def read_workbook(path: Path, content: bytes) -> Mapping[str, Rows]:
    from python_calamine import CalamineWorkbook

    try:
        if not _is_plain_xlsx(path, content):
            try_out(path, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets, spanned = {}, 0
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            row, column = sheet.end or (0, 0)
            # A cell takes a byte at least.
            _check_area(path, row + 1, column + 1, len(content), spanned)
            spanned += (row + 1) * (column + 1)
            rows = sheet.to_python(skip_empty_area=False)
            sheets[name] = _unmerged(path, rows, sheet.merged_cell_ranges)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the native reader is no Exception
        if "cell limit" in str(error).lower():
            raise InputError(
                f"{path} has a sheet of over {MOST_CELLS:,} cells. Delete stray cells, or split "
                "the file."
            ) from None
        raise InputError(
            f"{path} is not a workbook that can be read ({error}). If it is an archive, unpack it; "
            "if it is protected or damaged, save it again as xlsx or CSV."
        ) from None
    return {
        name: [[_cell(value) for value in row] for row in rows] for name, rows in sheets.items()
    }


def _is_plain_xlsx(path: Path, content: bytes) -> bool:
    """Whether its XML shows that it is cheap to open. One that is plainly too large is refused."""
    if not content.startswith(ZIP):
        return False
    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_unpacked(path, unpacked)
    names = [name.lower() for name in archive.namelist()]
    is_ods_or_xlsb = any(name.endswith(("content.xml", "workbook.bin")) for name in names)
    if is_ods_or_xlsb or unpacked > _USUAL_PACKING * len(content):
        return False
    filled = placed = longest_shared = 0
    for name, member in zip(names, archive.infolist(), strict=True):
        xml = archive.read(member)
        if "sharedstrings" in name:
            if _SHARED_COUNT.search(xml):
                return False
            longest_shared = max(longest_shared, *map(len, _SHARED_END.split(xml)))
        else:
            filled += len(_CELL_END.findall(xml))
            placed += _placed_cells(path, xml)
    return filled == placed and filled * longest_shared <= limits.MOST_TEXT


def _placed_cells(path: Path, xml: bytes) -> int:
    """How many cells name their place. The reader allocates the whole rectangle around them."""
    if cells := _FILLED.findall(xml):
        column = max({letters for letters, _ in cells}, key=lambda c: (len(c), c)).upper()
        width = sum((letter - 64) * 26**i for i, letter in enumerate(column[::-1]))
        _check_area(path, max(int(row) for _, row in cells), width, len(cells))
    return len(cells)


def _check_area(path: Path, rows: int, columns: int, filled: int, in_others: int = 0) -> None:
    if in_others + rows * columns > min(MOST_CELLS, _MOST_BLANK + _SPARSEST * filled):
        raise InputError(
            f"{path} has a sheet that reaches to row {rows:,} and column {columns:,}, so that it "
            f"is mostly blank or repeated, or over {MOST_CELLS:,} cells. Delete stray cells, or "
            "split the file."
        )


def _unmerged(path: Path, rows: list[list[Any]], ranges: Any) -> list[list[Any]]:
    """A merged cell's value holds for all its rows, and a number for all its columns too."""
    unclaimed = sum(map(len, rows))
    for (top, left), (bottom, right) in (ranges or ())[:_MOST_MERGED]:
        if top < len(rows) and left < len(rows[top]) and left <= right:
            value = rows[top][left]
            stop = left + 1 if isinstance(value, str) else min(right + 1, len(rows[top]))
            merged = rows[top : min(bottom + 1, top + _MOST_MERGED)]
            unclaimed -= len(merged) * (stop - left)
            if unclaimed < 0:
                raise InputError(f"{path} has merged cells that overlap. Unmerge them.")
            for row in merged:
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
