"""OMIE's daily report: periods run across, series down, and the title ends with the day."""

import re
from itertools import zip_longest

from energyproc.hookspecs import Rows, hookimpl

_DAY = re.compile(r"\b(\d\d)/(\d\d)/(\d{4})\b")


@hookimpl
def energyproc_read_layout(rows: Rows) -> Rows | None:
    title = " ".join(map(str, rows[0])) if len(rows) else ""
    if not title.startswith(("OMIE", "OMEL")) or not (days := _DAY.findall(title)):
        return None
    filled = [row for row in rows[1:] if sum(str(cell).strip() != "" for cell in row) > 20]
    if len(filled) < 2 or str(filled[0][0]).strip():
        return None
    date, periods = "-".join(days[-1][::-1]), sum(str(cell).strip() != "" for cell in filled[0])
    names, *columns = zip_longest(*filled[1:], fillvalue="")
    return [
        ("date (CET)", "period", *names),
        *((date, str(period), *values) for period, values in enumerate(columns[:periods], 1)),
    ]
