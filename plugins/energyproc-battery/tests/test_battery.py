from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from energyproc_battery import Battery, SiteBattery
from scipy.optimize import linprog

import energyproc as ep
from energyproc.testing import PlantSuite, SourceSuite


class TestBattery(SourceSuite):
    source = Battery("battery", 2000, max_mw=0.05, fixed_cost=10)


class TestSiteBattery(PlantSuite):
    plant = SiteBattery("store", 0.5, shave_above=1.5, fixed_cost=100)


def arbitrage(prices, hours, duration, efficiency):
    """The most that 1 MW earns in a day."""
    stored = hours * np.tril(np.ones((len(prices),) * 2))
    stored = np.hstack([stored, -stored])
    limits = np.repeat([duration, 0], len(prices))
    cost = hours * np.append(prices, -efficiency * prices)
    return -linprog(cost, np.vstack([stored, -stored]), limits, stored[-1:], [0], (0, 1)).fun


@pytest.mark.parametrize(("month", "minutes"), [("2027-03", 60), ("2027-10", 15)])
def test_it_earns_what_a_linear_program_does_across_daylight_saving(month, minutes):
    horizon = ep.Horizon.monthly(month, 1, "peak", "Europe/Berlin")
    size = round(horizon.hours.sum() * 60 / minutes)
    times = pd.date_range(month, periods=size, freq=f"{minutes}min", tz="Europe/Berlin")
    prices = pd.Series(np.random.default_rng(0).uniform(10, 150, size), times)
    earned = sum(
        arbitrage(d.to_numpy(), minutes / 60, 3, 0.8) for _, d in prices.groupby(times.date)
    )
    scenarios = ep.ScenarioSet.from_series(horizon, 0 * prices, prices)
    for lease, cost in ((earned - 100, -200), (earned + 100, 0)):
        battery = Battery("B", lease, max_mw=2, duration=3, efficiency=0.8)
        solution = ep.Problem(scenarios, battery, imbalance=ep.Imbalance(0, 0)).solve()
        assert solution.objective == pytest.approx(cost, abs=1e-5)


def test_it_needs_intervals():
    scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["F1"]), 1, 1)
    with pytest.raises(ep.InputError, match="from_series"):
        ep.Problem(scenarios, Battery("B", 1, max_mw=1))


def test_the_lease_is_billed_by_the_hours_of_its_delivery():
    quarter = ep.Horizon.monthly("2027-01", 3, tz="UTC")
    times = pd.date_range("2027-01", "2027-04", freq="h", tz="UTC", inclusive="left")
    prices = pd.Series(np.where(times.hour < 6, 30.0, 110.0), times)
    scenarios = ep.ScenarioSet.from_series(quarter, 0 * prices + 2, prices)
    battery = Battery("B", 1416, max_mw=1, fixed_cost=10, delivery=["2027-02", "2027-03"])
    outcome = ep.Problem(scenarios, battery, imbalance=ep.Imbalance(0, 0)).solve().evaluation
    bill = ep.monthly_bill(outcome)
    earned_a_day = 2 * (0.88 * 110 - 30)
    assert list(bill["source", "B"]) == pytest.approx([0, 672 + 10, 744])
    assert list(bill["source", "imbalance"]) == pytest.approx(
        [31 * 4320, 28 * (4320 - earned_a_day), 31 * (4320 - earned_a_day)]
    )


def behind_meter(load, battery, *charges):
    times = pd.date_range("2027-02", periods=672, freq="h", tz="UTC")
    month = ep.Horizon.monthly("2027-02", 1, tz="UTC")
    scenarios = ep.ScenarioSet.from_series(month, pd.Series(load, times), pd.Series(0.0, times))
    site = ep.Site(plants=[battery], charges=charges)
    return ep.Problem(scenarios, [ep.FullSupply("supplier", 100)], site=site).solve().evaluation


def test_behind_the_meter_it_stores_the_surplus():
    day = [-3.0] * 4 + [1.0] * 20
    outcome = behind_meter(np.tile(day, 28), SiteBattery("store", 1, duration=2, efficiency=0.8))
    assert outcome.exported.item() == pytest.approx(28 * (12 - 2))
    assert outcome.imported.item() == pytest.approx(28 * (20 - 1.6))


def test_behind_the_meter_it_shaves_the_peak():
    load = np.where(np.arange(672) == 100, 2.8, 1.0)
    store = SiteBattery("store", 1, efficiency=0.8, shave_above=2)
    outcome = behind_meter(load, store, ep.DemandCharge("capacity", 8000))
    assert outcome.cost_by_source["capacity"] == pytest.approx(16_000)
    assert outcome.imported.item() == pytest.approx(load.sum() + 1 + 0.2)


def test_behind_the_meter_it_knows_nothing_of_later_intervals():
    net = np.random.default_rng(0).normal(1, 2, (2, 200))
    net[1, :100] = net[0, :100]
    output = SiteBattery("store", 1, shave_above=2).output(SimpleNamespace(net=net, hours=1.0))
    assert (output[0, :100] == output[1, :100]).all()
    assert np.abs(output).max() == 1
