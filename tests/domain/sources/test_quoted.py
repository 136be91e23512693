"""Prices that are fixed later, regret, and the timing of purchases."""

import attrs
import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from energyproc import plots
from tests.helpers import near, optimum

DATES = ["2026-10", "2026-11", "2026-12"]
PATHS = np.array([(100, 120, 140), (100, 120, 100), (100, 80, 100), (100, 80, 60)])
HOUR = ep.Horizon(["2027"], ["base"], hours=1)
FORWARDS = {date: path[:, None, None] for date, path in zip(DATES, PATHS.T, strict=True)}
MARKET = ep.ScenarioSet(HOUR, 1, FORWARDS["2026-12"], forwards=FORWARDS)


@pytest.mark.parametrize(
    ("triggers", "paid"),
    [
        ({}, [140, 100, 100, 60]),
        ({"above": 110}, [120, 120, 100, 60]),
        ({"above": 120}, [120, 120, 100, 60]),
        ({"below": 90}, [140, 100, 80, 80]),
        ({"above": 110, "below": 90, "spread": 1}, [121, 121, 81, 81]),
    ],
)
def test_a_quote_is_paid_as_quoted(triggers, paid):
    held = ep.Held(ep.Forward("A", ep.Quoted("2026-12", **triggers), max_mw=1), 1)
    assert ep.Problem(MARKET, [held], reliability=[]).solve().costs == near(paid)


def test_the_quote_is_that_of_the_own_delivery_and_profile():
    horizon = ep.Horizon.monthly("2027-01", 2, "peak", "UTC")
    scenarios = ep.ScenarioSet(horizon, 0, 0, forwards={"2026-12": [[100, 60], [120, 70]]})
    terms = {"max_mw": 1, "delivery": "2027-02"}
    for profile, cost in (("peak", 240 * 120), ("base", 240 * 120 + 432 * 70)):
        held = ep.Held(ep.Forward("A", ep.Quoted("2026-12"), profile=profile, **terms), 1)
        assert ep.Problem(scenarios, [held], reliability=[]).solve().objective == near(cost)


def least_worst_regret(budget, *more):
    prices = [*map(ep.Quoted, DATES), *more]
    offers = [ep.Forward(str(n), price, max_mw=1) for n, price in enumerate(prices)]
    rules = [ep.Share([o.name for o in offers], at_least=1, of="demand")]
    rules += [ep.RiskLimit(ep.WorstCase(), budget)]
    risk = ep.Regret(ep.WorstCase(), lambda s: np.mean([*s.forwards.values()], axis=0).ravel())
    return optimum(ep.Problem(MARKET, offers, rules, [], risk))


def test_the_least_regret_within_a_budget():
    assert [least_worst_regret(budget) for budget in (100, 110, 120)] == near([20, 10, 0])
    assert least_worst_regret(110, ep.Quoted("2026-12", above=110)) == near(10 / 3)


def test_regret_against_hindsight(backend):
    scenarios = ep.ScenarioSet(HOUR, 10, [[[40]], [[80]]])
    risk = ep.Regret(ep.WorstCase(), lambda s: 10 * np.minimum(s.buy_price.ravel(), 55))
    sources = [ep.Contract("A", 55, max_volume=10), ep.Market()]
    solution = ep.Problem(scenarios, sources, reliability=ep.JointChance(1), risk=risk).solve(
        backend
    )
    assert (solution.objective, solution.plan["A"].sum()) == near((93.75, 6.25))


