"""Finding the dated rows of a sheet among its titles, headers and footers."""

import re

import numpy as np
from attrs import evolve

from energyproc.app.readers.series.joined_exports import repeated_openings
from energyproc.app.readers.tables import numbers
from energyproc.app.readers.tables.limits import MOST_HEADED_COLUMNS
from energyproc.app.readers.tables.stamps import STAMP, is_stamp
from energyproc.app.readers.tables.table import RowsError, Table, text
from energyproc.errors import Faults

_UNIT = re.compile(r"[\[(].*[\])]|\S*[kmg]?wh?", re.IGNORECASE)
_SUMMARY = re.compile(r"(sub)?total|sum|gesamt|average|mean|media|min|max|#", re.IGNORECASE)
_SERIAL_DATE = re.compile(r"[345]\d{4}([.,]\d+)?")


def dated_rows(table: Table, faults: Faults) -> tuple[Table, list[int]] | None:
    """The data rows under their headers, and the columns that hold dates; or else `None`.

    A row that cannot be read is left out, and added to `faults`.
    """
    if len(table) and (width := len(table.at(0))) > MOST_HEADED_COLUMNS:
        raise table.error(
            None,
            f"there are {width:,} columns, and the limit is {MOST_HEADED_COLUMNS:,}. Keep only "
            "those that are needed, or give a row to each meter and time.",
        )
    start = next((row for row in range(min(len(table), 300)) if _starts_data(table, row)), None)
    if start is None:
        return None
    columns = _date_columns(table, start)
    while start and columns[0] in _date_columns(table, start - 1):  # rows with no value yet
        start -= 1
    body = table.under(start)
    dated = is_stamp(body, columns[0])
    last = len(dated) - 1 - dated[::-1].argmax()
    remarks = [text(table.at(start - 1)[0])] if start and not _has_headers(table, start) else []
    is_opening = repeated_openings(table.only(slice(start)), body, dated, columns[0], faults)
    is_faulty = np.zeros(len(body), dtype=bool)
    for row in np.flatnonzero(~dated & ~is_opening).tolist():
        *before, stamp = map(text, body.at(row, slice(columns[0] + 1)))
        is_note = any(map(_SUMMARY.match, (*before, stamp)))
        is_footer = row > last and not stamp[:1].isdigit()
        if not _has_number(body, row, columns[:1]):
            remarks.append(" ".join(map(text, body.at(row))).strip())
        elif not (is_note or is_footer):
            is_faulty[row] = True
    if is_faulty.any():
        stamps, remedy = body.texts(columns[0]), "Correct or remove the row."
        with faults.collecting():
            raise body.errors(is_faulty, lambda row: f"{stamps[row]!r} is not a date. {remedy}")
    # A lost first date would make a row of data pass for the headers.
    headers = _headers(table, start)
    if headers[columns[0]][:1].isdigit():
        raise table.error(start - 1, f"{headers[columns[0]]!r} is not a date. Correct the row.")
    own = tuple(remark for remark in remarks if remark != " ".join(headers).strip())
    rows = evolve(body.without(is_faulty).only(dated[~is_faulty]), remarks=own)
    try:
        return rows.headed(headers), columns
    except RowsError as error:
        is_too_long = np.isin(rows.lines, error.lines)
        if is_too_long.mean() > 0.1:  # the file's fault, and not some rows'
            raise
        with faults.collecting():
            raise
        rest = rows.without(is_too_long).headed(headers)
        return rest, [column for column in columns if column < len(rest.headers)]


def why_undated(sheets: list[Table]) -> str:
    """What is missing from a file that has no dated rows, for "found no ..."."""
    rows = [row for table in sheets for row in table.at(slice(300))]
    cells = [text(cell) for row in rows for cell in row]
    if len(rows) < 2:
        return "rows of data: the file is empty, or has only headers. Check the export"
    if sum(STAMP.fullmatch(cell) is not None for cell in cells) > len(rows) / 2:
        return "plain numbers beside the dates. Add the values, with their unit in the header alone"
    serials = sum(_SERIAL_DATE.fullmatch(cell) is not None for cell in cells)
    if serials > len(rows) / 2:
        return "dates, only what may be a spreadsheet's serial numbers. Format them as dates"
    return (
        "rows with a date, such as 2024-01-31 or 31/01/2024, and a plain number. Check that "
        "this is the right file, and that commas, semicolons or tabs separate its fields"
    )


def _date_columns(table: Table, row: int) -> list[int]:
    return [i for i, cell in enumerate(table.at(row)) if STAMP.fullmatch(text(cell))]


def _starts_data(table: Table, row: int) -> bool:
    """Titles hold dates too. Data has a date and a number, and no headers come after it."""
    dates = _date_columns(table, row)
    if not dates or not _has_number(table, row, dates):
        return False
    for below in range(row + 1, min(len(table), row + 4)):
        if dates[0] in _date_columns(table, below):
            return True
        if (table.at(below) != "").sum() > 1 and not _has_number(table, below, []):
            return False
    return True


def _has_number(table: Table, row: int, dates: list[int]) -> bool:
    return any(numbers.is_number(cell) for i, cell in enumerate(table.at(row)) if i not in dates)


def _has_headers(table: Table, start: int) -> bool:
    """A row above the data that fills only its first cell is a remark."""
    return start > 0 and any(map(text, table.at(start - 1)[1:]))


def _headers(table: Table, start: int) -> list[str]:
    if not _has_headers(table, start):
        return [f"column {i + 1}" for i in range(len(table.at(start)))]
    above = [[text(cell) for cell in row] for row in table.at(slice(max(0, start - 2), start))]
    if len(above) == 2 and all(_UNIT.fullmatch(cell) for cell in above[1] if cell):
        return [f"{name} {unit}".strip() for name, unit in zip(*above, strict=True)]
    return above[-1]
