"""The models against real years: `python -m tests.benchmarks.history`.

`ENERGYPROC_REFERENCE` names the folder with the Italian band prices and the Cambridge load.
"""

import os
from pathlib import Path

import pandas as pd

import energyproc as ep


def band_prices(reference):
    table = pd.read_csv(reference / "data/prices/pun_by_band.csv", index_col="month")
    return table.filter(like="eur_mwh").set_axis(["F1", "F2", "F3"], axis=1)


def build(known):
    """One fixed-price offer at 3% above the price model's mean, and the market."""
    prices = ep.MeanRevertingPrices.fit(known.past, known.prices)
    demand = ep.FittedDemand.fit(known.past, known.demand)
    offer = ep.Contract(
        "fixed", 1.03 * prices.mean(known.horizon), max_volume=0.8 * demand.mean(known.horizon)
    )
    return ep.Problem(
        ep.ScenarioModel(known.horizon, demand, prices)(5000, known.rng),
        [offer, ep.Market()],
        reliability=ep.JointChance(0.9),
        risk=0.5 * ep.Expectation() + 0.5 * ep.CVaR(0.95),
    )


def backtest(reference):
    # The meter's clock has no daylight saving, so the bands are laid on that clock.
    past = ep.Horizon.monthly("2012-01", 144, "italy", "UTC")
    load = ep.read_load(sorted((reference / "data/load/cambridge_b2").glob("*.csv")), "UTC")
    history = ep.ScenarioSet(past, past.total(load), band_prices(reference).loc[list(past.periods)])
    return ep.backtest(
        history, build, range(2016, 2024), ep.Imbalance(0.2, 0.2), gap=1e-3
    ).to_frame()


if __name__ == "__main__":
    folder = Path(os.environ["ENERGYPROC_REFERENCE"])
    years = backtest(folder)
    print(years.round().to_string(), years.sum().round().to_string(), sep="\n\n")
