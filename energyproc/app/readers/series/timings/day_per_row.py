"""A row for each day, with a column for each hour, half-hour or quarter-hour."""

import logging
import re

import numpy as np

from energyproc._arrays import Array, Index, Mask
from energyproc.app.readers.series import clocks
from energyproc.app.readers.series.columns import is_beside
from energyproc.app.readers.series.sentinels import readings_in
from energyproc.app.readers.series.timings.sheet import Readings, Sheet
from energyproc.app.readers.tables.stamps import LETTER, letter_of
from energyproc.app.readers.tables.table import key
from energyproc.domain.time.spans import DAY, HOUR

log = logging.getLogger(__name__)

_SLOT = re.compile(
    r"(\D{0,24})(\d{1,3})(?:[:.](\d\d)(?::00)?)?"  # "h1", "1" or "00:15"
    r"(?:\s*[-\u2013]\s*\d[\d:.]*)?\s*(\D{0,12})"  # perhaps an end, and a unit
)
_PER_HOUR = {24: 1, 25: 1, 48: 2, 50: 2, 96: 4, 100: 4}


def read_day_per_row(sheet: Sheet, day: Index) -> Readings | None:
    table = sheet.table
    if not (slots := _slots(sheet)):
        return None
    per_hour = _PER_HOUR[len(slots)]
    columns = list(slots)
    tz = sheet.clock()
    step = HOUR // per_hour
    if sheet.keys[sheet.date] == "column 1" and len(slots) != 24 * per_hour:
        return None  # without headers, the extra column could be anything
    minutes = [60 * int(match[2]) + int(match[3] or 0) for match in slots.values()]
    is_second = np.array([letter_of(sheet.keys[column]) == 2 for column in columns])
    once = np.array(minutes)[~is_second]
    if (np.diff(once[: 24 * per_hour - 1]) <= 0).any():  # the last may be "00:00"
        raise table.error(None, "the times of day in the headers are out of order. Sort them.")

    values = readings_in(table, columns, sheet.options, is_one_series=True)
    if is_second.any():  # "3A" and "3B": every column is for one time on the clock
        place = (np.array(minutes)[:, None] == once).argmax(axis=1)
        start = _by_clock(day[:, None] + step * place, is_second, tz)
    else:
        start = _from_midnight(day, values, step, tz)
    rows = np.repeat(np.arange(len(table)), len(columns))
    header = table.headers[columns[0]]
    return Readings(
        table, header, tz, rows, start.ravel(), np.full(rows.size, step), values.ravel()
    )


def _by_clock(clock: Index, is_second: Mask, tz: str) -> Index:
    early, late = (clocks.localise(clock.ravel(), tz, earlier) for earlier in (True, False))
    again = np.where(late != early, late, clocks.NEVER)
    return np.where(is_second, again.reshape(clock.shape), early.reshape(clock.shape))


def _from_midnight(day: Index, values: Array, step: int, tz: str) -> Index:
    first, following = clocks.midnight(day, tz), clocks.midnight(day + DAY, tz)
    start = first[:, None] + step * np.arange(values.shape[1])
    start[start >= following[:, None]] = clocks.NEVER
    for changing in np.unique(day[following - first != DAY]):
        rows = np.flatnonzero(day == changing)
        start[rows] = _changing_day(values[rows], start[rows], changing, step, tz)
    return start


def _slots(sheet: Sheet) -> dict[int, re.Match[str]]:
    """The columns of one quantity through the day. Reactive energy may have as many again."""
    groups: dict[str, dict[int, re.Match[str]]] = {}
    for column in sheet.rest:
        if match := _SLOT.fullmatch(LETTER.sub("", sheet.keys[column])):
            groups.setdefault(f"{match[1]}{match[4]}".strip(), {})[column] = match
    options = sheet.options
    names = [name for name in groups if len(groups[name]) in _PER_HOUR]
    if not names:
        together = {column: match for group in groups.values() for column, match in group.items()}
        is_day = len(together) in _PER_HOUR and len(groups) <= 3  # such as "3" and "3 (DST)"
        return dict(sorted(together.items())) if is_day else {}
    wanted = [name for name in names if all(key(part) in name for part in options.column)]
    if len(names) == 1 and not wanted:
        log.warning("%s has one series, so column= has no effect.", sheet.table.origin)
    wanted = wanted or names
    wanted = [name for name in wanted if not is_beside(name, options.is_load)] or wanted
    if len(wanted) > 1:
        raise sheet.table.error(None, f"the days have columns for {wanted}. Choose with column=.")
    return groups[wanted[0]]


def _changing_day(values: Array, elapsed: Index, day: int, step: int, tz: str) -> Index:
    """When each value of a daylight-saving day starts. The day has one row or two."""
    slots = np.diff(clocks.midnight(np.array([day, day + DAY]), tz))[0] // step
    if slots <= values.shape[1] and (np.isnan(values) == (elapsed == clocks.NEVER)).all():
        return elapsed  # the values simply follow each other from midnight
    clock = day + step * np.arange(values.shape[1])
    early, late = (
        np.where(clock < day + DAY, clocks.localise(clock, tz, earlier), clocks.NEVER)
        for earlier in (True, False)
    )
    if len(values) == 2:  # one row for each side of the change, padded with zeros
        shift = clock[0] - early[0]
        before = np.where(clock - early == shift, early, clocks.NEVER)
        after = np.where(clock - late != shift, late, clocks.NEVER)
        for starts in (np.stack([before, after]), np.stack([after, before])):
            if not np.nan_to_num(values[starts == clocks.NEVER]).any():
                return starts
    return np.broadcast_to(early, values.shape)
