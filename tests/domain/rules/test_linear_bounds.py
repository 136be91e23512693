import pickle

import numpy as np
import pandas as pd
import pytest

import energyproc as ep

HORIZON = ep.Horizon(["Jan", "Feb"], ["day", "night"])
SCENARIOS = ep.ScenarioSet(HORIZON, 100, [[95, 90], [85, 80]])
BY_PERIOD = pd.Series({"Feb": 10, "Jan": 80})
BY_BLOCK = pd.Series({"night": 10, "day": 80})
BY_CELL = pd.DataFrame([[4, 3], [2, 1]], ["Feb", "Jan"], ["night", "day"])


def by_period(plan):
    return plan["A"].sum(axis=1)


def by_cell(plan):
    return plan["A"]


def limited(function, **bounds):
    limit = pickle.loads(pickle.dumps(ep.Linear("permit", function, **bounds)))
    sources = [ep.Contract("A", 70, max_volume=100), ep.Market()]
    return ep.Problem(SCENARIOS, sources, limit, ep.ExpectedDemand())


def by_block(plan):
    return plan["A"].sum(axis=0)


@pytest.mark.parametrize(
    ("function", "most", "volumes"),
    [
        (by_period, BY_PERIOD, [[80, 0], [10, 0]]),
        (by_period, pd.Series([10, 80]), [[10, 0], [80, 0]]),
        (by_block, BY_BLOCK, [[80, 10], [0, 0]]),
        (by_cell, BY_PERIOD, [[80, 80], [10, 10]]),
        (by_cell, BY_BLOCK, [[80, 10], [80, 10]]),
        (by_cell, BY_CELL, [[1, 2], [3, 4]]),
        (by_cell, BY_CELL.T, [[1, 2], [3, 4]]),
    ],
)
def test_a_bound_is_paired_by_its_labels(function, most, volumes):
    plan = limited(function, at_least=0, at_most=most).solve().plan
    np.testing.assert_allclose(plan["A"], volumes, atol=1e-6)


def test_the_labels_of_xarray_count_too():
    most = pytest.importorskip("xarray").DataArray(BY_CELL.T)
    np.testing.assert_allclose(limited(by_cell, at_most=most).solve().plan["A"], [[1, 2], [3, 4]])


def test_a_plan_is_verified_by_the_labels():
    plan = limited(by_period, at_most=[10, 80]).solve().plan
    problem = limited(by_period, at_most=BY_PERIOD)
    assert problem.violations(plan) == ["Linear 'permit': 80 is above 10."]


def test_shadow_prices_are_in_the_order_of_the_bound():
    solution = limited(by_period, at_most=BY_PERIOD).solve()
    assert solution.shadow_price("permit") == pytest.approx([70 - 85, 70 - 95], rel=1e-4)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"at_most": pd.Series({"Fbe": 1, "Jan": 2})}, "'Fbe' is no period"),
        ({"at_least": [1, 2], "at_most": BY_PERIOD}, "the same labels, in the same order"),
        ({"at_least": 11, "at_most": BY_PERIOD}, "at_least exceeds at_most"),
    ],
)
def test_labels_that_do_not_fit_are_refused(bounds, message):
    with pytest.raises(ep.InputError, match=message):
        limited(by_period, **bounds).solve()


def test_other_labels_are_paired_by_place_with_a_warning(caplog):
    plan = limited(by_period, at_most=pd.Series({"cold": 10, "mild": 80})).solve().plan
    assert by_period(plan) == pytest.approx([10, 80])
    assert "paired with the function's by place" in caplog.text
