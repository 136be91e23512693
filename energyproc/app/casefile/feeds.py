"""The tables of a case file that name meter and price files."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from typing import Literal

import numpy as np
import pandas as pd
from attrs import frozen
from numpy.typing import NDArray

from energyproc._arrays import Mask
from energyproc._files import PathLike
from energyproc.app.casefile.readings import Readings
from energyproc.app.casefile.sections import Section
from energyproc.app.readers.commercial.bills import NoBillsError, bills_in
from energyproc.app.readers.series.assembly import read_series
from energyproc.app.readers.series.clocks import midnight
from energyproc.app.readers.series.daylight import noon_doubt
from energyproc.app.readers.series.options import Options
from energyproc.app.readers.tables.provenance import Provenance
from energyproc.domain.site.site import Site
from energyproc.domain.time.calendar import Calendar
from energyproc.domain.time.horizon import Horizon, calendar_of
from energyproc.domain.time.spans import ONE_MONTH, Spans
from energyproc.errors import InputError

_READING: dict[str, type] = dict.fromkeys(
    ("tz", "unit", "stamps", "decimal", "sheet", "duplicates", "fill"), str
) | {"dayfirst": bool}
_OWN = {
    "demand": ("spread", "renewable"),
    "prices": ("forward", "quotes", "quotes_unit"),
    "series": ("in_load",),
}


@frozen(eq=False)
class Histories:
    """What a case's files hold. `load` is the site's use, rebuilt if there are `readings`."""

    load: "pd.Series[float]"
    prices: "pd.Series[float]"
    series: Mapping[str, "pd.Series[float]"]
    readings: Readings | None = None

    @classmethod
    def of(cls, file: Section, horizon: Horizon) -> "Histories":
        plants = file.section("series")
        load, prices = read(file.section("demand"), horizon), read(file.section("prices"), horizon)
        series = {name: read(plants.section(name), horizon) for name in plants.table}
        if not is_metered(file):
            return cls(load, prices, series)
        export = read(file.section("export"), horizon) if "export" in file else None
        return cls.rebuilt(file, Readings(load, export), prices, series, in_load(file))

    @classmethod
    def rebuilt(
        cls,
        file: Section,
        readings: Readings,
        prices: "pd.Series[float]",
        series: Mapping[str, "pd.Series[float]"],
        behind_meter: Iterable[str],
    ) -> "Histories":
        """With the use that some series and the meter's readings add up to."""
        use = readings.use(series[name] for name in behind_meter)
        if use.isna().all():
            raise file.section("demand").error(
                "the site's use cannot be rebuilt, as these files have no time in common with the "
                "series that are in_load, or with [export]. Give all of them for the same months."
            )
        return cls(use, prices, series, readings)


def clock_doubts(histories: Histories | None, horizon: Horizon) -> Iterator[str]:
    """A warning for each solar series whose day is far from the sun's."""
    if histories is None:
        return
    outputs = {f"series.{name}": series for name, series in histories.series.items()}
    if histories.readings is not None and histories.readings.export is not None:
        outputs["export"] = histories.readings.export
    for table, series in outputs.items():
        if doubt := noon_doubt(series, calendar_of(horizon).tz):
            yield f"[{table}] {doubt}"


def in_load(file: Section) -> list[str]:
    """The series of the plants whose output the load is already net of."""
    plants = file.section("series")
    return [name for name in plants.table if plants.section(name).get("in_load", bool, False)]


def behind_meter(file: Section, site: Site | None, series: Iterable[str]) -> list[str]:
    """Those of some series that the meter is net of: `in_load`, or named as a plant of the site."""
    plants = {plant.name for plant in site.every_plant} if site else set()
    tables, stated = file.section("series"), in_load(file)
    return [name for name in series if name in stated or (name in plants and name not in tables)]


def is_metered(file: Section) -> bool:
    """Whether the case says that its load is the meter's, and not the site's own use."""
    is_stated = bool(in_load(file)) or "export" in file
    if is_stated and "site" not in file:
        raise file.error(
            "in_load and [export] rebuild the use before the site's plants, which needs a [site] "
            "that lists those plants. Add it, or remove them."
        )
    return is_stated


def read(
    section: Section, horizon: Horizon, paths: Iterable[PathLike] | None = None
) -> "pd.Series[float]":
    """A table's files, or others that are laid out like them."""
    is_load = section.name != "prices"
    calendar = calendar_of(horizon)
    lists = ("column", "meters") if is_load else ("column",)
    kinds = _READING | ({"cumulative": bool} if is_load else {})
    section.allow("files", *kinds, *lists, *_OWN.get(section.name.partition(".")[0], ()))
    role: Literal["demand", "output"] = "demand" if section.name == "demand" else "output"
    with section.blamed() if paths is None else nullcontext():
        given = section.given(kinds) | {key: section.table[key] for key in lists if key in section}
        options = Options(is_load=is_load, role=role, usual_tz=calendar.tz, **given)
        files = section.files("files") if paths is None else list(paths)
        try:
            series, found = read_series(files, options)
        except InputError as error:
            if section.name != "demand" or not files:
                raise
            try:
                series, found = _bills(files, calendar, options)
            except NoBillsError:
                raise error from None
    for file in found:
        section.record(file)
    return series


def _bills(
    paths: Sequence[PathLike], calendar: Calendar, options: Options
) -> tuple["pd.Series[float]", list[Provenance]]:
    bills = [
        bills_in(p, calendar.tariff, calendar.tz, options.unit, options.decimal, options.sheet)
        for p in paths
    ]
    series = pd.concat([values.dropna() for values, _ in bills]).sort_index()
    if series.index.has_duplicates:
        raise InputError(
            f"The bills give {series.index[series.index.duplicated()][0]:%Y-%m} twice. Remove one."
        )
    return series, [file for _, file in bills]


def whole_months(series: "pd.Series[float]", months: NDArray[np.datetime64], tz: str) -> Mask:
    """Whether a series covers each of some months without a gap."""
    spans = Spans.of(series)
    month_starts = midnight(months.astype("datetime64[ns]").astype(np.intp), tz)
    month_ends = midnight((months + ONE_MONTH).astype("datetime64[ns]").astype(np.intp), tz)
    # A run is a stretch of intervals without a gap.
    has_gap = spans.start[1:] > spans.end[:-1]
    run_starts = spans.start[np.append(True, has_gap)]
    run_ends = spans.end[np.append(has_gap, True)]
    covers = (run_starts[:, None] <= month_starts) & (run_ends[:, None] >= month_ends)
    return np.asarray(covers.any(axis=0))
