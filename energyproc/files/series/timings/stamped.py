"""A time of day in each row, within the date or beside it."""

import logging
import re

import numpy as np

from energyproc._arrays import Index, Mask
from energyproc.domain.time.spans import DAY, HOUR, MINUTE, lengths
from energyproc.files.series import clocks
from energyproc.files.series.options import START
from energyproc.files.series.timings.sheet import Readings, Sheet
from energyproc.files.tables.stamps import TIME, Stamps, with_times
from energyproc.files.tables.table import each

log = logging.getLogger(__name__)

DAILY = (
    "the values are daily, or for more than an hour each, and days cannot be split into blocks. "
    "Download hourly or quarter-hourly data."
)
_LENGTHS = np.array([1, 5, 10, 15, 20, 30, 60]) * MINUTE


def time_columns(sheet: Sheet, day: Index) -> Stamps | None:
    """The dates with the times beside them: "08:00", "08:00-09:00", or a start and an end."""
    table = sheet.table
    # 08.15 could be a number, so it needs a header that says otherwise.
    found = sheet.take(
        TIME,
        lambda i: (
            not table.is_numeric(i) or re.search(r"time|\bora\b|zeit|heure|hora", sheet.keys[i])
        ),
    )
    if not found:
        return None
    parts = each(table.texts(found[0]), lambda cell: [*re.split(r"\s*[-\u2013]\s*", cell), ""][:2])
    return with_times(table, day, parts[:, 0], table.texts(found[1]) if found[1:] else parts[:, 1])


def read_stamped(sheet: Sheet, stamps: Stamps) -> Readings:
    table, time = sheet.table, np.nan_to_num(stamps.time).astype(np.intp)
    clock, has_end = stamps.day + time, ~np.isnan(stamps.until)
    is_register = sheet.options.cumulative and not has_end.any()  # its readings are of moments
    at_end = sheet.options.stamps == "end" and not has_end.any() and not is_register
    if sheet.options.stamps == "end" and has_end.any():
        log.warning(
            "%s gives each interval's start and end, so stamps='end' has no effect.", table.origin
        )
    closing = _closes_day(clock)
    signs = closing | (time == DAY) | (sheet.is_end(sheet.time_columns[-1]) and not has_end.any())
    if signs.any() and not (at_end or is_register):
        raise table.error(signs.argmax(), "the stamps mark the intervals' ends. Pass stamps='end'.")
    clock = clock + DAY * closing
    if (
        sheet.options.stamps is START
        and not (is_register or has_end.any())
        and _ends_at_midnight(clock)
    ):
        raise table.error(
            0,
            "the first time is one step past midnight and the last is midnight, as if they marked "
            "the intervals' ends. Pass stamps='end', or stamps='start' if they do not.",
        )

    has_offset = ~np.isnan(stamps.offset)
    tz = (sheet.options.tz or sheet.options.usual_tz or "UTC") if has_offset.all() else sheet.tz
    stated = clock - np.nan_to_num(stamps.offset).astype(np.intp)
    instant = np.where(has_offset, stated, _ends(clock, tz) if at_end else _starts(clock, tz))

    real = instant != clocks.NEVER
    distinct, place = np.unique(-instant[real] if at_end else instant[real], return_inverse=True)
    length = np.full(len(table), HOUR)
    length[real] = lengths(distinct)[place]
    span = (np.nan_to_num(stamps.until).astype(np.intp) - time) % DAY
    # A last minute, as in "00:00 to 00:14", belongs to the interval.
    span = np.where(np.isin(span + MINUTE, _LENGTHS[1:]), span + MINUTE, span)
    length = np.where(has_end & np.isin(span, _LENGTHS), span, length)
    if (length > HOUR).any() or (has_end & (span == 0) & (time == 0)).all():
        raise table.error((length > HOUR).argmax(), DAILY)
    return sheet.readings(np.where(real, instant - at_end * length, instant), length, tz)


def _starts(clock: Index, tz: str) -> Index:
    """Some meters stamp the hour after the spring change with the time that the clock skips."""
    instant = clocks.in_order(clock, tz)
    if (skipped := instant == clocks.NEVER).any():
        is_late = ~np.isin(clock[skipped] + HOUR, clock)
        instant[skipped] = np.where(
            is_late, clocks.localise(clock[skipped] + HOUR, tz, True), clocks.NEVER
        )
    return instant


def _ends_at_midnight(clock: Index) -> bool:
    first, last = int(clock.min()), int(clock.max())
    step = int(np.min(clock, where=clock > first, initial=last)) - first
    return 0 < step == first % DAY and step <= HOUR and last % DAY == 0


def _ends(clock: Index, tz: str) -> Index:
    """An end is stamped on the clock that then shows, or else on that of its interval's start."""
    shown = clocks.in_order(clock, tz)
    if (shown != clocks.NEVER).all() and len(np.unique(shown)) == len(shown):
        return shown
    just_before = clocks.in_order(clock - 1, tz)
    return np.where(just_before == clocks.NEVER, shown, just_before + 1)


def _closes_day(clock: Index) -> Mask:
    """Some meters date a day's last reading 00:00 of the day that it closes."""
    order, midnight = clocks.oldest_first(clock), clock % DAY == 0
    back = -np.diff(clock[order], prepend=clock[order][0])[order]
    closing = midnight & (back >= DAY - HOUR) & (back < DAY)
    closing[closing] = ~np.isin(clock[closing], clock[midnight & ~closing])
    return np.asarray(closing)
