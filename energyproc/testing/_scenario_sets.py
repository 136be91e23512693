"""Scenario sets for the suites, and the same worlds told in other ways."""

from collections.abc import Callable, Collection, Sequence
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import energyproc as ep
from energyproc._arrays import Array
from energyproc.domain.intervals.frames import PRICES, is_price
from energyproc.domain.scenarios.placement import series_and_indices
from energyproc.domain.scenarios.scenario_set import curves_of, from_traces, traces_of
from energyproc.domain.site.meter import Batch
from energyproc.domain.time.calendar import Calendar
from energyproc.domain.time.horizon import calendar_of
from energyproc.domain.time.steps import Steps
from energyproc.testing._common import awkward

ZONE = "Europe/Berlin"
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"
SMALL, LARGE = 0.15, 6.0
"""The MW that give hourly sets the MWh of `awkward` in a cell, and the MW of `awkward`."""


def day_and_night(blocks: Sequence[str] = ("F1", "F2")) -> ep.Tariff:
    """Two blocks of unequal length. The first is from 07:00 to 17:00."""
    day, night = blocks
    return ep.Tariff("own", [ep.TariffRule(day, hours=range(7, 17)), ep.TariffRule(night)])


@cache
def two_months(
    periods: tuple[str, ...] = ("Jan", "Feb"), blocks: tuple[str, ...] = ("F1", "F2")
) -> ep.Horizon:
    """January and February 2027, under some labels."""
    dates = Calendar.monthly("2027-01", 2, day_and_night(blocks), ZONE)
    return ep.Horizon(periods, blocks, dates.hours(), calendar=dates)


@cache
def uneven(seed: int) -> ep.ScenarioSet:
    """Like `awkward`, in cells of unequal length."""
    even = awkward(np.random.default_rng(seed))
    return in_cells(even, ep.Horizon(["Jan", "Feb"], ["F1", "F2"], [[7, 16], [12, 9]]))


@cache
def hourly(seed: int, mw: float = SMALL, horizon: ep.Horizon | None = None) -> ep.ScenarioSet:
    """Three scenarios like `awkward`, by the hour. The plant is solar, and prices have spikes."""
    rng, horizon = np.random.default_rng(seed), horizon or two_months()
    times = Steps.of(calendar_of(horizon)).times
    level = rng.uniform(0.5, 1.5, (3, 1, 3))
    demand, price, output = level * rng.uniform(0.5, 1.5, (3, len(times), 3))
    output = output * sunshine(times)[:, None]
    spikes = np.where(rng.random(price.shape) < 0.03, 4, 1)
    buy = pd.DataFrame(60 * price * spikes - rng.choice([20, 90]) * output, times)
    return ep.ScenarioSet.from_series(
        horizon,
        pd.DataFrame(mw * demand, times),
        buy,
        buy - 0.1 * abs(buy),
        rng.dirichlet(np.ones(3)),
        {"output": pd.DataFrame(4 / 3 * mw * output, times)},
    )


@cache
def unusual() -> tuple[ep.ScenarioSet, ...]:
    """Like `awkward`, in what two by two cells cannot show.

    They have more than a year by three blocks, a product of scenarios, and one that cannot happen.
    """
    rng = np.random.default_rng(7)

    def drawn(count: int, horizon: ep.Horizon) -> tuple[Array, ...]:
        shape = (count, *horizon.shape)
        price = rng.uniform(20, 80, shape) * rng.choice([1, 1, 1, -0.3], horizon.shape)
        return (
            rng.uniform(20, 100, shape),
            price,
            price - 0.1 * abs(price),
            rng.uniform(0, 60, shape),
        )

    periods, blocks = [*_MONTHS.split(), "Next Jan", "Next Feb"], ["F1", "F2", "F3"]
    long = ep.Horizon(periods, blocks, rng.integers(7, 17, (len(periods), len(blocks))))
    demand, buy, sell, output = drawn(4, long)
    longer = ep.ScenarioSet(long, demand, buy, sell, rng.dirichlet(np.ones(4)), {"output": output})

    short = ep.Horizon(periods[:2], blocks[:2], hours=10)
    demand, buy, sell, output = drawn(4, short)
    product = ep.ScenarioSet.product(
        short,
        demand[:3],
        buy,
        sell,
        demand_probability=[0.6, 0.1, 0.3],
        price_probability=[0.1, 0.2, 0.3, 0.4],
        series={"output": output[:3]},
    )
    extreme = np.reshape([3, 1, 1, 1], (4, 1, 1))
    impossible = ep.ScenarioSet(
        short,
        extreme * demand,
        extreme * buy,
        extreme * sell,
        [0, 0.5, 0.2, 0.3],
        {"output": output},
    )
    return longer, product, impossible


