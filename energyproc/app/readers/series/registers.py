"""Meters that count up, whose use is the difference of two readings."""

import logging

import numpy as np
import pandas as pd

from energyproc._arrays import Array
from energyproc.app.readers.series.joining import Run
from energyproc.domain.time.spans import HOUR, Spans
from energyproc.errors import InputError

log = logging.getLogger(__name__)

_FEW_FALLS = 0.05
"""A register falls only when it rolls over or is reset. Real use falls about every other step."""
_DIP = 0.01
"""A fall by more than this share of the reading is a new start."""
_ABSURD = 50
"""A step of this many times a busy interval's use is a new meter's reading."""


def is_register(values: Array) -> bool:
    """Whether values in order of time rise as the readings of a register do."""
    values = values[~np.isnan(values)]
    steps = np.diff(values)
    rises = steps[steps > 0]
    falls = (steps < 0).sum()
    one_reset = 1 if len(rises) > 9 else 0
    if len(rises) < 4 or values.min() < 0 or falls > max(_FEW_FALLS * len(steps), one_reset):
        return False
    # An even ramp from about zero is a made-up load, and no register.
    is_ramp = np.ptp(rises) <= 1e-9 * rises.max() and values[0] <= 20 * rises[0]
    if is_ramp or len(rises) <= 8 * falls:
        return False
    rises_often = len(rises) > len(steps) / 4
    is_far_up = np.median(values) > 20 * np.median(rises)
    return bool(rises_often or (is_far_up and not falls))


def _without_dips(reading: Array) -> Array:
    """An idle register may dip in its last digit. It then stands still until it has caught up."""
    steps = np.diff(reading)
    falls = steps < 0
    if not (falls.any() and (steps > 0).any()) or falls.sum() > (steps > 0).sum() / 2:
        return reading
    is_dip = falls & (-steps <= np.median(steps[steps > 0])) & (-steps < _DIP * reading[:-1])
    restarts = (falls & ~is_dip) | np.isnan(steps)
    stretch = np.append(0, np.cumsum(restarts))
    return np.asarray(pd.Series(reading).groupby(stretch).cummax(), dtype=float)


def use(readings: Run, tz: str) -> Run:
    """Mean MW between readings in MWh, through a rollover or a replaced meter."""
    start, reading = readings.start, readings.value
    follows = np.flatnonzero(np.diff(start) <= readings.length[:-1])
    reading = _without_dips(reading)
    before, after = reading[follows], reading[follows + 1]
    used = after - before
    if not (used >= 0).any():
        raise InputError(
            "A register needs two readings in a row that do not fall. Check cumulative=."
        )
    if (used < 0).mean() > 2 * _FEW_FALLS and (used < 0).sum() > 2:
        raise InputError("The values fall too often to be a register's. Leave cumulative= out.")
    busy = np.quantile(used[used > 0], 0.9, method="lower") if (used > 0).any() else 0
    plausible = 3 * busy
    # A register rolls over at a power of ten. After a reset, it shows what has been used since.
    if_rolled_over = used + 10.0 ** np.ceil(np.log10(np.maximum(before, 1e-9)))
    if_reset = np.where((after > 0) & (after <= plausible), after, np.nan)
    restarted = np.where(if_rolled_over <= plausible, if_rolled_over, if_reset)
    broken = (used < 0) | (used > _ABSURD * busy)
    used = np.where(used < 0, restarted, np.where(broken, np.nan, used))
    unknown = np.isnan(used) & broken
    length = np.diff(start)[follows]
    used[unknown] = np.interp(follows[unknown], follows[~np.isnan(used)], used[~np.isnan(used)])
    if broken.any():
        log.warning(
            "The register starts anew %d times, first after %s. For %d of those intervals, the use "
            "is taken from their neighbours.",
            *(broken.sum(), Spans.label(start[follows[broken.argmax()]], tz), unknown.sum()),
        )
    filled = readings.filled + length[unknown].sum() / HOUR
    return Run(start[follows], length, used * HOUR / length, filled)
