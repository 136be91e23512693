"""A user's program, written against 5d02734. It asserts the answers that it got there.

It asserts nothing that depends on a forecast's draws, which a better model may change.
"""

import pickle
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

import energyproc as ep
from energyproc.extend import Shaped

here, TZ = Path(__file__).parent, "Europe/Berlin"


def expect(name, value, truth, rel=1e-6):
    assert abs(value - truth) <= rel * abs(truth), f"{name}: {value!r}, and not {truth}"


@attrs.frozen(eq=False, repr=False)
class Peaker(Shaped):
    size_name = "mw"

    def sizes(self):
        return 0, 0.5, None

    def unit_output(self, scenarios):
        return scenarios.intervals.hours * scenarios.intervals.buy_price.map(
            lambda price: price > 120
        )


def world(horizon, count):
    times = pd.date_range(horizon.periods[0], periods=8800, freq="h", tz=TZ)
    hour, rng = times.hour.to_numpy()[:, None], np.random.default_rng(5)
    sun = np.sin((hour - 6) * np.pi / 14).clip(0) * rng.random((len(times), count))
    price = (115 - 150 * sun) * rng.lognormal(0, 0.25, count)
    use = (1.6 + 0.8 * ((hour >= 8) & (hour < 20))) * rng.normal(1, 0.06, count)
    frames = [pd.DataFrame(values, times) for values in (use, price, 4 * sun)]
    return ep.ScenarioSet.from_series(horizon, frames[0], frames[1], series={"solar": frames[2]})


quarter = ep.Horizon.monthly("2027-04", 3, "peak", TZ)
sources = [
    ep.FullSupply(
        "supplier", 99, min_share=0, max_share=0.4, tolerance=ep.Tolerance(4300, 0.03, 0.03, 5)
    ),
    ep.FullSupply("indexed", ep.Indexed(4, cap=140, per="interval"), min_share=0, max_share=0.2),
    ep.Forward("peak", 66, max_mw=1, lot=0.1, profile="peak", delivery="2027-Q2"),
    ep.PPA("solar", 45, output="solar", curtail_below=0, pay_curtailed=True),
    ep.Held(ep.Forward("old", 104, max_mw=1), 0.3),
    ep.Contract("flex", 98, max_volume=ep.MW(0.4), min_total=300, take_or_pay=20),
    ep.SelfProducer("chp", ep.MW(0.2), 96),
]
limits = [ep.Matching("solar", 0.15), ep.Share("solar", at_most=0.3, of="demand")]
risk = 0.7 * ep.Expectation() + 0.3 * ep.CVaR(0.8)
problem = ep.Problem(
    world(quarter, 10), sources, limits, risk=risk, imbalance=ep.Imbalance(0.05, 0.1)
)
solution = problem.solve(gap=1e-7)
later = problem.replan(solution.plan, "2027-06", offers=[ep.Forward("June", 85, max_mw=0.3)]).solve(
    gap=1e-7
)

expect("objective", solution.objective, 410716.5719)
expect("replanned", later.objective, 406972.2074)
expect(
    "plugin",
    attrs.evolve(problem, sources=[*sources, Peaker("peaker", 125)]).solve(gap=1e-7).objective,
    392760.6029,
)
expect("break-even", ep.break_even(problem, "peak", gap=1e-7)["peak"], 8.32, 1e-2)

stored = later.problem.evaluate(ep.Plan.load(here / "replanned.json"))
expect("stored plan", stored.expected_cost, 393758.8009)
expect("its June", ep.monthly_bill(stored)["bill"]["cost"].iloc[-1], 129465.4964)
expect("its matching", stored.matched("solar"), 0.1500005)
kept, plan = pickle.loads((here / "objects.pickle").read_bytes())
expect("pickles", kept.evaluate(plan, kept.scenarios.scaled(price=2)).expected_cost, 468085.2432)

case = ep.load_case(here / "case/case.toml")
year = case.problem.scenarios.horizon
expect(
    "the tender's plan",
    case.problem.evaluate(ep.Plan.load(here / "plan.json"), world(year, 2)).expected_cost,
    1575271.5119,
)
load, prices = (
    read(here / f"case/{name}.csv", tz=TZ)
    for read, name in ((ep.read_load, "load"), (ep.read_prices, "prices"))
)
quotes = ep.read_quotes(here / "case/quotes.csv")
sample = ep.forecast(year, load, prices, quotes=quotes)
for cells in (ep.forward_curve(year, quotes, prices), sample(100, 0).buy_price.mean(axis=0)):
    expect("curve", np.average(cells, weights=year.hours), 86.4, 1e-4)
assert len(sample.check().columns)
expect("the tender", case.solve().evaluation.expected_cost, 1.6e6, 0.1)
