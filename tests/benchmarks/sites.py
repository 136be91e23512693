"""Demand forecasts against real buildings."""

import logging
from functools import cache

import numpy as np
import pandas as pd

import energyproc as ep
from tests.benchmarks.hourly import folder, reference


@cache
def years(first, count):
    return ep.Horizon.monthly(f"{first}-01", 12 * count, "peak", "UTC")


@cache
def trials(history, half):
    """Every year with enough before it. The model was tuned on half 0 of the sites alone."""
    table = pd.read_csv(folder() / "data/load/cambridge_sites.csv", index_col=["site", "month"])
    found = []
    for site in table.index.unique("site")[half::2]:
        own = table.loc[site]
        known = {int(month[:4]) for month in own.index}
        for year in (y for y in sorted(known) if known >= set(range(y - history, y))):
            past, ahead = years(year - history, history), years(year, 1)
            found.append((past, own.loc[list(past.periods)], ahead, own.loc[list(ahead.periods)]))
    return found


def scores(model, history, half=1, draws=2000):
    logging.getLogger("energyproc").setLevel(logging.ERROR)
    score, rng = reference("score.py")["score"], np.random.default_rng(0)
    table = pd.DataFrame(
        score(model.fit(past, used).paths(ahead, draws, rng), came.to_numpy())
        for past, used, ahead, came in trials(history, half)
    )
    return {**table.mean(), "margin": table["margin"].median(), "trials": len(table)}
