"""Works holidays: runs of days on which a site uses far less than on those weekdays around them.

The forecast learns from the history as if the site had stayed open. Otherwise a closed month would
pass for noise, and a closed week would push the other weeks of its month up to the month's level.
A closure that came in every year is then put back, on the days on which it is expected.
"""

import numpy as np
import pandas as pd
from attrs import field, frozen

from energyproc._arrays import Array, Index, Mask, read_only
from energyproc.domain.time.horizon import Horizon, calendar_of
from energyproc.domain.time.steps import Steps
from energyproc.domain.value import Value
from energyproc.forecasting.history import History
from energyproc.forecasting.models import PathModel, checked_paths

_LOW = 0.7
"""A day is closed if it uses less than this share of what is usual on its weekday."""
_WEEKS_AROUND = 8
_LEAST_DAYS = 4
"""Fewer closed days in a row are public holidays, which the weeks of the shapes bring along."""
_WEEKEND = 2
"""So many days may lie between two closed ones, since a weekend's use is low anyway."""
_NEAR = pd.Timedelta(days=14)
"""A closure may move by this much from year to year."""
_DAY = pd.Timedelta(days=1)
_HOURS_OF_A_WEEK = 7 * 24

Span = tuple[pd.Timestamp, pd.Timestamp]
"""The first and the last day."""


@frozen(eq=False)
class Yearly:
    """A closure that comes every year.

    Attributes:
        latest: When it last was.
        keeps_weekday: Whether it starts on the same weekday in each year, or else on the same date.
        share: By hour of the week, what it leaves of the usual use.
    """

    latest: Span
    keeps_weekday: bool
    share: Array

    def covers(self, days: pd.DatetimeIndex) -> Mask:
        first, last = self.latest
        is_closed = np.zeros(len(days), dtype=bool)
        for year in range(days[0].year - 1, days[-1].year + 1):
            start = first + pd.DateOffset(years=year - first.year)
            if self.keeps_weekday:
                start += ((first.day_of_week - start.day_of_week + 3) % 7 - 3) * _DAY
            is_closed |= (days >= start) & (days <= start + (last - first))
        return is_closed

    def __str__(self) -> str:
        first, last = self.latest
        return (
            f"The site closes every year, as from {first:%Y-%m-%d} to {last:%Y-%m-%d}. It is "
            f"expected to close again on the same {'weekdays' if self.keeps_weekday else 'dates'}."
        )


@frozen(eq=False)
class Closures:
    """What a history of load says about its closures.

    Attributes:
        if_open: The history with each closed day replaced by an open one.
        to_fit: Likewise, but a closure that did not recur stays in, as a thing that may happen.
        usual: The mean MW of an open week, by hour.
    """

    if_open: History
    to_fit: History
    yearly: tuple[Yearly, ...]
    usual: Array

    @classmethod
    def of(cls, load: History) -> "Closures":
        days, hour = _days_and_hours(load.steps)
        spans = _closed_spans(pd.Series(load.values).groupby(days).mean())
        if not spans:
            return cls(load, load, (), np.ones(_HOURS_OF_A_WEEK))
        filled = _from_open_weeks(load, _within(days, spans))
        known = days[~np.isnan(load.values)]
        yearly, recurring = [], list[Span]()
        for span in reversed(spans):
            if span not in recurring and (series := _in_every_year(span, spans, known)):
                recurring += series
                is_closed = _within(days, series)
                closed, usual = (_by_hour(x, hour, is_closed) for x in (load.values, filled))
                share = np.where(usual > 0, closed / np.where(usual > 0, usual, 1), 1)
                yearly.append(Yearly(span, _keeps_weekday(series, known), share))
        to_fit = np.where(_within(days, recurring), filled, load.values)
        usual = _by_hour(filled, hour, np.ones(len(hour), dtype=bool))
        return cls(History(load.steps, filled), History(load.steps, to_fit), tuple(yearly), usual)

    def by_interval(self, steps: Steps) -> Array:
        """The share of the usual use that is expected in each interval, in the order of cells."""
        days, hour = _days_and_hours(steps)
        share = np.ones(len(steps))
        for closure in self.yearly:
            share = np.where(closure.covers(days), closure.share[hour], share)
        return share[steps.order]

    def by_cell(self, horizon: Horizon) -> Array:
        """The same for each cell."""
        if not self.yearly:
            return np.ones(horizon.shape)
        steps = Steps(calendar_of(horizon), self.if_open.steps.step)
        usual = self.usual[_days_and_hours(steps)[1]][steps.order]
        left, whole = steps.by_cell(usual * self.by_interval(steps)), steps.by_cell(usual)
        return np.where(whole > 0, left / np.where(whole > 0, whole, 1), 1)


