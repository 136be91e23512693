"""The stresses of a briefing, against plain numpy on all of its draws."""

import numpy as np
import pytest

import energyproc as ep

HORIZON = ep.Horizon(["Jan", "Feb"], ["base"], hours=10)
SHOCKS = {
    "Prices -40%": (1, 0.6),
    "Prices +100%": (1, 2),
    "Demand -20%": (0.8, 1),
    "Demand +20%": (1.2, 1),
    "Recession: prices -40%, demand -20%": (0.8, 0.6),
}


def sample(count, seed):
    rng = np.random.default_rng(seed)
    shape = (count, *HORIZON.shape)
    return ep.ScenarioSet(HORIZON, rng.uniform(50, 150, shape), rng.lognormal(4.5, 0.4, shape))


@pytest.fixture(scope="module")
def briefing():
    suppliers = [ep.FullSupply("fixed", 80), ep.FullSupply("spot", ep.Indexed(3))]
    site = ep.Site(charges=[ep.EnergyCharge("network", 40)])
    solution = ep.Problem(sample(20, 0), suppliers, site=site).solve()
    return ep.brief(solution, sample, extra_solves=False)


@pytest.mark.parametrize("shock", ["Prices -40%", "Prices +100%"])
def test_a_shock_that_cannot_touch_a_bill_leaves_its_expected_cost_exactly(briefing, shock):
    """A site is shocked on a few of the draws, whose own mean is not that of them all."""
    draws = briefing.outcomes["This plan"].scenarios
    unshocked = (80 + 40) * draws.demand.sum(axis=(1, 2)).mean()
    assert briefing.stresses[shock]["This plan"] == pytest.approx(unshocked, rel=1e-12)


@pytest.mark.parametrize("shock", SHOCKS)
def test_a_shocked_bill_is_near_that_of_all_the_draws(briefing, shock):
    draws = briefing.outcomes["This plan"].scenarios
    more_demand, dearer = SHOCKS[shock]
    costs = more_demand * draws.demand * (dearer * draws.buy_price + 3 + 40)
    right = costs.sum(axis=(1, 2)).mean()
    assert briefing.stresses[shock]["spot alone"] == pytest.approx(right, rel=2e-3)
