"""Demand forecasts against real large consumers, alone and summed into portfolios."""

from functools import cache

import numpy as np
import pandas as pd

import energyproc as ep
from tests.benchmarks.hourly import folder, reference

COUNTRIES = {"Portugal": ("PT", 2012), "Argentina": ("AR", 2017)}
"""The prefix of each country's sites, and the first of its three years."""
SIZES = (1, 5, 20)
PORTFOLIOS = 200


@cache
def years(first, count):
    return ep.Horizon.monthly(f"{first}-01", 12 * count, "flat", "UTC")


@cache
def group(country, size, half):
    """(consumer, month) MWh over three years. The model was tuned on half 0 of the sites alone."""
    prefix, first = COUNTRIES[country]
    table = pd.read_csv(folder() / "data/load/large_users.csv")
    table = table[table.site.str.startswith(prefix)].pivot(index="site", columns="month")["mwh"]
    sites = table[list(years(first, 3).periods)].dropna().to_numpy()[half::2]
    if size == 1:
        return sites
    rng = np.random.default_rng(0)
    members = [rng.choice(len(sites), size, replace=False) for _ in range(PORTFOLIOS)]
    return sites[np.array(members)].sum(axis=1)


def scores(country, size, half=1, draws=2000):
    """Of the third year, forecast from the two before it."""
    score, rng = reference("score.py")["score"], np.random.default_rng(0)
    first = COUNTRIES[country][1]
    past, ahead = years(first, 2), years(first + 2, 1)
    table = pd.DataFrame(
        score(ep.DemandForecast.fit(past, used[:24, None]).paths(ahead, draws, rng), used[24:])
        for used in group(country, size, half)
    )
    return {**table.mean(), "margin": table["margin"].median(), "trials": len(table)}


def table(half=1):
    rows = {(country, size): scores(country, size, half) for country in COUNTRIES for size in SIZES}
    return pd.DataFrame(rows).T.rename_axis(["country", "sites"])


def drift(half=1, draws=20_000):
    """Of mean use from year 1 to year 3, on histories whose second year repeats their first."""
    rng, past, ahead = np.random.default_rng(0), years(2025, 2), years(2027, 3)
    rises = []
    for used in np.vstack([group(country, 1, half)[:20] for country in COUNTRIES]):
        model = ep.DemandForecast.fit(past, np.tile(used[:12], 2)[:, None])
        by_year = model.paths(ahead, draws, rng).mean(axis=0).reshape(3, 12).sum(axis=1)
        rises.append(by_year[2] / by_year[0] - 1)
    return float(np.mean(rises))
