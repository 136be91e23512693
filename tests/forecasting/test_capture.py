import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from energyproc.studies.alternatives import shocks
from tests.forecasting.test_curve import TIMES, horizon
from tests.forecasting.test_forecast import LOAD, PRICES, SUN

WIND = pd.Series(np.random.default_rng(2).gamma(2, size=len(TIMES) // 24).repeat(24), TIMES)
QUOTES = [ep.Quote("2027", 70), ep.Quote("2027", 66, "peak")]
PLANTS = {"sun": SUN, "wind": WIND, "roof": SUN / 4, "flat": 0 * SUN + 1}


def drawn(prices=PRICES, months=36, **options):
    options = {"quotes": [ep.Quote("2027", 70)]} | options
    return ep.forecast(horizon(months=months), LOAD, prices, PLANTS, **options)(400)


def observed(prices, output=SUN):
    return (prices * output)["2026"].sum() / output["2026"].sum() / prices["2026"].mean()


def rates(scenarios, plant="sun"):
    """The expected capture price over the expected mean price, by year."""

    def yearly(values):
        return values.reshape(len(values), -1, 24).mean(axis=0).sum(axis=1)

    found, hours = scenarios.intervals, scenarios.horizon.hours
    worth = yearly((found.buy_price * found.series[plant]).total())
    mean = yearly(scenarios.buy_price * hours) / yearly(hours[None])
    return worth / yearly(scenarios.series[plant]) / mean


def test_a_rate_that_rose_stays_at_the_last_observed():
    prices = 80 - SUN * np.where(TIMES.year == 2026, 60, 120)
    np.testing.assert_allclose(rates(drawn(prices)), observed(prices), atol=0.015)


def test_a_rate_that_fell_does_not_recover():
    prices = 80 - SUN * np.where(TIMES.year == 2026, 90, 70)
    found = rates(drawn(prices))
    assert observed(prices) - 0.1 < found[0] < observed(prices)
    np.testing.assert_allclose(found, found[0], atol=0.015)


@pytest.mark.parametrize(
    ("path", "wanted"),
    [
        (0.7, 0.7),
        ([0.5, 0.4, 0.2], [0.5, 0.4, 0.2]),
        ({2027: 1, 2028: 1, "2029": 0.6}, [1, 1, 0.6]),
    ],
)
def test_a_stated_path_is_met_and_moves_only_plants_of_its_kind(path, wanted):
    scenarios = drawn(capture={"sun": path})
    np.testing.assert_allclose(rates(scenarios), wanted, atol=0.015)
    np.testing.assert_allclose(rates(scenarios, "roof"), wanted, atol=0.015)
    np.testing.assert_allclose(rates(scenarios, "wind"), observed(PRICES, WIND), atol=0.015)


def test_quotes_hold_under_a_stated_rate():
    scenarios = drawn(months=12, quotes=QUOTES, capture={"sun": 0.3})
    means, hours = scenarios.buy_price.mean(axis=0), scenarios.horizon.hours
    assert np.average(means, weights=hours) == pytest.approx(70)
    assert np.average(means[:, 0], weights=hours[:, 0]) == pytest.approx(66)
    assert rates(scenarios) == pytest.approx(0.3, abs=0.015)


@pytest.mark.parametrize(
    ("capture", "message"),
    [
        (0.5, "capture must be a Mapping"),
        ({"sunn": 0.5}, "no such series.*sun"),
        ({"sun": 50}, "write 0.5"),
        ({"sun": [0.5, 0.4]}, "has 2 values"),
        ({"flat": 0.5}, "'flat' cannot be met"),
        ({"sun": 0.5, "roof": 0.8}, "'roof' cannot be met"),
    ],
)
def test_a_bad_rate_is_refused(capture, message):
    with pytest.raises(ep.InputError, match=message):
        drawn(months=12, capture=capture)


def test_the_stress_lowers_capture_rates_from_its_start_at_the_same_mean_price():
    scenarios = drawn(months=24)
    stressed = dict(shocks(scenarios, 12))["Capture rate -20%"]
    for plant, kept in {"sun": 0.8, "wind": 0.8, "roof": 0.8, "flat": 1}.items():
        ratio = rates(stressed, plant) / rates(scenarios, plant)
        np.testing.assert_allclose(ratio, [1, kept], atol=0.005)
    hours = scenarios.horizon.hours
    before, after = ((s.buy_price.mean(axis=0) * hours).sum(axis=1) for s in (scenarios, stressed))
    np.testing.assert_allclose(after, before)


def test_a_set_without_a_shaped_plant_has_no_such_stress():
    flat = ep.ScenarioSet.from_series(
        horizon("2026-01"), LOAD, PRICES, series={"f": PLANTS["flat"]}
    )
    by_cell = ep.ScenarioSet(horizon(), 1, 50, series={"sun": 1})
    assert not any("Capture" in name for s in (flat, by_cell) for name, _ in shocks(s, 0))
