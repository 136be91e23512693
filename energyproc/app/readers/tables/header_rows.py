"""Finding the rows under known headers, among a sheet's titles, remarks and totals."""

import logging
import re
from collections.abc import Callable

import numpy as np
from attrs import evolve

from energyproc._files import PathLike
from energyproc.app.readers.tables import numbers, units
from energyproc.app.readers.tables.limits import MOST_HEADED_COLUMNS
from energyproc.app.readers.tables.sheets import only_one, read_sheets
from energyproc.app.readers.tables.table import Table, key, text
from energyproc.app.readers.tables.units import Unit

log = logging.getLogger(__name__)

_TOTALS = ("total", "totale", "gesamt", "summe", "sum", "average", "mean", "media", "mittelwert")


def read_headed(
    path: PathLike,
    sheet: str | None,
    is_header: Callable[[list[str]], bool],
    wanted: str,
    warn: bool = True,
) -> Table:
    """The rows under the first row of a file that passes for its headers.

    Without `warn`, the caller must see to remarks that hold an amount.
    """
    found = []
    for table in read_sheets(path, sheet):
        check_width(table)
        for row, cells in enumerate(table.at(slice(200))):
            if is_header(headers := [text(cell) for cell in cells]):
                found.append(made_plain(evolve(body_below(table, row), headers=tuple(headers))))
                break
    table = only_one(path, found, f"header row with the columns {wanted}")
    if not len(table):
        raise table.error(None, "there are no rows under the headers.")
    for remark in table.remarks if warn else ():
        warn_of_cost(table, remark)
    return table


def check_width(table: Table) -> None:
    if len(table) and len(table.at(0)) > MOST_HEADED_COLUMNS:
        message = f"there are over {MOST_HEADED_COLUMNS:,} columns. Delete stray cells."
        raise table.error(None, message)


def body_below(table: Table, header_row: int) -> Table:
    """Notes fill one cell, and the headers may be repeated where files were joined."""
    body = table.under(header_row + 1)
    is_note = (body.cells != "").sum(axis=1) <= 1
    is_header = (body.cells == table.at(header_row)).all(axis=1)
    remarks = tuple(text(note) for note in body.cells[is_note].ravel() if note != "")
    if len(body) and body.at(0)[0] == "" and any(map(is_unit, map(text, body.at(0)))):
        is_note[0] = False  # a row of units, for one column
    return evolve(body.only(~is_note & ~is_header), remarks=remarks)


def is_unit(cell: str) -> bool:
    return units.named(cell) != Unit() and not re.search(r"\w", units.without_units(cell))


def made_plain(table: Table) -> Table:
    """With a first row of units joined to the headers, and without a last row of totals."""
    first = [text(cell) for cell in table.at(0)] if len(table) else []
    first = ["" if numbers.is_missing(cell) else cell for cell in first]
    if any(first) and all(
        not cell or (not re.search(r"\d", cell) and units.named(cell) != Unit()) for cell in first
    ):
        headers = (
            f"{h} ({cell})" if cell else h for h, cell in zip(table.headers, first, strict=True)
        )
        table = evolve(table.only(slice(1, None)), headers=tuple(headers))
    return table.only(slice(-1)) if len(table) > 1 and _is_total(table) else table


def _is_total(table: Table) -> bool:
    """Total is a supplier too, so the row must also add up, or lack what the others have."""
    last = table.at(-1)
    if key(text(next(cell for cell in last if cell != ""))).rstrip(":") not in _TOTALS:
        return False
    for cell, column in zip(last, table.at(slice(-1)).T, strict=True):
        if cell == "" and all(other != "" for other in column):
            return True
        for mark in ".,":
            total, *parts = (numbers.parse(value, mark) or 0 for value in (cell, *column))
            if total and len(parts) > 1 and np.isclose(total, np.nansum(parts), rtol=1e-4):
                return True
    return False


def warn_of_cost(table: Table, remark: str) -> None:
    if re.search(r"\d", remark) and (units.named(remark).money or "%" in remark):
        log.warning("%s: the remark %r is not part of any cost.", table.origin, remark)
