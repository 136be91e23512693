"""Problems a step away from the usual, each with an answer worked by hand."""

import attrs
import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from energyproc.extend import Shaped

MONTH = ep.Horizon(["Jan"], ["base"], hours=100)


def winter_and_rest():
    """2 MW at 100 in February and March. The block "winter" has no hours in March."""
    rules = [ep.TariffRule("winter", months=[1, 2], hours=range(8, 20)), ep.TariffRule("rest")]
    horizon = ep.Horizon.monthly("2027-02", 2, ep.Tariff("seasonal", rules), tz="UTC")
    times = pd.date_range("2027-02", "2027-04", freq="h", tz="UTC", inclusive="left")
    return ep.ScenarioSet.from_series(horizon, pd.Series(2.0, times), pd.Series(100.0, times))


@pytest.mark.parametrize("least", [0, 50])
def test_a_hedge_buys_nothing_in_a_cell_without_hours(least):
    spot = ep.FullSupply("spot", ep.Indexed(3, per="interval"))
    hedge = ep.Contract("c", 80, min_volume=least, max_volume=100)
    solution = ep.Problem(winter_and_rest(), [spot, hedge], site=ep.Site()).solve()
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(1416 * 2 * 103 - 300 * 20)
    assert solution.plan["c"] == pytest.approx(np.array([[100, 100], [0, 100]]))


def test_a_cell_without_hours_has_no_marginal_cost():
    solution = ep.Problem(winter_and_rest(), [ep.Market()], [], ep.JointChance(1)).solve()
    assert solution.marginal_cost == pytest.approx(np.array([[100, 100], [0, 100]]))


def test_a_take_or_pay_penalty_is_not_overstated_to_narrow_a_spread():
    scenarios = ep.ScenarioSet(MONTH, [[[50]], [[100]]], [[[10]], [[100]]])
    offer = ep.Contract("t", 70, max_volume=40, min_total=20, take_or_pay=1000)
    risk = ep.PerMWh(ep.Expectation() + 5 * ep.StandardDeviation())
    problem = ep.Problem(scenarios, [offer, ep.Market(100)], [], ep.JointChance(1), risk)
    solution = problem.solve()
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(128))


def test_a_hedge_quota_beside_a_fixed_price_says_why_it_fails():
    scenarios = ep.ScenarioSet(MONTH, 1000, 90, series={"sun": 900})
    sources = [ep.FullSupply("fixed", 100), ep.PPA("park", 60, output="sun")]
    quota = ep.Share("park", at_least=0.2, of="demand")
    with pytest.raises(ep.InfeasibleError, match="only where the supplier's price follows"):
        ep.Problem(scenarios, sources, [quota], site=ep.Site()).solve()


@attrs.frozen(eq=False, repr=False)
class Swap(Shaped):
    size_name = "mw"

    def sizes(self):
        return 0, 5, None

    def unit_output(self, scenarios):
        return scenarios.intervals.even(0 * scenarios.horizon.hours)

    def unit_cost_by_period(self, scenarios):
        return ((self.price - scenarios.buy_price) * scenarios.horizon.hours).sum(axis=-1)

    def fixed_price_volume(self, decision, scenarios):
        return self.size(decision) * scenarios.horizon.hours


@pytest.mark.parametrize(
    "cap", [ep.Share("swap", at_most=0.3, of="demand"), ep.VolumeLimit("swap", 60)], ids=repr
)
def test_a_limit_on_mwh_counts_those_whose_price_a_swap_fixes(cap):
    scenarios = ep.ScenarioSet(MONTH, 200, 90)
    problem = ep.Problem(scenarios, [Swap("swap", 60), ep.Market()], [cap], ep.JointChance(1))
    solution = problem.solve()
    assert solution.plan.decisions["swap"].values["mw"] == pytest.approx(0.6)
    assert solution.objective == pytest.approx(200 * 90 - 60 * 30)


@attrs.frozen(eq=False, repr=False)
class OnGas(Shaped):
    size_name = "mw"

    def sizes(self):
        return 0, 1, None

    def unit_output(self, scenarios):
        return scenarios.intervals.even(scenarios.horizon.hours)

    def unit_cost_by_period(self, scenarios):
        return (scenarios.series["gas"] * scenarios.horizon.hours).sum(axis=-1)


@pytest.mark.parametrize("gas", [80, np.reshape([40, 120], (2, 1, 1))], ids=["one", "two"])
def test_a_price_that_follows_a_series_is_not_called_fixed(gas):
    scenarios = ep.ScenarioSet(MONTH, 100, 200, series={"gas": gas})
    source = OnGas("gas", 0)
    plan = ep.Problem(scenarios, [source, ep.Market()], [], ep.ExpectedDemand()).solve().plan
    assert plan["gas"].sum() == pytest.approx(100)
    assert source.fixed_price_volume(plan.decisions["gas"], scenarios) is None
