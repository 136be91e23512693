"""PVGIS: an hour's mean power is stamped with the minute of its satellite image, in UTC."""

import re

from energyproc.hookspecs import Rows, hookimpl

_STAMP = re.compile(r"(\d{8}):(\d\d)\d\d")


@hookimpl
def energyproc_read_layout(rows: Rows) -> Rows | None:
    first = next(
        (i for i, row in enumerate(rows[:40]) if len(row) > 1 and _STAMP.fullmatch(str(row[0]))), 0
    )
    if not first:
        return None
    headers = ("P (W)" if header == "P" else header for header in rows[first - 1][1:])
    data = (row for row in rows[first:] if len(row) > 1 and str(row[0])[:1].isdigit())
    return [
        ("time (UTC)", *headers),
        *((_STAMP.sub(r"\1 \2:00", str(row[0])), *row[1:]) for row in data),
    ]
