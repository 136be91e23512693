"""A user's program, written against 038cf81. It asserts the answers that it got there.

It asserts nothing that depends on a forecast's draws, which a better model may change.
"""

import pickle
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

import energyproc as ep
from energyproc.extend import Charge, Delivery, Plant, Shaped

here, TZ = Path(__file__).parent, "Europe/Berlin"


def expect(name, value, truth, rel=1e-6):
    assert abs(value - truth) <= rel * abs(truth), f"{name}: {value!r}, and not {truth}"


@attrs.frozen
class Shedding(Plant):
    name: str
    lost_value: float

    def output(self, meter):
        return np.where(meter.import_price > self.lost_value, 0.1 * meter.imported, 0.0)

    def running_cost(self, output, meter):
        return self.lost_value * output


@attrs.frozen
class ExportLevy(Charge):
    name: str
    price: float

    def bill(self, meter):
        return meter.total_by_period(self.price * meter.exported)


@attrs.frozen(eq=False, repr=False)
class Swap(Shaped):
    size_name = "mw"

    def sizes(self):
        return 0, 0.4, None

    def unit_output(self, scenarios):
        return scenarios.intervals.even(0 * scenarios.horizon.hours)

    def unit_cost_by_period(self, scenarios):
        hours = scenarios.horizon.hours * self.delivery_cells(scenarios.horizon)
        return ((self.price - scenarios.buy_price) * hours).sum(axis=-1)

    def fixed_price_volume(self, decision, scenarios):
        return self.size(decision) * scenarios.horizon.hours


@attrs.frozen
class Rebate(ep.Source):
    """It defines every question that a source could answer at this release."""

    name: str
    most: float
    spread: float = 0

    is_offer = False

    def charge(self, decision, scenarios):
        return self.charge_by_period(decision, scenarios).sum(axis=1)

    def charge_by_period(self, decision, scenarios):
        return ((0.9 * scenarios.buy_price + self.spread) * decision.volume).sum(axis=2)

    def fixed_price_volume(self, decision, scenarios):
        return 0 * decision.volume

    def repriced(self, amount, scenarios):
        return attrs.evolve(self, spread=self.spread + amount)

    def violations(self, decision, outcome):
        if decision.volume.max() > self.most + 1e-6:
            yield f"{self.name} passes {self.most} MWh."

    def lower(self, context):
        volume = context.model.continuous(context.horizon.shape, name="rebate", upper=self.most)
        cost = context.uncertain(0.9 * context.scenarios.buy_price + self.spread) * volume
        return Delivery(supply=volume, cost=cost.sum(), cost_by_period=lambda: cost.sum(axis=1))


class Worst(ep.RiskMeasure):
    axioms = frozenset({"monotone", "convex"})

    def compute(self, costs, probability):
        return costs.max()

    def lower(self, context):
        worst = context.model.continuous(name="worst", lower=-np.inf)
        context.model.require(worst >= context.cost.rows(), name="worst")
        return worst


def world(horizon, count):
    times = pd.date_range(horizon.periods[0], periods=8800, freq="h", tz=TZ)
    hour, rng = times.hour.to_numpy()[:, None], np.random.default_rng(5)
    sun = np.sin((hour - 6) * np.pi / 14).clip(0) * rng.random((len(times), count))
    price = (115 - 150 * sun) * rng.lognormal(0, 0.25, count)
    use = (1.6 + 0.8 * ((hour >= 8) & (hour < 20))) * rng.normal(1, 0.06, count)
    use, price, solar = (pd.DataFrame(values, times) for values in (use, price, 4 * sun))
    return ep.ScenarioSet.from_series(
        horizon, use, price, series={"solar": solar, "roof": solar / 4}
    )


