"""The tables of a case file that turn meter and price files into a sampling model."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd
from attrs import frozen

from energyproc._arrays import Array
from energyproc._files import PathLike
from energyproc.casefile.sections import Section
from energyproc.domain.calendar import Calendar
from energyproc.domain.horizon import Horizon
from energyproc.domain.scenarios import ScenarioSet
from energyproc.domain.timeseries import Spans
from energyproc.files.clocks import midnight
from energyproc.files.readers import read_load, read_prices
from energyproc.forecasting.models import (
    Bootstrap,
    FittedDemand,
    MeanRevertingPrices,
    PathModel,
    RangeDemand,
    ScenarioModel,
)
from energyproc.forecasting.seasonal import months_of, power
from energyproc.studies.settings import Sample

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

    def history(self, *own_keys: str) -> tuple[Horizon, Array]:
        """Every whole month in the files that comes before the horizon."""
        self.section.allow("files", *_READING, *(["unit"] if self.is_energy else []), *own_keys)
        with self.section.blamed():
            series = self.read(self.section.files("files"))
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


@frozen
class _WithSeries:
    """Adds the output of plants, drawn independently, to a model of demand and prices."""

    base: Sample
    plants: Mapping[str, PathModel]

    def __call__(self, n: int, rng: np.random.Generator) -> ScenarioSet:
        drawn = self.base(n, rng)
        series = {name: m.paths(drawn.horizon, n, rng).clip(0) for name, m in self.plants.items()}
        return attrs.evolve(drawn, series=series)


def sampler(case: Section, horizon: Horizon, calendar: Calendar) -> tuple[Sample, list[str]]:
    """The model that a case describes, and its assumptions in words."""
    settings, demand, prices = (case.section(name) for name in ("scenarios", "demand", "prices"))
    load = Feed(demand, calendar, True).history("spread", "renewable")
    market = Feed(prices, calendar, False).history("forward")
    discount = settings.get("sale_discount", float, 0.0)
    notes = [
        f"{what} history: {_span(past)}."
        for what, (past, _) in (("Demand", load), ("Price", market))
    ]
    model: Sample
    if "bootstrap_months" in settings:
        if extra := {"spread", "renewable", "forward"} & {*demand.table, *prices.table}:
            raise settings.error(
                f"a bootstrap repeats history, and cannot use {extra.pop()}. Remove one."
            )
        with settings.blamed():
            model = _bootstrap(
                horizon, load, market, settings.need("bootstrap_months", int), discount
            )
        notes.append(
            "Scenarios are stretches of that history, with price and demand kept together."
        )
    else:
        with demand.blamed():
            use = _demand(demand, horizon, *load)
        with prices.blamed():
            price = MeanRevertingPrices.fit(*market).anchored(prices.value("forward"))
            level = "the forward curve" if "forward" in prices else "history alone"
            notes.append(
                f"Prices revert to a mean of {price.mean(horizon).mean():.2f} a MWh, from {level}."
            )
        with settings.blamed():
            model = ScenarioModel(horizon, use, price, discount)
        notes.append("Demand and prices vary independently of each other.")
    notes.append(f"A sale earns {discount:.0%} less than a purchase costs.")

    plants, series = {}, case.section("series")
    for name in series.table:
        with series.section(name).blamed():
            plants[name] = FittedDemand.fit(*Feed(series.section(name), calendar, True).history())
    return (_WithSeries(model, plants) if plants else model), notes


def _demand(section: Section, horizon: Horizon, past: Horizon, energy: Array) -> PathModel:
    if "spread" not in section:
        if "renewable" in section:
            raise section.error("renewable belongs to the range model. Add a spread, or remove it.")
        return FittedDemand.fit(past, energy)
    seasons = (
        months_of(past, "demand", gaps=True) % 12 == months_of(horizon, "demand")[:, None] % 12
    )
    if not seasons.any(axis=1).all():
        raise section.error(
            "the files must hold each month of the year that is planned. Add history."
        )
    profile = seasons @ power(past, energy, "demand") / seasons.sum(axis=1)[:, None] * horizon.hours
    return RangeDemand(profile, section.need("spread", float), section.value("renewable") or 0.0)


def _bootstrap(horizon: Horizon, load: Any, market: Any, months: int, discount: float) -> Bootstrap:
    shared, ours, theirs = np.intersect1d(load[0].periods, market[0].periods, return_indices=True)
    if not len(shared):
        raise ValueError("the demand and price files have no month in common. Add history.")
    past = Horizon(shared, horizon.blocks, load[0].hours[ours])
    return Bootstrap(horizon, past, load[1][ours], market[1][theirs], months, discount)


def _span(past: Horizon) -> str:
    return f"{len(past.periods)} whole months from {past.periods[0]} to {past.periods[-1]}"
