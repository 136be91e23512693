"""What is held can meet a limit to the last bit, and rounding is then no breach."""

import attrs
import numpy as np
import pandas as pd
import pytest

import energyproc as ep

WINTER = ep.ScenarioSet(
    ep.Horizon(["Jan", "Feb"], ["F1"], hours=[[744], [672]]),
    demand=ep.MW([[0.8], [1.3]]),
    buy_price=100,
)
BOOK = [ep.Held(ep.Forward(f"held {mw}", 80, max_mw=1), mw) for mw in (0.1, 0.7)]
FEBRUARY = ep.Forward("February", 90, max_mw=1, fixed_cost=100, delivery="Feb")
WINTER_COST = 80 * 0.8 * (744 + 672) + 90 * 0.5 * 672 + 100  # 120,964


def test_held_forwards_that_add_up_to_the_demand_cover_it():
    """In floats, January's 0.1 + 0.7 MW are 1e-13 MWh less than its 0.8 MW."""
    solution = ep.Problem(WINTER, [*BOOK, FEBRUARY], (), ep.ExpectedDemand()).solve()
    assert solution.objective == pytest.approx(WINTER_COST)


def test_nothing_is_signed_to_fill_a_gap_of_rounding():
    """Neither the plan nor the bound may count the fee of an offer that is of no use."""
    dear = ep.Forward("dear", 90, min_mw=1e-4, max_mw=1e-4, fixed_cost=1000, delivery="Jan")
    solution = ep.Problem(WINTER, [*BOOK, FEBRUARY, dear], (), ep.ExpectedDemand()).solve()
    assert solution.bound <= WINTER_COST + 0.01
    assert solution.objective == pytest.approx(WINTER_COST)
    assert solution.plan.contracts == ("February",)


def test_a_rival_offer_leaves_a_held_full_supply_feasible():
    """The held share is 1 give or take a bit. Which way depends on the load, so try several."""
    year = ep.Horizon.monthly("2027-01", 12, tariff="peak", tz="Europe/Berlin")
    times = pd.date_range("2027", "2028", freq="h", tz="Europe/Berlin", inclusive="left")
    for seed in range(4):
        load = pd.DataFrame(np.random.default_rng(seed).uniform(0.5, 1.5, (8760, 20)), times)
        scenarios = ep.ScenarioSet.from_series(year, load, pd.Series(100.0, times))
        problem = ep.Problem(scenarios, [ep.FullSupply("ours", 80)], imbalance=ep.Imbalance(0, 0))
        later = problem.replan(problem.solve().plan, "2027-07", offers=[ep.FullSupply("rival", 70)])
        assert later.solve().objective == pytest.approx(80 * load.sum().mean())


def test_a_held_share_below_the_least_is_billed():
    scenarios = attrs.evolve(WINTER, series={"wind": 100})
    wind = ep.Held(ep.PPA("wind", 40, output="wind", min_share=0.3), 0.1)
    solution = ep.Problem(scenarios, [wind, ep.Market()], (), ep.JointChance(1)).solve()
    assert solution.objective == pytest.approx(40 * 20 + 100 * (0.8 * 744 + 1.3 * 672 - 20))