quarter = ep.Horizon.monthly("2027-04", 3, "peak", TZ)
scenarios = world(quarter, 10)
bands = ep.Tariff("own", [ep.TariffRule("day", between="06:00-22:00"), ep.TariffRule("night")])
sources = [
    ep.FullSupply(
        "fixed", ep.TimeOfUse(bands, {"day": 104, "night": 96}), losses=0.02, fixed_cost=300
    ),
    ep.FullSupply("spot", ep.Indexed(3, factor=1.01, per="interval")),
    ep.Forward("base", 90, max_mw=2, lot=0.1),
    ep.PPA("park", 48, output="solar", max_share=0.3),
]
built_in = ep.Site(
    plants=[ep.SelfProducer("panels", "roof", cost=0, must_run=True)],
    offers=[ep.SelfProducer("chp", ep.MW(0.5), 118, fixed_cost=4000, shave_above=2.2)],
    charges=[
        ep.EnergyCharge("network", 38),
        ep.DemandCharge("capacity", 7000),
        ep.FixedCharge("meter", 90),
    ],
    export_price=ep.Indexed(-4, per="interval"),
)
risk = ep.PerMWh(0.7 * ep.Expectation() + 0.3 * ep.CVaR(0.8))
problem = ep.Problem(
    scenarios,
    sources,
    [ep.RiskLimit(ep.During("2027-04", ep.WorstCase()), 2.6e5)],
    risk=risk,
    site=built_in,
)
solution = problem.solve(gap=1e-7)
later = problem.replan(solution.plan, "2027-06", offers=[ep.Forward("June", 70, max_mw=0.3)]).solve(
    gap=1e-7
)

own_site = attrs.evolve(
    built_in,
    plants=[*built_in.plants, Shedding("shed", 170)],
    charges=[*built_in.charges, ExportLevy("levy", 2)],
)
extended = attrs.evolve(problem, site=own_site, sources=[*sources, Swap("swap", 86)]).solve(
    gap=1e-7
)

summer = ep.Linear("summer", lambda plan: plan["flex"][1:].sum(), at_most=500)
cover = [ep.JointChance(0.9, during="peak"), ep.JointChance(0.7, during="offpeak")]
volumes = [ep.Contract("flex", 80, max_volume=400), Rebate("rebate", 50), ep.Market()]
flat = ep.Problem(
    scenarios, volumes, [summer], cover, ep.Discounted(Worst() + ep.Expectation(), 0.08)
)
covered = flat.solve(
    gap=1e-8, warm_start=flat.solve(gap=1e-2).plan, options={"limits/nodes": 10_000}
)

expect("objective", solution.objective, 123.8048667)
expect("replanned", later.objective, 123.1356913)
expect("plugins", extended.objective, 122.5885458)
expect("break-even", ep.break_even(problem, "fixed", gap=1e-7)["fixed"], -14.67982859, 1e-2)
expect("volumes", covered.objective, 909138.8493)
expect("shadow price", float(covered.shadow_price(summer)), -102.59393, 1e-4)
expect("marginal cost", covered.marginal_cost[0, 0], 157.6981767, 1e-4)
expect("their May", ep.monthly_bill(covered.evaluation)["bill"]["cost"].iloc[1], 129828.8294, 1e-5)

stored = later.problem.evaluate(
    ep.Plan.load(here / "replanned.json"), ep.read_scenarios(here / "scenarios.npz")
)
expect("stored plan", stored.expected_cost, 552375.3107)
expect("its June", ep.monthly_bill(stored)["bill"]["cost"].iloc[-1], 177330.981)
expect("its import", float(stored.imported.sum()), 9849.251872)
kept, plan = pickle.loads((here / "objects.pickle").read_bytes())
expect("pickles", kept.evaluate(plan, kept.scenarios.scaled(price=2)).expected_cost, 508779.9217)

case = ep.load_case(here / "case")
year = case.problem.scenarios.horizon
expect(
    "the tender's plan",
    case.problem.evaluate(ep.Plan.load(here / "plan.json"), world(year, 2)).expected_cost,
    2066357.315,
)
expect("the tender", case.solve().evaluation.expected_cost, 2.37e6, 0.1)
