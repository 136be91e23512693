"""Price forecasts against the German market, a year ahead from each month."""

import logging
from functools import cache

import numpy as np
import pandas as pd

import energyproc as ep
from tests.benchmarks.hourly import folder, reference

ZONE = "Europe/Berlin"
ORIGINS = [str(month) for month in np.arange("2017-01", "2025-02", dtype="datetime64[M]")]


@cache
def germany():
    """Hourly prices, the load of a site of 10 MW, and the output of 1 MW of each kind of plant."""
    paths = sorted((folder() / "data/germany").glob("de_hourly_*.csv"))
    table = pd.concat(pd.read_csv(path, index_col="time") for path in paths)
    table.index = pd.to_datetime(table.index, utc=True).tz_convert(ZONE)
    built = pd.read_csv(folder() / "data/germany/de_capacity.csv", index_col="year")
    year = table.index.year + table.index.day_of_year / 366
    wind = built.wind_onshore_mw + built.wind_offshore_mw
    return pd.DataFrame(
        {
            "price": table.price,
            "load": table.load_mw / 5500,
            "solar": table.solar_mw / np.interp(year, built.index, built.solar_mw),
            "wind": table.wind_mw / np.interp(year, built.index, wind),
        }
    )


@cache
def futures():
    return pd.read_csv(folder() / "data/germany/de_base_futures.csv", dtype={"delivery": str})


def quotes(before):
    """Those of the last trading day before a date."""
    known = futures()[futures().traded < before]
    rows = known[known.traded == known.traded.max()]
    return [ep.Quote(row.delivery, row.price) for row in rows.itertuples()]


def capture(scenarios, plant):
    """The output-weighted price over the mean price, in each scenario."""
    found, hours = scenarios.intervals, scenarios.horizon.hours
    worth = (found.buy_price * found.series[plant]).total().sum(axis=(1, 2, 3))
    mean = (scenarios.buy_price * hours).sum(axis=(1, 2)) / hours.sum()
    return worth / scenarios.series[plant].sum(axis=(1, 2)) / mean


def trial(origin, draws=1000):
    data, score = germany(), reference("score.py")["score"]
    year, plants = ep.Horizon.monthly(origin, 12, "peak", ZONE), dict(germany()[["solar", "wind"]])
    sample = ep.forecast(year, data.load, data.price, plants, quotes(origin))
    drawn, came = (
        sample(draws),
        ep.ScenarioSet.from_series(year, data.load, data.price, series=plants),
    )
    released = ep.MeanRevertingPrices.fit(*sample.history["buy_price"]).anchored(sample.curve)
    row = {}
    for name, prices in (
        ("new", drawn.buy_price),
        ("old", released.paths(year, draws, np.random.default_rng(0))),
    ):
        row |= {
            (name, k): v
            for k, v in score(prices * year.hours, came.buy_price[0] * year.hours).items()
        }
    for plant in plants:
        rates, real = capture(drawn, plant), capture(came, plant)[0]
        low, high = np.quantile(rates, [0.05, 0.95])
        by_cell = capture(ep.ScenarioSet(year, 0, drawn.buy_price, series=drawn.series), plant)
        row |= {
            (plant, "error"): abs(rates.mean() - real),
            (plant, "bias"): rates.mean() - real,
            (plant, "band_90"): float(low <= real <= high),
            (plant, "error by cell"): abs(by_cell.mean() - real),
        }
    return row


def scores(origins=ORIGINS):
    logging.getLogger("energyproc").setLevel(logging.ERROR)
    return pd.DataFrame(map(trial, origins)).mean()
