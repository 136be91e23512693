"""The models by cell, which a case file gets if it names no forecaster."""

from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np
import pandas as pd
from attrs import frozen

from energyproc._arrays import Array
from energyproc.app.casefile.feeds import Histories, whole_months
from energyproc.app.casefile.sections import Section
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.time.horizon import Horizon, calendar_of
from energyproc.domain.time.spans import ONE_MONTH, Spans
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

NARROW = (
    "This model's bands are too narrow: on real sites its 95% held in about 70% of years. For "
    'bands that hold, add model = "forecast" under [scenarios], with quotes under [prices].'
)


@frozen
class _WithSeries:
    """Adds the output of plants, drawn independently, to a model of demand and prices."""

    base: Sample
    plants: Mapping[str, PathModel]

    def __call__(self, n: int, rng: np.random.Generator) -> ScenarioSet:
        drawn = self.base(n, rng)
        series = {name: m.paths(drawn.horizon, n, rng).clip(0) for name, m in self.plants.items()}
        return attrs.evolve(drawn, series=series)


class _Past(NamedTuple):
    """Whole months of history, and their MWh or mean prices by (period, block)."""

    horizon: Horizon
    values: Array


def sampler(case: Section, horizon: Horizon, histories: Histories) -> tuple[Sample, list[str]]:
    """The model that a case describes, and its assumptions in words."""
    settings, demand, prices = (case.section(name) for name in ("scenarios", "demand", "prices"))
    for section, name in ((prices, "quotes"), (settings, "as_of")):
        if name in section:
            raise section.error(f'{name} needs model = "forecast" under [scenarios]. Add that.')
    load = _past(demand, histories.load, horizon)
    market = _past(prices, histories.prices, horizon)
    discount = settings.get("sale_discount", float, 0.0)
    notes = [
        f"Demand history: {_span(load.horizon)}.",
        f"Price history: {_span(market.horizon)}.",
        NARROW,
    ]
    model: Sample
    if "bootstrap_months" in settings:
        if extra := {"spread", "renewable", "forward"} & {*demand.table, *prices.table}:
            raise settings.error(
                f"a bootstrap repeats history, and cannot use {min(extra)}. Remove one."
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
            plants[name] = FittedDemand.fit(
                *_past(series.section(name), histories.series[name], horizon)
            )
    return (_WithSeries(model, plants) if plants else model), notes


def _past(section: Section, series: "pd.Series[float]", horizon: Horizon) -> _Past:
    """Every whole month of a series that comes before the horizon."""
    calendar = calendar_of(horizon)
    first = np.datetime64(Spans.label(Spans.of(series).start[0], calendar.tz)[:7])
    before = np.arange(first, np.datetime64(calendar.start), ONE_MONTH)
    months = [
        attrs.evolve(calendar, start=str(m), months=1)
        for m in before[whole_months(series, before, calendar.tz)]
    ]
    if not months:
        raise section.error(f"the files hold no whole month before {calendar.start}. Add history.")
    with section.blamed():
        cells = [m.average(series) if section.name == "prices" else m.total(series) for m in months]
        hours = np.vstack([month.hours() for month in months])
    past = Horizon([month.start for month in months], horizon.blocks, hours)
    return _Past(past, np.vstack(cells))


def _demand(section: Section, horizon: Horizon, past: Horizon, energy: Array) -> PathModel:
    if "spread" not in section:
        if "renewable" in section:
            raise section.error("renewable belongs to the range model. Add a spread, or remove it.")
        return FittedDemand.fit(past, energy)
    planned = months_of(horizon, "demand") % 12
    seen = months_of(past, "demand", gaps=True) % 12
    is_same_month = planned[:, None] == seen  # (planned period, past period)
    if not is_same_month.any(axis=1).all():
        raise section.error(
            "the files must hold each month of the year that is planned. Add history."
        )
    mean_power = is_same_month @ power(past, energy, "demand") / is_same_month.sum(axis=1)[:, None]
    profile = mean_power * horizon.hours
    renewable = section.value("renewable") if "renewable" in section else 0.0
    return RangeDemand(profile, section.need("spread", float), renewable)


def _bootstrap(
    horizon: Horizon, load: _Past, market: _Past, months: int, discount: float
) -> Bootstrap:
    shared, in_load, in_market = np.intersect1d(
        load.horizon.periods, market.horizon.periods, return_indices=True
    )
    if not len(shared):
        raise ValueError("the demand and price files have no month in common. Add history.")
    assert load.horizon.hours is not None
    past = Horizon(shared, horizon.blocks, load.horizon.hours[in_load])
    return Bootstrap(
        horizon, past, load.values[in_load], market.values[in_market], months, discount
    )


def _span(past: Horizon) -> str:
    return f"{len(past.periods)} whole months from {past.periods[0]} to {past.periods[-1]}"
