"""From a meter file, a price file and a table of offers to a plan.

Give a folder with load.csv, prices.csv and offers.csv; without one, made-up samples are used.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import energyproc as ep

with tempfile.TemporaryDirectory() as samples:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else samples)
    if len(sys.argv) == 1:
        init = [sys.executable, "-m", "energyproc", "init", samples]
        subprocess.run(init, check=True, stdout=subprocess.DEVNULL)

    past = ep.Horizon.monthly("2024-01", 24, tariff="italy")
    year = ep.Horizon.monthly("2027-01", 12, tariff="italy")
    load = ep.read_load(folder / "load.csv", tz="Europe/Rome", unit="kWh")
    prices = ep.read_prices(folder / "prices.csv", tz="Europe/Rome")
    offers = ep.read_contracts(folder / "offers.csv", year)

forward = {"F1": 112, "F2": 116, "F3": 96}
sample = ep.ScenarioModel(
    year,
    demand=ep.FittedDemand.fit(past, past.total(load)),
    prices=ep.MeanRevertingPrices.fit(past, past.average(prices)).anchored(forward),
)
problem = ep.Problem(
    sample(5000),
    sources=[*offers, ep.Market()],
    reliability=ep.JointChance(0.95),
    risk=0.8 * ep.Expectation() + 0.2 * ep.CVaR(0.95),
)
print(problem.solve(gap=1e-3).summary())
