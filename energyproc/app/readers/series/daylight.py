"""The sun as a check on a file's clock."""

import re
import zoneinfo
from contextlib import suppress
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

from energyproc._arrays import Array
from energyproc.app.readers.series.named_clocks import offsets
from energyproc.domain.time.spans import DAY, HOUR, Spans

_ALLOWANCE = 1.25
"""Hours from noon at the zone's city, for a site across the country or panels that face east."""
_ALLOWANCE_BY_OFFSET = 1.5
_FEWEST_DAYS = 3
_DARK, _BRIGHT = 0.01, 0.85
"""An hour is dark below the first share of the day's peak, and bright above the second."""
_FEWEST_DARK_HOURS, _MOST_DARK_HOURS = 4, 19
_MOST_BRIGHT_HOURS = 9


def noon_doubt(output: "pd.Series[float]", tz: str) -> str | None:
    """In words, that a series which plainly is solar peaks far from noon in a site's zone."""
    spans = Spans.of(output)
    if (spans.end - spans.start).sum() < _FEWEST_DAYS * DAY:
        return None
    hour = (spans.start + (spans.end - spans.start) // 2) % DAY / HOUR
    energy = spans.value.clip(0)
    if not _is_solar(np.bincount(hour.astype(np.intp), energy, 24).astype(float)):
        return None

    # The mean time of day in UTC, weighted by energy and taken around the clock.
    peak = float(np.angle(energy @ np.exp(2j * np.pi * hour / 24))) * 24 / (2 * np.pi)
    standard, longitude = offsets(tz)[0], _longitude(tz)
    noon = 12 - (standard if longitude is None else longitude / 15)
    late = (peak - noon + 12) % 24 - 12
    if abs(late) <= (_ALLOWANCE_BY_OFFSET if longitude is None else _ALLOWANCE):
        return None
    return (
        f"looks like solar output, but its day centres on {_shown(peak + standard)} standard time, "
        f"{abs(late):.1f} hours {'after' if late > 0 else 'before'} the sun's noon in {tz}. If the "
        "file is on another clock, such as UTC, give that as its tz. Check stamps too."
    )


def _is_solar(by_hour: Array) -> bool:
    """Whether a mean day is one hump, with a night of nothing."""
    if (peak := by_hour.max()) <= 0:
        return False
    is_dark = by_hour < _DARK * peak
    nights = (is_dark & ~np.roll(is_dark, 1)).sum()
    is_rounded = (by_hour > _BRIGHT * peak).sum() <= _MOST_BRIGHT_HOURS
    has_night = nights == 1 and _FEWEST_DARK_HOURS <= is_dark.sum() <= _MOST_DARK_HOURS
    return bool(has_night and is_rounded)


def _longitude(tz: str) -> float | None:
    """Degrees east of the city that names a zone. Madrid's sun is 75 minutes behind its clock."""
    with suppress(ImportError, OSError):
        tables = (Path(folder, "zone.tab") for folder in zoneinfo.TZPATH)
        table = next(filter(Path.is_file, tables), None)
        listed = (table or resources.files("tzdata.zoneinfo") / "zone.tab").read_text("utf-8")
        if found := re.search(rf"\d([+-])(\d{{3}})(\d\d)\d*\t{re.escape(tz)}\s", listed):
            sign, degrees, minutes = found.groups()
            size = int(degrees) + int(minutes) / 60
            return -size if sign == "-" else size
    return None


def _shown(hours: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(hours * 60) % (24 * 60), 60))