def test_regret_nests_in_any_order():
    horizon = ep.Horizon.monthly("2027-01", 2, "flat", "UTC")
    scenarios = ep.ScenarioSet(horizon, [[10], [30]], [[[40], [50]], [[80], [20]]])
    problem = ep.Problem(scenarios, [ep.FullSupply("A", 55)], reliability=ep.JointChance(1))
    outcome, worst = problem.solve().evaluation, ep.WorstCase()
    assert outcome.risk(ep.During("2027-01", ep.Regret(worst, "spot"))) == near(150)
    assert outcome.risk(ep.Regret(ep.During("2027-01", worst), "spot")) == near(150)
    assert outcome.risk(ep.PerMWh(ep.Regret(worst, "spot"))) == near((2200 - 1400) / 40)
    with pytest.raises(ep.InputError, match="gives only a total"):
        outcome.risk(ep.During("2027-01", ep.Regret(worst, lambda s: np.zeros(len(s)))))


@pytest.mark.parametrize(
    ("scenarios", "by", "message"),
    [
        (ep.ScenarioSet(HOUR, 1, 90), "2026-12", "'A'.*needs forward curves.*Pass forwards="),
        (MARKET, "2026-11-15", "'A'.*no forwards on 2026-11-15.*2026-11 or 2026-12"),
        (MARKET, "2026-09", "'A'.*before the scenarios' first forwards"),
        (ep.ScenarioSet(HOUR, 1, 9, forwards={"2026-12": 1, "2027-02": 2}), "2027-02", "starts"),
    ],
)
def test_a_date_without_a_quote_is_refused(scenarios, by, message):
    with pytest.raises(ep.InputError, match=message):
        ep.Problem(scenarios, [ep.Forward("A", ep.Quoted(by), max_mw=1)], reliability=[]).solve()


def test_forwards_survive_an_archive_and_a_selection(tmp_path):
    MARKET.save(tmp_path / "set.npz")
    again = ep.read_scenarios(tmp_path / "set.npz", HOUR)
    assert again == MARKET
    assert again.take([3, 0]).forwards["2026-12-01"].ravel().tolist() == [60, 140]


def test_a_saved_plan_keeps_its_order(tmp_path):
    order = ep.Forward("A", ep.Quoted("2026-12", above=110), max_mw=1)
    problem = ep.Problem(MARKET, [order], reliability=ep.JointChance(1))
    problem.solve().plan.save(tmp_path / "plan.json")
    other = attrs.evolve(problem, sources=[ep.Market()])
    assert other.evaluate(ep.Plan.load(tmp_path / "plan.json")).costs == near([120, 120, 100, 60])


@pytest.mark.parametrize(("budget", "regret"), [(100, 20), (120, 0)])
def test_timing_by_hand(budget, regret):
    ladder = ep.timing(MARKET, 6, budget, confidence=0.75)
    table = ladder.compare(MARKET)
    assert ladder.mw == near(6)
    assert table.cvar_price["ladder"] <= budget + 1e-6
    assert table.cvar_regret.tolist() == pytest.approx([regret, 20, 0], abs=0.05)


def test_timing_keeps_to_lots_and_to_the_number_of_orders():
    ladder = ep.timing(MARKET, 5, 112, orders=2, lot=1, spread=1, confidence=0.75)
    assert len(ladder.orders) <= 2
    assert all(order.mw == near(round(order.mw)) for order in ladder.orders)
    assert ladder.prices(MARKET).max() <= 112 + 1e-6
    assert "MW by" in plots.ladder(ladder, MARKET).get_legend().get_texts()[-1].get_text()


def test_a_budget_below_todays_price_says_which_can_be_kept():
    with pytest.raises(ep.InputError, match=r"least budget that can be kept is 101\."):
        ep.timing(MARKET, 1, 95, spread=1)


def test_a_replay_fills_at_the_settlement():
    orders = [ep.Order(1, "2026-10"), ep.Order(2, "2026-12", 110), ep.Order(1, "2026-11-08")]
    days = pd.to_datetime(["2026-10-01", "2026-10-20", "2026-11-06", "2026-11-09"])
    fills = ep.Ladder([*orders, ep.Order(1, "2026-12")]).replay(pd.Series([100, 113, 90, 95], days))
    assert fills.price.tolist()[:3] == [100, 113, 90]
    assert fills.iloc[3].isna().tolist() == [False, True, True]
