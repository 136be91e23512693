"""Steps whose slips a solve would hide, because it still ends right, or only later."""

import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from energyproc.domain.intervals import trace
from energyproc.domain.site.meter import Batch
from energyproc.extend import Context
from energyproc.lowering.chance.chains import Chains
from energyproc.lowering.chance.joint import ALWAYS, Selection
from energyproc.lowering.chance.need import Cover, Need
from energyproc.lowering.refiner import Point
from energyproc.testing import _scenario_sets as worlds
from tests.helpers import near, problem


@pytest.mark.parametrize("error", [0.05, 1, 30])
def test_rounding_down_stays_within_its_error_and_merges_heights(error):
    rng = np.random.default_rng(0)
    chains = Chains.of(rng.uniform(0, 10, (4000, 2)), np.full(4000, 1 / 4000), 0.5)
    prices = np.array([3.0, 1.0])
    coarse = chains.rounded_down(prices, error)
    for given_up in rng.random((20, 4000)) < 0.999:
        assert 0 <= prices @ (chains.cover(given_up) - coarse.cover(given_up)) <= error
    assert len(np.unique(coarse.height)) <= 1 + 2 * 5.5 * prices.sum() / error


def test_the_cells_of_one_forward_become_one():
    scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["a", "b"], [[1, 2]]), [[[3, 4]], [[1, 8]]], 1)
    need = Need(Context(scenarios, [ep.Forward("base", 1, max_mw=9)]))
    need.merge_cells()
    assert need.least.tolist() == [[6], [8]]


def test_without_a_share_to_cover_every_cell_counts_as_covered():
    supplied = problem([[5, 7], [9, 6]], sources=[ep.FullSupply("all", 1), ep.Market()])
    context = Context(supplied.scenarios, supplied.sources)
    need = Need(context)
    chains = Chains.of(need.least, need.probability, 0.5)
    selection = Selection(Cover(need, chains.floor), chains, ALWAYS)
    all_is_supplied = Point(context.model.program().integer.astype(float))
    assert selection.choose(all_is_supplied).tolist() == [9, 7]


def test_a_function_of_two_traces_heeds_the_scale_of_each():
    times = pd.date_range("2025-01-01", "2027-01-01", freq="h", tz="UTC")
    history = pd.Series(50 + 30 * np.sin(np.arange(len(times)) / 4), times)
    scenarios = ep.forecast(ep.Horizon.monthly("2027-01", 1, tz="UTC"), history, history)(3)
    price, written = scenarios.intervals.buy_price, Batch(scenarios).written
    greater = trace.pointwise(np.maximum, price, 2 * price, degree=1)
    np.testing.assert_allclose(written(greater), 2 * written(price))


def test_a_supply_by_scenario_that_is_even_in_its_cell_is_settled_by_the_interval():
    scenarios = worlds.hourly(0)
    first_month = scenarios.demand[:, 0].sum(axis=1)
    level = np.sort(first_month)[:2].mean()
    offer = ep.Contract("top-up", 20, max_volume=80)
    later = ep.Later(offer, "Feb", lambda known: known.demand.sum(axis=(1, 2)) > level, 2)
    settled = ep.Problem(scenarios, [later], imbalance=ep.Imbalance(0.5, 0.5))
    by_cuts, written_out = (settled.solve(gap=1e-7, cuts=cuts) for cuts in (True, False))
    assert by_cuts.plan["top-up"].any()
    assert [by_cuts.bound, by_cuts.objective] == near([written_out.objective] * 2)
