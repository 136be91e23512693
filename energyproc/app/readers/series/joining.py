"""Readings from several files, or of several meters, as one series."""

import logging
from typing import Literal

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from energyproc._arrays import Array, Index
from energyproc.app.readers.series import clocks
from energyproc.app.readers.series.options import Options
from energyproc.app.readers.series.timings import Readings
from energyproc.domain.time.spans import HOUR, Spans, lengths
from energyproc.errors import Faults, InputError

log = logging.getLogger(__name__)

MOST_INTERVALS = 5_000_000
_MOST_LISTED = 10


@frozen(eq=False)
class Run:
    """MW or prices over sorted intervals, and the hours of them that were filled in."""

    start: Index
    length: Index
    value: Array
    filled: float = 0.0


def added(meters: list[Run], tz: str, fill: str | None) -> Run:
    """The sum of meters. One may follow another, but as many must be read at every time."""
    if len(meters) == 1:
        return meters[0]
    edges = np.concatenate([edge for run in meters for edge in (run.start, run.start + run.length)])
    step = int(np.gcd.reduce(edges - edges.min()))
    times = _grid(int(edges.min()), int(edges.max()), step)
    total, count = np.zeros(len(times)), np.zeros(len(times), dtype=int)
    for run in meters:
        place = np.searchsorted(run.start, times, "right") - 1
        is_read = (place >= 0) & (times < (run.start + run.length)[place])
        total += np.where(is_read, run.value[place], 0)
        count += is_read
    filled = sum(run.filled for run in meters)
    if (lacking := (count > 0) & (count < count.max())).any():
        first, hours = Spans.label(times[lacking.argmax()], tz), lacking.sum() * step / HOUR
        if fill not in ("zero", "nan"):
            raise InputError(
                f"Only {count[lacking.argmax()]} of {count.max()} meters are read at {first}, "
                f"and for {hours:g} hours in all. Add the data, or pass fill='zero' or 'nan'."
            )
        log.warning(
            "Some meters are not read for %g hours from %s, by fill=%r.", hours, first, fill
        )
        if fill == "nan":
            total[lacking] = np.nan
        else:
            filled += hours
    return Run(times[count > 0], np.full((count > 0).sum(), step), total[count > 0], filled)


def _grid(first: int, last: int, step: int) -> Index:
    if (last - first) // step > MOST_INTERVALS:
        raise InputError(
            f"The files span more than {MOST_INTERVALS:,} intervals. Check their dates."
        )
    return np.arange(first, last, step)


def joined(files: list[Readings], options: Options) -> Run:
    """One meter's or market's files, in order of time."""
    duplicates, fill = options.duplicates, options.fill
    columns = ("start", "length", "value", "row")
    usable = list(map(_usable, files))
    start, length, value, row = (np.concatenate([getattr(f, c) for f in usable]) for c in columns)
    file = np.repeat(np.arange(len(usable)), [len(own.row) for own in usable])
    order = np.argsort(start, kind="stable")
    if duplicates:
        keep: Literal["first", "last"] = "first" if duplicates == "first" else "last"
        order = order[~pd.Index(start[order]).duplicated(keep)]
    start, length, value, row, file = (a[order] for a in (start, length, value, row, file))
    is_same_interval = (np.diff(start) == 0) & (np.diff(length) == 0)
    is_repeat = is_same_interval & np.isclose(value[1:], value[:-1], rtol=1e-12, atol=0)
    is_new = np.append(True, ~is_repeat)
    start, length, value, row, file = (a[is_new] for a in (start, length, value, row, file))

    def when(time: int) -> str:
        return Spans.label(time, files[0].tz)

    missing = start[1:] - (start + length)[:-1]
    faults = Faults()
    clashes = np.flatnonzero(missing < 0)
    are_many = len(clashes) > _MOST_LISTED
    more = f", and so have {len(clashes) - 1:,} more times" if are_many else ""
    remedy = "Remove one, pass duplicates='first' or 'last', or check tz=."
    if options.is_load:
        remedy += " If these are several meters, pass meters='sum'."
    for i in clashes[:1] if are_many else clashes:
        other = files[file[i]].table
        fault = (
            f"{when(start[i + 1])} already has another value, in {other.origin}, row "
            f"{other.lines[row[i]]}{more}. {remedy}"
        )
        faults.add(str(files[file[i + 1]].table.error(row[i + 1], fault)))
    # Files may be apart, as years or months are. A horizon that spans the gap refuses it.
    inside = (missing > 0) & (file[1:] == file[:-1]) & (fill is None)
    for i in np.flatnonzero(inside)[:_MOST_LISTED]:
        table = files[file[i]].table
        above, below = sorted(table.lines[row[i : i + 2]])
        if not any(above < line < below for line in table.unread):  # else it is listed already
            fault = (
                f"a gap follows, from {when(start[i] + length[i])} to {when(start[i + 1])}; "
                f"{missing[inside].sum() / HOUR:g} hours are missing in all. Add the data, pass "
                "fill='interpolate', 'zero' or 'nan', or check tz= if the clock changes there."
            )
            faults.add(str(table.error(row[i], fault)))
    faults.raise_any()
    if (lengths(start) == length).all() and not (fill and missing.any()):
        return Run(start, length, value)
    return _evenly(start, length, value, fill)


def _evenly(start: Index, length: Index, value: Array, fill: str | None) -> Run:
    """A run of one resolution throughout, so that the starts alone tell an interval from a gap."""
    step = int(np.gcd.reduce(np.append(length, np.diff(start))))
    times = _grid(int(start[0]), int(start[-1] + length[-1]), step)
    source = np.searchsorted(start, times, side="right") - 1
    gap = times >= (start + length)[source]
    values = value[source]
    if fill == "interpolate":
        values[gap] = np.interp(times[gap] - times[0], times[~gap] - times[0], values[~gap])
    else:
        values[gap] = 0 if fill == "zero" else np.nan
    filled = float(gap.sum() * step / HOUR) if fill in ("interpolate", "zero") else 0.0
    if filled:
        log.warning("Filled %g missing hours, by fill=%r.", filled, fill)
    return Run(times, np.full(len(times), step), values, filled)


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
