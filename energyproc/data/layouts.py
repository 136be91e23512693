"""The ways in which a table says when its values apply."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from energyproc._arrays import Array, Index
from energyproc.data import clocks
from energyproc.data.series import DAY, HOUR, MINUTE, lengths
from energyproc.data.stamps import TIME, Stamps, read_stamps, with_times
from energyproc.data.tables import Table, each, key

_END = re.compile(r"\b(end|ending|to|until|bis|ende|fine|fin)\b|end(time|date)")
_HOUR = re.compile(r"\b(hour|hr|ora|stunde|heure|hora)\b|^(he|h)$")
_PERIOD = re.compile(r"period|\b(quarter|quarto|interval|slot|viertelstunde)\b")
_SLOT = re.compile(
    r"\D{0,8}(\d{1,3})(?:[:.](\d\d)(?::00)?)?(?:\s*[-\u2013]\s*\d[\d:.]*)?\s*(?:h|\W?[km]wh?\W?)?"
)
_CLOCKS = {"utc": "UTC", "gmt": "UTC", "cet": "Europe/Brussels", "eet": "Europe/Athens"}
_CLOCKS |= {"wet": "Europe/Lisbon"}
_LENGTHS = np.array([1, 5, 10, 15, 20, 30, 60]) * MINUTE


@frozen
class Options:
    tz: str | None
    column: str | None
    stamps: str
    dayfirst: bool | None
    decimal: str | None


@frozen(eq=False)
class Readings:
    """Values over intervals in UTC nanoseconds, each with the row of `table` that it is from."""

    table: Table
    header: str
    tz: str
    row: Index
    start: Index
    length: Index
    value: Array


def read_layout(table: Table, dates: list[int], options: Options) -> Readings:
    """Work out a table's layout, and read it."""
    starts = [i for i in dates if not _END.search(key(table.headers[i]))]
    varying = [i for i in starts if table.cells[0, i] != table.cells[-1, i]]
    date = (varying or starts or dates)[0]
    sheet = _Sheet(table, options, date, dates)
    stamps = sheet.stamps(date)
    if np.nan_to_num(stamps.time).any() or not np.isnan(stamps.until).all():
        ends = [i for i in dates if i not in starts and i != date]
        return sheet.stamped(evolve(stamps, until=sheet.stamps(ends[0]).time) if ends else stamps)
    return sheet.day_per_row(stamps.day) or sheet.dated(stamps)


