"""What commit c7b9638 stored still opens whole, and its programs get the same answers."""

import json
import pickle
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from tests.helpers import near

STORED = Path(__file__).with_name("c7b9638")
YEAR = ep.Horizon.monthly("2027-01", 12, tariff="italy")


def test_the_plan_opens_whole():
    plan, written = ep.Plan.load(STORED / "plan.json"), (STORED / "plan.json").read_text("utf-8")
    document = json.loads(written)
    assert plan.horizon == ep.Horizon(document["periods"], document["blocks"], document["hours"])
    assert dict(plan.decisions) == {
        s["name"]: ep.Decision(s["volume"], s["signed"], s["sold"], s["values"])
        for s in document["sources"]
    }
    assert (plan.contracts, plan.supply.sum()) == (("North", "South"), near(8387.2686))


def test_the_case_keeps_its_answer():
    case = ep.load_case(STORED / "case/case.toml")
    assert case.problem.evaluate(ep.Plan.load(STORED / "plan.json")).expected_cost == near(
        1025221.86
    )
    assert case.solve().objective == pytest.approx(1031596.86, rel=1e-3)


def test_the_scenario_table_opens_whole_and_the_models_draw_it_again():
    past = ep.Horizon.monthly("2024-01", 24, tariff="italy")
    load = past.total(ep.read_load(STORED / "case/load.csv", tz="Europe/Rome", unit="kWh"))
    prices = past.average(ep.read_prices(STORED / "case/prices.csv", tz="Europe/Rome"))
    price_model = ep.MeanRevertingPrices.fit(past, prices).anchored(110)
    drawn = ep.ScenarioModel(YEAR, ep.FittedDemand.fit(past, load), price_model, 0.15)(30, 0)
    read = ep.read_scenarios(STORED / "scenarios.csv", YEAR)
    written = pd.read_csv(STORED / "scenarios.csv")
    for name in ("demand", "buy_price", "sell_price"):
        np.testing.assert_allclose(getattr(read, name).ravel(), written[name], rtol=1e-12)
        np.testing.assert_allclose(getattr(read, name), getattr(drawn, name), rtol=1e-6)


def test_a_program_keeps_its_answers():
    collar = ep.Indexed(2, cap=125, floor=90)
    problem = ep.Problem(
        ep.read_scenarios(STORED / "scenarios.csv", YEAR),
        [
            *ep.read_contracts(STORED / "case/offers.csv", YEAR),
            ep.Contract("collar", collar, max_volume=ep.MW(0.2), min_total=900, take_or_pay=30),
            ep.Forward("peak", 114, max_mw=1, lot=0.1, delivery="F1"),
            ep.SelfProducer("chp", ep.MW(0.2), 120),
            ep.Market(),
        ],
        [ep.MaxContracts(3)],
        ep.JointChance(0.9),
        0.5 * ep.Expectation() + 0.5 * ep.CVaR(0.9),
    )
    settled = attrs.evolve(problem, reliability=None, imbalance=ep.Imbalance(0.2, 0.2))
    assert problem.solve(gap=1e-7).objective == near(949222.99)
    assert settled.solve(gap=1e-7).objective == near(914476.53)
    columns = {"status", "expected_cost", "risk", "reliability", "contracts", "MWh: North"}
    for study in (ep.sweep(problem, [0.8, 1]), ep.frontier(problem, 2)):
        assert columns | {"MWh sold"} <= set(study.to_frame())


def test_pickles_load_and_work():
    stored = pickle.loads((STORED / "objects.pickle").read_bytes())
    solution = stored["solution"]
    assert solution.objective == near(160965.574393)
    assert solution.problem.solve(gap=1e-8).objective == near(160965.574393)
    assert not solution.problem.violations(solution.plan)
    assert "Sign" in solution.summary()
    assert stored["evaluation"].expected_cost == near(solution.expected_cost)
    assert stored["model"](2, 0).demand.sum() == near(2849.728228)
    assert stored["bootstrap"](2, 0).demand.sum() == near(2892.239939)
    assert stored["case"].solve(gap=1e-8).objective == near(893766.258313)
    assert stored["tariff"] == ep.Tariff.named("italy")
    assert stored["certified"].certificate.covered == 1330
    assert len(stored["product"]) == 6
    assert all(len(stored[s].to_frame()) for s in ("sweep", "frontier", "comparison", "backtest"))
    assert pickle.loads(pickle.dumps(solution)) == solution
