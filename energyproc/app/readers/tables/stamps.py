"""Dates and times as files spell them."""

import datetime as dt
import re

import numpy as np
import pandas as pd
from attrs import frozen
from numpy.typing import NDArray

from energyproc._arrays import Array, Index, Mask
from energyproc.app.readers.tables.formats.packed_text import refined, utf8
from energyproc.app.readers.tables.table import Cells, Table, each, text
from energyproc.domain.time.deliveries import month_number
from energyproc.domain.time.spans import DAY, MINUTE

_OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 60, "BST": 60, "CET": 60, "CEST": 120}
_OFFSETS |= {"MEZ": 60, "MESZ": 120, "EET": 120, "EEST": 180, "JST": 540}

_WORD = r"[^\W\d_]{3,9}\.?"
_DATE = (
    r"\d{4}[-/.年]\d\d?[-/.月]\d\d?日?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|\d\d?\.?[- /]{_WORD}[- /,]+(?:\d{{4}}|\d\d)|{_WORD} \d\d?,? \d{{4}}"
)
_CLOCK = (
    r"(\d\d?)[:.h]?(\d\d)(?:[:.]?(\d\d)(?:[.,]\d+)?)?\s*([AaPp][Mm])?"
    rf"\s*(?:\(?({'|'.join(_OFFSETS)})\)?)?(?:([+-]\d\d):?(\d\d)?)?"
)
STAMP = re.compile(
    r"(?:[^\W\d_]{2,10}\.?,? )??"  # a day of the week
    rf"({_DATE})(?:,?[ T_]+(\d.*?))??"
    rf"(?:\s+[-\u2013]\s+(?:(?:{_DATE}),?[ T]*)?(.*))?"  # the end of the interval
)
LETTER = re.compile(r"(?<=\d) ?([ABab])(?![^\W\d])")
"""The hour that autumn repeats is 2A the first time, and 2B the second."""
_TIME = r"\d\d?[ABab]?[:.]\d\d(?::\d\d)?(?: ?[ABab])?"
TIME = re.compile(
    rf"{_TIME}(?:\s*[AaPp][Mm])?(?:\s*[-\u2013]\s*{_TIME})?"
    r"|\d\d?[ABab]?\s*[-\u2013]\s*\d\d?[ABab]?"  # whole hours, as in "00 - 01"
)
_YEAR_LAST = re.compile(r"\d\d?\D\d\d?\D\d+")
_DATE_PART = re.compile(r"\d+|[^\W\d_年月日]+")
_ONE_CLOCK = re.compile(_CLOCK)
_COMPACT = re.compile(r"\d{8}(?:.*\d{8})?", re.DOTALL)
"""Only in a date like 20240131 does `STAMP` tell one digit from another. This spans all such."""


@frozen(eq=False)
class Stamps:
    """Parsed cells, in nanoseconds. `time`, `until` and `offset` are NaN where none is given.

    `letter` is 1 for a time that is marked A, 2 for B, and else 0.
    """

    day: Index
    time: Array
    until: Array
    offset: Array
    letter: Array


def is_stamp(table: Table, column: int) -> Mask:
    """Which cells of a column match `STAMP`."""
    return each(_alike(table, column), lambda cell: STAMP.fullmatch(cell) is not None, bool)


def read_stamps(table: Table, column: int, dayfirst: bool | None) -> Stamps:
    if (wrong := ~is_stamp(table, column)).any():
        raise table.errors(
            wrong,
            lambda row: f"{text(table.at(row)[column])!r} is not a date. Write it like 2026-12-18.",
        )
    dates, times, ends = stamp_parts(table, column)
    return with_times(table, _days(table, dates, dayfirst), times, ends)


def stamp_parts(table: Table, column: int) -> list[pd.Categorical]:
    """The groups of `STAMP` in cells that all match it."""
    spans = each(
        _alike(table, column), lambda cell: _spans(STAMP.fullmatch(cell), 1, 2, 3), np.int32
    ).reshape(-1, 3, 2)
    return [table.packed(column).cut(*spans[:, group].T).distinct for group in range(3)]


