"""Each figure of an evaluation and each risk measure, against plain numpy."""

import numpy as np
import pytest

import energyproc as ep
from tests.helpers import near

HORIZON = ep.Horizon(["Jan", "Feb", "Mar"], ["F1", "F2"], hours=10)
RNG = np.random.default_rng(3)
DEMAND, BUY, SUN = (RNG.uniform(*ends, (5, 3, 2)) for ends in [(20, 110), (-30, 120), (0, 40)])
SELL, PROBABILITY = BUY - 7, np.array([0.04, 0.36, 0.3, 0.2, 0.1])
TAKEN, MADE, BOUGHT, SOLD = RNG.uniform([40, 20, 10, 0], [50, 30, 20, 9], (3, 2, 4)).transpose(
    2, 0, 1
)


def mean(values):
    return np.tensordot(PROBABILITY, values, 1)


PROBLEM = ep.Problem(
    ep.ScenarioSet(HORIZON, DEMAND, BUY, SELL, PROBABILITY, {"sun": SUN}),
    [
        ep.Contract("A", 60, max_volume=50, fixed_cost=70, min_total=400, take_or_pay=3),
        ep.PPA("P", 45, output="sun", fixed_cost=11, delivery=["Feb", "Mar"]),
        ep.SelfProducer("chp", 30, 55),
        ep.Market(),
    ],
    imbalance=ep.Imbalance(0.3, 0.1),
)
PARK = 0.5 * SUN * [[0], [1], [1]]
PLAN = ep.Plan(
    HORIZON,
    {
        "A": ep.Decision(TAKEN, signed=True),
        "P": ep.Decision(mean(PARK), signed=True, values={"share": 0.5}),
        "chp": ep.Decision(MADE),
        "market": ep.Decision(BOUGHT, sold=SOLD),
    },
)
OPEN = DEMAND - (TAKEN + PARK + MADE + BOUGHT - SOLD)
SHORT, SURPLUS = np.maximum(OPEN, 0), np.maximum(-OPEN, 0)
REVENUE = SURPLUS * (SELL - 0.1 * abs(SELL))
LINES = {
    "A": 60 * TAKEN.sum(axis=1) + [70, 0, 3 * (400 - TAKEN.sum())] + np.zeros((5, 3)),
    "P": 45 * PARK.sum(axis=2) + [0, 11, 0],
    "chp": 55 * MADE.sum(axis=1) + np.zeros((5, 3)),
    "market": (BUY * BOUGHT - SELL * SOLD).sum(axis=2),
    "imbalance": (SHORT * (BUY + 0.3 * abs(BUY)) - REVENUE).sum(axis=2),
}
BILL = sum(LINES.values())
COSTS = BILL.sum(axis=1)


@pytest.fixture
def outcome():
    return PROBLEM.evaluate(PLAN)


def test_the_cover(outcome):
    assert SHORT.any()
    assert outcome.open_position == near(OPEN)
    assert outcome.expected_open_position == near(mean(OPEN))
    assert outcome.shortfall == near(SHORT)
    assert outcome.unserved_energy == near(mean(SHORT).sum())
    assert outcome.expected_surplus == near(mean(SURPLUS).sum())
    assert outcome.surplus_revenue == near(mean(REVENUE).sum())
    assert outcome.cell_reliability == near(mean(OPEN <= 0))
    assert outcome.reliability == near(mean((OPEN <= 0).all(axis=(1, 2))))
    matched = mean(np.minimum(TAKEN + PARK, DEMAND)).sum() / mean(DEMAND).sum()
    assert outcome.matched(["A", "P", "A"]) == near(matched)
    assert PLAN.supply == near(mean(DEMAND - OPEN))


def test_the_table_by_scenario(outcome):
    lines = {f"cost: {name}": line.sum(axis=1) for name, line in LINES.items()}
    columns = {"probability": PROBABILITY, "cost": COSTS, "shortfall": SHORT.sum(axis=(1, 2))}
    frame = outcome.to_frame()
    assert list(frame) == [*columns, *lines]
    assert near(np.array([*columns.values(), *lines.values()])) == frame.to_numpy().T


def quantile(values, level):
    return np.quantile(values, level, axis=0, weights=PROBABILITY, method="inverted_cdf")


def test_the_bill_by_month(outcome):
    bill = ep.monthly_bill(outcome)
    assert near(np.array([mean(line) for line in LINES.values()])) == bill["source"].to_numpy().T
    whole = [mean(BILL), quantile(BILL, 0.05), quantile(BILL, 0.95), mean(DEMAND).sum(axis=1)]
    assert near(np.array(whole)) == bill["bill"][["cost", "low", "high", "MWh"]].to_numpy().T


def test_without_a_site_a_negative_demand_is_exported():
    scenarios = ep.ScenarioSet(ep.Horizon("Jan", ["F1", "F2"]), [[5, -0.5]], 10)
    outcome = ep.Problem(scenarios, ep.Market(), (), ep.ExpectedDemand()).solve().evaluation
    assert outcome.imported.tolist() == [[[5, 0]]]
    assert outcome.exported.tolist() == [[[0, 0.5]]]


def cvar(costs, level):
    return min(t + mean(np.maximum(costs - t, 0)) / (1 - level) for t in costs)


BUDGET = np.sort(COSTS)[2] - 0.5
MEASURES = [
    (ep.Expectation(), mean),
    (ep.WorstCase(), max),
    (ep.CVaR(0.55), lambda costs: cvar(costs, 0.55)),
    (ep.VaR(0.55), lambda costs: quantile(costs, 0.55)),
    (ep.ShortfallProbability(BUDGET), lambda costs: mean(costs > BUDGET)),
    (ep.ExpectedExcess(BUDGET), lambda costs: mean(np.maximum(costs - BUDGET, 0))),
    (ep.StandardDeviation(), lambda costs: mean((costs - mean(costs)) ** 2) ** 0.5),
    (ep.MeanSemideviation(), lambda costs: mean(np.maximum(costs, mean(costs)))),
    (sum([ep.Expectation() / 4, 2 * ep.WorstCase()]), lambda c: mean(c) / 4 + 2 * max(c)),
]


@pytest.mark.parametrize(("measure", "formula"), MEASURES, ids=lambda part: type(part).__name__)
def test_a_measure_of_the_whole_of_some_months_and_for_each_mwh(outcome, measure, formula):
    assert outcome.risk(measure) == near(formula(COSTS))
    later = ep.During(["Feb", "Mar"], measure)
    assert outcome.risk(later) == near(formula(BILL[:, 1:].sum(axis=1)))
    weights = [0, 1.2 ** (-1 / 12), 1.2 ** (-2 / 12)]
    levelised = (BILL @ weights) / (DEMAND.sum(axis=2) @ weights)
    assert outcome.risk(3 * ep.PerMWh(ep.Discounted(later, 0.2))) == near(3 * formula(levelised))


@pytest.mark.parametrize(
    ("measure", "lacking"),
    [
        (ep.MeanSemideviation(1), set()),
        (ep.MeanSemideviation(1.01), {"monotone"}),
        (0.3 * ep.CVaR(0.5) + 0.7 * ep.Expectation() + 0 * ep.VaR(0.5), set()),
        (0.5 * ep.VaR(0.5) + 0.5 * ep.Expectation(), {"convex"}),
        (0.99 * ep.CVaR(0.5), {"translation_invariant"}),
        (ep.PerMWh(ep.CVaR(0.5)), {"translation_invariant"}),
    ],
    ids=str,
)
def test_a_measure_claims_only_the_axioms_that_it_has(measure, lacking):
    assert ep.Expectation().axioms - measure.axioms == lacking
