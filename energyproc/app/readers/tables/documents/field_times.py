"""Which of some fields say when a value applies."""

import datetime as dt
import re
from typing import Any, NamedTuple

import numpy as np

from energyproc.app.readers.tables.documents.field_names import Columns, spaced
from energyproc.app.readers.tables.stamps import STAMP
from energyproc.errors import InputError

_TIME_NAME = re.compile(r"time|date|unix|epoch|millis|\b(start|end|from|to|till|until|ts|t|x)\b")
_END = re.compile(r"\b(end|ends|ending|to|till|until|stop|bis|ende|fin|fine)\b|end(time|date)")
_HOUSEKEEPING = re.compile(r"creat|updat|modif|publi|fetch|retriev|ingest|insert|issued|receiv")
_OFFSET = re.compile(r":\d\d(?:[.,]\d+)? ?(?:Z|[+-]\d\d(?::?\d\d)?)$")
_EARLIEST, _LATEST = 315_532_800, 7_258_118_400
"""1980 and 2200. Within them, seconds since 1970 cannot be mistaken for thousandths."""
_LONGEST_STAMP = 80
_HOUR = dt.timedelta(hours=1)


def is_time(name: str, value: Any) -> bool:
    """A number is a time if its field is named so, or is nameless and it is a round one."""
    if (seconds := _seconds(value)) is not None:
        is_round = seconds % 300 == 0 and seconds > 1e9
        return bool(_TIME_NAME.search(spaced(name))) or (is_round and not name)
    is_text = isinstance(value, str) and len(value) <= _LONGEST_STAMP
    return is_text and STAMP.fullmatch(value) is not None


def time_names(columns: Columns) -> list[str]:
    """The fields that hold times, but for those of when a record was written."""
    return [name for name in _all_times(columns) if not _HOUSEKEEPING.search(name.lower())]


def with_one_time(columns: Columns, zone: str, are_ends: bool) -> Columns:
    """With a start and perhaps an end, as text, in place of all the fields that hold times."""
    start, end = _start_and_end(columns)
    if start is None:
        return columns
    if are_long(columns):
        raise InputError(
            f"from {start!r} to {end!r} is more than an hour, and such values cannot be split "
            "into blocks. Download hourly or quarter-hourly data."
        )
    times = {}
    for name in filter(None, (start, end)):
        header = spaced(name)
        if _END.search(header) or (are_ends and end is None):
            header = f"end, {header}"
        if zone and not _has_clock(name, columns[name]):
            header = f"{header} ({zone})"
        times[header] = _texts(name, columns[name])
    dropped = _all_times(columns)
    return times | {name: values for name, values in columns.items() if name not in dropped}


def are_long(columns: Columns) -> bool:
    """Whether a start and an end show that some value is for more than an hour."""
    start, end = _start_and_end(columns)
    if start is None or end is None:
        return False
    # On a local clock, the hour before the change in spring ends two hours later.
    longest = _HOUR if _has_clock(start, columns[start]) else 2 * _HOUR
    spans = map(_span, columns[start], columns[end])
    return any(span > longest for span in spans)


def have_clock(columns: Columns) -> bool:
    """Whether the times need no time zone."""
    start, _ = _start_and_end(columns)
    return start is not None and _has_clock(start, columns[start])


def repeat(columns: Columns) -> bool:
    """Whether several rows are for the same time."""
    times = [columns[name] for name in time_names(columns)]
    return len(set(zip(*times, strict=True))) < len(times[0])


def _all_times(columns: Columns) -> list[str]:
    found = [name for name, values in columns.items() if is_time(name or "?", _first(values))]
    return found or [name for name, values in columns.items() if _count_like_times(values)]


def _count_like_times(values: list[Any]) -> bool:
    """Whatever a field is called, round counts of seconds within days of each other are times."""
    sample = values[:100]
    if not all(is_time("", value) for value in sample):
        return False
    seconds = {_seconds(value) or 0 for value in sample}
    return len(seconds) > 2 and max(seconds) - min(seconds) <= 3600 * len(sample)


class _Merit(NamedTuple):
    """How well a field serves as the rows' time, with what matters most first."""

    varies: bool
    has_clock: bool
    is_named_start: bool


def _start_and_end(columns: Columns) -> tuple[str | None, str | None]:
    """The best fields for the rows' start and end. An end alone takes the start's place."""

    def merit(name: str) -> _Merit:
        values = columns[name]
        return _Merit(
            varies=len(set(values[:5000])) > 1,
            has_clock=_has_clock(name, values),
            is_named_start=re.search("start|from|begin", name.lower()) is not None,
        )

    names = time_names(columns)
    starts = [name for name in names if not _END.search(spaced(name))]
    ends = [name for name in names if name not in starts]
    start, end = max(starts, key=merit, default=None), max(ends, key=merit, default=None)
    if start is None or (end is not None and merit(end).varies and not merit(start).varies):
        return end, None
    if end is None:
        return start, None
    of_start, of_end = merit(start), merit(end)
    is_pair = of_start.varies == of_end.varies and of_start.has_clock == of_end.has_clock
    return start, end if is_pair else None


def _has_clock(name: str, values: list[Any]) -> bool:
    first = _first(values)
    is_named = "utc" in spaced(name).split()
    return is_named or _seconds(first) is not None or _OFFSET.search(str(first)) is not None


def _first(values: list[Any]) -> Any:
    return next((value for value in values if value is not None), None)


def _seconds(value: Any) -> int | None:
    """Seconds since 1970, from a count of seconds, or of their thousandths down to billionths."""
    if isinstance(value, str) and 9 <= len(value) <= 19 and value.isascii() and value.isdigit():
        is_compact_date = len(value) in (10, 12) and value.startswith("20")  # as 2025011300
        value = None if is_compact_date else float(value)
    if isinstance(value, float):
        for per_second in (1, 1e3, 1e6, 1e9):
            if _EARLIEST <= value / per_second < _LATEST:
                return round(value / per_second)
    return None


def _span(start: Any, end: Any) -> dt.timedelta:
    first, last = _seconds(start), _seconds(end)
    if first is not None and last is not None:
        return dt.timedelta(seconds=last - first)
    try:
        return dt.datetime.fromisoformat(end) - dt.datetime.fromisoformat(start)
    except (TypeError, ValueError):  # the reader of stamps knows more forms, and names the row
        return dt.timedelta(0)


def _texts(name: str, values: list[Any]) -> list[str]:
    is_count = _seconds(_first(values)) is not None
    read: list[Any] = [_seconds(value) for value in values] if is_count else values
    for number, time in enumerate(read, 1):
        if not (isinstance(time, int) if is_count else isinstance(time, str) and time.strip()):
            given = "nothing" if values[number - 1] is None else repr(values[number - 1])[:80]
            raise InputError(f"entry {number} has {given} as its {name!r}. Give it a time.")
    if not is_count:
        return values
    seconds = np.array(read, dtype="datetime64[s]")
    # 2025011300 is an hour of a date. As seconds it would be in 2034, and off the minute.
    if not np.isin(np.array(read) % 60, (59, 0, 1)).all():
        raise InputError(
            f"{name!r} holds numbers that, as seconds since 1970, do not fall on whole minutes. "
            "Write the times like 2025-01-13T00:00Z."
        )
    return list(np.datetime_as_string(seconds, timezone="UTC").tolist())
