"""From times on a local clock to real time, across daylight saving."""

import numpy as np
import pandas as pd

from energyproc._arrays import Index, Mask
from energyproc.domain.time.spans import HOUR, nanoseconds

NEVER = np.iinfo(np.int64).min
"""Stands for a time that the clock skips."""


def localise(clock: Index, tz: str, earlier: Mask | bool) -> Index:
    """UTC nanoseconds. `earlier` chooses between the two meanings of a repeated time."""
    times = pd.DatetimeIndex(clock.astype("datetime64[ns]"))
    choice = np.broadcast_to(earlier, clock.shape)
    return nanoseconds(times.tz_localize(tz, ambiguous=choice, nonexistent="NaT"))


def oldest_first(clock: Index) -> slice:
    """The direction in which a list of times mostly rises."""
    steps = np.diff(clock)
    return slice(None, None, -1 if (steps < 0).sum() > (steps > 0).sum() else 1)


def in_order(clock: Index, tz: str) -> Index:
    """UTC nanoseconds of times as a file lists them, whose order tells repeated ones apart."""
    order = oldest_first(clock)
    clock = clock[order]
    times = pd.DatetimeIndex(clock.astype("datetime64[ns]"))
    instant = nanoseconds(times.tz_localize(tz, ambiguous="NaT", nonexistent="NaT"))
    unclear = np.flatnonzero(instant == NEVER)
    same = pd.Series(clock[unclear]).groupby([clock[unclear]])
    if (same.transform("size") > 2).any():  # joined exports overlap, and each has both
        export = np.cumsum(np.diff(clock, prepend=clock[0]) <= -HOUR)[unclear]
        same = pd.Series(clock[unclear]).groupby([export, clock[unclear]])
    is_first = 2 * same.cumcount().to_numpy() < same.transform("size").to_numpy()
    instant[unclear] = localise(clock[unclear], tz, is_first)
    return instant[order]


def midnight(day: Index, tz: str) -> Index:
    """When each local day starts."""
    times = pd.DatetimeIndex(day.astype("datetime64[ns]"))
    earlier = np.ones(len(day), dtype=bool)
    return nanoseconds(times.tz_localize(tz, ambiguous=earlier, nonexistent="shift_forward"))
