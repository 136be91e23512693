"""Every built-in component passes the suites that third parties use."""

import pytest

import energyproc as ep
from energyproc import testing


def adopt(suite, name, **settings):
    globals()[f"Test{name}"] = type(f"Test{name}", (suite,), settings)


for name in ("scip", "cpsat", "gurobi"):
    missing = pytest.mark.skipif(name not in ep.backends(), reason="not installed")
    adopt(testing.BackendSuite, name.title(), backend=name, pytestmark=[missing])

for measure in (
    ep.Expectation(),
    ep.CVaR(0.6),
    ep.VaR(0.6),
    ep.WorstCase(),
    ep.ShortfallProbability(90),
    ep.ExpectedExcess(90),
    ep.StandardDeviation(),
    ep.MeanSemideviation(0.7),
    0.3 * ep.Expectation() + 0.9 * ep.CVaR(0.5),
):
    adopt(testing.RiskMeasureSuite, type(measure).__name__, measure=measure)

for name, rule, level in (
    ("Joint", ep.JointChance(0.75), 0.75),
    ("BigM", ep.JointChance(0.75, "bigm"), 0.75),
    ("Individual", ep.IndividualChance(0.75), None),
    ("Bonferroni", ep.IndividualChance(0.75, bonferroni=True), 0.75),
    ("ExpectedDemand", ep.ExpectedDemand(), None),
    ("UnservedEnergy", ep.UnservedEnergy(1.2), None),
):
    adopt(testing.ReliabilitySuite, name, rule=rule, joint_level=level)

for source in (
    ep.Contract("band", 45, min_volume=10, max_volume=60, fixed_cost=200, max_total=200),
    ep.Contract("indexed", ep.Indexed(1, cap=70), max_volume=60, min_total=150, take_or_pay=9),
    ep.Forward("forward", 45, max_mw=6, lot=0.5, fixed_cost=50, delivery="F1"),
    ep.PPA("ppa", 35, output="output", min_share=0.3, fixed_cost=100),
    ep.Forward("peak", 45, max_mw=0.3, profile="peak"),
    ep.PPA("curtailed", ep.Indexed(-3, floor=20, per="interval"), output="output", curtail_below=5),
    ep.FullSupply("full", 50, 90, 0.4, 0.9, ep.Tolerance(200, fee=3)),
    ep.SelfProducer("plant", ep.MW(4), 45, max_total=100),
    ep.Market(buy_limit=80),
):
    adopt(testing.SourceSuite, source.name.title(), source=source)

OFFERS = [
    ep.Contract("A", 45, min_volume=10, max_volume=60, fixed_cost=200),
    ep.PPA("B", 35, output="output"),
]
for constraint in (
    ep.MaxContracts(1),
    ep.Required("A"),
    ep.Exclusive(["A", "B"]),
    ep.Share("B", at_least=0.1, at_most=0.4),
    ep.Matching(["A", "B"], 0.5),
    ep.VolumeLimit(["A", "B"], 150),
    ep.RiskLimit(ep.CVaR(0.6), 9000),
):
    adopt(testing.ConstraintSuite, type(constraint).__name__, constraint=constraint, sources=OFFERS)
