"""Price and meter files to time series."""

from collections.abc import Iterable
from typing import Literal

import pandas as pd

from energyproc.app.readers.series.assembly import Paths, read_series
from energyproc.app.readers.series.options import START, Options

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
    r"""Read the market's past prices from files of any known format.

    Args:
        paths: One file or several, in any order.
        tz: The clock of a file that names none: `"Europe/Rome"`, or `"UTC+1"` if it never changes.
            By default the file must name its clock.
        column: The header of the values, or a part of it that no other has; or the label of the
            rows to read, such as a zone or a channel; or a list of both. It is needed only if the
            file holds several series.
        unit: What the prices are per: `"MWh"`, `"kWh"` or `"ct/kWh"`. By default it is the unit
            that the file names, or else MWh.
        stamps: Whether a row's time is the start or the end of its interval. By default it is the
            start, unless the file shows otherwise.
        dayfirst: Whether 01/02 is the first of February. By default the file's dates must show it.
        decimal: The decimal mark. By default it is told from the numbers, and a doubtful number is
            refused.
        sheet: The name of a workbook's sheet. It is needed only if several hold such a table.
        duplicates: Which value to keep if one interval has different ones. By default that is
            refused.
        fill: What to put in a gap, which by default is refused. The hours filled are logged, and
            kept in the result's `attrs["filled_hours"]`.

    Returns:
        Prices per MWh, indexed by the start of each interval.

    Raises:
        InputError: If a file is damaged or could be read in two ways.

    Example:
        ```python
        from pathlib import Path

        rows = ["time;price (ct/kWh)", "2026-01-05 00:00;8,25", "2026-01-05 01:00;7,50"]
        Path("prices.csv").write_text("\n".join(rows))
        prices = ep.read_prices("prices.csv", tz="Europe/Berlin")
        assert np.allclose(prices, [82.5, 75.0])
        ```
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
    r"""Read a meter's history, or a plant's output, from files of any known format.

    Args:
        paths: One file or several, in any order.
        tz: The clock of a file that names none: `"Europe/Rome"`, or `"UTC+1"` if it never changes.
            By default the file must name its clock.
        unit: Wh, kWh, MWh or GWh for energy; W, kW, MW or GW for power. By default it is the unit
            that the file names.
        column: The header of the values, or a part of it that no other has; or the label of the
            rows to read, such as a zone or a channel; or a list of both. It is needed only if the
            file holds several series.
        stamps: Whether a row's time is the start or the end of its interval. By default it is the
            start, unless the file shows otherwise.
        dayfirst: Whether 01/02 is the first of February. By default the file's dates must show it.
        decimal: The decimal mark. By default it is told from the numbers, and a doubtful number is
            refused.
        sheet: The name of a workbook's sheet. It is needed only if several hold such a table.
        duplicates: Which value to keep if one interval has different ones. By default that is
            refused.
        fill: What to put in a gap, which by default is refused. The hours filled are logged, and
            kept in the result's `attrs["filled_hours"]`.
        cumulative: Whether the values are readings of a register, whose differences are the use.
            By default, values that look like such readings are refused.
        meters: `"sum"` adds the meters in several files, rows or columns, and leaves out export,
            gas, totals and ids. A list adds just those ids or headers. By default the files must
            be for one meter.

    Returns:
        MWh in each interval, indexed by the start of the interval.

    Raises:
        InputError: If a file is damaged or could be read in two ways.

    Example:
        A quarter of an hour at 400 kW is 0.1 MWh.

        ```python
        from pathlib import Path

        rows = ["time,load (kW)", "2026-01-05 00:00,400", "2026-01-05 00:15,600"]
        Path("meter.csv").write_text("\n".join(rows))
        load = ep.read_load("meter.csv", tz="Europe/Berlin")
        assert np.allclose(load, [0.1, 0.15])
        ```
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
