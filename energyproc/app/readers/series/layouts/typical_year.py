"""A typical year, as solar calculators write it: dates with no year, and no summer time."""

import logging
import re
from collections.abc import Sequence

from energyproc.errors import InputError
from energyproc.hookspecs import Rows

log = logging.getLogger(__name__)

TYPICAL = "A typical year, on standard time"
"""The line that is put above such a table."""

_STAMP = re.compile(r"(\d\d?)[./-](\d\d?)\.?\s+(\d\d?:\d\d(?::\d\d)?)")
_SAYS_SO = re.compile(r"typi|típic|tipic|\btmy|année type|pvwatts|referenzjahr", re.IGNORECASE)


def year_for(days: set[tuple[str, str]], title: Rows) -> str:
    """The year in which some (month, day) are placed: long past, so that none takes it as real."""
    is_stated = any(_SAYS_SO.search(str(cell)) for row in title for cell in row)
    if len(days) < 365 and not is_stated:
        raise InputError(
            f"The dates have no year, and {len(days)} days are not a typical year. Add the year."
        )
    is_leap = any((month.lstrip("0"), day) == ("2", "29") for month, day in days)
    year = "2004" if is_leap else "2001"
    log.warning("The dates have no year, so they are read as a typical year, placed in %s.", year)
    return year


def with_year(rows: Rows) -> Rows | None:
    """A table whose first column has stamps such as "31.01. 13:00" or "01/31 13:00"."""
    first = next((i for i, row in enumerate(rows[:40]) if _stamp(row)), 0)
    if not first:
        return None
    stamps = [_stamp(row) for row in rows[first:]]
    pairs = {(stamp[1], stamp[2]) for stamp in stamps if stamp}
    is_day_first = max(int(one) for one, _ in pairs) > 12
    if not is_day_first and max(int(other) for _, other in pairs) <= 12:
        return None
    year = year_for({(b, a) if is_day_first else (a, b) for a, b in pairs}, rows[:first])
    form = rf"{year}-\2-\1 \3" if is_day_first else rf"{year}-\1-\2 \3"
    dated = (
        (stamp.expand(form), *row[1:]) if stamp else row
        for stamp, row in zip(stamps, rows[first:], strict=True)
    )
    return [(TYPICAL,), *rows[:first], *dated]


def _stamp(row: Sequence[str | float]) -> re.Match[str] | None:
    return _STAMP.fullmatch(str(row[0]).strip()) if len(row) > 1 else None
