"""How wide, how linked to the wind and how steady the price scenarios are, on German history."""

import numpy as np
import pandas as pd

import energyproc as ep
from tests.benchmarks import markets


def sampler(origin, months=12, plants=()):
    data, horizon = markets.germany(), ep.Horizon.monthly(origin, months, "peak", markets.ZONE)
    series = {plant: data[plant] for plant in plants}
    return ep.forecast(horizon, data.load, data.price, series, markets.quotes(origin))


def monthly_prices(scenarios):
    hours = scenarios.horizon.hours
    return (scenarios.buy_price * hours).sum(axis=2) / hours.sum(axis=1)


def spreads(origin, draws=4000):
    """Of the logarithm of the mean price in the first year and in the tenth."""
    yearly = monthly_prices(sampler(origin, 120)(draws)).reshape(draws, 10, 12).mean(axis=2)
    return np.log(yearly).std(axis=0)[[0, -1]]


def wind_correlation(origin, draws=2000):
    """Of the month-to-month changes in the logarithms, each less its month's mean."""
    drawn = sampler(origin, plants=["wind"])(draws)
    levels = np.array([monthly_prices(drawn).clip(1), drawn.series["wind"].sum(axis=2)])
    changes = np.diff(np.log(levels), axis=2)
    return np.corrcoef((changes - changes.mean(axis=1, keepdims=True)).reshape(2, -1))[0, 1]


def spot_cvar(scenarios):
    """The mean of the worst 5% of the bills at spot prices."""
    bills = (scenarios.intervals.demand * scenarios.intervals.buy_price).total().sum(axis=(1, 2, 3))
    return np.sort(bills)[-len(bills) // 20 :].mean()


def seed_variation(origin, seeds=100):
    """At 500 draws: the CVaR's spread over seeds, and its bias against a million plain draws."""
    sample = sampler(origin)
    found = np.array([spot_cvar(sample(500, seed)) for seed in range(seeds)])
    truth = np.mean([spot_cvar(sample.independent(50_000, seed)) for seed in range(20)])
    return found.std(ddof=1) / found.mean(), found.mean() / truth - 1


def table(origins=("2019-01", "2024-01", "2025-01", "2026-01")):
    columns = ["spread, year 1", "year 10", "wind correlation", "CVaR variation", "CVaR bias"]
    rows = {o: [*spreads(o), wind_correlation(o), *seed_variation(o)] for o in origins}
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)
