"""A meter's or a market's past, on a regular grid and by cell."""

import logging
from functools import cached_property

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from energyproc._arrays import Array, Index
from energyproc.domain.time.calendar import Calendar, mean_price
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.time.spans import HOUR, MINUTE, Spans, instants
from energyproc.domain.time.steps import Steps
from energyproc.errors import InputError

log = logging.getLogger(__name__)

_MOST_YEARS = 10
_YEAR = 8766 * HOUR
_ENOUGH = 0.5
"""A month counts if each of its cells has values for this part of its hours."""
_SILENT_HOURS = 24
"""A meter that reads exactly zero for this long has failed, unless it does so every week."""
_IDLE = 0.15
"""The part of the time from which on short runs of zeros are a site's weekends."""


@frozen(eq=False)
class History:
    """MW or prices in each of `steps`, in order of time, with NaN where nothing is known."""

    steps: Steps
    values: Array

    @classmethod
    def of(
        cls, series: "pd.Series[float]", like: Calendar, until: np.datetime64, is_energy: bool
    ) -> "History":
        """What a series says of the time before the day `until`, in a calendar's cells."""
        spans = Spans.of(series)
        end = midnight(until, like.tz)
        spans = spans.as_power() if is_energy else spans
        used = (spans.end <= end) & (spans.start > end - _MOST_YEARS * _YEAR)
        if not used.any():
            raise InputError(
                f"It has no values before {until}. Give a history that ends before that."
            )
        spans = Spans(spans.start[used], spans.end[used], spans.value[used])
        first, last = (
            np.datetime64(Spans.label(t, like.tz)[:7]) for t in (spans.start[0], spans.end[-1] - 1)
        )
        calendar = evolve(like, start=str(first), months=int((last - first).astype(int)) + 1)
        calendar.check_resolution(spans)
        finest = (spans.end - spans.start).min()
        minutes = next((length for length in (60, 30) if finest >= length * MINUTE), 15)
        steps = Steps.of(calendar, minutes * MINUTE)
        edges = calendar.edges[0] + steps.step * np.arange(len(steps) + 1)
        return cls(steps, _means(spans, edges))

    @property
    def series(self) -> "pd.Series[float]":
        return pd.Series(self.values, self.steps.times)

    def without_silences(self, who: str) -> "History":
        """With long runs of zeros as missing."""
        edges = np.flatnonzero(np.diff(self.values == 0, prepend=False, append=False))
        starts, stops = edges[::2], edges[1::2]
        is_idle = (self.values == 0).mean() > _IDLE
        least_hours = 7 * _SILENT_HOURS if is_idle else _SILENT_HOURS
        long = (stops - starts) * self.steps.hours >= least_hours
        if not long.any():
            return self
        starts, stops = starts[long], stops[long]
        values = self.values.copy()
        for start, stop in zip(starts, stops, strict=True):
            values[start:stop] = np.nan
        longest, calendar = (stops - starts).argmax(), self.steps.calendar
        log.warning(
            "%s is zero for %g hours in all, the longest from %s to %s. They count as missing. If "
            "the site really stood still, add a tiny amount to every value.",
            who,
            (stops - starts).sum() * self.steps.hours,
            *(
                Spans.label(calendar.edges[0] + self.steps.step * at[longest], calendar.tz)
                for at in (starts, stops)
            ),
        )
        return History(self.steps, values)

    @cached_property
    def cells(self) -> tuple[Horizon, Array]:
        """The months that are whole, or nearly, and the mean in each of their cells."""
        steps, known = self.steps, ~np.isnan(self.values)
        counted = steps.by_cell(1.0 * known[steps.order])
        usable = np.asarray((counted >= _ENOUGH * steps.count).all(axis=1))
        usable[-1] &= known[-round(24 / steps.hours) :].any()  # a month under way is not over
        if not usable.any():
            raise InputError("It holds no whole month. Give 12 months of history.")
        sums = steps.by_cell(np.nan_to_num(self.values)[steps.order])
        periods, hours = np.array(steps.calendar.periods)[usable], steps.calendar.hours()[usable]
        months = Horizon(periods, steps.calendar.tariff.blocks, hours)
        return months, mean_price(sums[usable], counted[usable])

    def at(self, times: Index) -> Array:
        """The values at some times, in UTC nanoseconds."""
        place = (times - self.steps.calendar.edges[0]) // self.steps.step
        inside = (place >= 0) & (place < len(self.values))
        return np.where(inside, self.values[np.where(inside, place, 0)], np.nan)


def midnight(day: np.datetime64, tz: str) -> int:
    start = pd.Timestamp(day).tz_localize(tz, ambiguous=True, nonexistent="shift_forward")
    return int(start.as_unit("ns").value)


def together(histories: dict[str, History], steps: Steps) -> pd.DataFrame:
    """Histories side by side, at the length and on the clock of `steps`."""
    first = min(history.steps.calendar.edges[0] for history in histories.values())
    last = max(history.steps.calendar.edges[-1] for history in histories.values())
    times = np.arange(first, last, steps.step)
    columns = {name: history.at(times) for name, history in histories.items()}
    return pd.DataFrame(columns, instants(times, steps.calendar.tz))


def _means(spans: Spans, edges: Index) -> Array:
    """The mean over time between consecutive edges; NaN where some of that time has no value."""
    cuts = np.union1d(edges, np.clip([spans.start, spans.end], edges[0], edges[-1]))
    place = np.searchsorted(spans.start, cuts[:-1], "right") - 1
    values = np.where((place >= 0) & (cuts[:-1] < spans.end[place]), spans.value[place], np.nan)
    parts = values * (np.diff(cuts) / (edges[1] - edges[0]))
    return np.add.reduceat(parts, np.searchsorted(cuts, edges[:-1]))
