"""The tables of a case file that name meter and price files."""

from collections.abc import Callable, Iterable

import attrs
import numpy as np
import pandas as pd
from attrs import frozen

from energyproc._arrays import Array
from energyproc._files import PathLike
from energyproc.casefile.sections import Section
from energyproc.domain.calendar import Calendar
from energyproc.domain.horizon import Horizon
from energyproc.domain.timeseries import Spans
from energyproc.files.clocks import midnight
from energyproc.files.readers import read_load, read_prices

_READING: dict[str, type] = dict.fromkeys(
    ("tz", "column", "stamps", "decimal", "sheet", "duplicates", "fill"), str
) | {"dayfirst": bool}


@frozen
class Feed:
    """Files of prices or of energy, and how to read them."""

    section: Section
    calendar: Calendar
    is_energy: bool

    def read(self, paths: Iterable[PathLike]) -> "pd.Series[float]":
        options = {"tz": self.calendar.tz} | self.section.given(_READING | {"unit": str})
        reader: Callable[..., pd.Series[float]] = read_load if self.is_energy else read_prices
        return reader(paths, **options)

    def cells(self, calendar: Calendar, series: "pd.Series[float]") -> Array:
        return calendar.total(series) if self.is_energy else calendar.average(series)

    def series(self, *own_keys: str) -> "pd.Series[float]":
        """What the table's own files hold."""
        self.section.allow("files", *_READING, *(["unit"] if self.is_energy else []), *own_keys)
        with self.section.blamed():
            return self.read(self.section.files("files"))

    def history(self, *own_keys: str) -> tuple[Horizon, Array]:
        """Every whole month in the files that comes before the horizon."""
        series = self.series(*own_keys)
        with self.section.blamed():
            months = [
                attrs.evolve(self.calendar, start=m, months=1) for m in self._whole_months(series)
            ]
            if not months:
                raise self.section.error(
                    f"the files hold no whole month before {self.calendar.start}. Add history."
                )
            hours = np.vstack([month.hours() for month in months])
            past = Horizon([month.start for month in months], self.calendar.tariff.blocks, hours)
            return past, np.vstack([self.cells(month, series) for month in months])

    def _whole_months(self, series: "pd.Series[float]") -> list[str]:
        intervals, tz = Spans.of(series), self.calendar.tz
        first = np.datetime64(Spans.label(intervals.start[0], tz)[:7])
        months = np.arange(first, np.datetime64(self.calendar.start) + 1)
        edges = midnight(months.astype("datetime64[ns]").astype(np.intp), tz)
        breaks = intervals.start[1:] > intervals.end[:-1]
        starts, ends = (
            intervals.start[np.append(True, breaks)],
            intervals.end[np.append(breaks, True)],
        )
        whole = ((starts[:, None] <= edges[:-1]) & (ends[:, None] >= edges[1:])).any(axis=0)
        return [str(month) for month in months[:-1][whole]]
