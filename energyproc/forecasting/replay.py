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
_BANDS = {"each cell": 0.9, "the year": 0.9, "all cells covered": 0.95}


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
        trials = list(_trials(past, values, fit, is_price=quantity == "price"))
        for band, stated in list(_BANDS.items())[: 3 if quantity == "demand" else 2]:
            own = [(held, months) for name, held, months in trials if name == band]
            years = len({month for _, months in own for month in months}) / 12
            rows[quantity, band] = {
                "stated": stated,
                "held": np.mean([held for held, _ in own]) if own else np.nan,
                "trials": len(own),
                "years": round(years, 1),
                "note": _note(band, years, quantity == "price"),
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
        stop = origin + int((following - following[0] == np.arange(len(following))).sum())
        past, ahead = some_periods(whole, slice(origin)), some_periods(whole, slice(origin, stop))
        exists, weights = ahead.hours > 0, ahead.hours if is_price else 1
        draws = (fit(past, values[:origin], ahead).paths(ahead, _DRAWS, rng) * weights)[:, exists]
        came = (values[origin:stop] * weights)[exists]
        yield "each cell", _within(draws, came), ahead.periods
        if stop - origin == 12:
            yield "the year", _within(draws.sum(axis=1), came.sum()), ahead.periods
            worst_rank = np.sort(draws.argsort(axis=0).argsort(axis=0).max(axis=1))
            cover = np.sort(draws, axis=0)[worst_rank[round(0.95 * _DRAWS) - 1]]
            yield "all cells covered", float((came <= cover).all()), ahead.periods


def _within(draws: Array, came: Array) -> float:
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    return float(np.mean((low <= came) & (came <= high)))


def _note(band: str, years: float, is_price: bool) -> str:
    if not years:
        needed = LEAST_MONTHS + (1 if band == "each cell" else 12)
        return f"Too little history to test: it takes {needed} months."
    overlap = (
        "Too little history to judge by: trials overlap."
        if years < _FEW_YEARS
        else "Trials overlap."
    )
    return overlap + " Replayed without quotes." * is_price