class _Sheet:
    def __init__(self, table: Table, options: Options, date: int, dates: list[int]) -> None:
        self.table, self.options, self.time_columns = table, options, [date]
        self.keys = [key(header) for header in table.headers]
        self.rest = [i for i in range(len(self.keys)) if i not in dates]

    def stamps(self, column: int) -> Stamps:
        return read_stamps(self.table, self.table.texts(column), self.options.dayfirst)

    @property
    def tz(self) -> str:
        """The clock that a header names, or else the caller's."""
        words = re.findall(
            r"[a-z]+(?:[+-]\d\d?)?", " ".join(self.keys[i] for i in self.time_columns)
        )
        for word in words:
            if fixed := re.fullmatch(r"(?:utc|gmt)([+-](?:0?\d|1[0-2]))", word):
                return f"Etc/GMT{-int(fixed[1]):+d}"
            if word in _CLOCKS:
                return _CLOCKS[word]
        if self.options.tz is None:
            raise self.table.error(
                None, "the file names no clock. Pass tz=, like tz='Europe/Rome'."
            )
        return self.options.tz

    def dated(self, stamps: Stamps) -> Readings:
        """A date, beside a time of day or the number of an hour or of a shorter period."""
        table = self.table
        times = self._take(lambda i: self._mostly(i, TIME) and not table.is_numeric(i))
        times = times or self._take(
            lambda i: self._mostly(i, TIME) and bool(re.search("time|ora|zeit", self.keys[i]))
        )
        if times:
            self.time_columns.append(times[0])
            split = each(
                table.texts(times[0]), lambda cell: [*re.split(r"\s*[-\u2013]\s*", cell), ""][:2]
            )
            ends = table.texts(times[1]) if len(times) > 1 else split[:, 1]
            return self.stamped(with_times(table, stamps.day, split[:, 0], ends))

        hours, periods = self._counters(_HOUR), self._counters(_PERIOD)
        if hours is None and periods is None:
            if len(np.unique(stamps.day)) < len(table):
                raise table.error(None, "dates repeat, but no column is headed 'time' or 'hour'.")
            if np.isnan(stamps.time).all():
                raise table.error(0, _DAILY)
            return self.stamped(stamps)
        day = stamps.day
        if periods is None:
            assert hours is not None
            place, per_hour = hours - (hours.min() > 0), np.ones_like(hours)
            if hours.min() == 0:
                return self.stamped(evolve(stamps, time=hours * float(HOUR)))
        elif hours is not None and periods.max() <= 4:
            per_hour = np.where(_daily_most(day, periods) > 2, 4, _daily_most(day, periods).clip(1))
            place = (hours - (hours.min() > 0)) * per_hour + periods.clip(1) - 1
        else:
            ratio = _daily_most(day, periods) / (
                25 if hours is None else _daily_most(day, hours).clip(1)
            )
            per_hour = np.select([ratio > 2, ratio > 1], [4, 2], 1)
            if hours is None:  # a last day that is cut short is no coarser than those before
                per_hour = (
                    pd.Series(per_hour)
                    .iloc[np.argsort(day, kind="stable")]
                    .cummax()
                    .sort_index()
                    .to_numpy()
                )
            place = (
                periods - (periods.min() > 0)
                if hours is None
                else np.where(periods > 0, periods, hours) - 1
            )
        length, first = HOUR // per_hour, clocks.midnight(day, self.tz)
        start = first + place * length
        if (late := start >= clocks.midnight(day + DAY, self.tz)).any() or (self._repeats(start)):
            if (place * length >= DAY).any() and late.any():
                raise table.error(
                    late.argmax(), f"that day has no such hour in {self.tz}. Check tz=."
                )
            if not (place * length >= DAY).any():  # the numbers name hours of the clock
                start = self._oldest_first(day + place * length, clocks.in_order)
        return self._readings(start, length)

    def stamped(self, stamps: Stamps) -> Readings:
        """A time for each row."""
        table, time = self.table, np.nan_to_num(stamps.time).astype(np.intp)
        clock, has_end = stamps.day + time, ~np.isnan(stamps.until)
        at_end = self.options.stamps == "end" and not has_end.any()
        # Some meters date a day's last reading 00:00 of the day that it closes.
        closing = self._oldest_first(clock, lambda c, _: _closes_day(c), needs_tz=False) > 0
        named_end = bool(_END.search(self.keys[self.time_columns[-1]])) and not has_end.any()
        if not at_end and ((hints := closing | (time == DAY)).any() or named_end):
            raise table.error(
                hints.argmax(), "the stamps mark the end of each interval. Pass stamps='end'."
            )
        clock = clock + DAY * closing

        known = ~np.isnan(stamps.offset)
        instant = clock - np.nan_to_num(stamps.offset).astype(np.intp)
        if not known.all():
            local = self._oldest_first(clock, clocks.in_order)
            if at_end and ((local == clocks.NEVER).any() or self._repeats(local)):
                # The stamp is the start plus the length, on the clock that the start was on.
                before = self._oldest_first(clock - 1, clocks.in_order)
                local = np.where(before == clocks.NEVER, local, before + 1)
            instant = np.where(known, instant, local)

        real, sign = instant != clocks.NEVER, -1 if at_end else 1
        distinct, place = np.unique(sign * instant[real], return_inverse=True)
        length = np.full(len(table), HOUR)
        length[real] = lengths(distinct)[place]
        stated = (np.nan_to_num(stamps.until).astype(np.intp) - time) % DAY
        length = np.where(has_end & np.isin(stated, _LENGTHS), stated, length)
        if (length > HOUR).any() or (has_end & (stated == 0) & (time == 0)).all():
            raise table.error((length > HOUR).argmax(), _DAILY)
        tz = (self.options.tz or "UTC") if known.all() else self.tz
        return self._readings(np.where(real, instant - at_end * length, instant), length, tz)

    def day_per_row(self, day: Index) -> Readings | None:
        """A column for each hour, half-hour or quarter-hour."""
        slots = [(i, match) for i in self.rest if (match := _SLOT.fullmatch(self.keys[i]))]
        per_hour = {24: 1, 25: 1, 48: 2, 50: 2, 96: 4, 100: 4}.get(len(slots))
        if per_hour is None:
            return None
        table, tz, step = self.table, self.tz, HOUR // per_hour
        if self.keys[slots[0][0]].startswith("column") and len(table.headers) > len(slots) + 1:
            return None
        order = [60 * int(match[1]) + int(match[2] or 0) for _, match in slots[: 24 * per_hour - 1]]
        if (np.diff(order) <= 0).any():
            raise table.error(None, "the times of day in the headers are out of order. Sort them.")
        values = table.numbers([i for i, _ in slots], self.options.decimal)
        first, following = clocks.midnight(day, tz), clocks.midnight(day + DAY, tz)
        start = first[:, None] + step * np.arange(len(slots))
        start[start >= following[:, None]] = clocks.NEVER
        for changing in np.unique(day[following - first != DAY]):
            rows = np.flatnonzero(day == changing)
            start[rows] = _changing_day(values[rows], start[rows], changing, step, tz)
        rows = np.repeat(np.arange(len(table)), len(slots))
        header = " ".join(table.headers[i] for i in (*self.time_columns, slots[0][0]))
        return Readings(
            table, header, tz, rows, start.ravel(), np.full(rows.size, step), values.ravel()
        )

    def _readings(self, start: Index, length: Index, tz: str | None = None) -> Readings:
        table, name = self.table, self.options.column
        if name is None:
            numeric = [i for i in self.rest if table.is_numeric(i)]
            numeric = [i for i in numeric if self.keys[i]] or numeric  # not a row counter
            if len(numeric) != 1:
                listed = ", ".join(repr(" ".join(table.headers[i].split())) for i in numeric)
                cause = (
                    f"several columns could hold the values ({listed})"
                    if numeric
                    else "no column holds numbers"
                )
                raise table.error(None, f"{cause}. Choose one with column=.")
        column = numeric[0] if name is None else table.find(str(name), self.rest)
        values = table.numbers([column], self.options.decimal)[:, 0]
        return Readings(
            table,
            table.headers[column],
            tz or self.tz,
            np.arange(len(table)),
            start,
            length,
            values,
        )

    def _take(self, wanted: Callable[[int], bool]) -> list[int]:
        taken = list(filter(wanted, self.rest))
        self.rest = [i for i in self.rest if i not in taken]
        return taken

    def _mostly(self, column: int, pattern: re.Pattern[str]) -> bool:
        sample = self.table.only(slice(50)).texts(column)
        return 2 * sum(pattern.fullmatch(cell) is not None for cell in sample) > len(sample)

    def _counters(self, name: re.Pattern[str]) -> Index | None:
        """The whole numbers under a header such as "hour", with 0 for a blank."""
        whole = re.compile(r"\d{0,3}([.,]0+)?")
        found = self._take(
            lambda i: (
                bool(name.search(self.keys[i]))
                and "wh" not in self.keys[i]
                and self._mostly(i, whole)
                and self.table.is_numeric(i)
            )
        )
        if not found:
            return None
        self.time_columns.append(found[0])
        values = self.table.numbers(found[:1], self.options.decimal)[:, 0]
        values = values if name is _HOUR else np.nan_to_num(values)
        if (wrong := ~np.isin(values, np.arange(26 if name is _HOUR else 101))).any():
            raise self.table.error(
                wrong.argmax(),
                f"{self.table.headers[found[0]]!r} is blank or out of range. Correct it.",
            )
        return values.astype(np.intp)

    def _oldest_first(
        self, clock: Index, read: Callable[[Index, str], Index], needs_tz: bool = True
    ) -> Index:
        steps = np.diff(clock)
        order = slice(None, None, -1 if (steps < 0).sum() > (steps > 0).sum() else 1)
        return read(clock[order], self.tz if needs_tz else "")[order]

    @staticmethod
    def _repeats(times: Index) -> bool:
        return len(np.unique(times)) < len(times)


