"""The months that a name stands for, and the hours that a series' stamps stand for."""

import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from tests.helpers import near

MONTHS = ep.Horizon.monthly("2027-01", 24, tz="UTC")


@pytest.mark.parametrize(
    ("names", "plain", "first", "count"),
    [
        (["Cal-27", "Y27", "year 2027"], "2027", 0, 12),
        (["Q1-27", "2027Q1"], "2027-Q1", 0, 3),
        (["Q2 2027"], "2027-Q2", 3, 3),
        (["T3-27"], "2027-Q3", 6, 3),
        (["Q4'28"], "2028-Q4", 21, 3),
        (["Sum-27", "2027 summer"], "Sum-2027", 3, 6),
        (["Win-27", "Win-27/28", "Winter 2027-2028"], "Win-2027", 9, 6),
        (["Jan-27", "01.2027", "2027/1", "gennaio 2027"], "2027-01", 0, 1),
        (["Apr-27", "4/2027"], "2027-04", 3, 1),
        (["Dez. 28", "2028-12-01"], "2028-12", 23, 1),
    ],
)
def test_a_delivery_is_read_as_its_months(names, plain, first, count):
    for name in [*names, plain]:
        assert np.flatnonzero(MONTHS.select(name)).tolist() == list(range(first, first + count))
        assert ep.Quote(name, 1).delivery == plain


def test_a_winter_may_span_two_centuries():
    assert ep.Quote("Win-99/00", 1).delivery == "Win-2099"


@pytest.mark.parametrize(
    "name", ["Win-27/29", "Win-27/27", "Sum-27/28", "jui-27", "xyz-27", "Q5-27"]
)
def test_a_name_that_is_no_one_delivery_is_refused(name):
    with pytest.raises(ep.InputError, match="delivery must be like"):
        ep.Quote(name, 1)


@pytest.mark.parametrize(
    ("given", "profile"),
    [("Baseload", "base"), ("Off-Peak", "offpeak"), ("PL", "peak"), ("F1", "F1")],
)
def test_a_profile_has_its_plain_name(given, profile):
    assert ep.Quote("2027", 1, given).profile == profile


@pytest.mark.parametrize(
    ("periods", "months"),
    [
        (["a", "b", "c"], [0, 1, 2]),
        (["2027-Q1", "2027-Q3", "2028"], [0, 6, 12]),
        (["2027-Q1", "then", "2028"], [0, 3, 4]),
    ],
)
def test_a_period_is_discounted_from_its_first_month(periods, months):
    scenarios = ep.ScenarioSet(ep.Horizon(periods, "base"), [[1], [10], [100]], 1)
    case = ep.Problem(scenarios, ep.Market(), reliability=ep.ExpectedDemand())
    value = case.solve().evaluation.risk(ep.Discounted(ep.Expectation(), 0.5))
    assert value == near([1, 10, 100] @ 1.5 ** (-np.array(months) / 12))


@pytest.mark.parametrize(
    ("periods", "hours", "share"),
    [
        (["2028-01", "2028-02"], [744, 696], 1440 / 8784),
        (["2028-03", "2028-04"], [744, 720], 1464 / 8760),
        (["Jan", "Feb"], [744, 672], 1416 / 8760),
        (["2027-Q1", "2027-04"], None, 4 / 12),
        (["2027-Q1", "2027-Q2", "Sum-27"], [1, 1, 1], 1),
    ],
)
def test_a_yearly_tolerance_is_scaled_to_a_part_of_a_year(periods, hours, share):
    scenarios = ep.ScenarioSet(ep.Horizon(periods, "base", hours), 1000, 150)
    offer = ep.FullSupply("A", 100, tolerance=ep.Tolerance(1200, above=0, per="year"))
    cost = ep.Problem(scenarios, offer, site=ep.Site()).solve().objective
    assert cost == near(150 * 1000 * len(periods) - 50 * 1200 * share)


@pytest.mark.parametrize(("tz", "first_hour"), [("UTC+1", 23), ("-05:00", 5), ("UTC", 0)])
def test_a_fixed_offset_is_ahead_of_utc_by_its_hours(tz, first_hour):
    times = pd.date_range("2026-12-31", "2027-02-02", freq="h", tz="UTC")
    horizon = ep.Horizon.monthly("2027-01", 1, "hourly", tz)
    assert horizon.average(pd.Series(times.hour, times))[0, 0] == first_hour


