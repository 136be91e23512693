"""Forwards and ladders on German data: `python -m tests.benchmarks.timing`.

It needs `ENERGYPROC_REFERENCE`. Each ladder is fitted on what was known on its first day.
"""

import logging

import numpy as np
import pandas as pd

import energyproc as ep
from tests.benchmarks.markets import ZONE, futures, germany, quotes

DRAWS, BUDGET = 5000, 1.1


def sampler(year, as_of, tariff="flat", plants=()):
    data, horizon = germany(), ep.Horizon.monthly(f"{year}-01", 12, tariff, ZONE)
    known = [quote for quote in quotes(as_of) if quote.delivery.startswith(str(year))]
    series = {name: data[name] for name in plants}
    return ep.forecast(horizon, data.load, data.price, series, known, as_of)


def base_load(prices, horizon):
    return np.tensordot(prices, horizon.hours, 2) / horizon.hours.sum()


def drift(tariff, plants, draws=40_000):
    """The worst miss of the price at delivery, after the lowest or the highest third of paths."""
    drawn = sampler(2025, "2024-01-01", tariff, plants)(draws, 0)
    came, misses = base_load(drawn.buy_price, drawn.horizon), []
    for curve in list(drawn.forwards.values())[1:]:
        forward = base_load(curve, drawn.horizon)
        low, _, high = np.array_split(np.argsort(forward), 3)
        misses += [came[third].mean() / forward[third].mean() - 1 for third in (low, high)]
    today = base_load(next(iter(drawn.forwards.values())), drawn.horizon)
    quoted = next(quote.price for quote in quotes("2024-01-01") if quote.delivery == "2025")
    return np.abs(today / quoted - 1).max(), np.abs(misses).max()


def planning(seed):
    """For the speed table."""
    drawn = sampler(2025, "2024-01-01")(DRAWS, seed)
    today = base_load(drawn.buy_price.mean(axis=0), drawn.horizon)
    return lambda: bool(ep.timing(drawn, 3, BUDGET * today).orders)


def on_fresh_draws(seed):
    """The CVaR of the price paid, as a share of today's price."""
    sample = sampler(2025, "2024-01-01")
    drawn = sample(DRAWS, seed)
    today = base_load(drawn.buy_price.mean(axis=0), drawn.horizon)
    ladder = ep.timing(drawn, 3, BUDGET * today)
    return ladder.compare(sample(40_000, 100 + seed)).cvar_price["ladder"] / today


def replayed(year, months_before):
    """The price of each way to buy, today's price, and the mean settlement until delivery."""
    as_of = str(np.datetime64(f"{year}-01") - np.timedelta64(months_before, "M")) + "-01"
    rows = futures()[futures().delivery == str(year)]
    history = pd.Series(rows.price.to_numpy(), pd.to_datetime(rows.traded)).sort_index()
    if history[history.index < as_of].empty or as_of < "2016-01-01":  # a year of prices is needed
        return None
    history = history[history.index >= history[history.index < as_of].index[-1]]
    history = history[history.index < f"{year}-01-01"]
    history[pd.Timestamp(f"{year}-01-01")] = history.iloc[-1]  # the last chance to buy
    drawn, today = sampler(year, as_of)(DRAWS, 0), history.iloc[0]
    dates = [date for date in drawn.forwards if date <= f"{year}-01-01"]
    ways = {
        "ladder": ep.timing(drawn, 1, BUDGET * today),
        "all at once": ep.Ladder(ep.Order(1, history.index[0])),
        "even tranches": ep.Ladder([ep.Order(1, date) for date in dates]),
    }
    fills = {name: ladder.replay(history) for name, ladder in ways.items()}
    prices = {name: np.average(each.price, weights=each.mw) for name, each in fills.items()}
    return prices | {"today": today, "daily mean": history.mean()}


def backtest():
    starts = [(year, months) for year in range(2017, 2026) for months in range(6, 25, 3)]
    table = pd.DataFrame(filter(None, (replayed(*start) for start in starts)))
    paid = table.drop(columns=["today", "daily mean"])
    rise = paid.div(table.today, axis=0) - 1
    # Even tranches pay the mean quote of the dates, which is what `timing` measures regret against.
    regret, by_day = (paid.sub(table[mean], axis=0) for mean in ("even tranches", "daily mean"))
    figures = {
        f"over budget, of {len(table)}": (rise > BUDGET - 1 + 1e-9).sum(),
        "worst rise, %": 100 * rise.max(),
        "mean price": paid.mean(),
        "mean positive regret": regret.clip(lower=0).mean(),
        "against the daily mean": by_day.clip(lower=0).mean(),
    }
    return pd.DataFrame(figures).round(2)


def main():
    logging.disable(logging.WARNING)
    for tariff, plants in (("flat", ()), ("italy", ("solar", "wind"))):
        start, miss = drift(tariff, plants)
        print(f"{tariff} {plants}: today's forward is off by {start:.2%}, a third by {miss:.2%}")
    kept = ", ".join(f"{on_fresh_draws(seed) - 1:+.2%}" for seed in range(3))
    print(f"A budget of +10% on fresh draws: {kept}", flush=True)
    print(backtest().to_string())


if __name__ == "__main__":
    main()