_DAILY = (
    "the values are for whole days, or for more than an hour each, and cannot be split into "
    "blocks. Download hourly or quarter-hourly data."
)


def _daily_most(day: Index, counts: Index) -> Index:
    return pd.Series(counts).groupby(day).transform("max").to_numpy()


def _closes_day(clock: Index) -> Index:
    """1 for a midnight that follows the last hour of its own date."""
    back = -np.diff(clock, prepend=clock[0])
    closing = (clock % DAY == 0) & (back >= DAY - HOUR) & (back < DAY)
    opens_too = np.isin(clock, clock[(clock % DAY == 0) & ~closing])
    return (closing & ~opens_too).astype(np.intp)


def _changing_day(values: Array, elapsed: Index, day: int, step: int, tz: str) -> Index:
    """When each value of a daylight-saving day starts. The day has one row or two."""
    counted = (~np.isnan(values)).sum(axis=1)
    hours = np.diff(clocks.midnight(np.array([day, day + DAY]), tz))[0]
    if (counted == hours // step).all() and not np.isnan(values[:, : hours // step]).any():
        return elapsed  # the values simply follow each other from midnight
    clock = day + step * np.arange(values.shape[1])
    early, late = (
        np.where(clock < day + DAY, clocks.localise(clock, tz, e), clocks.NEVER)
        for e in (True, False)
    )
    if len(values) == 2:  # one row for each side of the change, padded with zeros
        shift = clock[0] - early[0]
        before = np.where(clock - early == shift, early, clocks.NEVER)
        after = np.where(clock - late != shift, late, clocks.NEVER)
        for starts in (np.stack([before, after]), np.stack([after, before])):
            if not np.nan_to_num(values[starts == clocks.NEVER]).any():
                return starts
    return np.broadcast_to(early, values.shape)