@pytest.mark.parametrize(
    ("between", "hours"),
    [("00:30-07:15", 6.75), ("22:45-06:00", 7.25), ("00:00-24:00", 24), ("23:00-00:00", 1)],
)
def test_a_block_lasts_from_one_quarter_hour_to_another(between, hours):
    tariff = ep.Tariff("own", [ep.TariffRule("in", between=between), ep.TariffRule("out")])
    horizon = ep.Horizon.monthly("2027-01", 1, tariff, "UTC")
    assert horizon.hours.tolist() == [[31 * hours, 31 * (24 - hours)]]


@pytest.mark.parametrize(
    ("holiday", "day"),
    [("easter", 28), ("easter-2", 26), ("03-04", 4), ("2027-03-05", 5), ("DE-BE", 8)],
)
def test_a_holiday_falls_on_its_day(holiday, day):
    tariff = ep.Tariff("own", [ep.TariffRule("off", "holiday"), ep.TariffRule("on")], holiday)
    days = pd.date_range("2027-03-01", periods=31)
    assert days[tariff.classify(days) == 0].day[0] == day


def test_the_italian_bands_hour_by_hour():
    week = pd.date_range("2027-03-05", periods=72, freq="h")
    friday, saturday, sunday = ep.Tariff.named("italy").classify(week).reshape(3, 24).tolist()
    assert friday == [2] * 7 + [1] + [0] * 11 + [1] * 4 + [2]
    assert saturday == [2] * 7 + [1] * 16 + [2]
    assert sunday == [2] * 24


JANUARY = ep.Horizon.monthly("2027-01", 1, "flat", "UTC")


def stamped(*runs):
    """Runs of (count, minutes) from the start of January, each interval holding its own hours."""
    minutes = np.repeat([length for _, length in runs], [count for count, _ in runs])
    starts = pd.Timestamp("2027-01", tz="UTC") + pd.to_timedelta(minutes.cumsum() - minutes, "min")
    return pd.Series(minutes / 60, starts)


@pytest.mark.parametrize(
    "runs",
    [
        [(96, 15), (23, 60), (2788, 15)],
        [(96, 15), (46, 30), (2788, 15)],
        [(1, 60), (2972, 15)],
        [(3, 30), (2970, 15)],
        [(2960, 15), (4, 60)],
        [(8, 15), (1, 60)] * 248 + [(4, 15)],
    ],
    ids=["a short day", "of half-hours", "first hour", "first three", "last four", "a third"],
)
def test_longer_steps_that_last_or_recur_or_stand_at_an_end_are_a_resolution(runs):
    assert JANUARY.total(stamped(*runs)).item() == near(744)


@pytest.mark.parametrize(
    ("runs", "lacking"),
    [
        ([(96, 15), (22, 60), (2792, 15)], 16.5),
        ([(96, 15), (45, 30), (2790, 15)], 11.25),
        ([(2, 30), (2972, 15)], 0.5),
        ([(2970, 15), (3, 30)], 0.75),
        ([(32, 45), (2880, 15)], 16),
        ([(16, 15), (1, 60)] * 148 + [(16, 15)], 111),
    ],
    ids=["under a day", "of half-hours", "first two", "last three", "odd length", "a fifth"],
)
def test_other_long_steps_are_missing_readings(runs, lacking):
    with pytest.raises(ep.InputError, match=f"lacks {lacking} hours"):
        JANUARY.total(stamped(*runs))


def test_an_interval_above_an_hour_is_refused_only_if_it_spans_blocks():
    assert JANUARY.total(stamped((31, 1440))).item() == near(744)
    peak = ep.Horizon.monthly("2027-01", 1, "peak", "UTC")
    assert peak.total(stamped((186, 240))) == near(peak.hours)
    with pytest.raises(ep.InputError, match="from 2027-01-01 06:00 UTC lasts 3 hours"):
        peak.total(stamped((248, 180)))
