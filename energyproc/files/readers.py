"""Price and meter files to time series."""

import logging
import os
import re
from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd
from attrs import evolve

from energyproc._arrays import Array, Index
from energyproc._files import PathLike
from energyproc.domain.calendar import zone
from energyproc.domain.timeseries import HOUR, Spans, lengths
from energyproc.errors import InputError, suggest
from energyproc.files import clocks
from energyproc.files.dated import dated_rows
from energyproc.files.tables import key, only_one, read_sheets
from energyproc.files.timings import Options, Readings, read_layout

log = logging.getLogger(__name__)

Fill = Literal["interpolate", "zero", "nan"] | None
Duplicates = Literal["first", "last"] | None

MOST_INTERVALS = 5_000_000
_MEGA = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
_UNITS = [*_MEGA, *(f"{unit}h" for unit in _MEGA)]


def read_prices(
    paths: PathLike | Iterable[PathLike],
    tz: str | None = None,
    column: str | None = None,
    *,
    stamps: Literal["start", "end"] = "start",
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
    duplicates: Duplicates = None,
    fill: Fill = None,
) -> "pd.Series[float]":
    """Prices per MWh from CSV, xlsx or xls files, indexed by the start of each interval.

    Prices headed as per kWh are converted. The arguments are those of `read_load`.
    """
    files = _read(paths, Options(tz, column, stamps, dayfirst, decimal), sheet)
    files = [evolve(file, value=file.value * _price_factor(file.header)) for file in files]
    start, _, value, filled = _joined(files, duplicates, fill)
    return _series(start, value, tz or files[0].tz, "price", filled)


def read_load(
    paths: PathLike | Iterable[PathLike],
    tz: str | None = None,
    unit: str | None = None,
    column: str | None = None,
    stamps: Literal["start", "end"] = "start",
    *,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
    duplicates: Duplicates = None,
    fill: Fill = None,
) -> "pd.Series[float]":
    """MWh in each interval from CSV, xlsx or xls files, indexed by the start of the interval.

    Args:
        paths: One file or several, in any order.
        tz: The clock of a file that names none: "Europe/Rome", or "UTC+1" if it never changes.
        unit: Wh, kWh, MWh or GWh for energy; W, kW, MW or GW for power. Defaults to the header's.
        column: The header of the values, or a part of it that no other has.
        stamps: Whether a row's time is the start or the end of its interval.
        dayfirst: Whether 01/02 is the first of February, if the file does not show.
        decimal: The decimal mark, if the file does not show.
        sheet: The sheet of a workbook, if several hold data.
        duplicates: Which value to keep if one interval has different ones.
        fill: What to put in a gap, instead of refusing it. The hours filled are logged, and kept
            in the result's `attrs["filled_hours"]`.
    """
    files = _read(paths, Options(tz, column, stamps, dayfirst, decimal), sheet)
    files = [evolve(file, value=_megawatts(file, unit)) for file in files]
    start, length, power, filled = _joined(files, duplicates, fill)
    return _series(start, power * (length / HOUR), tz or files[0].tz, "MWh", filled)


def _choice(name: str, value: object, choices: Iterable[str | None]) -> None:
    if value not in (known := list(choices)):
        raise InputError(f"{name} cannot be {value!r}. {suggest(value, filter(None, known))}")


def _read(
    paths: PathLike | Iterable[PathLike], options: Options, sheet: str | None
) -> list[Readings]:
    _choice("stamps", options.stamps, ("start", "end"))
    options = evolve(options, tz=options.tz and zone(options.tz).key)
    files = []
    for path in (
        paths
        if isinstance(paths, Iterable) and not isinstance(paths, str | os.PathLike)
        else [paths]
    ):
        found = [rows for table in read_sheets(path, sheet) if (rows := dated_rows(table))]
        table = only_one(
            path,
            [table for table, _ in found],
            "rows with a date, such as 2024-01-31 or 31/01/2024, and a plain number. Check that "
            "this is the right file, and that commas, semicolons or tabs separate its fields",
        )
        files.append(read_layout(table, found[0][1], options))
    if not files:
        raise InputError("There are no files to read. Check the paths or the pattern.")
    return files


def _price_factor(header: str) -> float:
    per_kwh = re.search(r"([^\s(\[]*)\s*(?:/|per)?\s*kwh", key(header))
    if not per_kwh:
        return 1
    return 10 if re.fullmatch(r"(ct|c|c€|€c|cents?|p|rp|øre|öre)\.?/?", per_kwh[1]) else 1000


def _megawatts(file: Readings, unit: str | None) -> Array:
    known = {name.lower(): name for name in _UNITS}
    named = re.search(rf"(?<![a-z])({'|'.join(known)})(?![a-z])", key(file.header))
    if unit is None and not named:
        raise file.table.error(
            None, f"{file.header!r} names no unit. Pass unit=, such as 'kWh' or 'kW'."
        )
    chosen = known.get(str(named[1] if unit is None and named else unit).lower(), unit)
    _choice("unit", chosen, _UNITS)
    assert chosen is not None
    if named and known[named[1]] != chosen:
        log.warning("%s: %r is read as %s, as asked.", file.table.origin, file.header, chosen)
    scaled = file.value * _MEGA[chosen.removesuffix("h")]
    return scaled * (HOUR / file.length) if chosen.endswith("h") else scaled


