import numpy as np
import pytest
from scipy import integrate, stats

import energyproc as ep
from energyproc.forecasting import tails
from tests.benchmarks import large_users
from tests.forecasting.test_curve import TIMES, horizon
from tests.forecasting.test_forecast import LOAD, PRICES, SUN

LAST_YEAR = LOAD["2026"].sum()


def monthly(span=("2027-01", 12), load=LOAD, n=4000, **options):
    return ep.forecast(horizon(*span), load, PRICES, **options)(n).demand.sum(axis=2)


def by_year(months):
    return months.mean(axis=0).reshape(-1, 12).sum(axis=1)


class Steady:
    """A demand model that draws 1 MW without fail."""

    def __init__(self, past, demand):
        pass

    def paths(self, ahead, n, rng):
        return np.tile(ahead.hours, (n, 1, 1))


@pytest.mark.parametrize("scale", [0.02, 0.3])
def test_the_factor_has_a_mean_of_one(scale):
    mean, _ = integrate.quad(lambda t: tails.factor(scale * t, scale) * stats.t.pdf(t, 4), -60, 60)
    assert mean == pytest.approx(1, abs=1e-3)


def test_use_does_not_drift_without_a_trend():
    noise = np.random.default_rng(1).normal(0, 0.1, 12)
    past, ahead = horizon("2025-01", 24), horizon("2029-01", 36)
    model = ep.DemandForecast.fit(past, past.hours * np.exp(np.tile(noise, 2))[:, None])
    years = by_year(model.paths(ahead, 100_000, np.random.default_rng(0)).sum(axis=2))
    assert years[2] / years[0] == pytest.approx(1, abs=0.004)


@pytest.mark.parametrize(
    ("options", "years"),
    [
        ({"volume": 9000}, [9000, 9000, 9000]),
        ({"volume": 9000, "growth": 0.1}, [9000, 9900, 10890]),
        ({"volume": [9000, 5000, 20000]}, [9000, 5000, 20000]),
        ({"volume": {2029: 3, "2028": 2, 2027: 1, 2030: 4}}, [1, 2, 3]),
        ({"volume": 9000, "volume_spread": 0.1}, [9000, 9000, 9000]),
        ({"volume": 9000, "demand_model": Steady}, [9000, 9000, 9000]),
        ({"growth": -0.1}, LAST_YEAR * 0.9 ** np.array([0.5, 1.5, 2.5])),
    ],
)
def test_expected_use_is_as_stated(options, years):
    np.testing.assert_allclose(by_year(monthly(("2027-01", 36), **options)), years, rtol=0.008)


@pytest.mark.parametrize(
    "load", [LOAD - 1.5 * SUN * (TIMES.month == 6) * 6, LOAD * (TIMES.month != 8) + 1e-3]
)
def test_volume_holds_for_a_site_with_idle_or_exporting_months(load):
    assert by_year(monthly(load=load, volume=9000)) == pytest.approx(9000, rel=0.01)


@pytest.mark.parametrize("volume", [9000, [9000]])
def test_part_of_a_year_takes_its_share(volume):
    share = LOAD["2026-01":"2026-03"].sum() / LAST_YEAR
    used = monthly(("2027-01", 3), volume=volume).sum(axis=1).mean()
    assert used == pytest.approx(9000 * share, rel=0.015)


def test_calendar_years_that_the_horizon_cuts_take_their_shares():
    means = monthly(("2027-10", 12), volume=[9000, 18000]).mean(axis=0)
    autumn = LOAD["2026-10":].sum() / LAST_YEAR
    assert means[:3].sum() == pytest.approx(9000 * autumn, rel=0.015)
    assert means[3:].sum() == pytest.approx(18000 * (1 - autumn), rel=0.015)


def test_volume_leaves_what_happened():
    means = monthly(("2026-01", 12), as_of="2026-07", volume=2 * LAST_YEAR).mean(axis=0)
    assert means[:6].sum() == pytest.approx(LOAD["2026-01":"2026-06"].sum())
    assert means[6:].sum() == pytest.approx(2 * LOAD["2026-07":].sum(), rel=0.015)


@pytest.mark.parametrize("spread", [0, 0.01, 0.3])
@pytest.mark.parametrize("model", [ep.DemandForecast.fit, Steady])
def test_the_first_year_has_the_stated_band(spread, model):
    year = monthly(n=20_000, volume=1000, volume_spread=spread, demand_model=model).sum(axis=1)
    assert np.ptp(np.quantile(year, [0.05, 0.95])) / 2000 == pytest.approx(spread, 0.04, 1e-9)
    assert year.mean() == pytest.approx(1000, rel=0.005)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"volume": 1.2 * LAST_YEAR}, "above that of the last twelve months. That follows from"),
        ({"growth": -0.2}, "below that of the last twelve months. A growth of -20.0%"),
        ({"load": LOAD * np.where(TIMES >= "2026-08", 2, 1)}, "new level in 2026-08"),
        ({"load": LOAD * 1.25 ** (np.arange(len(LOAD)) / 8760)}, "level by 2026-12 was"),
        ({"demand_model": Steady}, "The demand model Steady"),
    ],
)
def test_a_use_far_from_last_year_is_explained(options, reason, caplog):
    sample = ep.forecast(horizon(), **{"load": LOAD, "prices": PRICES} | options)
    assert reason in caplog.text
    assert reason in sample.notes[-1]


def test_a_use_near_last_year_is_not_questioned(caplog):
    ep.forecast(horizon(months=2), LOAD, PRICES, volume=1.04 * LAST_YEAR)
    assert not caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"volume": -5}, "volume must be above 0"),
        ({"volume": "much"}, "volume must be a finite number"),
        ({"volume": [1, 2]}, "has 2 values, but the horizon's calendar years are 2027"),
        ({"volume": {2028: 1}}, "no value for 2027"),
        ({"volume": {"next": 1}}, "Use calendar years"),
        ({"volume": [1], "growth": 0.1}, "growth has no effect"),
        ({"growth": 3}, "For 3%, write 0.03"),
        ({"volume_spread": 10}, "For 10%, write 0.1"),
        ({"volume": 5, "load": LOAD - 30 * SUN}, "uses energy on balance"),
    ],
)
def test_a_bad_plan_is_refused(options, message):
    with pytest.raises(ep.InputError, match=message):
        monthly(**options)


@pytest.mark.usefixtures("reference")
def test_cover_is_true_and_affordable_on_real_large_users():
    scores = large_users.scores("Portugal", 1, draws=1000)
    assert 0.92 <= scores["joint_95"] <= 0.985
    assert scores["year_90"] >= 0.86
    assert scores["margin"] <= 0.28
