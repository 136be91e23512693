"""What the layouts share: the columns not yet accounted for, the clock, and the values."""

import re
from collections.abc import Callable

import numpy as np
from attrs import frozen

from energyproc._arrays import Array, Index
from energyproc.files.stamps import Stamps, read_stamps
from energyproc.files.tables import Table, key

_END = re.compile(r"\b(end|ending|to|until|bis|ende|fine|fin)\b|end(time|date)")
_CLOCKS = {
    "utc": "UTC",
    "gmt": "UTC",
    "wet": "Europe/Lisbon",
    "cet": "Europe/Brussels",
    "eet": "Europe/Athens",
}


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


class Sheet:
    def __init__(self, table: Table, dates: list[int], options: Options) -> None:
        self.table, self.options = table, options
        self.keys = [key(header) for header in table.headers]
        starts = [column for column in dates if not self.is_end(column)]
        varying = [column for column in starts if table.cells[0, column] != table.cells[-1, column]]
        self.date = (varying or starts or dates)[0]
        self.time_columns = [self.date]
        self.rest = [column for column in range(len(self.keys)) if column not in dates]

    def is_end(self, column: int) -> bool:
        """Whether a header says that its times are ends."""
        return bool(_END.search(self.keys[column]))

    def stamps(self, column: int) -> Stamps:
        return read_stamps(self.table, self.table.texts(column), self.options.dayfirst)

    @property
    def tz(self) -> str:
        """The clock that a header names, or else the caller's."""
        headers = " ".join(self.keys[column] for column in self.time_columns)
        for word in re.findall(r"[a-z]+(?:[+-]\d\d?)?", headers):
            if fixed := re.fullmatch(r"(?:utc|gmt)([+-](?:0?\d|1[0-2]))", word):
                return f"Etc/GMT{-int(fixed[1]):+d}"
            if word in _CLOCKS:
                return _CLOCKS[word]
        if self.options.tz is None:
            raise self.table.error(None, "the file names no clock. Pass tz=, like 'Europe/Rome'.")
        return self.options.tz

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
        table, column = self.table, self._value_column()
        values = table.numbers([column], self.options.decimal)[:, 0]
        return Readings(
            table, table.headers[column], tz, np.arange(len(table)), start, length, values
        )

    def _value_column(self) -> int:
        table = self.table
        if self.options.column is not None:
            return table.find(str(self.options.column), self.rest)
        numeric = [column for column in self.rest if table.is_numeric(column)]
        numeric = [column for column in numeric if self.keys[column]] or numeric  # no row counter
        if len(numeric) == 1:
            return numeric[0]
        listed = ", ".join(repr(" ".join(table.headers[column].split())) for column in numeric)
        if not numeric:
            raise table.error(None, "no column holds numbers. Check the file, or pass column=.")
        raise table.error(None, f"several columns hold numbers ({listed}). Choose with column=.")
