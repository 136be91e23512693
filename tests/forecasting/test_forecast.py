from functools import partial

import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from energyproc.testing import ForecastSuite
from tests.benchmarks import markets, sites
from tests.forecasting.test_curve import PEAK, TIMES, horizon

RNG = np.random.default_rng(0)
SUN = pd.Series(np.sin((TIMES.hour - 6) * np.pi / 12), TIMES).clip(0) * RNG.random(len(TIMES))
LOAD = pd.Series((1 + PEAK) * (1 + 0.3 * np.cos((TIMES.month - 1) * np.pi / 6)), TIMES)
LOAD *= RNG.normal(1, 0.03, len(TIMES))
PRICES = 80 - 120 * SUN
QUOTES = [ep.Quote("2027", 70)]


class TestForecast(ForecastSuite):
    forecaster = "forecast"


def drawn(load=LOAD, prices=PRICES, **options):
    return ep.forecast(horizon(), load, prices, **{"quotes": QUOTES} | options)(500)


def yearly(scenarios, level):
    return np.quantile(scenarios.demand.sum(axis=(1, 2)), level)


@pytest.mark.parametrize(
    ("mistake", "test"),
    [
        (
            lambda *given, as_of, **more: ep.forecast(*given, **more),
            "nothing_is_used_from_as_of_on",
        ),
        (
            lambda *given, quotes, **more: ep.forecast(*given, **more),
            "mean_prices_are_on_the_curve",
        ),
        (
            partial(
                ep.forecast,
                shape_model=lambda past, times, _: np.random.default_rng().integers(
                    99, size=(2, len(times))
                ),
            ),
            "the_same_seed_gives_the_same_draws",
        ),
    ],
)
def test_the_suite_catches_a_mistake(mistake, test):
    with pytest.raises(AssertionError):
        getattr(type("Broken", (ForecastSuite,), {"forecaster": mistake})(), f"test_{test}")()


def test_a_single_year_keeps_its_seasons():
    power = np.median(drawn(LOAD["2026"], PRICES["2026"]).demand, axis=0) / horizon().hours
    assert power[0, 0] / power[6, 0] == pytest.approx(1.3 / 0.7, rel=0.05)


@pytest.mark.parametrize("factor", [2, 0.5])
def test_a_site_that_changed_size_is_forecast_at_its_new_one(factor):
    scenarios = drawn(LOAD * np.where(TIMES >= "2026-08", factor, 1))
    assert yearly(scenarios, 0.5) == pytest.approx(factor * LOAD["2026"].sum(), rel=0.03)


def test_bands_widen_with_the_distance():
    near, far = drawn(LOAD["2026"], PRICES["2026"]), drawn(LOAD["2024"], PRICES["2024"])
    assert np.ptp(yearly(far, [0.05, 0.95])) > 1.5 * np.ptp(yearly(near, [0.05, 0.95]))
    assert far.buy_price[:, 0].std() > 1.5 * near.buy_price[:, 0].std()


@pytest.mark.parametrize("plant", [4, 30])
def test_net_demand_may_be_negative(plant):
    net = LOAD - plant * SUN
    scenarios = drawn(net)
    assert yearly(scenarios, 0.5) == pytest.approx(
        net["2026"].sum(), abs=0.03 * net["2026"].abs().sum()
    )
    load = scenarios.intervals.load.total().mean(axis=0).sum()
    assert load == pytest.approx(net["2026"].clip(0).sum(), rel=0.1)


def test_zeros_that_mean_missing_are_named_and_left_out(caplog):
    scenarios = drawn(LOAD.mask((TIMES >= "2026-10-05") & (TIMES < "2026-12-20"), 0))
    assert "from 2026-10-05 00:00 CEST to 2026-12-20" in caplog.text
    assert yearly(scenarios, 0.5) == pytest.approx(LOAD["2026"].sum(), rel=0.03)


def test_weekends_at_zero_are_real(caplog):
    load = LOAD * (TIMES.day_of_week < 5)
    assert yearly(drawn(load), 0.5) == pytest.approx(load["2026"].sum(), rel=0.03)
    assert not caplog.text


def test_output_and_prices_come_from_the_same_hours(caplog):
    real = (SUN * PRICES).sum() / SUN.sum() / PRICES.mean()
    rates = markets.capture(drawn(series={"sun": SUN.resample("30min").ffill() / 2}), "sun")
    assert rates.mean() == pytest.approx(real, abs=0.05)
    drawn(prices=PRICES["2026"], series={"sun": SUN["2024"]})
    assert "'sun' does not share" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"load": LOAD["2026-03":]}, "load: It needs 12 whole months of history, and has 10"),
        ({"prices": PRICES[:"2024-12-20"]}, "prices: It needs 12"),
        ({"as_of": "2023-01-01"}, "no values before 2023-01-01"),
        ({"as_of": "2027-03-01"}, "lacks 2027-01-01 00:00"),
        ({"as_of": "2028-01"}, "after the horizon"),
        ({"as_of": "soon"}, "must be a date"),
        ({"load": LOAD.tz_localize(None)}, "time zone"),
    ],
)
def test_what_cannot_be_forecast_is_refused(options, message):
    with pytest.raises(ep.InputError, match=message):
        drawn(**options)


@pytest.mark.parametrize(
    ("since", "cells", "years"), [("2024", 24, 13), ("2025-07", 6, 0), ("2026", 0, 0)]
)
def test_check_claims_only_what_it_counted(since, cells, years):
    table = ep.forecast(horizon(), LOAD[since:], PRICES).check().loc["demand"]
    assert table["trials"].tolist() == [cells, years, years]
    assert (table["held"].isna() == (table["trials"] == 0)).all()
    assert table["note"].str.startswith("Too little history").all()


def test_it_serves_certify_and_backtest():
    def build(ahead, rng):
        sample = ep.forecast(ahead, LOAD, PRICES)
        sources = [
            ep.FullSupply("S", 90, min_share=0),
            ep.Forward("F", 60, max_mw=3),
            ep.Market(9e3),
        ]
        return sample, ep.Problem(
            sample(60, rng), sources, (), ep.JointChance(0.8), imbalance=ep.Imbalance(0.1, 0.1)
        )

    sample, case = build(horizon(months=3), 0)
    assert ep.certify(case, sample, scenarios=300, replications=0).certificate.lower_bound >= 0.8
    past = ep.ScenarioSet.from_series(horizon("2024-01", 36), LOAD, PRICES)
    (year,) = ep.backtest(
        past, lambda k: build(k.horizon, k.rng)[1], [2026], ep.Imbalance(0, 0), gap=0.01
    )
    assert year.market_cost == pytest.approx((LOAD * PRICES)["2026"].sum())


@pytest.mark.usefixtures("reference")
def test_cover_holds_on_real_buildings():
    scores = sites.scores(ep.DemandForecast, history=2, draws=500)
    assert 0.9 <= scores["joint_95"] <= 0.98
