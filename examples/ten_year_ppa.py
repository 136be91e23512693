"""What a ten-year solar PPA is worth to a site on spot, with a limit on each year's price."""

import subprocess
import sys
import tempfile
from pathlib import Path

import attrs

import energyproc as ep

TZ = "Europe/Berlin"

with tempfile.TemporaryDirectory() as name:  # the starter's made-up histories
    subprocess.run(
        [sys.executable, "-m", "energyproc", "init", name], check=True, capture_output=True
    )
    load, solar = (ep.read_load(Path(name, f"{file}.csv"), TZ) for file in ("load", "solar"))
    prices, quotes = (
        ep.read_prices(Path(name, "prices.csv"), TZ),
        ep.read_quotes(Path(name, "quotes.csv")),
    )

decade = ep.Horizon.monthly("2027-01", 120, "flat", TZ)
years = [str(year) for year in range(2027, 2037)]
scenarios = ep.forecast(decade, load, prices, {"solar": solar}, quotes)(100, 0)

sources = [
    ep.FullSupply("spot", ep.Indexed(3, per="interval")),
    ep.PPA("solar park", 38, output="solar"),
    *(ep.Forward(f"base {year}", 90, max_mw=2.5, delivery=year) for year in years),
]
bad_year = ep.PerMWh(ep.CVaR(0.9))
problem = ep.Problem(
    scenarios,
    sources,
    constraints=[ep.RiskLimit(ep.During(year, bad_year), 130) for year in years],
    risk=ep.Discounted(ep.Expectation(), rate=0.06),
    site=ep.Site(),
)
solution = problem.solve(gap=1e-5)
without = attrs.evolve(problem, sources=[sources[0], *sources[2:]]).solve(gap=1e-5)

print(f"Present value of the bill: {solution.objective:,.0f}")
print(f"The PPA is worth {without.objective - solution.objective:z,.0f} today.")
print(f"The share to take: {solution.plan.decisions['solar park'].values['share']:.0%}")
for year in years:
    expected, bad = (
        solution.evaluation.risk(ep.During(year, measure))
        for measure in (ep.PerMWh(ep.Expectation()), bad_year)
    )
    print(f"{year}: {expected:.1f} a MWh, and {bad:.1f} in the worst tenth of years")
