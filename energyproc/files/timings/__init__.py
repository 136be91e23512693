"""The ways in which a table says when its values apply."""

import numpy as np
from attrs import evolve

from energyproc.files.tables import Table
from energyproc.files.timings.counted import read_counted
from energyproc.files.timings.day_per_row import read_day_per_row
from energyproc.files.timings.sheet import Options, Readings, Sheet
from energyproc.files.timings.stamped import DAILY, read_stamped, time_columns

__all__ = ["Options", "Readings", "read_layout"]


def read_layout(table: Table, dates: list[int], options: Options) -> Readings:
    """Work out the layout of rows that have dates in the columns `dates`, and read them."""
    sheet = Sheet(table, dates, options)
    stamps = sheet.stamps(sheet.date)
    if np.nan_to_num(stamps.time).any() or not np.isnan(stamps.until).all():
        if ends := [column for column in dates if column != sheet.date and sheet.is_end(column)]:
            stamps = evolve(stamps, until=sheet.stamps(ends[0]).time)
        return read_stamped(sheet, stamps)
    if readings := read_day_per_row(sheet, stamps.day):
        return readings
    if timed := time_columns(sheet, stamps.day):
        return read_stamped(sheet, timed)
    if readings := read_counted(sheet, stamps):
        return readings
    if len(np.unique(stamps.day)) < len(table):
        raise table.error(None, "dates repeat, but no column is headed 'time' or 'hour'. Add one.")
    raise table.error(0, DAILY)
