"""The ways in which a table says when its values apply."""

import numpy as np
from attrs import evolve

from energyproc.app.readers.series.options import Options
from energyproc.app.readers.series.timings.counted import is_counter, read_counted
from energyproc.app.readers.series.timings.day_per_row import read_day_per_row
from energyproc.app.readers.series.timings.sheet import Readings, Sheet
from energyproc.app.readers.series.timings.stamped import DAILY, read_stamped, time_columns
from energyproc.app.readers.tables.stamps import TIME
from energyproc.app.readers.tables.table import Table

__all__ = ["Readings", "read_timing", "time_like"]


def time_like(table: Table, dates: list[int]) -> list[int]:
    """The columns that say when a row applies."""
    sample = table.only(slice(50))

    def is_time(column: int) -> bool:
        is_clock = all(TIME.fullmatch(cell) for cell in sample.texts(column))
        return (is_clock and not sample.is_numeric(column)) or is_counter(table.headers[column])

    return [column for column in range(len(table.headers)) if column in dates or is_time(column)]


def read_timing(table: Table, dates: list[int], options: Options) -> list[Readings]:
    """Work out the times of rows that have dates in the columns `dates`, and read them."""
    sheet = Sheet(table, dates, options)
    stamps = sheet.stamps(sheet.date)
    if np.nan_to_num(stamps.time).any() or not np.isnan(stamps.until).all():
        if ends := [column for column in dates if column != sheet.date and sheet.is_end(column)]:
            stamps = evolve(stamps, until=sheet.stamps(ends[0]).time)
        return read_stamped(sheet, stamps)
    if days := read_day_per_row(sheet, stamps.day):
        return [days]
    if timed := time_columns(sheet, stamps.day):
        return read_stamped(sheet, timed)
    if readings := read_counted(sheet, stamps):
        return readings
    if len(np.unique(stamps.day)) < len(table):
        raise table.error(None, "dates repeat, but no column is headed 'time' or 'hour'. Add one.")
    raise table.error(0, DAILY)
