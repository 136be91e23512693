"""Each way to make one scenario set from another, and each sum over intervals, against numpy."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from tests.helpers import near

HORIZON = ep.Horizon(["Jan", "Feb"], ["F1", "F2", "F3"])
RNG = np.random.default_rng(0)
DEMAND, SUN = RNG.uniform(50, 150, (2, 4, 2, 3))
BUY, SELL = RNG.uniform(20, 90, (2, 3, 2, 3))
BY_DEMAND, BY_PRICE = np.array([0.5, 0, 0.3, 0.2]), np.array([0, 0.6, 0.4])
PRODUCT = ep.ScenarioSet.product(
    HORIZON,
    DEMAND,
    BUY,
    SELL,
    demand_probability=BY_DEMAND,
    price_probability=BY_PRICE,
    series={"sun": SUN},
)
ARRAYS = np.array(
    [DEMAND.repeat(3, 0), np.tile(BUY, (4, 1, 1)), np.tile(SELL, (4, 1, 1)), SUN.repeat(3, 0)]
)
PROBABILITY = np.outer(BY_DEMAND, BY_PRICE).ravel()


def arrays(of):
    return np.array([of.demand, of.buy_price, of.sell_price, of.series["sun"]])


def test_taking_keeps_each_scenario_whole():
    assert arrays(PRODUCT) == near(ARRAYS)
    taken = PRODUCT.take([11, 0, 4], [0.2, 0.3, 0.5])
    assert arrays(taken) == near(ARRAYS[:, [11, 0, 4]])
    assert taken.probability == near([0.2, 0.3, 0.5])
    assert arrays(PRODUCT.possible()) == near(ARRAYS[:, PROBABILITY > 0])
    assert PRODUCT.possible().probability == near(PROBABILITY[PROBABILITY > 0])


@pytest.mark.parametrize(
    ("factors", "by"),
    [({"price": 2}, [1, 2, 2, 1]), ({"demand": 3, "series": {"sun": 0.5}}, [3, 1, 1, 0.5])],
)
def test_scaling_touches_only_what_is_named(factors, by):
    scaled = PRODUCT.scaled(**factors)
    assert arrays(scaled) == near(ARRAYS * np.reshape(by, (4, 1, 1, 1)))
    assert scaled.probability == near(PROBABILITY)


def test_a_frame_in_any_order_gives_the_set_back():
    frame = PRODUCT.to_frame()
    assert frame.loc[7, "Feb", "F1"].tolist() == near([PROBABILITY[7], *ARRAYS[:, 7, 1, 0]])
    for given in (frame[::-1], frame[::-1].reset_index(), frame[::-1].reset_index("block")):
        again = ep.ScenarioSet.from_frame(HORIZON, given)
        assert arrays(again) == near(ARRAYS[:, ::-1])
        assert again.probability == near(PROBABILITY[::-1])


def test_a_frame_needs_no_column_for_a_single_block_nor_for_equal_probabilities():
    frame = pd.DataFrame({"scenario": list("aabb"), "period": ["Feb", "Jan"] * 2})
    frame = frame.assign(demand=[1, 2, 3, 4], buy_price=5)
    made = ep.ScenarioSet.from_frame(ep.Horizon(["Jan", "Feb"], "base"), frame)
    assert made.demand.ravel().tolist() == [2, 1, 4, 3]
    assert made.probability.tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda frame: frame.drop(index=10), "scenario 1 has 0 rows for Feb F2"),
        (lambda frame: pd.concat([frame, frame[10:11]]), "scenario 1 has 2 rows for Feb F2"),
        (lambda frame: frame.drop(columns="period"), "no column 'period'"),
        (lambda frame: frame.drop(columns="demand"), "no column 'demand'"),
        (lambda frame: frame.assign(load=1), "the column 'load' is unknown"),
        (lambda frame: frame.assign(probability=frame.index), "has several probabilities"),
    ],
)
def test_a_faulty_frame_is_explained(change, words):
    with pytest.raises(ep.InputError, match=words):
        ep.ScenarioSet.from_frame(HORIZON, change(PRODUCT.to_frame().reset_index()))


@pytest.mark.parametrize("size", [1, 2, 5, 9])
def test_reduction_is_forward_selection_with_demand_and_prices_weighted_alike(size):
    rng = np.random.default_rng(size)
    demand, price = rng.normal(1000, 100, (30, 2, 3)), rng.normal(50, 3, (30, 2, 3))
    weights = rng.dirichlet(np.ones(30))
    centred = [(x - np.tensordot(weights, x, 1)).reshape(30, -1) for x in (demand, price)]
    points = np.hstack([x / np.sqrt(weights @ (x**2).sum(axis=1)) for x in centred])
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    kept = []
    for _ in range(size):
        kept.append(min(range(30), key=lambda new: weights @ distance[:, [*kept, new]].min(axis=1)))
    kept.sort()

    fewer = ep.ScenarioSet(HORIZON, demand, price, probability=weights).reduce(size)
    assert fewer.demand == near(demand[kept])
    assert fewer.probability == near(np.bincount(distance[:, kept].argmin(axis=1), weights))


def test_reduction_merges_twins_and_leaves_a_small_set_alone():
    twins = ep.ScenarioSet(HORIZON, DEMAND[[0, 0, 0, 1]], 1)
    assert twins.reduce(3).probability == near([0.75, 0.25])
    assert twins.reduce(4) == twins


PEAK = ep.Horizon.monthly("2027-02", 1, "peak", "UTC")
TIMES = pd.date_range("2027-02", periods=672, freq="h", tz="UTC")
IS_PEAK = (TIMES.day_of_week < 5) & (TIMES.hour >= 8) & (TIMES.hour < 20)
LOAD, PRICE = RNG.normal(1, 1, (672, 3)), RNG.normal(50, 40, (672, 3))
HOURLY = ep.ScenarioSet.from_series(PEAK, pd.DataFrame(LOAD, TIMES), pd.DataFrame(PRICE, TIMES))


def by_cell(values):
    return np.stack([values[IS_PEAK].sum(axis=0), values[~IS_PEAK].sum(axis=0)], axis=1).ravel()


FORMULAS = [
    lambda load, price: load,
    lambda load, price: 2 - load,
    lambda load, price: -price + 45,
    lambda load, price: (load - 0.5) * (price + 3) * price,
    lambda load, price: load - load,
    lambda load, price: 0 * load + 3,
]


@pytest.mark.parametrize(("formula", "condition"), list(combinations(FORMULAS, 2)))
def test_traces_compute_like_arrays(formula, condition):
    given = HOURLY.intervals.demand, HOURLY.intervals.buy_price
    for one, other in (formula, condition), (condition, formula):
        trace, values = one(*given), one(LOAD, PRICE)

        def listed(sums):
            return np.broadcast_to(sums, (3, 1, 1, 2)).ravel()

        assert HOURLY.intervals.to_frame(trace).to_numpy()[::50] == near(values[::50])
        assert listed(trace.total()) == near(by_cell(values))
        assert listed(trace.mean()) == near(by_cell(values) / by_cell(np.ones((672, 3))))
        assert listed(trace.total(other(*given))) == near(
            by_cell(values * (other(LOAD, PRICE) > 0))
        )


@pytest.mark.parametrize(
    ("per", "mean"),
    [
        ("interval", lambda prices: prices),
        ("hour", lambda prices: prices.groupby(prices.index.floor("h")).transform("mean")),
        ("cell", lambda prices: prices.groupby(IS_PEAK.repeat(4)).transform("mean")),
        ("period", lambda prices: 0 * prices + prices.mean()),
    ],
)
@pytest.mark.parametrize("limits", [{}, {"floor": 60}, {"cap": 70}, {"floor": 30, "cap": 62}])
def test_an_indexed_price_follows_the_mean_that_it_names(per, mean, limits):
    rng = np.random.default_rng(1)
    quarters = pd.date_range("2027-02", periods=4 * 672, freq="15min", tz="UTC")
    prices = pd.Series(rng.normal(40, 30, len(quarters)) + 20 * IS_PEAK.repeat(4), quarters)
    load = pd.Series(rng.uniform(0, 1, len(quarters)), quarters)
    offer = ep.FullSupply("A", ep.Indexed(3, per=per, factor=1.1, **limits), losses=0.05)
    case = ep.Problem(ep.ScenarioSet.from_series(PEAK, load, prices), offer, site=ep.Site())
    paid = 1.05 * (1.1 * mean(prices) + 3).clip(limits.get("floor"), limits.get("cap"))
    assert case.solve().objective == near(paid @ load)


@pytest.mark.parametrize(
    ("load", "words"),
    [
        (pd.DataFrame(LOAD[:, :2], TIMES), "buy_price has 3 columns, but demand has 2."),
        (pd.DataFrame(index=TIMES), "must be a Series, or a DataFrame"),
        (pd.Series("x", TIMES), "values that are not numbers"),
        (pd.Series(1.0, TIMES).mask(TIMES.day > 27), "gap at 2027-02-28 00:00 UTC: the value"),
        (
            pd.DataFrame({"a": 1.0, "b": np.where(IS_PEAK, -2e15, 1), "c": 1.0}, TIMES),
            "gap at 2027-02-01 08:00 UTC in column 'b'",
        ),
    ],
)
def test_faulty_series_are_explained(load, words):
    with pytest.raises(ep.InputError, match=words):
        ep.ScenarioSet.from_series(PEAK, load, pd.DataFrame(PRICE, TIMES))
