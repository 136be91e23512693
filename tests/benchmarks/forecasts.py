"""How true the forecasts are: `python -m tests.benchmarks.forecasts`.

`ENERGYPROC_REFERENCE` names the folder with the real data.
"""

import logging

import numpy as np
import pandas as pd

import energyproc as ep
from energyproc.forecasting.prices import PriceForecast
from tests.benchmarks import large_users, markets, sites, steadiness
from tests.benchmarks.hourly import folder, reference


def band_prices():
    table = pd.read_csv(folder() / "data/prices/pun_by_band.csv", index_col="month")
    return table.filter(like="eur_mwh").set_axis(["F1", "F2", "F3"], axis=1)


def italy():
    """Prices that nothing was tuned on. The last quarter's stand in for quotes."""
    prices, score, rows = band_prices(), reference("score.py")["score"], []
    for year in range(2014, 2026):
        past = ep.Horizon.monthly(f"{year - 5}-01", 60, "italy")
        ahead, known = (
            ep.Horizon.monthly(f"{year}-01", 12, "italy"),
            prices.loc[list(past.periods)].to_numpy(),
        )
        curve, came = (
            np.tile(known[-3:].mean(axis=0), (12, 1)),
            prices.loc[list(ahead.periods)].to_numpy(),
        )
        for name, model in (
            ("forecast", PriceForecast.fit(past, known, curve, 12 * (year - 1970))),
            ("MeanRevertingPrices", ep.MeanRevertingPrices.fit(past, known).anchored(curve)),
        ):
            paths = model.paths(ahead, 4000, np.random.default_rng(0))
            rows.append({"model": name, **score(paths * ahead.hours, came * ahead.hours)})
    return pd.DataFrame(rows).groupby("model").mean()[["cell_90", "year_90", "crps"]]


def main():
    logging.getLogger("energyproc").setLevel(logging.ERROR)
    print(large_users.table().round(3).to_string(), end="\n\n")
    print(f"Drift of mean use from year 1 to year 3: {large_users.drift():+.2%}", end="\n\n")
    print(steadiness.table().round(3).to_string(), end="\n\n", flush=True)
    demand = {
        (f"{years} years", model.__name__): sites.scores(model, years)
        for years in (2, 1)
        for model in (ep.DemandForecast, ep.FittedDemand)
    }
    print(pd.DataFrame(demand).T.round(3).to_string(), end="\n\n", flush=True)
    print(markets.scores().round(3).to_string(), italy().round(3).to_string(), sep="\n\n")


if __name__ == "__main__":
    main()
