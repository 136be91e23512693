"""A time of day in each row, within the date or beside it."""

import logging
import re

import numpy as np

from energyproc._arrays import Array, Index, Mask
from energyproc.app.readers.series import clocks
from energyproc.app.readers.series.options import START
from energyproc.app.readers.series.timings.sheet import Readings, Sheet
from energyproc.app.readers.tables.stamps import TIME, Stamps, with_times
from energyproc.app.readers.tables.table import Table, each
from energyproc.domain.time.spans import DAY, HOUR, MINUTE, lengths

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


def read_stamped(sheet: Sheet, stamps: Stamps) -> list[Readings]:
    """The values of rows that each have a time of day, which may mark their start or their end."""
    table = sheet.table
    time = np.nan_to_num(stamps.time).astype(np.intp)
    clock = stamps.day + time
    has_end = ~np.isnan(stamps.until)
    is_register = sheet.options.cumulative and not has_end.any()  # its readings are of moments
    at_end = sheet.options.stamps == "end" and not has_end.any() and not is_register
    if sheet.options.stamps == "end" and has_end.any():
        log.warning(
            "%s gives each interval's start and end, so stamps='end' has no effect.", table.origin
        )
    closing = _closes_day(clock)
    is_headed_as_end = sheet.is_end(sheet.time_columns[-1]) and not has_end.any()
    signs = closing | (time == DAY) | is_headed_as_end
    if signs.any() and not (at_end or is_register):
        raise table.unsettled(
            signs.argmax(), "the stamps mark the intervals' ends. Pass stamps='end'.", stamps="end"
        )
    clock = np.where(closing, clock + DAY, clock)
    may_be_ends = sheet.options.stamps is START and not (is_register or has_end.any())
    if may_be_ends:
        _check_starts(table, clock, np.ones(len(table), dtype=bool))

    instant, tz = _instants(sheet, stamps, clock, at_end)
    real = instant != clocks.NEVER
    distinct, place = np.unique(-instant[real] if at_end else instant[real], return_inverse=True)
    length = np.full(len(table), HOUR)
    length[real] = lengths(distinct)[place]
    if has_end.any():
        span = (np.nan_to_num(stamps.until).astype(np.intp) - time) % DAY
        # A last minute, as in "00:00 to 00:14", belongs to the interval.
        span = np.where(np.isin(span + MINUTE, _LENGTHS[1:]), span + MINUTE, span)
        length = np.where(has_end & np.isin(span, _LENGTHS), span, length)
    is_whole_days = has_end.all() and not (time.any() or (stamps.until % DAY).any())
    if (length > HOUR).any() or is_whole_days:
        raise table.error((length > HOUR).argmax(), DAILY)
    start = np.where(real, instant - length, instant) if at_end else instant
    found = sheet.readings(start, length, tz)
    is_blank = np.logical_and.reduce([np.isnan(own.value) for own in found])
    if may_be_ends and is_blank.any():  # a blank row at the opening midnight hides them
        _check_starts(table, clock, ~is_blank)
    return found


def _instants(sheet: Sheet, stamps: Stamps, clock: Index, at_end: bool) -> tuple[Index, str]:
    """UTC nanoseconds of the rows' times, by their own offsets or else the zone; and that zone."""
    has_offset = ~np.isnan(stamps.offset)
    stated = clock - np.nan_to_num(stamps.offset).astype(np.intp)
    if has_offset.all():
        return stated, sheet.options.tz or sheet.options.usual_tz or "UTC"
    tz = sheet.clock(clock)
    instant = np.where(has_offset, stated, _ends(clock, tz) if at_end else _starts(clock, tz))
    is_marked = (stamps.letter > 0) & ~has_offset
    if is_marked.any() and not at_end:
        letter = np.where(is_marked, stamps.letter, 0)
        instant[is_marked] = lettered(sheet.table, clock, letter, tz)[is_marked]
    return instant, tz


def lettered(table: Table, clock: Index, letter: Array, tz: str) -> Index:
    """UTC nanoseconds of times, of which those marked B are the second of their name."""
    first, second = (clocks.localise(clock, tz, earlier) for earlier in (True, False))
    if (wrong := (letter == 2) & (first == second)).any():
        raise table.error(
            wrong.argmax(), f"B marks a repeated hour, but {tz} does not repeat it. Check tz=."
        )
    return np.where(letter == 2, second, first)


def _check_starts(table: Table, clock: Index, rows: Mask) -> None:
    if rows.any() and _ends_at_midnight(clock[rows]):
        raise table.unsettled(
            rows.argmax(),
            "the first value is one step past midnight and the last is at midnight, as if the "
            "times marked the intervals' ends. Pass stamps='end', or stamps='start' if they "
            "do not.",
            stamps="end",
        )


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
