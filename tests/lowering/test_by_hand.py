"""A hand-worked problem for each component. Every cell has 10 hours."""

import pytest

import energyproc as ep
from tests.helpers import near, problem

M = ep.Market()
HEDGE = [ep.Contract("fix", 55, max_volume=10), M]  # against prices of 20, 40, 50 and 90
PRICES = [20, 40, 50, 90]
TWO = [ep.Contract("A", 10, max_volume=6), ep.Contract("B", 20, max_volume=6, fixed_cost=5), M]

CASES = {
    "max_total": (
        8 * 10 + 12 * 50,
        problem([[10, 10]], 50, sources=[ep.Contract("A", 10, max_volume=9, max_total=8), M]),
    ),
    "min_total": (
        15 * 10,
        problem(10, 50, sources=[ep.Contract("A", 10, max_volume=20, min_total=15), M]),
    ),
    "take_or_pay": (
        10 * 10 + 5 * 4,
        problem(
            10, 50, sources=[ep.Contract("A", 10, max_volume=20, min_total=15, take_or_pay=4), M]
        ),
    ),
    "take_or_pay unsigned": (
        500,
        problem(
            10, 50, sources=[ep.Contract("A", 49, max_volume=20, min_total=15, take_or_pay=4), M]
        ),
    ),
    "delivery": (
        12 * 10 + 500,
        problem(
            [[10, 10]],
            50,
            sources=[ep.Contract("A", 10, min_volume=12, max_volume=20, delivery="F2"), M],
        ),
    ),
    "indexed": (
        10 * (30 + 42 + 52 + 60) / 4,
        problem(
            10,
            PRICES,
            sources=[ep.Contract("A", ep.Indexed(2, cap=60, floor=30), max_volume=10), M],
        ),
    ),
    "MW": (5 * 10 + 5 * 50, problem(10, 50, sources=[ep.SelfProducer("chp", ep.MW(0.5), 10), M])),
    "base forward": (
        2 * 25 * 30 + 20 * 50,
        problem([[25, 45]], 50, sources=[ep.Forward("f", 30, max_mw=9), M]),
    ),
    "peak forward in lots": (
        50 * 30 + 25 * 50,
        problem([[25, 47]], 50, sources=[ep.Forward("f", 30, max_mw=9, lot=1, delivery="F2"), M]),
    ),
    "ppa": (
        15 * 10 + 2 * 50,
        problem([12, 12], 50, series={"sun": [10, 20]}, sources=[ep.PPA("p", 10, output="sun"), M]),
    ),
    "ppa giving up the dark year": (
        0.6 * 15 * 10,
        problem(
            [12, 12],
            50,
            level=0.5,
            series={"sun": [10, 20]},
            sources=[ep.PPA("p", 10, output="sun"), M],
        ),
    ),
    "producers": (
        7 * 10 + 4 * 20 + 9 * 50,
        problem(
            [[10, 10]],
            50,
            sell=0,
            sources=[ep.SelfProducer("a", 5, 10, max_total=7), ep.SelfProducer("b", 5, 20), M],
            constraints=[ep.VolumeLimit(["a", "b"], 11)],
        ),
    ),
    "max contracts": (60 + 4 * 50, problem(10, 50, sources=TWO, constraints=[ep.MaxContracts(1)])),
    "required": (60 + 5 + 4 * 15, problem(10, 15, sources=TWO, constraints=[ep.Required("B")])),
    "exclusive": (
        120 + 5 + 200,
        problem(10, 50, sources=TWO, constraints=[ep.Required("B"), ep.Exclusive(["A", "B"])]),
    ),
    "least share": (
        3 * 55 + 7 * 50,
        problem(10, 50, sources=HEDGE, constraints=[ep.Share("fix", at_least=0.3)]),
    ),
    "greatest share": (
        3 * 55 + 7 * 90,
        problem(10, 90, sources=HEDGE, constraints=[ep.Share("fix", at_most=0.3)]),
    ),
    "cvar limit": (
        500 + 5 * 20 / 3,
        problem(10, PRICES, sources=HEDGE, constraints=[ep.RiskLimit(ep.CVaR(0.5), 600)]),
    ),
    "deviation limit": (
        525,
        problem(
            10, [30, 70], sources=HEDGE, constraints=[ep.RiskLimit(ep.StandardDeviation(), 100)]
        ),
    ),
    "probability limit": (
        500 + 5 * 40 / 7,
        problem(
            10, PRICES, sources=HEDGE, constraints=[ep.RiskLimit(ep.ShortfallProbability(700), 0.1)]
        ),
    ),
    "var": (500, problem(10, PRICES, sources=HEDGE, risk=ep.VaR(0.75))),
    "worst case": (550, problem(10, PRICES, sources=HEDGE, risk=ep.WorstCase())),
    "shortfall probability": (
        0.25,
        problem(10, PRICES, sources=HEDGE, risk=ep.ShortfallProbability(520)),
    ),
    "a budget out of reach": (
        1,
        problem(10, PRICES, sources=HEDGE, risk=ep.ShortfallProbability(100)),
    ),
    "expected excess": (300 / 7, problem(10, PRICES, sources=HEDGE, risk=ep.ExpectedExcess(500))),
    "deviation": (
        500 + 0.2 * 200,
        problem(10, [30, 70], sources=HEDGE, risk=ep.Expectation() + 0.2 * ep.StandardDeviation()),
    ),
    "semideviation": (
        500 + 0.25 * 100,
        problem(10, PRICES, sources=HEDGE, risk=ep.MeanSemideviation(0.25)),
    ),
    "deviation inflates no penalty": (
        10 * 10 + 5 * 4,
        problem(
            10,
            PRICES,
            sources=[ep.Contract("A", 10, max_volume=20, min_total=15, take_or_pay=4), M],
            risk=ep.Expectation() + 9 * ep.StandardDeviation(),
        ),
    ),
    "levels by cell": (
        20 + 40,
        problem(
            [[10, 40], [20, 30], [30, 20], [40, 10]],
            reliability=ep.IndividualChance({"F1": 0.5, "F2": 1}),
        ),
    ),
    "bonferroni": (
        60,
        problem(
            [[10, 40], [20, 30], [30, 20], [40, 10]],
            reliability=ep.IndividualChance(0.5, bonferroni=True),
        ),
    ),
    "expected demand": (25, problem([10, 20, 30, 40], reliability=ep.ExpectedDemand())),
    "unserved energy": (28, problem([10, 20, 30, 40], reliability=ep.UnservedEnergy(3.5))),
    "several rules": (
        30,
        problem([10, 20, 30, 40], reliability=[ep.UnservedEnergy(3.5), ep.JointChance(0.75)]),
    ),
    # A newsvendor: short costs 16 and a surplus earns 7, so the 2/3 quantile is bought.
    "two-stage": (
        300 + (16 * 10 - 7 * 30) / 4,
        problem([10, 20, 30, 40], 10, reliability=None, imbalance=ep.Imbalance(0.6, 0.3)),
    ),
    "chance with resale": (
        400 - 7 * 60 / 4,
        problem([10, 20, 30, 40], 10, imbalance=ep.Imbalance(0.6, 0.3)),
    ),
}


@pytest.mark.parametrize("cuts", [True, False])
@pytest.mark.parametrize("name", CASES)
def test_hand_worked_optimum(name, cuts, backend):
    expected, case = CASES[name]
    solution = case.solve(backend, gap=1e-7, cuts=cuts)
    assert (solution.objective, solution.bound) == (near(expected), near(expected))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"risk": ep.StandardDeviation(), "imbalance": ep.Imbalance(0.1, 0.1)}, "not monotone"),
        (
            {"imbalance": ep.Imbalance(0, 0), "sell": [30, 50, 50, 90]},
            "Jan F1 a surplus can earn more",
        ),
        ({"constraints": [ep.Required("market")]}, "not an agreement"),
        ({"reliability": None}, "nothing asks for demand"),
    ],
)
def test_what_cannot_be_solved_exactly_is_refused(parts, message):
    with pytest.raises(ep.InputError, match=message):
        problem(10, PRICES, **parts).solve()


def test_binding_limits_are_named():
    binding = CASES["max contracts"][1].solve().binding()
    assert binding == [
        "Contract 'A' is at its max_volume in 1 of 1 cells.",
        "The number of contracts is at its limit of 1.",
    ]