def _joined(
    files: list[Readings], duplicates: Duplicates, fill: Fill
) -> tuple[Index, Index, Array, float]:
    """All files in time order: starts, lengths and values, and the hours that were filled."""
    _choice("duplicates", duplicates, (None, "first", "last"))
    _choice("fill", fill, (None, "interpolate", "zero", "nan"))
    columns = ("start", "length", "value", "row")
    usable = map(_usable, files)
    frames = [
        pd.DataFrame({c: getattr(f, c) for c in columns} | {"file": i})
        for i, f in enumerate(usable)
    ]
    rows = pd.concat(frames).sort_values("start", kind="stable")
    if duplicates:
        rows = rows.drop_duplicates("start", keep=duplicates)
    start, length, value, row, file = (rows[name].to_numpy() for name in (*columns, "file"))
    repeats = (
        (np.diff(start) == 0) & (np.diff(length) == 0) & np.isclose(value[1:], value[:-1], 1e-12, 0)
    )
    start, length, value, row, file = (
        a[np.append(True, ~repeats)] for a in (start, length, value, row, file)
    )

    def when(time: int) -> str:
        return Spans.label(time, files[0].tz)

    missing = start[1:] - (start + length)[:-1]
    if (missing < 0).any():
        i = int((missing < 0).argmax())
        other = files[file[i]].table
        raise files[file[i + 1]].table.error(
            row[i + 1],
            f"{when(start[i + 1])} already has another value, in {other.origin}, row "
            f"{other.lines[row[i]]}. Remove one, pass duplicates='first' or 'last', or check tz=.",
        )
    # Files may be apart, as years or months are. A horizon that spans the gap refuses it.
    if fill is None and (inside := (missing > 0) & (file[1:] == file[:-1])).any():
        i = int(inside.argmax())
        raise files[file[i]].table.error(
            row[i],
            f"a gap follows, from {when(start[i] + length[i])} to {when(start[i + 1])}; "
            f"{missing[inside].sum() / HOUR:g} hours are missing in all. Add the data, pass "
            "fill='interpolate', 'zero' or 'nan', or check tz= if the clock changes there.",
        )
    if (lengths(start) == length).all() and not (fill and missing.any()):
        return start, length, value, 0.0
    return _evenly(start, length, value, fill)


def _evenly(
    start: Index, length: Index, value: Array, fill: Fill
) -> tuple[Index, Index, Array, float]:
    """On one resolution throughout, so that the starts alone tell an interval from a gap."""
    step = int(np.gcd.reduce(np.append(length, np.diff(start))))
    if (start[-1] - start[0]) // step > MOST_INTERVALS:
        raise InputError(
            f"The files span more than {MOST_INTERVALS:,} intervals. Check their dates."
        )
    times = np.arange(start[0], start[-1] + length[-1], step)
    source = np.searchsorted(start, times, side="right") - 1
    gap, values = times >= (start + length)[source], value[source]
    between = np.interp(times[gap] - times[0], times[~gap] - times[0], values[~gap])
    values[gap] = between if fill == "interpolate" else 0 if fill == "zero" else np.nan
    filled = float(gap.sum() * step / HOUR) if fill in ("interpolate", "zero") else 0.0
    if filled:
        log.warning("Filled %g missing hours, by fill=%r.", filled, fill)
    return times, np.full(len(times), step), values, filled


def _usable(file: Readings) -> Readings:
    """Without blanks, and without the padding that stands for a time that the clock skips."""
    skipped, known = file.start == clocks.NEVER, ~np.isnan(file.value)
    if (wrong := skipped & known & (file.value != 0)).any():
        raise file.table.error(
            file.row[wrong.argmax()],
            f"there is a value for a time that does not exist in {file.tz}. If the file's clock "
            "has no daylight saving, pass a fixed one, such as tz='UTC' or tz='UTC+1'.",
        )
    if not (keep := known & ~skipped).any():
        raise file.table.error(None, f"{file.header!r} holds no values. Choose another column=.")
    blank = file.start[~known & ~skipped]
    if ends := int(((blank < file.start[keep].min()) | (blank > file.start[keep].max())).sum()):
        log.warning("%s: %d blank values at its ends are left out.", file.table.origin, ends)
    return evolve(
        file,
        row=file.row[keep],
        start=file.start[keep],
        length=file.length[keep],
        value=file.value[keep],
    )


def _series(start: Index, value: Array, tz: str, name: str, filled: float) -> "pd.Series[float]":
    index = pd.DatetimeIndex(start.astype("datetime64[ns]"), tz="UTC").tz_convert(zone(tz))
    series = pd.Series(value, index=index, name=name)
    series.attrs["filled_hours"] = filled
    return series
