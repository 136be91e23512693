"""Several exports in one file, whose titles and headers come again among the data."""

import numpy as np

from energyproc._arrays import Mask
from energyproc.app.readers.series import quantities
from energyproc.app.readers.series.columns import is_id
from energyproc.app.readers.series.named_clocks import clock_in
from energyproc.app.readers.tables import numbers, units
from energyproc.app.readers.tables.table import Table, key, text
from energyproc.errors import Faults

_REMEDY = "Save each export as a file of its own, and give all the files."
_LONGEST_OPENING = 300

Row = tuple[str, ...]


def repeated_openings(opening: Table, body: Table, dated: Mask, date: int, faults: Faults) -> Mask:
    """The rows of `body` that open a further export, as `opening` does the first.

    All the rows are read under the first headers, so an opening that differs is a fault.
    """
    is_opening = np.zeros(len(body), dtype=bool)
    known = [_row(opening, row) for row in range(len(opening))]
    if not known or dated.all():
        return is_opening
    edges = np.flatnonzero(np.diff(dated, append=dated[-1])) + 1
    for start, stop in zip(edges[::2].tolist(), edges[1::2].tolist(), strict=False):
        places = range(max(start, stop - _LONGEST_OPENING), stop)
        rows = {place: _row(body, place) for place in places}
        has_headers = _is_like_headers(rows[stop - 1], known[-1], date)
        for place, row in rows.items():
            is_damaged_data = row[date][:1].isdigit()
            is_opening[place] = row in known or (has_headers and not is_damaged_data)
            if row in known or not has_headers:
                continue
            if place == stop - 1:
                fault = f"these headers differ from those in row {opening.lines[-1]}."
                faults.add(str(body.error(place, f"{fault} {_REMEDY}")))
            elif change := _change(row, known):
                fault = f"{_line(row)!r} names another {change} than the first export does."
                faults.add(str(body.error(place, f"{fault} {_REMEDY}")))
    return is_opening


def _row(table: Table, row: int) -> Row:
    """A joined file keeps the byte order mark of each part."""
    return tuple(text(cell).lstrip("\ufeff").strip('"') for cell in table.at(row))


def _line(row: Row) -> str:
    return " ".join(filter(None, row))


def _is_like_headers(row: Row, headers: Row, date: int) -> bool:
    if sum(map(bool, row)) < 2:
        return False
    if row == headers or (row[date] and key(row[date]) == key(headers[date])):
        return True
    has_unit = any(units.named(cell).mega for cell in row)
    return has_unit and not any(map(numbers.is_number, row))


def _change(row: Row, known: list[Row]) -> str | None:
    """What a line of a later title changes. A new period or time of export changes nothing."""
    line, lines = _line(row), [_line(other) for other in known]
    if not set(units.units_in(line)) <= {unit for own in lines for unit in units.units_in(own)}:
        return "unit"
    clock = clock_in(line)
    if clock and clock.fits not in [own.fits for own in map(clock_in, lines) if own]:
        return "clock"
    if quantities.of_title(line):
        return "quantity"
    name = line.partition(":")[0] if ":" in line else row[0]
    return "meter" if is_id(name) and any(own.startswith(name) for own in lines) else None
