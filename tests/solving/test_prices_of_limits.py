"""The shadow price of each kind of limit, and marginal costs on many scenarios, by hand."""

import numpy as np
import pytest

import energyproc as ep
from tests.helpers import problem

SOURCES = [ep.Held(ep.Contract("A", 40, max_volume=500)), ep.Market()]


def bought(plan):
    return plan["market"].sum()


@pytest.mark.parametrize(
    ("limit", "price"),
    [
        (ep.Share("market", at_least=0.2), 1000),
        (ep.Share("market", at_least=0.2, at_most=0.2), 1000),
        (ep.Share("market", at_least=1, of="demand", at_most=2), 5000),
        (ep.Share("A", at_most=0.2, of="demand"), -1000),
        (ep.Share("market", at_most=0.5), 0),
        (ep.Matching("market", 0.2), 1000),
        (ep.Matching("market", 1), 1000),
        (ep.VolumeLimit("A", 0), -10),
        (ep.VolumeLimit("A", 0.001), -10),
        (ep.Linear("L", bought, at_least=20), 10),
        (ep.Linear("L", bought, 20, 30), 10),
        (ep.Linear("L", lambda plan: -bought(plan), at_most=-20), -10),
        (ep.RiskLimit(ep.WorstCase(), 9000), 0),
    ],
    ids=str,
)
def test_a_limit_costs_what_it_moves_from_the_contract_to_the_market(limit, price):
    solution = problem([100], 50, sources=SOURCES, constraints=limit).solve(gap=0)
    assert solution.shadow_price(limit) == pytest.approx(price, rel=1e-3)


@pytest.mark.parametrize("has_park", [False, True], ids=["firm", "uncertain"])
@pytest.mark.parametrize(("during", "costs"), [(None, [50, 70]), ("F2", [0, 70])])
def test_on_many_scenarios_a_further_mwh_costs_the_markets_price(has_park, during, costs):
    rng = np.random.default_rng(0)
    parks = [ep.PPA("park", 1, output="sun")] * has_park
    case = problem(
        rng.uniform(80, 120, (60, 2)),
        [[50, 70]] * 60,
        sources=[*parks, ep.Market()],
        series={"sun": rng.uniform(10, 20, (60, 2))},
        reliability=ep.JointChance(0.95, during=during),
    )
    assert case.solve(gap=1e-6).marginal_cost[0] == pytest.approx(costs, abs=1e-3)


def test_an_offer_that_was_declined_stays_declined_and_one_that_was_signed_stays_signed():
    sources = [
        ep.Contract("signed", 40, max_volume=[[500, 0]], fixed_cost=999.9),
        ep.Contract("declined", 40, max_volume=[[0, 500]], fixed_cost=1000.1),
        ep.Market(),
    ]
    for site in None, ep.Site():
        solution = problem([[100, 100]], 50, sources=sources, site=site).solve(gap=0)
        assert solution.marginal_cost[0] == pytest.approx([40, 50])


def test_a_cell_that_can_get_no_more_has_no_finite_marginal_cost():
    offer = ep.Contract("A", 40, max_volume=[[100, 500]])
    solution = problem([[100, 100]], 50, sources=[offer], site=ep.Site()).solve()
    assert solution.marginal_cost[0] == pytest.approx([np.inf, 40])


def test_a_limit_at_a_whole_lot_has_no_shadow_price():
    limit = ep.Linear("L", lambda plan: plan["F"].sum(), at_least=20)
    sources = [ep.Forward("F", 60, max_mw=5, lot=1), ep.Market()]
    solution = problem([100], 50, sources=sources, constraints=limit).solve()
    with pytest.raises(ep.NoSolutionError, match="its bound makes the objective jump by 100"):
        solution.shadow_price("L")
