"""Weigh a solar PPA against forwards by the hour, for a load of 2 MW. Figures are made up."""

import numpy as np
import pandas as pd

import energyproc as ep

rng, n = np.random.default_rng(0), 100
year = ep.Horizon.monthly("2027-01", 12, tariff="peak", tz="Europe/Berlin")
times = pd.date_range("2027", periods=8760, freq="h", tz="Europe/Berlin")
hour, day = times.hour.to_numpy()[:, None], times.day_of_year.to_numpy()[:, None]
working = (times.day_of_week.to_numpy()[:, None] < 5) & (hour >= 8) & (hour < 20)

sun = (np.cos((hour - 12.5) * np.pi / 12) - 0.4 * np.cos((day + 10) * np.pi / 182.5) - 0.2).clip(0)
sun = sun * rng.uniform(0.2, 1, (365, n))[day[:, 0] - 1]
# A sunny hour is also a cheap one, which makes a PPA worth less than the mean price suggests.
price = (98 + 25 * working - 130 * sun) * rng.lognormal(-0.02, 0.2, n)
demand = (1.7 + 0.9 * working) * rng.normal(1, 0.03, n)
demand, price, solar = (pd.DataFrame(values, times) for values in (demand, price, 4 * sun))
hourly = ep.ScenarioSet.from_series(year, demand, price, series={"solar": solar})
by_cell = ep.ScenarioSet(year, hourly.demand, hourly.buy_price, series=hourly.series)

ppa = [ep.PPA("solar", price=62, output="solar")]
forwards = [
    ep.Forward("base", price=92, max_mw=3, lot=0.1),
    ep.Forward("peak", price=91, max_mw=2, lot=0.1, profile="peak"),
]
rows = {}
for name, scenarios, hedges in (
    ("spot", hourly, [ep.Market(0)]),
    ("PPA", hourly, ppa),
    ("forwards", hourly, forwards),
    ("both", hourly, ppa + forwards),
    ("both, planned by cell", by_cell, ppa + forwards),
):
    risk = 0.5 * ep.Expectation() + 0.5 * ep.CVaR(0.95)
    problem = ep.Problem(scenarios, hedges, risk=risk, imbalance=ep.Imbalance(0.05, 0.05))
    plan = problem.solve(gap=1e-3).plan
    billed = problem.evaluate(plan, hourly)
    rows[name] = {
        "expected k EUR": billed.expected_cost / 1e3,
        "bad year k EUR": billed.risk(ep.CVaR(0.95)) / 1e3,
        **{
            f"{s} {key}": float(x) for s, d in plan.decisions.items() for key, x in d.values.items()
        },
    }
print(pd.DataFrame(rows).T.fillna(0).round(2).to_string())
