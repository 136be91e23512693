"""How true the forecasts are, and how fast: `python -m tests.benchmarks.forecasts`.

`ENERGYPROC_REFERENCE` names the folder with the real data.
"""

import attrs
import numpy as np
import pandas as pd

import energyproc as ep
from energyproc.forecasting.prices import PriceForecast
from tests.benchmarks import markets, sites, speed
from tests.benchmarks.generator import HALF_AND_HALF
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


def sampler():
    data, year = markets.germany(), ep.Horizon.monthly("2025-01", 12, "peak", markets.ZONE)
    return ep.forecast(
        year, data.load, data.price, {"solar": data.solar}, markets.quotes("2025"), "2025-01"
    )


def drawing(seed):
    sample = sampler()
    return lambda: (len(sample(50_000, seed)) == 50_000, 0)


def certifying(seed, by_cell):
    hourly = sampler()

    def cells(n, rng):
        return ep.ScenarioSet(
            hourly.horizon, *(hourly._paths(name, n, rng) for name in ("demand", "buy_price"))
        )

    sample, price = cells if by_cell else hourly, hourly.curve.mean()
    sources = [
        ep.Forward("base", price, max_mw=30),
        ep.FullSupply("supplier", 1.15 * price, min_share=0),
    ]
    case = ep.Problem(
        sample(10, np.random.default_rng(0)), sources, (), ep.JointChance(0.95), HALF_AND_HALF
    )
    case = attrs.evolve(case, imbalance=ep.Imbalance(0.1, 0.1))
    return lambda: (ep.certify(case, sample, seed=seed, scenarios=50_000).status == "optimal", 0)


def main():
    demand = {
        (f"{years} years", model.__name__): sites.scores(model, years)
        for years in (2, 1)
        for model in (ep.DemandForecast, ep.FittedDemand)
    }
    print(pd.DataFrame(demand).T.round(3).to_string(), end="\n\n", flush=True)
    print(markets.scores().round(3).to_string(), italy().round(3).to_string(), sep="\n\n")
    print(f"\n50,000 draws: {speed.measure(drawing).gib:.2f} GiB")
    hourly, cells = (speed.measure(certifying, by_cell) for by_cell in (False, True))
    print(
        f"certify: {hourly.seconds:.1f} s, {hourly.seconds / cells.seconds:.1f}x the time on cells"
    )


if __name__ == "__main__":
    main()
