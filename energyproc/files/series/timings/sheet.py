"""What the layouts share: the columns not yet accounted for, the clock, and the values."""

import logging
import re
from collections.abc import Callable
from datetime import datetime
from functools import cached_property

import numpy as np
from attrs import frozen

from energyproc._arrays import Array, Index
from energyproc.domain.time.calendar import zone
from energyproc.files.series.columns import value_column
from energyproc.files.series.options import Options
from energyproc.files.tables.stamps import Stamps, read_stamps
from energyproc.files.tables.table import Table, words

log = logging.getLogger(__name__)

_END = re.compile(r"\b(end|ending|to|until|bis|ende|fine|fin|hasta|tot)\b|end(time|date)")
_CLOCKS = {
    "utc": "UTC",
    "gmt": "UTC",
    "wet": "Europe/Lisbon",
    "cet": "Europe/Brussels",
    "mez": "Europe/Brussels",
    "eet": "Europe/Athens",
}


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


class Sheet:
    def __init__(self, table: Table, dates: list[int], options: Options) -> None:
        self.table, self.options = table, options
        self.keys = [words(header) for header in table.headers]
        starts = [column for column in dates if not self.is_end(column)]
        first, last = table.at(0), table.at(-1)
        varying = [column for column in starts if first[column] != last[column]]
        self.date = (varying or starts or dates)[0]
        self.time_columns = [self.date]
        self.rest = [column for column in range(len(self.keys)) if column not in dates]

    def is_end(self, column: int) -> bool:
        """Whether a header says that its times are ends."""
        return bool(_END.search(self.keys[column]))

    def stamps(self, column: int) -> Stamps:
        return read_stamps(self.table, column, self.options.dayfirst)

    @cached_property
    def tz(self) -> str:
        """The clock that a header names, or else the caller's."""
        named, asked = self._named_clock(), self.options.tz
        if named is None or asked is None:
            if (tz := named or asked or self.options.usual_tz) is None:
                raise self.table.error(
                    None, "the file names no clock. Pass tz=, like 'Europe/Rome'."
                )
            return tz
        own, other = (
            [zone(tz).utcoffset(datetime(2024, month, 15)) for month in (1, 7)]
            for tz in (named, asked)
        )
        if other == [own[0], own[0]]:  # "CET" is also written for a clock that never changes
            return asked
        if other != own:
            log.warning(
                "%s names the clock %s, so its times are read on that, not on %s.",
                self.table.origin,
                named,
                asked,
            )
        return named

    def _named_clock(self) -> str | None:
        headers = " ".join(self.keys[column] for column in self.time_columns)
        for word in re.findall(r"[a-z]+(?: ?[+-]\d\d?(?::\d\d)?)?", headers):
            if fixed := re.fullmatch(r"(?:utc|gmt) ?([+-](?:0?\d|1[0-2]))(?::00)?", word):
                return f"Etc/GMT{-int(fixed[1]):+d}"
            if word in _CLOCKS:
                return _CLOCKS[word]
        return None

    def take(self, pattern: re.Pattern[str], wanted: Callable[[int], object]) -> list[int]:
        """Claim as time columns those that are wanted and mostly match a pattern."""

        def matches(column: int) -> bool:
            sample = self.table.only(slice(50)).texts(column)
            return 2 * sum(pattern.fullmatch(cell) is not None for cell in sample) > len(sample)

        taken = [column for column in self.rest if matches(column) and wanted(column)]
        self.rest = [column for column in self.rest if column not in taken]
        self.time_columns += taken[:1]
        return taken

    def readings(self, start: Index, length: Index, tz: str) -> Readings:
        """One value in each row."""
        table, column = self.table, value_column(self.table, self.rest, self.options)
        values = table.numbers([column], self.options.decimal)[:, 0]
        return Readings(
            table, table.headers[column], tz, np.arange(len(table)), start, length, values
        )
