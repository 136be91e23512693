"""Whether hedging paid, on real German years: `python -m tests.benchmarks.history`.

`ENERGYPROC_REFERENCE` names the folder with the real data.
"""

import logging
from functools import partial

import pandas as pd

import energyproc as ep
from tests.benchmarks import markets

SPOT, COMMISSION = ep.Imbalance(0, 0), 0.25
ATTITUDES = {"Plan, mean only": 0, "Plan, a tenth CVaR": 0.1, "Plan, half CVaR": 0.5}


def build(strategy, known):
    data, start = markets.germany(), known.horizon.periods[0]
    quotes = [quote for quote in markets.quotes(start) if quote.delivery[:4] == start[:4]]
    scenarios = ep.forecast(known.horizon, data.load, data.price, quotes=quotes)(2000, known.rng)
    if strategy in ATTITUDES:
        weight = ATTITUDES[strategy]
        offers = [
            ep.Forward(q.delivery, q.price + COMMISSION, max_mw=15, delivery=q.delivery)
            for q in quotes
        ]
        limit = ep.Share([offer.name for offer in offers], of="demand", at_most=1)
        risk = (1 - weight) * ep.Expectation() + weight * ep.CVaR(0.95)
        return ep.Problem(scenarios, offers, limit, risk=risk, imbalance=SPOT)
    hours = known.horizon.hours
    price = (scenarios.buy_price.mean(axis=0) * hours).sum() / hours.sum() + COMMISSION
    mw = (strategy == "Full hedge at once") * scenarios.demand.mean(axis=0).sum() / hours.sum()
    return ep.Problem(scenarios, ep.Held(ep.Forward("year", price, max_mw=mw), mw), imbalance=SPOT)


def main():
    logging.getLogger("energyproc").setLevel(logging.ERROR)
    data, past = markets.germany(), ep.Horizon.monthly("2015-01", 132, "peak", markets.ZONE)
    history, rows = ep.ScenarioSet.from_series(past, data.load, data.price), {}
    for strategy in ("Spot", "Full hedge at once", *ATTITUDES):
        years = ep.backtest(
            history, partial(build, strategy), range(2017, 2026), SPOT, gap=1e-3
        ).to_frame()
        miss = years.realised_cost / years.planned_cost - 1
        rows[strategy] = {
            "total": years.realised_cost.sum() / 1e6,
            "worst year": years.realised_cost.max() / 1e6,
            "most over budget, %": 100 * miss.max(),
            "most under, %": 100 * miss.min(),
            **(years.realised_cost / 1e6),
        }
    print(pd.DataFrame(rows).round(1).to_string())


if __name__ == "__main__":
    main()
