"""A pandas Series seen as values over intervals of real time."""

from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve, frozen

from energyproc._arrays import Array, Index
from energyproc._frames import as_labelled
from energyproc.domain import checks
from energyproc.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

MINUTE = 60 * 10**9
HOUR = 60 * MINUTE
DAY = 24 * HOUR
ONE_DAY = np.timedelta64(1, "D")
ONE_MONTH = np.timedelta64(1, "M")
"""Steps for numpy's dates. Adding a bare number to one is deprecated from numpy 2.5."""
_RUN = 3
"""How many equal steps in a row show a resolution, as opposed to a gap."""


def nanoseconds(times: "pd.DatetimeIndex") -> Index:
    """Since 1970: in UTC for times with a zone, and on their own clock for others."""
    plain = times if times.tz is None else times.tz_convert(None)
    return plain.as_unit("ns").to_numpy().astype(np.intp)


def instants(utc: Index, tz: str) -> "pd.DatetimeIndex":
    """Nanoseconds since 1970, as times on a clock."""
    import pandas as pd

    return pd.DatetimeIndex(utc.astype("datetime64[ns]"), tz="UTC").tz_convert(tz)


def lengths(start: Index) -> Index:
    """How long each interval lasts, given only the sorted starts. What is left over is a gap.

    A step is a resolution if it is the shortest. A longer one, up to an hour, must last a day, or
    stand at an end of the series, or make up a quarter of it; else it is readings missing.
    """
    if len(start) < 2:
        return np.full(len(start), HOUR)
    step = np.diff(start)

    # Each array from here on has one entry for each run of equal steps.
    first = np.flatnonzero(np.diff(step, prepend=-1))
    size = step[first]
    count = np.diff(first, append=len(step))
    is_whole_hours = (size == HOUR) & (start[first] % HOUR == 0)

    lasts_a_day = count * size >= DAY - HOUR
    ends_series = (first + count == len(step)) & (count >= _RUN)
    opens_series = (first == 0) & ((count >= _RUN) | is_whole_hours)
    is_brief_hours = is_whole_hours & ~lasts_a_day & ~ends_series
    brief_hours_are_common = count[is_brief_hours].sum() * HOUR >= (start[-1] - start[0]) / 4
    is_meant = lasts_a_day | ends_series | opens_series | (is_brief_hours & brief_hours_are_common)
    is_usual = np.isin(size, (15 * MINUTE, 30 * MINUTE, HOUR))
    is_resolution = (size == size.min()) | (is_usual & is_meant)

    # Within a gap, an interval is as long as the resolution before it, or else after it.
    own_or_first = np.where(is_resolution, np.arange(len(size)), is_resolution.argmax())
    known = size[np.maximum.accumulate(own_or_first)]
    length = np.repeat(np.minimum(known, size), count)
    return np.append(length, known[-1])


@frozen(eq=False)
class Spans:
    """Sorted intervals in UTC nanoseconds, with a value for each."""

    start: Index
    end: Index
    value: Array

    @classmethod
    def of(cls, series: "pd.Series[float]") -> "Spans":
        """From a Series stamped with each interval's start. NaN marks a gap."""
        import pandas as pd

        series = as_labelled(series)
        index = getattr(series, "index", None)
        if not isinstance(series, pd.Series) or not isinstance(index, pd.DatetimeIndex):
            raise InputError("Give a pandas Series with times as its index, as read_prices does.")
        if index.tz is None or index.hasnans:
            raise InputError(
                "The series needs a time with a time zone for every value. "
                "Use series.tz_localize('Europe/Rome'), or the zone of its clock."
            )
        try:
            values = np.asarray(series.to_numpy(dtype=float, na_value=np.nan), dtype=float)
        except (TypeError, ValueError):
            raise InputError("The series has values that are not numbers. Convert them.") from None
        checks.no_flags(series, "The series")
        order = np.argsort(nanoseconds(index), kind="stable")
        start = nanoseconds(index)[order]
        if (repeated := np.diff(start) == 0).any():
            twice = cls.label(start[repeated.argmax()], index.tz)
            raise InputError(f"The series has two values for {twice}. Keep one.")
        known = np.isfinite(values[order])
        return cls(start[known], (start + lengths(start))[known], values[order][known])

    @staticmethod
    def label(time: int | np.integer, tz: object) -> str:
        import pandas as pd

        return f"{pd.Timestamp(int(time), tz='UTC').tz_convert(tz):%Y-%m-%d %H:%M %Z}"  # type: ignore[arg-type]

    def as_power(self) -> "Spans":
        """Energy in each interval as a rate per hour."""
        return evolve(self, value=self.value * HOUR / (self.end - self.start))

    def within(self, since: int, until: int, tz: str) -> "Spans":
        """The intervals of a span. Any time without a value is refused."""
        inside = (self.end > since) & (self.start < until)
        start, end = self.start[inside], self.end[inside]
        opens, closes = np.append(since, end), np.append(start, until)
        if (missing := np.maximum(closes - opens, 0)).any():
            first = (missing > 0).argmax()
            raise InputError(
                f"The series has a gap from {self.label(opens[first], tz)} to "
                f"{self.label(closes[first], tz)}, and lacks {missing.sum() / HOUR:g} hours of the "
                "horizon in all. Add the missing data, shorten the horizon, or read the files "
                "with fill='interpolate'."
            )
        return Spans(start, end, self.value[inside])

    def integral(self, edges: Index, tz: str) -> Array:
        """Value times hours between consecutive edges."""
        inside = self.within(edges[0], edges[-1], tz)
        cuts = np.union1d(edges, inside.start[1:])
        place = np.searchsorted(inside.start, cuts[:-1], "right") - 1
        amount = inside.value[place] * (np.diff(cuts) / HOUR)
        return np.add.reduceat(amount, np.searchsorted(cuts, edges[:-1]))
