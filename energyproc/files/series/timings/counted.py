"""A date beside the number of an hour, or of a shorter period, counted from local midnight."""

import re

import numpy as np
import pandas as pd
from attrs import evolve
from numpy.typing import ArrayLike

from energyproc._arrays import Index
from energyproc.domain.time.spans import DAY, HOUR
from energyproc.files.series import clocks
from energyproc.files.series.timings.sheet import Readings, Sheet
from energyproc.files.series.timings.stamped import read_stamped
from energyproc.files.tables import units
from energyproc.files.tables.stamps import Stamps
from energyproc.files.tables.table import words

_HOUR = re.compile(r"\b(hour|hr|ora|stunde|heure|hora|uur|godzina|hodina|час)\b|^(he|h)$")
_PERIOD = re.compile(r"period|\b(quarter|quarto|interval|slot|viertelstunde|sp)\b|時刻コード|コマ")
_WHOLE = re.compile(r"\d{0,3}([.,]0+)?")


def is_counter(header: str) -> bool:
    text = words(header)
    return bool(_HOUR.search(text) or _PERIOD.search(text)) and not units.named(header).mega


def read_counted(sheet: Sheet, stamps: Stamps) -> Readings | None:
    day, hours, periods = stamps.day, _counts(sheet, _HOUR, 25), _counts(sheet, _PERIOD, 100)
    if periods is not None:
        place, per_hour = _periods(day, hours, periods)
    elif hours is None:
        return None
    elif hours.min() == 0:  # 0 to 23 are hours of the clock
        return read_stamped(sheet, evolve(stamps, time=(hours * HOUR).astype(float)))
    else:
        place, per_hour = hours - 1, np.ones_like(hours)

    length, tz = HOUR // per_hour, sheet.tz
    start = clocks.midnight(day, tz) + place * length
    late, beyond_clock = start >= clocks.midnight(day + DAY, tz), (place * length >= DAY).any()
    if late.any() and beyond_clock:
        raise sheet.table.error(late.argmax(), f"that day has no such hour in {tz}. Check tz=.")
    if not beyond_clock and (late.any() or len(np.unique(start)) < len(start)):
        start = clocks.in_order(day + place * length, tz)  # the numbers follow the clock
    return sheet.readings(start, length, tz)


def _periods(day: Index, hours: Index | None, periods: Index) -> tuple[Index, Index]:
    """Each period's place in its day, and how many make an hour. That can change between days."""
    most = pd.Series(periods).groupby(day).max()
    if hours is None:  # a last day that is cut short is no coarser than those before it
        return periods - (periods.min() > 0), _per_hour(most.cummax()[day].to_numpy() / 25)
    hours = hours - (hours.min() > 0)
    if periods.max() <= 4:  # counted within the hour
        per_hour = _per_hour(most[day].to_numpy())
        return hours * per_hour + periods.clip(1) - 1, per_hour
    ratio = most / pd.Series(hours + 1).groupby(day).max()
    return np.where(periods > 0, periods - 1, hours), _per_hour(ratio[day].to_numpy())


def _per_hour(ratio: ArrayLike) -> Index:
    return np.select([np.greater(ratio, 2), np.greater(ratio, 1)], [4, 2], 1)


def _counts(sheet: Sheet, header: re.Pattern[str], most: int) -> Index | None:
    """The whole numbers under a header. A period may be blank, which gives 0."""
    table, keys = sheet.table, sheet.keys
    found = sheet.take(
        _WHOLE,
        lambda i: header.search(keys[i]) and is_counter(table.headers[i]) and table.is_numeric(i),
    )
    if not found:
        return None
    values = table.numbers(found[:1], sheet.options.decimal)[:, 0]
    values = values if header is _HOUR else np.nan_to_num(values)
    if (wrong := ~np.isin(values, np.arange(most + 1))).any():
        name = table.headers[found[0]]
        raise table.error(wrong.argmax(), f"{name!r} is blank or out of range. Correct it.")
    return values.astype(np.intp)
