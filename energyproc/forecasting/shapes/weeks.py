"""Shapes within the cells: whole weeks of the recent past, in their own season."""

import numpy as np
import pandas as pd

from energyproc._arrays import Index
from energyproc.domain.time.spans import DAY, nanoseconds
from energyproc.errors import InputError
from energyproc.forecasting.swings import RECENT

SHAPES = 48
"""Years in the library. Each strings 53 weeks together, so few are needed to vary widely."""
NEAR = 12
"""A week may come from about this many days off its season."""
_FURTHEST = 45
_WEEK, _YEAR = 7 * DAY, 365.25


def recent_weeks(history: pd.DataFrame, times: pd.DatetimeIndex, rng: np.random.Generator) -> Index:
    """For each of some made-up years and each of `times`, the row of `history` that stands for it.

    Weekdays and the local clock are kept. Only weeks that are whole in every column are taken.
    """
    clock = np.maximum.accumulate(nanoseconds(history.index.tz_localize(None)))  # type: ignore[attr-defined]
    wanted = nanoseconds(times.tz_localize(None))
    week, offset = np.divmod(wanted - wanted[0], _WEEK)
    starts = np.arange(
        clock[0] + (wanted[0] - clock[0]) % _WEEK, clock[-1] - _WEEK + DAY // 4, _WEEK
    )
    missing = np.append(0, np.cumsum(history.isna().any(axis=1)))
    ends = starts + _WEEK
    is_whole = missing[np.searchsorted(clock, ends)] == missing[np.searchsorted(clock, starts)]
    starts = starts[is_whole]

    days = (wanted[0] + _WEEK * np.arange(week[-1] + 1)[:, None] - starts) / DAY
    off_season = np.abs((days + _YEAR / 2) % _YEAR - _YEAR / 2)
    if (lacking := off_season.min(axis=1, initial=np.inf) > _FURTHEST).any():
        raise InputError(
            f"No whole week is known in the season of {times[int(lacking[week].argmax())]:%d %B}. "
            "Give a year of history, or fill its gaps."
        )
    log_weight = np.log(RECENT) * days / _YEAR - (off_season / NEAR) ** 4
    # With Gumbel noise added, each week is the largest in proportion to its weight.
    chosen = (log_weight + rng.gumbel(size=(SHAPES, *log_weight.shape))).argmax(axis=2)
    rows = np.searchsorted(clock, starts[chosen][:, week] + offset)
    return np.asarray(np.minimum(rows, len(clock) - 1))
