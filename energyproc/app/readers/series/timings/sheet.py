"""What the layouts share: the columns not yet accounted for, the clock, and the values."""

import re
from collections.abc import Callable

import numpy as np
from attrs import frozen

from energyproc._arrays import Array, Index
from energyproc.app.readers.series.columns import value_columns
from energyproc.app.readers.series.options import Options
from energyproc.app.readers.series.sentinels import readings_in
from energyproc.app.readers.series.timings.file_clock import file_clock
from energyproc.app.readers.tables.stamps import Stamps, read_stamps
from energyproc.app.readers.tables.table import Table, words

_END = re.compile(r"\b(end|ending|to|until|bis|ende|fine|fin|hasta|tot)\b|end(time|date)")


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
    """A table of dated rows, whose columns are claimed one by one as times or as values.

    Attributes:
        keys: The headers, as they are compared.
        date: The column of the rows' dates.
        time_columns: The columns that say when a row applies.
        rest: The columns that have not been claimed.
    """

    def __init__(self, table: Table, dates: list[int], options: Options) -> None:
        self.table, self.dates, self.options = table, dates, options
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

    def clock(self, shown: Index | None = None) -> str:
        """The zone that the file names, or else the caller's. `shown` are the rows' times."""
        return file_clock(self.table, self.time_columns, self.dates, self.options, shown)

    def take(self, pattern: re.Pattern[str], wanted: Callable[[int], object]) -> list[int]:
        """Claim as time columns those that are wanted and mostly match a pattern."""

        def matches(column: int) -> bool:
            sample = self.table.only(slice(50)).texts(column)
            return 2 * sum(pattern.fullmatch(cell) is not None for cell in sample) > len(sample)

        taken = [column for column in self.rest if matches(column) and wanted(column)]
        self.rest = [column for column in self.rest if column not in taken]
        self.time_columns += taken[:1]
        return taken

    def readings(self, start: Index, length: Index, tz: str) -> list[Readings]:
        """One value in each row, for each column that is read."""
        table, rows = self.table, np.arange(len(self.table))
        columns = value_columns(table, self.rest, self.options)
        values = readings_in(table, columns, self.options, is_one_series=False)
        return [
            Readings(table, table.headers[column], tz, rows, start, length, own)
            for column, own in zip(columns, values.T, strict=True)
        ]