@frozen(eq=False, repr=False)
class WithClosures(Value):
    """A model's draws times the `share` that the closures leave of each cell."""

    model: PathModel
    share: Array = field(converter=read_only)

    def paths(self, horizon: Horizon, n: int, rng: np.random.Generator) -> Array:
        return checked_paths(self.model, horizon, n, rng) * self.share


def _days_and_hours(steps: Steps) -> tuple[pd.DatetimeIndex, Index]:
    """Each interval's day on the local clock, and its hour of the week."""
    clock = steps.times.tz_localize(None)
    return clock.normalize(), np.asarray(24 * clock.day_of_week + clock.hour)


def _within(days: pd.DatetimeIndex, spans: list[Span]) -> Mask:
    inside = [(days >= first) & (days <= last) for first, last in spans]
    return np.asarray(np.any([np.zeros(len(days), dtype=bool), *inside], axis=0))


def _by_hour(values: Array, hour: Index, counted: Mask) -> Array:
    counted = counted & ~np.isnan(values)
    sums, counts = (
        np.bincount(hour[counted], x, _HOURS_OF_A_WEEK) for x in (values[counted], None)
    )
    return np.asarray(sums / np.maximum(counts, 1))


def _closed_spans(daily: "pd.Series[float]") -> list[Span]:
    """From the mean MW of each day. Shares mean nothing for a site that exports for whole days."""
    if not daily.min() >= 0:
        return []
    days = pd.DatetimeIndex(daily.index)
    window = 2 * _WEEKS_AROUND + 1
    usual = daily.groupby(days.day_of_week).transform(
        lambda own: own.rolling(window, center=True, min_periods=_WEEKS_AROUND).median()
    )
    closed = np.flatnonzero(daily < _LOW * usual)
    runs = np.split(closed, np.flatnonzero(np.diff(closed) > 1 + _WEEKEND) + 1)
    return [(days[run[0]], days[run[-1]]) for run in runs if len(run) >= _LEAST_DAYS]


def _from_open_weeks(load: History, is_closed: Mask) -> Array:
    """The values, with those of closed intervals taken from the nearest week that was open."""
    week = round(_HOURS_OF_A_WEEK / load.steps.hours)
    values, waiting = load.values.copy(), np.flatnonzero(is_closed & ~np.isnan(load.values))
    is_usable = ~is_closed & ~np.isnan(load.values)
    for weeks in sorted(range(-_WEEKS_AROUND, _WEEKS_AROUND + 1), key=abs):
        source = waiting + weeks * week
        is_found = (source >= 0) & (source < len(values)) & is_usable[source % len(values)]
        values[waiting[is_found]] = load.values[source[is_found]]
        waiting = waiting[~is_found]
    return values


def _is_whole(span: Span, known: pd.DatetimeIndex) -> bool:
    """Whether the history shows both of its ends."""
    return known[0] + _WEEKEND * _DAY < span[0] and span[1] < known[-1] - _WEEKEND * _DAY


def _in_every_year(span: Span, spans: list[Span], known: pd.DatetimeIndex) -> list[Span]:
    """A closure with its likes in the other years. It is empty unless each known year has one."""
    if not _is_whole(span, known):
        return []
    series = []
    for year in range(known[0].year - 1, known[-1].year + 1):
        first, last = (day + pd.DateOffset(years=year - span[0].year) for day in span)
        near = [other for other in spans if other[0] <= last + _NEAR and other[1] >= first - _NEAR]
        if not near and known[0] <= first and last <= known[-1]:
            return []
        series += near
    is_repeated = any(abs(first - span[0]) > 180 * _DAY for first, _ in series)
    return series if is_repeated else []


def _keeps_weekday(series: list[Span], known: pd.DatetimeIndex) -> bool:
    starts = [span[0] for span in series if _is_whole(span, known)]
    return len(starts) > 1 and len({start.day_of_week for start in starts}) == 1
