"""Made-up years of a site that uses about 1 MW, for `strategies.tenders`."""

import numpy as np
import pandas as pd

import energyproc as ep
from energyproc._arrays import Array

ZONE = "Europe/Berlin"
FIRST_MONTH = "2027-03"
"""The clocks change in it."""
QUOTED_ON = ("2027-01", "2027-02", FIRST_MONTH)
SEASONAL = ep.Tariff(
    "seasonal",
    [ep.TariffRule("summer", months=range(4, 10), hours=range(8, 20)), ep.TariffRule("rest")],
)
"""Its first block has no hours in the first month."""


def by_cell(horizon: ep.Horizon, count: int, rng: np.random.Generator) -> ep.ScenarioSet:
    """Scenarios without intervals, with a series `"solar"`."""
    demand, price, solar = _by_cell(horizon, count, rng)
    weights = _probability(count, rng)
    sell_price, forwards = _sell_price(price, rng), _forwards(horizon, count, rng)
    return ep.ScenarioSet(
        horizon, demand, price, sell_price, weights, {"solar": solar}, forwards=forwards
    )


def product(horizon: ep.Horizon, count: int, rng: np.random.Generator) -> ep.ScenarioSet:
    """Every demand with every price, in about `count` pairs."""
    demand, price, solar = _by_cell(horizon, round(count**0.5), rng)
    sell_price, forwards = _sell_price(price, rng), _forwards(horizon, len(price), rng)
    return ep.ScenarioSet.product(
        horizon, demand, price, sell_price, series={"solar": solar}, forwards=forwards
    )


def by_hour(horizon: ep.Horizon, count: int, rng: np.random.Generator) -> ep.ScenarioSet:
    """Hourly scenarios with a series `"solar"`. Sunny hours are cheap, and some below zero."""
    start = pd.Timestamp(FIRST_MONTH, tz=ZONE)
    end = start + pd.DateOffset(months=len(horizon.periods))
    times = pd.date_range(start, end, freq="h", inclusive="left")
    hour = times.hour.to_numpy()
    month = (12 * (times.year - start.year) + times.month - start.month).to_numpy()

    def level(spread: float) -> Array:
        monthly = _levels((count, len(horizon.periods), 1), spread, rng)[:, month, 0]
        return np.asarray(monthly * rng.uniform(0.7, 1.3, monthly.shape))

    solar = np.sin(np.pi * (hour - 7) / 11).clip(0) * level(0.15)
    demand = np.where((hour >= 8) & (hour < 18), 1.2, 0.85) * level(0.08)
    price = 80 * level(0.25) - 55 * solar
    load, spot, output = (pd.DataFrame(values.T, times) for values in (demand, price, solar))
    weights, sell_price = _probability(count, rng), _sell_price(price, rng)
    sales = None if sell_price is None else pd.DataFrame(sell_price.T, times)
    forwards = _forwards(horizon, count, rng)
    return ep.ScenarioSet.from_series(
        horizon, load, spot, sales, weights, {"solar": output}, forwards=forwards
    )


def _by_cell(horizon: ep.Horizon, count: int, rng: np.random.Generator) -> tuple[Array, ...]:
    shape, hours = (count, *horizon.shape), horizon.cells(ep.MW(1))
    demand, price, solar = (_levels(shape, spread, rng) for spread in (0.08, 0.25, 0.15))
    return hours * demand, 70 * price, 0.3 * hours * solar


def _levels(shape: tuple[int, int, int], spread: float, rng: np.random.Generator) -> Array:
    """Factors around 1: partly for the whole scenario, partly by period and partly by cell."""
    count, periods, _ = shape
    shocks = (rng.normal(size=size) for size in ((count, 1, 1), (count, periods, 1), shape))
    weighted = sum(weight * shock for weight, shock in zip((0.8, 0.5, 0.3), shocks, strict=True))
    return np.asarray(np.exp(spread * weighted))


def _forwards(horizon: ep.Horizon, count: int, rng: np.random.Generator) -> dict[str, Array]:
    """Curves that start at 70, and wander from each date to the next."""
    curves = [np.full((count, *horizon.shape), 70.0)]
    for _ in QUOTED_ON[1:]:
        curves.append(curves[-1] * _levels((count, *horizon.shape), 0.1, rng))
    return dict(zip(QUOTED_ON, curves, strict=True))


def _sell_price(buy_price: Array, rng: np.random.Generator) -> Array | None:
    """Mostly a price of its own, which is lower by an amount that varies."""
    return None if rng.random() < 0.25 else buy_price - rng.uniform(0, 12, buy_price.shape)


def _probability(count: int, rng: np.random.Generator) -> Array | None:
    return rng.dirichlet(np.full(count, 3)) if rng.random() < 0.5 else None
