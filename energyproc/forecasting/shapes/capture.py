"""Capture rates: the price that a plant's output earns, as a share of the mean price."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from energyproc._arrays import Array, Index
from energyproc.domain import checks
from energyproc.domain.time.horizon import Horizon, some_periods
from energyproc.domain.time.steps import Steps
from energyproc.errors import InputError, suggest
from energyproc.forecasting import yearly
from energyproc.forecasting.curve import Curve
from energyproc.forecasting.history import History, together
from energyproc.forecasting.shapes.library import centred, price_sizes
from energyproc.forecasting.swings import FLOOR

_MOST_RATE = 3
_LEAST_DAYS = 270
"""Both the output and the price must be known for this many days of the last twelve months."""
_LEAST_VARIANCE = 0.1
"""Output whose relative variance within the cells is below this has too little shape to price."""
_ALIKE = 0.8
"""Plants whose outputs correlate by more than this cannot have their rates set apart."""
_TOLERANCE = 0.01


@frozen(eq=False)
class Observed:
    """The last twelve months for which both a plant's output and the price are known."""

    sums: pd.DataFrame
    """By month of the year, from 0: `worth`, `output`, `price` and `count`."""
    last: str

    @classmethod
    def of(cls, prices: History, output: History) -> "Observed | None":
        steps = min(prices.steps, output.steps, key=lambda steps: steps.step)
        table = together({"price": prices, "output": output}, steps).dropna()
        if table.empty:
            return None
        table = table[table.index > table.index[-1] - pd.Timedelta(days=365)]
        if len(table) * steps.hours < 24 * _LEAST_DAYS:
            return None
        mw, times = table["output"].clip(lower=0), pd.DatetimeIndex(table.index)
        table = table.assign(output=mw, worth=mw * table["price"], count=1)
        found = cls(table.groupby(times.month - 1).sum(), f"{times[-1]:%Y-%m}")
        is_priced = table["price"].mean() > FLOOR * table["price"].abs().mean()
        return found if is_priced and found.rate() > 0 else None

    def rate(self, months: Index | None = None) -> float:
        """Over some months of the year, or all. NaN if they had no output or no positive price."""
        total = (self.sums if months is None else self.sums.reindex(months)).sum()
        if total["output"] <= 0 or total["price"] <= 0:
            return np.nan
        return float(total["worth"] / total["output"] / (total["price"] / total["count"]))


@frozen(eq=False)
class Rates:
    """The capture rates that a forecast is to have. `stated` ones are by period."""

    observed: Mapping[str, Observed]
    stated: Mapping[str, Array]
    year: Index
    """Each period's year, over which a rate is met."""

    @classmethod
    def of(
        cls,
        capture: Any,
        prices: History,
        plants: Mapping[str, History],
        horizon: Horizon,
        passed: int,
    ) -> "Rates":
        given = {} if capture is None else capture
        checks.instance(given, "forecast: capture", Mapping, "{'solar': 0.5}")
        stated = {}
        for name, path in given.items():
            what = f"forecast: capture of {name!r}"
            if name not in plants:
                raise InputError(f"{what}: there is no such series. {suggest(name, plants)}")
            stated[name] = yearly.by_period(path, horizon, passed, what)
            if stated[name].max() > _MOST_RATE:
                raise InputError(
                    f"{what} must be a share of the mean price, not {stated[name].max():g}. "
                    "For 50%, write 0.5."
                )
        seen = {name: Observed.of(prices, output) for name, output in plants.items()}
        by_calendar = any(map(yearly.is_by_year, given.values()))
        year = yearly.years_of(some_periods(horizon, slice(passed, None)), by_calendar)
        return cls({name: found for name, found in seen.items() if found}, stated, year)

    def wanted(self, year: int, months: Index, kept: Mapping[str, float]) -> dict[str, float]:
        """Each plant's rate over a year's months. The plants with a stated rate come first.

        Part of a year differs from the whole as it did in the observed year.
        `kept` is the share of its observed rate that a plant keeps, if none is stated.
        """
        rates = {name: float(path[self.year == year][0]) for name, path in self.stated.items()}
        for name, seen in self.observed.items():
            in_season = seen.rate(months % 12)
            if not np.isnan(in_season):
                share = rates[name] / seen.rate() if name in rates else kept[name]
                rates[name] = share * in_season
        return rates

    def notes(self) -> Iterator[str]:
        for name, seen in self.observed.items():
            sequel = "" if name in self.stated else " It may fall on, and does not recover."
            yield (
                f"The capture rate of {name!r} was {seen.rate():.0%} of the mean price in the "
                f"twelve months to {seen.last}.{sequel}"
            )
        for name, path in self.stated.items():
            later = "" if np.ptp(path) == 0 else f" at first, and {path[-1]:.0%} in the end"
            yield f"The capture rate of {name!r} is taken as you gave it: {path[0]:.0%}{later}."


