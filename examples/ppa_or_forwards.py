"""Weigh a solar PPA against forwards, as hedges for a load of about 2 MW. Figures are made up."""

import numpy as np
import pandas as pd

import energyproc as ep

rng, n = np.random.default_rng(0), 120
year = ep.Horizon.monthly("2027-01", 12, tariff="peak", tz="Europe/Berlin")
sunshine = np.array([3, 5, 8, 11, 13, 13, 14, 12, 9, 6, 4, 2]) / 100
weather = rng.normal(size=(n, 12, 1))
solar = 6000 * np.outer(sunshine, [0.68, 0.32]) * np.exp(0.12 * weather)
# A sunny month is also a cheap one, which makes a PPA a worse hedge than its price suggests.
price = np.array([100, 80]) * np.exp(rng.normal(0, 0.2, (n, 1, 1)) - 0.05 * weather)
demand = year.hours * [2.6, 1.7] * rng.normal(1, 0.03, (n, 12, 1))
scenarios = ep.ScenarioSet(year, demand, price, 0.9 * price, series={"solar": solar})

ppa = [ep.PPA("solar", price=68, output="solar")]
forwards = [
    ep.Forward("base", price=92, max_mw=3, lot=0.1),
    ep.Forward("peak", price=105, max_mw=2, lot=0.1, delivery="peak"),
]
rows = {}
for name, hedges in {"none": [], "PPA": ppa, "forwards": forwards, "both": ppa + forwards}.items():
    solution = ep.Problem(
        scenarios,
        sources=[*hedges, ep.Market()],
        reliability=ep.JointChance(0.9),
        risk=0.5 * ep.Expectation() + 0.5 * ep.CVaR(0.95),
    ).solve(gap=5e-3)
    decisions = solution.plan.decisions.items()
    rows[name] = {
        "expected k EUR": solution.expected_cost / 1e3,
        "bad year k EUR": solution.evaluation.risk(ep.CVaR(0.95)) / 1e3,
        **{f"{source} {key}": float(x) for source, d in decisions for key, x in d.values.items()},
    }
print(pd.DataFrame(rows).T.fillna(0).round(2).to_string())
