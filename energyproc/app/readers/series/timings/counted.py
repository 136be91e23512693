"""A date beside the number of an hour, or of a shorter period, counted from local midnight."""

import re

import numpy as np
import pandas as pd
from attrs import evolve
from numpy.typing import ArrayLike

from energyproc._arrays import Array, Index
from energyproc.app.readers.series import clocks
from energyproc.app.readers.series.timings.sheet import Readings, Sheet
from energyproc.app.readers.series.timings.stamped import lettered, read_stamped
from energyproc.app.readers.tables import units
from energyproc.app.readers.tables.stamps import LETTER, Stamps, letter_of
from energyproc.app.readers.tables.table import each, words
from energyproc.domain.time.spans import DAY, HOUR

_HOUR = re.compile(r"\b(hour|hr|ora|stunde|heure|hora|uur|godzina|hodina|час)\b|^(he|h)$")
_PERIOD = re.compile(r"period|\b(quarter|quarto|interval|slot|viertelstunde|sp)\b|時刻コード|コマ")
_WHOLE = re.compile(r"\d{0,3}([.,]0+)?|\d\d? ?[ABab]")


def is_counter(header: str) -> bool:
    text = words(header)
    return bool(_HOUR.search(text) or _PERIOD.search(text)) and not units.named(header).mega


def read_counted(sheet: Sheet, stamps: Stamps) -> list[Readings] | None:
    day = stamps.day
    hours, letter = _counts(sheet, _HOUR, 25) or (None, np.zeros(len(day)))
    periods, _ = _counts(sheet, _PERIOD, 100) or (None, None)
    if periods is not None:
        place, per_hour = _periods(day, hours, periods)
    elif hours is None:
        return None
    elif hours.min() == 0:  # 0 to 23 are hours of the clock
        return read_stamped(sheet, evolve(stamps, time=(hours * HOUR).astype(float), letter=letter))
    else:
        place, per_hour = hours - 1, np.ones_like(hours)

    length = HOUR // per_hour
    tz = sheet.clock()
    start = clocks.midnight(day, tz) + place * length
    is_counted_within_hour = periods is None or periods.max() <= 4
    if letter.any() and is_counted_within_hour:  # on a day with 3A and 3B, hours follow the clock
        by_clock = lettered(sheet.table, day + place * length, letter, tz)
        start = np.where(np.isin(day, day[letter > 0]), by_clock, start)
    late = start >= clocks.midnight(day + DAY, tz)
    beyond_clock = (place * length >= DAY).any()
    if late.any() and beyond_clock:
        raise sheet.table.error(late.argmax(), f"that day has no such hour in {tz}. Check tz=.")
    # Exports that overlap repeat hours too, but not just the one that the clock repeats.
    shown = day + place * length
    is_twice = clocks.localise(shown, tz, True) != clocks.localise(shown, tz, False)
    is_repeated = pd.Index(start).duplicated()
    repeats_hour = is_repeated.any() and is_twice[is_repeated].any()
    if not beyond_clock and (late.any() or repeats_hour):  # the numbers follow the clock
        start = np.where(letter > 0, start, clocks.in_order(shown, tz))
    return sheet.readings(start, length, tz)


def _periods(day: Index, hours: Index | None, periods: Index) -> tuple[Index, Index]:
    """Each period's place in its day, and how many make an hour. That can change between days."""
    most = pd.Series(periods).groupby(day).max()
    if hours is None:  # a last day that is cut short is no coarser than those before it
        return _from_zero(periods), _per_hour(most.cummax()[day].to_numpy() / 25)
    hours = _from_zero(hours)
    if periods.max() <= 4:  # counted within the hour
        per_hour = _per_hour(most[day].to_numpy())
        return hours * per_hour + periods.clip(1) - 1, per_hour
    ratio = most / pd.Series(hours + 1).groupby(day).max()
    return np.where(periods > 0, periods - 1, hours), _per_hour(ratio[day].to_numpy())


def _from_zero(counts: Index) -> Index:
    """Files count from 1, unless they hold a 0."""
    return counts - 1 if counts.min() > 0 else counts


def _per_hour(ratio: ArrayLike) -> Index:
    return np.select([np.greater(ratio, 2), np.greater(ratio, 1)], [4, 2], 1)


def _counts(sheet: Sheet, header: re.Pattern[str], most: int) -> tuple[Index, Array] | None:
    """The whole numbers under a header, and their letters. A blank period gives 0."""
    table, keys = sheet.table, sheet.keys
    found = sheet.take(
        _WHOLE,
        lambda i: header.search(keys[i]) and is_counter(table.headers[i]) and table.is_numeric(i),
    )
    if not found:
        return None
    cells = table.packed(found[0]).distinct
    letter = each(cells, letter_of, float)
    if letter.any():
        values = each(cells, _without_letter, float)
    else:
        values = table.numbers(found[:1], sheet.options.decimal)[:, 0]
    values = values if header is _HOUR else np.nan_to_num(values)
    if (wrong := ~np.isin(values, np.arange(most + 1))).any():
        name = table.headers[found[0]]
        raise table.errors(wrong, lambda _: f"{name!r} is blank or out of range. Correct it.")
    return values.astype(np.intp), letter


def _without_letter(cell: str) -> float:
    number = LETTER.sub("", cell)
    return float(number) if number.isdecimal() else np.nan
