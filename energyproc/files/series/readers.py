"""Price and meter files to time series."""

from collections.abc import Iterable
from typing import Literal

import pandas as pd

from energyproc.files.series.assembly import Paths, read_series
from energyproc.files.series.options import START, Options

Fill = Literal["interpolate", "zero", "nan"] | None
Duplicates = Literal["first", "last"] | None


def read_prices(
    paths: Paths,
    tz: str | None = None,
    column: str | Iterable[str] | None = None,
    *,
    unit: str | None = None,
    stamps: Literal["start", "end"] = START,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
    duplicates: Duplicates = None,
    fill: Fill = None,
) -> "pd.Series[float]":
    """Prices per MWh from files of any known format, indexed by the start of each interval.

    `unit` is "MWh", "kWh" or "ct/kWh", for a file that names none. The other arguments are those
    of `read_load`.
    """
    options = Options(
        is_load=False,
        tz=tz,
        unit=unit,
        column=column,
        stamps=stamps,
        dayfirst=dayfirst,
        decimal=decimal,
        sheet=sheet,
        duplicates=duplicates,
        fill=fill,
    )
    return read_series(paths, options)[0]


def read_load(
    paths: Paths,
    tz: str | None = None,
    unit: str | None = None,
    column: str | Iterable[str] | None = None,
    stamps: Literal["start", "end"] = START,
    *,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
    duplicates: Duplicates = None,
    fill: Fill = None,
    cumulative: bool | None = None,
    meters: Literal["sum"] | Iterable[str] | None = None,
) -> "pd.Series[float]":
    """MWh in each interval from files of any known format, indexed by the start of the interval.

    Args:
        paths: One file or several, in any order.
        tz: The clock of a file that names none: "Europe/Rome", or "UTC+1" if it never changes.
        unit: Wh, kWh, MWh or GWh for energy; W, kW, MW or GW for power. Defaults to the file's.
        column: The header of the values, or a part of it that no other has; or the label of the
            rows to read, such as a zone or a channel; or a list of both.
        stamps: Whether a row's time is the start or the end of its interval.
        dayfirst: Whether 01/02 is the first of February, if the file does not show.
        decimal: The decimal mark, if the file does not show.
        sheet: The sheet of a workbook, if several hold data.
        duplicates: Which value to keep if one interval has different ones.
        fill: What to put in a gap, instead of refusing it. The hours filled are logged, and kept
            in the result's `attrs["filled_hours"]`.
        cumulative: Whether the values are readings of a register, whose differences are the use.
        meters: "sum" adds the meters in several files, rows or columns, and leaves out export,
            gas, totals and ids. A list adds just those ids or headers.
    """
    options = Options(
        is_load=True,
        tz=tz,
        unit=unit,
        column=column,
        stamps=stamps,
        dayfirst=dayfirst,
        decimal=decimal,
        sheet=sheet,
        duplicates=duplicates,
        fill=fill,
        cumulative=cumulative,
        meters=meters,
    )
    return read_series(paths, options)[0]