def held_to(
    rates: Rates,
    swings: Array,
    outputs: Mapping[str, Array],
    curve: Curve,
    steps: Steps,
    from_levels: Mapping[str, float],
) -> Array:
    """A library's price swings, tilted against the plants' output until each year has its rates.

    `swings` and `outputs` are (shape, interval). The tilt leaves every cell's mean and every quote
    as they are. `from_levels` is the factor on a plant's rate that the draws of levels will add.
    """
    if not rates.observed and not rates.stated:
        return swings
    month = steps.cell // steps.count.shape[1]
    months = np.array(steps.calendar.periods, "datetime64[M]").astype(np.intp)
    usual, size = curve.cells.ravel()[steps.cell], price_sizes(curve)[month]
    shapes = {name: centred(outputs[name], steps) for name in (*rates.observed, *rates.stated)}
    first_year = np.s_[..., : steps.count[:12].sum()]
    kept = {
        name: _kept(
            usual[first_year] + swings[first_year],
            outputs[name][first_year],
            seen.rate(months[:12] % 12) / from_levels.get(name, 1),
        )
        for name, seen in rates.observed.items()
    }
    tilted = swings.copy()
    for year in range(rates.year[-1] + 1):
        first, last = np.flatnonzero(rates.year[month] == year)[[0, -1]]
        span = np.s_[..., first : last + 1]
        wanted = rates.wanted(year, months[rates.year == year], kept)
        mw = {name: outputs[name][span] for name in wanted if outputs[name][span].any()}
        prices, mean = usual[span] + swings[span], usual[span].mean()
        if mean > FLOOR * size[span].mean():
            relative = {name: shapes[name][span] / own.mean() for name, own in mw.items()}
            levers = {name: size[span] * relative[name] for name in _movable(relative, rates)}
            worth = {name: mean * rate / from_levels.get(name, 1) for name, rate in wanted.items()}
            tilted[span] += _tilt(prices, levers, mw, worth)
        for name in rates.stated.keys() & mw.keys():
            price = _capture_price(usual[span] + tilted[span], mw[name]) * from_levels.get(name, 1)
            if not abs(price - wanted[name] * mean) <= _TOLERANCE * mean:
                raise InputError(
                    f"forecast: capture of {name!r} cannot be met from "
                    f"{steps.calendar.periods[month[first]]} on. Its output is too even, or too "
                    "like that of a series with another rate, or the mean price is not above zero. "
                    "State one rate for plants of one kind, or remove this one."
                )
    return tilted


def _kept(prices: Array, mw: Array, observed: float) -> float:
    """The library's own rate as a share of the observed one. It may carry on a fall, not a rise."""
    if not (mw.any() and prices.mean() > 0 and observed > 0):
        return 1.0
    return min(1.0, _capture_price(prices, mw) / float(prices.mean()) / observed)


def _movable(relative: Mapping[str, Array], rates: Rates) -> list[str]:
    """The plants to tilt prices against. One that is like an earlier one follows that."""
    chosen: list[str] = []
    for name, shape in relative.items():
        least = _LEAST_VARIANCE / 10 if name in rates.stated else _LEAST_VARIANCE
        if shape.var() < least:
            continue
        likeness = (np.corrcoef(shape.ravel(), relative[other].ravel())[0, 1] for other in chosen)
        if max(map(abs, likeness), default=0) <= _ALIKE:
            chosen.append(name)
    return chosen


def _tilt(
    prices: Array, levers: Mapping[str, Array], mw: Mapping[str, Array], worth: Mapping[str, float]
) -> Array | float:
    """The mix of levers that gives each lever's plant its capture price."""
    if not levers:
        return 0.0
    effects = [[_capture_price(lever, mw[name]) for lever in levers.values()] for name in levers]
    missing = [worth[name] - _capture_price(prices, mw[name]) for name in levers]
    weights = np.linalg.lstsq(effects, missing, rcond=1e-3)[0]
    return np.tensordot(weights, np.array([*levers.values()]), 1)


def _capture_price(prices: Array, mw: Array) -> float:
    return float((prices * mw).sum() / mw.sum())
