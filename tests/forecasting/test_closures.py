"""Works holidays, on made-up sites whose coming year is known."""

import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from energyproc.domain.site.meter import Batch

ZONE = "Europe/Berlin"
YEAR = ep.Horizon.monthly("2027-01", 12, "peak", ZONE)
TIMES = pd.date_range("2024-01-01", "2028-01-01", freq="h", tz=ZONE)[:-1]
DATE = 100 * TIMES.month + TIMES.day
SHIFTS = (TIMES.day_of_week < 5) & (TIMES.hour >= 6) & (TIMES.hour < 22)
WEEK = TIMES.isocalendar().week.to_numpy(int)
CLOSURES = {
    "August": (DATE >= 804) & (DATE <= 824),
    "three weeks of summer": (WEEK >= 31) & (WEEK <= 33),
    "New Year": (DATE >= 1222) | (DATE <= 106),
}


def forecast_of(mw, since="2024", **knowledge):
    """The draws of 2027, each one's peak, and what came."""
    load = pd.Series(mw, TIMES)
    sample = ep.forecast(YEAR, load[since:"2026"], 0 * load[:"2026"] + 80, **knowledge)
    drawn = sample(200)
    return sample, drawn, Batch(drawn).written(drawn.intervals.demand).max(axis=1), load["2027":]


def test_three_years_alike():
    sample, drawn, peaks, _ = forecast_of(np.where(CLOSURES["August"], 0.1, 1.0))
    assert peaks.mean() == pytest.approx(1, abs=0.05)
    assert drawn.demand[:, 7].sum(axis=1).mean() == pytest.approx(290, rel=0.02)
    assert np.quantile(drawn.demand.sum(axis=(1, 2)), [0.05, 0.95]) == pytest.approx(8306, rel=0.04)
    assert any("from 2026-08-04 to 2026-08-24" in note for note in sample.notes)


@pytest.mark.parametrize("since", ["2024", "2025"])
@pytest.mark.parametrize("closure", CLOSURES)
def test_a_site_with_shifts(closure, since):
    noise = np.random.default_rng(0).normal(1, 0.03, len(TIMES))
    _, drawn, peaks, came = forecast_of(
        noise * np.where(SHIFTS & ~CLOSURES[closure], 3, 0.6), since
    )
    use = drawn.demand.sum(axis=(1, 2))
    assert peaks.mean() == pytest.approx(came.max(), rel=0.1)
    assert use.mean() == pytest.approx(came.sum(), rel=0.02)
    assert np.quantile(use, [0.05, 0.95]) == pytest.approx(came.sum(), rel=0.1)


def test_a_stated_volume_includes_the_closure():
    _, drawn, _, _ = forecast_of(np.where(CLOSURES["August"], 0.1, 1.0), volume=9000)
    assert drawn.demand.sum(axis=(1, 2)).mean() == pytest.approx(9000, rel=0.005)


def test_a_closure_that_came_once_is_not_repeated_and_inflates_no_week():
    sample, drawn, _, _ = forecast_of(np.where(CLOSURES["August"] & (TIMES.year == 2025), 0.1, 1.0))
    by_hour = Batch(drawn).written(drawn.intervals.demand)[:, TIMES[TIMES.year == 2027].month == 8]
    assert (by_hour.max(axis=1) < 1.5 * by_hour.mean(axis=1)).all()
    assert not any("closes every year" in note for note in sample.notes)
