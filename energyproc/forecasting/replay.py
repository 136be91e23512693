"""A forecast replayed on its own history, to count how often its bands held."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from energyproc._arrays import Array
from energyproc.domain.time.horizon import Horizon, some_periods
from energyproc.forecasting.models import PathModel
from energyproc.forecasting.seasonal import LEAST_MONTHS, months_of

DemandModel: TypeAlias = Callable[[Horizon, Array], PathModel]
PriceModel: TypeAlias = Callable[[Horizon, Array, Array, float], PathModel]

_DRAWS = 1000
_FEW_YEARS = 5
_PRICE_BANDS = {"each cell": 0.9, "the year": 0.9}
_DEMAND_BANDS = {**_PRICE_BANDS, "all cells covered": 0.95}
"""The bands that are tested, each with the share of the time that it should hold."""


def check(
    history: Mapping[str, tuple[Horizon, Array]], demand_model: DemandModel, price_model: PriceModel
) -> pd.DataFrame:
    def prices(past: Horizon, values: Array, ahead: Horizon) -> PathModel:
        level = np.broadcast_to(values[-3:].mean(axis=0), ahead.shape)
        return price_model(past, values, level, float(months_of(ahead, "check")[0]))

    rows = {}
    for quantity, (past, values), fit in (
        ("demand", history["demand"], lambda past, values, _: demand_model(past, values)),
        ("price", history["buy_price"], prices),
    ):
        is_price = quantity == "price"
        trials = list(_trials(past, values, fit, is_price))
        for band, stated in (_PRICE_BANDS if is_price else _DEMAND_BANDS).items():
            own = [(held, months) for name, held, months in trials if name == band]
            years = len({month for _, months in own for month in months}) / 12
            rows[quantity, band] = {
                "stated": stated,
                "held": np.mean([held for held, _ in own]) if own else np.nan,
                "trials": len(own),
                "years": round(years, 1),
                "note": _note(band, years, is_price),
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["quantity", "band"])


def _trials(
    whole: Horizon,
    values: Array,
    fit: Callable[[Horizon, Array, Horizon], PathModel],
    is_price: bool,
) -> Iterator[tuple[str, float, tuple[str, ...]]]:
    """A band, the share of it that held, and on which months, for each origin."""
    months, rng = months_of(whole, "check", gaps=True), np.random.default_rng(0)
    for origin in range(LEAST_MONTHS, len(months)):
        following = months[origin : origin + 12]
        is_consecutive = following - following[0] == np.arange(len(following))
        stop = origin + int(is_consecutive.sum())
        past, ahead = some_periods(whole, slice(origin)), some_periods(whole, slice(origin, stop))
        has_hours = ahead.hours > 0
        weights = ahead.hours if is_price else 1
        paths = fit(past, values[:origin], ahead).paths(ahead, _DRAWS, rng)
        draws = (paths * weights)[:, has_hours]
        actual = (values[origin:stop] * weights)[has_hours]
        yield "each cell", _within(draws, actual), ahead.periods
        if stop - origin == 12:
            yield "the year", _within(draws.sum(axis=1), actual.sum()), ahead.periods
            yield "all cells covered", float((actual <= _joint_cover(draws)).all()), ahead.periods


def _joint_cover(draws: Array) -> Array:
    """The same quantile in each cell, so high that it covers all cells in 95% of the draws."""
    ranks = draws.argsort(axis=0).argsort(axis=0)
    worst_ranks = np.sort(ranks.max(axis=1))
    return np.asarray(np.sort(draws, axis=0)[worst_ranks[round(0.95 * _DRAWS) - 1]])


def _within(draws: Array, actual: Array) -> float:
    """The share of the actual values that lie in the 90% band of the draws."""
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    return float(np.mean((low <= actual) & (actual <= high)))


def _note(band: str, years: float, is_price: bool) -> str:
    if not years:
        needed = LEAST_MONTHS + (1 if band == "each cell" else 12)
        return f"Too little history to test: it takes {needed} months."
    overlap = (
        "Too little history to judge by: trials overlap."
        if years < _FEW_YEARS
        else "Trials overlap."
    )
    return f"{overlap} Replayed without quotes." if is_price else overlap
