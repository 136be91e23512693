"""From a meter file, a price file, quotes and a table of offers to a plan.

Give a folder with load.csv, prices.csv, quotes.csv and offers.csv, or else made-up ones are used.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import energyproc as ep

with tempfile.TemporaryDirectory() as samples:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else samples)
    if len(sys.argv) == 1:
        init = [sys.executable, "-m", "energyproc", "init", samples, "--paper"]
        subprocess.run(init, check=True, stdout=subprocess.DEVNULL)

    year = ep.Horizon.monthly("2027-01", 12, tariff="italy")
    load = ep.read_load(folder / "load.csv", tz="Europe/Rome", unit="kWh")
    prices = ep.read_prices(folder / "prices.csv", tz="Europe/Rome")
    quotes = ep.read_quotes(folder / "quotes.csv")
    offers = ep.read_contracts(folder / "offers.csv", year)

sample = ep.forecast(year, load, prices, quotes=quotes)
problem = ep.Problem(
    sample(2000),
    sources=[*offers, ep.Market()],
    reliability=ep.JointChance(0.95),
    risk=0.8 * ep.Expectation() + 0.2 * ep.CVaR(0.95),
    imbalance=ep.Imbalance(0.1, 0.1),
)
print(problem.solve(gap=1e-3).summary())
