"""Months and tariff blocks laid over real time."""

import re
from functools import cached_property
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from attrs import frozen

from energyproc._arrays import Array, Index, Mask
from energyproc.domain import checks
from energyproc.domain.time.spans import HOUR, ONE_DAY, ONE_MONTH, Spans, nanoseconds
from energyproc.domain.time.tariffs import WORKDAYS, Tariff, TariffRule, peak_rule, with_peak
from energyproc.domain.value import extended
from energyproc.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

MOST_MONTHS = 1200
_LAST_MONTH = np.datetime64("2199-12")


def zone(name: str | None) -> ZoneInfo:
    """A time zone by its name. "UTC+1" is one hour ahead of UTC, without daylight saving."""
    fixed = re.fullmatch(r"(?:UTC)?([+-]\d\d?)(?::00)?", str(name))
    try:
        return ZoneInfo(f"Etc/GMT{-int(fixed[1]):+d}" if fixed else str(name))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        cause = "A time zone is needed" if name is None else f"There is no time zone {name!r}"
        raise InputError(
            f"{cause}. Give tz= a name like 'Europe/Rome', 'UTC' or 'UTC+1'."
        ) from None


def day(value: object, what: str) -> np.datetime64:
    """A date, given as one or written like "2026-12-18". A month means its first day."""
    try:
        if found := re.match(r"(19|20|21)\d\d-\d\d(-\d\d)?($|[ T])", str(value)):
            return np.datetime64(found[0].rstrip(" T"), "D")
    except ValueError:
        pass
    raise InputError(f"{what} must be a date like '2026-12-18', not {value!r}.")


def mean_price(sums: Array, time: Array | Index) -> Array:
    """A block that a month lacks, such as a winter rate in July, takes the month's mean."""
    monthly = sums.sum(axis=-1, keepdims=True) / time.sum(axis=-1, keepdims=True)
    return np.where(time > 0, sums / np.maximum(time, 1e-9), monthly)


@extended
@frozen
class Calendar:
    """The dates of a horizon: `months` from `start`, in a tariff's blocks on the clock `tz`."""

    start: str
    months: int
    tariff: Tariff
    tz: str
    peak_hours: str | None = None

    @classmethod
    def monthly(
        cls,
        start: str,
        months: int,
        tariff: str | Tariff,
        tz: str | None,
        peak_hours: str | None = None,
    ) -> "Calendar":
        if not re.fullmatch(r"(19|20|21)\d\d-(0[1-9]|1[0-2])(-01( 00:00:00)?)?", str(start)):
            raise InputError(
                f"Horizon.monthly: start must be a month like '2024-01', not {start!r}."
            )
        if checks.count(months, "Horizon.monthly: months", least=1) > MOST_MONTHS:
            raise InputError(
                f"Horizon.monthly: months must be at most {MOST_MONTHS}, not {months}."
            )
        rules = tariff if isinstance(tariff, Tariff) else Tariff.named(tariff)
        if np.datetime64(str(start)[:7]) + (months - 1) * ONE_MONTH > _LAST_MONTH:
            raise InputError(
                f"Horizon.monthly: {months} months from {start} end after {_LAST_MONTH}, the last "
                "month that is known. Take fewer."
            )
        rules = with_peak(rules, peak_rule(peak_hours))
        return cls(str(start)[:7], months, rules, zone(tz or rules.tz).key, peak_hours)

    @property
    def peak_rule(self) -> TariffRule:
        return peak_rule(self.peak_hours)

    def is_peak(self, clock: "pd.DatetimeIndex") -> Mask:
        """Whether each time on the local clock is in the exchange's peak."""
        is_weekday = clock.day_of_week < len(WORKDAYS)
        return np.asarray(is_weekday & np.isin(clock.hour, self.peak_rule.hours))

    def peak_doubt(self) -> str | None:
        """A warning for a peak product, if the tariff suggests that the exchange's peak differs."""
        import pandas as pd

        names = [block.casefold() for block in self.tariff.blocks]
        if self.peak_hours is not None or "peak" not in names:
            return None
        year = pd.date_range(self.start, periods=366 * 24, freq="h")
        without_holidays = Tariff(self.tariff.name, self.tariff.rules)
        in_block = without_holidays.classify(year) == names.index("peak")
        if np.array_equal(in_block, self.is_peak(year)):
            return None
        return (
            "A peak product is taken to deliver on weekdays from 08:00 to 20:00, but the tariff's "
            "block 'peak' has other hours. State the exchange's peak with peak_hours, such as "
            "'07:00-19:00'."
        )

    @property
    def periods(self) -> list[str]:
        months = np.datetime64(self.start) + np.arange(self.months) * ONE_MONTH
        return [str(month) for month in months]

    @property
    def edges(self) -> Index:
        """The times at which one cell gives way to another, with both ends, in UTC nanoseconds."""
        return self._pieces[0]

    def cell_at(self, times: Index) -> Index:
        return self._pieces[1][np.searchsorted(self.edges, times, "right") - 1]

    def hours(self) -> Array:
        return self._by_cell(np.diff(self.edges) / HOUR)

    def average(self, prices: "pd.Series[float]") -> Array:
        intervals = Spans.of(prices)
        sums = self._by_cell(intervals.integral(self.edges, self.tz))
        self.check_resolution(intervals)
        return mean_price(sums, self.hours())

    def total(self, load: "pd.Series[float]") -> Array:
        intervals = Spans.of(load)
        self.check_resolution(intervals)
        return self._by_cell(intervals.as_power().integral(self.edges, self.tz))

    def check_resolution(self, intervals: Spans) -> None:
        """An interval of more than an hour cannot be shared out between cells."""
        edges = self.edges
        first = np.searchsorted(edges, intervals.start, side="right")
        split = np.searchsorted(edges, intervals.end, side="left") > first
        if (coarse := split & (intervals.end - intervals.start > HOUR)).any():
            place = coarse.argmax()
            raise InputError(
                f"The interval from {intervals.label(intervals.start[place], self.tz)} lasts "
                f"{(intervals.end - intervals.start)[place] / HOUR:g} hours and cannot be split "
                "into blocks. Give hourly or finer values."
            )

    def _by_cell(self, values: Array) -> Array:
        size = self.months * len(self.tariff.blocks)
        return np.bincount(self._pieces[1], values, size).astype(float).reshape(self.months, -1)

    @cached_property
    def _pieces(self) -> tuple[Index, Index]:
        """The edges, in UTC nanoseconds, of the stretches within one cell; and the cell of each."""
        import pandas as pd

        first = np.datetime64(self.start)
        end = first + self.months * ONE_MONTH
        # Quarter-hours of UTC meet every hour of every local clock.
        quarters = pd.date_range(first - ONE_DAY, end + ONE_DAY, freq="15min", tz="UTC")
        clock = quarters.tz_convert(self.tz).tz_localize(None)
        month = (clock.to_numpy().astype("datetime64[M]") - first).astype(int)
        inside = np.flatnonzero((month >= 0) & (month < self.months))
        cell = month[inside] * len(self.tariff.blocks) + self.tariff.classify(clock[inside])
        starts = np.flatnonzero(np.diff(cell, prepend=-1))
        return nanoseconds(quarters)[np.append(inside[starts], inside[-1] + 1)], cell[starts]