def read_days(table: Table, column: int) -> NDArray[np.datetime64]:
    """A column of dates."""
    return (read_stamps(table, column, None).day // DAY).astype("datetime64[D]")


def _alike(table: Table, column: int) -> pd.Categorical:
    """For each cell, one of a few texts that `STAMP` matches in just the same places."""
    cells = table.packed(column)
    if not any(map(_COMPACT.search, cells.forms.categories)):
        return cells.forms
    spans = each(cells.forms, lambda form: _spans(_COMPACT.search(form), 0), np.intp)
    return cells.examples(refined(cells.cut(*spans.T).codes(), cells.forms.codes))


def _spans(match: re.Match[str] | None, *groups: int) -> list[int]:
    """The bytes at which each group starts and stops; 0 and 0 if it is absent."""
    if match is None:
        return [0, 0] * len(groups)
    return [len(utf8(match.string[: max(i, 0)])) for group in groups for i in match.span(group)]


def with_times(
    table: Table, day: Index, times: Cells | pd.Categorical, ends: Cells | pd.Categorical
) -> Stamps:
    start = each(times, _lettered, float)
    end = each(ends, lambda text: _lettered(text)[0], float)
    if (wrong := np.isinf(start[:, 0])).any():
        raise table.errors(
            wrong, lambda row: f"{times[row]!r} is not a time of day. Write it like 13:45."
        )
    until = np.where(np.isinf(end), np.nan, end)
    return Stamps(day, start[:, 0], until, start[:, 1], start[:, 2])


def letter_of(text: str) -> int:
    """1 for a time that is marked A, 2 for B, and else 0."""
    return " ab".index(found[1].lower()) if (found := LETTER.search(text)) else 0


def _lettered(text: str) -> tuple[float, float, int]:
    return *_clock(LETTER.sub("", text)), letter_of(text)


def _clock(text: str) -> tuple[float, float]:
    """The time since midnight and the offset from UTC; infinite if the text is no time."""
    if not text:
        return np.nan, np.nan
    if not (match := _ONE_CLOCK.fullmatch(f"{text}:00" if len(text) <= 2 else text)):
        return np.inf, np.nan
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    half, name, ahead, ahead_minutes = match.groups()[3:]
    if half and hour <= 12:
        hour = hour % 12 + (12 if half.lower() == "pm" else 0)
    minutes = 60 * hour + minute + round(second / 60)
    offset: float = _OFFSETS.get(name, np.nan)
    if ahead:
        offset = 60 * int(ahead) + int(ahead[0] + (ahead_minutes or "0"))
    return (minutes * MINUTE if minute < 60 and minutes <= 24 * 60 else np.inf), offset * MINUTE


def _days(table: Table, dates: pd.Categorical, dayfirst: bool | None) -> Index:
    distinct = dates.categories.tolist()
    year_last = [re.split(r"[-/.]", date) for date in distinct if _YEAR_LAST.fullmatch(date)]
    pairs = np.array([parts[:2] for parts in year_last], dtype=int).reshape(-1, 2)
    if dayfirst is None and (pairs[:, 0] != pairs[:, 1]).any():
        above_12 = (pairs > 12).sum(axis=0)  # in the first place, and in the second
        if not above_12.any() and not all("." in date for date in distinct):
            differ = (i for i, date in enumerate(dates) if _date(date, True) != _date(date, False))
            row = next(differ, 0)
            raise table.unsettled(
                row,
                f"{dates[row]!r} could have the day first or the month first. "
                "Pass dayfirst=True or dayfirst=False.",
                dayfirst=True,
            )
        dayfirst = bool(above_12[0] >= above_12[1])
    days = each(dates, lambda date: _date(date, dayfirst is not False), float)
    if np.isnan(days).any():
        remedy = "Correct it, or pass dayfirst=."
        raise table.errors(
            np.isnan(days), lambda row: f"{dates[row]!r} is not a date from 1900 to 2199. {remedy}"
        )
    return days.astype(np.intp) * DAY


def _date(text: str, dayfirst: bool) -> int | None:
    """Days since 1970."""
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else _DATE_PART.findall(text)
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[1].isalpha() or (dayfirst and parts[0].isdigit()):
        day, month, year = parts
    else:
        month, day, year = parts
    try:
        number = int(month) if month.isdigit() else month_number(month) or 0
        full_year = 2000 + int(year) if len(year) == 2 else int(year)
        date = dt.date(full_year, number, int(day))
    except ValueError:
        return None
    return (date - dt.date(1970, 1, 1)).days if 1900 <= date.year < 2200 else None
