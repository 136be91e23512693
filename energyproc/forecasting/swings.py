"""How prices swing about their level within the day, and how that changes from year to year."""

import numpy as np
import pandas as pd

from energyproc._arrays import Array, Mask
from energyproc.forecasting.history import History

FLOOR = 0.2
"""Below this part of the mean price, what varies no longer shrinks with the price."""
RECENT = 0.1
"""The weight of a year's shapes beside the next year's. Solar power changes them quickly."""
TREND = 0.7
"""How much of the last year's change in the day's shape is expected again."""
_LEVEL_DAYS = 60
"""The level is the mean over this long, in which fuel prices move and the wind evens out."""
_YEAR_DAYS = 364


def level(prices: "pd.Series[float]", hours: float) -> "pd.Series[float]":
    """The running mean of prices that are `hours` apart, kept clear of zero."""
    mean = prices.rolling(round(24 * _LEVEL_DAYS / hours), center=True, min_periods=1).mean()
    return mean.clip(lower=FLOOR * float(mean.abs().median()) or 1)


def monthly_sizes(prices: Array, hours: Array) -> tuple[Array, Array]:
    """Each month's mean price, and the same kept clear of zero."""
    monthly = (prices * hours).sum(axis=1) / hours.sum(axis=1)
    return monthly, np.maximum(monthly, FLOOR * np.abs(monthly[-12:]).mean() or 1)


def trended(history: History) -> History:
    """Past prices with the day's shape as it is expected next year. That takes two years."""
    prices, hours = history.series, history.steps.hours
    known = prices.notna().to_numpy()
    size = level(prices, hours).to_numpy()
    age = (np.flatnonzero(known)[-1] - np.arange(len(known))) // round(24 * _YEAR_DAYS / hours)
    years = [known & (age == year) for year in (0, 1)]
    if min(year.sum() for year in years) * hours < 0.9 * 24 * _YEAR_DAYS:
        return history
    times = history.steps.times
    hour = times.hour.to_numpy()
    angle = 2 * np.pi * times.day_of_year.to_numpy() / 365
    seasons = np.column_stack([np.ones(len(angle)), np.cos(angle), np.sin(angle)])

    def shape(year: Mask) -> Array:
        """A year's daily shape, as coefficients by (hour of the day, term of `seasons`)."""
        relative = history.values / size
        fits = [
            np.linalg.lstsq(seasons[own], relative[own])[0]
            for own in (year & (hour == h) for h in range(24))
        ]
        return np.asarray(fits - np.mean(fits, axis=0))

    change = ((shape(years[0]) - shape(years[1]))[hour] * seasons).sum(axis=1)
    changes_to_add = np.where(age > 0, TREND + 1, TREND)  # older years lack last year's change too
    return History(history.steps, history.values + size * change * changes_to_add)