def sunshine(times: pd.DatetimeIndex) -> Array:
    """From 0 at night to 1 at noon."""
    return np.asarray(np.sin(np.pi * (times.hour.to_numpy() - 7) / 10).clip(0))


def written_out(scenarios: ep.ScenarioSet) -> ep.ScenarioSet:
    """The same scenarios, not held as a product."""
    return scenarios.take(np.arange(len(scenarios)), scenarios.probability)


def changed(scenarios: ep.ScenarioSet, change: Callable[[str, Array], Array]) -> ep.ScenarioSet:
    """A set made by a function of each quantity's name and (scenario, interval) values."""
    batch = Batch(written_out(scenarios))
    traces = {
        name: batch.traced(np.array(change(name, batch.written(values))))
        for name, values in traces_of(batch.scenarios).items()
    }
    return from_traces(scenarios.horizon, traces, scenarios.probability, curves_of(batch.scenarios))


def volumes_of(scenarios: ep.ScenarioSet) -> tuple[str, ...]:
    """The names of the quantities that are energy."""
    return ("demand", *scenarios.series)


def disturbed(
    scenarios: ep.ScenarioSet, names: Collection[str], where: ArrayLike
) -> ep.ScenarioSet:
    """Some quantities far higher or lower, where a mask by interval says so."""

    def change(name: str, values: Array) -> Array:
        if name not in names:
            return values
        factor = np.resize([5, 0.1, 2], (len(values), 1))
        return np.where(where, factor * (values + (17 if name in PRICES else 0)), values)

    return changed(scenarios, change)


def with_prices_raised(scenarios: ep.ScenarioSet, amount: float) -> ep.ScenarioSet:
    return changed(scenarios, lambda name, values: values + amount if name in PRICES else values)


def with_positive_prices(scenarios: ep.ScenarioSet) -> ep.ScenarioSet:
    batch = Batch(written_out(scenarios))
    lowest = batch.written(batch.scenarios.intervals.sell_price).min()
    return with_prices_raised(scenarios, max(0, 1 - lowest))


def finer(scenarios: ep.ScenarioSet) -> ep.ScenarioSet:
    """The same world in quarter-hours, or in thirds of intervals that are that short already."""
    batch, intervals = Batch(scenarios), scenarios.intervals
    parts = round(4 * intervals.hours) if intervals.hours in (0.5, 1) else 3
    step = pd.Timedelta(seconds=round(3600 * intervals.hours / parts))
    times = pd.date_range(intervals.times[0], periods=parts * len(intervals.times), freq=step)
    frames = {}
    for name, values in traces_of(scenarios).items():
        each = batch.written(values) / (1 if is_price(name) else parts)
        frames[name] = pd.DataFrame(np.repeat(each, parts, axis=1).T, times)
    demand = frames.pop("demand")
    buy = frames.pop("buy_price")
    sell = frames.pop("sell_price", None)
    series, indices = series_and_indices(frames)
    return ep.ScenarioSet.from_series(
        scenarios.horizon,
        demand,
        buy,
        sell,
        scenarios.probability,
        series,
        indices=indices,
        forwards=scenarios.forwards,
    )


def levelled(scenarios: ep.ScenarioSet) -> ep.ScenarioSet:
    """The same intervals, with every quantity at its mean throughout each cell."""
    batch = Batch(scenarios)
    count = np.bincount(batch.cell)[batch.cell]

    def mean(name: str, values: Array) -> Array:
        return np.asarray(batch.by_cell(values).reshape(len(values), -1)[:, batch.cell] / count)

    return changed(scenarios, mean)


def in_cells(
    scenarios: ep.ScenarioSet, horizon: ep.Horizon | None = None, factor: Array | float = 1.0
) -> ep.ScenarioSet:
    """The same values by cell without intervals, perhaps elsewhere and with energy multiplied."""
    return ep.ScenarioSet(
        horizon or scenarios.horizon,
        factor * scenarios.demand,
        scenarios.buy_price,
        scenarios.sell_price,
        scenarios.probability,
        {name: factor * values for name, values in scenarios.series.items()},
        indices=scenarios.indices,
        forwards=scenarios.forwards,
    )
